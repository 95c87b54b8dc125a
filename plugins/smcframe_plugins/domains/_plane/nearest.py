"""The nearest point of a set of curves, and the side of it that a point is on. It is exact to rounding."""

from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array, kernel

from ..._box_tree import BoxTree
from .curves import Curves

_LOOKS = 4  # gaps between the points of a curve from the nearest of which Newton's method starts
_MOST_CURVATURE = 24  # times the sag over the square of the chord: an arc has 8
_LAST_STEP = 1e-8  # after so small a step, the error is its square
_MOST_STEPS = 60  # enough for bisection alone to reach rounding


class Feet(NamedTuple):
    """The nearest points of curves to n points.

    Attributes:
        curves: The number of the curve.
        shares: How far along it the foot is, from 0 to 1.
        offsets: The distance, which is positive on the curve's left.
    """

    curves: Array
    shares: Array
    offsets: Array


class Nearest:
    """Finds feet on curves that meet only at their ends. With a domain on their left, offsets are its distance."""

    def __init__(self, curves: Curves) -> None:
        self.curves = curves
        self._tree = BoxTree.of(*curves.boxes())
        self._arrays = _arrays(curves)
        numbers = np.arange(len(curves))
        leaving = np.stack([curves.tangents(numbers, 0.0), -curves.tangents(numbers, 1.0)], axis=1).ravel()
        self._directions = leaving / abs(leaving)
        # End e of curve c is tip 2 c + e. Each is linked to the next at its vertex, in a ring.
        vertices = curves.ends.ravel()
        order = np.argsort(vertices, kind="stable")
        firsts = np.searchsorted(vertices[order], vertices[order])
        self._next_tip = np.empty(len(order), np.int64)
        self._next_tip[order] = np.where(np.roll(firsts, -1) == firsts, np.roll(order, -1), order[firsts])

    def __call__(self, z: Array, sides_only: bool = False) -> Feet:
        """The feet of points (n,), which are complex.

        With `sides_only`, a point may get the foot of an earlier one if no curve passes between them.
        """
        feet = Feet(np.zeros(len(z), np.int64), np.zeros(len(z)), np.full(len(z), np.nan))
        _search(*self._tree, *self._arrays, self._directions, self._next_tip, sides_only, np.array(z, complex), *feet)
        return feet


def feet_on(curves: Curves, numbers: Array, z: Array) -> Feet:
    """The foot of each point, (n,), on the curve with its number."""
    feet = Feet(np.array(numbers, np.int64), np.empty(len(z)), np.empty(len(z)))
    _each(*_arrays(curves), np.array(z, complex), *feet)
    return feet


def _arrays(curves: Curves) -> tuple[Array, Array, Array]:
    tips = np.array(curves.points[curves.ends], complex, order="C")
    return tips, np.array(curves.bulges, complex, order="C"), curves.sags


@kernel
def _each(tips: Array, bulges: Array, sags: Array, z: Array, curves: Array, shares: Array, offsets: Array) -> None:
    for i in range(len(z)):
        shares[i], offsets[i] = _foot(tips, bulges, sags, curves[i], z[i], np.inf)


