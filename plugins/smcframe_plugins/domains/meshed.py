"""A domain that is given by a mesh."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, positive

from ._mesh_files.arrays import from_arrays
from ._mesh_files.contents import Contents
from ._mesh_files.formats import read_file
from ._mesh_files.tables import tabulated
from ._mesh_files.through_meshio import from_meshio
from ._meshed.cells import Cells
from ._meshed.facets import boundary_facets
from ._meshed.outline import Outline
from ._meshed.surface import Surface
from ._meshed.tags import Search, Sides, Tagged, sorted_sides


class Meshed(smc.Domain):
    """The union of a mesh's cells, in the plane or in space.

    Cells are triangles, quadrilaterals, tetrahedra, prisms or hexahedra, straight or curved, mixed, and either way
    round. Groups of cells become regions, and groups of boundary facets sides. An unnamed group is known by its
    number. The mesh is the geometry: no estimate of the error sees how far its facets lie from a part's true shape.

    Args:
        mesh: The path of a file, a `meshio.Mesh`, or `(points, cells)`. Points are rows of coordinates. Cells are
            rows of the points' numbers in meshio's order, or a dictionary of such tables by meshio's names.
        scale: The factor on every coordinate, such as 1e-3 for a file in millimetres and a problem in metres.
        sides: With `(points, cells)`: for each name, rows of the corners of its facets.
        regions: With `(points, cells)`: for each name, the numbers of its cells.
        symmetry: "cylindrical", if a plane mesh is the section in (r, z) of a solid of revolution.
    """

    def __init__(
        self,
        mesh: str | os.PathLike[str] | Any,
        *,
        scale: float = 1,
        sides: Mapping[Any, Any] | None = None,
        regions: Mapping[Any, Any] | None = None,
        symmetry: str | None = None,
    ) -> None:
        self.symmetry = symmetry
        scale = positive("scale", scale)
        self._file = Path(mesh).name if isinstance(mesh, str | os.PathLike) else None
        try:
            self._build(_contents(mesh, sides or {}, regions or {}), scale)
        except ValueError as error:
            what = "the mesh" if self._file is None else repr(os.fspath(mesh))
            raise ValueError(f"cannot use {what}: {str(error).rstrip('.')}.") from None
        for name in sides or {}:
            self.named_sides()[str(name)]  # refuses one that is not on the boundary

    def _build(self, contents: Contents, scale: float) -> None:
        tables = tabulated(contents)
        self._tables = tables = tables._replace(points=scale * tables.points)
        self._cells = cells = Cells(tables.points, tables.cells)
        self._boundary = boundary = (Outline if cells.dim == 2 else Surface)(cells, boundary_facets(cells))
        sides, self._faults = sorted_sides(tables, boundary.keys)
        if "*" in (*sides, *tables.regions):
            raise ValueError("a group is named '*', which stands for the rest. Rename it")
        self._side_corners = {name: boundary.keys[own] for name, own in sides.items()}
        to_facets, to_cells = Search(boundary.facets), Search(boundary.cells)
        self._sides = {name: Tagged(to_facets, own, len(boundary.keys)) for name, own in sides.items()}
        self._regions = {name: Tagged(to_cells, own, len(cells.corners)) for name, own in tables.regions.items()}

        vertices = np.unique(cells.corners[cells.corners >= 0])
        numbers = np.full(len(cells.points) + 1, -1)  # the -1 that ends a short row stays
        numbers[vertices] = np.arange(len(vertices))
        self._mesh = smc.CellMesh(
            points=cells.points[vertices].T,
            cells=numbers[cells.corners],
            regions=tables.regions,
            sides={name: numbers[rows] for name, rows in self._side_corners.items()},
            map=cells.place if cells.is_curved.any() else None,
        )

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = self._boundary.bounds
        return lower.copy(), upper.copy()

    def distance(self, x: Array) -> Array:
        """It is exact, except that far from a curved face in space it may fall short by 1%."""
        return self._boundary.distance(x)

    def project(self, x: Array) -> Array:
        return self._boundary.project(x)

    def cell_mesh(self) -> smc.CellMesh:
        return self._mesh

    def named_sides(self) -> dict[str, Callable[[Array], Array]]:
        """A point is on the sides of the nearest facet of the boundary."""
        return Sides(dict(self._sides), self._faults)

    def named_regions(self) -> dict[str, Callable[[Array], Array]]:
        """A point is in the regions of the cell that holds it. Those with fewer cells come first."""
        return dict(self._regions)

    def arguments(self) -> dict[str, Any]:
        """The mesh itself and not its path, so that a stored solution needs no other file."""
        cells = {kind.name: nodes for kind, nodes in self._tables.cells.items()}
        tags = {"sides": self._side_corners, "regions": self._tables.regions}
        return {"mesh": (self._tables.points, cells), **tags, "symmetry": self.symmetry}

    @classmethod
    def examples(cls) -> list[Self]:
        """A square with a gable."""
        points = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 1.5)]
        return [cls((points, [(0, 1, 2, 3), (2, 4, 3)]), sides={"floor": [(0, 1)]}, regions={"loft": [1]})]

    def __repr__(self) -> str:
        mesh = repr(self._file) if self._file else f"<{len(self._mesh.cells):,} cells>"
        return f"Meshed({mesh}, symmetry={self.symmetry!r})" if self.symmetry else f"Meshed({mesh})"


def _contents(mesh: Any, sides: Mapping[Any, Any], regions: Mapping[Any, Any]) -> Contents:
    if isinstance(mesh, tuple | list) and len(mesh) == 2:
        return from_arrays(mesh[0], mesh[1], sides, regions)
    if sides or regions:
        raise TypeError("sides and regions go with (points, cells): a file or a meshio.Mesh has its own groups")
    if isinstance(mesh, str | os.PathLike):
        return read_file(Path(mesh).expanduser())
    if hasattr(mesh, "cell_sets"):
        return from_meshio(mesh)
    raise TypeError(f"mesh must be a path, a meshio.Mesh or the pair (points, cells), got a {type(mesh).__name__}")


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Meshed]
