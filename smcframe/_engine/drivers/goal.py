"""The user's own numbers, and the evidence that they have converged."""

import logging
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._callables import is_masked, require_arguments
from ..._precision import ROUNDING, TINY
from ..._record.record import Goal, Record
from ..._results import wrap
from ...toolkit import Array
from ..adapt.rounds import Move, Round, cost_since, next_move
from ..adapt.target import DEFAULT_ACCURACY
from ..estimate.check import SAFETY
from ..march.meter import Meter
from ..march.stepping import PLAINLY
from .warning import Shortfall, advice_on, warn

logger = logging.getLogger("smcframe")

_TIGHTENING = 4, 100  # of the tolerances in a round: with less its basis may be the same, and more may be wasted
_LOOSEST = 0.05  # accuracy of u: a rougher run says nothing of any goal


class ErrorTerms(NamedTuple):
    """What a round shows of the error of its run.

    Attributes:
        check: The record of its check, if it has one.
        unseen: The error that the run and its check share, relative to the range of the solution.
        event: The relative error in the time of the event that ended the run, or 0.
        sooner: The run as if that event had come a little sooner.
        extrapolation: The error in the event's time, over the shift of `sooner`.
    """

    check: Record | None
    unseen: float
    event: float = 0.0
    sooner: Record | None = None
    extrapolation: float = 0.0


class Goals:
    """Reads a goal on the run and the check of each round.

    Two runs can agree on one number by chance. So a run's error is taken from its difference both from its own check
    and from that of the round before, which had other tolerances.

    Args:
        function: The user's callable of a solution.
        accuracy: The error to allow, relative to each number, or 0.
        atol: The absolute error that is good enough: one number, or one for each.
    """

    def __init__(self, function: Callable[[Any], Any], accuracy: float, atol: Array | float) -> None:
        require_arguments("goal", function, "solution")
        self._function = function
        self.accuracy = accuracy
        self.atol = atol
        self._shape: tuple[int, ...] | None = None  # of the numbers that were read first
        self._checked: Array | None = None  # the numbers of the last round's check

    @property
    def has_evidence(self) -> bool:
        """Whether the next round will be judged by more than its own check."""
        return self._checked is not None

    def learn(self, check: Record) -> None:
        """Take the numbers of a record as evidence for the next round."""
        self._checked = self._read(check)

    def judge(self, record: Record, terms: ErrorTerms) -> tuple[float, float]:
        """Give a record its goal. Returns the worst error over that allowed: by both checks, and by its own alone."""
        value = self._read(record)
        shared = (terms.unseen + ROUNDING) * abs(value)
        if terms.sooner is not None:
            shared = shared + terms.extrapolation * abs(value - self._read(terms.sooner))
        checked = None if terms.check is None else self._read(terms.check)
        gaps = [SAFETY * abs(value - other) for other in (checked, self._checked) if other is not None]
        gaps = gaps or [np.full(value.shape, np.inf)]
        record.goal = Goal(value, np.asarray(np.max(gaps, axis=0) + shared))
        self._checked = value if checked is None else checked
        return float(self.misses(record.goal).max()), float(self.misses(Goal(value, gaps[0] + shared)).max())

    def misses(self, goal: Goal) -> Array:
        """The error of each number over the error allowed."""
        allowed = np.maximum(self.accuracy * abs(goal.value), self.atol)
        with np.errstate(over="ignore"):
            return np.asarray(goal.error / np.maximum(allowed, TINY))

    def _read(self, record: Record) -> Array:
        try:
            returned = self._function(wrap(record))
        except Exception as error:
            error.add_note("It was raised by the goal.")
            raise
        try:
            value = np.asarray(returned)
        except ValueError:
            raise ValueError("goal must return one array of numbers, but returned parts of unlike shapes") from None
        if value.dtype.kind not in "iuf" or not value.size or is_masked(returned):
            raise TypeError(f"goal must return one or more real numbers, got {returned!r}")
        if not np.isfinite(value).all():
            raise ValueError(f"goal must return finite numbers, but returned {np.array2string(value, precision=6)}")
        shape = self._shape = value.shape if self._shape is None else self._shape
        if value.shape != shape:
            raise ValueError(f"goal must return one shape for every solution, but gave {shape} and then {value.shape}")
        if np.shape(self.atol) not in ((), value.shape):
            raise ValueError(f"atol must be one number or have the goal's shape, {value.shape}")
        return value.astype(float)


class GoalRounds:
    """Decides after each round whether a goal is met, and if not how much tighter the next round is to be."""

    def __init__(self, goals: Goals, meter: Meter, can_refine: bool, given: str) -> None:
        self._goals = goals
        self._meter = meter
        self._can_refine = can_refine
        self._given = given
        self._rounds: list[Round] = []

    def judge(self, record: Record, terms: ErrorTerms) -> float | None:
        """The factor by which to tighten the tolerances; or None, with a warning if the goal is missed."""
        goals, has_evidence = self._goals, self._goals.has_evidence
        accuracy = goals.accuracy or DEFAULT_ACCURACY
        miss, own_miss = (max(each, terms.event / accuracy) for each in goals.judge(record, terms))
        cost = cost_since(self._rounds, self._meter.spent)
        self._rounds.append(Round(miss if has_evidence else math.inf, min(1.0, miss * accuracy), cost))
        logger.info("the goal has %.2g times the error allowed", miss)
        if miss <= 1 and (has_evidence or not self._can_refine):
            return None
        move = next_move(self._rounds, False, self._meter.budget) if miss > 1 else Move.TIGHTEN
        if self._can_refine and move in (Move.PROMOTE, Move.TIGHTEN):
            return float(np.clip(2 * own_miss, *_TIGHTENING))
        self.give_up(record, move)
        return None

    def give_up(self, record: Record, move: Move = Move.SPENT) -> None:
        """Warn that a record's goal is missed, or not confirmed."""
        assert record.goal is not None
        value, error = record.goal.value, record.goal.error
        misses = self._goals.misses(record.goal)
        worst = np.unravel_index(misses.argmax(), misses.shape)
        which = f"entry {', '.join(map(str, worst))}" if worst else "it"
        found = f"{which} is {value[worst]:.9g}, with an estimated error of {error[worst]:.1e}"
        if misses[worst] <= 1:
            found += ", which one check alone does not confirm" if len(self._rounds) == 1 else ", but the event is not"
        reason = Shortfall(move, advice_on(self._given) if move is not Move.SPENT or not self._can_refine else "")
        hint = "" if abs(value[worst]) > error[worst] else ". For a number that may be zero, pass atol="
        warn(f"the goal's accuracy was not reached: {found}; {reason}{hint}.")


def first_accuracy(goals: Goals) -> float:
    """The accuracy of u in the first round. Integrals of u converge about twice as fast as its largest error."""
    return min(float(np.sqrt(goals.accuracy or DEFAULT_ACCURACY)) * _TIGHTENING[0], _LOOSEST)


def shared_error(record: Record, unseen: Mapping[str, float]) -> float:
    """The largest of the errors that no check shows, each over the range of its species, which no offset adds to."""
    shares = []
    for name, track in record.tracks.items():
        values = [piece.last for piece in (track.initial, *track.pieces)]
        spread = max(each.max() for each in values) - min(each.min() for each in values)
        shares.append(unseen[name] / max(spread, PLAINLY * track.size, TINY))
    return float(max(shares))
