"""The oversampling grids on which data are read: one over the domain, and one for each part of its boundary."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._interfaces.domain import Domain, extent, scatter
from ...._points import GOLDEN
from ...._precision import DIFFERENCE_ROUNDING
from ....toolkit import Array

PROBES = 128  # points that are spread over a domain to read a smooth quantity, such as a residual or a range
# By dimension, the points along each axis and along each side of a block. They set the narrowest feature that is seen.
_OVER_DOMAIN = {1: (4096, 32), 2: (320, 16), 3: (48, 8)}
_OVER_SIDE = {1: (512, 16), 2: (48, 8)}
_SCATTERED = (4096, 64)  # beyond three dimensions
_ASIDE = 0.05  # of a cell: the distance to a point beside
_BAND = 4  # cells: the depth of the band that stands for a curved boundary, enough for a fourth difference along it


@dataclass(frozen=True, eq=False)
class Grid:
    """The middles of equal cells, grouped in blocks; or points with no neighbours, if there are no `axes`.

    Attributes:
        domain: The domain.
        points: The points, (d, P), in the order of an array of shape `shape`.
        shape: Their number along each axis.
        block: Their number along each side of a block.
        axes: The axes of the domain that it runs along.
        usable: Which points may be read, (P,). None means all.
        on_boundary: Whether the points lie on the boundary.
        side: For a side of a box, the axis across it and its coordinate.
    """

    domain: Domain
    points: Array
    shape: tuple[int, ...]
    block: int
    axes: tuple[int, ...] = ()
    usable: Array | None = None
    on_boundary: bool = False
    side: tuple[int, float] | None = None

    @cached_property
    def numbers(self) -> Array:
        """The number of each point, in an array of shape `shape`."""
        return np.arange(self.points.shape[1]).reshape(self.shape)

    @cached_property
    def readable(self) -> Array:
        """The numbers of the usable points."""
        return self.numbers.ravel() if self.usable is None else np.flatnonzero(self.usable)

    @cached_property
    def members(self) -> Array:
        """The numbers of the points of each block, (blocks, points)."""
        return by_block(self.numbers[None], self.block)

    @property
    def block_size(self) -> int:
        return int(self.block ** len(self.shape))

    @property
    def block_shape(self) -> tuple[int, ...]:
        return tuple(count // self.block for count in self.shape)

    @cached_property
    def spacing(self) -> Array:
        """The width of a cell along each of `axes`."""
        lower, upper = self.domain.bounds()
        return np.array([(upper[axis] - lower[axis]) / self.shape[0] for axis in self.axes])

    @cached_property
    def scales(self) -> Array:
        """Lengths that double from the width of a cell to that of the domain."""
        finest = self.spacing.min() if self.axes else extent(self.domain) / _SCATTERED[0]
        return finest * 2.0 ** np.arange(1 + math.ceil(math.log2(extent(self.domain) / finest) - DIFFERENCE_ROUNDING))

    def usable_in(self, blocks: Array) -> Array:
        """The numbers of the usable points of some blocks."""
        numbers = self.members[np.sort(blocks)].ravel()
        return numbers if self.usable is None else numbers[self.usable[numbers]]

    def largest_by_block(self, blocks: Array, sizes: Array) -> Array:
        """For every block, the largest of the sizes at some points, which lie in `blocks`; or 0 if it has none."""
        largest = np.zeros(math.prod(self.block_shape))
        np.maximum.at(largest, blocks, sizes)
        return largest

    def depths(self, scales: Array) -> Array:
        """The depth over which what enters through the boundary has spread, when it has spread this far along it."""
        if self.side is not None:
            lower, upper = self.domain.bounds()
            return np.minimum(scales, upper[self.side[0]] - lower[self.side[0]])
        return np.full_like(scales, _BAND * self.spacing.max()) if self.axes else scales

    def beside(self, x: Array, sign: int) -> Array:
        """Points close to these, to one side or the other, on the same part of the domain or its boundary."""
        moved = x.copy()
        for place, axis in enumerate(self.axes):
            moved[axis] += sign * _ASIDE * GOLDEN**place * self.spacing[place]
        if self.domain.is_box or not self.axes:
            return moved
        if self.on_boundary:
            return self.domain.project(moved)
        return np.where(self.domain.distance(moved) > 0, moved, 2 * x - moved)

    def spread(self, count: int) -> Array:
        """The numbers of about `count` usable points, spread evenly."""
        if len(self.readable) <= count:
            return self.readable
        if self.usable is not None or len(self.shape) == 1:
            return self.readable[((np.arange(count) + 1 - GOLDEN) * (len(self.readable) / count)).astype(int)]
        strides = np.array([1 / count, GOLDEN, math.sqrt(2) - 1])[: len(self.shape), None]
        cells = (strides * (np.arange(count) + 1 - GOLDEN) % 1 * self.shape[0]).astype(int)
        return self.numbers[tuple(cells)]


def by_block(values: Array, block: int) -> Array:
    """An array (k, *shape) as (blocks, k times the points of a block)."""
    dim = values.ndim - 1
    split = values.reshape(len(values), *(part for count in values.shape[1:] for part in (count // block, block)))
    gathered = split.transpose(*range(1, 2 * dim, 2), *range(0, 2 * dim + 1, 2))
    return gathered.reshape(-1, len(values) * block**dim)


def over_domain(domain: Domain) -> Grid:
    """The grid inside a domain. None of its usable points is on the boundary, where data may be singular."""
    if domain.dim not in _OVER_DOMAIN:
        return _scattered(domain, scatter(domain, _SCATTERED[0]), on_boundary=False)
    count, block = _OVER_DOMAIN[domain.dim]
    axes = tuple(range(domain.dim))
    points = _cell_centres(domain, axes, count)
    usable = None if domain.is_box else domain.distance(points) > 0
    return Grid(domain, points, (count,) * domain.dim, block, axes, usable)


def over_boundary(domain: Domain) -> list[Grid]:
    """A grid for each side of a box in two or three dimensions, or else one for the whole boundary."""
    lower, upper = domain.bounds()
    closed = [axis for axis in range(domain.dim) if axis not in domain.periodic_axes]
    if not closed:
        return []
    if domain.dim == 1:
        return [Grid(domain, np.array([[lower[0], upper[0]]], float), (2,), 1, on_boundary=True)]
    if domain.dim not in _OVER_DOMAIN:
        return [_scattered(domain, domain.project(scatter(domain, _SCATTERED[0])), on_boundary=True)]
    if domain.is_box:
        return [_side(domain, axis, float(corner[axis])) for axis in closed for corner in (lower, upper)]
    return [_band(domain)]


def _cell_centres(domain: Domain, axes: tuple[int, ...], count: int) -> Array:
    lower, upper = domain.bounds()
    points = np.empty((domain.dim, *(count,) * len(axes)))
    for place, axis in enumerate(axes):
        ticks = lower[axis] + (upper[axis] - lower[axis]) / count * (np.arange(count) + 0.5)
        points[axis] = ticks.reshape(-1, *(1,) * (len(axes) - 1 - place))
    return points.reshape(domain.dim, -1)


def _side(box: Domain, across: int, coordinate: float) -> Grid:
    axes = tuple(axis for axis in range(box.dim) if axis != across)
    count, block = _OVER_SIDE[len(axes)]
    points = _cell_centres(box, axes, count)
    points[across] = coordinate
    return Grid(box, points, (count,) * len(axes), block, axes, on_boundary=True, side=(across, coordinate))


def _band(domain: Domain) -> Grid:
    """The cells just inside the boundary, each of which stands for a point of the boundary near it."""
    count, block = _OVER_DOMAIN[domain.dim]
    axes = tuple(range(domain.dim))
    points = _cell_centres(domain, axes, count)
    depth = domain.distance(points)
    usable = (depth > 0) & (depth < _BAND * extent(domain) / count)
    points[:, usable] = domain.project(points[:, usable])
    return Grid(domain, points, (count,) * domain.dim, block, axes, usable, on_boundary=True)


def _scattered(domain: Domain, points: Array, on_boundary: bool) -> Grid:
    block = _SCATTERED[1]
    count = block * math.ceil(points.shape[1] / block)
    whole_blocks = points[:, np.arange(count) % points.shape[1]]
    return Grid(domain, whole_blocks, (count,), block, on_boundary=on_boundary)
