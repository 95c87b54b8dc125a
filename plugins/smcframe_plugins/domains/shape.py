"""Plane shapes with holes, regions and named sides."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

if TYPE_CHECKING:
    pass


class Shape(smc.Domain):
    """A plane domain within an outline, less its holes. It meshes itself, and its curves stay exact.

    The outline, a hole or a region is any of: vertices in order, as rows; a plane `Ball` or `Box`; a closed `curve(s)`
    that takes (n,) in [0, 1] to (2, n); a list of vertices and open curves, which straight lines join; or a polygon
    with `__geo_interface__`, as shapely's have.

    Args:
        outline: The outer boundary.
        holes: A list of them, or a dictionary whose names become sides. They may not touch each other or the outline.
        regions: Named parts. Each takes what the domain has inside it, and no earlier region has.
        sides: Named parts of the boundary. Each is a line of vertices along it, or a predicate of points (2, n).
        symmetry: "cylindrical", if the shape is the section in (r, z) of a solid of revolution.
    """

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        # The mesh stands for the arguments, and copying an outline that is far too long would delay its refusal.
        return super().__new__(cls) if cls.__init__ is Shape.__init__ else super().__new__(cls, *args, **kwargs)

    def __init__(
        self,
        outline: Any,
        holes: Sequence[Any] | Mapping[str, Any] | None = None,
        regions: Mapping[str, Any] | None = None,
        sides: Mapping[str, Any] | None = None,
        *,
        symmetry: str | None = None,
    ) -> None:
        from ._plane.tagged import TaggedShape

        self.symmetry = symmetry
        self._tagged: TaggedShape
        if isinstance(outline, dict) and "cells" in outline:  # as `arguments` stores it
            self._tagged = TaggedShape.stored(outline)
        else:
            self._tagged = TaggedShape.drawn(outline, holes, regions, sides)

    def bounds(self) -> tuple[Array, Array]:
        return self._tagged.bounds

    def distance(self, x: Array) -> Array:
        return self._tagged.boundary(_complex(x)).offsets

    def project(self, x: Array) -> Array:
        boundary = self._tagged.boundary
        feet = boundary(_complex(x))
        z = boundary.curves.at(feet.curves, feet.shares)
        return np.array([z.real, z.imag])

    def cell_mesh(self) -> smc.CellMesh:
        return self._tagged.cell_mesh

    def named_sides(self) -> dict[str, Callable[[Array], Array]]:
        """Each holds where the nearest edge of the boundary has its name."""
        return {name: functools.partial(self._on_side, name) for name in self._tagged.sides}

    def named_regions(self) -> dict[str, Callable[[Array], Array]]:
        """Each holds in the cells that have its name."""
        return {name: functools.partial(self._in_region, number) for number, name in enumerate(self._tagged.regions)}

    def arguments(self) -> dict[str, Any]:
        if type(self).__init__ is not Shape.__init__:
            return super().arguments()
        return {"outline": self._tagged.table(), "symmetry": self.symmetry}

    def __repr__(self) -> str:
        if type(self).__init__ is not Shape.__init__:
            return super().__repr__()
        names = {"regions": self._tagged.regions, "sides": list(self._tagged.sides)}
        listed = "".join(f", {kind}=<{', '.join(each):.60}>" for kind, each in names.items() if each)
        listed += f", symmetry={self.symmetry!r}" if self.symmetry else ""
        return f"{type(self).__name__}(<{len(self._tagged.tiling.cells)} cells>{listed})"

    @classmethod
    def examples(cls) -> list[Self]:
        def arch(s: Array) -> Array:
            return np.array([1 + np.cos(np.pi * s), 1 + np.sin(np.pi * s)])

        window = [(0.7, 0.6), (1.3, 0.6), (1.3, 1.2), (0.7, 1.2)]
        return [
            cls([(0, 0), (2, 0), (2, 1), (0, 2)], sides={"floor": [(0, 0), (2, 0)]}),
            cls(
                [(0, 0), (2, 0), arch], holes={"window": window}, regions={"sill": [(0, 0), (2, 0), (2, 0.6), (0, 0.6)]}
            ),
        ]

    def _on_side(self, name: str, x: Array) -> Array:
        return self._tagged.on_side(name, _complex(x))

    def _in_region(self, number: int, x: Array) -> Array:
        return np.asarray(self._tagged.material_at(_complex(x)) == number)


def _complex(x: Array) -> Array:
    x = np.asarray(x, float)
    if x.ndim != 2 or len(x) != 2:
        raise ValueError(f"points must have shape (2, n), got {x.shape}")
    z = np.empty(x.shape[1], complex)
    z.real, z.imag = x
    return z


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Shape]
