"""The length and the degree of the next slab, predicted from the Legendre spectrum of the last.

At degree q, each doubling of a slab's length multiplies its error by 2^(q + 1), and each further degree multiplies it
by the decay of the spectrum. In the layer that follows the start, the solution's time scale grows with its age, and
that decay depends only on a slab's length over its age.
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
_EARLY = 1 / 12  # of the span: later, the long slabs of a layer cost more iterations than they save, under a reaction
_ALIKE = 1.6  # the factor within which a spectrum must decay as a layer's does,
_AT_ONSET = 0.5  # which is by about this on the first slab, since the mesh in space rounds off the singularity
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


def after_success(last: smc.Report, goal: Goal, start: float, end: float) -> Change:
    """The cheapest change whose predicted error is within the aim, on a mesh from `start` to `end`."""
    age = (last.start - start) / (last.end - last.start)  # in lengths of the slab
    in_layer = last.end - start <= _EARLY * (end - start) and _decays_as_a_layer(last, age)
    was_refused = last.retried and not (in_layer and age == 0)  # at a layer's onset that is to be expected
    struggled = was_refused or last.iterations > _LABORIOUS

    def is_accurate(change: Change) -> bool:
        growth = _growth_in_layer(change, age) if in_layer else _growth(change)
        return _error_at_degree(last, change.degree) * growth <= _AIM * goal.error

    doublings = (0,) if struggled or last.split else _DOUBLINGS
    lowest = max(_LOWEST, last.degree - _STRIDE)
    highest = min(last.degree + 2 * _STRIDE, goal.highest)
    changes = [Change(count, degree) for count in doublings for degree in range(lowest, highest + 1, _STRIDE)]
    best = min(filter(is_accurate, changes), key=_cost, default=Change(0, last.degree))
    if last.split and not struggled:
        # Asking for more than the engine could take keeps it free to lengthen its pieces again.
        return Change(best.doublings + 1, best.degree)
    return best


def _error_at_degree(last: smc.Report, degree: int) -> float:
    """The error that the last slab would have had."""
    if degree >= last.degree:
        return last.error * _decay(last) ** (degree - last.degree)
    return max(last.error, _DROPPED * max(last.spectrum[degree + 1 :]))


def _growth(change: Change) -> float:
    """How many times that error the next slab will have."""
    return 2.0 ** (change.doublings * (change.degree + 1))


def _growth_in_layer(change: Change, age: float) -> float:
    """The same in a layer, where the error that is allowed may fall as the square of the time."""
    next_age = (age + 1) / 2.0**change.doublings
    return (_layer_decay(next_age) / _layer_decay(age)) ** (change.degree + 1) * (1 + 1 / next_age) ** 2


def _layer_decay(age: float) -> float:
    """The decay of a spectrum with a singularity so many lengths before its slab, by Bernstein's ellipse."""
    return math.exp(-math.acosh(1 + 2 * age))


def _decays_as_a_layer(last: smc.Report, age: float) -> bool:
    expected = _layer_decay(age)
    return min(expected, _AT_ONSET) / _ALIKE < _decay(last) < expected * _ALIKE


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
