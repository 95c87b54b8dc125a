"""The front door: checks the arguments, and hands over to the engine."""

import contextlib
import os
from collections.abc import Callable
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from .._errors import ConvergenceError
from .._interfaces.basis import Basis
from .._interfaces.mesh import TimeMesh
from .._interfaces.plugin import require
from .._limits import MOST_PATHS
from .._parallel.pool import Pool
from .._precision import ROUNDING
from .._problem.problem import Posed, Solved, guarded
from .._record.record import as_written, written_span
from ..toolkit import integer, number, positive, vector
from .adapt.target import Target
from .discrete.serving import build, first_model
from .drivers.adaptive import AdaptiveDriver
from .drivers.fixed import FixedDriver
from .drivers.marches import Marches
from .march.observer import Observer
from .march.run import Run
from .march.span import Span
from .march.trajectory import Trajectory
from .observers.callback import Callback
from .observers.checkpoint import Checkpoint
from .observers.progress import Progress, watched

_DEFAULT_ACCURACY = 1e-6
_SAMPLINGS = ("frozen", "spliced", "fresh", "plain")


def solve(
    problem: Posed[Solved],
    basis: Basis | None = None,
    mesh: TimeMesh | None = None,
    *,
    end: float | None = None,
    accuracy: float | None = None,
    times: ArrayLike | None = None,
    keep: ArrayLike | None = None,
    tol: float | None = None,
    paths: int | None = None,
    sampling: Literal["frozen", "spliced", "fresh", "plain"] | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    callback: Callable[[Solved], Any] | None = None,
) -> Solved:
    """Solve a problem by letting random walks correct a space-time interpolant, slab by slab.

    Args:
        problem: A `Problem`, or a `System` of species.
        basis: The discretisation in space. If it is left out, the solver chooses one and adapts it as it goes.
        mesh: The discretisation in time. If it is left out, the solver adapts one, from 0 to `end`.
        end: The final time, when there is no mesh. By default, the last of `times`.
        accuracy: The largest error to allow, anywhere and at any time, relative to the largest value of each
            species. It is met or warned of. If the basis or the mesh is left out, the default is the mesh's, or 1e-6.
        times: Demand the accuracy at these times only. Slabs of an adaptive mesh end on them. The solution can
            still be read at any time.
        keep: Keep values at these times only, besides `times`, the first and the last, so that memory does not grow
            with the slabs. By default, the solution is kept at every time.
        tol: The correction, relative to the size of each species, that ends a slab's iteration. The default is
            1e-13, or follows `accuracy`.
        paths: How many walks to take from each node. The default suits the space.
        sampling: By default the solver chooses between the first two. "frozen" reuses one set of walks through
            space. "spliced" reuses walks that are spliced on a graph of the nodes. "fresh" draws new walks in each
            iteration, as the paper does. "plain" is classical Monte Carlo, with an error of order paths^(-1/2).
        seed: On like processors, the same seed gives the same bits, whatever the workers and the executor.
        workers: How many threads to use, by default one a core; and how many of an executor's workers, by default all.
        executor: A `concurrent.futures` executor or a Dask `Client` to sample walks on.
        progress: Whether to show progress bars. By default, for long work in a terminal or notebook.
        checkpoint: A file to which each slab is appended. If it exists, the run resumes from it.
        callback: Is given the solution so far after each slab, and may return True to stop there.

    Raises:
        IncompatibleError: If the parts cannot work together.
        ConvergenceError: If a slab cannot be solved. Its `partial` is the solution so far. Any other
            exception during the run, Ctrl-C included, is given that attribute too.

    Warns:
        ResolutionWarning: If the run is plainly under-resolved, or `accuracy` was not reached.
    """
    span = _span(problem, mesh, end, times, keep)
    if sampling is not None and sampling not in _SAMPLINGS:
        raise ValueError(f"sampling must be None or one of {', '.join(map(repr, _SAMPLINGS))}, got {sampling!r}")
    if accuracy is None and (basis is None or mesh is None):
        accuracy = (mesh and mesh.accuracy) or _DEFAULT_ACCURACY
    accuracy = None if accuracy is None else _fraction("accuracy", accuracy)
    if sampling in ("fresh", "plain") and (basis is None or mesh is None):
        raise ValueError(f"sampling={sampling!r} needs a basis and a mesh: its noise would mislead refinement")
    tol = None if tol is None else _fraction("tol", tol)
    paths = None if paths is None else integer("paths", paths, most=MOST_PATHS)
    seed = integer("seed", seed, 0)
    if progress not in (None, True, False):
        raise TypeError(f"progress must be True, False or None, got {progress!r}")
    callbacks = [] if callback is None else [Callback(callback)]
    pool = Pool(workers, executor)
    data = span.data
    model = (
        first_model(data, span.start, sampling)
        if basis is None
        else build(data, require("basis", basis, Basis), span.start)
    )

    with pool, contextlib.ExitStack() as stack:
        observers: list[Observer] = []
        begun = None
        if checkpoint is not None:
            settings = {
                "tol": tol or ROUNDING,
                "paths": paths,
                "sampling": sampling,
                "seed": seed,
                "accuracy": accuracy,
                "times": span.times or None,
            }
            chosen = [name for name, given in (("basis", basis), ("mesh", mesh)) if given is None]
            journal = Checkpoint(checkpoint, settings, chosen)
            observers.append(stack.enter_context(contextlib.closing(journal)))
            if accuracy is not None and (old := journal.old_round(basis, mesh)) is not None:
                begun = build(data, old[0], span.start), old[1]
        if progress or (progress is None and watched()):
            observers.append(stack.enter_context(contextlib.closing(Progress(asked=bool(progress)))))
            pool.on_progress = observers[-1].sampled
        run = Run(span, paths, sampling, seed, pool, observers, callbacks)
        driver: FixedDriver | AdaptiveDriver
        if accuracy is None and mesh is not None:
            driver = FixedDriver(run, model, mesh, tol or ROUNDING)
        else:
            target = Target(accuracy or _DEFAULT_ACCURACY, span.times or None)
            driver = AdaptiveDriver(Marches(run, target, model, mesh, tol, basis is None), begun)
        try:
            return cast(Solved, driver.solve().solution())
        except BaseException as error:
            _attach(driver.best, error)
            raise


