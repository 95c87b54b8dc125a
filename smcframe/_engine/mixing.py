"""Anderson mixing."""

import numpy as np
from scipy.linalg.lapack import dposv

from ..toolkit import Array


class Anderson:
    """Combines the last few corrected iterates so that the same combination of corrections is least."""

    def __init__(self, size: int) -> None:
        self.window = int(np.clip(2_000_000 // size, 5, 12 if size > 4096 else 24))
        self._correction_steps = np.empty((self.window, size))
        self._iterate_steps = np.empty((self.window, size))
        self._gram = np.zeros((self.window, self.window))
        self._last: tuple[Array, Array] | None = None
        self._count = 0
        self._unit = 1.0

    def __call__(self, iterate: Array, correction: Array) -> Array:
        """The next iterate, given one that has just had `correction` added."""
        if self._last is None:
            self._unit = 1 / max(abs(correction).max(), 1e-300)  # keeps the squares below in range
        last, self._last = self._last, (iterate.ravel(), correction.ravel() * self._unit)
        if last is None:
            return iterate
        flat, scaled = self._last
        step = scaled - last[1]
        length = np.sqrt(step @ step)
        if length == 0:
            return iterate
        slot, self._count = self._count % self.window, self._count + 1
        used = min(self._count, self.window)
        np.multiply(step, 1 / length, out=self._correction_steps[slot])
        np.multiply(flat - last[0], 1 / length, out=self._iterate_steps[slot])
        steps = self._correction_steps[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = steps @ steps[slot]
        self._gram[slot, slot] += 1e-12
        _, weights, singular = dposv(self._gram[:used, :used], steps @ scaled)
        return iterate if singular else (flat - weights @ self._iterate_steps[:used]).reshape(iterate.shape)
