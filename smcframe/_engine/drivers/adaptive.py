"""Refines what the user left open until the estimated error meets the accuracy."""

import logging
from dataclasses import replace

from ... import _registry
from ..._errors import ConvergenceError, IncompatibleError
from ..._interfaces.mesh import TimeMesh
from ..adapt import rounds
from ..adapt.controller import AdaptiveController
from ..adapt.rounds import Move, Round
from ..adapt.target import Target
from ..adapt.tolerances import Tolerances
from ..discrete.model import Model
from ..discrete.serving import node_count, on_elements
from ..estimate import check, indicators, singular
from ..estimate.comparison import crowded
from ..march.controller import Controller
from ..march.march import Breakdown
from ..march.run import Run
from ..march.trajectory import Trajectory
from ..slab.collocation import ROUNDING
from . import failure
from .interfaces import stray_interface
from .warning import warn_if_short, worst_error

logger = logging.getLogger("smcframe")

# The shares of the accuracy for one slab. The estimate doubles the error, and errors add up from slab to slab.
_IN_SPACE = 0.6  # spectra overstate errors several times
_IN_TIME = 0.5  # of which the mesh itself keeps half in hand
_IN_ITERATION = 1e-2
_LOOSEST = 1e-5  # of the iteration: where that is slow, as under a strong drift, more leaves noise that is refined
_EACH_ROUND = 3  # times tighter is the iteration after a round that fell short, in case it was to blame
_TIGHTEST = 1e-14  # in space and in time
_NOISE = 10  # times the user's tol: a smaller error in space cannot be told from the iteration's
_FIRST_RUN = 0.3  # of the budget: its check takes twice as much
_MOST_BREAKDOWNS = 4
_AFTER_BREAKDOWN = 100  # by which the tolerances are tightened
_SAME_BREAKDOWN = 1e-3  # of the time elapsed: two runs that break down this near each other do so for the same reason
_LOOSE = 1e-5  # a larger error can carry u over a pole of its reaction, beyond which it blows up on any basis
_PLAIN = 0.1  # a relative error beyond which the mesh, which watches its own errors, is not to blame
_BLAME = 30  # times the error that the residual suggests: a larger estimate is not the fault of the basis


