"""Stored files of version 3 open, and hold the known flows and goals. Older ones say that they hold no flows."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import cases
import smcframe as smc
from smcframe._engine.discrete.model import Model
from smcframe._engine.march.flows import fill_steady_inflows
from smcframe._problem.problem import guarded
from smcframe._record.record import Goal, Track
from smcframe._results import wrap
from smcframe._results.copies import last_state
from smcframe._results.stored import flat_profile
from smcframe.bases import Jacobi, SpectralElement
from smcframe.domains import Box
from smcframe.meshes import Uniform
from smcframe.processes import Medium, Stable

DATA = Path(cases.__file__).parent / "data"
PLATE = smc.Problem(
    Box([0, 0], [1, 2]),
    0,
    process=Medium(3, 2),
    source=lambda x, t: x[0] ** 2 - 3 * t,
    boundary={"y+": smc.Neumann(), "*": lambda x, t: t * x[0] ** 2},
)


def flows():
    return smc.solve(PLATE, SpectralElement(3, 2), Uniform(1, 2, 2))


def kept():
    return smc.solve(PLATE, Jacobi(3), Uniform(1, 2, 2), keep=[0.3])


def mixed():
    a = smc.Species(lambda x: x[0], boundary=lambda x: x[0])
    b = smc.Species(0, process=Stable(1))
    return smc.solve(smc.System(Box(0, 1), a=a, b=b), Jacobi(3), Uniform(1, 1, 2))


def steady():
    problem = smc.Problem(Box(0, 1), lambda x: x[0] * (1 - x[0]), source=2)
    run = smc.solve(problem, Jacobi(3), Uniform(1, 1, 2))._run
    at_start = dataclasses.replace(run, tracks={"u": Track(run.tracks["u"].initial)})
    record = dataclasses.replace(last_state(at_start), steady=True, goal=Goal(np.array([0.25, -1]), np.full(2, 1e-14)))
    record.tracks["u"].errors = flat_profile(0, 0, 1e-14)
    fill_steady_inflows(record, Model(guarded(problem), Jacobi(3), 0), {"u": run.tracks["u"].latest})
    return wrap(record)


def stored(run):
    """Each has a file, made by `run().save(DATA / "version_3" / f"{run.__name__}.npz")`."""
    return smc.load(DATA / "version_3" / f"{run.__name__}.npz")


@pytest.mark.parametrize("run", [flows, kept])
def test_flows(run):
    solution, t = stored(run), np.array([0, 0.3, 1])
    assert solution([0.5, 1], t) == pytest.approx(t / 4, abs=1e-11)
    for side, rate in {None: 12, "x+": 12, "x-": 0, "y-": 0, "y+": 0}.items():
        assert solution.inflow(t, side) == pytest.approx(rate * t, abs=1e-9)
    assert solution.goal is None


def test_a_system_in_which_one_species_has_no_flows():
    system = stored(mixed)
    assert system["a"].inflow(0.4, "x-") == pytest.approx(-1)
    with pytest.raises(smc.IncompatibleError, match="jumps over the boundary"):
        system["b"].inflow()


def test_a_steady_state_with_a_goal():
    solution = stored(steady)
    assert solution.goal.value == pytest.approx([solution.max(), solution.inflow(side="x+")])
    assert solution.goal.error.tolist() == [solution.error_at()] * 2 == [1e-14] * 2
    assert "steady" in repr(solution)


@pytest.mark.parametrize(("version", "name"), [(1, "jacobi"), (2, "flux")])
def test_older_files_have_no_flows_even_if_saved_again(version, name, tmp_path):
    old = smc.load(DATA / f"version_{version}" / f"{name}.npz")
    old.save(tmp_path / "again")
    for solution in (old, smc.load(tmp_path / "again")):
        assert solution.min() < solution.mean() < solution.max()
        with pytest.raises(smc.IncompatibleError, match=f"format version {version}, which holds none"):
            solution.inflow()


@pytest.mark.parametrize(
    ("name", "header", "arrays"),
    [
        ("flows", {"steady": True}, {}),
        ("flows", {"goal": [2]}, {}),
        ("flows", {}, {"inflows_0": np.zeros((7, 2))}),
        ("flows", {}, {"inflows_0": np.full((7, 9), np.inf)}),
        ("steady", {"goal": [3]}, {}),
        ("steady", {}, {"goal_error": -np.ones(2)}),
    ],
)
def test_contents_that_no_run_could_have_made(name, header, arrays, tmp_path):
    members = dict(np.load(DATA / "version_3" / f"{name}.npz")) | arrays
    members["header"] = np.array(json.dumps(json.loads(str(members["header"])) | header))
    np.savez(tmp_path / "edited.npz", **members)
    with pytest.raises(ValueError, match="damaged"):
        smc.load(tmp_path / "edited.npz")
