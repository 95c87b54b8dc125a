"""The slab iteration: Algorithm 1 of the paper."""

import math
from typing import Protocol

from ..toolkit import Array
from .collocation import Collocation
from .old_slab import Slab

ROUNDING = 1e-13  # the default tolerance
_MOST_ITERATIONS = 200


class SlabFailure(Exception):
    """The iteration did not converge. Unless the failure is `final`, a shorter slab may."""

    def __init__(self, cause: str, final: bool = False) -> None:
        super().__init__(cause)
        self.final = final


class Sweeps(Protocol):
    """How one kind of sampling corrects one slab."""

    patience: int
    """How many corrections may pass without one that is half the size of all before."""

    def correction(self, change: Array | None) -> Array:
        """E integral exp(-s D) r(X_s) ds, by walks from every node, for the residual r of this iterate."""

    def mix(self, iterate: Array, correction: Array) -> Array:
        """The next iterate."""

    def at_floor(self, sizes: list[float], waited: int, scale: float) -> bool:
        """Whether the corrections are as small as this sampling can make them."""

    def failure(self, level: float) -> SlabFailure:
        """What to say of corrections that have stalled at this fraction of the solution."""


def iterate(equations: Collocation, sweeps: Sweeps, tol: float) -> Slab:
    """Correct the first guess until the correction is below `tol` times the size of the solution."""
    change: Array | None = None
    sizes: list[float] = []
    best, waited = math.inf, 0
    for _ in range(_MOST_ITERATIONS):
        correction = sweeps.correction(change)
        corrected = correction if change is None else change + correction
        sizes.append(float(abs(correction).max()))
        if not sizes[-1] <= 1e4 * max(sizes[0], ROUNDING * equations.size):
            raise SlabFailure("the corrections grew without bound")
        scale = max(equations.size, 1e-290) if equations.size > sizes[0] else _scale(equations, corrected)
        best, waited = (sizes[-1], 0) if sizes[-1] < best / 2 else (best, waited + 1)
        if sizes[-1] <= tol * scale or sweeps.at_floor(sizes, waited, scale):
            return equations.slab(corrected, sizes)
        if waited >= sweeps.patience:
            raise sweeps.failure(sizes[-1] / scale)
        change = sweeps.mix(corrected, correction)
    raise SlabFailure(f"the correction was still {sizes[-1]:.1e} after {_MOST_ITERATIONS} iterations")


def _scale(equations: Collocation, change: Array) -> float:
    """The size of the solution, when the first guess is too far off to tell it."""
    return max(float(abs(equations.interior + change).max()), float(abs(equations.first).max()), 1e-290)
