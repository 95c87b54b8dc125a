"""What a space makes of data, which it knows only at its nodes."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._interfaces.space import all_nodes, padded
from ..._record.piece import Layout
from ...toolkit import Array
from .sampling import Reader, largest

_INWARDS = 1e-9  # of the way to the nearest interior node: where data that fail on the boundary are read instead


class Interpolant:
    """Interpolation of data that need not meet the boundary conditions of u.

    Attributes:
        space: The space.
        points: Where data are read, (d, P).
        nodes: The node that each belongs to, (P,).
        sided: Whether each element reads data from its own side, so that they may jump where elements meet.
    """

    def __init__(self, layout: Layout) -> None:
        self.space = space = layout.space
        self._count = space.nodes.shape[1]
        has_ends = space.boundary_nodes.shape[1] > 0 or bool(space.domain.periodic_axes)
        self._weighted = space.exterior or layout.needs.order < 2 or not has_ends
        self._weak = None if space.smooth or self._weighted else space.weak_form()
        self.sided = self._weak is not None
        if self._weak is not None:
            self.points = self._weak.sites
            self.nodes = self._weak.site_nodes
        else:
            self.points = space.nodes if self._weighted else all_nodes(space)
            self.nodes = np.arange(self.points.shape[1])

    def read(self, read: Reader, t: float) -> Array:
        """Data at the `points`, (rows, P). The solver does not read them on the boundary, so they may fail there."""
        values = read(self.points, np.full(len(self.nodes), t))
        failed = np.flatnonzero(np.isnan(values).any(axis=0))
        if len(failed):
            x = self.points[:, failed]
            nearest = self.space.nodes[:, self._tree.query(x.T)[1]]
            moved = x + _INWARDS * (nearest - x) * (self.nodes[failed] >= self._count)
            values[:, failed] = read(moved, np.full(len(failed), t))
            bound = 2 * largest(values[:, self.nodes < self._count], axis=1)[:, None]
            values = np.clip(np.nan_to_num(values), -bound, bound)
        return values

    def __call__(self, values: Array, x: Array) -> Array:
        """The interpolant, (rows, p), of data (rows, P) at the points (d, p)."""
        if self._weak is not None:
            return self._weak.interpolate(values, x)
        if not self._weighted:
            return self.space.evaluate(values, x)
        products = self.space.evaluate(padded(self.space, np.vstack([values * self._weight, self._weight])), x)
        return np.asarray(products[:-1] / np.where(products[-1] == 0, np.nan, products[-1]))

    def spacing(self, x: Array) -> Array:
        """About the distance between the nodes near each point."""
        return np.asarray(self._tree.query(x.T, k=[min(2, self._count)])[0][:, 0])

    @cached_property
    def _weight(self) -> Array:
        """The factor that all modes share, if they vanish on the boundary: the first mode, where that has one sign."""
        first = np.eye(1, len(self.space.modes(self.points[:, :1])))
        weight = self.space.to_nodal(first)[0]
        return (
            weight
            if abs(weight.sum()) == abs(weight).sum() and abs(weight).min() > 1e-9 * abs(weight).max()
            else np.ones(self._count)
        )

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.space.nodes.T)
