"""The user's callback."""

from collections.abc import Callable
from typing import Any

from ..march.observer import Observer
from ..march.trajectory import Trajectory


class Callback(Observer):
    """Hands the solution so far to the user's function."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise TypeError(f"callback must be a callable of the solution so far, got {function!r}")
        self.function = function
        self._shown: tuple[Trajectory, Any] | None = None

    def advanced(self, trajectory: Trajectory) -> bool:
        if self._shown is None or self._shown[0] is not trajectory:
            self._shown = trajectory, trajectory.solution()
        answer = self.function(self._shown[1])
        # Only a truth value stops the run, not whatever a one-line lambda happens to return.
        return getattr(answer, "dtype", type(answer)) == bool and bool(answer)  # noqa: E721
