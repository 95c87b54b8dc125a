"""A callable curve as polynomial pieces, by arc length, with a vertex at each of its corners.

Each piece is first fitted as a graph over its chord, so the pace at which the callable traces it does not matter.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from smcframe.toolkit import Array

from .curves import SHARES, TERMS, bulges_through, place

MOST_TURN = np.pi / 4  # of the tangent along one piece, so that it stays near its chord
_SURVEY = np.linspace(0, 1, 2049)  # every fit passes through the points at these parameters
_EXACT = 1e-13  # of the curve's size: the error of a fit
_DEGREE = TERMS + 1
_TICKS = (1 + chebyshev.chebpts2(2 * _DEGREE + 1)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _TICKS - 1, len(_TICKS) - 1))
_WIDEST_GAP = 0.75 * np.pi / _DEGREE  # between the angles of samples on the chord, for least squares to be stable
_HALVINGS = 52  # of a parameter, which reach rounding
_MOST_PIECES = 1000  # so that a curve that is rough everywhere is refused soon
_SMOOTH_DEPTH = 7  # halvings of the whole curve, after which a corner is suspected
_LOOSER = 8  # times the tolerance at which a corner was found, lest what is left of it fail another fit


def fitted(name: str, curve: Callable[..., Any]) -> tuple[Array, Array]:
    """The n + 1 vertices and the n bulges of the pieces of `curve(s)`, for s from 0 to 1."""
    tracer = _Tracer(name, curve)
    pieces = tracer.halved(0, 1, _SMOOTH_DEPTH)
    if pieces is None:
        pieces = []
        for first, last in itertools.pairwise(tracer.corners()):
            pieces += tracer.halved(first, last, _HALVINGS) or tracer.refuse(first)
    vertices = tracer.points(np.array([first for first, _ in pieces] + [1.0]))
    return vertices, np.array([bulge for _, bulge in pieces])


class _Tracer:
    def __init__(self, name: str, curve: Callable[..., Any]) -> None:
        self._name = name
        self._curve = curve
        self._survey = self.points(_SURVEY)
        size = max(np.ptp(self._survey.real), np.ptp(self._survey.imag))
        if not size:
            raise ValueError(f"{name} is a curve that stays at {place(self._survey[0])}")
        self._exact = _EXACT * size + 8 * np.spacing(abs(self._survey).max())

    def points(self, s: Array) -> Array:
        x = np.asarray(self._curve(s.copy()))
        if x.shape != (2, len(s)) or x.dtype.kind not in "iuf":
            raise ValueError(
                f"{self._name} must take s, (n,), to real points (2, n), got {x.dtype} {x.shape} for n = {len(s)}"
            )
        if not np.isfinite(x).all():
            raise ValueError(f"{self._name} is not finite at s = {s[np.isfinite(x).all(axis=0).argmin()]:g}")
        return np.asarray(x[0] + 1j * x[1])

    def refuse(self, s: float) -> list[tuple[float, Array]]:
        raise ValueError(
            f"{self._name} jumps or is rough after s = {s:.6g}, near {place(self.points(np.array([s]))[0])}. A curve "
            f"must be smooth to rounding but for corners, in at most {_MOST_PIECES} pieces: give vertices instead"
        )

    def halved(self, first: float, last: float, depth: int) -> list[tuple[float, Array]] | None:
        """The first parameter and the bulge of each piece between two parameters, if so many halvings will do."""
        graph = self._graph(first, last, _LOOSER * self._exact)
        if graph is not None and (bulge := _by_arc_length(*graph, _LOOSER * self._exact)) is not None:
            return [(first, bulge)]
        if not depth:
            return None
        middle = self._midway(first, last)
        before = self.halved(first, middle, depth - 1)
        after = before and self.halved(middle, last, depth - 1)
        return before + after if before and after else None

    def corners(self) -> list[float]:
        """The ends, and the parameters past which no fit goes: each piece is made as long as it can be."""
        corners = [0.0]
        start = 0.0
        for _ in range(_MOST_PIECES):
            if self._graph(start, 1, self._exact):
                return [*corners, 1.0]
            low, high = start, 1.0
            while high - low > np.spacing(1.0):
                middle = (low + high) / 2
                low, high = (middle, high) if self._graph(start, middle, self._exact) else (low, middle)
                reach = (low - start) / 8
                if high - low < reach / 2 and self._graph(low - reach, min(low + reach, 1), self._exact):
                    break  # the piece is only too long
            else:
                if low == start:
                    break
                corners.append(low)
            start = low
        self.refuse(start)
        return corners

    def _samples(self, first: float, last: float) -> tuple[Array, Array]:
        within = _SURVEY[(first < _SURVEY) & (last > _SURVEY)]
        s = np.union1d(np.append(first + (last - first) * _TICKS[:-1], last), within)
        return s, self.points(s)

    def _midway(self, first: float, last: float) -> float:
        """A parameter near the middle by length."""
        s, z = self._samples(first, last)
        lengths = np.append(0, abs(np.diff(z)).cumsum())
        middle = (first + last) / 2
        is_fair = abs(np.interp(middle, s, lengths) - lengths[-1] / 2) <= lengths[-1] / 6
        return middle if is_fair else float(np.interp(lengths[-1] / 2, lengths, s))

    def _graph(self, first: float, last: float, tolerance: float) -> tuple[complex, Array] | None:
        """The chord, and the Chebyshev series of the height above it in half chords; or None if none fits."""
        s, z = self._samples(first, last)
        chord = z[-1] - z[0]
        if abs(z - z[0]).max() <= tolerance:
            return chord, np.zeros(1)
        for _ in range(_HALVINGS):
            if abs(z - z[0]).max() > 2 * abs(chord):
                return None
            seen = 2 * (z - z[0]) / chord - 1
            allowed = 2 * tolerance / abs(chord)
            if np.diff(seen.real).min() < -allowed or abs(seen.imag).max() > np.tan(MOST_TURN / 2):
                return None
            wide = np.flatnonzero(abs(np.diff(np.arccos(seen.real.clip(-1, 1)))) > _WIDEST_GAP + np.sqrt(allowed))
            if not len(wide):
                break
            middles = (s[wide] + s[wide + 1]) / 2
            s, z = np.insert(s, wide + 1, middles), np.insert(z, wide + 1, self.points(middles))
        else:
            return None
        if abs(seen.imag).max() <= allowed:
            return chord, np.zeros(1)
        table = chebyshev.chebvander(seen.real, _DEGREE)
        heights = np.linalg.lstsq(table, seen.imag)[0]
        return (chord, heights) if abs(table @ heights - seen.imag).max() <= allowed else None


def _by_arc_length(chord: complex, heights: Array, tolerance: float) -> Array | None:
    """The bulge of a graph that is traced at an even pace, unless it turns too far or needs more terms."""
    if not heights.any():
        return np.zeros(TERMS, complex)
    slopes = chebyshev.chebder(heights)
    if abs(np.diff(np.arctan(chebyshev.chebval(2 * _TICKS - 1, slopes)))).sum() > 1.01 * MOST_TURN:
        return None
    speeds = _TO_SERIES @ np.hypot(1, chebyshev.chebval(2 * _TICKS - 1, slopes))
    lengths = chebyshev.chebint(speeds, lbnd=-1)
    shares = np.append(SHARES, _TICKS)
    t = 2 * shares - 1
    for _ in range(4):  # Newton's method, from within a few hundredths
        t -= (chebyshev.chebval(t, lengths) - shares * lengths.sum()) / chebyshev.chebval(t, speeds)
    at_ends = np.interp(t, [-1, 1], chebyshev.chebval([-1, 1], heights))
    offsets = chord * ((1 + t + 1j * (chebyshev.chebval(t, heights) - at_ends)) / 2 - shares)
    bulge = bulges_through(offsets[:TERMS])
    found = _TICKS * (1 - _TICKS) * np.polynomial.polynomial.polyval(2 * _TICKS - 1, bulge)
    return bulge if abs(found - offsets[TERMS:]).max() <= tolerance else None
