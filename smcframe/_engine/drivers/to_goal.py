"""Rounds of solving, checking and refining, until the user's own numbers meet the accuracy."""

from ..estimate import check
from ..estimate.assessed import Assessed
from ..march.march import Ending
from .events import event_error
from .goal import GoalRounds, Goals, shared_error
from .marches import Marches
from .warning import warn_of_budget


class GoalDriver:
    """The target of the marches only sets their first tolerances, which are loose."""

    def __init__(self, marches: Marches, goals: Goals) -> None:
        self._marches = marches
        self._goals = goals

    @property
    def best(self) -> Assessed | None:
        return self._marches.best

    def solve(self) -> Assessed:
        marches, run = self._marches, self._marches.run
        rounds = GoalRounds(self._goals, run.meter, can_refine=marches.free.basis or marches.free.mesh)
        trajectory, earlier = marches.march(), None
        while marches.ending is Ending.FINISHED:
            second = check.estimate(run, trajectory, marches.tolerances.iteration)
            if second.is_unaffordable and earlier is not None:
                break
            record = trajectory.record
            checked = second.trajectory.record if second.trajectory and second.reaches(record.end) else None
            late = event_error(run, trajectory, second)
            factor = rounds.judge(record, checked, shared_error(record, second.unseen), late)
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
