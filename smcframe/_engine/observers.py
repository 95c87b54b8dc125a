"""One mechanism for everything that watches a run: progress, checkpoints and the user's callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._interfaces.mesh import Interval, Report, TimeMesh
from .model import Model
from .old_solution import Solution


@dataclass
class State:
    """All that a march needs, besides its finished slabs, to go on."""

    scale: float  # the largest value so far
    plan: Interval | None = None  # the mesh's interval that is being solved,
    pieces: int = 0  # in this many equal pieces,
    done: int = 0  # of which this many are finished
    fewest: int = 1  # the fewest pieces that the walks allow
    failures: int = 0  # within the plan
    kept: int = 0  # slabs, within the plan
    boost: int = 1  # the multiple of the default number of paths
    wary: bool = False  # whether the last attempt failed
    count: int = 0  # of finished plans
    last: Report | None = None

    def piece(self) -> Interval:
        """The next slab to solve."""
        assert self.plan is not None
        start, end, degree = self.plan.start, self.plan.end, self.plan.degree
        edges = [
            end if k == self.pieces else start + (end - start) * (k / self.pieces) for k in (self.done, self.done + 1)
        ]
        return Interval(edges[0], edges[1], degree)


class Observer:
    """Is told how a run goes. One call of `solve` can make several marches."""

    def started(self, model: Model, mesh: TimeMesh, solution: Solution) -> State | None:
        """A march begins. To resume one, append its slabs to `solution` and return its state."""
        return None

    def sampled(self, done: int, total: int) -> None:
        """Another batch of walks is finished."""

    def advanced(self, solution: Solution, state: State) -> bool:
        """Another slab is finished. Return True to stop the march."""
        return False

    def close(self) -> None:
        """The call of `solve` is over, however it went."""


class Callback(Observer):
    """Hands the solution so far to the user's function."""

    def __init__(self, function: Callable[[Solution], Any]) -> None:
        if not callable(function):
            raise TypeError(f"callback must be a callable of the solution so far, got {function!r}")
        self.function = function

    def advanced(self, solution: Solution, state: State) -> bool:
        answer = self.function(solution.public)
        # Only a truth value stops the run, not whatever a one-line lambda happens to return.
        return getattr(answer, "dtype", type(answer)) == bool and bool(answer)  # noqa: E721
