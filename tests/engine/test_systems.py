"""Systems of reacting species."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import expm

import cases
import references
import smcframe as smc
from smcframe import Neumann, Species, System
from smcframe.bases import Jacobi, SparseGrid, SpectralElement, Zernike
from smcframe.domains import Ball, Box
from smcframe.meshes import Geometric, Uniform
from smcframe.processes import Brownian, Immobile, Medium, Stable

ROD = Box([0], [1])
rough = pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")


def wave(number, mean=0.0, height=1.0):
    return lambda x: mean + height * np.cos(number * np.pi * x[0])


def insulated(initial, diffusivity, reaction=None):
    return Species(initial, process=Brownian(diffusivity), reaction=reaction, boundary=Neumann())


# Reference values in this file are from finite volumes with Richardson extrapolation, or from Fourier methods.
def test_the_brusselator():
    solution = smc.solve(cases.brusselator(), end=10, accuracy=1e-8)
    assert solution["u"]([0, 0.3, 0.8], 10) == pytest.approx([0.393379813, 0.402435018, 0.438297004], abs=1e-7)
    assert solution["v"]([0, 0.3, 0.8], 10) == pytest.approx([3.963579976, 4.052465514, 4.337606041], abs=1e-7)


def test_gray_scott():
    solution, x = smc.solve(cases.gray_scott(), times=[100], accuracy=1e-7), [[0.25, 0.35, 0], [0.25, 0.2, 0.25]]
    assert solution["u"](x, 100) == pytest.approx([0.304063670, 0.278211532, 0.513241367], abs=1e-7)
    assert solution["v"](x, 100) == pytest.approx([0.264885146, 0.347580633, 0.184037208], abs=1e-7)


@pytest.mark.parametrize("settings", [{"times": [0.2]}, {"end": 0.2}, {"times": [0.2], "sampling": "frozen"}], ids=str)
def test_a_stiff_reversible_reaction(settings):
    solution = smc.solve(cases.stiff_reversible(), accuracy=1e-7, **settings)
    assert solution["a"]([0, 0.5, 1], 0.2) == pytest.approx([1.128491328, 0.988678981, 0.884200892], abs=1e-7)
    assert solution["b"]([0, 0.5, 1], 0.2) == pytest.approx([0.636746583, 0.488743014, 0.390905484], abs=1e-7)
    assert solution.integrate(lambda a, b: a + 2 * b, 0.2) == pytest.approx(2, abs=1e-11)
    assert len(solution.slabs) < 100


def test_robertson_kinetics_from_species_that_start_at_zero():
    def rates(t, y):
        made, lost = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return np.array([-made, made - lost, lost])

    species = {
        name: insulated(float(name == "a"), 1, lambda a, b, c, number=number: rates(0, [a, b, c])[number])
        for number, name in enumerate("abc")
    }
    solution = smc.solve(System(ROD, **species), times=[1e3], accuracy=1e-7)
    due = solve_ivp(rates, (0, 1e3), [1, 0, 0], "Radau", rtol=1e-11, atol=1e-16).y
    for name, history in zip("abc", due, strict=True):
        assert solution[name](0.3, 1e3) == pytest.approx(history[-1], abs=1e-7 * history.max())
    assert len(solution.slabs) < 100


def test_a_pulse_in_an_excitable_medium():
    def excite(u, w):
        return u * (1 - u) * (u - 0.1) - w

    def recover(u, w):
        return 0.005 * (u - 2 * w)

    def initial(x):
        return np.exp(-((x[0] / 6) ** 2))

    def by_lines(cells):
        x = (np.arange(cells) + 0.5) * 60 / cells

        def rates(t, y):
            u, w = y.reshape(-1, 2).T
            curvature = np.diff(u, 2, prepend=u[0], append=u[-1]) * (cells / 60) ** 2
            return np.column_stack([curvature + excite(u, w), recover(u, w)]).ravel()

        first = np.column_stack([initial([x]), 0 * x]).ravel()
        last = solve_ivp(rates, (0, 70), first, "LSODA", [70], rtol=1e-10, atol=1e-12, lband=2, uband=2).y
        return CubicSpline(x, last.reshape(-1, 2))(points).T

    points = np.linspace(1, 59, 30)
    due = (4 * by_lines(1200) - by_lines(600)) / 3
    system = System(Box(0, 60), u=insulated(initial, 1, excite), w=Species(0, process=Immobile(), reaction=recover))
    solution = smc.solve(system, times=[70], accuracy=1e-6)
    assert due[0].max() > 0.8 > 0 > due[0, 0]  # the pulse has left, and the medium behind it is recovering
    assert solution["u"](points, 70) == pytest.approx(due[0], abs=1e-6)
    assert solution["w"](points, 70) == pytest.approx(due[1], abs=1e-6 * due[1].max())


def about_rest(jacobian, diffusivities, number):
    """Linear kinetics about the state (1, 2), seeded by one wave; and that wave's matrix."""
    (a, b), (c, d) = jacobian
    system = System(
        ROD,
        u=insulated(wave(number, 1, 1e-8), diffusivities[0], lambda u, v: a * (u - 1) + b * (v - 2)),
        v=insulated(2, diffusivities[1], lambda u, v: c * (u - 1) + d * (v - 2)),
    )
    return system, np.array(jacobian) - np.diag(diffusivities) * (number * np.pi) ** 2


