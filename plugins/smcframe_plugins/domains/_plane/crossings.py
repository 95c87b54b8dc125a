"""Where curves cross or touch."""

from collections.abc import Callable, Iterator

import numpy as np

from smcframe.toolkit import Array

from ..._box_tree import BoxTree
from .curves import Curves, cross, rows
from .nearest import Feet, feet_on

_LOOKS = np.linspace(0, 1, 17)  # shares of a curve, between two of which it comes nearest another at most once
_HALVINGS = 50  # of the gap between two looks, which reach rounding


def crossings(curves: Curves, tolerance: float) -> Iterator[tuple[Array, Array, Array]]:
    """The numbers of two curves and a point that they share, away from the ends of both, some at a time."""
    boxes = curves.boxes(tolerance)
    for first, second in BoxTree.of(*boxes).overlaps(*boxes):
        first, second = first[first < second], second[first < second]
        is_straight = (curves.sags[first] == 0) & (curves.sags[second] == 0)
        for chosen, meet in ((is_straight, _of_lines), (~is_straight, _of_curves)):
            if chosen.any():
                pairs, points = meet(curves, first[chosen], second[chosen], tolerance)
                one, other = first[chosen][pairs], second[chosen][pairs]
                tips = curves.points[np.hstack([curves.ends[one], curves.ends[other]])]
                is_clear = abs(tips - points[:, None]).min(axis=1) > tolerance
                yield one[is_clear], other[is_clear], points[is_clear]


def vertices_near(curves: Curves, vertices: Array, reach: Array) -> tuple[Array, Feet]:
    """Each pair of a vertex and a curve that does not end there, but passes within its own reach, (n,), of it."""
    points = rows(curves.points[vertices])
    found = []
    for numbers, near in BoxTree.of(points, points).overlaps(*curves.boxes(reach)):
        near = vertices[near]
        feet = feet_on(curves, numbers, curves.points[near])
        is_near = (abs(feet.offsets) <= reach[numbers]) & (curves.ends[numbers] != near[:, None]).all(axis=1)
        found.append([each[is_near] for each in (near, *feet)])
    near, *columns = map(np.concatenate, zip(*found, strict=True))
    return near, Feet(*columns)


def bisected(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a test changes its answer, between each low and high."""
    if len(low):
        at_low = holds(low)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_same = holds(middle) == at_low
            low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    return (low + high) / 2


def _of_lines(curves: Curves, first: Array, second: Array, tolerance: float) -> tuple[Array, Array]:
    """The pairs in which the ends of each line lie clearly on both sides of the other, and where those cross."""

    def heights(lines: Array, others: Array) -> Array:
        direction = curves.chords[others] / abs(curves.chords[others])
        return cross(direction, curves.points[curves.ends[lines].T] - curves.starts[others])

    ours, theirs = heights(first, second), heights(second, first)
    lowest = np.maximum(ours.min(axis=0), theirs.min(axis=0))
    highest = np.minimum(ours.max(axis=0), theirs.max(axis=0))
    pairs = np.flatnonzero((lowest < -tolerance) & (highest > tolerance))
    return pairs, curves.at(first[pairs], ours[0, pairs] / (ours[0, pairs] - ours[1, pairs]))


def _of_curves(curves: Curves, first: Array, second: Array, tolerance: float) -> tuple[Array, Array]:
    """Follows the height of the first above the second, whose extrema are touches and part its zeros."""

    def feet(pairs: Array, s: Array) -> Feet:
        return feet_on(curves, second[pairs], curves.at(first[pairs], s))

    def rises(pairs: Array, s: Array) -> Array:
        return cross(curves.tangents(second[pairs], feet(pairs, s).shares), curves.tangents(first[pairs], s)) > 0

    pairs, s = np.arange(len(first)).repeat(len(_LOOKS)), np.tile(_LOOKS, len(first))
    looked = feet(pairs, s)
    gaps = abs(looked.offsets)
    is_beside = (looked.shares > 0) & (looked.shares < 1)
    is_near = np.minimum(gaps[:-1], gaps[1:]) < curves.sags[first[pairs[1:]]] + curves.sags[second[pairs[1:]]]
    is_apart = np.maximum(gaps[:-1], gaps[1:]) > tolerance
    is_open = (np.diff(pairs) == 0) & is_near & is_apart & (is_beside[:-1] | is_beside[1:])
    turning = np.flatnonzero(is_open & np.diff(rises(pairs, s)))
    extrema = bisected(lambda at: rises(pairs[turning], at), s[turning], s[turning + 1])
    is_extremum = np.insert(np.zeros(len(s), bool), turning + 1, True)
    pairs, s = np.insert(pairs, turning + 1, pairs[turning]), np.insert(s, turning + 1, extrema)

    heights = feet(pairs, s).offsets
    is_on = abs(heights) <= tolerance
    clear = np.flatnonzero(~is_on)
    before, after = clear[:-1], clear[1:]
    passes = (pairs[before] == pairs[after]) & (heights[before] * heights[after] < 0)
    before, after = before[passes], after[passes]
    zeros = bisected(lambda at: feet(pairs[before], at).offsets > 0, s[before], s[after])
    is_touch = is_on & is_extremum
    pairs, s = np.append(pairs[before], pairs[is_touch]), np.append(zeros, s[is_touch])
    is_met = abs(feet(pairs, s).offsets) <= tolerance  # a height also changes sign beyond the end of a curve
    return pairs[is_met], curves.at(first[pairs[is_met]], s[is_met])
