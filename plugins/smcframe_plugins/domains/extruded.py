"""Solids that are a plane shape, drawn out along z."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, positive

from .shape import Shape

_ENDS = ("z-", "z+")


class Extruded(smc.Domain):
    """The points (x, y, z) with (x, y) in a plane shape and 0 < z < height.

    It keeps the names of the shape's sides and regions, and adds the sides "z-" and "z+".

    Args:
        shape: A plane domain that has a mesh of cells, such as a `Shape`; or anything that can be a shape's outline.
        height: The height.
    """

    def __init__(self, shape: Any, height: float) -> None:
        self.height = positive("height", height)
        if isinstance(shape, smc.Domain) and shape.dim != 2:
            raise ValueError(f"shape must be a plane domain, got {shape!r}")
        if isinstance(shape, smc.Domain) and shape.symmetry:
            raise ValueError(f"{shape!r} has a symmetry, and so is a solid already")
        is_meshed = isinstance(shape, smc.Domain) and shape.cell_mesh() is not None
        self.shape: smc.Domain = shape if is_meshed else _as_shape(shape)
        for name in _ENDS:
            if name in self.shape.named_sides():
                raise ValueError(f"the shape has a side {name!r}, which is the name of an end of the solid")

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = self.shape.bounds()
        return np.append(lower, 0.0), np.append(upper, self.height)

    def distance(self, x: Array) -> Array:
        gaps = self._gaps(x)
        return np.asarray(np.maximum(gaps.min(axis=0), 0) - np.linalg.norm(np.minimum(gaps, 0), axis=0))

    def project(self, x: Array) -> Array:
        gaps = self._gaps(x)
        is_moved = gaps <= np.maximum(gaps.min(axis=0), 0)
        x = np.array(x, float)
        x[2, is_moved[0]] = 0
        x[2, is_moved[1]] = self.height
        x[:2, is_moved[2]] = self.shape.project(x[:2, is_moved[2]])
        return x

    def cell_mesh(self) -> smc.CellMesh:
        return self._mesh

    def named_sides(self) -> dict[str, Callable[[Array], Array]]:
        walls = {name: functools.partial(self._on_wall, side) for name, side in self.shape.named_sides().items()}
        return walls | {name: functools.partial(self._on_face, face) for face, name in enumerate(_ENDS)}

    def named_regions(self) -> dict[str, Callable[[Array], Array]]:
        return {name: functools.partial(_above, region) for name, region in self.shape.named_regions().items()}

    def arguments(self) -> dict[str, Any]:
        own_constructor = type(self).__init__ is Extruded.__init__
        return {"shape": self.shape, "height": self.height} if own_constructor else super().arguments()

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(Shape.examples()[0], 1.5)]

    def _gaps(self, x: Array) -> Array:
        """The signed distances from the bottom, the top and the wall, (3, n)."""
        return np.array([x[2], self.height - x[2], self.shape.distance(x[:2])])

    def _on_face(self, face: int, x: Array) -> Array:
        gaps = self._gaps(x)
        return np.asarray(gaps[face] <= gaps.min(axis=0))

    def _on_wall(self, side: Callable[[Array], Array], x: Array) -> Array:
        return np.asarray(self._on_face(2, x) & (side(x[:2]) != 0))

    @functools.cached_property
    def _mesh(self) -> smc.CellMesh:
        """One layer of prisms and hexahedra."""
        base = self.shape.cell_mesh()
        assert base is not None
        count = base.points.shape[1]
        tops = np.where(base.cells < 0, -1, base.cells + count)
        cells = np.hstack([base.cells, tops])
        sides = {name: np.hstack([edges, edges + count]) for name, edges in base.sides.items()}
        return smc.CellMesh(
            points=np.vstack([np.tile(base.points, 2), np.repeat([0, self.height], count)]),
            cells=np.take_along_axis(cells, np.argsort(cells < 0, axis=1, kind="stable"), axis=1),
            regions=base.regions,
            sides=sides | dict(zip(_ENDS, (base.cells, tops), strict=True)),
            map=None if base.map is None else functools.partial(_lifted, base, self.height),
        )


def _as_shape(outline: Any) -> Shape:
    """A box keeps the names of its sides."""
    is_box = isinstance(outline, smc.Domain) and outline.is_box
    return Shape(outline, sides=outline.named_sides() if is_box else None)


def _above(region: Callable[[Array], Array], x: Array) -> Array:
    return region(x[:2])


def _lifted(base: smc.CellMesh, height: float, cells: Array, reference: Array) -> Array:
    return np.vstack([base.place(cells, reference[:2]), height * reference[2]])


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Extruded]
