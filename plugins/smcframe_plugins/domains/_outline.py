"""A radius as a function of the angle, held as piecewise Chebyshev series so that it can be stored."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from smcframe.toolkit import Array, Pointwise

_DEGREE = 16
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_TURN = 2 * np.pi


class Outline:
    """R(angle) on panels between `edges`, which run from 0 to 2 pi. `series` is (terms, panels)."""

    def __init__(self, edges: Array, series: Array) -> None:
        self.edges, self.series = edges, series

    @classmethod
    def fit(cls, radius: Callable[..., Any], kinks: Array) -> "Outline":
        """Halve panels until the series match `radius` to rounding. Refuses what is no closed outline."""
        function = Pointwise("radius", radius, ("angle",))
        survey = function(np.linspace(0, _TURN, 1441))
        size = _positive(survey, np.linspace(0, _TURN, 1441)).max()
        if abs(survey[0] - survey[-1]) > 1e-10 * size:
            raise ValueError(f"radius must be periodic, but is {survey[0]:g} at 0 and {survey[-1]:g} at 2 pi")
        edges = np.union1d(np.linspace(0, _TURN, 13), kinks)
        edges = edges[np.append(np.diff(edges) > 1e-9, True)]
        edges[0] = 0.0
        while True:
            angles = edges[:-1] + np.diff(edges) * (_POINTS[:, None] + 1) / 2
            series = _TO_SERIES @ _positive(function(angles.ravel()), angles.ravel()).reshape(angles.shape)
            rough = abs(series[-3:]).max(axis=0) > 2e-14 * size
            if not rough.any():
                break
            if np.diff(edges)[rough].min() < 1e-6 or len(edges) > 50_000:
                _refuse_corner(edges[:-1][rough][np.diff(edges)[rough].argmin()])
            edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[rough])
        outline = cls(edges, series)
        ends = chebyshev.chebval(np.array([-1.0, 1.0]), outline.slope().series)
        for angle in edges[:-1][abs(ends[:, 0] - np.roll(ends[:, 1], 1)) > 1e-4 * size]:
            if not (abs(np.exp(1j * kinks) - np.exp(1j * angle)) < 1e-8).any():
                _refuse_corner(angle)
        return outline

    def __call__(self, angle: Array) -> Array:
        angle = np.asarray(angle) % _TURN
        panel = np.clip(np.searchsorted(self.edges, angle, side="right") - 1, 0, len(self.edges) - 2)
        s = 2 * (angle - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        later = latest = np.zeros_like(s)
        for coefficients in self.series[:0:-1]:  # Clenshaw's sum, without gathering every term at once
            later, latest = coefficients[panel] + 2 * s * later - latest, later
        return self.series[0, panel] + s * later - latest

    def slope(self) -> "Outline":
        return Outline(self.edges, chebyshev.chebder(self.series) * 2 / np.diff(self.edges))

    def survey(self) -> Array:
        """Angles that sample every panel closely, up to both of its ends."""
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * np.linspace(1e-9, 1 - 1e-9, 65)).ravel()


def _positive(values: Array, angles: Array) -> Array:
    if values.min() <= 0:
        raise ValueError(f"radius must be positive, but is {values.min():g} at angle {angles[values.argmin()]:g}")
    return values


def _refuse_corner(angle: float) -> None:
    raise ValueError(
        f"radius has a corner or a jump near the angle {angle:.5f}. It must be continuous, and smooth but for "
        "corners whose exact angles are listed in kinks"
    )
