"""A meshed shape with its tags, which answer for its sides and regions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .arrangement import OUTSIDE, Figure, arranged
from .curves import TERMS, Curves, rows
from .figures import loops_of, require_few
from .mesher import meshed
from .nearest import Nearest
from .sides import with_sides
from .tiling import Tiling


@dataclass(frozen=True, eq=False)
class TaggedShape:
    """A tiling, and what its tagged edges bound.

    Attributes:
        tiling: The mesh.
        materials: On the left and the right of each edge, (n, 2): a region's number, the number of regions, or OUTSIDE.
        regions: Their names.
        sides: For each name, whether each edge is on that side, (n,).
    """

    tiling: Tiling
    materials: Array
    regions: list[str]
    sides: dict[str, Array]

    @classmethod
    def drawn(cls, outline: Any, holes: Any, regions: Any, sides: Any) -> Self:
        """From the arguments of a `Shape`."""
        regions, sides = _named("regions", regions), _named("sides", sides)
        named_holes = _named("holes", holes) if isinstance(holes, Mapping) else {}
        for name in named_holes.keys() & sides.keys():
            raise ValueError(f"{name!r} names both a hole and a side")
        if not isinstance(holes, Mapping | list | tuple | np.ndarray | None):
            raise TypeError(f"holes must be a list or a dictionary, even of one, got {holes!r:.80}")
        keyed = named_holes.items() if isinstance(holes, Mapping) else enumerate(() if holes is None else holes)
        given = {"the outline": outline} | {f"the hole {key!r}": hole for key, hole in keyed}
        given |= {f"the region {name!r}": region for name, region in regions.items()}
        figures, count = [], 0
        for name, figure in given.items():
            figures.append(Figure(name, loops_of(name, figure)))
            count += sum(len(loop.vertices) for loop in figures[-1].loops)
            require_few(f"the shape, as far as {name},", count)
        walls = len(figures) - len(regions)
        arrangement, tags = with_sides(arranged(figures[:walls], figures[walls:]), sides)
        tags |= {name: arrangement.walls == number for number, name in enumerate(named_holes, 1)}
        tiling, origins = meshed(arrangement)
        return cls(tiling, arrangement.materials[origins], list(regions), {name: tags[name][origins] for name in tags})

    def table(self) -> dict[str, Any]:
        """All of it as data. It holds the mesh, so a stored file does not depend on the mesher."""
        tiling = self.tiling
        curved = np.flatnonzero(tiling.bulges.any(axis=1))
        return {
            "points": rows(tiling.points),
            "cells": tiling.cells,
            "edges": tiling.edges,
            "curved": curved,
            "bulges": rows(tiling.bulges[curved]),
            "materials": self.materials,
            "regions": self.regions,
            "sides": {name: np.flatnonzero(is_on) for name, is_on in self.sides.items()},
        }

    @classmethod
    def stored(cls, table: Mapping[str, Any]) -> Self:
        """The inverse of `table`."""
        edges = np.arange(len(table["edges"]))
        bulges = np.zeros((len(edges), TERMS), complex)
        bulges[table["curved"]] = table["bulges"] @ [1, 1j]
        tiling = Tiling(table["points"] @ [1, 1j], table["cells"], table["edges"], bulges)
        sides = {name: np.isin(edges, numbers) for name, numbers in table["sides"].items()}
        return cls(tiling, table["materials"], list(table["regions"]), sides)

    @cached_property
    def boundary(self) -> Nearest:
        return Nearest(self._curves.only(self.materials[:, 1] == OUTSIDE))

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        curves = self.boundary.curves
        bent = np.flatnonzero(curves.sags)[:, None, None]
        ways = np.array([-1, -1j, 1, 1j])[:, None]
        s = np.full((len(bent), len(ways), 1), 0.5)
        for reach in 0.5 / 8.0 ** np.arange(9 if len(bent) else 0):  # close in on the furthest point each way
            looks = np.clip(s + reach * np.linspace(-1, 1, 17), 0, 1)
            s = np.take_along_axis(looks, (curves.at(bent, looks) / ways).real.argmax(axis=2)[..., None], axis=2)
        points = rows(np.append(curves.starts, curves.at(bent, s)))
        return points.min(axis=0), points.max(axis=0)

    @cached_property
    def cell_mesh(self) -> smc.CellMesh:
        tiling = self.tiling
        materials = self._cell_materials()
        return smc.CellMesh(
            points=rows(tiling.points).T,
            cells=tiling.cells,
            regions={name: np.flatnonzero(materials == number) for number, name in enumerate(self.regions)},
            sides={name: tiling.edges[is_on] for name, is_on in self.sides.items()},
            map=tiling.map if tiling.bulges.any() else None,
        )

    def on_side(self, name: str, z: Array) -> Array:
        """Whether the edge of the boundary that is nearest each point has a name."""
        return np.asarray(self.sides[name][self.boundary.curves.origins[self.boundary(z).curves]])

    def material_at(self, z: Array) -> Array:
        """That of the cell that holds each point, which the nearest tagged edge knows. Outside, that of the nearest."""
        feet = self._borders(z, sides_only=True)
        left, right = self.materials[feet.curves].T
        return np.where((feet.offsets < 0) & (right != OUTSIDE), right, left)

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self.tiling.points, self.tiling.edges, self.tiling.bulges, np.arange(len(self.materials)))

    @cached_property
    def _borders(self) -> Nearest:
        return Nearest(self._curves)

    def _cell_materials(self) -> Array:
        count = len(self.tiling.cells)
        z = self.tiling.map(np.arange(count), np.full((2, count), 1 / 3))
        return self.material_at(z[0] + 1j * z[1])


def _named(kind: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(f"{kind} must be a dictionary from names, got {given!r:.80}")
    for name in given:
        if not isinstance(name, str):
            raise TypeError(f"the names of {kind} must be strings, got {name!r}")
        if name == "*":
            raise ValueError(f"'*' stands for the rest, so it cannot be among the names of {kind}")
    return dict(given)
