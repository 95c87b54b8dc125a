"""The march from slab to slab."""

import logging
import math
from collections.abc import Callable, Sequence
from operator import truediv
from typing import NamedTuple

import numpy as np

from ..._errors import NotFiniteError, is_out_of_range
from ..._generator.material import NotPositiveError
from ..._interfaces.mesh import Interval, Report, TimeMesh
from ..._parallel.pool import Pool
from ...toolkit import Array
from ..discrete.model import Model
from ..slab.collocation import TINY, Collocation
from ..slab.guess import guessed_change
from ..slab.iteration import SolvedSlab, iterate
from ..slab.resampled import Resampled
from ..slab.resolution import iteration_error, spectrum, truncation
from ..slab.reused import Reused
from ..slab.stopping import SlabFailure, Stopping
from . import stepping
from .observer import Observer, Steering
from .trajectory import Trajectory, moved

logger = logging.getLogger("smcframe")

_MOST_MULTIPLIER = 16  # beyond it, shorter slabs are the cheaper cure
_MOST_NOISY_FAILURES = 5  # with no more paths to add: slabs 32 times shorter would have cured mere stiffness
_MOST_FAILURES = 150  # within one of the mesh's intervals: enough to close in on a blow-up
_MOST_REFUSALS = 200  # in a row, by the mesh: enough to halve the span down to rounding
_MOST_REPEATS = 12  # of one slab on ever finer models, each of which should have been enough
_SETTLING = 3  # slabs after a change of model, over which the last one's error dies away
_NEAR = 1e-7  # a level of correction that shows the guess to have been sound
_CALL_WORK = 3000  # values that take as long to correct as Python's calls for one species in one iteration
_SLAB_CALLS = 12  # iterations' worth of such calls that go to setting up and judging a slab
_OVERSHOOT = "; if the grid's own error can take u out of its range, clip it, as by np.maximum(u, 0)"


class Breakdown(Exception):
    """The march cannot go on. Unless that is `final`, one on a finer basis might."""

    def __init__(self, cause: str, final: bool = False) -> None:
        super().__init__(cause)
        self.final = final


class _Trial(NamedTuple):
    """A solved slab that is yet to be judged, and where the march stood."""

    equations: Collocation
    solved: SolvedSlab
    report: Report
    state: stepping.StepState


