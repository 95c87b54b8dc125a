"""Attempts at the next slab. One that fails, or is too stiff for the walks, is cut in pieces."""

import logging
from collections.abc import Callable

import numpy as np

from ..._errors import NotFiniteError, is_out_of_range
from ..._generator.material import NotPositiveError
from ..._interfaces.mesh import Interval, TimeMesh
from ..._parallel.pool import Pool
from ..._record.piece import NUDGE
from ...toolkit import Array
from ..discrete.model import Model
from ..slab.collocation import Collocation
from ..slab.guess import guessed_change
from ..slab.iteration import SolvedSlab, iterate
from ..slab.resampled import Resampled
from ..slab.reused import Reused
from ..slab.stopping import SlabFailure, Stopping
from . import stepping
from .controller import Attempt, Controller
from .meter import BudgetSpent, Meter
from .trajectory import Trajectory, moved

logger = logging.getLogger("smcframe")

_MOST_MULTIPLIER = 16  # of the paths: beyond it, shorter slabs are the cheaper cure
_MOST_NOISY_FAILURES = 5  # with no more paths to add: slabs 32 times shorter would have cured mere stiffness
_MOST_FAILURES = 150  # within one of the mesh's intervals: enough to close in on a blow-up
_CALL_WORK = 6000  # values that take as long to correct as Python's calls for one species in one iteration
_SLAB_CALLS = 12  # iterations' worth of such calls that go to setting up and judging a slab


class Breakdown(Exception):
    """The march cannot go on. Unless that is `final`, one on a finer basis might."""

    def __init__(self, cause: str, final: bool = False) -> None:
        super().__init__(cause)
        self.final = final


