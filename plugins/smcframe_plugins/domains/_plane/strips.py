"""Thin gaps between curves. Vertices are made to face each other across them, so that quadrilaterals can fill them."""

from collections.abc import Iterator

import numpy as np

from smcframe.toolkit import Array

from .arrangement import OUTSIDE
from .crossings import vertices_near
from .curves import Curves, cross, place
from .triangulation import Edge, Triangulation

THIN = 5  # times as long as it is wide: such a gap takes one quadrilateral, and not a row of triangles
_SKEW = 0.7  # of the width of a gap: vertices that are out of line by less face each other already
_MOST_ROUNDS = 100  # each cuts a curve once, near its middle if it can


def matched(curves: Curves, materials: Array) -> Curves:
    """The curves, cut opposite every vertex across a thin gap, and until their chords are arranged as they are."""
    for _ in range(_MOST_ROUNDS):
        numbers, shares = map(np.concatenate, zip(_opposite(curves, materials), _doubled(curves), strict=True))
        if not len(numbers):
            return curves
        order = np.lexsort((abs(shares - 0.5), numbers))
        chosen = order[np.unique(numbers[order], return_index=True)[1]]
        crowded = curves.at(numbers[0], shares[0])
        curves = curves.split(numbers[chosen], shares[chosen])
    raise ValueError(f"the curves of the shape are too close to be meshed near {place(crowded)}")


def _opposite(curves: Curves, materials: Array) -> tuple[Array, Array]:
    """The feet of the vertices that lie across a thin gap from a curve, or between it and its chord."""
    lengths = abs(curves.chords)
    longest = np.zeros(len(curves.points))
    np.maximum.at(longest, curves.ends, lengths[:, None])
    near, feet = vertices_near(curves, np.unique(curves.ends), np.maximum(lengths / THIN, 2 * curves.sags))
    numbers, gaps = feet.curves, abs(feet.offsets)
    is_inside = materials[curves.origins[numbers], (feet.offsets < 0).astype(int)] != OUTSIDE
    is_thin = is_inside & (THIN * gaps < np.minimum(lengths[numbers], longest[near]))
    direction = curves.chords[numbers] / lengths[numbers]
    height = cross(direction, curves.points[near] - curves.starts[numbers])
    is_in_lens = np.sign(feet.offsets) * height < gaps / 4  # or nearly, since it would make a sliver
    is_clear = (0.5 - abs(feet.shares - 0.5)) * lengths[numbers] > _SKEW * gaps
    chosen = is_clear & (is_thin | is_in_lens)
    return numbers[chosen], feet.shares[chosen]


def _doubled(curves: Curves) -> tuple[Array, Array]:
    """The middles of curves that have the same chord as another."""
    _, chord, counts = np.unique(np.sort(curves.ends) @ [len(curves.points), 1], False, True, True)
    numbers = np.flatnonzero((counts[chord] > 1) & (curves.sags > 0))
    return numbers, np.full(len(numbers), 0.5)


def strips(mesh: Triangulation, segments: list[Edge]) -> Iterator[tuple[Edge, Edge]]:
    """Pairs of segments that face each other across a thin gap, which is on the left of both.

    A quadrilateral is two triangles, and the tip of a wedge is one. The caller may remove them as they come.
    """
    z = mesh.points
    for a, b in segments:
        if (a, b) not in mesh.apex:
            continue
        apex = mesh.apex[a, b]
        facing = [(b, apex), (apex, a)]
        if (apex, b) in mesh.apex and (apex, b) not in mesh.segments:
            facing.append((mesh.apex[apex, b], apex))
        if (a, apex) in mesh.apex and (a, apex) not in mesh.segments:
            facing.append((apex, mesh.apex[a, apex]))
        for c, d in facing:
            rungs = [(z[c] - z[b]) / (z[b] - z[a]), (z[d] - z[a]) / (z[b] - z[a])]
            if (c, d) in mesh.segments and all(abs(rung.real) <= rung.imag < 1 / THIN for rung in rungs):
                yield (a, b), (c, d)
                break