@kernel
def _search(
    boxes: Array, items: Array, tips: Array, bulges: Array, sags: Array, directions: Array, next_tip: Array,
    sides_only: bool, z: Array, curves: Array, shares: Array, offsets: Array,
) -> None:  # fmt: skip
    stack = np.empty(64, np.int64)
    last = searched = 0
    for i in range(len(z)):
        if not np.isfinite(z[i].real + z[i].imag):
            continue
        if sides_only and _square(z[i] - z[searched]) < 0.9 * offsets[searched] ** 2:
            curves[i], shares[i], offsets[i] = curves[searched], shares[searched], offsets[searched]
            continue
        searched = i
        share, offset = _foot(tips, bulges, sags, last, z[i], np.inf)  # the last point's curve prunes most of the tree
        stack[0] = 1
        height = 1
        while height:
            height -= 1
            node = stack[height]
            if _squared_gap(boxes, node, z[i]) >= offset * offset:
                continue
            if node < len(items):
                nearer = _squared_gap(boxes, 2 * node + 1, z[i]) < _squared_gap(boxes, 2 * node, z[i])
                stack[height] = 2 * node + 1 - nearer
                stack[height + 1] = 2 * node + nearer
                height += 2
            elif items[node - len(items)] != last:
                curve = items[node - len(items)]
                along, off = _foot(tips, bulges, sags, curve, z[i], abs(offset))
                if abs(off) < abs(offset):
                    last, share, offset = curve, along, off
        if share == 0 or share == 1:  # at a vertex, the curve that points most nearly at z knows its side
            first = tip = best = 2 * last + int(share)
            seen = z[i] - tips[last, int(share)]
            while next_tip[tip] != first:
                tip = next_tip[tip]
                if (seen * directions[tip].conjugate()).real > (seen * directions[best].conjugate()).real:
                    best = tip
            last, share = best // 2, float(best % 2)
            offset = np.copysign(offset, (seen * directions[best].conjugate()).imag * (1 - 2 * share))
        curves[i], shares[i], offsets[i] = last, share, offset


@kernel
def _squared_gap(boxes: Array, node: int, z: complex) -> float:
    across = max(boxes[node, 0, 0] - z.real, z.real - boxes[node, 1, 0], 0.0)
    up = max(boxes[node, 0, 1] - z.imag, z.imag - boxes[node, 1, 1], 0.0)
    return across * across + up * up


@kernel
def _foot(tips: Array, bulges: Array, sags: Array, curve: int, z: complex, within: float) -> tuple[float, float]:
    """The share and the offset. The offset may be infinite if it is not `within` a distance."""
    w = z - tips[curve, 0]
    tangent = chord = tips[curve, 1] - tips[curve, 0]
    s = min(max((w * chord.conjugate()).real / _square(chord), 0.0), 1.0)
    gap = w - s * chord
    if sags[curve] > 0:
        if _square(gap) > (within + sags[curve]) ** 2:
            return s, np.inf
        low, high = 0.0, 1.0
        if _square(gap) * (_MOST_CURVATURE * sags[curve]) ** 2 > _square(chord) ** 2:  # there may be several minima
            least = np.inf
            for look in range(_LOOKS + 1):
                square = _square(w - _jet(chord, bulges, curve, look / _LOOKS)[0])
                if square < least:
                    least, s = square, look / _LOOKS
            low, high = max(s - 1 / _LOOKS, 0.0), min(s + 1 / _LOOKS, 1.0)
        for _ in range(_MOST_STEPS):  # Newton's method, kept within a bracket
            point, tangent, bend = _jet(chord, bulges, curve, s)
            gap = w - point
            pull = (gap * tangent.conjugate()).real
            low, high = (s, high) if pull > 0 else (low, s)
            following = s + pull / (_square(tangent) - (gap * bend.conjugate()).real)
            step = abs(following - s)
            if not low <= following <= high:
                following = (low + high) / 2
                step = 1e7 * abs(following - s)  # bisection gains only a factor of two
            s = following
            if step < _LAST_STEP:
                break
    if s == 0:
        gap = w
    if s == 1:
        gap = z - tips[curve, 1]
    normal = (gap * tangent.conjugate()).imag
    return s, normal / np.sqrt(_square(tangent)) if 0 < s < 1 else np.copysign(np.sqrt(_square(gap)), normal)


@kernel
def _jet(chord: complex, bulges: Array, curve: int, s: float) -> tuple[complex, complex, complex]:
    """A point of a curve, measured from its start, and two derivatives."""
    t = 2 * s - 1
    value = slope = half_bend = 0j
    for term in range(bulges.shape[1] - 1, -1, -1):
        half_bend = half_bend * t + slope
        slope = slope * t + value
        value = value * t + bulges[curve, term]
    weight = s * (1 - s)
    return (
        s * chord + weight * value,
        chord - t * value + 2 * weight * slope,
        8 * weight * half_bend - 4 * t * slope - 2 * value,
    )


@kernel
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
