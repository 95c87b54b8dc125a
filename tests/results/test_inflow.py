"""Flows through the boundary, against series, closed forms and an integral equation, and their balance."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit, jn_zeros

import smcframe as smc
from smcframe._engine.discrete.model import Model
from smcframe._engine.march.flows import fill_steady_inflows
from smcframe._problem.problem import guarded
from smcframe._results import wrap
from smcframe._results.copies import last_state
from smcframe.bases import Chebyshev, Jacobi, Legendre, SpectralElement, Zernike
from smcframe.domains import Ball, Box, Hexagon
from smcframe.meshes import Uniform
from smcframe.processes import Brownian, Diffusion, Immobile, Medium, Stable

ROD, SQUARE = Box(0, 1), Box([0, 0], [1, 1])
TIMES = np.array([0, 0.013, 0.1, 0.171, 0.2])
WAVE = np.array([0.7, -1.1, 0.4])


def wave(x, rate, t):
    return np.exp(WAVE[: len(x)] @ x + rate * t)


def through(a, b, conormal):
    """The integral of the flux of exp(WAVE . x) along a straight side from a to b, whose outside is on the right."""
    a, b = np.array(a), np.array(b)
    normal = np.array([b[1] - a[1], a[0] - b[0]])
    return normal @ conormal * quad(lambda s: np.exp(WAVE[:2] @ (a + s * (b - a))), 0, 1)[0]


def growing(process=None, **terms):
    """u = exp(0.7 x + t) in a rod, for which the flows are -0.7 e^t and 0.7 e^(0.7 + t)."""
    terms = {"reaction": lambda u: 0.51 * u, "boundary": lambda x, t: wave(x, 1, t)} | terms
    return smc.Problem(ROD, lambda x: wave(x, 1, 0), process=process, **terms)


def solved(problem, basis=None, **options):
    return smc.solve(problem, basis or Legendre(11), Uniform(0.2, 2, 7), **options)


def test_a_cyclic_voltammogram():
    """A reversible couple. Abel's integral equation gives the current as a half derivative of the surface's value."""
    sweep = 14

    def surface(t):
        return expit(abs(t - 2 * sweep) - sweep)

    def current(t):
        def slope(root):
            s = t - root**2
            return np.sign(2 * sweep - s) * surface(s) * (1 - surface(s))

        turn = [np.sqrt(t - 2 * sweep)] if t > 2 * sweep else None
        return 2 / np.sqrt(np.pi) * quad(slope, 0, np.sqrt(t), points=turn, epsabs=1e-12)[0]

    cell = smc.Problem(Box(0, 60), surface(0), boundary={"x-": surface, "x+": smc.Neumann()})
    solution = smc.solve(cell, end=4 * sweep, accuracy=1e-7)
    t = np.linspace(0.01, 4 * sweep, 1500)
    due = np.array([current(each) for each in t])
    assert due.max() == pytest.approx(0.4463, abs=1e-4)  # the constant of Randles and Sevcik
    assert abs(-solution.inflow(t, "x-") - due).max() < 1e-6 * due.max()


def test_a_quenched_slab_in_true_units():
    k, c, width, t = 45, 3.6e6, 0.1, np.array([20, 75, 200])
    slab = smc.Problem(Box(0, width), 300, process=Medium(k, c), boundary={"x-": 400, "x+": smc.Neumann()})
    solution = smc.solve(slab, times=t, accuracy=1e-8)
    roots = np.pi * (np.arange(50)[:, None] + 0.5) / width
    due = 2 * k * 100 / width * np.exp(-k / c * roots**2 * t).sum(axis=0)
    assert solution.inflow(t, "x-") == pytest.approx(due, rel=1e-6)
    assert solution.inflow(t, "x+").tolist() == [0] * 3


def test_a_heated_rectangle_against_its_series():
    solution = smc.solve(smc.Problem(Box([0, 0], [2, 1]), 0, source=1), times=[0.1], accuracy=1e-6)
    m, n = np.pi * np.arange(1, 200, 2)[:, None] / 2, np.pi * np.arange(1, 200, 2)
    fading = 16 * np.exp(-(m**2 + n**2) * 0.1) / (m**2 + n**2)
    odd = np.pi * np.arange(1, 20001, 2)
    end = (8 * np.tanh(odd) / odd**3).sum() - (fading / n**2).sum()
    flank = 1 - (8 * np.tanh(odd) / odd**3).sum() - (fading / m**2).sum()
    assert [-solution.inflow(side=side) for side in ("x-", "y+")] == pytest.approx([end, flank], abs=1e-7)


def test_a_heated_disc_against_its_series():
    solution = smc.solve(smc.Problem(Ball(2), 0, source=1), times=[0.1], accuracy=1e-6)
    roots = jn_zeros(0, 20)
    assert -solution.inflow() == pytest.approx(np.pi * (1 - (4 * np.exp(-0.1 * roots**2) / roots**2).sum()), rel=1e-6)


@pytest.mark.parametrize(
    ("process", "conductivity", "rate"),
    [
        (Brownian(0.5), 0.5 * np.eye(2), 0.85),
        (Medium(6, 4, velocity=[1, 2]), 6 * np.eye(2), 2.55 + 1.5),
        (Diffusion([[2, 0.6], [0.6, 1]], [1, 0]), np.array([[1, 0.3], [0.3, 0.5]]), 0.633 + 0.7),
    ],
    ids=repr,
)
@pytest.mark.parametrize("basis", [Jacobi(10), Chebyshev(11), SpectralElement(9, 2)], ids=repr)
def test_corners_are_shared_out_between_sides_of_every_kind(process, conductivity, rate, basis):
    conormal = conductivity @ WAVE[:2]
    sides = {"y+": smc.Neumann(lambda u: conormal[1] * u), "*": lambda x, t: wave(x, 1, t)}
    terms = {
        "source": lambda x, t: -rate * wave(x, 1, t),
        "reaction": lambda u, grad: u + 1.1 * grad[0] + 0.7 * grad[1],
    }
    solution = solved(smc.Problem(SQUARE, lambda x: wave(x, 1, 0), process=process, boundary=sides, **terms), basis)
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    due = {side: through(*corners[k : k + 2], conormal) for k, side in enumerate(["y-", "x+", "y+", "x-"])}
    for side, flow in (due | {None: sum(due.values())}).items():
        assert solution.inflow(TIMES, side) == pytest.approx(flow * np.exp(TIMES), abs=1e-9)


def test_the_corners_of_a_hexagon():
    problem = smc.Problem(Hexagon(), lambda x: wave(x, 1.7, 0), boundary=lambda x, t: wave(x, 1.7, t))
    solution, top = solved(problem, SpectralElement(10)), 0.75**0.5
    for side, ends in {"top": [(0.5, top), (-0.5, top)], "upper right": [(1, 0), (0.5, top)]}.items():
        assert solution.inflow(0.13, side) == pytest.approx(through(*ends, WAVE[:2]) * np.exp(1.7 * 0.13), abs=1e-9)


def test_the_edges_of_a_cube():
    problem = smc.Problem(Box([0] * 3, [1] * 3), lambda x: wave(x, 1.86, 0), boundary=lambda x, t: wave(x, 1.86, t))
    due = 0.4 * np.exp(0.4 + 1.86 * 0.13) * np.prod(np.expm1(WAVE[:2]) / WAVE[:2])
    assert solved(problem, Legendre(8)).inflow(0.13, "z+") == pytest.approx(due, abs=1e-9)


@pytest.mark.parametrize(
    ("process", "reaction", "factors"),
    [
        (Medium(lambda u, t: u * np.exp(-t), 2), lambda u, t: u - 0.49 * u**2 * np.exp(-t), (1, np.exp(0.7))),
        (Medium(1, lambda x, t: 1 + x[0] + t), lambda u, x, t: u - 0.49 * u / (1 + x[0] + t), (1, 1)),
        (Diffusion(lambda x: 2 * (1 + x)[None]), lambda u, x: u - 0.49 * (1 + x[0]) * u, (1, 2)),
    ],
)
def test_coefficients_that_vary(process, reaction, factors):
    solution = solved(growing(process, reaction=reaction))
    assert solution.inflow(TIMES, "x-") == pytest.approx(-0.7 * factors[0] * np.exp(TIMES), abs=1e-9)
    assert solution.inflow(TIMES, "x+") == pytest.approx(0.7 * factors[1] * np.exp(0.7 + TIMES), abs=1e-9)


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize("mesh", [Uniform(1, 3, 1), Uniform(1, 3, 3), Uniform(1, 3, 3, nodes="lobatto")], ids=repr)
def test_flows_and_sources_add_up_to_the_change_however_coarse_the_run(mesh):
    def capacity(x):
        return 2 + 3 * (x[0] > 0.5)

    problem = smc.Problem(
        SQUARE,
        0,
        process=Medium(lambda x, u: (1 + 9 * (x[1] > 0.5)) * (1 + u**2), capacity),
        source=lambda x: 4 * ((x[0] > 0) & (x[0] < 0.5)) / capacity(x),
        boundary={"x-": 1, "y-": lambda t: np.sin(3 * t), "x+": smc.Robin(3, 2), "y+": smc.Neumann(lambda t: t)},
    )
    solution = smc.solve(problem, SpectralElement(3, 2), mesh)
    ticks, weights = np.polynomial.legendre.leggauss(4)
    t = (np.arange(3)[:, None] + (1 + ticks) / 2) / 3
    flows = sum(solution.inflow(t, side) for side in ("x-", "x+", "y-", "y+"))
    totals = solution.integrate(lambda u, x: capacity(x) * u, np.arange(4) / 3)
    assert flows == pytest.approx(solution.inflow(t), abs=1e-11)
    assert (flows + 2) @ weights / 6 == pytest.approx(np.diff(totals), abs=1e-10)


def exchanging():
    """a = exp(0.7 x + t) and b = 2 a, which are coupled in every way, beside a species that stays put."""
    a = smc.Species(
        lambda x: wave(x, 1, 0),
        process=Medium(lambda a, b: b / a),
        reaction=lambda b, grad_b: 0.36 * b - grad_b[0] / 2,
        boundary=lambda x, t: wave(x, 1, t),
    )
    sides = {"x-": smc.Neumann(lambda a: -1.4 * a), "x+": smc.Neumann(lambda a: 1.4 * a)}
    b = smc.Species(lambda x: 2 * wave(x, 1, 0), reaction=lambda a: 1.02 * a, boundary=sides)
    return smc.System(ROD, a=a, b=b, c=smc.Species(0, process=Immobile(), reaction=lambda a: a))


@pytest.mark.parametrize("keep", [None, TIMES], ids=["all", "kept"])
def test_a_system_keeps_its_flows_wherever_it_goes(keep, tmp_path):
    system = solved(exchanging(), keep=keep)
    twins = [
        system,
        copy.copy(system),
        pickle.loads(pickle.dumps(system)),
        {"a": pickle.loads(pickle.dumps(system["a"]))},
    ]
    system.save(tmp_path / "first")
    smc.load(tmp_path / "first").save(tmp_path / "second")
    for twin in [*twins, smc.load(tmp_path / "second")]:
        for name in {"a", "b"}.intersection(twin):
            assert twin[name].inflow(TIMES, "x+") == pytest.approx(1.4 * np.exp(0.7 + TIMES), abs=1e-9)
            assert twin[name].inflow(TIMES).tolist() == system[name].inflow(TIMES).tolist()
    assert system["c"].inflow() == 0
    with pytest.raises(AttributeError, match="each species has its own inflow"):
        system.inflow()


@pytest.mark.parametrize("keep", [None, TIMES], ids=["all", "kept"])
def test_during_a_run_and_after_it_is_resumed(keep, tmp_path):
    seen = []
    solved(growing(), keep=keep, checkpoint=tmp_path / "run", callback=lambda s: not seen.append(s.inflow(side="x-")))
    assert seen == pytest.approx([-0.7 * np.exp(0.1)], abs=1e-9)
    resumed = solved(growing(), keep=keep, checkpoint=tmp_path / "run")
    assert resumed.inflow(TIMES, "x-") == pytest.approx(-0.7 * np.exp(TIMES), abs=1e-9)


def test_a_flux_that_is_switched_off():
    problem = smc.Problem(ROD, 0, boundary={"x-": smc.Neumann(lambda t: 3.0 * (t < 0.4)), "x+": smc.Neumann()})
    assert smc.solve(problem, times=[1], accuracy=1e-4).inflow([0.399, 0.401]) == pytest.approx([3, 0], abs=1e-12)


def test_a_steady_state(tmp_path):
    problem = smc.Problem(ROD, lambda x: x[0] * (1 - x[0]), source=2)
    run = solved(problem)._run
    record = dataclasses.replace(last_state(run), steady=True)
    fill_steady_inflows(record, Model(guarded(problem), Legendre(11), 0), {"u": run.tracks["u"].latest})
    assert (wrap(record).inflow(), wrap(record).inflow(side="x-")) == pytest.approx((-2, -1), abs=1e-11)


def test_a_rate_that_has_only_a_limit_on_the_boundary():
    problem = smc.Problem(
        ROD,
        lambda x: x[0],
        source=lambda x: -np.sin(x[0]) / x[0],
        reaction=lambda u: np.sin(u) / u,
        boundary=lambda x: x[0],
    )
    assert solved(problem).inflow(side="x-") == pytest.approx(-1, abs=1e-9)


def test_terms_that_cancel_far_from_the_origin_do_not_seem_unbounded():
    terms = {"boundary": lambda x: x[1], "source": lambda x: x[1], "reaction": lambda u: -u}
    problem = smc.Problem(Box([1e6, 0], [1e6 + 1, 1]), lambda x: x[1], **terms)
    assert solved(problem, Legendre(3)).inflow(side="y+") == pytest.approx(1, abs=1e-8)


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
def test_a_species_that_is_fed_by_one_on_another_space():
    """b stays the dome sqrt(1 - x^2), whose slope is infinite at the ends, and a settles to carry off its mass."""
    b = smc.Species(lambda x: np.sqrt(1 - x[0] ** 2), process=Stable(1), source=1)
    system = smc.System(Box(-1, 1), a=smc.Species(0, reaction=lambda b: b), b=b)
    assert smc.solve(system, Jacobi(30), Uniform(10, 5, 5))["a"].inflow() == pytest.approx(-np.pi / 2, rel=1e-4)


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize("source", [lambda x: x[0] ** -0.5, lambda x: np.log(x[0])])
def test_a_source_that_is_unbounded_on_a_side_is_refused_there(source):
    solution = solved(smc.Problem(ROD, 0, source=source))
    assert np.isfinite(solution.inflow(side="x+"))
    with pytest.raises(ValueError, match="unbounded or NaN on the boundary"):
        solution.inflow(side="x-")


@pytest.mark.parametrize("term", ["source", "reaction", "flux", "process"])
def test_a_lambda_that_has_changed_since_the_run_is_noticed(term):
    now = dict.fromkeys(["source", "reaction", "flux", "process"], 1)
    problem = smc.Problem(
        ROD,
        lambda x: x[0],
        process=Medium(lambda: now["process"]),
        source=lambda x: now["source"] * x[0],
        reaction=lambda u: -now["reaction"] * u,
        boundary={"x-": 0, "x+": smc.Neumann(lambda: now["flux"])},
    )
    asked, unasked = solved(problem), solved(problem)
    assert asked.inflow(side="x-") == pytest.approx(-1)
    now[term] = 2
    assert asked.inflow(side="x-") == pytest.approx(-1)
    with pytest.raises(ValueError, match=f"the {term} of u has changed since the run"):
        unasked.inflow()


class Undeclared(Brownian):
    reflects = False


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize(
    ("problem", "basis", "words"),
    [
        (smc.Problem(ROD, 0, source=1, process=Stable(1)), Jacobi(4), "jumps over the boundary"),
        (smc.Problem(ROD, 0, source=1, process=Undeclared()), Jacobi(4), "does not declare reflects"),
        (smc.Problem(Ball(2), 0, source=1), Zernike(4), r"Zernike\(4\) has no weak form"),
    ],
)
def test_a_run_that_has_no_flows_says_why_even_after_it_is_saved(problem, basis, words, tmp_path):
    solution = solved(problem, basis)
    solution.save(tmp_path / "file")
    for twin in (solution, smc.load(tmp_path / "file")):
        with pytest.raises(smc.IncompatibleError, match=f"has no flows: .*{words}"):
            twin.inflow()


def test_sides_that_are_unknown_or_end_within_an_element():
    class Plate(Box):
        def named_sides(self):
            return super().named_sides() | {"patch": lambda x: (x[1] == 1) & (x[0] < 0.4)}

    problem = smc.Problem(Plate([0, 0], [1, 1]), lambda x: x[1], boundary=lambda x: x[1])
    assert solved(problem, SpectralElement(4, breaks=[[0.4], []])).inflow(side="patch") == pytest.approx(0.4)
    solution = solved(problem)
    with pytest.warns(smc.ResolutionWarning, match="'patch' ends within an element"):
        solution.inflow(side="patch")
    with pytest.raises(ValueError, match=r"no side 'top'.*Its sides are 'x-'"):
        solution.inflow(side="top")
