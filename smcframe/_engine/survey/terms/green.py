"""A bound on the Green's function: how far u moves when a rate is added to its equation.

The Green's function is the integral in time of the heat kernel. While the kernel's width doubles, it acts about like a
mean over that width. So the effect of a rate is the sum, over lengths that double, of its mean on each length times
the time that spreading spends there. A rate that changes sign between the nodes cancels on all longer lengths.
"""

import math
from functools import cached_property

import numpy as np

from ...._interfaces.domain import extent, scatter
from ...._problem.data import Equation
from ....toolkit import Array
from ..features.grid import PROBES, Grid

_SPREADING = 0.5  # length^order / diffusivity times this is the time to spread over a length
_MARGIN = 3.0  # makes the sum from one to five times the true effect, by the series of rods and plates
_LEAKY = 2.0  # extent^2 / diffusivity times this is the time to leave through a part of the boundary


class GreensBound:
    """The bound for one species.

    Args:
        equation: Its equation.
        walls: The sides of a box, by axis and coordinate, with Dirichlet data throughout. None is the whole boundary.
        leak: With no walls, the length^2 that stands for the time to leave. It is infinite if nothing leaves.
    """

    def __init__(self, equation: Equation, walls: list[tuple[int, float]] | None, leak: float) -> None:
        self._domain = equation.domain
        self._order = equation.process.order
        self._walls = walls
        self._leak = leak

    def lifetimes(
        self, scales: Array, time: Array | float, diffusivity: Array | float, damping: Array | float
    ) -> Array:
        """How long a disturbance takes to spread over each length, unless it leaves, is damped or time is up."""
        reach = np.minimum(_SPREADING * scales**self._order, self.escape)
        return np.asarray(_MARGIN / (diffusivity / reach + 1 / time + damping))

    def weights(self, scales: Array, time: Array | float, diffusivity: Array | float, damping: Array | float) -> Array:
        """The time spent on each of the doubling lengths, (levels, ...). On the last it stays until it leaves."""
        lifetimes = self.lifetimes(np.append(scales[:-1], np.inf)[:, None], time, diffusivity, damping)
        weights = lifetimes.copy()
        weights[1:] -= lifetimes[:-1]
        return np.maximum(weights, 0)

    def means(self, grid: Grid, numbers: Array, rates: Array) -> Array:
        """The largest mean in each block on each length, (levels, blocks), of rates at some points of a grid.

        What lies nearer to a wall than the length has mostly left by then, and counts by its distance.
        """
        fields = np.zeros((2, grid.points.shape[1]))
        fields[:, numbers] = rates
        nearness = np.full(len(grid.scales), np.inf)
        if self._walls != [] and not grid.on_boundary:
            fields[1, numbers] *= self._depth(grid.points[:, numbers]) ** (self._order / 2)
            nearness = 2 / grid.scales ** (self._order / 2)
        else:
            fields = fields[:1]
        fields = fields.reshape(-1, *grid.shape)
        strides = [1] * len(grid.axes)
        levels = []
        for scale, factor in zip(grid.scales, nearness, strict=True):
            for axis, width in enumerate(grid.spacing):
                if strides[axis] * width < scale / math.sqrt(2) and fields.shape[1 + axis] > 1:
                    fields = _halved(fields, 1 + axis)
                    strides[axis] *= 2
            sizes = abs(fields[0]) if len(fields) == 1 else np.minimum(abs(fields[0]), factor * abs(fields[1]))
            levels.append(_in_blocks(sizes, strides, grid))
        return np.array(levels)

    def _depth(self, x: Array) -> Array:
        if self._walls is None:
            return np.maximum(self._domain.distance(x), 0)
        return np.asarray(np.min([abs(x[axis] - coordinate) for axis, coordinate in self._walls], axis=0))

    @cached_property
    def escape(self) -> float:
        """The longest mean time to leave, at unit diffusivity. It is exact between two parallel walls."""
        if self._walls == []:
            return _LEAKY * extent(self._domain) ** 2 + self._leak
        deepest = float(self._depth(scatter(self._domain, PROBES)).max())
        return float(deepest**self._order / math.gamma(1 + self._order))


def smoothed(grid: Grid, blocks: Array, values: Array, least: bool = False) -> Array:
    """The means on each length, (levels, blocks), of the greatest, or least, value at each block's sample points."""
    from scipy.ndimage import uniform_filter

    if np.ptp(values) == 0:
        return values[:1, None]
    field = np.full(len(grid.members), np.nan)
    (np.fmin if least else np.fmax).at(field, blocks, values)
    field = np.where(np.isnan(field), np.nanmean(field), field).reshape(grid.block_shape)
    widths = np.clip(grid.scales[:, None] // (grid.block * grid.spacing), 0, len(field)).astype(int)
    return np.array([np.maximum(uniform_filter(field, 2 * width + 1), field.min()).ravel() for width in widths])


def dilated(grid: Grid, values: Array) -> Array:
    """For each block, the largest of the values, (blocks,), of it and its neighbours."""
    field = values.reshape(grid.block_shape).copy()
    for axis in range(field.ndim):
        along = np.moveaxis(field, axis, 0)
        pairs = np.maximum(along[1:], along[:-1])
        along[1:] = pairs
        along[:-1] = np.maximum(along[:-1], pairs)
    return field.ravel()


def _halved(fields: Array, axis: int) -> Array:
    """Means over cells twice as wide. Their weights are a B-spline's, since a box would let oscillations through."""
    count = fields.shape[axis]
    mirrored = fields.take(np.clip(np.arange(-1, count + 1 + count % 2), 0, count - 1), axis).swapaxes(axis, 0)
    means = (mirrored[:-3:2] + mirrored[3::2] + 3 * (mirrored[1:-2:2] + mirrored[2:-1:2])) / 8
    return np.asarray(means.swapaxes(0, axis))


def _in_blocks(sizes: Array, strides: list[int], grid: Grid) -> Array:
    """The largest size in each block, of cells that are `strides` cells of the grid wide."""
    starts = np.arange(grid.block_shape[0]) * grid.block
    for axis, stride in enumerate(strides):
        if stride < grid.block:
            sizes = np.maximum.reduceat(sizes, starts // stride, axis)
        else:
            sizes = sizes.take(starts // stride, axis)
    return sizes.ravel()
