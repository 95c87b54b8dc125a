"""A bad value that no node meets is named with its place, unless it comes of a state that the solver made up."""

import numpy as np
import pytest
from scipy.interpolate import interp1d

import smcframe as smc
from smcframe.bases import Jacobi
from smcframe.domains import Box
from smcframe.meshes import Uniform
from smcframe.processes import Diffusion, Medium, Stable

ROD = Box([0], [1])
PLATE = Box([0, 0], [1, 1])
CALLS = {"default": {"times": [1]}, "given": {"basis": Jacobi(8), "mesh": Uniform(1, 2, 3)}}


def film(x, value, usual=1.0):
    return np.where(abs(x[0] - 0.61) < 0.002, value, usual)


def gap(t, value=np.nan):
    return np.where(abs(t - 0.6) < 0.005, value, 1.0)


AT_THE_START = {
    "conductivity must be positive": {"process": Medium(lambda x: film(x, 0))},
    "conductivity must be positive, but is -1": {"process": Medium(lambda u, x: film(x, -1) * (1 + u * u))},
    "conductivity returned NaN": {"process": Medium(lambda x: film(x, np.nan))},
    "capacity returned an infinite": {"process": Medium(capacity=lambda x: film(x, np.inf))},
    "velocity returned NaN": {"process": Medium(velocity=lambda x: film(x, np.nan)[None])},
    "drift returned NaN": {"process": Diffusion(2, lambda x: film(x, np.nan)[None])},
    "initial returned NaN": {"initial": lambda x: film(x, np.nan, 0)},
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("message", AT_THE_START)
def test_a_film_of_bad_values(message, call):
    with pytest.raises(ValueError, match=rf"{message}.*x = \[0\.6[01]"):
        smc.solve(smc.Problem(ROD, **{"initial": 0} | AT_THE_START[message]), **CALLS[call])


LATER = {
    "boundary": smc.Problem(ROD, 1, boundary=lambda x, t: gap(t)),
    "source": smc.Problem(PLATE, 0, source=lambda x, t: gap(t, np.inf) * x[0]),
    "reaction": smc.Problem(ROD, 1, reaction=lambda u, t: -gap(t) * u, boundary=smc.Neumann()),
    "ambient": smc.Problem(ROD, 1, boundary=smc.Robin(1, lambda t: gap(t))),
    "flux": smc.Problem(PLATE, 1, boundary=smc.Neumann(lambda t: gap(t) - 1)),
    "capacity": smc.Problem(ROD, 0, process=Medium(capacity=lambda t: gap(t, 0))),
    "boundary returned": smc.Problem(ROD, 1, process=Stable(1.5), boundary=lambda x, t: gap(t)),
}


@pytest.mark.parametrize("datum", LATER)
def test_a_gap_in_time_stops_the_run_and_keeps_what_came_before(datum):
    with pytest.raises(smc.ConvergenceError, match=datum) as caught:
        smc.solve(LATER[datum], Jacobi(6), Uniform(1, 2, 2))
    assert 0.5 <= caught.value.partial.end < 0.6


def test_a_bad_patch_of_the_boundary():
    problem = smc.Problem(PLATE, 1, boundary=lambda x, t: film(x, np.nan))
    with pytest.raises(smc.ConvergenceError, match=r"boundary returned NaN for x = \[0\.6[01]"):
        smc.solve(problem, times=[1])


def test_a_removable_singularity_is_no_fault():
    """One of the survey's times is 0.5. The source is 1 at every other."""
    problem = smc.Problem(ROD, 0, source=lambda x, t: (t - 0.5) / (t - 0.5), boundary=smc.Neumann())
    assert smc.solve(problem, Jacobi(4), Uniform(1, 3, 3))(0.3, 1) == pytest.approx(1, abs=1e-12)


def test_a_reaction_may_be_undefined_at_states_that_the_solution_never_has():
    """u = 1 + x is steady, and the survey's uniform states lie below that near x = 1."""
    problem = smc.Problem(
        ROD, lambda x: 1 + x[0], reaction=lambda u, x: -np.log(10 * (u - x[0]) - 9), boundary=lambda x, t: 1 + x[0]
    )
    assert smc.solve(problem, times=[1])(0.3, 1) == pytest.approx(1.3, abs=1e-6)


TABLE = interp1d([300, 400], [1, 2])


def line(u):
    return 1 + (u - 300) / 100


def with_table(slot, table, peak):
    terms = {
        "conductivity": {"process": Medium(lambda u: table(u)), "boundary": 320},
        "reaction": {"reaction": lambda u: -20 * (table(u) - 1.2), "boundary": 320},
        "flux": {"boundary": smc.Neumann(lambda u: -3000 * (table(u) - 1.2))},
    }
    return smc.Problem(ROD, lambda x: 320 + (peak - 320) * np.sin(np.pi * x[0]), **terms[slot])


@pytest.mark.parametrize("peak", [380, 400])
@pytest.mark.parametrize("slot", ["conductivity", "reaction", "flux"])
def test_a_table_that_just_covers_the_solution_is_enough(slot, peak):
    x, times = np.linspace(0, 1, 11), [0.05, 1]
    found = smc.solve(with_table(slot, TABLE, peak), times=times, accuracy=1e-5)
    right = smc.solve(with_table(slot, line, peak), times=times, accuracy=1e-8)
    assert max(abs(found(x, t) - right(x, t)).max() for t in times) < 1e-5 * peak


def test_a_solution_that_leaves_its_table_gets_the_tables_error():
    problem = smc.Problem(ROD, 320, reaction=lambda u: 0 * TABLE(u), source=100, boundary=smc.Neumann())
    with pytest.raises(ValueError, match=r"reaction raised .* above the interpolation range") as caught:
        smc.solve(problem, times=[1])
    assert caught.value.partial.end == pytest.approx(0.8, abs=1e-3)
