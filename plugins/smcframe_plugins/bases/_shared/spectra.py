"""Whether functions are resolved, judged from the decay of every element's spectrum."""

import numpy as np

from smcframe.toolkit import Array

TARGET = 0.1  # of the allowed error: what a change aims at, so that it lasts
WORTHWHILE = 0.8  # of the nodes: a change costs a new sampling, so a coarser basis must save a fifth
LOWEST = 4  # degree: a shorter spectrum shows no trend
TINY = 1e-300  # keeps a function that is zero, and is allowed no error, from dividing by zero
_FASTEST = 0.35  # the least ratio of one amplitude to the last that is trusted beyond the end of a spectrum
_TAIL = 8  # the tail is this part of a spectrum, and at least spans the gaps that symmetry leaves in it
_LONG = 7  # from this degree the tail has a mode more, since aliasing can empty the last ones of a kink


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
        envelope = envelope_of(amplitudes) + TINY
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
        """The lowest degrees whose last two modes and all beyond are within the target.

        None is above the present degree, nor lowered past `LOWEST`.
        """
        beyond = np.cumsum(self.amplitudes[:, ::-1], axis=1)[:, ::-1] + self.error[:, None]
        wanted = np.maximum((beyond > TARGET).sum(axis=1) + 1, LOWEST)
        return np.asarray(np.minimum(wanted, self.degrees))


def envelope_of(amplitudes: Array) -> Array:
    """The largest amplitude from each mode on."""
    return np.maximum.accumulate(amplitudes[..., ::-1], axis=-1)[..., ::-1]
