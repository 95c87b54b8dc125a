"""Data oscillation: the effect of what data do between the nodes."""

from typing import NamedTuple

import numpy as np

from ...toolkit import Array
from .features.reading import largest

_NAMED = 0.05  # of the worst mismatch: smaller ones are mostly its ripples, and their points are not named
_MOST_NAMED = 512  # points: a basis needs no more to know where to refine


class Oscillation(NamedTuple):
    """What a space misses of one species' data.

    Attributes:
        error: The estimated effect on the species, in the maximum norm. If it is within what was allowed, it is only a
            bound, and may be far too high.
        points: Where data are missed by enough to matter, (d, p). There are none if the error is allowed.
        datum: The worst datum, in words: "the source". It is empty if there is no error.
    """

    error: float
    points: Array
    datum: str

    @classmethod
    def nothing(cls, dim: int) -> "Oscillation":
        return cls(0.0, np.empty((dim, 0)), "")


def worst_of(misses: list[Oscillation]) -> Oscillation:
    """The largest of some misses, with the points of them all."""
    worst = max(misses, key=lambda miss: miss.error)
    return worst._replace(points=np.hstack([miss.points for miss in misses]))


def of_values(x: Array, gaps: Array, allowed: float, datum: str) -> Oscillation:
    """The miss of data that give u itself, from the differences at points."""
    return Oscillation(float(largest(gaps)), named_points(x, gaps, allowed), datum)


def named_points(x: Array, effects: Array, allowed: float) -> Array:
    """The points at which an effect is above what is allowed, and not far below the worst."""
    chosen = np.flatnonzero(effects > max(allowed, _NAMED * largest(effects)))
    return x[:, chosen[:: 1 + len(chosen) // _MOST_NAMED]]
