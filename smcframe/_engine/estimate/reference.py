"""The reference solution, which follows the slabs of a first, finer in space and in time."""

import bisect
from collections.abc import Mapping

from ..._interfaces.basis import Basis
from ..._interfaces.mesh import Interval, Report, TimeMesh
from ..._record.piece import Piece
from ..discrete.model import Model
from ..march.controller import Attempt, Controller, Verdict
from ..march.span import Span
from ..march.trajectory import Trajectory
from ..slab.collocation import Collocation
from ..slab.iteration import SolvedSlab
from ..slab.stopping import Tolerance
from .perturbation import GROWING, source_for_space, source_for_time

TIGHTER = 4  # times the leader's is the iteration of the run that follows it


class Higher(TimeMesh):
    """The slabs of a trajectory, with higher degrees."""

    def __init__(self, start: float, ends: list[float], degrees: list[int]) -> None:
        super().__init__(ends[-1], start)
        self._edges = [start, *ends]
        self._degrees = degrees

    def next_slab(self, last: Report | None) -> Interval:
        number = 0 if last is None else last.count
        return Interval(self._edges[number], self._edges[number + 1], self._degrees[number])

    def __repr__(self) -> str:
        return f"the same {len(self._degrees)} slabs with higher degrees"


class ReferenceController(Controller):
    """Takes each slab of a trajectory on the basis that `finer` gives for its own, from the guess that it offers."""

    def __init__(
        self, span: Span, tol: float, leader: Trajectory, finer: Mapping[int, Basis], is_independent: bool
    ) -> None:
        super().__init__(span, tol, may_tighten=True)
        self._leader = leader
        self._finer = finer
        self._ends = [slab.end for slab in leader.accepted]
        # Ahead of a front, errors far below `tol` matter, and would be inherited with the guesses.
        self._takes_guesses = not (is_independent or leader.statistics.invaded)
        self._is_forced = leader.statistics.growth > GROWING
        self._unforced: SolvedSlab | None = None

    def model_for(self, trajectory: Trajectory) -> Model:
        number = bisect.bisect_right(self._ends, trajectory.record.end)
        slabs = self._leader.accepted
        is_at_edge = number and self._ends[number - 1] == trajectory.record.end
        if not trajectory.accepted or (is_at_edge and slabs[number].basis is not slabs[number - 1].basis):
            basis = self._finer[id(slabs[number].basis)]
            if basis is not trajectory.model.basis:
                return Model(trajectory.model.data, basis, trajectory.model.start)
        return trajectory.model

    def guess(self, slab: Interval) -> Mapping[str, Piece] | None:
        return self._leaders(slab) if self._takes_guesses else None

    def prepare(self, trajectory: Trajectory, equations: Collocation) -> Tolerance:
        if self._is_forced and equations.fastest_growth > 0:
            survey = self.span.survey
            if (solved := trajectory.latest or self._unforced) is not None:
                equations.terms.forcing += source_for_space(equations, survey, solved.pieces)
            equations.terms.forcing += source_for_time(equations, survey, self._leaders(equations.interval))
        level, overshoot = super().prepare(trajectory, equations)
        return Tolerance(level, min(overshoot, TIGHTER))  # so it meets the leader's level outright, which that need not

    def review(self, trajectory: Trajectory, attempt: Attempt, is_accepted: bool) -> Verdict:
        """What is missed in space shows only on a solved slab, so the first is solved twice."""
        again = self._is_forced and self.span.survey.varies_in_space and not (trajectory.accepted or self._unforced)
        if again:
            self._unforced = attempt.solved
        return Verdict(trajectory.model, again)

    def _leaders(self, slab: Interval) -> Mapping[str, Piece] | None:
        """The leader's pieces that cover a slab, if they were kept."""
        solved = self._leader.whole.get(bisect.bisect_right(self._ends, slab.start))
        return None if solved is None else solved.pieces
