"""Spaces whose nodes form a tensor grid in a box."""

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.quadrature import grid
from .axis import along


class Layout:
    """How values at nodes, (k, n + m), sit in a block (k, n_0, n_1, ...) that has the ends last on each axis.

    Args:
        shape: The interior nodes of each axis.
        full_shape: All nodes of each axis.
    """

    def __init__(self, shape: Sequence[int], full_shape: Sequence[int]) -> None:
        self.shape = tuple(shape)
        self.full_shape = tuple(full_shape)
        self.interior = math.prod(shape)
        self.count = math.prod(full_shape)
        self._inner = (slice(None), *map(slice, shape))
        on_boundary = np.ones((1, *full_shape), bool)
        on_boundary[self._inner] = False
        self.outer = np.flatnonzero(on_boundary)
        self._in_order = self.shape[1:] == self.full_shape[1:]

    def block(self, values: Array) -> Array:
        """The block of these values. It may be a view."""
        if self._in_order:
            return values.reshape(len(values), *self.full_shape)
        block = np.empty((len(values), *self.full_shape), values.dtype)
        block[self._inner] = values[:, : self.interior].reshape(len(values), *self.shape)
        block.reshape(len(values), self.count)[:, self.outer] = values[:, self.interior :]
        return block

    def values(self, block: Array) -> Array:
        """The inverse of `block`. It also takes blocks whose rows are flattened."""
        flat = block.reshape(len(block), self.count)
        if self._in_order:
            return flat
        values = np.empty(flat.shape, block.dtype)
        interior = values[:, : self.interior].reshape(len(block), *self.shape)  # a view
        interior[...] = flat.reshape(len(block), *self.full_shape)[self._inner]
        values[:, self.interior :] = flat[:, self.outer]
        return values

    def inside(self, block: Array) -> Array:
        """The values at the interior nodes alone, (k, n)."""
        return block[self._inner].reshape(len(block), self.interior)

    @functools.cached_property
    def numbers(self) -> Array:
        """The number of the node at each place of the grid."""
        return np.asarray(self.block(np.arange(self.count)[None])[0])


class GridSpace(smc.Space):
    """A tensor product of spaces on intervals.

    Args:
        domain: The box.
        ticks: The coordinates of each axis's nodes: the interior ones, then any ends.
        shape: How many of each are interior.
    """

    wraps = True

    def __init__(self, domain: smc.Domain, ticks: Sequence[Array], shape: Sequence[int]) -> None:
        self.ticks = ticks
        self.layout = Layout(shape, [len(each) for each in ticks])
        indices = np.unravel_index(self.layout.outer, self.layout.full_shape)
        outer = np.array([each[index] for each, index in zip(ticks, indices, strict=True)])
        super().__init__(domain, grid([each[:count] for each, count in zip(ticks, shape, strict=True)]), outer)

    @abstractmethod
    def sample(self, axis: int, x: Array, block: Array) -> Array:
        """Interpolate a block (a, nodes of that axis, b) to the coordinates x, (p,), as (a, p, b)."""

    def resample(self, values: Array, other: smc.Space) -> Array:
        if not isinstance(other, GridSpace):
            return super().resample(values, other)
        block = self.layout.block(values)
        for axis, ticks in enumerate(other.ticks):
            block = along(axis, functools.partial(self.sample, axis, ticks), block)
        return other.layout.values(block)
