"""A mesh of triangles and quadrilaterals whose edges may be curves: the form in which a shape is kept and stored."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smcframe.toolkit import Array

from .curves import cross, place, series

_TICKS = np.linspace(0, 1, 5)  # along each axis of a cell, at which its Jacobian is judged
_STEP = 1e-4  # of the differences that give it
_MOST_DISTORTION = 2.5  # the factor by which curved edges may change the Jacobian of a cell


@dataclass(frozen=True, eq=False)
class Tiling:
    """Cells, and the tagged edges between them: the boundary, which has the domain on its left, and the interfaces.

    Attributes:
        points: The vertices, (V,), as complex numbers.
        cells: Their numbers, (E, 4), anticlockwise. The row of a triangle ends in -1.
        edges: The ends of the tagged edges, (n, 2).
        bulges: Their bulges, (n, TERMS).
    """

    points: Array
    cells: Array
    edges: Array
    bulges: Array

    @cached_property
    def _keys(self) -> Array:
        """A number for the side from each corner of each cell, (E, 4), or -1."""
        following = np.roll(self.cells, -1, axis=1)
        following = np.where(following < 0, self.cells[:, :1], following)
        return np.where(self.cells < 0, -1, self.cells * len(self.points) + following)

    def require_conforming(self, boundary: Array) -> None:
        """Refuse cells with a side that is neither a neighbour's nor one of the edges of the boundary, (n, 2)."""
        count = len(self.points)
        keys = np.sort(np.append(self._keys[self._keys >= 0], boundary @ [1, count]))
        is_alone = ~np.isin(keys % count * count + keys // count, keys) | (np.diff(keys, append=-1) == 0)
        for key in keys[is_alone]:
            raise ValueError(
                f"the shape could not be meshed near {place(self.points[key // count])}: simplify it there"
            )

    @cached_property
    def edge_numbers(self) -> tuple[Array, Array]:
        """For the side from each corner of each cell, (E, 4): its tagged edge or -1, and whether that runs with it."""
        keys = self._keys
        known = np.concatenate([self.edges, self.edges[:, ::-1]]) @ [len(self.points), 1]
        order = np.argsort(known)
        found = order[np.searchsorted(known, keys, sorter=order) % len(known)]
        return np.where(known[found] == keys, found % len(self.edges), -1), found < len(self.edges)

    @cached_property
    def is_bent(self) -> Array:
        """Whether each side of each cell is curved, (E, 4)."""
        return np.asarray(np.append(self.bulges.any(axis=1), False)[self.edge_numbers[0]])

    def map(self, cells: Array, reference: Array) -> Array:
        """As that of a `CellMesh`."""
        z = self.points[self.cells[cells, 0]] + self._straight(cells, *reference) + self._bent(cells, *reference)
        return np.array([z.real, z.imag])

    def is_distorted(self) -> Array:
        """Whether its curved edges fold a cell, or come near to that, (E,)."""
        bent = np.flatnonzero(self.is_bent.any(axis=1))
        cells = bent.repeat(len(_TICKS) ** 2)
        u, v = np.tile(np.reshape(np.meshgrid(_TICKS, _TICKS), (2, -1)), len(bent))
        v = np.where(self.cells[cells, 3] < 0, v * (1 - u), v)
        straight, curved = (
            [part(cells, u + du, v + dv) - part(cells, u - du, v - dv) for du, dv in _STEP * np.eye(2)]
            for part in (self._straight, self._bent)
        )
        ratios = cross(straight[0] + curved[0], straight[1] + curved[1]) / cross(*straight)
        is_distorted = np.zeros(len(self.cells), bool)
        is_distorted[cells[(ratios < 1 / _MOST_DISTORTION) | (ratios > _MOST_DISTORTION)]] = True
        return is_distorted

    def _straight(self, cells: Array, u: Array, v: Array) -> Array:
        """The map of straight cells, from their first corners."""
        along_u, along_v, twist = self._frames[:, cells]
        return np.asarray(u * along_u + v * (along_v + u * twist))

    @cached_property
    def _frames(self) -> Array:
        _, second, third, fourth = self.points[self.cells.T] - self.points[self.cells[:, 0]]
        return np.where(self.cells[:, 3] < 0, [second, third, 0 * third], [second, fourth, third - second - fourth])

    def _bent(self, cells: Array, u: Array, v: Array) -> Array:
        """What curved edges add: by Gordon and Hall's blending in a quadrilateral, and Szabo's in a triangle."""
        offsets = np.zeros(len(cells), complex)
        edges, is_forward = self.edge_numbers
        for side in np.flatnonzero(self.is_bent.any(axis=0)):
            chosen = np.flatnonzero(self.is_bent[cells, side])
            owners, x, y = cells[chosen], u[chosen], v[chosen]
            s, across = [(x, 1 - y), (y, x), (1 - x, y), (1 - y, 1 - x)][side]
            first, last = np.roll([1 - x - y, x, y], -side, axis=0)[:2]
            is_triangle = self.cells[owners, 3] < 0
            weight = np.where(is_triangle, first * last, across * s * (1 - s))
            s = np.where(is_triangle, (1 + last - first) / 2, s)
            s = np.where(is_forward[owners, side], s, 1 - s)
            offsets[chosen] += weight * series(self.bulges[edges[owners, side]], s)
        return offsets