INSTABILITIES = {
    "turing": (about_rest([[1, -2], [2, -2]], [0.001, 0.05], 5), 30),
    "oscillatory": (about_rest([[-0.1, -6], [6, 0.9]], [0.01, 0.01], 1), 40),
    "by exchange alone": (about_rest([[-1, 2], [1, -1]], [0.01, 0.01], 1), 40),
}


@rough
@pytest.mark.parametrize("chosen", [False, True], ids=["default", "one long slab"])
@pytest.mark.parametrize("name", INSTABILITIES)
def test_a_tiny_seed_grows_as_linear_theory_says(name, chosen):
    (system, matrix), end = INSTABILITIES[name]
    settings = {"basis": Jacobi(30), "mesh": Uniform(end, 1, 6)} if chosen else {"end": end, "accuracy": 1e-4}
    solution, due = smc.solve(system, **settings), 1e-8 * expm(end * matrix)[:, 0]
    assert abs(due).max() > 1e-4
    assert [solution["u"](0, end) - 1, solution["v"](0, end) - 2] == pytest.approx(due, abs=1e-3 * abs(due).max())


def test_each_species_has_its_own_relative_accuracy():
    def sine(number, height):
        return lambda x: height * np.sin(number * np.pi * x[0])

    system = System(
        ROD,
        large=Species(sine(1, 1e3), process=Brownian(0.1)),
        small=Species(sine(9, 1e-9), process=Brownian(0.001), reaction=lambda small, t: 8 * np.cos(30 * t) * small),
        absent=Species(0, reaction=lambda absent, large: -absent * large),
        fed=Species(0, process=Immobile(), reaction=lambda large: 1e-12 * large),
        cancelled=Species(0, reaction=lambda large: (large + 0.1) - large - 0.1 + 0.1 * large * 3 - 0.3 * large),
    )
    solution, x = smc.solve(system, end=1, accuracy=1e-8), np.linspace(0, 1, 41)[None]
    small = sine(9, 1e-9)(x) * np.exp(8 / 30 * np.sin(30) - 0.081 * np.pi**2)
    assert solution["small"](x, 1) == pytest.approx(small, abs=1e-17)
    assert solution["fed"](x, 1) == pytest.approx(
        sine(1, 1e-9)(x) * -np.expm1(-0.1 * np.pi**2) / (0.1 * np.pi**2), abs=1e-17
    )
    assert not solution["absent"](x, 1).any()
    assert solution["small"].error_estimate < 2e-17


def exchanging(case, rate, **terms):
    """Two copies of a linear problem that exchange matter: their sum solves it, and their difference decays faster."""
    problem = case.problem
    common = {"process": problem.process, "boundary": 0, **terms}
    return System(
        problem.domain,
        a=Species(problem.initial, reaction=lambda a, b: rate * (b - a), **common),
        b=Species(0, reaction=lambda a, b: rate * (a - b), **common),
    )


@rough
@pytest.mark.parametrize("rate", [3, 1e5])
@pytest.mark.parametrize(
    ("case", "basis", "bound"),
    [
        (cases.drumhead(2), Zernike(13), 1e-7),
        (cases.drumhead(2), SpectralElement(9, 1), 1e-5),
        (
            cases.unforced(cases.cube(4), lambda x, t: np.cos(np.pi * x / 2).prod(axis=0) * np.exp(-(np.pi**2) * t)),
            SparseGrid(4),
            1e-5,
        ),
    ],
    ids=["zernike", "elements", "sparse grid"],
)
def test_mild_and_stiff_coupling_on_every_kind_of_basis(case, basis, bound, rate):
    solution, x = (
        smc.solve(exchanging(case, rate), basis, Uniform(0.1, 4, 6), tol=1e-10),
        cases.inside(case.problem.domain),
    )
    assert len(solution.slabs) < 10
    assert solution["b"](x, 0.1) == pytest.approx(case.exact(x, 0.1) * -np.expm1(-0.2 * rate) / 2, abs=bound)


