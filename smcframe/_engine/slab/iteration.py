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
_FURTHER = 100  # times below `tol` at most are corrections taken, to get a closed species' total right,
_STALLING = 5  # unless so many pass without halving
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
    """The iteration did not converge. Unless the failure is `final`, a shorter slab may.

    Attributes:
        level: That at which the corrections stalled, if they did.
    """

    def __init__(self, cause: str, final: bool = False, level: float = math.inf) -> None:
        super().__init__(cause)
        self.final = final
        self.level = level


class Solved(NamedTuple):
    """A slab's polynomials, and the largest entry of each correction, by species."""

    pieces: dict[str, Piece]
    corrections: dict[str, tuple[float, ...]]
    stalled: bool = False  # whether they levelled off above `tol`, and that was put down to noise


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
    history = _History(equations)
    converged = 0.0  # the level at which `tol` was first met
    for _ in range(_MOST_ITERATIONS):
        correction = sweeps.correction(change)
        corrected = correction if change is None else change + correction
        history.add(correction, corrected)
        if not history.level <= _DIVERGENCE * max(history.levels[0], ROUNDING):
            raise SlabFailure("the corrections grew without bound")
        left = history.foreseen if foresees else history.level
        if left <= sweeps.tol or sweeps.at_floor(history.levels, history.waited):
            converged = converged or _level(history.largest[-1], equations.guessed_sizes)
            adjusted = balanced(equations, corrected, correction, converged)
            # A total that is far out shows that the corrections understate the error, so a few more are made.
            if adjusted is not None or history.waited >= _STALLING or history.level < converged / _FURTHER:
                pieces = equations.pieces(corrected if adjusted is None else adjusted)
                return Solved(pieces, history.by_species, stalled=left > sweeps.tol)
        if history.waited >= sweeps.patience or (hasty and history.is_lost):
            raise sweeps.failure(history.level)
        change = sweeps.mix(corrected, correction, history.sizes)
    raise SlabFailure(
        f"the correction was still {history.level:.1e} of the solution after {_MOST_ITERATIONS} iterations"
    )


class _History:
    """The sizes of a slab's corrections so far.

    Attributes:
        largest: The largest entry of each correction, by species.
        sizes: The size of each species.
        levels: The level of each correction.
        waited: How many have passed without one that is half the size of all before.
    """

    def __init__(self, equations: Collocation) -> None:
        self._equations = equations
        self._best = math.inf
        self.largest: list[list[float]] = []
        self.sizes = equations.guessed_sizes
        self.levels: list[float] = []
        self.waited = 0

    def add(self, correction: Array, corrected: Array) -> None:
        equations = self._equations
        self.largest.append(equations.model.largest(correction))
        self.levels.append(_level(self.largest[-1], self.sizes))
        if not self.level <= 1 or self.sizes is not equations.guessed_sizes:  # the guess was too far off to tell them
            self.sizes = equations.sizes(corrected)
            self.levels = [_level(largest, self.sizes) for largest in self.largest]
        if self.level < self._best / 2:
            self._best, self.waited = self.level, 0
        else:
            self.waited += 1

    @property
    def level(self) -> float:
        return self.levels[-1]

    @property
    def foreseen(self) -> float:
        """The sum of the levels that would follow, at the slower of the last two rates; or the last, if it is less."""
        recent = self.levels[-3:]
        if len(recent) < 2 or not min(recent) > 0:
            return self.level
        rate = max(_FASTEST_RATE, *(later / earlier for earlier, later in itertools.pairwise(recent)))
        return self.level * rate / (1 - rate) if rate < 0.5 else self.level

    @property
    def is_lost(self) -> bool:
        """Whether the first few corrections have made no headway."""
        return len(self.levels) >= _HASTE and min(self.levels) > _HEADWAY

    @property
    def by_species(self) -> dict[str, tuple[float, ...]]:
        return dict(zip(self._equations.model.number, zip(*self.largest, strict=True), strict=True))


def _level(largest: list[float], sizes: list[float]) -> float:
    """The largest of the species' corrections, relative to their sizes; or NaN if any is not finite."""
    ratios = [correction / size for correction, size in zip(largest, sizes, strict=True)]
    return max(ratios) if math.isfinite(sum(largest) + sum(sizes)) else math.nan
