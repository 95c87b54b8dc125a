"""`until=`."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import smcframe as smc
from smcframe.domains import Box

ROD = Box(0, 1)
DECAY = smc.Problem(ROD, 1, reaction=lambda u: -u, boundary=smc.Neumann())
QUENCHED = smc.Problem(ROD, 1)
WAVES = np.pi * np.arange(1, 400, 2)


def halved(solution, t):
    return solution(0.5, t) - 0.5


@pytest.mark.parametrize(
    "call",
    [
        {"end": 10},
        {"times": [1e4]},
        {"end": 10, "keep": [0.5]},
        {"basis": smc.bases.Jacobi(4), "mesh": smc.meshes.Uniform(10, 4, 12)},
    ],
    ids=str,
)
def test_a_half_life(call, tmp_path):
    solution = smc.solve(DECAY, until=halved, **call)
    solution.save(tmp_path / "event.smc")
    for each in solution, smc.load(tmp_path / "event.smc"), pickle.loads(pickle.dumps(solution)):
        assert abs(each.end - math.log(2)) < 1e-6
        assert abs(each(0.3) - 0.5) < 1e-6
        assert abs(each(0.3, 0.5) - math.exp(-0.5)) < 1e-6


@pytest.mark.parametrize("accuracy", [1e-3, 1e-8])
def test_an_event_on_a_flow(accuracy):
    due = brentq(lambda t: 8 * np.exp(-t * WAVES**2).sum() - 1, 0.01, 1, xtol=1e-15)
    solution = smc.solve(QUENCHED, times=[100], accuracy=accuracy, until=lambda s, t: s.inflow(t) + 1)
    assert abs(solution.end / due - 1) < accuracy


def test_an_event_in_the_first_instants():
    solution = smc.solve(QUENCHED, times=[10], accuracy=1e-4, until=lambda s, t: s.mean(t) - 0.999)
    assert abs(solution.end / (np.pi * (0.001 / 4) ** 2) - 1) < 1e-4


def test_a_slow_crossing_is_located_to_the_accuracy():
    due = math.log(4e5 / np.pi) / np.pi**2
    solution = smc.solve(QUENCHED, times=[10], accuracy=1e-5, until=lambda s, t: s(0.5, t) - 1e-5)
    assert abs(solution.end / due - 1) < 1e-5


@pytest.mark.parametrize("goal", [None, lambda s: s.end])
def test_a_false_crossing_of_a_loose_march_is_not_believed(goal):
    solution = smc.solve(DECAY, end=100, accuracy=1e-3, goal=goal, until=lambda s, t: s.mean(t) - 1e-9)
    assert abs(solution.end / math.log(1e9) - 1) < 1e-3


def test_a_sign_that_is_lost_in_rounding_is_warned_of():
    with pytest.warns(smc.ResolutionWarning, match=r"event|until"):
        smc.solve(smc.Problem(ROD, lambda x: np.sin(np.pi * x[0])), end=10, until=lambda s, t: s(0.5, t))


def test_the_first_of_two_crossings_in_one_slab():
    rising = smc.Problem(ROD, 0, source=1, boundary=smc.Neumann())
    solution = smc.solve(rising, end=1000, until=lambda s, t: (s(0.5, t) - 3) * (s(0.5, t) - 4))
    assert abs(solution.end - 3) < 3e-6


def test_an_event_that_never_comes():
    assert smc.solve(DECAY, end=0.5, until=halved).end == 0.5


def test_an_event_ends_the_run_before_a_blow_up():
    runaway = smc.Problem(ROD, 1, reaction=lambda u: u**2, boundary=smc.Neumann())
    assert abs(smc.solve(runaway, end=2, until=lambda s, t: s.max(t) - 100).end - 0.99) < 1e-6


def test_an_event_of_a_system_with_a_goal():
    closed = {"boundary": smc.Neumann()}
    chain = smc.System(
        ROD, a=smc.Species(1, reaction=lambda a: -a, **closed), b=smc.Species(0, reaction=lambda a: a, **closed)
    )
    solution = smc.solve(chain, end=9, until=lambda s, t: s["b"].mean(t) - s["a"].mean(t), goal=lambda s: s.end)
    assert abs(solution.goal.value - math.log(2)) <= solution.goal.error <= 1e-6


@pytest.mark.parametrize("keep", [None, [0.01]])
def test_a_goal_at_an_event_counts_the_error_in_its_time(keep):
    due = brentq(lambda t: 8 * (np.exp(-t * WAVES**2) / WAVES**2).sum() - 0.5, 0.01, 1, xtol=1e-15)
    call = {"end": 9, "keep": keep, "accuracy": 1e-5}
    goal = smc.solve(QUENCHED, until=lambda s, t: s.mean(t) - 0.5, goal=lambda s: s.inflow(), **call).goal
    assert abs(goal.value + 8 * np.exp(-due * WAVES**2).sum()) <= goal.error <= 1e-5 * abs(goal.value)


def test_an_event_resumes_from_a_checkpoint(tmp_path):
    def interrupt(solution):
        raise KeyboardInterrupt

    call = {"times": [10], "until": halved}
    with pytest.raises(KeyboardInterrupt):
        smc.solve(QUENCHED, checkpoint=tmp_path / "run", callback=interrupt, **call)
    whole = smc.solve(QUENCHED, **call)
    for _ in range(2):
        assert smc.solve(QUENCHED, checkpoint=tmp_path / "run", **call).end == whole.end


@pytest.mark.parametrize(
    "until",
    [lambda s, t: math.nan, lambda s, t: [1, 2], lambda s, t: s(0.5, t) > 0.5, lambda s, t: s.max() - 0.5, lambda s: 1],
)
def test_a_faulty_event_is_named(until):
    with pytest.raises((TypeError, ValueError), match="until"):
        smc.solve(DECAY, end=1, until=until)
