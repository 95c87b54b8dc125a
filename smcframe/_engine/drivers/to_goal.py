"""Rounds of solving, checking and refining, until the user's own numbers meet the accuracy."""

import math

from ..estimate import check
from ..estimate.assessed import Assessed
from ..march.events import ended_sooner, has_ended
from ..march.march import Ending
from .events import event_error
from .goal import ErrorTerms, GoalRounds, Goals, shared_error
from .marches import Marches
from .warning import warn_of_budget


class GoalDriver:
    """Marches ever more tightly until a goal is met. The target of the marches sets only the first tolerances."""

    def __init__(self, marches: Marches, goals: Goals) -> None:
        self._marches = marches
        self._goals = goals

    @property
    def best(self) -> Assessed | None:
        return self._marches.best

    def solve(self) -> Assessed:
        marches, run = self._marches, self._marches.run
        can_refine = marches.free.basis or marches.free.mesh
        rounds = GoalRounds(self._goals, run.meter, can_refine, marches.given)
        trajectory, earlier = marches.march(), None
        while marches.ending is Ending.FINISHED:
            second = check.estimate(run, trajectory, marches.tolerances.iteration)
            if second.is_unaffordable and earlier is not None:
                break
            if not can_refine:
                self._check_the_check(second)
            factor = rounds.judge(trajectory.record, self._error_terms(trajectory, second))
            marches.judged()
            if factor is None:
                return trajectory
            marches.tighten(factor)
            if not marches.adapts:
                marches.refine_basis(trajectory)
            trajectory, earlier = marches.march(), trajectory
        if marches.ending is Ending.STOPPED:
            return trajectory
        if earlier is None:
            warn_of_budget(trajectory)
            return trajectory
        marches.prefer(earlier)
        rounds.give_up(earlier.record)
        return earlier

    def _error_terms(self, trajectory: Assessed, second: check.Check) -> ErrorTerms:
        record, late = trajectory.record, event_error(self._marches.run, trajectory, second)
        checked = second.trajectory.record if second.trajectory and second.reaches(record.end) else None
        terms = ErrorTerms(checked, shared_error(record, second.unseen), late)
        if not (0 < late < math.inf and has_ended(trajectory)):
            return terms
        doubt = late * (record.end - record.start)
        sooner, by = ended_sooner(trajectory, doubt)
        return terms._replace(sooner=sooner, extrapolation=doubt / by)

    def _check_the_check(self, second: check.Check) -> None:
        """Give the goal a third run to compare with, since a given basis and mesh allow no second round."""
        if (finer := second.trajectory) is not None:
            finer.generation = 0  # so that the degrees in time rise again
            third = check.second_run(self._marches.run, finer, self._marches.tolerances.iteration)
            if third.trajectory is not None and third.reaches(finer.record.end):
                self._goals.learn(third.trajectory.record)
