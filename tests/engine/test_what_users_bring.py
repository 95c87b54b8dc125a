"""Awkward data, awkward callables, awkward units and plain mistakes."""

import functools
import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import cases
import smcframe as smc
from smcframe.bases import Jacobi
from smcframe.domains import Ball, Box, Hexagon
from smcframe.meshes import Adaptive, Explicit, Geometric, Uniform
from smcframe.processes import Brownian, Diffusion, Stable

UNIT, HEAT = Box([0], [1]), 0.3727078389


def sine(x):
    return np.sin(np.pi * x[0])


def middle(initial=sine, domain=UNIT, **terms):
    solution = smc.solve(smc.Problem(domain, initial, **terms), Jacobi(14), Uniform(0.1, 2, 8))
    return solution([0.5] * domain.dim, 0.1)


@pytest.mark.parametrize(("case", "value"), [(cases.quench(), 0.4744874604), (cases.hot_end(), 262.7562698)])
def test_data_that_disagree_at_the_corners(case, value):
    with pytest.warns(smc.ResolutionWarning):
        solution = smc.solve(case.problem, end=0.1, accuracy=1e-9)
    assert solution(0.5, 0.1) == pytest.approx(value, rel=1e-9)
    assert solution(0.02, 0) == pytest.approx(case.problem.initial, abs=1e-12)
    assert solution.error_estimate > case.error(solution, np.logspace(-8, -1, 8))


@pytest.mark.parametrize("start", [0, 0.3, -5, 1e4])
def test_a_later_start(start):
    case = cases.damped_wave(start)
    for mesh in (Uniform(start + 1, 2, 10, start=start), Adaptive(start + 1, 1e-10, start=start)):
        assert case.error(smc.solve(case.problem, Jacobi(14), mesh)) < 1e-10


def test_boundary_data_that_are_undefined_at_the_start():
    def exact(x, t):
        return np.exp(-((x[0] + 1) ** 2) / (4 * t)) / np.sqrt(t)

    problem = smc.Problem(UNIT, 0, boundary=exact)
    assert cases.Case(problem, exact).error(smc.solve(problem, end=0.5, accuracy=1e-8)) < 1e-8


class Sine:
    def __call__(self, x):
        return sine(x)


def in_place(x):
    x *= np.pi
    return np.sin(x, out=x)[0]


@pytest.mark.parametrize(
    "initial",
    [
        functools.partial(lambda k, x: np.sin(k * x[0]), np.pi),
        functools.partial(lambda x, k: np.sin(k * x[0]), k=np.pi),
        Sine(),
        CubicSpline(np.linspace(0, 1, 2001), np.sin(np.linspace(0, np.pi, 2001))),
        lambda x: np.sin(np.pi * x),
        lambda x: np.sin(np.pi * x).T,
        lambda x: list(sine(x)),
        np.vectorize(lambda x: math.sin(math.pi * x)),
        in_place,
    ],
)
def test_forms_of_initial_data(initial):
    assert middle(initial) == pytest.approx(HEAT, abs=1e-10)


def halve_in_place(u):
    u *= -0.5
    return u


class Halve:
    def method(self, u):
        return -u / 2

    def __call__(self, value):
        return -value / 2


@pytest.mark.parametrize(
    "reaction",
    [
        lambda v: -v / 2,
        lambda u, rate=0.5: -rate * u,
        lambda v, rate=0.5: -rate * v,
        lambda grad, t, u, x: -u / 2,
        lambda *, u: -u / 2,
        functools.partial(np.multiply, -0.5),
        functools.partial(lambda u, rate: -rate * u, rate=0.5),
        np.vectorize(lambda u: -u / 2),
        Halve(),
        Halve().method,
        halve_in_place,
    ],
)
def test_forms_of_reaction(reaction):
    assert middle(reaction=reaction) == pytest.approx(HEAT * np.exp(-0.05), abs=1e-10)


