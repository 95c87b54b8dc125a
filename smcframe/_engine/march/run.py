"""The settings of a call of `solve`, and one march made with them."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._interfaces.mesh import TimeMesh
from ..._parallel.pool import Pool
from ..._problem.data import Data
from ..discrete.model import Model
from ..slab.resampled import Resampled
from ..slab.reused import Reused
from ..survey import Survey
from .march import March
from .observer import Observer, Steering
from .trajectory import Trajectory

logger = logging.getLogger("smcframe")

_SAME_TIME = 1e-13  # of the span: a switch that was found this near to a given time is at that time


@dataclass(frozen=True)
class Span:
    """A problem from one time to another. Its data are surveyed once, when first needed.

    Attributes:
        times: Those on which slabs should end and at which errors are estimated, besides the slabs' own.
        keep: The only times at which values are kept, or None.
    """

    data: Data
    start: float
    end: float
    times: tuple[float, ...] = ()
    keep: tuple[float, ...] | None = None

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.data, self.start, self.end)

    @cached_property
    def breakpoints(self) -> list[float]:
        """The start, and the times at which the data jump or have a kink. Given times absorb those near them."""
        found, given = [self.start], np.array([self.start, self.end, *self.times])
        for switch in self.survey.breakpoints.tolist():
            nearest = float(given[abs(given - switch).argmin()])
            found.append(nearest if abs(nearest - switch) <= _SAME_TIME * (self.end - self.start) else switch)
        return found


@dataclass(frozen=True)
class Run:
    """How to march. Callbacks are the observers that see only those marches whose result the user might get."""

    span: Span
    paths: int | None
    sampling: str | None
    seed: int
    pool: Pool
    observers: Sequence[Observer] = ()
    callbacks: Sequence[Observer] = ()

    def march(self, trajectory: Trajectory, mesh: TimeMesh, controller: Steering) -> bool:
        """Fill a trajectory. Returns False if an observer stopped the run."""
        logger.info("solving with %r, %d unknowns, on %r", trajectory.model.basis, trajectory.model.count, mesh)
        return March(trajectory, mesh, controller, self._sample, [*self.observers, *self.callbacks], self.pool).run()

    def trajectory(self, model: Model, time_nodes: str, estimator: Callable[[Trajectory], None]) -> Trajectory:
        return Trajectory(model, time_nodes, self.span.keep, estimator)

    def for_check(self) -> "Run":
        """The settings of a second opinion, which reuses its walks however the first did."""
        sampling = None if self.sampling in ("fresh", "plain") else self.sampling
        return replace(self, paths=None, sampling=sampling, callbacks=())

    def later(self) -> "Run":
        """The same settings for after `solve` has returned, when its executor and observers may be closed."""
        return replace(self, pool=Pool(self.pool.workers), observers=(), callbacks=())

    def _sample(self, model: Model) -> Reused | Resampled:
        if self.sampling in ("fresh", "plain"):
            return Resampled(model, self.sampling, self.paths, self.seed, self.pool)
        return Reused(model, self.sampling, self.paths, self.seed, self.pool)
