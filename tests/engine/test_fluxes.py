"""Insulated, cooled and periodic boundaries."""

import contextlib

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, jn_zeros

import cases
import smcframe as smc
from smcframe import Neumann, Robin
from smcframe.bases import Chebyshev, Jacobi, Legendre, SparseGrid, SpectralElement, Zernike
from smcframe.domains import Ball, Box, Hexagon
from smcframe.meshes import Explicit, Uniform
from smcframe.processes import Brownian, Diffusion, Medium, Stable

ROD, PLATE = Box([0], [1]), Box([0, 0], [1, 2])
rough = pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")


def wall(x):
    return np.where(x[0] < 0.5, 1, 1e-3)


# The problem, the time, some points, and the values there by finite volumes with Richardson extrapolation.
KNOWN = {
    "insulated phases": (
        smc.Problem(
            Box(-1, 1),
            lambda x: 0.5 * np.cos(np.pi * x[0]) + 0.2 * np.sin(np.pi * x[0] / 2),
            process=Brownian(0.01),
            reaction=cases.allen_cahn,
            boundary=Neumann(),
        ),
        3,
        {-0.5: -0.522507410, 0.6: 0.142751527, 1: -0.947960396},
    ),
    "cooling": (
        smc.Problem(ROD, lambda x: 1 + x[0] - 1.75 * x[0] ** 2, boundary={"x-": Robin(1), "x+": Robin(10)}),
        0.1,
        {0: 0.720613828, 0.5: 0.744936658, 1: 0.154343709},
    ),
    "radiation": (
        smc.Problem(ROD, lambda x: 1.5 - x[0] ** 2 / 2, boundary={"*": Neumann(), "x+": Neumann(lambda u: -(u**4))}),
        0.5,
        {0: 1.089558966, 0.5: 1.018285237, 1: 0.826983401},
    ),
    "nonlinear diffusivity": (
        smc.Problem(
            ROD, lambda x: 1 + 2 * np.cos(np.pi * x[0]), process=Medium(lambda u: 1 + u**2), boundary=Neumann()
        ),
        0.03,
        {0: 1.798417836, 0.5: 1.269867667, 1: -0.339872315},
    ),
    "two layers": (
        smc.Problem(
            ROD, lambda x: np.cos(np.pi * x[0]) ** 2, process=Medium(wall), boundary={"x-": 1, "x+": Neumann()}
        ),
        10,
        {0.5: 0.998011289, 0.6: 0.654717154, 1: 0.837653212},
    ),
}


