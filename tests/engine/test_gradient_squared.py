"""Reactions that square a gradient, from data that jump: what they add in the first instants never fades."""

import numpy as np
import pytest

import smcframe as smc
from references import insulated_top_hat
from smcframe.domains import Box
from smcframe.processes import Brownian

ROD = Box(0, 1)
POINTS = np.linspace(0, 1, 2001)[None]


def growing_surface(strength, diffusivity, initial, boundary):
    """The KPZ equation, for which exp(strength u) only diffuses."""
    return smc.Problem(
        ROD,
        initial,
        process=Brownian(diffusivity),
        reaction=lambda grad: strength * diffusivity * grad[0] ** 2,
        boundary=boundary,
    )


def error_from_a_step(strength, diffusivity, place, end, accuracy):
    """The true error at the end, and the estimated one."""
    problem = growing_surface(strength, diffusivity, lambda x: x[0] < place, smc.Neumann())
    solution = smc.solve(problem, times=[end], accuracy=accuracy)
    exact = np.log1p(np.expm1(strength) * insulated_top_hat(POINTS, diffusivity * end, 0, place)) / strength
    return abs(solution(POINTS, end) - exact).max(), solution.error_at(end)


@pytest.mark.parametrize(
    ("strength", "diffusivity", "place", "end", "accuracy"),
    [(-2.66, 0.00401, 0.375, 0.0664, 1e-5), (3.71, 0.03, 0.41, 0.24, 1e-3), (4.37, 0.08, 0.66, 0.0214, 1e-2)],
)
def test_a_step_in_a_growing_surface_meets_the_accuracy(strength, diffusivity, place, end, accuracy):
    error, estimate = error_from_a_step(strength, diffusivity, place, end, accuracy)
    assert error < min(accuracy, estimate)


def test_the_heat_of_a_shear_layer_meets_the_accuracy():
    diffusivity, place, end = 0.769, 0.353, 0.0594
    common = {"process": Brownian(diffusivity), "boundary": smc.Neumann()}
    flow = smc.Species(initial=lambda x: x[0] < place, **common)
    heat = smc.Species(initial=0, reaction=lambda grad_flow: diffusivity * grad_flow[0] ** 2, **common)
    solution = smc.solve(smc.System(ROD, flow=flow, heat=heat), times=[end], accuracy=1e-3)
    speed = insulated_top_hat(POINTS, diffusivity * end, 0, place)
    exact = (speed - speed**2) / 2
    assert abs(solution["heat"](POINTS, end) - exact).max() < 1e-3 * exact.max()


def test_a_jump_that_only_finer_runs_cannot_pass_costs_a_warning_and_not_the_answer():
    with pytest.warns(smc.ResolutionWarning, match="smooth the jump"):
        error, estimate = error_from_a_step(-5.28, 0.0524, 0.625, 0.0124, 1e-2)
    assert error < min(1e-2, estimate)


def test_a_jump_that_no_run_can_pass_is_named_as_the_cause():
    with pytest.raises(smc.ConvergenceError, match="smooth the jump"):
        smc.solve(growing_surface(-30, 0.1, 0, 1), times=[0.2], accuracy=1e-2)
