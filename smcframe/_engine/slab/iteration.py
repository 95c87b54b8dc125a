"""The slab iteration: Algorithm 1 of the paper."""

import itertools
import math
from typing import NamedTuple, Protocol

from ..._record.piece import Piece
from ...toolkit import Array
from .balance import balanced
from .collocation import ROUNDING, Collocation

_MOST_ITERATIONS = 200  # at the usual 10 to 30, a slab that needs more is better cut in two
_DIVERGENCE = 1e4  # times the first correction: mixing overshoots by less than this on its way to converging
_HASTE = 6  # iterations, within which a slab that is short enough to be accurate
_HEADWAY = 0.1  # gets down to this level
_FASTEST_RATE = 0.1  # of a correction, that the next is trusted to be: a faster fall may be chance


class Tolerance(NamedTuple):
    """When a slab is solved.

    Attributes:
        level: A size relative to each species'.
        foresees: Whether that is asked of the corrections that would follow the last, going by how fast they have
            been falling, and not of the last itself.
    """

    level: float
    foresees: bool = False


class SlabFailure(Exception):
    """The iteration did not converge. Unless the failure is `final`, a shorter slab may."""

    def __init__(self, cause: str, final: bool = False) -> None:
        super().__init__(cause)
        self.final = final


class Solved(NamedTuple):
    """A slab's polynomials, and the largest entry of each correction, by species."""

    pieces: dict[str, Piece]
    corrections: dict[str, tuple[float, ...]]


class Sweeps(Protocol):
    """How one kind of sampling corrects one slab. A level is a correction's size, relative to its species'."""

    patience: int
    """How many corrections may pass without one that is half the size of all before."""
    tol: float
    """The level at which the slab is solved."""

    def correction(self, change: Array | None) -> Array:
        """E integral exp(-s D) r(X_s) ds, by walks from every node, for the residual r of this iterate."""

    def mix(self, iterate: Array, correction: Array, sizes: list[float]) -> Array:
        """The next iterate."""

    def at_floor(self, levels: list[float], waited: int) -> bool:
        """Whether the corrections are as small as this sampling can make them."""

    def failure(self, level: float) -> SlabFailure:
        """What to say of corrections that have stalled at this level."""


def iterate(equations: Collocation, sweeps: Sweeps, foresees: bool, hasty: bool) -> Solved:
    """Correct the first guess until each species' correction is below `tol` times its size.

    Args:
        equations: The slab's equations.
        sweeps: The walks that correct them.
        foresees: As in `Tolerance`.
        hasty: Whether to give up on a slab that makes no early headway, since a shorter one would be as welcome.
    """
    change: Array | None = None
    history: list[list[float]] = []  # the largest entry of each correction, by species
    sizes, levels = equations.guessed_sizes, []
    best, waited = math.inf, 0
    for _ in range(_MOST_ITERATIONS):
        correction = sweeps.correction(change)
        corrected = correction if change is None else change + correction
        history.append(equations.model.largest(correction))
        levels.append(_level(history[-1], sizes))
        if not levels[-1] <= 1 or sizes is not equations.guessed_sizes:  # the guess was too far off to tell the sizes
            sizes = equations.sizes(corrected)
            levels = [_level(largest, sizes) for largest in history]
        if not levels[-1] <= _DIVERGENCE * max(levels[0], ROUNDING):
            raise SlabFailure("the corrections grew without bound")
        best, waited = (levels[-1], 0) if levels[-1] < best / 2 else (best, waited + 1)
        left = _foreseen(levels) if foresees else levels[-1]
        if left <= sweeps.tol or sweeps.at_floor(levels, waited):
            corrections = dict(zip(equations.model.number, zip(*history, strict=True), strict=True))
            return Solved(equations.pieces(balanced(equations, corrected, correction)), corrections)
        is_lost = hasty and len(levels) >= _HASTE and min(levels) > _HEADWAY
        if is_lost or waited >= sweeps.patience:
            raise sweeps.failure(levels[-1])
        change = sweeps.mix(corrected, correction, sizes)
    raise SlabFailure(f"the correction was still {levels[-1]:.1e} of the solution after {_MOST_ITERATIONS} iterations")


def _foreseen(levels: list[float]) -> float:
    """The sum of the levels that would follow, at the slower of the last two rates; or the last, if that is less."""
    recent = levels[-3:]
    if len(recent) < 2 or not min(recent) > 0:
        return levels[-1]
    rate = max(_FASTEST_RATE, *(later / earlier for earlier, later in itertools.pairwise(recent)))
    return levels[-1] * rate / (1 - rate) if rate < 0.5 else levels[-1]


def _level(largest: list[float], sizes: list[float]) -> float:
    """The largest of the species' corrections, relative to their sizes; or NaN if any is not finite."""
    ratios = [correction / size for correction, size in zip(largest, sizes, strict=True)]
    return max(ratios) if math.isfinite(sum(largest) + sum(sizes)) else math.nan
