"""The TimeMesh interface."""

import math
from abc import abstractmethod
from dataclasses import dataclass

from ..toolkit import number
from .plugin import Plugin


@dataclass(frozen=True)
class Interval:
    """A slab that is yet to be solved: the times from `start` to `end`, with a polynomial of `degree`."""

    start: float
    end: float
    degree: int


@dataclass(frozen=True, kw_only=True)
class Report:
    """How the last slab went.

    Attributes:
        start: Where it began.
        end: Where it ended.
        degree: Its degree in time.
        count: How many of the mesh's intervals have been finished and kept, this one included.
        accepted: Whether it was kept.
        split: Whether the engine had to cut the mesh's interval, of which this slab is then the last part.
        retried: Whether the slab before it was turned down.
        iterations: How many corrections it took.
        error: Its estimated error in time, relative to the largest value of u so far, for the species that is worst
            off. Where the solver chose the mesh, it is scaled down on slabs that may err more.
        spectrum: The largest Legendre coefficient in time of each degree from 0 to `degree`, on the
            same scale. Those at the level of the iteration's noise are zero.
    """

    start: float
    end: float
    degree: int
    count: int = 1
    accepted: bool = True
    split: bool = False
    retried: bool = False
    iterations: int = 0
    error: float = 0.0
    spectrum: tuple[float, ...] = ()


class TimeMesh(Plugin):
    """Cuts the span from `start` to `end` into slabs. Implement `next_slab`.

    A mesh keeps no state: what it answers depends on the report alone, so that a run can be resumed.

    Args:
        end: The final time.
        start: The time of the initial data.
        nodes: "radau", or the paper's "lobatto", which amplify oscillating modes.

    Attributes:
        accuracy: The relative error in time that an adaptive mesh aims for, or None. If it is set, the
            reports' errors also account for what the data do between the time nodes.
    """

    start: float = 0.0
    end: float
    nodes: str = "radau"
    accuracy: float | None = None

    def __init__(self, end: float, start: float = 0.0, nodes: str = "radau") -> None:
        self.start = number("start", start)
        self.end = number("end", end)
        self.nodes = nodes
        if self.end <= self.start:
            raise ValueError(f"end must come after start, got start={start} and end={end}")
        if math.isinf(self.end - self.start):
            raise ValueError(f"the span from start={start} to end={end} overflows")
        if nodes not in ("radau", "lobatto"):
            raise ValueError(f"nodes must be 'radau' or 'lobatto', got {nodes!r}")

    @abstractmethod
    def next_slab(self, last: Report | None) -> Interval:
        """The slab to solve next. It is not asked for once a slab that reaches `end` has been kept.

        It begins at `start` if `last` is None, at `last.end` if that slab was accepted, and otherwise
        at `last.start`. It must not pass `end`.
        """

    def accepts(self, report: Report) -> bool:
        """Whether to keep the slab just solved. By default, always."""
        return True

    @classmethod
    def suggest(cls, end: float, accuracy: float) -> "tuple[float, TimeMesh] | None":
        """Offer a mesh from 0 to `end` when the user names none, with a rank: the highest is taken.

        The built-in `Adaptive` has rank 1. Only installed plugins are asked. By default, no offer.
        """
        return None
