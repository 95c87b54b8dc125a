"""The error estimator: a number for each element and axis, from the decay of a spectrum.

It is Mavriplis's estimator: a geometric decay is fitted to the upper modes, and summed beyond the last one.
"""

import copy

import numpy as np

from smcframe.toolkit import Array

from .rounding import TINY

TARGET = 0.1  # of the allowed error: what a change of basis aims at, so that it lasts
LOWEST = 4  # the least degree whose spectrum shows a trend
_FASTEST = 0.35  # the least ratio of successive amplitudes that is trusted beyond the end of a spectrum
_TAIL = 8  # the degree over the number of modes in the tail of a long spectrum
_ALIASED = 7  # the degree from which the tail has one mode more, since aliasing can empty the last modes of a kink


class Spectra:
    """The spectra of E elements along an axis, each at its worst over the functions and the other axes.

    Args:
        amplitudes: (E, highest degree + 1), in units of the allowed error, and padded with zeros.
        degrees: The last mode of each, (E,).
        gap: The most that the modes in use lie apart. An even or an odd function uses every second one.
        fastest: The least ratio of successive amplitudes to trust.

    Attributes:
        decay: The ratio of each amplitude to the one before, over the upper half of the spectrum, (E,).
        error: The estimated error of interpolation, (E,). An element is resolved if it is at most 1.
    """

    def __init__(self, amplitudes: Array, degrees: Array, gap: int = 2, fastest: float = _FASTEST) -> None:
        self.amplitudes = amplitudes
        self.degrees = degrees
        tail = _start_of_tail(degrees, gap)
        middle = np.maximum(np.minimum(degrees // 2, tail + 1 - gap), 0)
        self.decay = np.clip(_fitted_decay(amplitudes, middle, tail), fastest, _slowest_decay(degrees))
        self.error = _truncation_error(amplitudes, degrees, tail, self.decay)

    def with_singularities(self, errors: Array) -> "Spectra":
        """The estimates if the elements also held singularities with these errors, (E,), whose spectra are flat."""
        dominates = errors > self.error
        result = copy.copy(self)
        result.error = np.maximum(errors, self.error)
        result.decay = np.where(dominates, _slowest_decay(self.degrees), self.decay)
        return result

    def fall(self, aim: float = TARGET) -> Array:
        """The e-foldings by which each error must fall to reach an aim, (E,)."""
        return np.asarray(np.log(np.maximum(self.error / aim, 1)))

    def needed(self) -> Array:
        """The degrees that would bring the errors down to the target, if the spectra go on as they do."""
        return np.asarray(self.degrees + np.ceil(self.fall() / -np.log(self.decay)).astype(int))

    def enough(self) -> Array:
        """The lowest degrees whose last two modes and all beyond are within the target.

        None is above the present degree, nor lowered past `LOWEST`.
        """
        beyond = np.cumsum(self.amplitudes[:, ::-1], axis=1)[:, ::-1] + self.error[:, None]
        wanted = np.maximum((beyond > TARGET).sum(axis=1) + 1, LOWEST)
        return np.asarray(np.minimum(wanted, self.degrees))


def envelope_of(amplitudes: Array) -> Array:
    """The largest amplitude from each mode on."""
    return np.maximum.accumulate(amplitudes[..., ::-1], axis=-1)[..., ::-1]


def _start_of_tail(degrees: Array, gap: int) -> Array:
    """The first mode of each spectrum's tail, which spans at least the gaps that symmetry leaves."""
    length = np.maximum(degrees // _TAIL, np.where(degrees < _ALIASED, gap, gap + 1))
    return np.asarray(np.maximum(degrees + 1 - length, 0))


def _fitted_decay(amplitudes: Array, first: Array, last: Array) -> Array:
    """The ratio of the geometric sequence that meets each spectrum's envelope at two modes."""
    elements = np.arange(len(amplitudes))
    envelope = envelope_of(amplitudes) + TINY
    return np.asarray((envelope[elements, last] / envelope[elements, first]) ** (1 / np.maximum(last - first, 1)))


def _slowest_decay(degrees: Array) -> Array:
    """A flat spectrum is taken to go on for half its length again, which is right for a spike at one node."""
    return np.asarray(1 - 2 / np.maximum(degrees, 6))


def _truncation_error(amplitudes: Array, degrees: Array, tail: Array, decay: Array) -> Array:
    """The geometric series that continues each tail. It counts twice, since a mode that is left out also aliases."""
    modes = np.arange(amplitudes.shape[1])
    carried = amplitudes * decay[:, None] ** np.maximum(degrees[:, None] + 1 - modes, 0)
    following = np.where(modes >= tail[:, None], carried, 0).max(axis=1)
    return np.asarray(2 * following / (1 - decay))