def _attach(trajectory: Trajectory | None, error: BaseException) -> None:
    """Ctrl-C, a full disk or a fault in the user's code must not cost the finished slabs."""
    if trajectory is None or (isinstance(error, ConvergenceError) and error.partial is not None):
        return
    with contextlib.suppress(AttributeError):
        error.partial = trajectory.solution()  # type: ignore[attr-defined]
        if trajectory.accepted:
            error.add_note(f"The solution up to t = {trajectory.record.end:g} is this exception's `partial`.")


def _span(
    problem: Posed[Any], mesh: TimeMesh | None, end: float | None, times: ArrayLike | None, keep: ArrayLike | None
) -> Span:
    data = guarded(problem)
    if times is not None and not len(vector("times", times)):
        raise ValueError("times must hold at least one time")
    if mesh is None:
        if end is None and times is None:
            raise TypeError("solve needs a mesh, or end= or times=, and optionally accuracy=")
        start, end = (
            0.0,
            positive("the last of times", vector("times", times).max()) if end is None else positive("end", end),
        )
    else:
        require("mesh", mesh, TimeMesh)
        if not hasattr(mesh, "end"):
            raise TypeError(f"mesh {mesh!r} has no end: its __init__ should call super().__init__(end)")
        if end is not None and as_written(number("end", end)) != as_written(mesh.end):
            raise ValueError(f"end={end} contradicts the mesh, which ends at {mesh.end}")
        start, end = float(mesh.start), float(mesh.end)
    demanded = () if times is None else _within("times", times, start, end)
    kept = None if keep is None else tuple(sorted({*_within("keep", keep, start, end), *demanded}))
    return Span(data, start, end, demanded, kept)


def _within(name: str, given: ArrayLike, start: float, end: float) -> tuple[float, ...]:
    """The distinct times in order. One that misses the start or the end by rounding is moved there."""
    times, margin = vector(name, given), 1e-12 * (end - start)
    earliest, latest = written_span(start, end)
    for time in times[(times < earliest - margin) | (times > latest + margin)]:
        if not earliest <= as_written(time) <= latest:
            raise ValueError(f"{name} must lie between {start} and {end}, got {time}")
    times[abs(times - start) <= 4 * np.spacing(abs(start))] = start
    times[abs(times - end) <= margin] = end
    return tuple(np.unique(np.clip(times, start, end)).tolist())


def _fraction(name: str, value: float) -> float:
    if positive(name, value) >= 1:
        raise ValueError(f"{name} is relative, and must be below 1, got {value}")
    return float(value)
