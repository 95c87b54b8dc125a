"""The choices of a march that its mesh does not make."""

import bisect
import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from ..._interfaces.mesh import Interval
from ..._precision import ROUNDING
from ..._record.piece import Piece
from ...toolkit import Array
from ..discrete.model import Model
from ..slab.collocation import Collocation
from ..slab.iteration import SolvedSlab
from ..slab.stopping import Tolerance
from .growth import amplifies, pulled_fronts, sensitivity
from .span import Span
from .trajectory import Trajectory

LARGE = 1000  # unknowns: with fewer, Python's calls and changes of basis cost more than the arithmetic
_THOROUGH = 100  # times tighter is a small model's iteration where errors may grow: that may save a second march
_IN_THE_EDGE = 1e4  # times tighter is the iteration of a pulled front, whose speed is set where u is tiny
_OVERSHOOT = 9  # as where each correction is a tenth of the last: a faster fall may be chance


class Attempt(NamedTuple):
    """A slab that is solved, and yet to be judged."""

    equations: Collocation
    solved: SolvedSlab


class TimeWeights(NamedTuple):
    """How each species' error in time on a slab is to be counted.

    Attributes:
        units: The size that it is relative to.
        oscillation: The effect of what the data do between the time nodes.
        relaxations: How many times the usual error each node may have, (n + m,), if that varies.
    """

    units: list[float]
    oscillation: list[float]
    relaxations: list[Array | None]


class Verdict(NamedTuple):
    """The model to go on with, and whether the slab just solved is to be solved again on it."""

    model: Model
    again: bool = False
    has_front: bool = False  # a pulled one, whose errors matter even where they are below `tol`


class Controller:
    """Keeps to one model. It ends adaptive slabs at given times and at breakpoints, and may tighten `tol`.

    A march asks it the questions below, in their order. Like a mesh, it keeps nothing from one finished slab to the
    next, so that a run can be resumed.

    Args:
        span: The problem and its span.
        tol: The tolerance of the iteration.
        may_tighten: Whether that is the solver's to tighten, where errors grow.
        vets_data: Whether a bad value that the survey finds stops the slab that holds it.

    Attributes:
        guards_stability: Whether a slab that would step over an instability is cut.
    """

    guards_stability = True

    def __init__(self, span: Span, tol: float, may_tighten: bool = False, vets_data: bool = True) -> None:
        self.span = span
        self.tol = tol
        self._may_tighten = may_tighten
        self._vets_data = vets_data

    def model_for(self, trajectory: Trajectory) -> Model:
        """The model on which to try the next slab."""
        return trajectory.model

    def stop_after(self, time: float) -> float:
        """The next time at which a slab of an adaptive mesh must end."""
        following = bisect.bisect_right(self._stops, time)
        return self._stops[following] if following < len(self._stops) else math.inf

    def guess(self, slab: Interval) -> Mapping[str, Piece] | None:
        """Pieces that cover a slab, from which to guess it."""
        return None

    def prepare(self, trajectory: Trajectory, equations: Collocation) -> Tolerance:
        """See to a slab's equations before they are solved, and say what ends their iteration."""
        span = self.span
        if self._vets_data:
            span.survey.refuse_faults(equations.interval.end, lambda: equations.pieces(None))
        if not self._may_tighten or self.tol <= ROUNDING:
            return Tolerance(self.tol)
        tol = self.tol * sensitivity(span, equations, equations.guess)
        if pulled_fronts(span, equations):
            return Tolerance(max(tol / _IN_THE_EDGE, ROUNDING))
        is_small = equations.model.count < LARGE
        if is_small and amplifies(span, equations.jacobian.steepest) and amplifies(span, equations.regime.mass_growth):
            tol /= _THOROUGH
        # Ill-conditioned corrections fall fast while much of the error is left.
        trusts_the_rate = tol > ROUNDING and equations.condition_number < 2
        return Tolerance(max(tol, ROUNDING), _OVERSHOOT if trusts_the_rate else 1.0)

    def screen(self, trajectory: Trajectory, attempt: Attempt) -> Model:
        """Another model on which to solve a slab again, if this one does not even see the data."""
        return trajectory.model

    def weigh(self, trajectory: Trajectory, attempt: Attempt, is_adaptive: bool) -> TimeWeights:
        """How the mesh is to be told of a slab's error in time. Only an adaptive one is told of the data's."""
        pieces = attempt.solved.pieces
        oscillation = self.span.survey.oscillation_in_time(pieces) if is_adaptive else dict.fromkeys(pieces, 0.0)
        return TimeWeights(trajectory.statistics.scales, list(oscillation.values()), [None] * len(pieces))

    def review(self, trajectory: Trajectory, attempt: Attempt, is_accepted: bool) -> Verdict:
        """Judge in space a slab that the mesh has accepted, or turned down."""
        return Verdict(trajectory.model)

    @cached_property
    def _stops(self) -> list[float]:
        return sorted({*self.span.times, *self.span.breakpoints})