def test_two_stable_orders_on_an_interval():
    first, second = cases.example_2(0.6), cases.example_2(1.5)

    def species(own, other, reaction):
        def source(x, t):
            return own.problem.source(x, t) + cases.allen_cahn(own.exact(x, t)) - own.exact(x, t) * other.exact(x, t)

        return Species(own.problem.initial, process=own.problem.process, reaction=reaction, source=source)

    system = System(
        cases.cube(1), u=species(first, second, lambda u, v: u * v), v=species(second, first, lambda u, v: u * v)
    )
    solution = smc.solve(system, end=1, accuracy=1e-8)
    assert max(first.error(solution["u"]), second.error(solution["v"])) < 2e-8


@rough
def test_an_unforced_fractional_pair_sums_to_one_species():
    dome = cases.dome(1, 1.2)
    system = exchanging(cases.Case(dome, None), 50)
    pair, alone = (smc.solve(problem, Jacobi(20), Geometric(0.5, 6)) for problem in (system, dome))
    x = np.linspace(-1, 1, 21)
    assert pair["a"](x, 0.5) + pair["b"](x, 0.5) == pytest.approx(alone(x, 0.5), abs=1e-10)


@pytest.mark.parametrize("basis", [Jacobi(20), SpectralElement(10, 3)], ids=repr)
def test_gradients_fluxes_and_conductivities_ask_for_other_species(basis):
    def u(x, t):
        return 2 + np.exp(-t) * np.sin(x[0])

    def v(x, t):
        return np.exp(-t) * np.cos(x[0])

    system = System(
        ROD,
        u=Species(lambda x: u(x, 0), boundary={"x-": 2, "x+": Neumann(lambda v: v)}),
        v=Species(
            lambda x: v(x, 0),
            process=Medium(lambda u: u),
            reaction=lambda u, v, grad_u, grad_v: (u - 1) * v - grad_u[0] * grad_v[0],
            boundary={"x-": Neumann(), "x+": v},
        ),
    )
    solution, x = smc.solve(system, basis, Uniform(0.5, 2, 8)), np.linspace(0, 1, 23)[None]
    assert solution["u"](x, 0.4) == pytest.approx(u(x, 0.4), abs=1e-10)
    assert solution["v"](x, 0.4) == pytest.approx(v(x, 0.4), abs=1e-10)


def test_a_stiff_exchange_through_the_boundary_conserves_mass():
    def species(initial, sign):
        return Species(initial, boundary={"x-": Neumann(lambda a, b: sign * 1e4 * (a**2 - b)), "*": Neumann()})

    system = System(Box([0, 0], [1, 1]), a=species(wave(1, 1, 0.5), -1), b=species(2.25, 1))
    solution = smc.solve(system, times=[9], accuracy=1e-6)
    assert solution.integrate(lambda a, b: a + b, 9) == pytest.approx(3.25, abs=1e-10)
    assert solution["a"]([0.7, 0.2], 9) == pytest.approx(np.sqrt(3.5) - 0.5, abs=1e-6)


def test_only_chosen_times_are_kept():
    whole = smc.solve(cases.brusselator(), Jacobi(24), Uniform(10, 50, 6))
    kept = smc.solve(cases.brusselator(), Jacobi(24), Uniform(10, 50, 6), keep=[3.33])
    for t in (0, 3.33, 10):
        assert kept["v"](0.4, t) == pytest.approx(whole["v"](0.4, t), abs=1e-14)
    assert kept.error_at(3.33) == pytest.approx(
        smc.solve(cases.brusselator(), Jacobi(24), Uniform(10, 50, 6), times=[3.33]).error_at(3.33), rel=0.01
    )
    with pytest.raises(ValueError, match=r"3\.33"):
        kept["v"](0.4, 5)
    chosen = smc.solve(cases.brusselator(), times=[10], keep=[], accuracy=1e-7)
    assert chosen["u"](0, 10) == pytest.approx(0.393379813, abs=1e-7)


