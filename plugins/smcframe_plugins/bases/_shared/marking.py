"""hp marking: whether to raise an element's degree along an axis, split it evenly, or grade it geometrically.

A spectrum that falls by exp(-rate) a mode is that of a function with a singularity sinh(rate) half-widths away, by
Bernstein's ellipse. Each of n equal parts sees it n times as far off, which predicts their spectra.
"""

from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .spectra import LOWEST, TARGET, Spectra

NEARLY = 0.5  # of the allowed error: when a basis changes anyway, whatever is above this is refined too
_SLOW = 0.62  # a spectrum with a larger decay ratio is taken for a singularity's, which no degree resolves cheaply
_STEEPEST_RATE = 10  # caps a rate of decay, so that its sinh cannot overflow
_LAYER_GAIN = 8  # the factor by which one layer of a geometric grading is expected to cut the error
_MOST_LAYERS = 3  # of one grading: an estimate that asks for more is too rough to be trusted


class Marks(NamedTuple):
    """What to do with each of E elements along an axis.

    Attributes:
        parts: The number of equal parts that it needs, (E,). With 1 it stays whole, and only its degree may rise.
        degrees: The degree that those parts need, not rounded. It is over the highest if they are too few.
        is_singular: Whether it is better graded than split, if its roughness can be located.
        error_if_whole: The error that it is predicted to have at the highest degree, if it is not split.
    """

    parts: Array
    degrees: Array
    is_singular: Array
    error_if_whole: Array


def mark(spectra: Spectra, fall: Array, highest: int, most_parts: Array | int, least_rate: float = 0.0) -> Marks:
    """Raise the degree where a spectrum decays fast and the highest degree will do. Split any other element.

    Args:
        spectra: Those of the elements.
        fall: The e-foldings by which each error is to fall, (E,).
        highest: The highest degree that the new elements may have.
        most_parts: The most parts that each may be split into.
        least_rate: The least rate of decay to predict with.
    """
    rate = np.maximum(-np.log(spectra.decay), least_rate)
    distance = np.sinh(rate)
    whole_fall = fall + spectra.degrees * rate  # from the first mode of the new spectrum to its last
    parts = np.ceil(np.round(narrowing(rate, whole_fall, highest), 9)).astype(int)
    is_singular = (spectra.decay > _SLOW) & (spectra.degrees >= LOWEST)
    fewest = np.where(is_singular & (fall > 0), 2, 1)
    parts = np.minimum(np.maximum(parts, fewest), most_parts)
    degrees = whole_fall / np.arcsinh(parts * distance)
    return Marks(parts, degrees, is_singular, spectra.error * np.exp(rate * (spectra.degrees - highest)))


def narrowing(rate: Array, whole_fall: Array, degree: int) -> Array:
    """How many times narrower must elements be, whose spectra decay at a rate, to fall so far by that degree."""
    return np.asarray(np.sinh(np.minimum(whole_fall / degree, _STEEPEST_RATE)) / np.sinh(rate))


def layers_for(error: Array | float, aim: float = TARGET) -> Array:
    """The layers of a geometric grading towards a singularity that would bring each error down to an aim."""
    excess = np.maximum(error / aim, 1)
    wanted = np.round(np.log(excess) / np.log(_LAYER_GAIN))
    return np.asarray(np.clip(wanted, excess > 1, _MOST_LAYERS), int)
