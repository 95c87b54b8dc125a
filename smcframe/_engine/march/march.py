"""The march from slab to slab."""

import enum
import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._interfaces.mesh import Report, TimeMesh
from ..slab.resolution import iteration_error
from . import stepping
from .attempts import Attempts, Breakdown
from .controller import Attempt, Controller
from .events import Event, has_ended, rings
from .meter import BudgetSpent
from .observer import Observer
from .report import report
from .trajectory import Trajectory

logger = logging.getLogger("smcframe")

MOST_REPEATS = 12  # of one slab on ever finer models, each of which should have been enough
_MOST_REFUSALS = 200  # in a row, by the mesh: enough to halve the span down to rounding
_SETTLING = 3  # slabs after a change of model, over which the last one's error dies away


class Ending(enum.Enum):
    """How a march ended, if it did not break down."""

    FINISHED = enum.auto()  # at the end of the mesh, or at an event
    STOPPED = enum.auto()  # by an observer
    SPENT = enum.auto()  # the budget


class _Trial(NamedTuple):
    """An attempt, what the mesh is told of it, and where the march stood."""

    attempt: Attempt
    report: Report
    state: stepping.StepState


class March:
    """Takes the mesh's intervals in turn. The mesh judges each slab in time, and the controller in space."""

    def __init__(
        self,
        trajectory: Trajectory,
        mesh: TimeMesh,
        controller: Controller,
        attempts: Attempts,
        observers: Sequence[Observer],
        event: Event | None,
    ) -> None:
        self.trajectory = trajectory
        self.mesh = mesh
        self.controller = controller
        self.observers = observers
        self._attempts = attempts
        self._event = event

    def run(self) -> Ending:
        """Fill the trajectory, or raise `Breakdown`."""
        trajectory = self.trajectory
        trajectory.record.sampling = self._attempts.sampling.name
        trajectory.heeds_data |= self.mesh.accuracy is not None
        for observer in self.observers:
            observer.started(trajectory, self.mesh)
        while trajectory.record.end < self.mesh.end and not has_ended(trajectory):
            try:
                self._advance()
            except BudgetSpent:
                return Ending.SPENT
            stops = [observer.advanced(trajectory) for observer in self.observers]
            if any(stops):
                return Ending.STOPPED
        return Ending.FINISHED

    def _advance(self) -> None:
        """Try slabs until one is kept, on ever finer models if the controller asks for them."""
        trajectory = self.trajectory
        trajectory.move_to(self.controller.model_for(trajectory))
        self._attempts.guess_from(None)
        for repeats_left in range(MOST_REPEATS, -1, -1):
            trial = self._accepted_trial()
            verdict = self.controller.review(trajectory, trial.attempt, is_accepted=True)
            trajectory.statistics.invaded |= verdict.has_front
            if not (verdict.again and repeats_left):
                break
            logger.debug("solving %r again, with %r", trial.attempt.equations.interval, verdict.model.basis)
            trajectory.move_to(verdict.model)
            if verdict.has_front:
                self._attempts.guess_from(None)
        self._keep(trial)
        trajectory.move_to(verdict.model)

    def _accepted_trial(self) -> _Trial:
        """Try slabs until the mesh accepts one."""
        trajectory, longer = self.trajectory, None
        for _ in range(_MOST_REFUSALS + 1):
            trial = self._trial()
            equations = trial.attempt.equations
            if stepping.cut_too_long(trial.report, equations.jacobian.steepest, self.mesh):
                trajectory.state = stepping.halved(trajectory.state)
                continue
            if self.mesh.accepts(trial.report):
                return trial
            if longer is not None and self._only_settles(longer, trial):
                trajectory.state = longer.state
                self._attempts.guess_from(longer.attempt.solved)
                return longer
            logger.debug("the mesh turned down %r, with error %.1e", equations.interval, trial.report.error)
            trajectory.state, longer = stepping.refused(trajectory.state, trial.report), trial
            finer = self.controller.review(trajectory, trial.attempt, is_accepted=False).model
            if finer is not trajectory.model:
                trajectory.move_to(finer)
                longer = None
        raise Breakdown(f"{self.mesh!r} turned down {_MOST_REFUSALS} slabs in a row")

    def _only_settles(self, longer: _Trial, shorter: _Trial) -> bool:
        """Whether a slab's error is that of values which were carried over from another model, settling on this one.

        That jump is the last model's error, which was allowed, and no shorter slab would remove it.
        """
        trajectory, start = self.trajectory, longer.report.start
        if all(slab.basis is trajectory.model.basis for slab in trajectory.accepted[-_SETTLING:]):
            return False
        if self.controller.stop_after(math.nextafter(start, -math.inf)) == start:  # the data may be singular there
            return False
        return stepping.unhelped(trajectory.record.slabs[-1], longer.report, shorter.report, self.mesh)

    def _trial(self) -> _Trial:
        """Solve a slab, on a model that sees the data."""
        trajectory = self.trajectory
        attempt = self._attempts.solved()
        for _ in range(MOST_REPEATS):
            if (seeing := self.controller.screen(trajectory, attempt)) is trajectory.model:
                break
            trajectory.move_to(seeing)
            attempt = self._attempts.solved()
        statistics, sizes = trajectory.statistics, [piece.size for piece in attempt.solved.pieces.values()]
        statistics.floors = list(map(max, statistics.floors, attempt.equations.floors(sizes)))
        statistics.scales = list(map(max, statistics.scales, statistics.floors, sizes))
        weights = self.controller.weigh(trajectory, attempt, self.mesh.accuracy is not None)
        return _Trial(attempt, report(attempt, weights, trajectory.state), trajectory.state)

    def _keep(self, trial: _Trial) -> None:
        trajectory, (equations, solved) = self.trajectory, trial.attempt
        event = self._event
        watches = event is not None and not rings(solved, self.mesh, self.controller.span)
        trajectory.add((event and watches and event.cut(trajectory, solved)) or solved)
        trajectory.state = stepping.advanced(trajectory.state, trial.report)
        trajectory.statistics.growth += equations.length * equations.fastest_growth
        trajectory.statistics.concealed += iteration_error(equations, solved)
        if self._attempts.sampling.name == "spliced":
            trajectory.record.sampling = "spliced"
        logger.debug("solved %r", trajectory.record.slabs[-1])
        if stepping.crawls(trajectory.state):
            raise Breakdown("the iteration converges only on slabs far shorter than the mesh asks for")
