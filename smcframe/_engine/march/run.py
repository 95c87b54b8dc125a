"""The settings of a call of `solve`, and one march made with them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..._interfaces.mesh import TimeMesh
from ..._parallel.pool import Pool
from ..discrete.model import Model
from ..slab.resampled import Resampled
from ..slab.reused import Reused
from .attempts import Attempts
from .controller import Controller
from .events import Event
from .march import Ending, March
from .meter import Meter
from .observer import Observer
from .span import Span
from .trajectory import Trajectory

logger = logging.getLogger("smcframe")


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
    meter: Meter = field(default_factory=Meter)
    event: Event | None = None

    def march(self, trajectory: Trajectory, mesh: TimeMesh, controller: Controller) -> Ending:
        """Fill a trajectory."""
        logger.info("solving with %r, %d unknowns, on %r", trajectory.model.basis, trajectory.model.count, mesh)
        self.meter.follow(trajectory)
        attempts = Attempts(trajectory, mesh, controller, self._sample, self.pool, self.meter)
        return March(trajectory, mesh, controller, attempts, [*self.observers, *self.callbacks], self.event).run()

    def for_check(self) -> "Run":
        """The settings of a second opinion, which reuses its walks however the first did."""
        sampling = None if self.sampling in ("fresh", "plain") else self.sampling
        return replace(self, paths=None, sampling=sampling, callbacks=(), event=None)

    def later(self) -> "Run":
        """The same settings for after `solve` has returned, when its executor and observers may be closed."""
        return replace(self, pool=Pool(self.pool.workers), observers=(), callbacks=(), meter=Meter())

    def _sample(self, model: Model) -> Reused | Resampled:
        if self.sampling in ("fresh", "plain"):
            return Resampled(model, self.sampling, self.paths, self.seed, self.pool)
        return Reused(model, self.sampling, self.paths, self.seed, self.pool)
