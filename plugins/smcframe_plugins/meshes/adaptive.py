"""A mesh that chooses its own steps and degrees."""

import math
from typing import Self

import smcframe as smc
from smcframe.toolkit import positive

from ._step_control import Goal, after_refusal, after_success

_FEWEST_ROUNDINGS = 2**13  # of the time, in the length of a slab, so that its nodes are well apart
_LEAST_SHARE = 2.0**-100  # of the span: the shortest slab near the time 0, where rounding sets no limit
_AS_SHORT = 1.5  # times the shortest length: lengths double, so a slab below this is the shortest but for rounding
_STRETCH = 1.001  # by which a slab may be lengthened to reach the end, and leave no sliver


class Adaptive(smc.TimeMesh):
    """Slabs whose lengths and degrees follow the solution.

    It grades itself towards a singularity or a switch in the data, and takes long steps near a steady
    state. Lengths are the span over a power of two, and degrees are even, so that sampled walks are reused.

    Args:
        end: The final time.
        accuracy: The error in time to allow on a slab, relative to the largest value of u so far.
        start: The time of the initial data.
        nodes: "radau" or "lobatto".
    """

    accuracy: float

    def __init__(self, end: float, accuracy: float, start: float = 0, nodes: str = "radau") -> None:
        super().__init__(end, start, nodes)
        self.accuracy = positive("accuracy", accuracy)
        if not 1e-15 <= self.accuracy < 1:
            raise ValueError(f"accuracy is relative, and must lie between 1e-15 and 1, got {accuracy}")
        self._goal = Goal.of(self.accuracy)

    def accepts(self, report: smc.Report) -> bool:
        # A jump in the data is never resolved: it is pinned down as far as rounding allows, and passed.
        is_shortest = report.end - report.start < _AS_SHORT * self._shortest(report.start)
        return report.error <= self._goal.error or is_shortest

    def next_slab(self, last: smc.Report | None) -> smc.Interval:
        span = self.end - self.start
        if last is None:
            return self._slab(self.start, span / 2, self._goal.usual)
        if last.accepted:
            change = after_success(last, self._goal, self.start, self.end)
        else:
            change = after_refusal(last, self._goal)
        exponent = round(math.log2((last.end - last.start) / span)) + change.doublings
        start = last.end if last.accepted else last.start
        return self._slab(start, span * 2.0**exponent, change.degree)

    def _slab(self, start: float, length: float, degree: int) -> smc.Interval:
        length = max(length, self._shortest(start))
        reaches_end = start + _STRETCH * length >= self.end
        return smc.Interval(start, self.end if reaches_end else start + length, degree)

    def _shortest(self, time: float) -> float:
        span = self.end - self.start
        share = max(_LEAST_SHARE, _FEWEST_ROUNDINGS * math.ulp(time) / span)
        return span * 2.0 ** math.ceil(math.log2(share))

    @classmethod
    def suggest(cls, end: float, accuracy: float) -> tuple[float, smc.TimeMesh]:
        return 1, cls(end, accuracy)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(0.5, 1e-6)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Adaptive]
