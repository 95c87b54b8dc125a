"""Rivara's longest-edge bisection, of triangles, tetrahedra and quadrilaterals.

A refined mesh is a sequence of splits of edges. Each cuts every cell that has its edge, so the mesh always conforms.
A thin quadrilateral is cut across, at two opposite edges. Any other gives way to four triangles, at a diagonal.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .roots import Roots

# In a quadrilateral, edge e < 4 runs from corner e to the next, and the other two pairs are its diagonals.
PAIRS = np.array([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)])
_DIAGONAL = 4
_THIN = 1.7  # times as long as it is wide: the halves of such a quadrilateral are squarer than it is
_SLENDER = 3  # times as long as it is wide
_NONE = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Leaves:
    """The cells of a refined mesh. The children of a cell stand in its place.

    Attributes:
        vertices: Their numbers, (L, corners), padded with -1.
        corners: Their places in the reference cell of the root, (L, corners, d).
        root: The root of each, (L,).
        depth: How many times its root was halved for it, (L,).
        points: The vertices, (V, d), as if all edges were straight.
        splits: The ends of the edges that were split, (S, 2).
        shares: How far along each, (S,).
    """

    vertices: Array
    corners: Array
    root: Array
    depth: Array
    points: Array
    splits: Array
    shares: Array

    @classmethod
    def of(cls, roots: Roots) -> Self:
        mesh = roots.mesh
        vertices = np.full((len(mesh.cells), max(4, mesh.cells.shape[1])), -1)
        vertices[:, : mesh.cells.shape[1]] = mesh.cells
        corners = np.zeros((*vertices.shape, roots.dim))
        for count, cells in roots.kinds:
            corners[cells, :count] = mesh.reference_corners(roots.dim, count).T
        numbers = np.arange(len(vertices))
        return cls(vertices, corners, numbers, 0 * numbers, mesh.points.T, np.empty((0, 2), np.int64), np.empty(0))

    @cached_property
    def keys(self) -> Array:
        """A number for each pair of corners of each cell, (L, 6), which is negative if either is missing."""
        return _keys(self.vertices[:, PAIRS])

    @cached_property
    def is_quadrilateral(self) -> Array:
        return np.asarray((self.vertices[:, 3] >= 0) & (self.points.shape[1] == 2))

    @cached_property
    def lengths(self) -> Array:
        """The distance between each pair of corners, (L, 6), or 0."""
        first, second = self.points[self.vertices[:, PAIRS].transpose(2, 0, 1)]
        return np.where(self.keys < 0, 0, np.sqrt(((second - first) ** 2).sum(axis=2)))

    @cached_property
    def aspects(self) -> Array:
        """The lengths of a quadrilateral's first and third edges, over those of the other two. For a simplex, 1."""
        spans = self.lengths[:, :2] + self.lengths[:, 2:4]
        return np.where(self.is_quadrilateral, spans[:, 0] / spans[:, 1], 1)

    @property
    def is_slender(self) -> Array:
        """Whether each is too thin for layers at a vertex, whose frustums would be nearly flat."""
        return np.asarray(np.maximum(self.aspects, 1 / self.aspects) > _SLENDER)

    def fattened(self, vertices: Array) -> Self:
        """With no slender cell at these vertices."""
        leaves = self
        while len(vertices) and (is_marked := leaves.is_slender & np.isin(leaves.vertices, vertices).any(axis=1)).any():
            leaves = leaves.split(leaves.next_splits(is_marked))[0]
        return leaves

    def graded(self, depths: Array) -> Array:
        """About the depths that conformity would bring with these: cells that meet differ by at most one an axis."""
        owners, corners = (self.vertices >= 0).nonzero()
        vertices = self.vertices[owners, corners]
        firsts = np.flatnonzero(corners == 0)
        while True:
            deepest = np.zeros(len(self.points))
            np.maximum.at(deepest, vertices, depths[owners])
            forced = np.maximum.reduceat(deepest[vertices], firsts) - self.points.shape[1]
            if (forced <= depths).all():
                return depths
            depths = np.maximum(depths, forced)

    def split(self, pairs: Array, shares: Array | float = 0.5) -> tuple[Self, Array]:
        """With these edges, (S, 2), split in order at new vertices; and the old cell that each new one is in."""
        count = len(self.points)
        shares = np.broadcast_to(shares, len(pairs))
        splits = _Splits(pairs, shares, count)
        points = np.pad(self.points, ((0, len(pairs)), (0, 0)))
        leaves = replace(
            self, points=points, splits=np.vstack([self.splits, pairs]), shares=np.append(self.shares, shares)
        )
        parents = np.arange(len(self.root))
        is_fresh = np.ones(len(parents), bool)
        while len(pairs):
            fresh = np.flatnonzero(is_fresh)
            ranks = splits.ranks(_keys(leaves.vertices[fresh][:, PAIRS]))
            is_cut = ranks.min(axis=1) < _NONE
            if not is_cut.any():
                break
            leaves, copied, is_fresh = leaves._cut(fresh[is_cut], ranks[is_cut].argmin(axis=1), splits)
            parents = parents[copied]
        if not splits.is_used.all():
            raise smc.IncompatibleError("its refinement was made for another mesh")
        return leaves, parents

    def _cut(self, cells: Array, edges: Array, splits: "_Splits") -> tuple[Self, Array, Array]:
        """Each of some cells cut in two at one of its edges; the cell that each was; and whether it was cut."""
        counts = np.ones(len(self.root), int)
        counts[cells] = 2
        copied = np.arange(len(counts)).repeat(counts)
        is_child = counts[copied] == 2
        vertices, corners = self.vertices[copied], self.corners[copied]
        firsts = cells + np.arange(len(cells))
        is_quadrilateral = self.is_quadrilateral[cells]
        is_diagonal = is_quadrilateral & (edges >= _DIAGONAL)
        is_across = is_quadrilateral & ~is_diagonal
        cuts = np.append(firsts[~is_diagonal], firsts[is_across])
        a, b = np.vstack([PAIRS[edges[~is_diagonal]], PAIRS[(edges[is_across] + 2) % 4, ::-1]]).T
        starts, ends = vertices[cuts, a], vertices[cuts, b]
        middles, shares = splits.middles(starts, ends)
        self.points[middles] = (1 - shares) * self.points[starts] + shares * self.points[ends]
        places = (1 - shares) * corners[cuts, a] + shares * corners[cuts, b]
        for child, corner in ((cuts, b), (cuts + 1, a)):
            vertices[child, corner], corners[child, corner] = middles, places
        first = firsts[is_diagonal]  # two triangles, which the same split then halves
        vertices[first + 1, 1:3], corners[first + 1, 1:3] = vertices[first, 2:], corners[first, 2:]
        vertices[first, 3] = vertices[first + 1, 3] = -1
        depth = self.depth[copied] + is_child
        return replace(self, vertices=vertices, corners=corners, root=self.root[copied], depth=depth), copied, is_child

    def next_splits(self, is_marked: Array) -> Array:
        """Edges that can be split at once, (S, 2), on the longest-edge propagation paths of the marked cells."""
        is_chosen = self._longest()
        keys, edges = np.unique(self.keys, return_inverse=True)
        edges = edges.reshape(self.keys.shape)
        is_real = self.keys >= 0
        is_wanted = np.zeros(len(keys), bool)
        is_reached = is_marked
        while True:
            is_wanted[edges[is_chosen & is_reached[:, None]]] = True
            is_reached, before = np.asarray(is_wanted[edges].any(axis=1)), is_reached
            if (is_reached == before).all():
                break
        is_wanted[edges[is_real & ~is_chosen]] = False  # another edge of one of its cells comes first
        thin = np.flatnonzero(is_reached & (is_chosen.sum(axis=1) == 2))
        twins = edges[thin][is_chosen[thin]].reshape(-1, 2)
        while (is_parted := is_wanted[twins[:, 0]] != is_wanted[twins[:, 1]]).any():
            is_wanted[twins[is_parted]] = False
        if not is_wanted.any():  # thin cells wait for each other in a ring
            is_wanted[edges[thin, _DIAGONAL]] = True
        return np.stack(np.divmod(keys[is_wanted], 2**31), axis=1)

    def _longest(self) -> Array:
        """Whether each pair of corners is where its cell is to be cut, (L, 6). Neighbours break ties alike."""
        is_longest = self.lengths == self.lengths.max(axis=1, keepdims=True)
        edge = np.where(is_longest, self.keys, -1).argmax(axis=1)
        across = np.select([self.aspects > _THIN, self.aspects < 1 / _THIN], [0, 1], _DIAGONAL)
        edge = np.where(self.is_quadrilateral, across, edge)
        twin = np.where(self.is_quadrilateral & (edge < 2), edge + 2, edge)
        return np.asarray((np.arange(len(PAIRS)) == edge[:, None]) | (np.arange(len(PAIRS)) == twin[:, None]))

    def refined(self, cells: Array, places: Array, depths: Array) -> Self:
        """With cells halved until each point, at a place (m, d) in the root of one of these cells, is so deep."""
        leaves = self
        while (is_short := leaves.depth[cells] < depths).any():
            cells, places, depths = cells[is_short], places[is_short], depths[is_short]
            leaves, parents = leaves.split(leaves.next_splits(np.bincount(cells, minlength=len(leaves.root)) > 0))
            cells = leaves._among(places, np.searchsorted(parents, cells), np.searchsorted(parents, cells, "right"))
        return leaves

    def holding(self, roots: Array, places: Array) -> Array:
        """The cell that holds each place, (m, d), of these roots."""
        return self._among(places, np.searchsorted(self.root, roots), np.searchsorted(self.root, roots, "right"))

    def _among(self, places: Array, firsts: Array, ends: Array) -> Array:
        """The cell that holds each place, (m, d), among a range of cells of its root."""
        found = firsts.copy()
        several = np.flatnonzero(ends - firsts > 1)
        cells = np.minimum(firsts[several, None] + np.arange((ends - firsts).max()), ends[several, None] - 1)
        corners = self.corners[cells]
        is_quadrilateral = self.is_quadrilateral[cells]
        axes = corners[:, :, 1 : 1 + places.shape[1]] - corners[:, :, :1]
        axes[is_quadrilateral, 1] -= axes[is_quadrilateral, 0]  # in its root, a quadrilateral is a rectangle
        within = np.linalg.solve(axes.swapaxes(2, 3), (places[several, None] - corners[:, :, 0])[..., None])[..., 0]
        furthest = np.where(is_quadrilateral, within.max(axis=2), within.sum(axis=2))
        found[several] += np.minimum(within.min(axis=2), 1 - furthest).argmax(axis=1)
        return found


class _Splits:
    """Looks up the edges that are to be split. The first makes the vertex `count`."""

    def __init__(self, pairs: Array, shares: Array, count: int) -> None:
        self._pairs = pairs
        self._shares = shares
        self._count = count
        self._order = np.argsort(_keys(pairs))
        self._keys = _keys(pairs)[self._order]
        self.is_used = np.zeros(len(pairs), bool)

    def ranks(self, keys: Array) -> Array:
        found = np.searchsorted(self._keys, keys) % len(self._keys)
        return np.where(self._keys[found] == keys, self._order[found], _NONE)

    def middles(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The new vertices of some edges, and how far from their starts those are, (m, 1)."""
        ranks = self.ranks(_keys(np.stack([starts, ends], axis=1)))
        if (ranks == _NONE).any():
            raise smc.IncompatibleError("its refinement was made for another mesh")
        self.is_used[ranks] = True
        shares = self._shares[ranks]
        return self._count + ranks, np.where(self._pairs[ranks, 0] == starts, shares, 1 - shares)[:, None]


def _keys(pairs: Array) -> Array:
    first, second = pairs[..., 0], pairs[..., 1]
    return np.asarray(np.minimum(first, second) * 2**31 + np.maximum(first, second))
