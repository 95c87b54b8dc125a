"""A mesh that chooses its own steps and degrees."""

import math
from typing import Self

import smcframe as smc
from smcframe.toolkit import positive

_SAFETY = 0.5  # the share of the accuracy that one slab may use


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
        self._target = _SAFETY * self.accuracy
        self._highest = 2 * max(2, round(-0.75 * math.log10(self.accuracy)))
        self._usual = max(4, self._highest - 2)

    def accepts(self, report: smc.Report) -> bool:
        # A jump in the data is never resolved: it is pinned down as far as rounding allows, and passed.
        return report.error <= self._target or report.end - report.start < 1.5 * self._shortest(report.start)

    def next_slab(self, last: smc.Report | None) -> smc.Interval:
        span = self.end - self.start
        if last is None:
            start, length, degree = self.start, span / 2, self._usual
        else:
            start = last.end if last.accepted else last.start
            growth, degree = self._after_success(last) if last.accepted else self._after_refusal(last)
            length = span * 2.0 ** (round(math.log2((last.end - last.start) / span)) + growth)
        length = max(length, self._shortest(start))
        reaches_end = start + 1.001 * length >= self.end
        return smc.Interval(start, self.end if reaches_end else start + length, degree)

    def _after_refusal(self, last: smc.Report) -> tuple[int, int]:
        """How many doublings to add to the length, and the degree."""
        excess = math.log2(last.error / self._target)
        if _decay(last) > 0.45 or last.retried:  # a singularity: shorter slabs help, and degree does not
            return -min(3, math.ceil(excess)), max(last.degree, self._usual)
        degree = min(last.degree + 2, self._highest)
        excess += (degree - last.degree) * math.log2(_decay(last))
        return -max(int(degree == last.degree), math.ceil((excess + 1) / (degree + 1))), degree

    def _after_success(self, last: smc.Report) -> tuple[int, int]:
        """The cheapest length and degree whose error, predicted from the spectrum, is within the target."""
        decay, stay = _decay(last), last.retried or last.iterations > 40

        def error(growth: int, degree: int) -> float:
            if degree >= last.degree:
                at_this_length = last.error * decay ** (degree - last.degree)
            else:
                at_this_length = max(last.error, 10 * max(last.spectrum[degree + 1 :]))
            return at_this_length * 2.0 ** (growth * (degree + 1))

        growths = (0,) if stay or last.split else (-1, 0, 1, 2)
        degrees = range(max(4, last.degree - 2), min(last.degree + 4, self._highest) + 1, 2)
        choices = [(g, q) for g in growths for q in degrees if error(g, q) <= self._target / 2]
        growth, degree = min(choices, key=lambda c: (c[1] + 8) / 2.0 ** c[0], default=(0, last.degree))
        # Asking for more than the engine could take keeps it free to lengthen its pieces again.
        return growth + int(last.split and not stay), degree

    def _shortest(self, time: float) -> float:
        span = self.end - self.start
        return span * 2.0 ** math.ceil(math.log2(max(2.0**-100, 2**13 * math.ulp(time) / span)))

    @classmethod
    def suggest(cls, end: float, accuracy: float) -> tuple[float, smc.TimeMesh]:
        return 1, cls(end, accuracy)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(0.5, 1e-6)]


def _decay(report: smc.Report) -> float:
    """The factor by which the Legendre coefficients fall from one degree to the next."""
    middle = max(1, report.degree // 2)
    earlier, recent = (max(report.spectrum[middle : middle + 2], default=0.0), max(report.spectrum[-2:], default=0.0))
    if not earlier or report.degree - 1 <= middle:
        return 0.3
    return min(1.0, max(0.02, (recent / earlier) ** (1 / (report.degree - 1 - middle))))


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Adaptive]
