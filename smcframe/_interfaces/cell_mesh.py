"""The mesh that a domain hands to a basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..toolkit import Array

# The corners of each reference cell, by dimension and number of corners, in the order of Gmsh and VTK.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]
_CORNERS: dict[tuple[int, int], list[tuple[int, ...]]] = {
    (2, 3): [*_TRIANGLE],
    (2, 4): [*_SQUARE],
    (3, 4): [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    (3, 6): [(x, y, z) for z in (0, 1) for x, y in _TRIANGLE],
    (3, 8): [(x, y, z) for z in (0, 1) for x, y in _SQUARE],
}


@dataclass(frozen=True, kw_only=True, eq=False)
class CellMesh:
    """A conforming mesh of a domain: triangles and quadrilaterals, or tetrahedra, prisms and hexahedra.

    Cells may be mixed, and either way round. Two cells meet in a whole vertex, edge or face, or not at all.

    Attributes:
        points: The vertices, (d, V), with d = 2 or 3.
        cells: The vertex numbers of each cell, (E, corners), in the order of `reference_corners`. In a mixed mesh,
            short rows end in -1.
        regions: For each name, the numbers of its cells.
        sides: For each name, the vertex numbers of its boundary facets, (F, corners), in any order within a row.
            Short rows end in -1.
        map: For curved cells: takes cell numbers (n,) and points of their reference cells (d, n) to points (d, n).
            It is smooth in each cell, and neighbours agree on the facet that they share. By default cells are straight.
    """

    points: Array
    cells: Array
    regions: Mapping[str, Array] = field(default_factory=dict)
    sides: Mapping[str, Array] = field(default_factory=dict)
    map: Callable[[Array, Array], Array] | None = None

    def __post_init__(self) -> None:
        points = np.asarray(self.points, float)
        if points.ndim != 2 or len(points) not in (2, 3) or not np.isfinite(points).all():
            raise ValueError(f"points must be finite, with shape (2, V) or (3, V), got shape {points.shape}")
        cells = _numbers("cells", self.cells, 2, points.shape[1])
        if not cells.size:
            raise ValueError("a mesh needs at least one cell")
        if (np.diff((cells < 0).astype(int), axis=1) < 0).any():
            raise ValueError("-1 may only end a row of cells")
        for count in np.unique((cells >= 0).sum(axis=1)):
            self.reference_corners(len(points), count)
        regions = {name: _numbers(f"region {name!r}", part, 1, len(cells)) for name, part in self.regions.items()}
        sides = {name: _numbers(f"side {name!r}", part, 2, points.shape[1]) for name, part in self.sides.items()}
        for name, value in (("points", points), ("cells", cells), ("regions", regions), ("sides", sides)):
            object.__setattr__(self, name, value)

    @staticmethod
    def reference_corners(dim: int, count: int) -> Array:
        """The corners, (dim, count), of the reference cell that has so many: a unit simplex, prism, square or cube."""
        if (dim, count) not in _CORNERS:
            known = " or ".join(str(size) for within, size in _CORNERS if within == dim)
            raise ValueError(f"a cell in {dim} dimensions has {known} corners, got {count}")
        return np.array(_CORNERS[dim, count], float).T

    def place(self, cells: Array, reference: Array) -> Array:
        """The points, (d, n), that lie at `reference`, (d, n), in the cells with these numbers, (n,)."""
        if self.map is not None:
            return np.asarray(self.map(cells, reference), float)
        x = np.empty(reference.shape)
        counts = (self.cells >= 0).sum(axis=1)[cells]
        for count in np.flatnonzero(np.bincount(counts)).tolist():
            chosen = np.flatnonzero(counts == count)
            first, *others = self.cells[cells[chosen], :count].T
            origin = self.points[:, first]
            weights = _corner_weights(reference[:, chosen], count)[1:]
            offsets = (weight * (self.points[:, other] - origin) for weight, other in zip(weights, others, strict=True))
            x[:, chosen] = origin + sum(offsets)
        return x


def _corner_weights(reference: Array, count: int) -> list[Array]:
    """The shape functions of first order, one for each corner."""
    x, y, *rest = reference
    if count == len(reference) + 1:
        return [1 - reference.sum(axis=0), *reference]
    base = [1 - x - y, x, y] if count == 6 else [(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y]
    return [weight * level for level in (1 - rest[0], rest[0]) for weight in base] if rest else base


def _numbers(name: str, given: Array, ndim: int, count: int) -> Array:
    """Whole numbers below `count`. A table may also hold the -1 that ends a short row."""
    numbers = np.asarray(given)
    if numbers.ndim != ndim or (numbers.size and numbers.dtype.kind not in "iu"):
        raise ValueError(f"{name} must be a {'list' if ndim == 1 else 'table'} of whole numbers")
    astray = (numbers < 1 - ndim) | (numbers >= count)
    if astray.any():
        raise ValueError(f"{name} must hold numbers from 0 to {count - 1}, got {numbers[astray][0]}")
    return numbers.astype(np.int64)
