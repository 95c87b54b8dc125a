"""Functions on the grid of a box, and their spectra along each axis."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._shared.spectra import TARGET, TINY, Spectra, envelope_of
from .axis import Axis, along

_ROUNDING = 8 * np.finfo(float).eps  # of an element's largest value: amplitudes below this are noise
_BLUR = 16  # roundings of a coordinate by which a site may be out of place, as its element's spectrum sees it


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
        return cls(axes, values, np.maximum(_largest(axes, allowed), _ROUNDING * size + TINY), size)

    def spectra(self, a: int) -> Spectra:
        """The spectra along axis a, less what the rounding of values and of coordinates can explain."""
        axis = self.axes[a]
        amplitudes = self._lines(a, abs(along(a, axis.spectrum, self.values)))
        degrees, elements, modes = axis.modes
        amplitudes[:, modes == 0] = 0
        blur = _BLUR * np.spacing(abs(axis.edges).max()) / np.diff(axis.edges)
        steepness = np.maximum.reduceat(amplitudes * modes, np.flatnonzero(modes == 0), axis=1)
        noise = _ROUNDING * _by_line(a, self.size) + blur * steepness
        relative = (amplitudes - noise[:, elements]) / _by_line(a, self.allowed)[:, elements]
        table = np.zeros((len(degrees), degrees.max() + 1))
        table[elements, modes] = relative.max(axis=0, initial=0)
        return Spectra(table, degrees, _gap(table[0]) if axis.periodic and len(degrees) == 1 else 2)

    def worst(self, a: int, at_sites: Array) -> Array:
        """The largest magnitude, in units of the allowed error, of data like `values` at each site of axis a."""
        allowed = _by_line(a, self.allowed)[:, self.axes[a].site_elements]
        return np.asarray((self._lines(a, abs(at_sites)) / allowed).max(axis=0, initial=0))

    def roughness(self, a: int) -> Array:
        """Where along axis a the upper halves of the spectra come from: their size at each site."""
        return self.worst(a, along(a, self.axes[a].high_pass, self.values))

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
