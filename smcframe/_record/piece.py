"""One species on one slab."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from .._interfaces.basis import Basis, Needs
from .._interfaces.space import Space
from ..toolkit import Array
from .surface import Surface
from .time_rule import TimeRule, time_rule

NUDGE = 1e-7  # of a species' size: the step of a difference quotient, near the root of the rounding error
_CHEAP_COPY = 8192  # values: copying fewer costs less than a second pass

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Layout:
    """A space, with all that is needed to build it again. Pieces on one space share one of these."""

    basis: Basis
    needs: Needs
    space: Space

    @cached_property
    def surface(self) -> Surface | None:
        """The boundary of the space, if it has a weak form."""
        weak = self.space.weak_form()
        return None if weak is None else Surface(self.space, weak)

    def derived(self, make: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """`make(self, *arguments)`, which is called once, so that a reader pays once for what it needs of a space."""
        key = make, arguments
        if key not in self._derived:
            self._derived[key] = make(self, *arguments)
        return cast(Derived, self._derived[key])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("surface", "_derived")}

    @cached_property
    def _derived(self) -> dict[Hashable, Any]:
        return {}


@dataclass(frozen=True, eq=False)
class Piece:
    """A polynomial in time with values in a space. With no `values` it is a snapshot, whose start is its end.

    Attributes:
        layout: The space.
        start: The time at which it begins.
        end: The time at which it ends.
        time_nodes: "radau" or "lobatto".
        first: The values at the start, (n + m,).
        values: Those at the time nodes after it, (degree, n + m).
        rates: For a snapshot that was taken of a slab, the derivative in time at the boundary nodes, (m,).
    """

    layout: Layout
    start: float
    end: float
    time_nodes: str
    first: Array
    values: Array
    rates: Array | None = None

    @property
    def space(self) -> Space:
        return self.layout.space

    @property
    def degree(self) -> int:
        return len(self.values)

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def rule(self) -> TimeRule:
        return time_rule(self.degree, self.time_nodes)

    @property
    def last(self) -> Array:
        """The values at the end, (n + m,)."""
        return self.values[-1] if self.degree else self.first

    @cached_property
    def size(self) -> float:
        """The largest value at any node after the start, but for those outside the domain."""
        return largest(self.space, self.values if self.degree else self.first)

    def polynomials(self, times: Array) -> Array:
        """The slab's Legendre polynomials, (degree + 1, p), at p times."""
        if not self.degree:
            return np.ones((1, len(times)))
        return self.rule.polynomials((times - self.start) / self.length)

    def legendre(self) -> Array:
        """The Legendre coefficients in time, (degree + 1, n + m)."""
        if not self.degree:
            return self.first[None]
        # Going by the change since the start keeps a large offset out of the higher coefficients.
        coefficients = self.rule.to_legendre[:, 1:] @ (self.values - self.first)
        coefficients[0] += self.first
        return coefficients

    @cached_property
    def coefficient_sizes(self) -> list[float]:
        """The largest Legendre coefficient of each degree at the interior nodes.

        Boundary nodes are left out: where the data disagree at the start, no step is short enough for them.
        """
        return list(abs(self.legendre()[:, : self.space.nodes.shape[1]]).max(axis=1).tolist())

    def at(self, times: Array, nodes: Array | slice = slice(None)) -> Array:
        """The values at p times, (p, nodes): by default at every node."""
        first = self.first[nodes]
        if not self.degree:
            return np.tile(first, (len(times), 1))
        weights = self.polynomials(times).T @ self.rule.to_legendre[:, 1:]
        return first + weights @ (self.values[:, nodes] - first)

    def boundary_rates(self, times: Array) -> Array:
        """The derivative in time at the boundary nodes, (p, m), at p times. A snapshot with no `rates` is at rest."""
        count = self.space.nodes.shape[1]
        first = self.first[count:]
        if not self.degree:
            return np.tile(np.zeros_like(first) if self.rates is None else self.rates, (len(times), 1))
        weights = self.polynomials(times).T @ self.rule.differentiate @ self.rule.to_legendre[:, 1:]
        return np.asarray(weights @ (self.values[:, count:] - first) / self.length)

    def snapshot(self, time: float) -> "Piece":
        """The values at one time, in memory of their own."""
        values = self.last.copy() if time == self.end else self.at(np.array([time]))[0]
        rates = None if self.space.exterior else self.boundary_rates(np.array([time]))[0]
        return replace(snapshot(self.layout, time, self.time_nodes, values), rates=rates)


def largest(space: Space, values: Array) -> float:
    """The largest size of values (..., n + m) in the domain or on its boundary."""
    return magnitude(values[..., : space.nodes.shape[1]] if space.exterior else values)


def magnitude(values: Array) -> float:
    """The largest absolute value."""
    return float(abs(values).max() if values.size < _CHEAP_COPY else max(values.max(), -values.min()))


def snapshot(layout: Layout, time: float, time_nodes: str, values: Array) -> Piece:
    """A piece that holds one time."""
    return Piece(layout, time, time, time_nodes, values, np.empty((0, len(values))))
