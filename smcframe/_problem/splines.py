"""Tensor-product splines through the values on a grid, whose axes may be periodic."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..toolkit import Array

# Each of these is in units of the spacing at that end of the axis.
_COVER = 0.7  # how far a domain may reach beyond the grid: half a cell, and a little more for graded cells
_REACH = 1.0  # how far a point may, so that a period whose last point is left out can be read without being declared
_SEAM = 1.5  # the widest gap between the last point of a periodic axis and the first of the next period

_SAME_VALUE = 1e-12  # of the largest value: the two ends of a period then agree up to rounding


@dataclasses.dataclass(frozen=True, eq=False)
class Axis:
    """The coordinates of one axis of a grid.

    Attributes:
        ticks: Two or more, increasing.
        epsilon: Their relative rounding error.
        period: The length after which the axis repeats, if it does.
        origin: Where the domain's own period begins, if that is known.
    """

    ticks: Array
    epsilon: float
    period: float | None = None
    origin: float | None = None

    @property
    def blur(self) -> float:
        """How far rounding may have moved a tick, even if the ticks were made by adding up steps."""
        return float(max(4 * self.epsilon, 1e-12) * abs(self.ticks).max())

    @property
    def seam(self) -> float:
        """From the last tick to the first of the next period. It is negative if the grid holds more than a period."""
        assert self.period is not None
        return float(self.ticks[0] + self.period - self.ticks[-1])

    def wrapping(self, lower: float, upper: float) -> Axis:
        """This axis on a domain that is periodic from `lower` to `upper`."""
        return dataclasses.replace(self, period=self.period or float(upper - lower), origin=float(lower))

    def fills_period(self) -> bool:
        return self.period is None or self.seam <= _SEAM * np.diff(self.ticks)[[0, -1]].max()

    def covers(self, x: Array) -> Array:
        """Whether a domain may hold each of these coordinates."""
        return self._within(x, _COVER)

    def reaches(self, x: Array) -> Array:
        """Whether there is a value at each of these coordinates."""
        return self._within(x, _REACH)

    def _within(self, x: Array, cells: float) -> Array:
        if self.period is not None:
            return np.ones(len(x), bool)
        lowest = self.ticks[0] - cells * (self.ticks[1] - self.ticks[0]) - self.blur
        highest = self.ticks[-1] + cells * (self.ticks[-1] - self.ticks[-2]) + self.blur
        return (lowest <= x) & (x <= highest)

    def wrap(self, x: Array) -> Array:
        """The coordinates within one period of the grid: the domain's own, if the grid holds all of that."""
        if self.period is None:
            return x
        start = self.ticks[0]
        if self.origin is not None and start <= self.origin <= start - self.seam + self.blur:
            start = self.origin
        return np.asarray(start + (x - start) % self.period)


class Spline:
    """The spline of a given degree through `values`, or of a lower one along an axis with too few points."""

    def __init__(self, values: Array, axes: list[Axis], degree: int) -> None:
        from scipy.interpolate import BSpline, NdBSpline

        self._axes = axes
        self._is_linear = degree == 1
        knots = []
        degrees = []
        for index, axis in enumerate(axes):
            along = np.moveaxis(values, index, 0)
            line = _through(axis, along.reshape(len(along), -1), degree)
            values = np.moveaxis(line.c.reshape(-1, *along.shape[1:]), 0, index)
            knots.append(line.t)
            degrees.append(line.k)
        if len(axes) == 1:
            self._spline = BSpline(knots[0], values, degrees[0])
        else:
            self._spline = NdBSpline(tuple(knots), np.ascontiguousarray(values), tuple(degrees))

    def __call__(self, x: Array) -> Array:
        """The values, (n,), at points (d, n)."""
        columns = [axis.wrap(each) for axis, each in zip(self._axes, x, strict=True)]
        for index, axis in enumerate(self._axes):
            if self._is_linear and axis.period is None:  # going on in a straight line could leave the values' range
                columns[index] = np.clip(columns[index], axis.ticks[0], axis.ticks[-1])
        if len(columns) > 1:
            return np.asarray(self._spline(np.stack(columns, axis=1)))
        order = np.argsort(columns[0])  # SciPy looks for each point's knot by stepping from that of the one before
        values = np.empty(len(order))
        values[order] = self._spline(columns[0][order])
        return values


def _through(axis: Axis, values: Array, degree: int) -> Any:
    """SciPy's spline through values (ticks, k) along one axis."""
    from scipy.interpolate import BSpline, make_interp_spline

    ticks = axis.ticks
    closes = False
    if axis.period is not None and axis.seam >= -axis.blur:
        has_both_ends = axis.seam <= axis.blur
        # Ends that disagree are a jump in the data, which an open spline leaves where it is.
        closes = not has_both_ends or abs(values[-1] - values[0]).max() <= _SAME_VALUE * abs(values).max()
        if closes:
            count = len(ticks) - has_both_ends
            ticks = np.append(ticks[:count], ticks[0] + axis.period)
            values = np.concatenate([values[:count], values[:1]])
    degree = min(degree, len(ticks) - 1)
    if not closes or degree < 3:
        return make_interp_spline(ticks, values, 1 if closes else degree)
    count = len(ticks) - 1
    if values.shape[1] <= count:
        return make_interp_spline(ticks, values, degree, bc_type="periodic")
    # SciPy solves for periodic columns one by one, so it is quicker to combine the splines of the unit vectors.
    units = make_interp_spline(ticks, np.eye(count)[[*range(count), 0]], degree, bc_type="periodic")
    return BSpline(units.t, units.c @ values[:-1], degree)
