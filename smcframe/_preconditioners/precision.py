"""Preconditioners in single precision. They only precondition, so their rounding costs no accuracy."""

from collections.abc import Callable

import numpy as np

from ..toolkit import Array


def in_single_precision(linear: Callable[[Array], Array], unit: float, values: Array) -> Array:
    """`unit` times a linear map of values that are first scaled into the range of single precision."""
    size = max(values.max(), -values.min(), np.finfo(float).tiny)
    scaled = np.multiply(values, 1 / size, out=np.empty(values.shape, np.float32))
    return np.asarray(np.multiply(linear(scaled), size * unit, dtype=float))
