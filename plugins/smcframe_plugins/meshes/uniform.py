"""A mesh of equal slabs."""

import math
from typing import Self

import smcframe as smc
from smcframe.toolkit import MOST_DEGREE, MOST_SLABS, integer

_FEWEST_ROUNDINGS = 4  # in the length of a slab: with fewer, two edges may coincide


class Uniform(smc.TimeMesh):
    """Slabs of one length and one degree.

    Args:
        end: The final time.
        steps: The number of slabs.
        degree: Their degree in time.
        start: The time of the initial data.
        nodes: "radau" or "lobatto".
    """

    def __init__(self, end: float, steps: int, degree: int, start: float = 0, nodes: str = "radau") -> None:
        super().__init__(end, start, nodes)
        self.steps = integer("steps", steps, most=MOST_SLABS)
        self.degree = integer("degree", degree, most=MOST_DEGREE)
        rounding = math.ulp(max(abs(self.start), abs(self.end)))
        if (self.end - self.start) / self.steps < _FEWEST_ROUNDINGS * rounding:
            raise ValueError(f"steps={steps} from {start} to {end} makes the slabs vanish in rounding")

    def next_slab(self, last: smc.Report | None) -> smc.Interval:
        number = 0 if last is None else last.count
        return smc.Interval(self._edge(number), self._edge(number + 1), self.degree)

    def _edge(self, number: int) -> float:
        return self.end if number == self.steps else self.start + (self.end - self.start) * number / self.steps

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(0.5, 3, 6), cls(1, 2, 4, start=0.3, nodes="lobatto")]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Uniform]