class Attempts:
    """Solves the slab that comes next in a trajectory, on its present model, and counts the work."""

    def __init__(
        self,
        trajectory: Trajectory,
        mesh: TimeMesh,
        controller: Controller,
        sample: Callable[[Model], Reused | Resampled],
        pool: Pool,
        meter: Meter,
    ) -> None:
        self._trajectory = trajectory
        self._mesh = mesh
        self._controller = controller
        self._sample = sample
        self._pool = pool
        self._meter = meter
        self._paid: Model | None = None  # the last model whose setting up has been counted as work
        self._sampled: tuple[Model, Reused | Resampled] | None = None
        self._discarded: SolvedSlab | None = None
        self._came_near = False  # whether the last failure did, and so was no fault of the guess

    @property
    def sampling(self) -> Reused | Resampled:
        """The walks of the present model."""
        model = self._trajectory.model
        if self._sampled is None or self._sampled[0] is not model:
            self._sampled = None  # frees the old ones first
            self._sampled = model, self._sample(model)
        return self._sampled[1]

    def guess_from(self, discarded: SolvedSlab | None) -> None:
        """Take the next guess from an earlier attempt at the same slab, or from none. By default it is the last."""
        self._discarded = discarded

    def solved(self) -> Attempt:
        """The first attempt that converges, or `Breakdown` or `BudgetSpent`."""
        trajectory = self._trajectory
        while True:
            if trajectory.state.done == trajectory.state.pieces:
                trajectory.state = stepping.planned(trajectory.state, self._plan(), self.sampling.longest)
            if not self._meter.affords(self._work(trajectory.state.piece(), _SLAB_CALLS)):
                raise BudgetSpent
            if (attempt := self._attempt()) is not None:
                self._discarded = attempt.solved
                return attempt

    def _plan(self) -> Interval:
        mesh, now = self._mesh, self._trajectory.record.end
        plan = stepping.checked(mesh.next_slab(self._trajectory.state.last), mesh, now)
        return plan if mesh.accuracy is None else stepping.stopping_at(plan, self._controller.stop_after(now))

    def _attempt(self) -> Attempt | None:
        """Solve the next piece. If that fails, arrange for another try and return None."""
        trajectory, sampling, state = self._trajectory, self.sampling, self._trajectory.state
        slab, multiplier = state.piece(), state.multiplier
        is_tentative = self._mesh.accuracy is not None and not state.failed  # adaptive meshes often overreach
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                first, rises = trajectory.first_values(), self._guess(slab)
                equations = Collocation(trajectory.model, slab, trajectory.time_nodes, first, rises, self._pool)
                if self._controller.guards_stability and sampling.steps_over_instability(equations, multiplier):
                    self._halve("perturbations grow too fast to follow")
                    return None
                level, overshoot = self._controller.prepare(trajectory, equations)
                sweeps = sampling.sweeps(equations, stepping.eased(level, state, self._mesh.start), multiplier)
                solved = iterate(equations, sweeps, Stopping(equations, sweeps, overshoot, hasty=is_tentative))
            self._count_work(slab, solved.iterations)
            return Attempt(equations, solved)
        except SlabFailure as failure:
            self._count_work(slab, 2 * _SLAB_CALLS)
            is_noisy = not is_tentative and sampling.too_noisy(equations, multiplier)
            self._retry(str(failure), failure.final, is_noisy, came_near=failure.level < NUDGE)
        except (NotFiniteError, NotPositiveError) as failure:
            self._retry(_with_advice(failure), not failure.depends_on_u)
        except ValueError as failure:
            self._retry_within_range(failure)
        return None

    def _guess(self, slab: Interval) -> list[Array] | None:
        """How each species may change over a slab, going by the best pieces near it."""
        trajectory, discarded = self._trajectory, self._discarded
        is_trusted = self._came_near or not trajectory.state.failed
        near = self._controller.guess(slab) if is_trusted else None
        if near is None and discarded is not None and discarded.end >= slab.end:
            near = discarded.pieces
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

    def _work(self, slab: Interval, iterations: int) -> float:
        """That of an attempt, with the setting up of its model if that is still to be paid for."""
        trajectory, sampling = self._trajectory, self.sampling
        model = trajectory.model
        calls = _CALL_WORK * len(model.components) * (iterations + _SLAB_CALLS)
        values = slab.degree * model.count * (iterations + 1) * sampling.effort
        is_new = self._paid is not model and (trajectory.latest is None or trajectory.latest_model is not model)
        return calls + values + is_new * sampling.setup

    def _count_work(self, slab: Interval, iterations: int) -> None:
        self._trajectory.statistics.work += self._work(slab, iterations)
        self._paid = self._trajectory.model

    def _retry(self, cause: str, final: bool, is_noisy: bool = False, came_near: bool = False) -> None:
        """Go on with more paths or shorter pieces. Or give up."""
        trajectory = self._trajectory
        piece = trajectory.state.piece()
        logger.info("the slab from t = %g to %g failed: %s", piece.start, piece.end, cause)
        trajectory.state = state = stepping.failed(trajectory.state)
        self._discarded, self._came_near = None, came_near
        if final or state.failures > _MOST_FAILURES:
            raise Breakdown(cause, final) from None
        if is_noisy and self.sampling.can_add_paths and state.multiplier < _MOST_MULTIPLIER:
            trajectory.state = stepping.with_more_paths(state)
        elif is_noisy and state.failures > _MOST_NOISY_FAILURES:
            advice = "raise paths, smooth any jump in u, or put a plugin of your own through smcframe.testing"
            raise Breakdown(f"{cause}, and the walks are too noisy to correct it: {advice}", final=True) from None
        else:
            self._halve(cause)

    def _retry_within_range(self, failure: ValueError) -> None:
        """A guess or an iterate may have left the range of a table. If no shorter slab stays within it, u does not."""
        try:
            self._retry(str(failure), final=not is_out_of_range(failure))
        except Breakdown:
            raise failure from failure.__cause__

    def _halve(self, cause: str) -> None:
        trajectory = self._trajectory
        if stepping.too_short(trajectory.state.piece(), self._mesh.start, self._mesh.end):
            raise Breakdown(cause) from None
        trajectory.state = stepping.halved(trajectory.state)


def _with_advice(failure: NotFiniteError | NotPositiveError) -> str:
    if isinstance(failure, NotPositiveError):
        may_overshoot = failure.depends_on_u
    else:
        may_overshoot = failure.name.startswith("reaction") and "NaN" in str(failure)
    advice = "; if the grid's own error can take u out of its range, clip it, as by np.maximum(u, 0)"
    return f"{failure}{advice if may_overshoot else ''}"
