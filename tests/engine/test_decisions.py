"""The pure functions that control steps and refinement."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smcframe import Interval, Report
from smcframe._engine.adapt.relaxation import lifetimes_left
from smcframe._engine.adapt.rounds import Move, Round, cost_to_finish, earlier_was_better, next_move
from smcframe._engine.adapt.target import Target
from smcframe._engine.estimate.profiles import diverged
from smcframe._engine.march import stepping
from smcframe._engine.slab.resolution import truncation
from smcframe._record.record import ErrorProfile

BUDGET = 1.5e9


@given(st.floats(0.01, 10), st.lists(st.sampled_from(["fail", "easy", "hard"]), max_size=12))
def test_pieces_tile_their_interval_whatever_happens(longest, outcomes):
    state, now = stepping.planned(stepping.StepState(), Interval(0.1, 0.7, 3), longest), 0.1
    outcomes = iter(outcomes)
    while state.done < state.pieces:
        piece, outcome = state.piece(), next(outcomes, "easy")
        assert piece.start == now
        assert piece.end - piece.start <= longest * (1 + 1e-12)
        if outcome == "fail":
            state = stepping.halved(stepping.failed(state))
        else:
            report = Report(start=piece.start, end=piece.end, degree=3, iterations=5 if outcome == "easy" else 50)
            state, now = stepping.advanced(state, report), piece.end
    assert (now, state.count) == (0.7, 1)


@pytest.mark.parametrize(("stop", "end"), [(0.3, 0.3), (1.2, 1.2), (1.6, 0.8), (2.5, 1), (math.inf, 1)])
def test_a_slab_ends_on_a_stop_and_leaves_no_sliver(stop, end):
    assert stepping.stopping_at(Interval(0, 1, 4), stop) == Interval(0, end, 4)


@pytest.mark.parametrize("ratio", [0.01, 0.2, 0.6])
@pytest.mark.parametrize("parity", [1, 1e-9])
def test_truncation_bounds_the_tail_of_a_geometric_series(ratio, parity):
    sizes = [ratio**k * (parity if k % 2 else 1) for k in range(30)]
    assert 1 <= truncation(sizes[:10]) / sum(sizes[10:]) <= 3.1


def rounds(errors, cost):
    return [Round(error / 1e-8, error, cost * 2**number) for number, error in enumerate(errors)]


@pytest.mark.parametrize(
    ("errors", "cost", "adapts", "move"),
    [
        ([3e-8], 1e6, True, Move.PROMOTE),
        ([1e-5], 1e6, True, Move.TIGHTEN),
        ([1e-5], 1e6, False, Move.PROMOTE),
        ([1e-5, 9e-6], 1e6, True, Move.STUCK),
        ([1e-5, 9e-6], 1e6, False, Move.PROMOTE),
        ([0.5, 0.6, 0.4], 1e6, False, Move.PROMOTE),
        ([1e-5], BUDGET / 2, True, Move.SPENT),
        ([9e-3, 3e-3, 1e-3], BUDGET / 100, False, Move.SLOW),
        ([9e-3, 3e-3, 1e-3], BUDGET / 1e5, False, Move.PROMOTE),
        ([9e-3, 3e-3, 1e-4], BUDGET / 100, False, Move.PROMOTE),
    ],
)
def test_the_next_move(errors, cost, adapts, move):
    assert next_move(rounds(errors, cost), adapts, BUDGET) is move


def test_an_algebraic_rate_is_extrapolated():
    assert cost_to_finish(rounds([4e-6, 2e-6, 1e-6], 1)) == 4 * 2**7


@pytest.mark.parametrize(
    ("errors", "was_better"),
    [
        ([1e-5, 2e-5], True),
        ([1e-5, 1.2e-5], False),
        ([1e-5, 5e-6], False),
        ([1e-5, 1e-3], False),
        ([0.02, 0.04], False),
    ],
)
def test_a_coarser_run_is_preferred_only_if_it_is_clearly_better_and_believable(errors, was_better):
    assert earlier_was_better(rounds(errors, 1e6)) == was_better


def test_only_a_layer_long_before_a_demanded_time_is_let_off():
    target = Target(1e-6, (1.0, 100.0))

    def relaxation(start, end, is_plain=False):
        return max(1, lifetimes_left(target, Interval(start, end, 4), 0, [0.0, 2.0], 100, is_plain)) ** 2

    assert relaxation(0, 1e-4) > relaxation(1e-3, 2e-3) > 100
    assert relaxation(2, 2.01, is_plain=True) > relaxation(2, 2.01) > 100
    assert relaxation(0.5, 1) == relaxation(1e-3, 1.01e-3) == relaxation(50, 51) == 1
    assert lifetimes_left(Target(1e-6, None), Interval(0, 1e-9, 4), 0, [0.0], 100, is_plain=True) == 1


def test_the_worst_error_is_that_where_accuracy_is_demanded():
    errors = ErrorProfile(np.arange(4.0), np.array([9, 1, 2, 1.0]), np.array([9, 5, 3.0]))
    assert Target(1e-6, (1.0, 3.0)).worst(errors) == (1, 3)
    assert Target(1e-6, None).worst(errors) == (9, 0)
    assert Target(1e-6, None, ((0, 1),)).worst(errors) == (5, 2)


@pytest.mark.parametrize(("last_large", "kept"), [(0.03, 0), (0.5, 0.2)])
def test_runs_have_parted_only_if_they_differ_once_their_layer_is_over(last_large, kept):
    times = np.linspace(0, 1, 101)
    errors = np.where(times <= last_large, 0.2, 1e-6)
    assert diverged(ErrorProfile(times, errors, errors[1:]), 0.1, [0.0])[-1] == kept
