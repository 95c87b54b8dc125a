"""One pass through time, as far as it has got."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..._interfaces.basis import Basis
from ..._record.piece import Piece, snapshot
from ..._record.record import Record, Track
from ..._results import Solution, SystemSolution, wrap
from ...toolkit import Array
from ..discrete.component import Component
from ..discrete.model import Model, with_total
from ..slab.iteration import SolvedSlab
from .flows import LazyInflows
from .stepping import StepState


class AcceptedSlab(NamedTuple):
    """A finished slab, without its values."""

    end: float
    degree: int
    basis: Basis
    sizes: tuple[float, ...]  # the largest value of each species


@dataclass
class Statistics:
    """What a march has learnt of the solution, and spent.

    Attributes:
        scales: The largest value of each species so far, on slabs that were turned down too: those give the scale
            of a solution that starts from zero.
        floors: The size of each below which its errors do not count, as where it is only the others' rounding.
        work: The values corrected.
        growth: A bound on the logarithm of how much the reactions have amplified errors ahead of a front.
        concealed: The relative error that the iteration may have left in modes that do not decay.
        invaded: Whether a species has been seen to invade an empty region.
    """

    scales: list[float]
    floors: list[float]
    work: float = 0.0
    growth: float = 0.0
    concealed: float = 0.0
    invaded: bool = False


class Trajectory(ABC):
    """The record of a march, and what the march needs in order to go on.

    Args:
        model: The model on which to begin.
        time_nodes: "radau" or "lobatto".
        keep: The only times at which values are kept, or None.

    Attributes:
        model: The model for the next slab.
        heeds_data: Whether the slabs were chosen with an eye to the data between their time nodes.
        accepted: The finished slabs.
        latest: The last of them, with its values.
        latest_model: The model on which that was solved.
        whole: Slabs whose polynomials are at hand, by number: all, or ever fewer if only some times are kept.
        state: Where the march stands within its mesh.
        statistics: What it has learnt and spent.
    """

    def __init__(self, model: Model, time_nodes: str, keep: tuple[float, ...] | None) -> None:
        self.model = model
        self.time_nodes = time_nodes
        self._inflows = LazyInflows(model.data, model.start)
        self.record = Record({}, model.data.is_system, keep=keep, find_inflows=self._inflows)
        self.accepted: list[AcceptedSlab] = []
        self.latest: SolvedSlab | None = None
        self.latest_model = model
        self.whole: dict[int, SolvedSlab] = {}
        self.state = StepState()
        self.statistics = Statistics([0.0] * len(model.components), [0.0] * len(model.components))
        self.heeds_data = False
        self.begin([component.first_values(model.start) for component in model.components])

    def solution(self) -> Solution | SystemSolution:
        """The user's view of the record."""
        return wrap(self.record, lambda record: self.estimate_errors())

    @abstractmethod
    def estimate_errors(self) -> None:
        """Fill in the errors of the record."""

    def replayed(self, stops: Callable[[Self], bool]) -> Self:
        """A trajectory with the same slabs, which are added one by one until `stops` says so. All must be `whole`."""
        twin = copy.copy(self)
        twin.record = replace(
            self.record,
            tracks={name: Track(track.initial, track.exterior) for name, track in self.record.tracks.items()},
        )
        twin.accepted, twin.whole = [], {}
        for slab, solved in zip(self.accepted, self.whole.values(), strict=True):
            twin._append(solved, slab.basis)
            if stops(twin):
                break
        return twin

    def begin(self, first: list[Array]) -> None:
        """Set each species' values at the start, on the present model."""
        for component, values in zip(self.model.components, first, strict=True):
            boundary = component.equation.boundary
            exterior = (boundary.uniform or boundary) if component.process.jumps else None
            initial = snapshot(component.layout, self.model.start, self.time_nodes, values)
            self.record.tracks[component.name] = Track(initial, exterior)
        self.statistics.scales = list(
            map(max, self.statistics.scales, (track.size for track in self.record.tracks.values()))
        )

    def move_to(self, model: Model) -> None:
        """Solve the next slab on this model. Before the first, the initial data are read again."""
        if model is not self.model:
            self.model = model
            if self.latest is None:
                self.begin([component.first_values(model.start) for component in model.components])

    def first_values(self) -> list[Array]:
        """Each species' values at the start of the next slab, on the present model."""
        if self.latest is None:
            return [track.initial.first for track in self.record.tracks.values()]
        return [_carried(self.latest.pieces[component.name], component) for component in self.model.components]

    def add(self, solved: SolvedSlab) -> None:
        """Keep a slab that was solved on the present model."""
        self.latest_model = self.model
        self._append(solved, self.model.basis)
        self._inflows.witness.see(solved.pieces)

    def _append(self, solved: SolvedSlab, basis: Basis) -> None:
        [piece, *_] = pieces = solved.pieces.values()
        number = len(self.accepted)
        if self.record.keep is not None and number and (number - 1).bit_count() > 1:
            del self.whole[number - 1]  # those at powers of two stay
        self.whole[number] = self.latest = solved
        self.accepted.append(AcceptedSlab(piece.end, piece.degree, basis, tuple(each.size for each in pieces)))
        self.record.append(solved.pieces, solved.corrections)


def moved(values: Array, piece: Piece, component: Component) -> Array:
    """Functions (k, n + m) of a piece's space, on the space of a component."""
    if (piece.layout.basis, piece.layout.needs) == (component.layout.basis, component.layout.needs):
        return values
    space = component.space
    if not space.exterior:
        return space.project(piece.space.resample(values, space))
    inside = piece.space.evaluate(values, space.nodes)
    return np.concatenate([inside, np.zeros((len(values), space.boundary_nodes.shape[1]))], axis=1)


def _carried(piece: Piece, component: Component) -> Array:
    """The last values of a piece on a component's space, with the same total if the species is closed."""
    values = moved(piece.last[None], piece, component)[0]
    if piece.layout is component.layout:
        return values
    time = np.array([piece.end])
    if component.space.exterior:
        values[component.conditions.fixed] = component.conditions.data(time)[0]
    if component.conserves and (weak := piece.space.weak_form()) is not None:
        total = component.operator.mass(time, weak)[0] @ piece.last
        return with_total(values, component.operator.mass(time)[0], total)
    return values
