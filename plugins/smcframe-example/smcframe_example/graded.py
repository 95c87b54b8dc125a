import smcframe as smc
from smcframe.toolkit import MOST_DEGREE, MOST_SLABS, integer, positive


class Graded(smc.TimeMesh):
    """Slabs whose edges are end (k / steps)^power."""

    def __init__(self, end: float = 1, steps: int = 8, degree: int = 6, power: float = 2) -> None:
        super().__init__(end)
        self.steps = integer("steps", steps, most=MOST_SLABS)
        self.degree = integer("degree", degree, most=MOST_DEGREE)
        self.power = positive("power", power)

    def next_slab(self, last: smc.Report | None) -> smc.Interval:
        done = 0 if last is None else last.count
        start, end = (self.end * (k / self.steps) ** self.power for k in (done, done + 1))
        return smc.Interval(start, end, self.degree)
