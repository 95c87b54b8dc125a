"""Sums of products of tables on a grid with periodic axes, along which a table only scales each wave."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._points import nearest_tick
from ...toolkit import Array

_ROUNDING = 1e-9  # of a gap between nodes: how far a node may be from its place on the grid
_FFT_FROM = 80  # nodes on an axis, if their count has only small factors; below this a matrix product is faster
_ANY_FFT_FROM = 500  # likewise, for a count with a large prime factor


class PeriodicGrid:
    """Nodes that fill a tensor grid, in any order, and are evenly spaced along its periodic axes.

    Args:
        nodes: The nodes, (d, count).
        ticks: The coordinates along each axis, in the order of its tables.
        periods: The length of each periodic axis, by its number.

    Attributes:
        regular: Whether the nodes are so. If not, the grid is of no use.
    """

    def __init__(self, nodes: Array, ticks: Sequence[Array], periods: Mapping[int, float]) -> None:
        self._shape = tuple(map(len, ticks))
        self._periodic = sorted(periods)
        self._bounded = [axis for axis in range(len(ticks)) if axis not in periods]
        self._places = np.ravel_multi_index(tuple(map(nearest_tick, nodes, ticks)), self._shape)
        self._nodes = np.argsort(self._places, kind="stable")
        every_place = np.arange(math.prod(self._shape))
        self._in_order = np.array_equal(self._places, every_place)

        gaps = [np.diff(ticks[axis]) * len(ticks[axis]) / period for axis, period in periods.items()]
        even = all((abs(gap - 1) < _ROUNDING).all() for gap in gaps)
        self.regular = even and np.array_equal(self._places[self._nodes], every_place)

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        """As `Space.kronecker`, except that a periodic axis has a multiplier for each wavenumber, (J, n_a // 2 + 1)."""
        multipliers = functools.reduce(np.multiply, (self._spread(tables[axis], axis) for axis in self._periodic))
        joined = np.hstack(list(mixers))

        def apply(residual: Array) -> Array:
            values = residual if self._in_order else residual.take(self._nodes, axis=1)
            waves = self._transformed(values.reshape(-1, *self._shape), inverse=False)
            terms = waves * multipliers[:, None]
            for axis, j in itertools.product(self._bounded, range(len(terms))):
                terms[j] = _along(terms[j], axis, tables[axis][j])
            total = joined @ terms.reshape(-1, values.shape[1])
            values = self._transformed(total.reshape(waves.shape), inverse=True).reshape(values.shape)
            return values if self._in_order else values.take(self._places, axis=1)

        return apply

    def _spread(self, multipliers: Array, axis: int) -> Array:
        """Multipliers for the cosine and the sine of each wavenumber in turn, along one axis of the grid."""
        wavenumbers = (np.arange(self._shape[axis]) + 1) // 2
        shape = [count if other == axis else 1 for other, count in enumerate(self._shape)]
        return multipliers.take(wavenumbers, axis=1).reshape(-1, *shape)

    def _transformed(self, block: Array, inverse: bool) -> Array:
        for axis in self._periodic:
            count = self._shape[axis]
            if _suits_fft(count):
                block = _fourier(block, axis + 1, inverse)
            else:
                block = _along(block, axis, _fourier_matrix(count, inverse, block.dtype))
        return block


def _fourier(block: Array, axis: int, inverse: bool) -> Array:
    """The real Fourier transform, in the packing that keeps both the shape and the precision."""
    from scipy.fftpack import irfft, rfft

    return np.asarray((irfft if inverse else rfft)(block, axis=axis))


@functools.lru_cache(16)
def _fourier_matrix(count: int, inverse: bool, precision: np.dtype) -> Array:
    return _fourier(np.eye(count, dtype=precision), 1, inverse)


@functools.lru_cache(64)
def _suits_fft(count: int) -> bool:
    from scipy.fft import next_fast_len

    return count >= (_FFT_FROM if next_fast_len(count, real=True) == count else _ANY_FFT_FROM)


def _along(block: Array, axis: int, table: Array) -> Array:
    """A block (k, n_0, n_1, ...) with a table applied along one axis of the grid."""
    later = math.prod(block.shape[axis + 2 :])
    if later == 1:
        return np.asarray(block.reshape(-1, len(table)) @ table).reshape(block.shape)
    return np.asarray(table.T @ block.reshape(-1, len(table), later)).reshape(block.shape)