def test_a_failure_keeps_every_species():
    system = System(ROD, u=insulated(1, 1, lambda u, v: u * v), v=insulated(1, 1, lambda u, v: u * v))
    with pytest.raises(smc.ConvergenceError, match="blow up") as caught:
        smc.solve(system, end=2)
    assert caught.value.partial["v"](0.5, 0.5) == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: System(ROD), "at least one"),
        (lambda: System(ROD, x=Species(0)), "cannot be named x"),
        (lambda: System(ROD, grad=Species(0)), "cannot be named grad"),
        (lambda: System(ROD, u=0), "must be a Species"),
        (lambda: System(ROD, a=Species(0, reaction=lambda c: c), b=Species(0)), "reaction of a asks for c.*a, b, x"),
        (lambda: System(ROD, a=Species(0, reaction=lambda grad: grad[0])), "grad_a"),
        (lambda: System(ROD, a=Species(0, process=Immobile(), boundary=1)), "would be ignored"),
        (lambda: smc.solve(System(ROD, a=Species(0, process=Medium(lambda u: 1 + u))), end=1), "asks for u.*a, x"),
        (
            lambda: smc.solve(
                System(Ball(2), a=Species(0), b=Species(0, process=Stable(1))), SpectralElement(4), end=1
            ),
            "order 1.*Zernike",
        ),
        (lambda: smc.solve(cases.brusselator(), Jacobi(4), Uniform(1, 1, 2), sampling="fresh"), "a system"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(mistake, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mistake()


def test_two_stages_that_multiply_only_together_invade_at_the_right_time():
    def seed(x):
        return np.exp(-((x[0] / 3) ** 2)) / 2

    def by_lines(cells):
        x, gap = (np.arange(cells) + 0.5) * 120 / cells, 120 / cells

        def rate(t, y):
            a, b = both = y.reshape(2, cells)
            return (np.diff(np.pad(both, [(0, 0), (1, 1)], "edge"), 2) / gap**2 + [2 * b * (1 - a) - a, a - b]).ravel()

        last = solve_ivp(rate, [0, 70], np.tile(seed([x]), 2), t_eval=[70], rtol=1e-7, atol=1e-100).y[:cells, 0]
        return CubicSpline(x, last)

    young = smc.Species(seed, reaction=lambda a, b: 2 * b * (1 - a) - a, boundary=smc.Neumann())
    old = smc.Species(seed, reaction=lambda a, b: a - b, boundary=smc.Neumann())
    solution = smc.solve(smc.System(Box(0, 120), a=young, b=old), times=[70], accuracy=1e-4)
    x = np.linspace(1, 119, 200)
    assert abs(solution["a"](x[None], 70) - (4 * by_lines(600)(x) - by_lines(300)(x)) / 3).max() < 1e-4


def test_a_chain_of_decays_takes_no_more_iterations_than_its_first_link():
    def chain(length):
        species = {"a": insulated(wave(1, 1), 1, lambda a: -5 * a)}
        later = {
            "b": insulated(0.1, 1, lambda a, b: 5 * (a - b)),
            "c": insulated(0.1, 1, lambda b, c: 5 * (b - c)),
            "d": insulated(0.1, 1, lambda c, d: 5 * (c - d)),
        }
        system = System(ROD, **species, **dict(list(later.items())[: length - 1]))
        return smc.solve(system, Jacobi(16), Uniform(0.2, 1, 12), tol=1e-6)

    whole, x = chain(4), np.array([0.1, 0.45, 0.8])
    assert whole.slabs[0].iterations <= chain(1).slabs[0].iterations + 1
    from_first = (1 + np.exp(-0.2 * np.pi**2) * np.cos(np.pi * x)) / 6  # Bateman's solution, at 5 t = 1
    assert whole["d"](x, 0.2) == pytest.approx(np.exp(-1) * (from_first + 0.1 * 2.5), abs=1e-7)


@pytest.mark.parametrize(
    ("rate", "ratio", "diffusivities", "transfer", "outside", "end"),
    [(7.4e5, 0.4, (0.044, 0.92), 2, 0.7, 5.6), (2.1e6, 4.3, (0.041, 0.83), np.inf, 6.3, 2.6)],
    ids=["Robin", "Dirichlet"],
)
def test_a_fast_exchange_holds_a_layer_that_sets_the_leak(rate, ratio, diffusivities, transfer, outside, end):
    wall = Neumann(lambda a: transfer * (outside - a)) if transfer < np.inf else outside
    system = System(
        ROD,
        a=Species(
            ratio,
            process=Brownian(diffusivities[0]),
            reaction=lambda a, b: rate * (ratio * b - a),
            boundary={"x-": Neumann(), "x+": wall},
        ),
        b=insulated(1, diffusivities[1], lambda a, b: rate * (a - ratio * b)),
    )
    x = np.linspace(0.01, 0.97, 20)
    known = references.leaking_pair(x, end, rate, ratio, diffusivities, min(transfer, 1e14), outside)
    assert smc.solve(system, times=[end], accuracy=1e-6)["b"](x, end) == pytest.approx(known, abs=1e-6)


def test_a_fast_exchange_holds_a_layer_at_an_interface_too():
    layered = Medium(lambda x: np.where(x[0] < 0.52, 0.093, 0.0031))
    system = System(
        ROD,
        a=Species(wave(1, 7.5, 3.75), process=layered, reaction=lambda a, b: 6.2e4 * (7.5 * b - a), boundary=Neumann()),
        b=insulated(wave(1, 1, 0.5), 0.14, lambda a, b: 6.2e4 * (a - 7.5 * b)),
    )
    found = smc.solve(system, times=[8], accuracy=1e-5)["b"]([0.1, 0.4, 0.6, 0.9], 8)
    assert found == pytest.approx([1.02779734, 1.02160001, 1.00071481, 0.95079847], abs=1e-5)
