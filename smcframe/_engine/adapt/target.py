"""What accuracy is demanded, and where in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._precision import ROUNDING
from ..._record.record import ErrorProfile

DEFAULT_ACCURACY = 1e-6


@dataclass(frozen=True)
class Target:
    """An accuracy for each species, at some times or at all.

    Attributes:
        accuracy: The error to allow, relative to each species' `size`.
        times: The increasing times at which it is demanded, or None for all.
        initial_layers: Spans, in order, in which no basis could meet it, since they follow a jump in the values of u.
        atol: An absolute error for each species that is good enough, if any is.
        is_absolute: Whether only `atol` counts. The accuracy is then no more than a guess at what that amounts to.
    """

    accuracy: float
    times: tuple[float, ...] | None
    initial_layers: tuple[tuple[float, float], ...] = ()
    atol: tuple[float, ...] | None = None
    is_absolute: bool = False

    def size(self, number: int, largest: float) -> float:
        """The size that a species' errors are relative to, if this is its largest value."""
        if self.atol is None:
            return largest
        return max(self.atol[number] / self.accuracy, 0.0 if self.is_absolute else largest)

    def scales(self, largest: Sequence[float]) -> list[float]:
        """Every species' size for the local tolerances, which cannot go below rounding."""
        least = min(1.0, ROUNDING / self.accuracy)
        return [max(self.size(number, each), least * each) for number, each in enumerate(largest)]

    def tightened(self, factor: float) -> "Target":
        return replace(
            self, accuracy=self.accuracy / factor, atol=self.atol and tuple(each / factor for each in self.atol)
        )

    def worst(self, errors: ErrorProfile) -> tuple[float, float]:
        """The largest error where accuracy is demanded, and its time. A run that ends early is judged at its end."""
        if self.times is not None:
            return max((errors.at(time), time) for time in np.minimum(self.times, errors.times[-1]).tolist())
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
