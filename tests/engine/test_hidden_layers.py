"""Layers that the solution makes at a wall or an interface, and that are thinner than the gaps between nodes."""

import numpy as np
import pytest
from scipy.special import erfc, erfcx

import smcframe as smc
from smcframe.bases import Jacobi
from smcframe.domains import Ball, Box
from smcframe.meshes import Uniform
from smcframe.processes import Brownian, Diffusion, Medium

ROD = Box([0], [1])
PLACE = 0.4321
DEPTHS = np.append(0, np.geomspace(1e-7, 0.3, 120))


def heated(depth, t):
    """The warming of a half space under a unit flux."""
    z = depth / (2 * np.sqrt(t))
    return 2 * np.sqrt(t) * (np.exp(-z * z) / np.sqrt(np.pi) - z * erfc(z))


def under(flux, **more):
    return smc.Problem(ROD, 1, boundary={"x-": smc.Neumann(flux), "x+": 1}, **more)


def steady_flux(t):
    return under(1), t, DEPTHS, 1 + heated(DEPTHS, t)


def flux_into_a_medium(t):
    return under(2000, process=Medium(2000, 2000)), t, DEPTHS, 1 + heated(DEPTHS, t)


def flux_into_a_slow_diffusion(t):
    return under(0.01, process=Diffusion(0.02)), 100 * t, DEPTHS, 1 + heated(DEPTHS, t)


def pulse_that_is_over(t):
    return under(lambda t, end=t / 2: 1.0 * (t < end)), t, DEPTHS, 1 + heated(DEPTHS, t) - heated(DEPTHS, t / 2)


def flux_that_is_switched_on(t):
    return under(lambda t: 1.0 * (t > 1e-3)), 1e-3 + t, DEPTHS, 1 + heated(DEPTHS, t)


def flux_into_an_absorber(t):
    return under(1, reaction=lambda u: (1 - u) / t), 1, DEPTHS, 1 + np.sqrt(t) * np.exp(-DEPTHS / np.sqrt(t))


def slope_at_an_insulated_wall(t):
    problem = smc.Problem(ROD, lambda x: x[0], boundary={"x-": smc.Neumann(), "x+": 1})
    return problem, t, DEPTHS, DEPTHS + heated(DEPTHS, t)


def kink(t):
    problem = smc.Problem(ROD, lambda x: 1 - abs(x[0] - PLACE), boundary={"x-": 1 - PLACE, "x+": PLACE})
    return problem, t, PLACE + DEPTHS, 1 - DEPTHS - heated(DEPTHS, t)


def slope_across_an_interface(t):
    process = Medium(lambda x: np.where(x[0] < PLACE, 1, 4))
    problem = smc.Problem(ROD, lambda x: x[0], process=process, boundary={"x-": 0, "x+": 1})
    return problem, t, PLACE - DEPTHS, PLACE - DEPTHS + heated(DEPTHS, t)


KINDS = [
    steady_flux,
    flux_into_a_medium,
    flux_into_a_slow_diffusion,
    pulse_that_is_over,
    flux_that_is_switched_on,
    flux_into_an_absorber,
    slope_at_an_insulated_wall,
    kink,
    slope_across_an_interface,
]


@pytest.mark.parametrize("age", [1e-10, 1e-8, 1e-6])
@pytest.mark.parametrize("kind", KINDS)
def test_the_default_call_resolves_a_layer_that_matters(kind, age):
    problem, end, x, exact = kind(age)
    accuracy = np.sqrt(age) / 10
    solution = smc.solve(problem, times=[end], accuracy=accuracy)
    assert abs(solution(x, end) - exact).max() <= accuracy


@pytest.mark.parametrize("kind", KINDS)
def test_the_estimate_covers_a_layer_that_is_too_faint_to_resolve(kind):
    problem, end, x, exact = kind(1e-10)
    solution = smc.solve(problem, times=[end], accuracy=1e-2)
    assert 1e-6 < abs(solution(x, end) - exact).max() <= solution.error_at(end)


@pytest.mark.parametrize("keep", [None, [1e-8]])
def test_a_given_basis_that_hides_a_layer_is_warned_of(keep):
    with pytest.warns(smc.ResolutionWarning, match="a thin layer"):
        solution = smc.solve(under(100), Jacobi(8), Uniform(1e-8, 2, 3), keep=keep)
    error = 1 + 100 * heated(0, 1e-8) - solution(0, 1e-8)
    assert 0.01 < error <= solution.error_at(1e-8) <= 3 * error


