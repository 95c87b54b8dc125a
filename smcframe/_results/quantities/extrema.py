"""The greatest value of a species in the domain, a region or a side: found among the nodes, and then between them."""

import numpy as np

from ..._interfaces.domain import has_boundary, scatter, wrapped
from ..._interfaces.space import all_nodes
from ..._record.piece import Layout
from ..._record.record import Track
from ...toolkit import Array
from .ascent import highest, placed
from .parts import Over, part_of, unseen

_MOST_STARTS = 256  # peaks among the nodes that are climbed
_MOST_TIES = 8  # of those that are equally high, as on a side that is held at one value: the flattest
_SCATTERED = 2048  # points that join the nodes, where those may miss a part or its boundary


def maxima(track: Track, times: Array, over: Over, sign: float = 1.0) -> Array:
    """The greatest value of `sign` times a species, at each time."""
    found = []
    for time in times:
        piece = track.piece_at(time)
        found.append(piece.layout.derived(_Landscape, over).top(sign * piece.at(np.array([time]))))
    return np.array(found)


class _Landscape:
    """The points from which a search of a part may start, and which of them are neighbours."""

    def __init__(self, layout: Layout, over: Over) -> None:
        self._part = part = part_of(layout, over)
        self._space = space = layout.space
        domain, weak = space.domain, space.weak_form()
        self._x = space.nodes.copy() if space.exterior else all_nodes(space)
        self._count = self._x.shape[1]
        lower, upper = domain.bounds()
        self._step = np.subtract(upper, lower) / max(self._count ** (1 / domain.dim), 2)
        numbers, points = part.nodes()
        self._x[:, numbers] = points
        self._is_member = np.isin(np.arange(self._count), numbers)
        if weak is None or part.is_cut:
            self._add_scattered()
            self._edges = _nearest_pairs(self._x / self._step[:, None])
        else:
            ends = weak.site_nodes[weak.graph().edges]
            self._edges = np.hstack([ends, ends[::-1]])
        if not self._is_member.any():
            raise unseen(part)
        self._gaps = np.full(self._x.shape[1], self._step.max())
        np.minimum.at(self._gaps, self._edges[0], np.linalg.norm(np.subtract(*self._x.T[self._edges]), axis=1))

    def top(self, values: Array) -> float:
        """The greatest value in the part of the function with these values at the nodes, (1, n + m)."""

        def f(x: Array) -> Array:
            return self._space.evaluate(values, x)[0]

        heights = values[0, : self._count]
        if self._x.shape[1] > self._count:
            heights = np.append(heights, f(self._x[:, self._count :]))
        within = np.where(self._is_member, heights, -np.inf)
        # Between the nodes a peak rises by less than the values vary over two rings of neighbours.
        variation = self._spread(self._spread(heights)) + self._spread(self._spread(-heights))
        is_peak = self._is_member & (within >= self._spread(within)) & (heights + variation >= within.max())
        peaks = np.flatnonzero(is_peak)
        peaks = peaks[np.lexsort([variation[peaks], -heights[peaks]])]
        rank_among_ties = np.arange(len(peaks)) - np.searchsorted(-heights[peaks], -heights[peaks])
        starts = peaks[rank_among_ties < _MOST_TIES][:_MOST_STARTS]
        return highest(f, self._part, self._x[:, starts], heights[starts], self._gaps[starts], self._step)

    def _spread(self, heights: Array) -> Array:
        """The greatest of each point's own height and its neighbours'."""
        greatest = heights.copy()
        np.maximum.at(greatest, self._edges[0], heights[self._edges[1]])
        return greatest

    def _add_scattered(self) -> None:
        part, domain = self._part, self._part.domain
        x = scatter(domain, _SCATTERED)
        if has_boundary(domain):
            x = np.hstack([x, domain.project(x[:, : _SCATTERED // 4])])
        x = placed(part, x, np.nan)
        x = np.unique(wrapped(domain, x[:, ~np.isnan(x[0])]), axis=1)
        self._x = np.hstack([self._x, x])
        self._is_member = np.append(self._is_member, part.holds(x))


def _nearest_pairs(x: Array) -> Array:
    """Each point with each of its nearest neighbours, (2, E), enough of them to lie on all sides of it."""
    from scipy.spatial import KDTree

    count = min(4 * len(x), x.shape[1] - 1)
    neighbours = KDTree(x.T).query(x.T, count + 1)[1]
    return np.array([np.arange(x.shape[1]).repeat(count), neighbours[:, 1:].ravel()])
