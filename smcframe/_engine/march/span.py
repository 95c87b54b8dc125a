"""A problem over a span of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._precision import ROUNDING
from ..._problem.data import Data
from ..survey import Survey


@dataclass(frozen=True)
class Span:
    """A problem from one time to another. Its data are surveyed once, when first needed.

    Attributes:
        times: Those on which slabs should end and at which errors are estimated, besides the slabs' own.
        keep: The only times at which values are kept, or None.
        surveyed: The survey of data that do not vary in time, if another span has made it.
    """

    data: Data
    start: float
    end: float
    times: tuple[float, ...] = ()
    keep: tuple[float, ...] | None = None
    surveyed: Survey | None = None

    @property
    def length(self) -> float:
        return self.end - self.start

    def until(self, end: float) -> "Span":
        """The same with an earlier end, which takes the place of any later times."""
        times = tuple(sorted({min(time, end) for time in self.times}))
        keep = None if self.keep is None else tuple(time for time in self.keep if time <= end)
        return Span(self.data, self.start, end, times, keep)

    @cached_property
    def survey(self) -> Survey:
        return self.surveyed or Survey(self.data, self.start, self.end)

    @cached_property
    def breakpoints(self) -> list[float]:
        """The start, and the times at which the data jump or have a kink. Given times absorb those near them."""
        found, given = [self.start], np.array([self.start, self.end, *self.times])
        for time in self.survey.breakpoints.tolist():
            nearest = float(given[abs(given - time).argmin()])
            found.append(nearest if abs(nearest - time) <= ROUNDING * self.length else time)
        return found
