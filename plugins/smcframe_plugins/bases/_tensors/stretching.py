"""The map of Kosloff and Tal-Ezer, which spreads Lobatto nodes more evenly over (-1, 1).

Functions of s are polynomials in z = sin(angle s) / sin(angle). An angle of 0 leaves the nodes alone, and one of pi / 2
would space them evenly.
"""

import math

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.lobatto import Lobatto, legendre_lobatto
from .._shared.polynomials import jacobi
from .line import AxisLine

_FOLDINGS = 28  # e-foldings of the spectrum of s itself, which is no polynomial in z: enough to reach rounding


def _angle(count: int | Array) -> Array:
    """The largest angle at which so many interior nodes still resolve the map."""
    return np.asarray(np.arcsin(1 / np.cosh(_FOLDINGS / (count + 1))))


def count_matching(plain: int, s: float) -> int:
    """The fewest stretched nodes that lie as close together at s as `plain` Lobatto nodes do, or else `plain`."""
    counts = np.arange(1, plain + 1)
    angles = _angle(counts)
    crowding = angles * np.cos(angles * s) * np.sqrt((1 - s**2) / (np.sin(angles) ** 2 - np.sin(angles * s) ** 2))
    return int(counts[counts * crowding >= plain].min(initial=plain))


class StretchedLine(AxisLine):
    """Legendre polynomials in z, at their Lobatto nodes."""

    def __init__(self, domain: smc.Domain, count: int) -> None:
        self._angle = float(_angle(count))
        self._rule = _StretchedLobatto(legendre_lobatto(count + 1), self._angle)
        super().__init__(domain, self._rule.nodes[1:-1])
        self.transform = np.linalg.inv(self.reference_modes(np.append(self.inner, [-1, 1]), np.empty(0), 0))

    def rule(self) -> Lobatto:
        return self._rule

    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        z, slope = _mapped(s, self._angle)
        count = len(self.inner) + 2
        modes = jacobi(z, count, 0, 0, order) * slope**order
        if order == 2:
            modes -= jacobi(z, count, 0, 0, 1) * self._angle**2 * z
        return modes


class _StretchedLobatto(Lobatto):
    """A rule in z, as one in s. Spectra stay those in z."""

    def __init__(self, plain: Lobatto, angle: float) -> None:
        nodes = np.arcsin(math.sin(angle) * plain.nodes) / angle
        nodes[[0, -1]] = -1, 1
        _, slope = _mapped(nodes, angle)
        super().__init__(nodes, plain.weights / slope, np.empty(0))
        self.slope = slope[:, None] * plain.slope
        self.to_chebyshev = plain.to_chebyshev
        self.high_pass = plain.high_pass


def _mapped(s: Array, angle: float) -> tuple[Array, Array]:
    """z and dz / ds."""
    return np.sin(angle * s) / math.sin(angle), angle * np.cos(angle * s) / math.sin(angle)