def test_a_layer_of_one_species_is_found_beside_another():
    system = smc.System(
        ROD,
        a=smc.Species(1, boundary=smc.Neumann()),
        b=smc.Species(1, process=Brownian(4), boundary={"x-": smc.Neumann(lambda a: 4 * a), "x+": 1}),
    )
    solution = smc.solve(system, times=[1e-8], accuracy=1e-5)
    assert abs(solution["b"](DEPTHS, 1e-8) - 1 - heated(DEPTHS, 4e-8)).max() <= 1e-5


def test_the_cooled_sides_of_a_square_are_refined_across_and_not_along():
    end, transfer = 2e-8, 10
    cooled = smc.Robin(transfer, 0)
    problem = smc.Problem(Box([0, 0], [1, 1]), 1, boundary={"x-": cooled, "y-": cooled, "*": smc.Neumann()})
    solution = smc.solve(problem, times=[end], accuracy=1e-5)
    z = DEPTHS / (2 * np.sqrt(end))
    along = 1 - erfc(z) + np.exp(-z * z) * erfcx(z + transfer * np.sqrt(end))
    x = np.reshape(np.meshgrid(DEPTHS, DEPTHS), (2, -1))
    assert abs(solution(x, end) - np.outer(along, along).ravel()).max() <= 1e-5
    assert solution.basis.size(problem.domain, smc.Needs()) < 10_000


def test_a_flux_into_a_disc():
    """So thin a layer feels the curvature only in a term of the order of t."""
    end, angles = 1e-8, np.linspace(0, 40, len(DEPTHS))
    solution = smc.solve(smc.Problem(Ball(2), 1, boundary=smc.Neumann(1)), times=[end], accuracy=1e-5)
    x = (1 - DEPTHS) * np.array([np.cos(angles), np.sin(angles)])
    assert abs(solution(x, end) - 1 - heated(DEPTHS, end)).max() <= 1e-5


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5])
def test_a_flux_from_the_start_is_followed_through_its_first_instants_in_one_march(caplog, accuracy):
    with caplog.at_level("INFO", "smcframe"):
        solution = smc.solve(under(1), end=1, accuracy=accuracy)
    assert caplog.text.count("times the error allowed") == 1
    for t in np.geomspace(1e-13, 1e-3, 40):
        assert abs(solution(DEPTHS, t) - 1 - heated(DEPTHS, t)).max() <= accuracy


@pytest.mark.parametrize("diffusivity", [1e-9, 1e-6])
@pytest.mark.parametrize("step", [1.5e-3, 2e-3])
def test_a_layer_at_dirichlet_data_that_is_just_above_the_accuracy(diffusivity, step):
    problem = smc.Problem(ROD, 1, process=Brownian(diffusivity), boundary={"x-": 1 + step, "x+": 1})
    solution = smc.solve(problem, times=[1], accuracy=1e-3)
    error = abs(solution(DEPTHS, 1) - 1 - step * erfc(DEPTHS / (2 * np.sqrt(diffusivity)))).max()
    assert error <= solution.error_at(1) <= 1e-3 * (1 + step)


def test_a_narrow_flux_counts_by_the_depth_that_it_has_reached():
    diffusivity, width, rise = 1e-10, 0.005, 0.03  # along the wall, heat spreads by a negligible part of that width
    peak = rise * np.sqrt(np.pi * diffusivity) / 2
    walls = {"x-": smc.Neumann(lambda x: peak * np.exp(-(((x[1] - PLACE) / width) ** 2))), "*": smc.Neumann()}
    problem = smc.Problem(Box([0, 0], [1, 1]), 1, process=Brownian(diffusivity), boundary=walls)
    assert smc.solve(problem, times=[1], accuracy=1e-3)([0, PLACE], 1) == pytest.approx(1 + rise, abs=1e-3)


def test_the_estimate_covers_a_corner_where_three_layers_add_up():
    solution = smc.solve(smc.Problem(Box([0] * 3, [1] * 3), 1, boundary=smc.Neumann(1)), times=[1e-10], accuracy=1e-2)
    assert 1e-5 < 1 + 3 * heated(0, 1e-10) - solution([0, 0, 0], 1e-10) <= solution.error_at(1e-10)
