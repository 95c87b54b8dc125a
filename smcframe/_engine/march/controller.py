"""The controller that heeds the data between the time nodes, and perturbations that are still small."""

import bisect
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ...toolkit import Array
from ..discrete.fronts import growth_rates, has_pulled_front
from ..slab.collocation import ROUNDING, Collocation
from ..slab.iteration import SolvedSlab
from ..slab.stability import local_growth
from ..slab.stopping import Tolerance
from .observer import Steering
from .run import Span
from .trajectory import Trajectory

DEVELOPED = 0.1  # of its size: a solution that varies more is no small perturbation of a uniform state
AMPLIFYING = 3  # the logarithm of a growth that would undo the damping of errors by diffusion
_SMALL = 1000  # unknowns: with fewer, two more iterations cost far less than the second march that they may save
_THOROUGH = 100  # times tighter is their iteration then, where a reaction may amplify its errors
_IN_THE_TAIL = 1e4  # times tighter is that of an invasion, whose speed is set where corrections are too small to show
_OVERSHOT = 9  # as where each correction is a tenth of the last: a faster fall may be chance
_ILL_CONDITIONED = (
    2  # with a larger condition number, how fast the corrections fall says little of the error that is left
)


class Controller(Steering):
    """Ends adaptive slabs at the demanded times and at switches in the data. `may_tighten` frees `tol`."""

    def __init__(self, span: Span, tol: float, may_tighten: bool = False) -> None:
        super().__init__(tol)
        self.span = span
        self._may_tighten = may_tighten

    def stop_after(self, time: float) -> float:
        following = bisect.bisect_right(self._stops, time)
        return self._stops[following] if following < len(self._stops) else math.inf

    def prepare(self, trajectory: Trajectory, equations: Collocation) -> None:
        self.span.survey.refuse_faults(equations.interval.end, lambda: equations.pieces(None))

    def tolerance(self, equations: Collocation) -> Tolerance:
        if not self._may_tighten or self.tol <= ROUNDING:
            return Tolerance(self.tol)
        tol = self.tol * self.sensitivity(equations, equations.guess)
        if self.pulled_fronts(equations):
            return Tolerance(max(tol / _IN_THE_TAIL, ROUNDING))
        is_small = equations.model.count < _SMALL
        if is_small and self.amplifies(equations.slopes.steepest) and self.amplifies(equations.mass_growth):
            tol /= _THOROUGH
        if tol <= ROUNDING or equations.condition_number >= _ILL_CONDITIONED:
            return Tolerance(max(tol, ROUNDING))
        return Tolerance(tol, _OVERSHOT)

    def unseen(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> list[float]:
        return list(self.span.survey.oscillation_in_time(solved.pieces).values())

    def amplifies(self, rate: float) -> bool:
        """Whether errors that grew at a rate would grow much over the span."""
        return rate * (self.span.end - self.span.start) > AMPLIFYING

    def pulled_fronts(self, equations: Collocation, later: Sequence[Array] | None = None) -> dict[int, Array]:
        """The rates of growth of the species that invade an empty region, at the start or with `later` values."""
        model, duration = equations.model, self.span.end - self.span.start
        values = later or equations.first
        rates = growth_rates(model, equations.slopes, later) if later else equations.growth_rates
        return {
            number: rate
            for number, rate in rates.items()
            if has_pulled_front(
                model.components[number], values[number], rate, equations.guessed_sizes[number], duration
            )
        }

    def sensitivity(self, equations: Collocation, values: Iterable[Array]) -> float:
        """The share of the usual error that a slab with these values may make.

        Near an unstable uniform state, errors grow with the perturbation, and so count against its size.
        """
        parts = zip(values, equations.first, equations.guessed_sizes, strict=True)
        breakpoints = [(np.ptp(rows) + abs(rows[-1] - first).max(), size) for rows, first, size in parts]
        if any(change > DEVELOPED * size for change, size in breakpoints):
            return 1.0
        variation = max(change / size for change, size in breakpoints)
        remaining = self.span.end - equations.interval.start
        growth = local_growth(equations.model, equations.slopes, 1 / remaining).real
        return max(variation / DEVELOPED, math.exp(-growth * remaining))

    @cached_property
    def _stops(self) -> list[float]:
        return sorted({*self.span.times, *self.span.breakpoints})
