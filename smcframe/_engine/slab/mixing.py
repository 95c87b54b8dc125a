"""Anderson mixing, which on linear equations is GMRES."""

import math

import numpy as np

from ..._precision import TINY
from ...toolkit import Array, kernel

_BLOCK = 2048  # entries that stay in the processor's cache while every earlier step passes over them
_SHORTEST = 5  # window: with fewer steps the count of iterations rises
_LONGEST = 24  # window: more does not lower the count
_MANY = 4096  # unknowns, beyond which mixing costs as much as the correction itself, and the window is halved
_MOST_ENTRIES = 2_000_000  # of the window, to bound its memory

_DEPENDENT = 1e-12  # of its square: a step with less that is new is spanned by the others


class Anderson:
    """Combines the last few corrected iterates so that the same combination of corrections is least."""

    def __init__(self, size: int) -> None:
        self.size = size
        window = max(_SHORTEST, min(_MOST_ENTRIES // size, _LONGEST // 2 if size > _MANY else _LONGEST))
        # Differences of successive corrections, and of successive iterates. One more row holds the latest.
        # The first only choose the weights, and are read twice as fast in single precision.
        self._steps = np.empty((window + 1, size), np.float32)
        self._moves = np.empty((window + 1, size))
        self._gram = np.zeros((window, window))
        self._count = 0
        self._unit = 1.0

    def restart(self) -> None:
        """Forget all earlier steps, and keep the memory."""
        self._count = 0

    def __call__(self, iterate: Array, correction: Array) -> Array:
        """The next iterate, given one that has just had `correction` added."""
        if not self._count:
            self._unit = 1 / max(float(abs(correction).max()), TINY)  # keeps squares within range
        self._count += 1
        history = self._steps, self._moves, self._gram
        mixed = _mix(iterate.ravel(), correction.ravel(), *history, self._count - 1, self._unit)
        return mixed.reshape(iterate.shape)


@kernel
def _mix(iterate: Array, correction: Array, steps: Array, moves: Array, gram: Array, count: int, unit: float) -> Array:
    window, size = len(gram), len(iterate)
    used, slot = min(count, window), (count - 1) % window
    products, weights, mixed = np.zeros(used), np.zeros(used), np.empty(size)
    for first in range(0, size, _BLOCK):
        block = slice(first, first + _BLOCK)
        step, last_correction, new_correction = steps[slot, block], steps[window, block], correction[block]
        move, last_iterate, new_iterate = moves[slot, block], moves[window, block], iterate[block]
        for i in range(len(step)):
            step[i], last_correction[i] = (unit * new_correction[i] - last_correction[i], unit * new_correction[i])
            move[i], last_iterate[i] = new_iterate[i] - last_iterate[i], new_iterate[i]
        for j in range(used):
            earlier, with_step, with_correction = steps[j, block], 0.0, 0.0
            for i in range(len(step)):
                with_step += np.float64(earlier[i]) * step[i]
                with_correction += np.float64(earlier[i]) * last_correction[i]
            products[j] += with_step
            weights[j] += with_correction
    for j in range(used):
        gram[slot, j] = gram[j, slot] = products[j]
    _solve(gram, weights)
    for first in range(0, size, _BLOCK):
        block = slice(first, first + _BLOCK)
        result, new_iterate = mixed[block], iterate[block]
        for i in range(len(result)):
            result[i] = new_iterate[i]
        for j in range(used):
            move, weight = moves[j, block], weights[j]
            for i in range(len(result)):
                result[i] -= weight * move[i]
    return mixed


@kernel
def _solve(gram: Array, values: Array) -> None:
    """Solve in place by Cholesky's method, leaving out any step that the others nearly span."""
    count = len(values)
    factor = np.zeros((count, count))
    for j in range(count):
        for i in range(j, count):
            rest = gram[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j:  # the diagonal holds reciprocals
                factor[j, j] = 1 / math.sqrt(rest) if rest > _DEPENDENT * gram[j, j] else 0.0
            else:
                factor[i, j] = rest * factor[j, j]
        for k in range(j):
            values[j] -= factor[j, k] * values[k]
        values[j] *= factor[j, j]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            values[j] -= factor[k, j] * values[k]
        values[j] *= factor[j, j]
