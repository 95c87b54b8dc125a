"""Edges that are straight or gently curved, each a polynomial that is exact to rounding."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from smcframe.toolkit import Array

TERMS = 16  # of a bulge. An eighth of a circle reaches rounding with 11
SHARES = (1 + chebyshev.chebpts1(TERMS)) / 2  # of the way along a curve, at which its points define it
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * SHARES - 1, TERMS - 1))
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(row), (0, TERMS - 1 - n)) for n, row in enumerate(np.eye(TERMS))])


@dataclass(frozen=True, eq=False)
class Curves:
    """Curves between vertices. A share s of the way along, one lies s (1 - s) q(2 s - 1) off its chord.

    Attributes:
        points: The vertices, (V,), as complex numbers.
        ends: The first and the last vertex of each curve, (n, 2).
        bulges: The coefficients of each polynomial q, by rising powers, (n, terms). They are zero if it is straight.
        origins: A number that each carries, (n,), and hands on to its parts.
    """

    points: Array
    ends: Array
    bulges: Array
    origins: Array

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def starts(self) -> Array:
        return np.asarray(self.points[self.ends[:, 0]])

    @cached_property
    def chords(self) -> Array:
        return np.asarray(self.points[self.ends[:, 1]] - self.starts)

    @cached_property
    def sags(self) -> Array:
        """For each, a bound on how far it strays from its chord."""
        return np.asarray(abs(self.bulges).sum(axis=1) / 4)

    def at(self, numbers: Array | int, s: Array | float) -> Array:
        """The points a share s of the way along the curves with these numbers. The two broadcast."""
        return np.asarray(self.starts[numbers] + (s * self.chords[numbers] + self._offsets(numbers, s)))

    def tangents(self, numbers: Array | int, s: Array | float) -> Array:
        """The derivatives of `at`."""
        bulges = self.bulges[numbers]
        slope = series(bulges[..., 1:] * np.arange(1, bulges.shape[-1]), s)
        return np.asarray(self.chords[numbers] + (1 - 2 * s) * series(bulges, s) + 2 * s * (1 - s) * slope)

    def boxes(self, margin: Array | float = 0.0) -> tuple[Array, Array]:
        """The corners, each (n, 2), of boxes that hold the curves with room to spare."""
        tips = rows(self.points[self.ends])
        room = (self.sags + margin)[:, None]
        return tips.min(axis=1) - room, tips.max(axis=1) + room

    def bulges_between(self, numbers: Array, first: Array, last: Array) -> Array:
        """Those of the parts of some curves between two shares. A part may run backwards."""
        bulges = np.zeros((len(numbers), TERMS), complex)
        bent = self.sags[numbers] > 0
        numbers, first, last = (each[bent, None] for each in (numbers, first, last))
        at_ends = (1 - SHARES) * self._offsets(numbers, first) + SHARES * self._offsets(numbers, last)
        bulges[bent] = bulges_through(self._offsets(numbers, first + (last - first) * SHARES) - at_ends)
        return bulges

    def split(self, numbers: Array, shares: Array, vertices: Array | None = None) -> Self:
        """With some curves cut at these shares: at the vertices that are given, or else at new ones."""
        points = self.points
        if vertices is None:
            vertices = len(points) + np.arange(len(numbers))
            points = np.append(points, self.at(numbers, shares))
        parents = np.append(np.arange(len(self)), numbers)
        first = np.append(np.zeros(len(self)), shares)
        order = np.lexsort((first, parents))
        parents, first, starts = parents[order], first[order], np.append(self.ends[:, 0], vertices)[order]
        is_last = np.diff(parents, append=-1) != 0
        last = np.where(is_last, 1, np.roll(first, -1))
        ends = np.stack([starts, np.where(is_last, self.ends[parents, 1], np.roll(starts, -1))], axis=1)
        bulges = self.bulges[parents]
        is_part = (first > 0) | ~is_last
        bulges[is_part] = self.bulges_between(parents[is_part], first[is_part], last[is_part])
        return type(self)(points, ends, bulges, self.origins[parents])

    def only(self, chosen: Array) -> Self:
        """Some of the curves, by their numbers or a mask, among the same vertices."""
        return type(self)(self.points, self.ends[chosen], self.bulges[chosen], self.origins[chosen])

    def turned(self, chosen: Array) -> Self:
        """With the curves of a mask run backwards."""
        ends = np.where(chosen[:, None], self.ends[:, ::-1], self.ends)
        return replace(self, ends=ends, bulges=np.where(chosen[:, None], backwards(self.bulges), self.bulges))

    def _offsets(self, numbers: Array | int, s: Array | float) -> Array:
        return np.asarray(s * (1 - s) * series(self.bulges[numbers], s))


def series(coefficients: Array, s: Array | float) -> Array:
    """Polynomials (..., terms) in 2 s - 1, by Horner's rule."""
    t = 2 * s - 1
    total = np.zeros(np.broadcast_shapes(coefficients.shape[:-1], np.shape(s)), complex)
    if coefficients.any():
        for term in reversed(range(coefficients.shape[-1])):
            total = total * t + coefficients[..., term]
    return total


def bulges_through(offsets: Array) -> Array:
    """Those of curves that lie so far off their chords at the `SHARES`, (n, TERMS)."""
    return np.asarray((offsets / (SHARES * (1 - SHARES))) @ _TO_CHEBYSHEV.T @ _TO_POWERS)


def backwards(bulges: Array) -> Array:
    """The bulges of the same curves, from their other ends."""
    return np.asarray(bulges * (-1.0) ** np.arange(bulges.shape[-1]))


def cross(u: Array, v: Array) -> Array:
    """The cross product, which is positive if v points to the left of u."""
    return np.asarray(u.real * v.imag - u.imag * v.real)


def rows(z: Array) -> Array:
    """Complex numbers as pairs of coordinates, along a new last axis."""
    return np.stack([z.real, z.imag], axis=-1)


def place(z: complex | Array) -> str:
    """A point, for a message."""
    return f"({z.real + 0:.7g}, {z.imag + 0:.7g})"
