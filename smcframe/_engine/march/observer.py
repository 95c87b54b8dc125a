"""The two ways into a march: the controller decides, and observers are told."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..._interfaces.mesh import Interval, TimeMesh
from ..._record.piece import Piece
from ...toolkit import Array
from ..discrete.model import Model
from ..slab.collocation import Collocation
from ..slab.iteration import SolvedSlab
from ..slab.stopping import Tolerance
from .trajectory import Trajectory


class Verdict(NamedTuple):
    """The model to go on with, and whether the slab just solved is to be solved again on it."""

    model: Model
    again: bool = False
    afresh: bool = False  # with no guess from that slab, whose errors matter even where they are below `tol`


class Steering:
    """Makes the choices that a mesh does not. As it stands, it keeps to one model and one tolerance.

    Like a mesh, it keeps nothing from one finished slab to the next, so that a run can be resumed.
    """

    def __init__(self, tol: float) -> None:
        self.tol = tol

    def stop_after(self, time: float) -> float:
        """The next time at which a slab of an adaptive mesh must end."""
        return math.inf

    def model_for(self, trajectory: Trajectory) -> Model:
        """The model on which to try the next slab."""
        return trajectory.model

    def hint(self, slab: Interval) -> Mapping[str, Piece] | None:
        """Pieces that cover a slab, from which to guess it."""
        return None

    def prepare(self, trajectory: Trajectory, equations: Collocation) -> None:
        """See to a slab's equations before they are solved."""

    def tolerance(self, equations: Collocation) -> Tolerance:
        """What ends the iteration."""
        return Tolerance(self.tol)

    def units(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> list[float]:
        """For each species, the size relative to which a mesh is told of its error in time."""
        return trajectory.statistics.scales

    def local_relaxation(self, trajectory: Trajectory, equations: Collocation, name: str) -> Array | None:
        """How many times the usual error a species may have at each node, (n + m,), if that varies."""
        return None

    def unseen(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> list[float]:
        """For each species, the error from what the data do between the time nodes, to be set against its unit."""
        return [0.0] * len(solved.pieces)

    def preview(self, trajectory: Trajectory, solved: SolvedSlab) -> Model:
        """Another model on which to solve a slab again, if this one does not even see the data."""
        return trajectory.model

    def foresee(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> Model:
        """The model on which to try a shorter slab, after the mesh has turned this one down."""
        return trajectory.model

    def review(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> Verdict:
        """Judge in space a slab that the mesh has accepted."""
        return Verdict(trajectory.model)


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
