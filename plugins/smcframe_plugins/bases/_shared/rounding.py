"""The level of rounding, in values and in coordinates."""

import numpy as np
from numpy.typing import ArrayLike

from smcframe.toolkit import Array

TINY = 1e-300  # added to a divisor that may be zero
ROUNDING = 8 * np.finfo(float).eps  # of an element's largest value: a smaller spectral coefficient is noise
DISPLACEMENT = 16  # units in the last place of a coordinate by which a site may be off its place in the element
SAME_PLACE = 64  # units in the last place within which two computed points coincide


def last_place(coordinates: ArrayLike) -> float:
    """The spacing of floating-point numbers at the largest of these coordinates."""
    return float(np.spacing(np.abs(coordinates).max()))


def coefficient_noise(size: Array, steepness: Array, spacing: Array | float) -> Array:
    """The noise in the spectrum of a function of this size and slope, at coordinates rounded to this spacing."""
    return np.asarray(ROUNDING * size + DISPLACEMENT * spacing * steepness)
