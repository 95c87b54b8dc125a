"""Where in time an accuracy is demanded."""

from dataclasses import dataclass

import numpy as np

from ..._record.record import ErrorProfile


@dataclass(frozen=True)
class Target:
    """An accuracy, relative to each species' size, at some times or at all.

    Attributes:
        accuracy: The accuracy.
        times: The increasing times at which it is demanded, or None for all.
        initial_layers: Spans, in order, in which no basis could meet it, since they follow a jump in the values of u.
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

    def layer_end(self, time: float, otherwise: float) -> float:
        """The end of the initial layer that holds a time, if one does."""
        return next((end for start, end in self.initial_layers if start <= time < end), otherwise)
