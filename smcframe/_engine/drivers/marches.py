"""Marches that meet a target as well as their tolerances can, each finer than the last."""

from dataclasses import replace
from typing import NamedTuple

from ... import _registry
from ..._errors import IncompatibleError
from ..._interfaces.mesh import TimeMesh
from ..._precision import FORMULA_ROUNDING, ROUNDING
from ..adapt.budget import Budget
from ..adapt.controller import AdaptiveController, Freedom
from ..adapt.target import Target
from ..adapt.tolerances import Tolerances
from ..discrete.model import Model
from ..discrete.serving import on_elements
from ..estimate import check, singular
from ..estimate.assessed import Assessed
from ..march.attempts import Breakdown
from ..march.controller import Controller
from ..march.events import NoEventYet
from ..march.march import Ending
from ..march.run import Run
from ..march.stepping import PLAINLY
from . import failure
from .failure import BlowUp

_IN_SPACE = 0.6  # of the accuracy, for one slab: spectra overstate errors several times
_IN_TIME = 0.5  # of the accuracy, for one slab: the mesh itself keeps half of that in hand
_IN_ITERATION = 1e-2  # of the accuracy, for one slab: such errors add up
_LOOSE = 1e-5  # a larger error leaves noise that is refined, and can carry u over a pole of its reaction
_EACH_ROUND = 3  # times tighter is the iteration after a round that fell short, in case it was to blame
_FIRST_RUN = 0.3  # of the budget: its check takes twice as much
_MOST_BREAKDOWNS = 4
_AFTER_BREAKDOWN = 100  # by which the tolerances are tightened


class Choices(NamedTuple):
    """What the user chose of the discretisation.

    Attributes:
        model: The model on the user's basis, or on the one to start from.
        mesh: The user's mesh, or None.
        tol: The user's tolerance, or None.
        free_basis: Whether the basis is the solver's to change.
    """

    model: Model
    mesh: TimeMesh | None
    tol: float | None
    free_basis: bool


class Marches:
    """Holds what the next march starts from, and the trajectories that are worth keeping.

    Args:
        run: The settings.
        target: The accuracy.
        choices: What the user chose.
        layer: The share of the span after a jump in which no accuracy is sought.

    Attributes:
        adapts: Whether the basis adapts between slabs.
        ending: That of the last march.
    """

    def __init__(self, run: Run, target: Target, choices: Choices, layer: float = singular.INITIAL_LAYER) -> None:
        model, mesh, tol, free_basis = choices
        self.run = run
        self.target = replace(target, initial_layers=singular.initial_layers(run.span, model, target.accuracy, layer))
        self.model = model
        self.free = Freedom(basis=free_basis, mesh=mesh is None, tol=tol is None)
        self.adapts = False
        self.ending = Ending.FINISHED
        self._rounds = 0
        self._mesh = mesh
        self._tol = tol
        self._tightened = 1.0
        self._trajectories: list[Assessed] = []  # the last finished one, and the one under way
        may_ring = self.target.initial_layers and free_basis and run.sampling != "frozen"
        if may_ring and singular.contrast_at_jumps(run.span, model) > 1 + target.accuracy:
            # A global basis rings at a jump, and such a conductivity turns that into lasting errors far away.
            self.model = on_elements(model)

    @property
    def best(self) -> Assessed | None:
        """The trajectory that has got furthest, and of those the finest."""
        return max(reversed(self._trajectories), key=lambda trajectory: trajectory.record.end, default=None)

    def prefer(self, trajectory: Assessed) -> None:
        self._trajectories = [trajectory]

    @property
    def given(self) -> str:
        """The names of what is not the solver's to choose."""
        return " and ".join(name for name in ("basis", "mesh") if not getattr(self.free, name))

    @property
    def tolerances(self) -> Tolerances:
        return usual_tolerances(self.target.accuracy / self._tightened, self._tol, self._rounds)

    def judged(self) -> None:
        """Count a round. There is now a solution to return, so that even the default budget binds."""
        self._rounds += 1
        self.run.meter.is_binding = True

    def tighten(self, factor: float) -> None:
        self._tightened *= factor

    def refine_basis(self, trajectory: Assessed) -> bool:
        """Start the next march from a finer basis, if that is the solver's to choose and there is one."""
        finer = (self.model if self.adapts else trajectory.model).basis.refined() if self.free.basis else None
        if finer is None:
            return False
        try:
            self.model = Model(self.model.data, finer, self.model.start)
        except IncompatibleError:
            return False
        return True

    def march(self, begun: tuple[Model, TimeMesh] | None = None) -> Assessed:
        """March to the end, on any model and mesh that were `begun` with.

        A basis that is too coarse can break down where the equation does not, so a finer one is then tried.
        """
        run, ends = self.run, []
        while True:
            tolerances = self.tolerances
            model, mesh = begun or (self.model, self._mesh or suggested_mesh(run.span.end, tolerances.time))
            trajectory = check.start(run, model, mesh.nodes, tolerances.iteration)
            self._trajectories = [*filter(None, [self.best]), trajectory]
            controller = Controller(run.span, tolerances.iteration)
            if begun is None:
                budget = Budget(run.span, _FIRST_RUN * run.meter.left)
                controller = AdaptiveController(run.span, self.target, tolerances, budget, self.free)
                controller.fit(trajectory)
                self.adapts = controller.adapts
            try:
                self.ending = run.march(trajectory, mesh, controller)
                is_cut_short = run.event is not None and trajectory.record.end == run.span.end < run.event.latest
                if is_cut_short and self.ending is Ending.FINISHED:
                    raise NoEventYet
                return trajectory
            except Breakdown as breakdown:
                ends.append(trajectory.record.end - trajectory.record.start)
                verdict = failure.blow_up(run, trajectory, tolerances.iteration)
                if breakdown.final or self._is_settled(ends, verdict) or not self.refine_basis(trajectory):
                    raise failure.explained(run, trajectory, breakdown, verdict) from None
                self.tighten(_AFTER_BREAKDOWN if self.adapts else 1)
                begun = None

    def _is_settled(self, ends: list[float], verdict: BlowUp) -> bool:
        """Whether marches that broke down after these times show that no finer one would get further."""
        if len(ends) > _MOST_BREAKDOWNS:
            return True
        if verdict is BlowUp.CONFIRMED:
            return len(ends) > 1 or not self.adapts or self.tolerances.time <= _LOOSE
        return verdict is not BlowUp.REFUTED and len(ends) > 1 and abs(ends[-1] - ends[-2]) <= PLAINLY * ends[-1]


def usual_tolerances(accuracy: float, tol: float | None, rounds: int) -> Tolerances:
    """Those of a slab, for an accuracy and the user's `tol`, after some rounds that fell short."""
    iteration = min(_IN_ITERATION * accuracy, _LOOSE) / _EACH_ROUND**rounds
    return Tolerances(
        space=max(_IN_SPACE * accuracy, FORMULA_ROUNDING, 10 * (tol or 0)),  # above the iteration's noise
        time=max(_IN_TIME * accuracy, FORMULA_ROUNDING),
        iteration=tol or max(iteration, ROUNDING),
    )


def suggested_mesh(end: float, accuracy: float) -> TimeMesh:
    for mesh in _registry.offers("meshes", end, accuracy):
        assert isinstance(mesh, TimeMesh)
        return mesh
    raise IncompatibleError("no installed mesh offers itself for a given accuracy; pass mesh=")
