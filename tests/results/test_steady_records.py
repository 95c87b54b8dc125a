"""A steady state is read with no time, a goal travels with its solution, and a time that is left out is the end."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import smcframe as smc
from smcframe._record.record import ErrorProfile, Goal, Record, Track
from smcframe._results import wrap

GOAL = Goal(np.array([[1.0, 2.0]]), np.array([[1e-3, np.inf]]))


def bump(x):
    return np.prod(np.cos(np.pi * x / 2), axis=0)


def decaying(dim):
    problem = smc.Problem(smc.domains.Box([-1] * dim, [1] * dim), bump)
    return smc.solve(problem, smc.bases.Legendre(14), smc.meshes.Uniform(0.1, 1, 8))


def at_rest(dim, names=("u",)):
    """The initial data of a run, as a steady record."""
    initial = decaying(dim)._run.tracks["u"].initial
    errors = ErrorProfile(np.zeros(1), np.array([2e-7]), np.empty(0))
    tracks = {name: Track(initial, errors=errors) for name in names}
    return wrap(Record(tracks, is_system=len(names) > 1, steady=True, goal=GOAL))


def test_a_time_that_is_left_out_is_the_end():
    solution = decaying(1)
    assert solution(0.3) == solution(0.3, 0.1) != solution(0.3, 0)
    assert solution.gradient(0.3) == solution.gradient(0.3, 0.1)
    assert solution.integrate(lambda u: u) == solution.integrate(lambda u: u, 0.1)
    assert solution.error_at() == solution.error_at(0.1)
    assert solution.goal is None


@pytest.mark.parametrize("dim", [1, 2])
def test_a_steady_state_and_its_goal_travel(dim, tmp_path):
    steady, x = at_rest(dim), np.full((dim, 1), 0.3)
    steady.save(tmp_path / "steady.npz")
    for twin in (steady, smc.load(tmp_path / "steady.npz"), pickle.loads(pickle.dumps(steady)), copy.copy(steady)):
        assert twin(x) == pytest.approx(bump(x))
        assert twin.integrate(lambda u: u) == pytest.approx((4 / np.pi) ** dim)
        assert twin.error_at() == twin.error_estimate == 2e-7
        assert "steady" in repr(twin) and "2e-07" in repr(twin) and "slab" not in repr(twin)
        np.testing.assert_equal(dataclasses.asdict(twin.goal), dataclasses.asdict(GOAL))
        with pytest.raises(TypeError, match="steady state does not depend on time"):
            twin(x, 0)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_steady_state_is_drawn_and_exported_with_no_time(dim, tmp_path):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    steady, system = at_rest(dim), at_rest(dim, ("a", "b"))
    assert steady.plot().get_title() == "steady state"
    assert system.plot()[1].get_title() == "b at steady state"
    pyplot.close("all")
    assert steady.to_xarray(5).dims == system.to_xarray(5)["b"].dims == ("x", "y")[:dim]
    assert system.goal is system["a"].goal is GOAL
    steady.to_vtk(tmp_path / "steady.vtu")
    refused = [
        lambda: steady.plot(0),
        lambda: steady.error_at(0),
        lambda: steady.gradient(np.zeros(dim), 0),
        lambda: steady.integrate(lambda u: u, 0),
        lambda: steady.to_xarray(times=[0]),
        lambda: steady.to_vtk(tmp_path / "steady.vtu", 0),
        lambda: steady.animate(tmp_path / "steady.gif"),
    ]
    for call in refused:
        with pytest.raises(TypeError, match="a steady state does not"):
            call()
