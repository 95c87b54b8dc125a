"""Where in time an accuracy is demanded, and what that leaves free before."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._interfaces.mesh import Interval
from ..._record.record import ErrorProfile

_GRADED = 4  # a slab is in the layer after a sudden change if its distance from that is less than so many lengths
_FADING = 16  # times its age: the time after which a layer's errors begin to fade, as the square of the time


@dataclass(frozen=True)
class Demand:
    """An accuracy, relative to each species' size, at some times or from some time on.

    Attributes:
        accuracy: The accuracy.
        times: The increasing times at which it is demanded, or None for all from `since` on.
        since: The start of the run, or a later time if the first instants cannot be resolved.
    """

    accuracy: float
    times: tuple[float, ...] | None
    since: float

    def worst(self, errors: ErrorProfile) -> tuple[float, float]:
        """The largest error where accuracy is demanded, and its time."""
        if self.times is not None:
            return max((errors.at(time), time) for time in self.times)
        at_times = np.where(errors.times >= self.since, errors.at_times, 0)
        between = np.where(errors.times[:-1] >= self.since, errors.between, 0)
        largest = np.maximum(at_times, np.append(0, between))
        return float(largest.max()), float(errors.times[largest.argmax()])

    def leniency(self, slab: Interval, before: float, changes: Sequence[float], end: float) -> float:
        """How many times the tolerance a slab may use, after one of length `before`.

        A sudden change, at the start or at a switch in the data, opens a thin layer. An implicit step damps what it
        cannot resolve of that, and so does diffusion, long before a time that is far off. The start is a change.
        """
        if self.times is None:
            demanded = self.since
        else:
            demanded = min((time for time in self.times if time >= slab.end), default=end)
        change = changes[bisect.bisect_right(changes, slab.start) - 1]
        if slab.start - change > _GRADED * max(slab.end - slab.start, before):
            return 1.0
        return max(1.0, (demanded - slab.end) / (_FADING * (slab.end - change))) ** 2
