"""Kinds of cell, and where each keeps its nodes."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

MOST_ORDER = 5

# Corners, edges and faces, as Gmsh numbers them.
_CORNERS: dict[str, list[tuple[int, ...]]] = {
    "line": [(0,), (1,)],
    "triangle": [(0, 0), (1, 0), (0, 1)],
    "quad": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "tetra": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "wedge": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1)],
    "hexahedron": [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)],
}
_EDGES: dict[str, list[tuple[int, ...]]] = {
    "line": [(0, 1)],
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "quad": [(0, 1), (1, 2), (2, 3), (3, 0)],
    "tetra": [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)],
    "wedge": [(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (3, 5), (4, 5)],
    "hexahedron": [(0, 1), (0, 3), (0, 4), (1, 2), (1, 5), (2, 3), (2, 6), (3, 7), (4, 5), (4, 7), (5, 6), (6, 7)],
}
_FACES: dict[str, list[tuple[int, ...]]] = {
    "line": [],
    "triangle": [(0, 1, 2)],
    "quad": [(0, 1, 2, 3)],
    "tetra": [(0, 2, 1), (0, 1, 3), (0, 3, 2), (3, 1, 2)],
    "wedge": [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (0, 3, 5, 2), (1, 2, 5, 4)],
    "hexahedron": [(0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)],
}
# meshio keeps Gmsh's order of nodes but for these kinds, where it has VTK's. Each entry is Gmsh's number of a node.
_VTK_EDGES = [8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]
_VTK_ORDER = {
    "tetra10": [*range(8), 9, 8],
    "wedge15": [*range(7), 9, 7, 12, 14, 13, 8, 10, 11],
    "hexahedron20": [*range(8), *_VTK_EDGES],
    "hexahedron27": [*range(8), *_VTK_EDGES, 22, 23, 21, 24, 20, 25, 26],
}


class Kind(NamedTuple):
    """A Lagrange or serendipity cell. Its nodes are in meshio's order, which has the corners first."""

    shape: str
    order: int = 1
    is_serendipity: bool = False  # whether it has nodes on its edges only

    @property
    def dim(self) -> int:
        return len(_CORNERS[self.shape][0])

    @property
    def corners(self) -> int:
        return len(_CORNERS[self.shape])

    @property
    def is_simplex(self) -> bool:
        return self.corners == self.dim + 1

    @property
    def size(self) -> int:
        """The number of nodes."""
        on_edges = self.corners + len(_EDGES[self.shape]) * (self.order - 1)
        return on_edges if self.is_serendipity else len(_gmsh_lattice(self.shape, self.order))

    @property
    def name(self) -> str:
        """What meshio calls it."""
        return self.shape if self.order == 1 else f"{self.shape}{self.size}"

    @property
    def facets(self) -> list[tuple[int, ...]]:
        """The corners of each edge of a plane cell, or of each face of a solid one, in order round it.

        In the reference cell, edges run anticlockwise, and so do faces when they are seen from outside.
        """
        return list(_EDGES[self.shape] if self.dim == 2 else _FACES[self.shape])

    @property
    def from_gmsh(self) -> list[int]:
        """Gmsh's number of each node."""
        return _VTK_ORDER.get(self.name, list(range(self.size)))

    @property
    def nodes(self) -> Array:
        """Where the nodes lie in the unit simplex or cube, (size, dim)."""
        return _gmsh_lattice(self.shape, self.order)[self.from_gmsh] / self.order

    @property
    def simplices(self) -> list[list[int]]:
        """The axes of each of the simplices whose product is the reference cell."""
        if self.is_simplex:
            return [list(range(self.dim))]
        return [[0, 1], [2]] if self.shape == "wedge" else [[axis] for axis in range(self.dim)]

    @property
    def exponents(self) -> Array:
        """Those of the monomials that span its maps, (size, dim)."""
        every = np.array(list(itertools.product(range(self.order + 1), repeat=self.dim)))
        degrees = np.array([every[:, axes].sum(axis=1) for axes in self.simplices])
        kept = (degrees <= self.order).all(axis=0)
        return every[kept & ((degrees > 1).sum(axis=0) <= 1) if self.is_serendipity else kept]


@functools.cache
def _gmsh_lattice(shape: str, order: int) -> Array:
    """The nodes as whole numbers: the corners, then those inside each edge, each face and the cell, recursively."""
    corners = np.array(_CORNERS[shape])
    if order <= 0:
        return corners[: int(order == 0)]
    parts = [order * corners]
    for first, last in _EDGES[shape]:
        parts.append(order * corners[first] + np.arange(1, order)[:, None] * (corners[last] - corners[first]))
    for face in _FACES[shape]:
        inner = _gmsh_lattice("triangle", order - 3) if len(face) == 3 else _gmsh_lattice("quad", order - 2)
        axes = corners[[face[1], face[-1]]] - corners[face[0]]
        parts.append(order * corners[face[0]] + (inner + 1) @ axes)
    if shape in ("tetra", "hexahedron"):
        parts.append(_gmsh_lattice(shape, order - (4 if shape == "tetra" else 2)) + 1)
    return np.concatenate(parts)


_LAGRANGE = [Kind(shape, order + 1) for shape in _CORNERS for order in range(2 if shape == "wedge" else MOST_ORDER)]
_SERENDIPITY = [Kind(shape, 2, is_serendipity=True) for shape in ("quad", "wedge", "hexahedron")]
KINDS = {kind.name: kind for kind in _LAGRANGE + _SERENDIPITY}


def unsupported(what: str) -> ValueError:
    """The error for cells of any other kind."""
    return ValueError(
        f"it has {what}. Cells must be triangles, quadrilaterals, tetrahedra or hexahedra of order {MOST_ORDER} at "
        "most, and complete if it is above 2; or prisms of order 1 or 2"
    )