@pytest.mark.parametrize(
    "table", [CubicSpline([-2, 0, 2], [1, 0, -1]), np.polynomial.Polynomial([0, -0.5]), np.poly1d([-0.5, 0])]
)
def test_a_bare_table_as_the_reaction_gets_u_and_a_warning(table):
    with pytest.warns(UserWarning, match="read as a function of u"):
        assert middle(reaction=table) == pytest.approx(HEAT * np.exp(-0.05), abs=1e-10)


def test_numpy_functions_get_u():
    assert middle(reaction=np.sin) == middle(reaction=lambda u: np.sin(u))
    assert middle(reaction=np.negative) == pytest.approx(HEAT * np.exp(-0.1), abs=1e-10)


@pytest.mark.parametrize(
    "two", [2, np.float32(2), np.array(2), lambda x, t: 2, lambda x, t: np.full(len(t), 2, np.int8)]
)
def test_forms_of_a_constant(two):
    assert middle(lambda x: 2 + sine(x), boundary=two) == pytest.approx(2 + HEAT, abs=1e-10)
    assert middle(lambda x: sine(x) + x[0] * (1 - x[0]), source=two) == pytest.approx(0.25 + HEAT, abs=1e-10)


def test_a_callable_that_reuses_its_output():
    buffers = {}

    def reaction(u):
        return np.multiply(u, -0.5, out=buffers.setdefault(len(u), np.empty(len(u))))

    assert middle(reaction=reaction) == pytest.approx(HEAT * np.exp(-0.05), abs=1e-10)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("initial", lambda x: np.sin(x)),
        ("initial", lambda x: 1 if x[0] > 0.5 else 0),
        ("initial", lambda x: math.sin(x[0])),
        ("initial", lambda x: x[2]),
        ("initial", lambda x: x[:, 0]),
        ("initial", lambda x: x[0, :1]),
        ("initial", lambda x: np.sum(x**2)),
        ("initial", lambda x: x[0] / np.linalg.norm(x)),
        ("initial", lambda x: None),
        ("initial", lambda x: 1j * x[0]),
        ("source", lambda x, t: x * t),
        ("source", lambda x, t: np.prod(np.cos(x / 10))),
        ("boundary", lambda x, t: 1 if t > 0.05 else 0),
        ("reaction", lambda u: np.outer(u, u)),
        ("reaction", lambda u: u - u.mean()),
        ("reaction", lambda grad: grad**2),
    ],
)
def test_a_faulty_callable_is_named_with_the_shape_expected(name, function):
    with pytest.raises((ValueError, TypeError), match=rf"{name}.*must return shape \(n,\)"):
        middle(
            **{"initial": lambda x: np.sin(np.pi * x).prod(axis=0), name: function},
            domain=Box([0, 0], [1, 1]),
        )


def test_a_tiny_hot_square():
    def initial(x):
        return 297 + np.sin(np.pi * x / 1e-5).prod(axis=0)

    problem = smc.Problem(Box([0, 0], [1e-5, 1e-5]), initial, process=Brownian(50 / 360), boundary=297)
    solution = smc.solve(problem, end=1.5e-11, accuracy=1e-10)
    assert solution([5e-6, 5e-6], 1.5e-11) == pytest.approx(297.6628321, abs=1e-7)


def _scaled(kind, length, duration, size, shift):
    """The same problem in other units, and its value at one point in the original ones."""
    dim, alpha, basis = {
        "line": (1, 2, Jacobi(12)),
        "fractional": (1, 0.7, Jacobi(12)),
        "disc": (2, 1.3, smc.bases.Zernike(6)),
        "sparse": (3, 2, smc.bases.SparseGrid(3)),
        "elements": (2, 2, smc.bases.SpectralElement(5, 1)),
    }[kind]
    center = np.full(dim, shift * length)
    domain = Box(center - length, center + length) if kind == "sparse" else Ball(dim, length, center)

    def initial(x):
        s = (x - center[:, None]) / length
        return size * np.maximum((1 - s**2).prod(axis=0) if kind == "sparse" else 1 - (s**2).sum(axis=0), 0) ** (
            alpha / 2
        )

    problem = smc.Problem(
        domain,
        initial,
        process=Stable(alpha, length**alpha / duration),
        reaction=lambda u: -u * (u / size) / duration,
    )
    solution = smc.solve(problem, basis, Uniform(0.1 * duration, 2, 5))
    return solution(center + 0.3 * length, 0.07 * duration).item() / size, len(solution.slabs)


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize("kind", ["line", "fractional", "disc", "sparse", "elements"])
@pytest.mark.parametrize("units", [(1e-9, 1e-15, 1e-15, 0), (1e7, 1e12, 1e100, 0), (1, 1, 1e-200, 1000)])
def test_units_and_offsets_do_not_matter(kind, units):
    assert _scaled(kind, *units) == pytest.approx(_scaled(kind, 1, 1, 1, 0), rel=1e-11)


