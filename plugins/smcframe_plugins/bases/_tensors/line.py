"""Spaces on an interval, which are also the factors of spaces on a box."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from ...domains.box import Box
from .._boxes.axis import Axis, PolynomialAxis, from_reference, multiply
from .._boxes.grid import Layout
from .._boxes.kronecker import kronecker
from .._boxes.weak_form import FactoredWeakForm
from .._shared.lobatto import Lobatto, legendre_lobatto
from .._shared.quadrature import gauss

_MOST_PROBES = 128  # points in a set whose table is remembered
_PROBES_KEPT = 4  # tables of modes at points: enough for values and second derivatives on two axes of one line


class Line(smc.Space):
    """A space on an interval, described on the reference interval (-1, 1).

    Args:
        domain: The interval.
        inner: The interior nodes, on the reference interval.
        outer: The boundary nodes, likewise: by default the two ends.
    """

    transform: Array  # (nodes, modes): from values to coefficients

    def __init__(self, domain: smc.Domain, inner: Array, outer: Sequence[float] | Array = (-1.0, 1.0)) -> None:
        [self.lower], [self.upper] = domain.bounds()
        self.half = (self.upper - self.lower) / 2
        self.inner = inner
        super().__init__(domain, self.place(inner), self.place(np.asarray(outer, float)))
        self._derivatives: dict[int, Array] = {}
        self._cardinals: dict[tuple[int, bytes], Array] = {}

    @abstractmethod
    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        """A derivative of every mode at points s of (-1, 1), where `room` is 1 - s^2 without cancellation."""

    def place(self, s: Array) -> Array:
        """Points (1, n) from reference ones."""
        return from_reference(s, self.lower, self.upper)[None]

    def reference(self, x: Array) -> tuple[Array, Array]:
        """s and 1 - s^2 for points (1, n)."""
        left = (x[0] - self.lower) / self.half
        right = (self.upper - x[0]) / self.half
        return (left - right) / 2, np.maximum(left * right, 0)

    def to_modal(self, values: Array) -> Array:
        return values @ self.transform

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        modes = self.reference_modes(*self.reference(x), len(axes))
        return modes / self.half ** len(axes) if axes else modes

    def cardinals(self, x: Array, order: int) -> Array:
        """(nodes, p): from values to a derivative at the coordinates x. A run probes the same few again and again."""
        key = order, np.asarray(x, float).tobytes()
        if (known := self._cardinals.get(key)) is not None:
            return known
        table: Array = self.transform @ self.modes(x[None], (0,) * order)
        if len(x) <= _MOST_PROBES:
            if len(self._cardinals) >= _PROBES_KEPT:
                self._cardinals.clear()
            self._cardinals[key] = table
        return table

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return values @ self.matrix(len(axes))

    def matrix(self, order: int) -> Array:
        """(nodes, interior nodes): from values to a derivative."""
        if order not in self._derivatives:
            modes = self.reference_modes(self.inner, (1 - self.inner) * (1 + self.inner), order)
            self._derivatives[order] = self.transform @ modes / self.half**order
        return self._derivatives[order]

    def along(self, block: Array, order: int) -> Array:
        """A derivative along the middle axis of (a, nodes, b). Boundary nodes that are left out are zero."""
        return multiply(self.matrix(order)[: block.shape[1]].T, block)

    def quadrature(self, count: int) -> tuple[Array, Array]:
        nodes, weights = gauss(count)
        return self.place(nodes), self.half * weights

    def integrate(self, f: Callable[[Array], Array]) -> float:
        points, weights = self.quadrature(2 * len(self.inner) + 24)
        return float(f(points) @ weights)

    def factors(self) -> Sequence[smc.Space]:
        return (self,)

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        return kronecker(mixers, tables)


class AxisLine(Line):
    """A line that has a weak form, and can be an axis of a tensor space. By default its nodes are Legendre's."""

    @functools.cached_property
    def ticks(self) -> Array:
        """The coordinates of all its nodes."""
        return np.append(self.nodes, self.boundary_nodes)

    @functools.cached_property
    def axis(self) -> Axis:
        return PolynomialAxis(self.rule(), self.ticks)

    def rule(self) -> Lobatto:
        """The quadrature rule on its nodes."""
        return legendre_lobatto(len(self.inner) + 1)

    def weak_form(self) -> FactoredWeakForm:
        return self._weak_form

    @functools.cached_property
    def _weak_form(self) -> FactoredWeakForm:
        return FactoredWeakForm([self.axis], Layout([len(self.inner)], [len(self.ticks)]), self.evaluate)


def interval(domain: smc.Domain, axis: int) -> smc.Domain:
    """One axis of a box."""
    lower, upper = domain.bounds()
    return Box(lower[axis], upper[axis], periodic=axis in domain.periodic_axes)
