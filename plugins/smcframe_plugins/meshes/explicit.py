"""A mesh with given edges and degrees."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import MOST_DEGREE, MOST_SLABS, integer, vector


class Explicit(smc.TimeMesh):
    """Slabs between given times.

    Args:
        edges: The increasing times at which slabs meet, from the start to the end.
        degrees: The degree in time of every slab, or of each.
        nodes: "radau" or "lobatto".
    """

    def __init__(self, edges: ArrayLike, degrees: int | Sequence[int], nodes: str = "radau") -> None:
        count = len(edges) if isinstance(edges, Sequence) else np.size(edges)  # a range is not made into an array
        if count > MOST_SLABS + 1:
            raise ValueError(f"edges must make at most {MOST_SLABS:,} slabs, got {count - 1:,}")
        times = vector("edges", edges)
        if len(times) < 2 or (np.diff(times) <= 0).any():
            raise ValueError(f"edges must be two or more times in increasing order, got {times}")
        super().__init__(times[-1], times[0], nodes)
        self.edges: list[float] = times.tolist()
        self.degrees = [integer("degrees", degree, most=MOST_DEGREE) for degree in np.ravel(degrees).tolist()]
        if np.ndim(degrees) == 0:
            self.degrees *= len(times) - 1
        if len(self.degrees) != len(times) - 1:
            raise ValueError(f"degrees must be one number, or one for each of the {len(times) - 1} slabs")

    def next_slab(self, last: smc.Report | None) -> smc.Interval:
        number = 0 if last is None else last.count
        return smc.Interval(self.edges[number], self.edges[number + 1], self.degrees[number])

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls([0, 0.1, 0.5], [4, 6])]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Explicit]
