"""The length and the degree of the next slab, predicted from the Legendre spectrum of the last.

At degree q, each doubling of a slab's length multiplies its error by 2^(q + 1), and each further degree multiplies it
by the decay of the spectrum.
"""

import math
from typing import NamedTuple

import smcframe as smc

_SAFETY = 0.5  # the share of the accuracy that one slab may use
_AIM = 0.5  # of that share: what a change aims at, so that the next slab is seldom refused
_LOWEST = 4  # degree: a shorter spectrum shows no trend
_DEGREES_A_DIGIT = 1.5  # of the accuracy: the highest degree rises with the digits that are asked for
_STRIDE = 2  # degrees are even, so that slabs are of few kinds and share their walks
_SINGULAR = 0.45  # a spectrum that decays more slowly shows a singularity
_MOST_HALVINGS = 3  # at once towards a singularity, where the error says little about the length that will do
_DOUBLINGS = (-1, 0, 1, 2)  # to choose from after a success: the prediction is trusted no further
_LABORIOUS = 40  # corrections: a slab that took more is not lengthened, since a longer one would take more still
_DROPPED = 10  # the error of a lower degree, over the largest coefficient that it drops: a cautious bound
_OVERHEAD = 8  # the cost of a slab that does not grow with its degree, counted in degrees
_USUAL_DECAY = 0.3  # for a spectrum that is too short or too small to show one: that of a smooth solution
_FASTEST_DECAY = 0.02  # a faster one is not trusted to go on


class Goal(NamedTuple):
    """What an accuracy asks of every slab.

    Attributes:
        error: The most that a slab may have.
        highest: The highest degree.
        usual: The degree to start from, and to approach a singularity with.
    """

    error: float
    highest: int
    usual: int

    @classmethod
    def of(cls, accuracy: float) -> "Goal":
        digits = -math.log10(accuracy)
        highest = max(_LOWEST, _STRIDE * round(_DEGREES_A_DIGIT * digits / _STRIDE))
        return cls(_SAFETY * accuracy, highest, usual=max(_LOWEST, highest - _STRIDE))


class Change(NamedTuple):
    """How many times to double the last slab's length, or if negative to halve it, and the degree to take."""

    doublings: int
    degree: int


def after_refusal(last: smc.Report, goal: Goal) -> Change:
    """A higher degree where that helps, and as many halvings as it then takes."""
    decay = _decay(last)
    excess = math.log2(last.error / goal.error)
    if decay > _SINGULAR or last.retried:  # shorter slabs help, and degree does not
        return Change(-min(_MOST_HALVINGS, math.ceil(excess)), max(last.degree, goal.usual))
    degree = min(last.degree + _STRIDE, goal.highest)
    excess += (degree - last.degree) * math.log2(decay)
    halvings = math.ceil((excess - math.log2(_AIM)) / (degree + 1))
    fewest = 1 if degree == last.degree else 0  # something must change
    return Change(-max(fewest, halvings), degree)


def after_success(last: smc.Report, goal: Goal) -> Change:
    """The cheapest change whose predicted error is within the aim."""
    struggled = last.retried or last.iterations > _LABORIOUS
    doublings = (0,) if struggled or last.split else _DOUBLINGS
    lowest = max(_LOWEST, last.degree - _STRIDE)
    highest = min(last.degree + 2 * _STRIDE, goal.highest)
    changes = [Change(count, degree) for count in doublings for degree in range(lowest, highest + 1, _STRIDE)]
    accurate = [change for change in changes if _predicted_error(last, change) <= _AIM * goal.error]
    best = min(accurate, key=_cost, default=Change(0, last.degree))
    if last.split and not struggled:
        # Asking for more than the engine could take keeps it free to lengthen its pieces again.
        return Change(best.doublings + 1, best.degree)
    return best


def _predicted_error(last: smc.Report, change: Change) -> float:
    if change.degree >= last.degree:
        at_this_length = last.error * _decay(last) ** (change.degree - last.degree)
    else:
        at_this_length = max(last.error, _DROPPED * max(last.spectrum[change.degree + 1 :]))
    return at_this_length * 2.0 ** (change.doublings * (change.degree + 1))


def _cost(change: Change) -> float:
    """The work to cover the last slab's length."""
    return (change.degree + _OVERHEAD) / 2.0**change.doublings


def _decay(report: smc.Report) -> float:
    """The factor by which the Legendre coefficients fall from one degree to the next, over the upper half.

    They are read in pairs, since an even or an odd function lacks every second one.
    """
    middle = max(1, report.degree // 2)
    span = report.degree - 1 - middle
    earlier = max(report.spectrum[middle : middle + 2], default=0.0)
    recent = max(report.spectrum[-2:], default=0.0)
    if not earlier or span <= 0:
        return _USUAL_DECAY
    return min(1.0, max(_FASTEST_DECAY, (recent / earlier) ** (1 / span)))
