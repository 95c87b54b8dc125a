"""Climbs from some points to the top of a function, by a pattern search with Newton steps.

The search needs only values, so it is not upset by creases between elements, and it follows a boundary that is known
only by a projection or a predicate.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from ..._interfaces.domain import extent, slack, wrapped
from ..._precision import LAST_DIGITS
from ...toolkit import Array
from .parts import Part

_REACH = {1: 16, 2: 4}  # steps from the centre of a stencil to its rim, by dimension, and otherwise 2
_FULL_GRID = 3  # dimensions, beyond which a stencil has only the axes and the diagonals of their planes
_FINE = 1e-6  # of the gap between nodes: so near to a smooth peak, the value is right to the square of this
_MOST_ROUNDS = 100
_FEWEST_KEPT = 4  # starts: each round keeps the best quarter, down to so many
_MISS = 1e-2  # of the square of a step, over the domain's extent: by how much the edge of a part may be missed
_SECTIONS = 4  # into which the search for the edge of a part divides a step, again and again


def highest(f: Callable[[Array], Array], part: Part, starts: Array, values: Array, gaps: Array, step: Array) -> float:
    """The greatest value of f in a part that can be reached from any of s starts.

    Args:
        f: Takes points of the domain (d, n) to values (n,).
        part: Where to search.
        starts: Points of the part, (d, s).
        values: Those of f there, (s,).
        gaps: The distance from each to the nearest other node, (s,).
        step: The spacing of the nodes along each axis, roughly, (d,).
    """
    stencil = _stencil(len(starts))
    centres, best = starts, float(values.max())
    scales = np.full(len(values), 1 / stencil.reach)
    leaps = np.zeros((*centres.shape, 1))
    for _ in range(_MOST_ROUNDS):
        steps = (step[:, None] * scales)[..., None]
        tried = centres[..., None] + np.concatenate([steps * stencil.offsets[:, None], leaps], axis=2)
        x = placed(part, tried, centres[..., None])
        heights, allowed = _each(lambda y: f(wrapped(part.domain, y)), x), _each(part.holds, x)
        leaps = centres[..., None] + steps * stencil.leaps(heights)
        is_blocked = (~allowed & (heights > values[:, None])).any(axis=1)
        spread = np.ptp(heights[:, : stencil.offsets.shape[1]], axis=1)
        # Where the part is a curve or a line, its edges are points, to which the shrinking stencil leads by itself.
        if is_blocked.any() and len(starts) - part.is_side > 1:
            _move_to_edge(f, part, stencil.pairs, tried, x, heights, allowed, values)

        heights[~allowed] = -np.inf
        chosen = np.arange(len(values)), heights.argmax(axis=1)
        gains = heights[chosen] > values + LAST_DIGITS * abs(values)
        moved = np.where(gains, x[:, *chosen], centres)
        is_at_rim = (abs(moved - centres) / steps[..., 0]).max(axis=0) > stencil.reach - 0.5
        centres, values = moved, np.where(gains, heights[chosen], values)
        leaps -= centres[..., None]
        scales = np.where(is_at_rim, np.minimum(2 * scales, 1 / stencil.reach), scales / stencil.reach)
        best = max(best, float(values.max()))

        finest = np.where(is_blocked & part.is_cut, 0, _FINE * gaps)  # the corners of a part that is cut are no nodes
        is_open = scales * step.max() > np.maximum(finest, slack(part.domain) / 16)
        is_open &= values + spread > best + LAST_DIGITS * abs(best)
        kept = np.flatnonzero(is_open)[np.argsort(-values[is_open])[: max(len(values) // 4, _FEWEST_KEPT)]]
        if not len(kept):
            break
        centres, leaps, values, scales, gaps = centres[:, kept], leaps[:, kept], values[kept], scales[kept], gaps[kept]
    return best


def placed(part: Part, x: Array, fallback: Array | float) -> Array:
    """Points (d, ...) brought into the closed domain, or for a side onto its boundary. They are not wrapped.

    Where the projection fails, as it may beyond a sharp corner, the `fallback` takes a point's place.
    """
    domain = part.domain
    points = x.reshape(len(x), -1).copy()
    if domain.is_box:
        walled = [axis for axis in range(len(x)) if axis not in domain.periodic_axes]
        lower, upper = (np.asarray(corner, float)[walled, None] for corner in domain.bounds())
        within = points[walled].clip(lower, upper)
        if part.is_side:
            end, axis = np.divmod(np.concatenate([within - lower, upper - within]).argmin(axis=0), len(walled))
            within[axis, np.arange(len(axis))] = np.where(end, upper[axis, 0], lower[axis, 0])
        points[walled] = within
    elif (astray := part.is_side | (domain.distance(points) < 0)).any():
        points[:, astray] = domain.project(points[:, astray])
        astray[astray] = ~(abs(domain.distance(points[:, astray])) <= slack(domain))
        return np.where(astray.reshape(x.shape[1:]), fallback, points.reshape(x.shape))
    return points.reshape(x.shape)


def _each(f: Callable[[Array], Array], x: Array) -> Array:
    """A function of points (d, n), at points (d, ...)."""
    return f(x.reshape(len(x), -1)).reshape(x.shape[1:])


def _move_to_edge(
    f: Callable[[Array], Array],
    part: Part,
    pairs: Array,
    tried: Array,
    x: Array,
    heights: Array,
    allowed: Array,
    values: Array,
) -> None:
    """Move each point that is high but outside the part to the part's edge, on the way to a neighbour within."""
    inner, outer = pairs
    start, pair = np.nonzero(allowed[:, inner] & ~allowed[:, outer] & (heights[:, outer] > values[:, None]))
    if not len(pair):
        return
    within, beyond = tried[:, start, inner[pair]], tried[:, start, outer[pair]]
    outside = x[:, start, outer[pair]]
    fractions = np.linspace(0, 1, _SECTIONS + 1)
    count = np.arange(len(pair))
    # Along the edge, heights differ as the square of the step, and a miss across it must matter less than that.
    tolerance = np.maximum(_MISS * abs(beyond - within).max(axis=0) ** 2 / extent(part.domain), slack(part.domain))
    while (abs(beyond - within) > tolerance).any():
        line = within[..., None] + (beyond - within)[..., None] * fractions
        inside = _each(part.holds, placed(part, line, outside[..., None]))
        inside[:, 0], inside[:, -1] = True, False
        first_out = inside.argmin(axis=1)
        within, beyond = line[:, count, first_out - 1], line[:, count, first_out]
    edge = placed(part, within, x[:, start, inner[pair]])
    found = f(wrapped(part.domain, edge))
    order = np.argsort(found)  # of several that replace one point, the last stays
    replaced = start[order], outer[pair][order]
    x[:, *replaced], heights[replaced], allowed[replaced] = edge[:, order], found[order], True


