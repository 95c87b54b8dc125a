"""What every call of the solver sets up and takes down: its workers, its observers and its budget."""

import contextlib
import math
import os
from collections.abc import Collection, Iterator
from typing import Any

from .._interfaces.basis import Basis
from .._interfaces.plugin import require
from .._limits import MOST_PATHS
from .._parallel.pool import Pool
from .._precision import ROUNDING
from .._problem.data import Data
from ..toolkit import integer, positive
from .arguments import fraction
from .discrete.model import Model
from .discrete.serving import build, first_model
from .march.meter import Meter
from .march.observer import Observer
from .march.run import Run
from .march.span import Span
from .observers.checkpoint import Checkpoint
from .observers.progress import Progress, watched

_SAMPLINGS = ("frozen", "spliced", "fresh", "plain")


class Call:
    """The arguments that say how to work, checked. They are those of `solve`.

    Attributes:
        journal: The checkpoint, while the call is `running` with one.
    """

    def __init__(
        self,
        tol: float | None,
        paths: int | None,
        sampling: str | None,
        seed: int,
        workers: int | None,
        executor: Any,
        progress: bool | None,
        checkpoint: str | os.PathLike[str] | None,
        budget: float | None,
        adapt: bool,
    ) -> None:
        if sampling is not None and sampling not in _SAMPLINGS:
            raise ValueError(f"sampling must be None or one of {', '.join(map(repr, _SAMPLINGS))}, got {sampling!r}")
        if progress not in (None, True, False):
            raise TypeError(f"progress must be True, False or None, got {progress!r}")
        if adapt not in (True, False):
            raise TypeError(f"adapt must be True or False, got {adapt!r}")
        self.tol = None if tol is None else fraction("tol", tol)
        self.is_resampled = sampling in ("fresh", "plain")
        self.journal: Checkpoint | None = None
        self._paths = None if paths is None else integer("paths", paths, most=MOST_PATHS)
        self._sampling = sampling
        self._seed = integer("seed", seed, 0)
        self._pool = Pool(workers, executor)
        self._progress = progress
        self._checkpoint = checkpoint
        self._budget = budget if budget is None or budget == math.inf else positive("budget", budget)

    def model(self, data: Data, basis: Basis | None, start: float) -> Model:
        """The model on the user's basis, or on the best that offers itself."""
        if basis is None:
            return first_model(data, start, self._sampling)
        return build(data, require("basis", basis, Basis), start)

    @contextlib.contextmanager
    def running(self, span: Span, settings: dict[str, Any], chosen: Collection[str]) -> Iterator[Run]:
        """The settings of its marches.

        Args:
            span: The problem and its span.
            settings: The other arguments that a checkpoint must have in common with this call.
            chosen: Which of "basis" and "mesh" are the solver's choice.
        """
        with self._pool as pool, contextlib.ExitStack() as stack:
            observers: list[Observer] = []
            if self._checkpoint is not None:
                own = {
                    "tol": self.tol or ROUNDING,
                    "paths": self._paths,
                    "sampling": self._sampling,
                    "seed": self._seed,
                }
                given = {name: True if callable(each) else each for name, each in settings.items()}
                self.journal = Checkpoint(self._checkpoint, own | given, chosen)
                observers.append(stack.enter_context(contextlib.closing(self.journal)))
            if self._progress or (self._progress is None and watched()):
                observers.append(stack.enter_context(contextlib.closing(Progress(asked=bool(self._progress)))))
                pool.on_progress = observers[-1].sampled
            yield Run(span, self._paths, self._sampling, self._seed, pool, observers, meter=Meter(self._budget))