@pytest.mark.parametrize("times", [False, True], ids=["whole span", "at the end"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_answers_with_nothing_chosen_by_hand(name, times):
    problem, end, values = KNOWN[name]
    solution = smc.solve(problem, end=end, times=[end] if times else None, accuracy=1e-8)
    assert solution(list(values), end) == pytest.approx(list(values.values()), abs=1e-8)


def total(solution, t):
    return solution.integrate(lambda u: u, t)


@rough
@pytest.mark.parametrize(
    ("domain", "basis"),
    [
        (ROD, Jacobi(16)),
        (ROD, SpectralElement(6, 1, [1e-4, 0.3])),
        (PLATE, Chebyshev(10)),
        (Box([0, 0], [1, 2], periodic=[True, False]), Legendre(11)),
        (Hexagon(), SpectralElement(5, 1)),
    ],
    ids=repr,
)
def test_mass_holds_over_slabs_of_any_length(domain, basis):
    problem = smc.Problem(domain, lambda x: 1 + np.sin(2 * np.pi * x[0]) + x[-1] ** 2, boundary=Neumann())
    for length in (1e-8, 1e-2, 1e6):
        solution = smc.solve(problem, basis, Uniform(length, 1, 4), tol=1e-9)
        assert len(solution.slabs) == 1
        assert total(solution, length) == pytest.approx(total(solution, 0), rel=1e-12)


@pytest.mark.parametrize(
    "process", [Brownian(0.3), Medium(lambda x: 1 + x[0] * x[1]), Diffusion([[2, 1], [1, 2]])], ids=repr
)
@rough
def test_mass_changes_by_the_integral_of_the_flux(process):
    boundary = {"y+": Neumann(lambda x, t: 6 * x[0] * t), "x-": Neumann(-1), "*": Neumann()}
    solution = smc.solve(smc.Problem(PLATE, 1, process=process, boundary=boundary), Legendre(8), Uniform(2, 2, 3))
    assert total(solution, 2) == pytest.approx(2 + 6 - 4, rel=1e-12)


@pytest.mark.parametrize("transfer", [1e-3, 1, 1e3, 1e6])
@pytest.mark.parametrize("dim", [1, 2])
def test_any_robin_coefficient(transfer, dim):
    k = brentq(lambda k: k * np.tan(k) - transfer, 0, np.pi / 2 - 1e-12, xtol=1e-15)

    def exact(x, t):
        return 20 + np.cos(k * x).prod(axis=0) * np.exp(-dim * k**2 * t)

    problem = smc.Problem(cases.cube(dim), lambda x: exact(x, 0), boundary=Robin(transfer, ambient=20))
    assert cases.Case(problem, exact).error(smc.solve(problem, end=0.5, accuracy=1e-9)) < 21e-9


def test_an_insulated_disc():
    root = jn_zeros(1, 1)[0]

    def exact(x, t):
        return j0(root * np.hypot(*x)) * np.exp(-(root**2) * t)

    problem = smc.Problem(Ball(2), lambda x: exact(x, 0), boundary=Neumann())
    assert cases.Case(problem, exact).error(smc.solve(problem, end=0.1, accuracy=1e-6)) < 1e-6


@pytest.mark.parametrize("basis", [Jacobi(14), SpectralElement(9, 2)], ids=repr)
def test_a_different_condition_on_each_side_and_part(basis):
    def exact(x, t):
        return np.exp(-2 * t) * np.sin(x[0] + 0.3) * np.cos(x[1])

    boundary = {
        "*": exact,
        "y-": Neumann(),
        "x0+": Robin(lambda x: 1 + x[1], lambda x, t: exact(x, t) * (1 + 1 / np.tan(1.3) / (1 + x[1]))),
        lambda x: (x[0] < 1e-9) & (x[1] > 1): Neumann(lambda u: -u / np.tan(0.3)),
    }
    problem = smc.Problem(PLATE, lambda x: exact(x, 0), boundary=boundary)
    # One polynomial cannot place the point where the conditions meet, which would matter for any other data.
    is_global = isinstance(basis, Jacobi)
    with pytest.warns(smc.ResolutionWarning, match="the flux near") if is_global else contextlib.nullcontext():
        solution = smc.solve(problem, basis, Uniform(0.2, 1, 9))
    assert cases.Case(problem, exact).error(solution) < 1e-9


@rough
def test_the_first_key_wins_and_dirichlet_data_beat_a_flux():
    problem = smc.Problem(PLATE, 0, boundary={"y+": Neumann(), "x-": 1, "y-": 2, "*": 3})
    corners = smc.solve(problem, Jacobi(6), Uniform(1, 1, 2))([[0, 0, 1, 1], [0, 2, 0, 2]], 1)
    assert corners == pytest.approx([1, 1, 2, 3], abs=1e-12)


@pytest.mark.parametrize("alpha", [0.3, 1, 1.7, 2])
@pytest.mark.parametrize("dim", [1, 2])
def test_periodic_waves_decay_at_the_right_rate(alpha, dim):
    number = 2 * np.pi * np.array([2, 0.5][:dim])

    def exact(x, t):
        return 1 + np.sin(number @ x + 0.4) * np.exp(-0.1 * np.linalg.norm(number) ** alpha * t)

    domain = Box([0, 0][:dim], [1, 2][:dim], periodic=True)
    problem = smc.Problem(domain, lambda x: exact(x, 0), process=Stable(alpha, 0.1))
    solution = smc.solve(problem, end=0.5, accuracy=1e-9)
    assert cases.Case(problem, exact).error(solution) < 2e-9
    beyond = np.full((dim, 1), 7.3)
    assert solution(beyond, 0.5) == pytest.approx(exact(beyond, 0.5), abs=2e-9)


def test_a_channel_that_is_periodic_along_its_length():
    def exact(x, t):
        return np.sin(2 * np.pi * (x[0] - t)) * np.cos(np.pi * x[1] / 4) * np.exp(-0.01 * 65 / 16 * np.pi**2 * t)

    channel, sides = Box([0, 0], [1, 2], periodic=[True, False]), {"y-": Neumann(), "y+": 0}
    problem = smc.Problem(channel, lambda x: exact(x, 0), process=Medium(0.01, velocity=[1, 0]), boundary=sides)
    assert cases.Case(problem, exact).error(smc.solve(problem, end=1, accuracy=1e-8)) < 1e-8


def test_a_flux_that_switches_off():
    problem = smc.Problem(ROD, 0, boundary={"x-": Neumann(lambda t: 1.0 * (t < 0.0123)), "x+": Neumann()})
    assert smc.solve(problem, times=[3], accuracy=1e-8)(0.7, 3) == pytest.approx(0.0123, abs=1e-9)


class Plain(Brownian):
    reflects = False


def solving(domain=ROD, basis=None, sampling=None, **terms):
    return lambda: smc.solve(smc.Problem(domain, 0, **terms), basis, Explicit([0, 1], 2), sampling=sampling)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (solving(boundary={"left": 1, "*": 0}), r"no side 'left'.*'x-', 'x\+'"),
        (solving(PLATE, boundary={"x-": 0, "x+": 0, "y-": Neumann()}), r"no condition on the side 'y\+'"),
        (solving(boundary={"x-": 0}), r"no condition on the side 'x\+'"),
        (solving(Box(0, 1, periodic=True), boundary={"x-": 0}), "periodic axis has no sides"),
        (solving(Box(0, 1, periodic=True), boundary=1), "would be ignored"),
        (solving(boundary={}), "empty"),
        (solving(boundary={0: 1}), "key"),
        (solving(boundary=Neumann), "the class Neumann"),
        (lambda: Robin(-1), "negative"),
        (solving(boundary=Robin(lambda x: x[0] - 0.5)), r"negative at x = \[0"),
        (solving(boundary=Robin(lambda u: u)), "asks for u"),
        (solving(boundary=Neumann(lambda v: v)), "asks for v"),
        (solving(process=Stable(1), boundary=Neumann()), "jumps over the boundary.*would work"),
        (solving(process=Plain(), boundary=Neumann()), "reflects"),
        (solving(PLATE, SparseGrid(2), boundary=Neumann()), "weak form.*Jacobi.*would work"),
        (solving(Ball(2), Zernike(4), boundary=Neumann()), "weak form.*SpectralElement would work"),
        (solving(basis=Jacobi(4), sampling="fresh", boundary=Neumann()), "fresh.*flux"),
        (solving(basis=Jacobi(4), sampling="spliced", process=Stable(1)), "does not jump"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(mistake, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mistake()


@pytest.mark.parametrize("middle", [1, 2.2, -0.1])
def test_elements_meet_at_the_ends_of_a_heated_arc(middle):
    rim = {lambda x: abs(np.arctan2(x[1], x[0]) - middle) < 0.3: Neumann(1), "*": Neumann()}
    solution = smc.solve(smc.Problem(Ball(2), 0, boundary=rim), times=[0.1], accuracy=1e-2)
    assert solution.integrate(lambda u: u, 0.1) == pytest.approx(0.06, rel=1e-6)


@pytest.mark.parametrize(("diffusivity", "accuracy"), [(0.02, 1e-4), (0.1, 1e-3)])
def test_a_closed_column_with_a_drift_keeps_its_mass_over_long_slabs(diffusivity, accuracy):
    walls = {"x-": smc.Neumann(lambda u: u), "x+": smc.Neumann(lambda u: -u)}
    settling = smc.processes.Medium(diffusivity, velocity=[-1])
    problem = smc.Problem(smc.domains.Box(0, 1), 1, process=settling, boundary=walls)
    solution = smc.solve(problem, times=[1000], accuracy=accuracy)
    x = np.linspace(0, 1, 201)
    steady = np.exp(-x / diffusivity) / diffusivity / (1 - np.exp(-1 / diffusivity))
    assert abs(solution(x, 1000) - steady).max() <= min(accuracy * steady[0], 3 * solution.error_at(1000))


def test_rounding_that_a_very_long_span_adds_to_a_mass_is_warned_of():
    walls = {"x-": smc.Neumann(lambda u: -30 * u), "x+": smc.Neumann(lambda u: 30 * u)}
    problem = smc.Problem(smc.domains.Box(0, 1), 1, process=smc.processes.Medium(velocity=[30]), boundary=walls)
    with pytest.warns(smc.ResolutionWarning):
        solution = smc.solve(problem, times=[1e7], accuracy=1e-6)
    assert abs(solution(1, 1e7) - 30) < 3 * solution.error_at(1e7)


def test_frozen_walks_on_curved_elements_refuse_a_flux():
    problem = smc.Problem(smc.domains.Hexagon(), 1, boundary=smc.Neumann())
    with pytest.raises(smc.IncompatibleError, match="cannot serve this flux; sampling='spliced' would"):
        smc.solve(problem, smc.bases.SpectralElement(4), smc.meshes.Uniform(1, 1, 2), sampling="frozen")
