"""Whether a reaction may have amplified rounding into the solution, as it does ahead of a front."""

import numpy as np

from ..march.course import Course
from ..slab.reactions import slopes_at

_GROWTH = 20  # the logarithm of an amplification that lifts rounding to where it could be seen
_QUIET = 1e-9  # of the solution's size: a node that changes less over a slab may be moved by errors alone
_SEEN = 1e-3  # of that size: a change that would show
_SHARE = 1e-2  # of such a change: if amplified errors could make this much of it, they may have made it all


def may_have_grown_from_rounding(course: Course) -> bool:
    """Whether some node was at rest, and then moved no sooner than its reaction would amplify the errors there."""
    if course.tally.growth < _GROWTH or len(course.whole) < len(course.legs):
        return False
    model = course.latest_model
    return any(_grows_from_rest(course, number) for number in range(len(model.components)))


def _grows_from_rest(course: Course, number: int) -> bool:
    model = course.latest_model
    component = model.components[number]
    size, amplified = course.record.tracks[component.name].size, np.zeros(component.count)
    for pieces, _ in course.whole.values():
        piece = pieces[component.name]
        change = abs(piece.last - piece.first)[: component.count]
        moving = change >= _QUIET * size
        if amplified[moving].any():
            middle = np.array([piece.start + piece.length / 2])
            slopes = slopes_at(model, [each.at(middle) for each in pieces.values()], middle)
            slope = slopes.reaction.get((number, number), np.zeros((1, 1)))[0]
            amplified = np.minimum(amplified * np.exp(np.minimum(slope * piece.length, _GROWTH)), change)
            if ((change > _SEEN * size) & (amplified > _SHARE * change)).any():
                return True
        amplified = np.where(moving, amplified, change)
    return False
