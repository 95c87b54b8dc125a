"""A radius as a function of the angle, held as piecewise Chebyshev series so that it can be stored."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from smcframe.toolkit import Array, Pointwise

_DEGREE = 16  # of the series on one panel
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_TURN = 2 * np.pi
_FIRST_PANELS = 12  # before any is halved
_FIRST_LOOKS = 1440  # gaps between the angles at which the radius is checked and its size is found
_CLOSED = 1e-10  # of the size: the most by which the radii at 0 and at 2 pi may differ
_RESOLVED = 2e-14  # of the size: the last terms of a series are then rounding
_TAIL = 3  # terms that must be so small, since symmetry can empty one or two
_NARROWEST = 1e-6  # radians: a panel that is still rough at this width holds a corner
_MOST_PANELS = 50_000  # so that a radius that is rough everywhere is refused before memory runs out
_CORNER = 1e-4  # of the size: a smaller jump in the slope between panels may be rounding
_AT_KINK = 1e-8  # radians: a corner this near a kink is that kink
_SURVEYED = 65  # angles on each panel, four for each term
SAME_ANGLE = 1e-9  # radians: angles as close as this are one


class Outline:
    """R(angle) on panels between `edges`, which run from 0 to 2 pi. `series` is (terms, panels)."""

    def __init__(self, edges: Array, series: Array) -> None:
        self.edges = edges
        self.series = series

    @classmethod
    def fit(cls, radius: Callable[..., Any], kinks: Array) -> "Outline":
        """Halve panels until the series match `radius` to rounding. Refuses what is no closed outline."""
        function = Pointwise("radius", radius, ("angle",))
        angles: Array = np.linspace(0, _TURN, _FIRST_LOOKS + 1)
        survey = _positive(function(angles), angles)
        size = survey.max()
        if abs(survey[0] - survey[-1]) > _CLOSED * size:
            raise ValueError(f"radius must be periodic, but is {survey[0]:g} at 0 and {survey[-1]:g} at 2 pi")
        edges = np.union1d(np.linspace(0, _TURN, _FIRST_PANELS + 1), kinks)
        edges = edges[np.append(np.diff(edges) > SAME_ANGLE, True)]
        edges[0] = 0.0
        while True:
            angles = edges[:-1] + np.diff(edges) * (_POINTS[:, None] + 1) / 2
            series = _TO_SERIES @ _positive(function(angles.ravel()), angles.ravel()).reshape(angles.shape)
            rough = abs(series[-_TAIL:]).max(axis=0) > _RESOLVED * size
            if not rough.any():
                break
            if np.diff(edges)[rough].min() < _NARROWEST or len(edges) > _MOST_PANELS:
                _refuse_corner(edges[:-1][rough][np.diff(edges)[rough].argmin()])
            edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[rough])
        outline = cls(edges, series)
        ends = chebyshev.chebval(np.array([-1.0, 1.0]), outline.slope().series)
        slope_jumps = abs(ends[:, 0] - np.roll(ends[:, 1], 1))
        for angle in edges[:-1][slope_jumps > _CORNER * size]:
            if not (abs(np.exp(1j * kinks) - np.exp(1j * angle)) < _AT_KINK).any():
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
        shares = np.linspace(1e-9, 1 - 1e-9, _SURVEYED)  # just inside, since the slope may jump at an end
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * shares).ravel()


def _positive(values: Array, angles: Array) -> Array:
    if values.min() <= 0:
        raise ValueError(f"radius must be positive, but is {values.min():g} at angle {angles[values.argmin()]:g}")
    return values


def _refuse_corner(angle: float) -> None:
    raise ValueError(
        f"radius has a corner or a jump near the angle {angle:.5f}. It must be continuous, and smooth but for "
        "corners whose exact angles are listed in kinks"
    )
