"""The settings of a call of `solve`, and one march made with them."""

import dataclasses
import logging
from collections.abc import Sequence
from dataclasses import dataclass

from .._interfaces.mesh import TimeMesh
from .._walks.pool import Pool
from .frozen import Frozen
from .march import March
from .model import Model
from .observers import Observer
from .old_solution import Solution
from .resampled import Resampled

logger = logging.getLogger("smcframe")


@dataclass(frozen=True)
class Run:
    tol: float
    paths: int | None
    sampling: str
    seed: int
    pool: Pool
    observers: Sequence[Observer] = ()

    def prepare(self, model: Model, mesh: TimeMesh) -> March:
        """A march that is ready to run, with its empty solution."""
        logger.info("solving with %r, %d nodes, on %r", model.basis, model.count, mesh)
        first = model.first_values(mesh.start)
        sampling: Frozen | Resampled
        if self.sampling == "frozen":
            sampling = Frozen(model, self.paths, self.seed, self.tol, self.pool)
        else:
            sampling = Resampled(model, self.sampling == "fresh", self.paths, self.seed, self.tol, self.pool)
        exterior = model.data.boundary.uniform if model.process.jumps else None
        solution = Solution(model.basis, model.needs, model.space, float(mesh.start), mesh.nodes, first, exterior)
        return March(model, mesh, sampling, solution, self.observers)

    def later(self) -> "Run":
        """The same settings for after `solve` has returned, when its executor and observers may be closed."""
        return dataclasses.replace(self, pool=Pool(self.pool.workers), observers=())
