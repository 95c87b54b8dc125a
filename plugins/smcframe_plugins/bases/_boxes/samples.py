"""Functions on the grid of a box, and their spectra along each axis."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._shared.rounding import ROUNDING, TINY, coefficient_noise, last_place
from .._shared.spectra import TARGET, Spectra, envelope_of
from .axis import Axis, along


class Samples(NamedTuple):
    """Functions on the grid of sites, with what each is allowed on each element of the tensor mesh.

    Attributes:
        axes: The axes.
        values: (k, P_0, P_1, ...).
        allowed: The error to allow, (k, E_0, E_1, ...).
        size: The largest magnitude, likewise.
    """

    axes: Sequence[Axis]
    values: Array
    allowed: Array
    size: Array

    @classmethod
    def of(cls, axes: Sequence[Axis], values: Array, allowed: Array) -> "Samples":
        """From values and allowed errors that are both on the grid of sites."""
        size = _largest(axes, abs(values))
        return cls(axes, values, np.maximum(_largest(axes, allowed), ROUNDING * size + TINY), size)

    def spectra(self, a: int) -> Spectra:
        """The spectra along axis a, less what the rounding of values and of coordinates can explain."""
        axis = self.axes[a]
        amplitudes = self._lines(a, abs(along(a, axis.spectrum, self.values)))
        degrees, elements, modes = axis.modes
        amplitudes[:, modes == 0] = 0
        steepness = np.maximum.reduceat(amplitudes * modes, np.flatnonzero(modes == 0), axis=1) / np.diff(axis.edges)
        noise = coefficient_noise(_by_line(a, self.size), steepness, last_place(axis.edges))
        relative = (amplitudes - noise[:, elements]) / _by_line(a, self.allowed)[:, elements]
        table = np.zeros((len(degrees), degrees.max() + 1))
        table[elements, modes] = relative.max(axis=0, initial=0)
        return Spectra(table, degrees, _gap(table[0]) if axis.periodic and len(degrees) == 1 else 2)

    def roughness(self, a: int) -> Array:
        """Where along axis a the upper halves of the spectra come from: their size at each site, over that allowed."""
        axis = self.axes[a]
        upper_half = self._lines(a, abs(along(a, axis.high_pass, self.values)))
        return np.asarray((upper_half / _by_line(a, self.allowed)[:, axis.site_elements]).max(axis=0, initial=0))

    def lines_through(self, a: int, row: slice) -> Array:
        """The functions along each line through a row of elements of axis a, over the least error allowed on it."""
        starts = self.axes[a].starts
        before = (slice(None),) * (a + 1)
        values = self.values[*before, starts[row.start] : starts[row.stop]]
        allowed = self.allowed[*before, row].min(axis=a + 1, keepdims=True)
        for other, axis in enumerate(self.axes):
            if other != a:
                allowed = allowed.take(axis.site_elements, axis=other + 1)
        lines = _by_line(a, values)
        return np.asarray((lines - lines[:, :1]) / _by_line(a, allowed))

    def _lines(self, a: int, block: Array) -> Array:
        return _by_line(a, _largest(self.axes, block, but=a))


def _gap(amplitudes: Array) -> int:
    """The distance between the last two peaks that matter. A pattern that repeats n times has every n-th mode."""
    peaks = np.flatnonzero((amplitudes == envelope_of(amplitudes)) & (amplitudes > TARGET))
    return int(np.diff(peaks[-2:]).max(initial=2))


def _largest(axes: Sequence[Axis], block: Array, but: int | None = None) -> Array:
    """The largest value in each element, along every axis but one."""
    for a, axis in enumerate(axes):
        if a != but:
            block = along(a, functools.partial(_largest_along, axis), block)
    return block


def _largest_along(axis: Axis, block: Array) -> Array:
    if len(axis.edges) == 2:
        return np.asarray(block.max(axis=1, keepdims=True))
    return np.maximum.reduceat(block, axis.starts[:-1], axis=1)


def _by_line(a: int, block: Array) -> Array:
    """A block as (lines along axis a, count)."""
    return block.swapaxes(a + 1, -1).reshape(-1, block.shape[a + 1])
