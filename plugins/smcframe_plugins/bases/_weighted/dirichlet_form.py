"""The Dirichlet form of the fractional Laplacian on a plane domain, as an integral over lines.

The fractional Laplacian is a mean over directions of one-dimensional ones. On a chord, the form of those is diagonal
in the Jacobi polynomials; and two chords of one line are coupled by the kernel of the jumps.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import rgamma

from smcframe.toolkit import Array

from .._shared.polynomials import interval_eigenvalues, jacobi
from .._shared.quadrature import gauss
from .boundary import Boundary, Hole
from .chords import Lines, lines_across

_DENSITY = 1.5  # points along a chord, directions and offsets, for each degree
_SPARE_DEGREES = 8  # added to the degree when points are counted, to resolve the weight
_CROWDING = 0.2  # how strongly a chord's points are drawn to a hole or a re-entrant corner that it grazes
_POINT = 1e-12  # the radius that a re-entrant corner is given, as if it were a hole
_CHUNK = 2048  # points at a time, so that the table of the modes stays in the cache


def dirichlet_form(
    boundary: Boundary, modes: Callable[[Array], Array], degree: int, alpha: float
) -> tuple[Array, Array]:
    """The integral of each mode times (-Laplacian)^(alpha/2) of each, and of each mode's square, in the `Frame`."""
    count = math.ceil(_DENSITY * (degree + _SPARE_DEGREES))
    rule = _ChordRule(count, alpha)
    reentrant = [Hole(corner.place, _POINT) for corner in boundary.corners if corner.angle > np.pi]
    obstacles = boundary.holes + reentrant
    form = squares = np.zeros(())
    for group in lines_across(boundary, count):
        x, pace = rule.points(group, obstacles)
        chunk = max(1, _CHUNK // (x.shape[1] * count))
        for first in range(0, len(x), chunk):
            part = slice(first, first + chunk)
            lines = group.only(part)
            z = (x[part] + 1j * lines.offset[:, None, None]) * lines.direction[:, None, None]
            values = modes(z.ravel()).T
            matrices = rule.matrices(x[part], pace[part]) * lines.weight[:, None, None]
            images = matrices @ values.reshape(len(z), -1, values.shape[1])
            form = form + values.T @ images.reshape(values.shape)
            squares = squares + (lines.weight[:, None, None] * pace[part] * rule.widths).ravel() @ values**2
    mean_power = math.gamma((1 + alpha) / 2) / (math.sqrt(math.pi) * math.gamma(1 + alpha / 2))  # of |cos|^alpha
    return (form + form.T) / (2 * mean_power), squares


class _ChordRule:
    """Gauss-Jacobi points t of (-1, 1), for functions that vanish like (1 - t^2)^(alpha/2).

    Attributes:
        widths: The weights for plain integrals of such functions.
    """

    def __init__(self, count: int, alpha: float) -> None:
        self._alpha = alpha
        self._t, weights = gauss(count, alpha / 2, alpha / 2)
        self.widths = weights / (1 - self._t**2) ** (alpha / 2)
        polynomials = jacobi(self._t, count, alpha / 2, alpha / 2)
        eigenvalues = interval_eigenvalues(alpha, count)
        moments = polynomials * self.widths
        self._form = moments.T * (eigenvalues / (polynomials**2 @ weights)) @ moments
        # Jumps of length r come at the rate `intensity` r^(-1 - alpha).
        self._intensity = alpha * 2 ** (alpha - 1) * math.gamma((1 + alpha) / 2) / math.sqrt(math.pi)
        self._intensity *= rgamma(1 - alpha / 2)

    def points(self, lines: Lines, obstacles: list[Hole]) -> tuple[Array, Array]:
        """The points x(t) of every chord, and dx/dt, each (lines, chords, points). They crowd beside obstacles."""
        start = lines.ends[..., :1]
        end = lines.ends[..., 1:]
        along = (1 + self._t) / 2
        if not obstacles:
            x = start + (end - start) * along
            return x, np.broadcast_to((end - start) / 2, x.shape)
        places, radii = (np.array(field)[:, None] for field in zip(*obstacles, strict=True))
        seen = places / lines.direction - 1j * lines.offset  # (obstacles, lines)
        gaps = np.hypot(seen.imag, radii)
        line = np.arange(len(start))[:, None, None]

        def stretched(x: Array, line: Array, length: Array, goal: Array | float = 0) -> Array:
            return x / length + _CROWDING * np.arcsinh((x - seen.real[:, line]) / gaps[:, line]).sum(axis=0) - goal

        first = stretched(start, line, end - start)
        span = stretched(end, line, end - start) - first
        x = find_root(stretched, (start, end), args=(line, end - start, first + span * along)).x
        slope = 1 / (end - start) + _CROWDING * (1 / np.hypot(x - seen.real[:, line], gaps[:, line])).sum(axis=0)
        return x, span / 2 / slope

    def matrices(self, x: Array, pace: Array) -> Array:
        """The one-dimensional form of each line, for values at the points of all its chords."""
        lines, chords, count = x.shape
        blocks = np.empty((lines, chords, count, chords, count))
        for chord in range(chords):
            blocks[:, chord, :, chord] = self._within(x[:, chord], pace[:, chord])
        widths = pace * self.widths
        for one, other in itertools.combinations(range(chords), 2):
            rates = self._intensity * (x[:, other, None] - x[:, one, :, None]) ** (-1 - self._alpha)
            blocks[:, one, :, other] = -rates * widths[:, one, :, None] * widths[:, other, None]
            blocks[:, other, :, one] = blocks[:, one, :, other].swapaxes(1, 2)
        return blocks.reshape(lines, chords * count, -1)

    def _within(self, x: Array, pace: Array) -> Array:
        """The form of one chord: that of (-1, 1), times the smooth factor by which x(t) changes the kernel."""
        if (pace == pace[:, :1]).all():
            return self._form * pace[:, :1, None] ** (1 - self._alpha)
        diagonal = np.eye(len(self._t), dtype=bool)
        secants = (x[:, :, None] - x[:, None]) / (self._t[:, None] - self._t + diagonal)
        secants[:, diagonal] = pace
        return self._form * pace[:, :, None] * pace[:, None] * secants ** (-1 - self._alpha)
