"""A mesh that is graded towards its start."""

from typing import Self

import smcframe as smc
from smcframe.toolkit import MOST_DEGREE, MOST_SLABS, integer, positive

_SHORTEST_BESIDE_START = 1e-14  # of the starting time: a few dozen roundings
_SHORTEST_BESIDE_SPAN = 1e-100  # of the span: rates on a shorter slab overflow when they are multiplied
_NUDGE = 1e-9  # keeps a product that should be whole from being rounded down


class Geometric(smc.TimeMesh):
    """Slabs that grow geometrically while their degree rises, for solutions that are singular at the start.

    Slab n = 1, ..., steps ends at start + (end - start) ratio^(steps - n), and has degree
    max(1, floor(slope n)).

    Args:
        end: The final time.
        steps: The number of slabs.
        ratio: The ratio of each slab's end to the next one's, between 0 and 1.
        slope: The rise in degree from slab to slab.
        start: The time of the initial data.
        nodes: "radau" or "lobatto".
    """

    def __init__(
        self, end: float, steps: int, ratio: float = 0.2, slope: float = 1.5, start: float = 0, nodes: str = "radau"
    ) -> None:
        super().__init__(end, start, nodes)
        self.steps = integer("steps", steps, most=MOST_SLABS)
        self.ratio = positive("ratio", ratio)
        self.slope = positive("slope", slope)
        if self.ratio >= 1:
            raise ValueError(f"ratio must lie between 0 and 1, got {ratio}")
        shortest = max(_SHORTEST_BESIDE_START * abs(self.start), _SHORTEST_BESIDE_SPAN * (self.end - self.start))
        if self._edge(1) - self.start <= shortest:
            raise ValueError(f"steps={steps} with ratio={ratio} makes the first slab vanish in rounding")
        if self.slope * self.steps + _NUDGE >= MOST_DEGREE + 1:
            raise ValueError(
                f"steps={steps} with slope={slope} gives the last slab the degree {self.slope * self.steps:.6g}, "
                f"and a degree must be at most {MOST_DEGREE}"
            )

    def next_slab(self, last: smc.Report | None) -> smc.Interval:
        number = 1 if last is None else last.count + 1
        degree = max(1, int(self.slope * number + _NUDGE))
        return smc.Interval(self._edge(number - 1), self._edge(number), degree)

    def _edge(self, number: int) -> float:
        if number in (0, self.steps):
            return self.end if number else self.start
        return self.start + (self.end - self.start) * self.ratio ** (self.steps - number)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(0.5, 5)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Geometric]