def test_decay_into_underflow():
    solution = smc.solve(cases.heat().problem, Jacobi(8), Uniform(90, 450, 6))
    assert solution(0.5, 50) == pytest.approx(np.exp(-50 * np.pi**2), rel=1e-5)
    assert abs(solution(0.5, 90)) < 1e-300


def test_a_root_of_u():
    assert middle(reaction=lambda u: u**1.5) == middle(reaction=lambda u: abs(u) ** 1.5)
    with pytest.raises(smc.ConvergenceError, match=r"reaction returned NaN for u = -") as caught:
        middle(reaction=lambda u: u**1.5, source=-30)
    assert 0 < caught.value.partial.end < 0.1


@pytest.mark.parametrize(
    "settings",
    [
        {"basis": Jacobi(40), "mesh": Uniform(0.1, 20, 6)},
        {"basis": Jacobi(24), "mesh": Uniform(0.1, 1, 3)},
        {"end": 0.1},
    ],
)
def test_blow_up(settings):
    problem = smc.Problem(UNIT, lambda x: 50 * sine(x), reaction=lambda u: u**2)
    with pytest.raises(smc.ConvergenceError, match=r"t = 0\.02\d+.*blow up") as caught:
        smc.solve(problem, **settings)
    partial = caught.value.partial
    assert 0.02 < partial.end < 0.0294
    assert 50 < partial(0.5, 0.01) < 100


@pytest.mark.parametrize("name", ["source", "boundary"])
def test_nan_later_on_keeps_the_finished_slabs(name):
    with pytest.raises(smc.ConvergenceError, match=rf"t = 0\.05: {name} returned NaN for x = ") as caught:
        middle(**{name: lambda x, t: np.where(t > 0.06, np.nan, 0)})
    assert caught.value.partial(0.5, 0.05) == pytest.approx(np.sqrt(HEAT), abs=1e-10)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interruption_keeps_the_finished_slabs(kind):
    def source(x, t):
        if t.max() > 0.06:
            raise kind
        return 0

    with pytest.raises(kind) as caught:
        middle(source=source)
    assert caught.value.partial(0.5, 0.05) == pytest.approx(np.sqrt(HEAT), abs=1e-10)


@pytest.mark.parametrize("still_on", [np.less, np.less_equal])
def test_a_source_that_switches_off_between_slabs(still_on):
    problem = smc.Problem(UNIT, 0, source=lambda x, t: still_on(t, 0.1))
    edges = 0.1 * 0.3 ** np.arange(7.0)[::-1]
    solution = smc.solve(problem, Jacobi(24), Explicit(np.r_[0, edges, 0.1 + edges], 9))
    assert solution(0.5, 0.2) == pytest.approx(0.0301605470, abs=1e-10)


HEAT_PROBLEM = cases.heat().problem


