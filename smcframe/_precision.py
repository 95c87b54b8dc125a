"""The levels of rounding, each relative to the size of what is rounded, and the instant beside a breakpoint."""

import math
import sys

EPSILON = sys.float_info.epsilon
LAST_DIGITS = 8 * EPSILON  # the error of a few operations
FORMULA_ROUNDING = 64 * EPSILON  # the error of a user's formula
ROUNDING = 1e-13  # about the least that a slab's corrections reach, and so the default tolerance
DIFFERENCE_ROUNDING = 1e-11  # a smaller high-order difference, or remainder of a long sum, means nothing
TINY = 1e-290  # an absolute size that stands in for zero, and can still be multiplied by a tolerance


def beside(time: float, side: int, clock: float = 0.0) -> float:
    """The instant just after a time (side 1) or just before it (side -1), at which data that switch there are read.

    Args:
        time: The time.
        side: 1 or -1.
        clock: A time whose rounding is to be cleared, if that is coarser.
    """
    return time + side * max(4 * math.ulp(max(abs(time), abs(clock))), math.sqrt(TINY))