class March:
    """Solves the mesh's intervals in turn. One that fails, or is too stiff for the walks, is cut in pieces."""

    def __init__(
        self,
        trajectory: Trajectory,
        mesh: TimeMesh,
        controller: Steering,
        sample: Callable[[Model], Reused | Resampled],
        observers: Sequence[Observer],
        pool: Pool,
    ) -> None:
        self.trajectory = trajectory
        self.mesh = mesh
        self.controller = controller
        self.observers = observers
        self._sample = sample
        self._pool = pool
        self._paid: Model | None = None  # the last model whose setting up has been counted as work
        self._sampled: tuple[Model, Reused | Resampled] | None = None
        self._discarded: SolvedSlab | None = (
            None  # the last attempt at the present slab, which is a good guess at the next
        )
        self._came_near = False  # whether the last failure did, and so was no fault of the guess

    @property
    def sampling(self) -> Reused | Resampled:
        """The walks of the present model."""
        if self._sampled is None or self._sampled[0] is not self.trajectory.model:
            self._sampled = None  # frees the old ones first
            self._sampled = self.trajectory.model, self._sample(self.trajectory.model)
        return self._sampled[1]

    def run(self) -> bool:
        """Fill the trajectory. Returns False if an observer stopped the run."""
        trajectory = self.trajectory
        trajectory.record.sampling = self.sampling.name
        trajectory.heeds_data |= self.mesh.accuracy is not None
        for observer in self.observers:
            observer.started(trajectory, self.mesh)
        while trajectory.record.end < self.mesh.end:
            self._advance()
            stops = [observer.advanced(trajectory) for observer in self.observers]
            if any(stops):
                return False
        return True

    def _advance(self) -> None:
        """Try slabs until one is kept, on ever finer models if the controller asks for them."""
        trajectory = self.trajectory
        trajectory.move_to(self.controller.model_for(trajectory))
        self._discarded = None
        for repeats_left in range(_MOST_REPEATS, -1, -1):
            trial = self._accepted_trial()
            verdict = self.controller.review(trajectory, trial.equations, trial.solved)
            if not (verdict.again and repeats_left):
                break
            logger.debug("solving %r again, with %r", trial.equations.interval, verdict.model.basis)
            trajectory.move_to(verdict.model)
            if verdict.afresh:
                self._discarded = None
        self._keep(trial)
        trajectory.move_to(verdict.model)

    def _accepted_trial(self) -> _Trial:
        """Try slabs until the mesh accepts one."""
        trajectory, longer = self.trajectory, None
        for _ in range(_MOST_REFUSALS + 1):
            trial = self._trial()
            if stepping.cut_too_long(trial.report, trial.equations.slopes.steepest, self.mesh):
                trajectory.state = stepping.halved(trajectory.state)
                continue
            if self.mesh.accepts(trial.report):
                return trial
            if longer is not None and self._only_settles(longer, trial):
                trajectory.state, self._discarded = longer.state, longer.solved
                return longer._replace(report=stepping.initial_layers(longer.report, self.mesh))
            logger.debug("the mesh turned down %r, with error %.1e", trial.equations.interval, trial.report.error)
            trajectory.state, longer = stepping.refused(trajectory.state, trial.report), trial
            if (finer := self.controller.foresee(trajectory, trial.equations, trial.solved)) is not trajectory.model:
                trajectory.move_to(finer)
                longer = None
        raise Breakdown(f"{self.mesh!r} turned down {_MOST_REFUSALS} slabs in a row")

    def _only_settles(self, longer: _Trial, shorter: _Trial) -> bool:
        """Whether a slab's error is that of values which were carried over from another model, settling on this one.

        That jump is the last model's error, which was allowed, and no shorter slab would remove it.
        """
        trajectory, start = self.trajectory, longer.equations.interval.start
        if all(slab.basis is trajectory.model.basis for slab in trajectory.accepted[-_SETTLING:]):
            return False
        if self.controller.stop_after(math.nextafter(start, -math.inf)) == start:  # the data may be singular there
            return False
        return stepping.unhelped(trajectory.record.slabs[-1], longer.report, shorter.report, self.mesh)

    def _trial(self) -> _Trial:
        """Try slabs until one is solved, on a model that sees the data."""
        trajectory, previews = self.trajectory, 0
        while True:
            if trajectory.state.done == trajectory.state.pieces:
                trajectory.state = stepping.planned(trajectory.state, self._plan(), self.sampling.longest)
            if (attempt := self._attempt()) is None:
                continue
            _, self._discarded = attempt
            seeing = (
                self.controller.preview(trajectory, self._discarded) if previews < _MOST_REPEATS else trajectory.model
            )
            if seeing is trajectory.model:
                return _Trial(*attempt, self._report(*attempt), trajectory.state)
            previews += 1
            trajectory.move_to(seeing)

    def _plan(self) -> Interval:
        now = self.trajectory.record.end
        plan = stepping.checked(self.mesh.next_slab(self.trajectory.state.last), self.mesh, now)
        return plan if self.mesh.accuracy is None else stepping.stopping_at(plan, self.controller.stop_after(now))

    def _attempt(self) -> tuple[Collocation, SolvedSlab] | None:
        """Solve the next piece. If that fails, arrange for another try and return None."""
        trajectory, sampling, multiplier = self.trajectory, self.sampling, self.trajectory.state.multiplier
        slab = trajectory.state.piece()
        tentative = self.mesh.accuracy is not None and not trajectory.state.failed  # adaptive meshes often overreach
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                first, rises = trajectory.first_values(), self._guess(slab)
                equations = Collocation(trajectory.model, slab, trajectory.time_nodes, first, rises, self._pool)
                self.controller.prepare(trajectory, equations)
                if sampling.steps_over_instability(equations, multiplier):
                    self._halve("perturbations grow too fast to follow")
                    return None
                tolerance = self.controller.tolerance(equations)
                tol = stepping.eased(tolerance.level, trajectory.state, self.mesh.start)
                sweeps = sampling.sweeps(equations, tol, multiplier)
                solved = iterate(equations, sweeps, Stopping(equations, sweeps, tolerance.overshoot, hasty=tentative))
            self._count_work(slab, len(next(iter(solved.corrections.values()))))
            return equations, solved
        except SlabFailure as failure:
            self._count_work(slab, 2 * _SLAB_CALLS)
            noisy = not tentative and sampling.too_noisy(equations, multiplier)
            self._retry(str(failure), failure.final, noisy, came_near=failure.level < _NEAR)
        except NotFiniteError as failure:
            hint = _OVERSHOOT if failure.name.startswith("reaction") and "NaN" in str(failure) else ""
            self._retry(f"{failure}{hint}", not failure.depends_on_u)
        except NotPositiveError as failure:
            self._retry(f"{failure}{_OVERSHOOT if failure.depends_on_u else ''}", not failure.depends_on_u)
        except ValueError as failure:
            self._retry_within_range(failure)
        return None

    def _retry_within_range(self, failure: ValueError) -> None:
        """A guess or an iterate may have left the range of a table. If no shorter slab stays within it, u does not."""
        try:
            self._retry(str(failure), final=not is_out_of_range(failure))
        except Breakdown:
            raise failure from failure.__cause__

    def _guess(self, slab: Interval) -> list[Array] | None:
        """How each species may change over a slab, going by the best pieces near it."""
        trajectory = self.trajectory
        is_trusted = self._came_near or not trajectory.state.failed
        near = self.controller.hint(slab) if is_trusted else None
        if near is None and self._discarded is not None and next(iter(self._discarded.pieces.values())).end >= slab.end:
            near = self._discarded.pieces
        if near is None and is_trusted and trajectory.latest is not None:
            near = trajectory.latest.pieces
        if near is None:
            return None
        rises = []
        for component in trajectory.model.components:
            noise = 0.0 if trajectory.latest is None else trajectory.latest.corrections[component.name][-1]
            rise = guessed_change(near[component.name], noise, slab, trajectory.time_nodes)
            rises.append(moved(rise, near[component.name], component))
        return rises

    def _count_work(self, slab: Interval, iterations: int) -> None:
        model = self.trajectory.model
        calls = _CALL_WORK * len(model.components) * (iterations + _SLAB_CALLS)
        values = slab.degree * model.count * (iterations + 1) * self.sampling.effort
        if self._paid is not model and (self.trajectory.latest is None or self.trajectory.latest_model is not model):
            self._paid = model
            values += self.sampling.setup
        self.trajectory.statistics.work += calls + values

    def _retry(self, cause: str, final: bool, noisy: bool = False, came_near: bool = False) -> None:
        """Go on with more paths or shorter pieces. Or give up."""
        trajectory = self.trajectory
        piece = trajectory.state.piece()
        logger.info("the slab from t = %g to %g failed: %s", piece.start, piece.end, cause)
        trajectory.state, self._discarded = stepping.failed(trajectory.state), None
        self._came_near = came_near
        if final or trajectory.state.failures > _MOST_FAILURES:
            raise Breakdown(cause, final) from None
        if noisy and self.sampling.can_add_paths and trajectory.state.multiplier < _MOST_MULTIPLIER:
            trajectory.state = stepping.with_more_paths(trajectory.state)
        elif noisy and trajectory.state.failures > _MOST_NOISY_FAILURES:
            advice = "raise paths, smooth any jump in u, or put a plugin of your own through smcframe.testing"
            raise Breakdown(f"{cause}, and the walks are too noisy to correct it: {advice}", final=True) from None
        else:
            self._halve(cause)

    def _halve(self, cause: str) -> None:
        if stepping.too_short(self.trajectory.state.piece(), self.mesh.start, self.mesh.end):
            raise Breakdown(cause) from None
        self.trajectory.state = stepping.halved(self.trajectory.state)

    def _report(self, equations: Collocation, solved: SolvedSlab) -> Report:
        trajectory = self.trajectory
        statistics, sizes = trajectory.statistics, [piece.size for piece in solved.pieces.values()]
        statistics.floors = list(map(max, statistics.floors, equations.floors(sizes)))
        statistics.scales = list(map(max, statistics.scales, statistics.floors, sizes))
        units = [max(unit, TINY) for unit in self.controller.units(trajectory, equations, solved)]
        spectra = [
            spectrum(piece, solved.corrections[name][-1], self.controller.local_relaxation(trajectory, equations, name))
            for name, piece in solved.pieces.items()
        ]
        errors = list(map(truncation, spectra))
        if self.mesh.accuracy is not None:
            errors = list(map(max, errors, self.controller.unseen(trajectory, equations, solved)))
        state, slab = trajectory.state, equations.interval
        return Report(
            start=slab.start,
            end=slab.end,
            degree=slab.degree,
            count=state.count + 1,
            split=state.pieces > 1,
            retried=state.last is not None and not state.last.accepted,
            iterations=len(next(iter(solved.corrections.values()))),
            error=max(map(truediv, errors, units)),
            spectrum=tuple(max(map(truediv, terms, units)) for terms in zip(*spectra, strict=True)),
        )

    def _keep(self, trial: _Trial) -> None:
        trajectory = self.trajectory
        equations, solved, report, _ = trial
        trajectory.add(solved)
        trajectory.state = stepping.advanced(trajectory.state, report)
        trajectory.statistics.growth += equations.length * equations.fastest_growth
        trajectory.statistics.concealed += iteration_error(equations, solved)
        if self.sampling.name == "spliced":
            trajectory.record.sampling = "spliced"
        logger.debug("solved %r", trajectory.record.slabs[-1])
        if stepping.crawls(trajectory.state):
            raise Breakdown("the iteration converges only on slabs far shorter than the mesh asks for")
