"""Where in time an accuracy is demanded, and what that leaves free before."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._interfaces.mesh import Interval
from ..._record.record import ErrorProfile

_GRADED = 4  # lengths of a slab: if a sudden change is longer ago, its layer is not what limits the slabs
_FADING = 16  # times its age: the time after which a layer's errors begin to fade, as the square of the time
_PLAIN_FADING = 3  # the same under plain diffusion. With less, second marches cost what the first ones save


@dataclass(frozen=True)
class Target:
    """An accuracy, relative to each species' size, at some times or at all.

    Attributes:
        accuracy: The accuracy.
        times: The increasing times at which it is demanded, or None for all.
        initial_layers: Spells, in order, in which no basis could meet it, since they follow a jump in the values of u.
    """

    accuracy: float
    times: tuple[float, ...] | None
    initial_layers: tuple[tuple[float, float], ...] = ()

    def worst(self, errors: ErrorProfile) -> tuple[float, float]:
        """The largest error where accuracy is demanded, and its time."""
        if self.times is not None:
            return max((errors.at(time), time) for time in self.times)
        demanded = np.ones(len(errors.times), bool)
        for start, end in self.initial_layers:
            demanded[np.searchsorted(errors.times, start) : np.searchsorted(errors.times, end)] = False
        largest = np.maximum(
            np.where(demanded, errors.at_times, 0), np.append(0, np.where(demanded[:-1], errors.between, 0))
        )
        return float(largest.max()), float(errors.times[largest.argmax()])

    def following(self, time: float, end: float) -> float:
        """The first time, from this one on, at which accuracy is demanded; or else the `end`."""
        if self.times is None:
            return next((until for since, until in self.initial_layers if since < time < until), time)
        return min((each for each in self.times if each >= time), default=end)

    def is_in_layer(self, time: float) -> bool:
        return any(start <= time < end for start, end in self.initial_layers)

    def relaxation(
        self, slab: Interval, recent: float, breakpoints: Sequence[float], end: float, is_plain: bool
    ) -> float:
        """How many times the tolerance a slab may use, after ones as long as `recent`.

        A sudden change, at the start or at a switch in the data, opens a thin layer. An implicit step damps what it
        cannot resolve of that, and so does diffusion, long before a time that is far off. The start is a change.
        """
        change = breakpoints[bisect.bisect_right(breakpoints, slab.start) - 1]
        if self.times is None:
            return self._before_excuse_ends(slab, change)
        demanded = self.following(slab.end, end)
        age = slab.end - change
        # Short slabs show that something besides the layer is going on, unless a jump is known to have made it.
        graded = 1.0 if self.is_in_layer(slab.start) else min(1.0, _GRADED * max(slab.end - slab.start, recent) / age)
        lifetimes = graded**2 * (demanded - slab.end) / ((_PLAIN_FADING if is_plain else _FADING) * age)
        return max(1.0, lifetimes) ** 2

    def _before_excuse_ends(self, slab: Interval, change: float) -> float:
        demanded = next((until for since, until in self.initial_layers if since <= slab.start < until), slab.end)
        return max(1.0, (demanded - change) / (slab.end - change)) ** 2
