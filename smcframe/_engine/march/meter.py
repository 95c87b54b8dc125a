"""The work of one call, counted in values corrected. Counting work, not seconds, gives the same bits on any machine."""

import math

from .trajectory import Trajectory

WORK_A_SECOND = 2.5e7  # on one core of the machine that the manual describes
DEFAULT_SECONDS = 60
_OVERRUN = 1.1  # times the budget: work that is under way is stopped here


class BudgetSpent(Exception):
    """A march may not go on."""


class Meter:
    """Adds up the work of one trajectory after another.

    Attributes:
        budget: The work to allow.
        is_binding: Whether a march that would overrun it is stopped. A budget that the user set always is.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.budget = WORK_A_SECOND * (DEFAULT_SECONDS if seconds is None else seconds)
        self.is_binding = seconds is not None
        self._earlier = 0.0
        self._trajectory: Trajectory | None = None

    def follow(self, trajectory: Trajectory) -> None:
        if trajectory is not self._trajectory:
            self._earlier, self._trajectory = self.spent - trajectory.statistics.work, trajectory

    @property
    def spent(self) -> float:
        return self._earlier + (0.0 if self._trajectory is None else self._trajectory.statistics.work)

    @property
    def left(self) -> float:
        return max(self.budget - self.spent, math.ulp(0))

    def affords(self, work: float) -> bool:
        return not self.is_binding or self.spent + work <= _OVERRUN * self.budget
