"""The boundary of a plane mesh, as curves."""

import numpy as np

from smcframe.toolkit import Array

from .._mesh_files.kinds import MOST_ORDER
from .._plane.curves import Curves, rows
from .._plane.nearest import Feet, Nearest
from .boundary import Boundary
from .cells import Cells, columns
from .facets import Facets

_SHARES = np.arange(1, MOST_ORDER) / MOST_ORDER  # of the way along an edge, at which its points define it
_LOOKS = np.linspace(0, 1, 65)  # along a curve, for its furthest points


class Outline(Boundary):
    def __init__(self, cells: Cells, lists: list[Facets]) -> None:
        super().__init__(cells, lists)
        [edges] = lists
        points = cells.points @ [1, 1j]
        first, last = points[edges.corners].T
        offsets = np.array(
            [edges.place(cells, np.array([1 - s, s])) @ [1, 1j] - first - s * (last - first) for s in _SHARES]
        )
        offsets[:, abs(offsets).max(axis=0) <= cells.rounding] = 0
        terms = (_SHARES * (1 - _SHARES))[:, None] * np.vander(2 * _SHARES - 1, increasing=True)
        curves = Curves(points, edges.corners, np.linalg.solve(terms, offsets).T, np.arange(len(first)))
        self._nearest = Nearest(curves.turned(cells.signs[edges.cells] < 0))  # with the domain on their left

        looks = rows(curves.at(np.flatnonzero(curves.sags)[:, None], _LOOKS))
        between = abs(np.diff(looks, 2, axis=1)).max(axis=1, keepdims=True) / 4  # twice what a parabola rises
        x = np.vstack([rows(first), rows(last), *(looks + between), *(looks - between)])
        self.bounds = x.min(axis=0), x.max(axis=0)

    def distance(self, x: Array) -> Array:
        return self._feet(x).offsets

    def project(self, x: Array) -> Array:
        feet = self._feet(x)
        return rows(self._nearest.curves.at(feet.curves, feet.shares)).T

    def facets(self, x: Array) -> Array:
        return self._feet(x).curves

    def _feet(self, x: Array) -> Feet:
        return self._nearest(columns(x, 2).T.copy().view(complex)[:, 0])
