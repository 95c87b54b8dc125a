"""What a space makes of data, which it knows only at its nodes."""

from functools import cached_property
from typing import Any

import numpy as np

from ...._interfaces.domain import has_boundary
from ...._interfaces.space import Space, all_nodes, padded
from ...._record.piece import Layout
from ....toolkit import Array
from ..features.reading import Reader, largest

_INWARDS = 1e-9  # of the way to the nearest interior node: where data that fail on the boundary are read instead
_PURE = 1e-9  # of the largest value or coefficient: a smaller one is rounding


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
        self._order = layout.needs.order
        vanishes = space.boundary_nodes.shape[1] == 0 and has_boundary(space.domain)
        self._weighted = space.exterior or self._order < 2 or vanishes
        self._weak = None if space.smooth or self._weighted else space.weak_form()
        self.sided = self._weak is not None
        if self._weak is not None:
            self.points = self._weak.sites
            self.nodes = self._weak.site_nodes
        else:
            self.points = space.nodes if self._weighted else all_nodes(space)
            self.nodes = np.arange(self.points.shape[1])

    def read(self, read: Reader, t: float, sided: bool = True) -> Array:
        """Data at the `points`, (rows, P), or unless `sided` at their nodes.

        The solver does not read them on the boundary, so they may fail there.
        """
        points = all_nodes(self.space)[:, self.nodes] if self.sided and not sided else self.points
        values = read(points, np.full(len(self.nodes), t))
        failed = np.flatnonzero(np.isnan(values).any(axis=0))
        if len(failed):
            x = points[:, failed]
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
        # The first mode of a product of lines is known, and to sum all modes at all nodes can take longer than a solve.
        bubble = _bubble(self.space) ** (self._order / 2)
        coefficients = abs(self.space.to_modal(padded(self.space, bubble[None]))[0])
        if coefficients[1:].max(initial=0.0) < _PURE * coefficients[0]:
            return np.asarray(bubble)
        first = self.space.to_nodal(np.eye(1, len(coefficients)))[0]
        has_one_sign = (first * np.sign(first[0])).min() > _PURE * abs(first).max()
        return first if has_one_sign else np.ones(self._count)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.space.nodes.T, balanced_tree=False, compact_nodes=False)  # it is built for a few queries


def _bubble(space: Space) -> Array:
    """At the nodes, the product of the parabolas that vanish on the sides of the domain's bounding box."""
    lower, upper = np.array(space.domain.bounds(), float)[..., None]
    fractions = (space.nodes - lower) / (upper - lower)
    return np.asarray(np.delete(4 * fractions * (1 - fractions), space.domain.periodic_axes, axis=0).prod(axis=0))
