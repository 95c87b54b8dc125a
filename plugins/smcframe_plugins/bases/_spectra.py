"""Whether functions on a box are resolved, judged along each axis from the decay of every element's spectrum."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from ._axis import Axis, along

TARGET = 0.1  # of the allowed error: what a change aims at, so that it lasts
_ROUNDING = 8 * np.finfo(float).eps  # of an element's largest value: amplitudes below this are noise
_BLUR = 16  # roundings of a coordinate by which a site may be out of place, as its element's spectrum sees it
_FASTEST = 0.35  # the least ratio of one amplitude to the last that is trusted beyond the end of a spectrum
_TAIL = 8  # the tail is this part of a spectrum, and at least spans the gaps that symmetry leaves in it
_LONG = 7  # from this degree the tail has a mode more, since aliasing can empty the last ones of a kink
_TINY = 1e-300  # keeps a function that is zero, and is allowed no error, from dividing by zero


class Spectra:
    """The spectrum of each element of one axis, at its worst over the functions and the other axes.

    Args:
        amplitudes: (E, highest degree + 1), in units of the allowed error, and padded with zeros.
        degrees: The last mode of each, (E,).
        gap: The most that the modes in use lie apart. An even or an odd function uses every second one.

    Attributes:
        decay: The ratio of each amplitude to the one before, over the upper half of the spectrum, (E,).
        error: The estimated error of interpolation, (E,). An element is resolved if it is at most 1.
    """

    def __init__(self, amplitudes: Array, degrees: Array, gap: int = 2) -> None:
        self.amplitudes = amplitudes
        self.degrees = degrees
        elements = np.arange(len(degrees))
        modes = np.arange(amplitudes.shape[1])
        envelope = _envelope(amplitudes) + _TINY
        length = np.maximum(degrees // _TAIL, np.where(degrees < _LONG, gap, gap + 1))
        tail = np.maximum(degrees + 1 - length, 0)
        middle = np.maximum(np.minimum(degrees // 2, tail + 1 - gap), 0)
        decay = (envelope[elements, tail] / envelope[elements, middle]) ** (1 / np.maximum(tail - middle, 1))
        # A flat spectrum is taken to go on for half its length again, which is right for a spike at one node.
        self.decay = np.maximum(np.minimum(decay, 1 - 2 / np.maximum(degrees, 6)), _FASTEST)
        carried = amplitudes * self.decay[:, None] ** np.maximum(degrees[:, None] + 1 - modes, 0)
        following = np.where(modes >= tail[:, None], carried, 0).max(axis=1)
        self.error = 2 * following / (1 - self.decay)  # each mode left out counts twice: it also aliases

    def needed(self) -> Array:
        """The degrees that would bring the errors down to the target, if the spectra go on as they do."""
        more = np.log(np.maximum(self.error / TARGET, 1)) / -np.log(self.decay)
        return np.asarray(self.degrees + np.ceil(more).astype(int))

    def enough(self) -> Array:
        """The lowest degrees, up to the present ones, whose last two modes and all beyond are within the target."""
        beyond = np.cumsum(self.amplitudes[:, ::-1], axis=1)[:, ::-1] + self.error[:, None]
        return np.asarray(np.minimum((beyond > TARGET).sum(axis=1) + 1, self.degrees))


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
        return cls(axes, values, np.maximum(_largest(axes, allowed), _ROUNDING * size + _TINY), size)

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


def _envelope(amplitudes: Array) -> Array:
    """The largest amplitude from each mode on."""
    return np.maximum.accumulate(amplitudes[..., ::-1], axis=-1)[..., ::-1]


def _gap(amplitudes: Array) -> int:
    """The distance between the last two peaks that matter. A pattern that repeats n times has every n-th mode."""
    peaks = np.flatnonzero((amplitudes == _envelope(amplitudes)) & (amplitudes > TARGET))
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
