"""Arrays as kernels want them."""

import numpy as np

from smcframe.toolkit import Array


def plain(values: Array) -> Array:
    """The values as floats that are contiguous and writable: one type of array needs only one compilation."""
    values = np.ascontiguousarray(values, float)
    return values if values.flags.writeable else values.copy()