class _Stencil:
    """Points of a grid round a centre.

    Attributes:
        reach: How many steps lead to its rim.
        offsets: The points, in steps, (d, m), from the centre outwards.
        pairs: The numbers of each two that are one step apart, in both orders, (2, E).
    """

    def __init__(self, dim: int) -> None:
        self.reach = _REACH.get(dim, 2)
        ticks, unit = range(-self.reach, self.reach + 1), np.eye(dim, dtype=int)
        if dim <= _FULL_GRID:
            points = set(itertools.product(ticks, repeat=dim))
        else:
            points = {tuple(tick * axis) for tick in ticks for axis in unit}
            points |= {tuple(sign * (a + b)) for a in unit for b in unit for sign in (1, -1)}
        number = {point: k for k, point in enumerate(sorted(points, key=lambda point: (np.dot(point, point), point)))}
        self.offsets = np.array(list(number)).T
        steps = [(k, tuple(point + way)) for point, k in number.items() for way in (*unit, *-unit)]
        self.pairs = np.array([(k, number[other]) for k, other in steps if other in number]).T
        self._lines = np.array([[number[tuple(tick * axis)] for tick in sorted(ticks, key=abs)] for axis in unit])
        self._sides = np.array([[number[tuple(sign * axis)] for axis in unit] for sign in (1, -1)])
        self._diagonals = np.array([[[number[tuple(sign * (a + b))] for a in unit] for b in unit] for sign in (1, -1)])

    def leaps(self, heights: Array) -> Array:
        """Offsets, (d, s, 3), that promise more: Newton's step, a quarter of it, and the best of every axis at once."""
        rises = heights - heights[:, :1]
        ahead, behind = rises[:, self._sides[0]], rises[:, self._sides[1]]
        bends = ahead + behind
        hessian = (rises[:, self._diagonals].sum(axis=1) - bends[:, None] - bends[..., None]) / 2
        curvatures, directions = np.linalg.eigh(hessian)
        slopes = np.einsum("sij,si->sj", directions, (ahead - behind) / 2)
        lengths = np.divide(-slopes, curvatures, out=np.zeros_like(slopes), where=curvatures < -_FINE * abs(slopes))
        newton = np.einsum("sij,sj->is", directions, lengths)
        ticks = self.offsets[0, self._lines[0]]
        return np.stack([newton, newton / 4, ticks[rises[:, self._lines].argmax(axis=2)].T], axis=2)


_stencil = functools.cache(_Stencil)