class AdaptiveDriver:
    """Solve, compare with a finer run, refine, and repeat.

    Args:
        run: The settings.
        model: The model on the user's basis, or on the one to start from.
        mesh: The user's mesh, or None.
        accuracy: The accuracy.
        tol: The user's tolerance, or None.
        free_basis: Whether the basis is the solver's to change.
        begun: The model and the mesh of a first round that is to be taken as it is, or None.

    Attributes:
        best: The trajectory that has got furthest, and of those the finest.
    """

    def __init__(
        self,
        run: Run,
        model: Model,
        mesh: TimeMesh | None,
        accuracy: float,
        tol: float | None,
        free_basis: bool,
        begun: tuple[Model, TimeMesh] | None,
    ) -> None:
        self._run = run
        self._model = model
        self._mesh = mesh
        self._tol = tol
        self._begun = begun
        self._target = Target(accuracy, run.span.times or None)
        given = {"basis": not free_basis, "mesh": mesh is not None, "tol": tol is not None}
        self._free = frozenset(name for name, is_given in given.items() if not is_given)
        self._tightened = 1.0
        self._rounds: list[Round] = []
        self._checked: Trajectory | None = None  # the trajectory of the last round
        self._stopped = False
        self._adapts = False
        self._trajectories: list[Trajectory] = []  # the last finished one, and the one under way

    @property
    def best(self) -> Trajectory | None:
        return max(reversed(self._trajectories), key=lambda trajectory: trajectory.record.end, default=None)

    def solve(self) -> Trajectory:
        self._target = replace(
            self._target, initial_layers=singular.initial_layers(self._run.span, self._model, self._target.accuracy)
        )
        is_nonlinear = any(component.conducts_by for component in self._model.components)
        if is_nonlinear and self._target.initial_layers and "basis" in self._free and self._run.sampling != "frozen":
            # A global basis rings at a jump, and such a conductivity turns that into lasting errors far away.
            self._model = on_elements(self._model)
        trajectory = self._march(self._begun)
        cost = trajectory.statistics.work
        while not self._stopped:
            second = check.estimate(self._run, trajectory, self._tolerances.iteration)
            if not second.finer and trajectory.generation:
                self._inherit_errors(trajectory)
            earlier, self._checked = self._checked, trajectory
            cost += second.trajectory.statistics.work if second.trajectory else 0.0
            miss = worst_error(trajectory, self._target).error / self._target.accuracy
            self._rounds.append(Round(miss, miss * self._target.accuracy, cost, trajectory.generation > 0))
            logger.info("%r has %.2g times the error allowed", trajectory.solution(), miss)
            if miss <= 1:
                warn_if_short(self._run.span, trajectory, self._target, "")
                break
            move = rounds.next_move(self._rounds, self._adapts)
            following = self._take(move, trajectory, second)
            if isinstance(following, str):
                if earlier is not None and rounds.earlier_was_better(self._rounds):
                    trajectory = earlier
                    self._trajectories = [trajectory]
                warn_if_short(self._run.span, trajectory, self._target, following)
                break
            trajectory, cost = following, 0.0 if following is second.trajectory else following.statistics.work
        return trajectory

    @property
    def _tolerances(self) -> Tolerances:
        accuracy = self._target.accuracy / self._tightened
        iteration = min(_IN_ITERATION * accuracy, _LOOSEST) / _EACH_ROUND ** len(self._rounds)
        return Tolerances(
            space=max(_IN_SPACE * accuracy, _TIGHTEST, _NOISE * (self._tol or 0)),
            time=max(_IN_TIME * accuracy, _TIGHTEST),
            iteration=self._tol or max(iteration, ROUNDING),
        )

    def _march(self, begun: tuple[Model, TimeMesh] | None = None) -> Trajectory:
        """March to the end. A basis that is too coarse can break down where the equation does not."""
        run, ends = self._run, []
        while True:
            tolerances = self._tolerances
            model, mesh = begun or (self._model, self._mesh or _suggested_mesh(run.span.end, tolerances.time))
            trajectory = check.start(run, model, mesh.nodes, tolerances.iteration)
            self._trajectories = [*filter(None, [self.best]), trajectory]
            budget = _FIRST_RUN * (rounds.BUDGET - sum(each.cost for each in self._rounds))
            controller = AdaptiveController(run.span, self._target, tolerances, budget, self._free)
            try:
                if begun is None:
                    self._adapts = controller.fit(trajectory)
                self._stopped = not run.march(
                    trajectory, mesh, Controller(run.span, tolerances.iteration) if begun else controller
                )
                return trajectory
            except Breakdown as breakdown:
                ends.append(trajectory.record.end - trajectory.record.start)
                blow_up = (
                    failure.blows_up(run, trajectory, tolerances.iteration) if failure.surged(trajectory) else None
                )
                settled = len(ends) > 1 and abs(ends[-1] - ends[-2]) <= _SAME_BREAKDOWN * ends[-1] and blow_up is None
                is_doubtful = len(ends) == 1 and self._adapts and tolerances.time > _LOOSE
                is_final = breakdown.final or settled or (blow_up and not is_doubtful) or len(ends) > _MOST_BREAKDOWNS
                if is_final or not self._refine_basis(trajectory):
                    raise failure.explained(run, trajectory, breakdown, blow_up) from None
                self._tightened *= _AFTER_BREAKDOWN if self._adapts else 1
                begun = None

    def _take(self, move: Move, trajectory: Trajectory, second: check.Check) -> Trajectory | str:
        """The next trajectory to judge, or the reason why there is none."""
        if obstacle := singular.obstacle(trajectory, self._target.accuracy):
            return obstacle
        if move not in (Move.PROMOTE, Move.TIGHTEN):
            return self._advice() or move.value
        if not self._adapts and "mesh" in self._free and self._time_is_to_blame(trajectory):
            return self._with_finer_mesh(trajectory)
        if "basis" not in self._free:
            return self._advice()
        if not second.finer:
            largest = max(
                (slab.basis for slab in trajectory.accepted), key=lambda basis: node_count(self._model.data, basis)
            )
            return f"the run needed {largest!r}, and no finer basis is in reach"
        finished = second.trajectory is not None and second.trajectory.record.end == trajectory.record.end
        if move is Move.PROMOTE and finished and "mesh" in self._free and (promoted := self._shown(second)):
            return promoted
        try:
            return self._with_finer_basis(trajectory)
        except ConvergenceError:
            if not singular.has_unstable_jump(trajectory, self._run.span.survey):
                raise
            return singular.UNSTABLE_JUMP

    def _with_finer_mesh(self, trajectory: Trajectory) -> Trajectory | str:
        if self._tolerances.time <= _TIGHTEST:
            return self._advice() or Move.STUCK.value
        self._tightened *= rounds.tightening(self._rounds)
        self._refine_basis(trajectory)
        return self._march()

    def _with_finer_basis(self, trajectory: Trajectory) -> Trajectory | str:
        if not self._adapts:
            self._refine_basis(trajectory)
        elif self._tolerances.space > _TIGHTEST:
            self._tightened *= rounds.tightening(self._rounds)
        else:
            return self._advice() or Move.STUCK.value
        return self._march()

    def _inherit_errors(self, trajectory: Trajectory) -> None:
        """With no finer basis left to check it, a check is still no worse than the run that it checked."""
        assert self._checked is not None
        for track, coarser in zip(trajectory.record.tracks.values(), self._checked.record.tracks.values(), strict=True):
            known = [errors for errors in (track.errors, coarser.errors) if errors is not None]
            track.errors = min(known, key=lambda errors: self._target.worst(errors)[0])

    def _shown(self, second: check.Check) -> Trajectory | None:
        """The check as the user's solution, once the callback has seen each of its slabs; or None if it cannot."""
        finer, run = second.trajectory, self._run
        assert finer is not None
        if run.callbacks:
            if len(finer.whole) < len(finer.accepted):
                return None
            finer = finer.replayed(
                lambda trajectory: any([callback.advanced(trajectory) for callback in run.callbacks])
            )
            self._stopped = finer.record.end < run.span.end
        self._trajectories = [finer]
        return finer

    def _refine_basis(self, trajectory: Trajectory) -> bool:
        """Start the next march from a finer basis, if that is the solver's to choose and there is one."""
        if "basis" not in self._free:
            return False
        finer = (self._model if self._adapts else trajectory.model).basis.refined()
        if finer is None:
            return False
        try:
            self._model = Model(self._model.data, finer, self._model.start)
        except IncompatibleError:
            return False
        return True

    def _time_is_to_blame(self, trajectory: Trajectory) -> bool:
        if self._rounds[-1].error > _PLAIN:
            return False
        survey, tracks = self._run.span.survey, trajectory.record.tracks
        errors = {name: self._target.worst(track.errors)[0] for name, track in tracks.items() if track.errors}
        enough = {name: error / _BLAME for name, error in errors.items()}
        space = indicators.in_space(trajectory, crowded(self._model.domain), enough)
        initial = indicators.in_initial_data(trajectory, survey, enough)
        data = indicators.in_data(trajectory, survey, enough)
        return all(max(space[name], initial[name], *data[name]).error <= enough[name] for name in errors)

    def _advice(self) -> str:
        if "basis" not in self._free and (interface := stray_interface(self._model, self._run.span.survey)):
            return interface
        given = [name for name in ("basis", "mesh") if name not in self._free]
        return f"refine the given {' and '.join(given)}, or leave that choice to the solver" if given else ""


def _suggested_mesh(end: float, accuracy: float) -> TimeMesh:
    for mesh in _registry.offers("meshes", end, accuracy):
        assert isinstance(mesh, TimeMesh)
        return mesh
    raise IncompatibleError("no installed mesh offers itself for a given accuracy; pass mesh=")
