"""Those who are told how a run goes."""

from ..._interfaces.mesh import TimeMesh
from .trajectory import Trajectory


class Observer:
    """Is told how a run goes. One call of `solve` can make several marches."""

    def started(self, trajectory: Trajectory, mesh: TimeMesh) -> None:
        """A march begins. To resume one, add its slabs to the trajectory and restore its state."""

    def sampled(self, done: int, total: int) -> None:
        """Another batch of walks is finished."""

    def advanced(self, trajectory: Trajectory) -> bool:
        """Another slab is finished. Return True to stop the march."""
        return False

    def close(self) -> None:
        """The call of `solve` is over, however it went."""
