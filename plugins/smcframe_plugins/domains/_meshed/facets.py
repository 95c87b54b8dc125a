"""Finds the facets of the boundary, and refuses a mesh that does not conform."""

from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._mesh_files.tables import distinct, keys
from .cells import Cells, at

_AGREEMENT = 1e-7  # of a cell's size: two cells that differ more on their facet have different nodes on it
_BEYOND = 1e-3  # of the way from a cell's centre to its facet: how far outside another cell is looked for
_CURE = "Cells must meet in whole facets, with the same nodes. In Gmsh, join the parts by BooleanFragments or Coherence"


class Facets(NamedTuple):
    """Facets with one number of corners, once for each cell that has them."""

    cells: Array  # (F,)
    corners: Array  # (F, corners): rows of the points, in order round the facet
    reference: Array  # (F, corners, d): the same in the reference cell

    def some(self, chosen: Array) -> "Facets":
        return Facets(self.cells[chosen], self.corners[chosen], self.reference[chosen])

    def place(self, cells: Cells, weights: Array, push: float = 0.0) -> Array:
        """The points, (F, d), with these weights on the corners, pushed away from each cell's centre by a share."""
        reference = weights @ self.reference
        return cells.place(self.cells, (reference + push * (reference - 1 / (cells.dim + 1))).T).T

    def middles(self, cells: Cells) -> Array:
        count = self.corners.shape[1]
        return self.place(cells, np.full(count, 1 / count))


def boundary_facets(cells: Cells) -> list[Facets]:
    """The facets that one cell alone has: the edges in the plane, and the triangles and quadrilaterals in space."""
    by_size: dict[int, list[Facets]] = {}
    for kind, numbers in cells.groups:
        for facet in map(list, kind.facets):
            reference = np.broadcast_to(kind.nodes[facet], (len(numbers), len(facet), cells.dim))
            by_size.setdefault(len(facet), []).append(Facets(numbers, cells.corners[numbers][:, facet], reference))
    boundary = []
    for size, parts in by_size.items():
        facets = Facets(*map(np.concatenate, zip(*parts, strict=True)))
        first, numbers = distinct(keys(facets.corners, size))
        sharing = np.bincount(numbers)[numbers]
        _refuse(cells, facets, sharing > 2, "more than two cells share the facet")
        balance = np.bincount(numbers, cells.signs[facets.cells] * _parity(facets.corners))[numbers]
        _refuse(cells, facets, (sharing == 2) & (balance != 0), "the mesh folds: two cells overlap beside the facet")
        if cells.is_curved.any():
            later = np.flatnonzero(first[numbers] != np.arange(len(numbers)))
            _require_agreement(cells, facets.some(later), facets.some(first[numbers[later]]))
        if (sharing == 1).any():
            boundary.append(facets.some(sharing == 1))
    for facets in boundary:
        _require_nothing_beyond(cells, facets)
    return boundary


def _parity(corners: Array) -> Array:
    """1 or -1, by the way in which a facet is gone round."""
    if corners.shape[1] == 2:
        return np.sign(corners[:, 1] - corners[:, 0])
    rows, least = np.arange(len(corners)), corners.argmin(axis=1)
    return np.sign(corners[rows, least - 1] - corners[rows, (least + 1) % corners.shape[1]])


def _towards_corners(count: int) -> Array:
    """The weights of a point near each corner of a facet."""
    return 0.7 * np.eye(count) + 0.3 / count


def _require_agreement(cells: Cells, ours: Facets, theirs: Facets) -> None:
    """Two cells may list a facet's corners in any order, so they are compared by a sum that is the same for all."""
    weights = _towards_corners(ours.corners.shape[1])
    gaps = np.sum([ours.place(cells, each) - theirs.place(cells, each) for each in weights], axis=0)
    differ = abs(gaps).max(axis=1) > _AGREEMENT * cells.sizes[ours.cells] + len(weights) * cells.rounding
    _refuse(cells, ours, differ, "the mesh does not conform: two cells curve differently on the facet", _CURE)


def _require_nothing_beyond(cells: Cells, facets: Facets) -> None:
    """A hanging node, a node that is listed twice and an overlap all leave a facet with one cell, and more beyond."""
    for weights in _towards_corners(facets.corners.shape[1]):
        touching = cells.holding(facets.place(cells, weights, _BEYOND).T) >= 0
        _refuse(
            cells, facets, touching, "the mesh does not conform: cells touch or overlap, unjoined, at the facet", _CURE
        )


def _refuse(cells: Cells, facets: Facets, faulty: Array, fault: str, cure: str = "") -> None:
    if faulty.any():
        [middle] = facets.some(np.flatnonzero(faulty)[:1]).middles(cells)
        raise ValueError(". ".join(filter(None, [f"{fault} at {at(middle)}", cure])))
