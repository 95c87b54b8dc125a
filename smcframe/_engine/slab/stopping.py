"""When the iteration on a slab stops: solved, or given up. A *level* is a correction's size over its species'."""

import itertools
import math
from typing import NamedTuple, Protocol

from ..._precision import ROUNDING
from ...toolkit import Array
from .collocation import Collocation

_MOST_ITERATIONS = 200  # at the usual 10 to 30, a slab that needs more is better cut in two
_DIVERGENCE = 1e4  # times the first correction: mixing overshoots by less than this on its way to converging
_STALLING = 5  # corrections without halving, after which no more are made to get a closed species' total right
_FURTHER = 100  # times below `tol`: the furthest that corrections are taken for the sake of such a total
_HEADWAY = 0.1  # a level that a slab which is short enough to be accurate gets below in a few corrections


class Tolerance(NamedTuple):
    """When a slab is solved.

    Attributes:
        level: A size relative to each species'.
        overshoot: How many times larger the last correction may be, if they have been falling so fast that those
            still to come would add up to no more than the level.
    """

    level: float
    overshoot: float = 1.0


class SlabFailure(Exception):
    """The iteration did not converge. Unless the failure is `final`, a shorter slab may.

    Attributes:
        level: That at which the corrections stalled, if they did.
    """

    def __init__(self, cause: str, final: bool = False, level: float = math.inf) -> None:
        super().__init__(cause)
        self.final = final
        self.level = level


class IterationLimits(Protocol):
    """How far one kind of sampling can take the corrections on one slab."""

    patience: int
    """How many corrections may pass without one that is half the size of all before."""
    tol: float
    """The level at which the slab is solved."""

    def at_floor(self, levels: list[float], waited: int) -> bool:
        """Whether the corrections are as small as this sampling can make them."""

    def failure(self, level: float) -> SlabFailure:
        """What to say of corrections that have stalled at this level."""


class Stopping:
    """Watches a slab's corrections, and holds every rule for ending them.

    Args:
        equations: The slab's equations.
        limits: Those of the sampling.
        overshoot: As in `Tolerance`.
        hasty: Whether to give up on a slab that makes no early headway, since a shorter one would be as welcome.

    Attributes:
        sizes: The size of each species.
        is_met: Whether the last correction met the tolerance, or was at the sampling's floor.
        first_met: The level at which that first happened.
    """

    def __init__(self, equations: Collocation, limits: IterationLimits, overshoot: float, hasty: bool) -> None:
        self._equations = equations
        self._limits = limits
        self._overshoot = overshoot
        self._hasty = hasty
        self._largest: list[list[float]] = []  # the largest entry of each correction, by species
        self._levels: list[float] = []
        self._best = math.inf
        self._waited = 0  # corrections since one that was half the size of all before
        self.sizes = equations.guessed_sizes
        self.is_met = False
        self.first_met = 0.0

    def add(self, correction: Array, corrected: Array) -> None:
        """Judge another correction. Raises `SlabFailure` if they diverge."""
        equations = self._equations
        self._largest.append(equations.model.largest(correction))
        self._levels.append(_level(self._largest[-1], self.sizes))
        if not self._levels[-1] <= 1 or self.sizes is not equations.guessed_sizes:  # the guess was too far off to tell
            self.sizes = equations.sizes(corrected)
            self._levels = [_level(largest, self.sizes) for largest in self._largest]
        level = self._levels[-1]
        if not level <= _DIVERGENCE * max(self._levels[0], ROUNDING):
            raise SlabFailure("the corrections grew without bound")
        self._best, self._waited = (level, 0) if level < self._best / 2 else (self._best, self._waited + 1)
        self.is_met = self.is_within_tol or self._limits.at_floor(self._levels, self._waited)
        if self.is_met:
            self.first_met = self.first_met or _level(self._largest[-1], equations.guessed_sizes)

    def require_progress(self) -> None:
        """Raise `SlabFailure` unless another correction is worth making."""
        levels = self._levels
        is_lost = self._hasty and len(levels) > _STALLING and min(levels) > _HEADWAY
        if is_lost or self._waited >= self._limits.patience:
            raise self._limits.failure(levels[-1])
        if len(levels) >= _MOST_ITERATIONS:
            raise SlabFailure(
                f"the correction was still {levels[-1]:.1e} of the solution after {len(levels)} iterations"
            )

    @property
    def is_within_tol(self) -> bool:
        last, tol = self._levels[-1], self._limits.tol
        return last <= tol or (last <= self._overshoot * tol and _remainder(self._levels) <= tol)

    @property
    def has_gone_further(self) -> bool:
        """Whether the corrections have gone as far beyond the tolerance as they may."""
        return self._waited >= _STALLING or self._levels[-1] < self.first_met / _FURTHER

    @property
    def by_species(self) -> dict[str, tuple[float, ...]]:
        """The largest entry of each correction."""
        return dict(zip(self._equations.model.number, zip(*self._largest, strict=True), strict=True))


def _remainder(levels: list[float]) -> float:
    """The sum of the levels that would follow, at the slower of the last two rates; or the last, if it is less."""
    recent = levels[-3:]
    if len(recent) < 2 or not min(recent) > 0:
        return levels[-1]
    rate = max(later / earlier for earlier, later in itertools.pairwise(recent))
    return levels[-1] * rate / max(1 - rate, rate)


def _level(largest: list[float], sizes: list[float]) -> float:
    """The largest of the species' corrections, relative to their sizes; or NaN if any is not finite."""
    ratios = [correction / size for correction, size in zip(largest, sizes, strict=True)]
    return max(ratios) if math.isfinite(sum(largest) + sum(sizes)) else math.nan