def solving(**options):
    return lambda: smc.solve(**{"problem": HEAT_PROBLEM, "basis": Jacobi(8), "mesh": Uniform(0.1, 1, 6), **options})


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: Brownian(-1), "diffusivity must be positive"),
        (lambda: Brownian("1"), "diffusivity must be a real number"),
        (lambda: Stable(0), r"alpha must lie in \(0, 2\]"),
        (lambda: Stable(2.1), "alpha"),
        (lambda: Stable(np.nan), "alpha must be finite"),
        (lambda: Diffusion([[1, 2], [2, 1]]), "positive definite"),
        (lambda: Diffusion([[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Diffusion([1, 2]), "covariance must be"),
        (lambda: middle(process=Diffusion(np.eye(2))), r"covariance has shape \(2, 2\)"),
        (lambda: middle(process=Diffusion(lambda x: x - 0.5)), "positive definite"),
        (lambda: Box([0, 1], [1, 1]), "empty"),
        (lambda: Box([0], [1, 1]), "one entry an axis"),
        (lambda: Box([0], [np.inf]), "upper must be finite"),
        (lambda: Ball(2, center=[0]), "center"),
        (lambda: Ball(2.5), "dim must be an integer"),
        (lambda: Hexagon(0), "radius"),
        (lambda: smc.domains.Star(2, 2), "amplitude"),
        (lambda: Jacobi(-1), "degree"),
        (lambda: Jacobi(4.5), "degree"),
        (lambda: Jacobi([]), "degree"),
        (lambda: smc.bases.SparseGrid(3, lift="both"), "lift"),
        (lambda: Uniform(0.1, 2, 4, start=0.2), "end must come after start"),
        (lambda: Uniform(1, 0, 4), "steps"),
        (lambda: Uniform(1, 1, 4, nodes="gauss"), "nodes"),
        (lambda: Geometric(1, 5, ratio=1), "ratio"),
        (lambda: Geometric(2, 40, start=1), "vanish in rounding"),
        (lambda: Explicit([0, 0.2, 0.1], 3), "increasing"),
        (lambda: Explicit([0, 0.1, 0.2], [3]), "degrees"),
        (lambda: Adaptive(1, 0), "accuracy"),
        (lambda: smc.Problem(Box, 0), "domain must be a Domain, got the class Box"),
        (lambda: smc.Problem(UNIT, np.nan), "initial must be finite"),
        (lambda: smc.Problem(UNIT, np.zeros(5)), "initial must be a number or a callable"),
        (lambda: smc.Problem(UNIT, lambda x, t: 0), r"called as initial\(x\)"),
        (lambda: smc.Problem(UNIT, 0, boundary=np.inf), "boundary must be finite"),
        (lambda: smc.Problem(UNIT, 0, source=lambda y: 0), r"called as source\(x, t\)"),
        (lambda: smc.Problem(UNIT, 0, source=lambda t, x: 0), "in that order"),
        (lambda: smc.Problem(UNIT, 0, source=np.sin), r"source\(x, t\)"),
        (lambda: smc.Problem(UNIT, 0, reaction=lambda u, time: u), "asks for time"),
        (lambda: smc.Problem(UNIT, 0, reaction=3), "reaction must be a callable"),
        (lambda: middle(lambda x: np.log(x[0] - 0.5)), "initial returned NaN for x = "),
        (solving(basis=Uniform(1, 1, 1)), "basis must be a Basis"),
        (solving(basis=Jacobi([4, 4])), "2 degrees for 1 axes"),
        (solving(mesh=None), "needs a mesh, or end="),
        (solving(end=2), "contradicts"),
        (solving(tol=0), "tol"),
        (solving(accuracy=2), "accuracy"),
        (solving(paths=0), "paths"),
        (solving(seed=None), "seed"),
        (solving(workers=0), "workers"),
        (solving(executor=4), "executor"),
        (solving(sampling="freeze"), "sampling"),
        (solving(callback=1), "callback"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(mistake, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mistake()


def test_a_source_that_fails_between_the_nodes_costs_no_finished_solve():
    nodes = Jacobi(14).build(UNIT, smc.Needs()).nodes[0]

    def tabulated(x, t):
        if not np.isin(x[0], nodes).all():
            raise KeyError("not in the table")
        return np.pi**2 * sine(x)

    with pytest.warns(smc.ResolutionWarning, match="could not be read between the nodes"):
        assert middle(source=tabulated) == pytest.approx(1, abs=1e-9)
