"""The facets of a `CellMesh`: the edges of plane cells, and the faces of solid ones."""

from collections.abc import Iterable

import numpy as np

from ...toolkit import Array
from ..cell_mesh import CellMesh

# By dimension and number of corners, the corners of each facet in order round it.
FACETS: dict[tuple[int, int], list[tuple[int, ...]]] = {
    (2, 3): [(0, 1), (1, 2), (2, 0)],
    (2, 4): [(0, 1), (1, 2), (2, 3), (3, 0)],
    (3, 4): [(0, 2, 1), (0, 1, 3), (0, 3, 2), (3, 1, 2)],
    (3, 6): [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (0, 3, 5, 2), (1, 2, 5, 4)],
    (3, 8): [(0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)],
}


def by_kind(mesh: CellMesh) -> list[tuple[Array, Array]]:
    """For each kind of cell, the numbers of its cells and the corners of its reference cell, (d, corners)."""
    counts = (mesh.cells >= 0).sum(axis=1)
    dim = len(mesh.points)
    return [(np.flatnonzero(counts == count), mesh.reference_corners(dim, count)) for count in np.unique(counts)]


def region_numbers(mesh: CellMesh, names: Iterable[str]) -> Array:
    """For each cell, the place among `names` of the first region that it is tagged with, or -1."""
    numbers = np.full(len(mesh.cells), -1)
    for number, name in reversed(list(enumerate(names))):
        numbers[mesh.regions.get(name, np.zeros(0, int))] = number
    return numbers


class Facets:
    """Every facet, once for each cell that has it. A triangle in space repeats its last corner.

    Attributes:
        cells: The cell of each, (F,).
        vertices: Its vertices, (F, m), with m = 2 in the plane and 4 in space.
        reference: Its corners in the reference cell, (F, m, d).
        numbers: (F,): equal for the entries of one facet.
        sharing: (F,): how many cells have it.
        twins: (F,): the entry of the cell beyond it, or its own on the boundary.
    """

    def __init__(self, mesh: CellMesh) -> None:
        self._mesh = mesh
        self._width = width = 2 * len(mesh.points) - 2
        parts = []
        for cells, corners in by_kind(mesh):
            for facet in FACETS[corners.shape]:
                filled = [*facet, facet[-1]][:width]
                reference = np.broadcast_to(corners.T[filled], (len(cells), width, len(corners)))
                parts.append((cells, mesh.cells[cells][:, filled], reference))
        self.cells, self.vertices, self.reference = map(np.concatenate, zip(*parts, strict=True))
        self._keys, self.numbers = np.unique(self._as_keys(self.vertices), return_inverse=True)
        self.sharing = np.bincount(self.numbers)[self.numbers]
        entries = np.arange(len(self.numbers))
        totals = np.bincount(self.numbers, entries).astype(int)[self.numbers]
        self.twins = np.where(self.sharing == 2, totals - entries, entries)

    def find(self, vertices: Array) -> Array:
        """An entry for each row of vertices, in any order and perhaps ending in -1; or -1 if it is no facet."""
        keys = self._as_keys(np.pad(vertices, ((0, 0), (0, self._width - vertices.shape[1])), constant_values=-1))
        places = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        entries = np.empty(len(self._keys), int)
        entries[self.numbers] = np.arange(len(self.numbers))
        return np.where(self._keys[places] == keys, entries[places], -1)

    def place(self, entries: Array, weights: Array) -> Array:
        """Points (d, entries, n) of some facets, with these weights on their corners: (n, m), or (entries, n, m)."""
        reference = np.moveaxis(weights @ self.reference[entries], 2, 0)
        cells = self.cells[entries].repeat(reference.shape[2])
        return self._mesh.place(cells, reference.reshape(len(reference), -1)).reshape(reference.shape)

    def middles(self, entries: Array) -> Array:
        """A point well within each facet, (d, entries)."""
        return self.place(entries, np.full((1, self._width), 1 / self._width))[..., 0]

    def _as_keys(self, vertices: Array) -> Array:
        """One value for each row, which depends on its set of vertices alone."""
        rows = np.sort(vertices, axis=1)
        rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = -1
        return np.ascontiguousarray(np.sort(rows, axis=1), np.int64).view(f"V{8 * self._width}").ravel()
