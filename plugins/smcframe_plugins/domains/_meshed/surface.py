"""The boundary of a solid mesh, as nearly flat triangles in a box tree."""

import numpy as np

from smcframe.toolkit import Array

from ..._box_tree import BoxTree
from .boundary import Boundary
from .cells import Cells, columns
from .facets import Facets
from .kernels import Pieces, nearest_pieces

_BENT = 0.0125  # of an edge: a piece whose edge rises more is cut. Its normal then turns by 0.1 at most
_MOST_CUTS = 5
_SAFETY = 2  # on the largest bulge at the samples: 4 / 3 would do for a quadratic
_TRIANGLES = {3: [[0, 1, 2]], 4: [[0, 1, 2], [0, 2, 3]]}  # of a facet with so many corners
# Weights on the corners of a piece: the middles of its edges, their quarters, and its centre.
_EDGES = np.array([[0, 1], [1, 2], [2, 0]])
_SAMPLES = np.vstack([*([1 - s, s] @ np.eye(3)[_EDGES] for s in (0.5, 0.25, 0.75)), np.full(3, 1 / 3)])
# The corners of the parts of a piece, among its own corners and then the middles of its edges.
_PARTS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


class Surface(Boundary):
    def __init__(self, cells: Cells, lists: list[Facets]) -> None:
        super().__init__(cells, lists)
        parts = []
        first = 0
        for facets in lists:
            is_flat = _is_flat(cells, facets)
            numbers = first + np.arange(len(is_flat))
            first += len(is_flat)
            for triangle in _TRIANGLES[facets.corners.shape[1]]:
                reference, corners = facets.reference[:, triangle], cells.points[facets.corners[:, triangle]]
                parts.append((numbers[is_flat], reference[is_flat], corners[is_flat], 0 * corners[is_flat, 0]))
                parts += _cut(cells, self._owners, numbers[~is_flat], reference[~is_flat])
        self._facets, reference, corners, bulges = map(np.concatenate, zip(*parts, strict=True))
        reference, corners = np.ascontiguousarray(reference), np.ascontiguousarray(corners)
        self._pieces = Pieces(self._owners[self._facets], reference, corners, np.linalg.norm(bulges, axis=1))
        lower, upper = corners.min(axis=1) - bulges, corners.max(axis=1) + bulges
        self._tree = BoxTree.of(lower, upper)
        self.bounds = lower.min(axis=0), upper.max(axis=0)

    def distance(self, x: Array) -> Array:
        distance = self._nearest(x)[0]
        return np.where(self._cells.holding(x) >= 0, distance, -distance)

    def project(self, x: Array) -> Array:
        return self._nearest(x)[2]

    def facets(self, x: Array) -> Array:
        return np.asarray(self._facets[self._nearest(x)[1]])

    def _nearest(self, x: Array) -> tuple[Array, Array, Array]:
        return nearest_pieces(self._cells.maps, self._pieces, self._tree, columns(x, 3))


def _is_flat(cells: Cells, facets: Facets) -> Array:
    """Whether each facet is just the polygon of its corners."""
    is_flat = ~cells.is_curved[facets.cells]
    if facets.corners.shape[1] == 4:
        x = cells.points[facets.corners]
        is_flat &= abs(((x[:, 3] - x[:, 0]) * _normals(x[:, :3])).sum(axis=1)) <= cells.rounding
    return is_flat


def _normals(corners: Array) -> Array:
    """The unit normals, (n, d), of pieces with these corners, (n, 3, d)."""
    first, second = (corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)
    normals = np.cross(first, second)
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def _cut(cells: Cells, owners: Array, facets: Array, reference: Array) -> list[tuple[Array, Array, Array, Array]]:
    """Cut pieces until they are nearly flat. Gives their facets, reference corners, corners, and bulges by axis."""
    finished = []
    for level in range(_MOST_CUTS + 1):
        samples = np.concatenate([reference, _SAMPLES @ reference], axis=1)
        x = cells.place(owners[facets].repeat(samples.shape[1]), samples.reshape(-1, cells.dim).T)
        corners, x = np.split(x.T.reshape(samples.shape), [3], axis=1)
        offsets = x - corners[:, :1] - _SAMPLES @ (corners - corners[:, :1])
        bulges = abs(offsets).max(axis=1)
        bulges = np.where(bulges > cells.rounding, _SAFETY * bulges, 0.0)
        rises = abs(np.einsum("nsd,nd->ns", offsets[:, :9], _normals(corners))).reshape(-1, 3, 3).max(axis=1)
        lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        is_bent = (rises > _BENT * lengths + cells.rounding).any(axis=1) & (level < _MOST_CUTS)
        finished.append((facets[~is_bent], reference[~is_bent], corners[~is_bent], bulges[~is_bent]))
        if not is_bent.any():
            break
        facets, reference = facets[is_bent].repeat(len(_PARTS)), samples[is_bent][:, _PARTS].reshape(-1, 3, cells.dim)
    return finished
