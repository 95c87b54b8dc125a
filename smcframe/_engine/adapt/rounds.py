"""What to do after a round of refinement that fell short. Every function here is pure."""

import enum
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

_MOST_ROUNDS = 12
_CHEAP = 0.05  # of the budget: a round that costs less is worth its gain, even if the accuracy is out of reach
_NEAR = 50  # times the accuracy: from a smaller error, the check itself is likely to be good enough
_OVERSHOOT = 4  # times tighter than the miss alone asks for, so that one more march is enough
_MOST_TIGHTENING = 1e4  # a larger miss says nothing of how the error depends on the tolerances
_ASYMPTOTIC = 1e-2  # the relative error below which rates of convergence mean something
_CLEARLY = 1.3  # the least ratio between two estimates, or two gains, that is more than chance
_SPECTRAL = 4  # the least gain of a round that may mean spectral convergence, if the gains are rising


class _Patience(NamedTuple):
    """How many rounds may pass without halving the error."""

    usual: int
    if_near: int  # the accuracy: one more small gain would do
    if_large: int  # the feature that causes the error may yet be found


_ADAPTING = _Patience(1, 2, 2)
_REFINED_WHOLE = _Patience(2, 3, 5)  # each of its rounds is a smaller step


class Round(NamedTuple):
    """How a run compared with its check.

    Attributes:
        miss: The estimated error over the error that is allowed.
        error: The estimated error, relative to the solution's size.
        cost: The work of the run and its check, or of the check alone if the run was the last one's check.
        promoted: Whether it was.
        event: The error in the time of an event, relative to the time until it.
    """

    miss: float
    error: float
    cost: float
    promoted: bool = False
    event: float = 0.0


class Move(enum.Enum):
    """The next step, or the reason for taking none."""

    PROMOTE = enum.auto()  # take the check as the solution, and check that
    TIGHTEN = enum.auto()  # solve again with tighter tolerances
    STUCK = enum.auto()  # refining no longer helps
    SLOW = enum.auto()  # convergence is too slow to get there
    SPENT = enum.auto()  # the budget is spent


def next_move(rounds: Sequence[Round], adapts: bool, budget: float) -> Move:
    """What follows the last of some rounds, for a basis that adapts between slabs or one that is refined as a whole."""
    last, spent = rounds[-1], sum(each.cost for each in rounds)  # the next round costs about twice the last
    marches = [each for each in rounds if not each.promoted]
    if _stuck(marches, _ADAPTING) if adapts else _stuck(rounds, _REFINED_WHOLE):
        return Move.STUCK
    if len(rounds) >= _MOST_ROUNDS or spent + 2 * last.cost > budget:
        return Move.SPENT
    if 2 * last.cost > _CHEAP * budget and cost_to_finish(rounds) > budget - spent:
        return Move.SLOW
    return Move.TIGHTEN if adapts and (last.miss > _NEAR or last.promoted) else Move.PROMOTE


def cost_since(rounds: Sequence[Round], spent: float) -> float:
    """The part of the work `spent` in all that came after these rounds."""
    return spent - sum(each.cost for each in rounds)


def cost_to_finish(rounds: Sequence[Round]) -> float:
    """The work that the rate of convergence so far predicts, if that rate is algebraic; or else 0."""
    recent = rounds[-3:]
    if len(recent) < 2 or not recent[-1].error < 2 * _ASYMPTOTIC:
        return 0.0
    gains = [earlier.miss / later.miss for earlier, later in itertools.pairwise(recent)]
    if gains[-1] > _SPECTRAL and (len(gains) == 1 or gains[1] > _CLEARLY * gains[0]):
        return 0.0
    gain = math.prod(gains) ** (1 / len(gains))
    if gain <= 1:
        return math.inf
    growth = max(rounds[-1].cost / rounds[-2].cost, _CLEARLY)
    return rounds[-1].cost * growth ** min(math.ceil(math.log(rounds[-1].miss, gain)), 100)


def tightening(rounds: Sequence[Round]) -> float:
    """The factor by which to divide the last march's tolerances. Errors fall in proportion to them, at best."""
    miss = next(each.miss for each in reversed(rounds) if not each.promoted)
    return min(_OVERSHOOT * miss, _MOST_TIGHTENING)


def earlier_was_better(rounds: Sequence[Round]) -> bool:
    """Whether the last round but one is to be returned. If the last is far off, the other may have seen nothing."""
    earlier, last = rounds[-2:]
    return _CLEARLY * earlier.miss < last.miss and last.error < min(_ASYMPTOTIC, _NEAR * earlier.error)


def _stuck(rounds: Sequence[Round], patience: _Patience) -> bool:
    """Whether so many rounds have not halved the error."""
    last = rounds[-1]
    count = patience.if_large if last.error > _ASYMPTOTIC else patience.if_near if last.miss < 2 else patience.usual
    return len(rounds) > count and not last.miss < rounds[-1 - count].miss / 2
