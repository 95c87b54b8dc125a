"""The front door: checks the arguments, and hands over to the engine."""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any, Literal

from .._interfaces.basis import Basis
from .._interfaces.mesh import TimeMesh
from .._interfaces.plugin import require
from .._problem.data import Equation as Data
from .._problem.problem import Problem, guarded
from .._results.solution import Solution
from .._walks.pool import Pool
from ..toolkit import integer, positive
from .checkpoint import Checkpoint
from .error_estimate import estimate_error
from .iteration import ROUNDING
from .model import Model, incompatible, suitable
from .observers import Callback, Observer
from .progress import Progress, watched
from .refinement import Refinement
from .resolution import warn_if_coarse
from .run import Run

_DEFAULT_ACCURACY = 1e-6


def solve(
    problem: Problem,
    basis: Basis | None = None,
    mesh: TimeMesh | None = None,
    *,
    end: float | None = None,
    accuracy: float | None = None,
    tol: float | None = None,
    paths: int | None = None,
    sampling: Literal["frozen", "fresh", "plain"] = "frozen",
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    callback: Callable[[Solution], Any] | None = None,
) -> Solution:
    """Solve a problem by letting random walks correct a space-time interpolant, slab by slab.

    Args:
        problem: The equation.
        basis: The discretisation in space. If it is left out, the solver chooses and refines one.
        mesh: The discretisation in time. If it is left out, the solver adapts one, from 0 to `end`.
        end: The final time, when there is no mesh.
        accuracy: The largest error to allow, anywhere and at any time, relative to the largest value of
            u. It is met or warned of. If the basis or the mesh is left out, the default is 1e-6.
        tol: The correction, relative to the size of u, that ends a slab's iteration. The default is
            1e-13, or follows `accuracy`.
        paths: How many walks to take from each node. The default suits the space.
        sampling: "frozen" reuses one set of walks. "fresh" draws new ones in each iteration, as the
            paper does. "plain" is classical Monte Carlo, with an error of order paths^(-1/2).
        seed: The same seed gives the same bits, whatever the workers and the executor.
        workers: How many threads to use. By default, one a core.
        executor: A `concurrent.futures` executor or a Dask `Client` to sample walks on.
        progress: Whether to show progress bars. By default, for long work in a terminal or notebook.
        checkpoint: A file to which each slab is appended. If it exists, the run resumes from it.
        callback: Is given the solution so far after each slab, and may return True to stop there.

    Raises:
        IncompatibleError: If the parts cannot work together.
        ConvergenceError: If a slab cannot be solved. Its `partial` is the solution so far. Any other
            exception during the march, Ctrl-C included, is given that attribute too.

    Warns:
        ResolutionWarning: If the run is plainly under-resolved, or `accuracy` was not reached.
    """
    data = guarded(problem).equations["u"]
    end = _final_time(mesh, end)
    if sampling not in ("frozen", "fresh", "plain"):
        raise ValueError(f"sampling must be 'frozen', 'fresh' or 'plain', got {sampling!r}")
    if accuracy is None and (basis is None or mesh is None):
        accuracy = (mesh and mesh.accuracy) or _DEFAULT_ACCURACY
    accuracy = None if accuracy is None else _fraction("accuracy", accuracy)
    if sampling != "frozen" and (basis is None or mesh is None):
        raise ValueError(f"sampling={sampling!r} needs a basis and a mesh: its noise would mislead refinement")
    settings: dict[str, Any] = {
        "tol": ROUNDING if tol is None else _fraction("tol", tol),
        "paths": None if paths is None else integer("paths", paths),
        "sampling": sampling,
        "seed": integer("seed", seed, 0),
    }
    if progress not in (None, True, False):
        raise TypeError(f"progress must be True, False or None, got {progress!r}")
    pool = Pool(workers, executor)
    model = Model(data, _first_basis(data) if basis is None else require("basis", basis, Basis))

    with pool, contextlib.ExitStack() as stack:
        observers: list[Observer] = []
        watchers = [] if callback is None else [Callback(callback)]
        if checkpoint is not None:
            observers.append(Checkpoint(checkpoint, settings | {"accuracy": accuracy}))
        if progress or (progress is None and watched()):
            observers.append(Progress(asked=bool(progress)))
            pool.on_progress = observers[-1].sampled
        for observer in observers:
            stack.callback(observer.close)
        run = Run(**settings, pool=pool, observers=[*observers, *watchers])
        if accuracy is not None:
            return Refinement(run, accuracy, end, mesh, basis is None, tol is None).solve(model).public
        assert mesh is not None
        march = run.prepare(model, mesh)
        march.solution._estimator = functools.partial(estimate_error, run.later(), model)
        march.run()
    model.walks = None  # the solution keeps the model for its error estimate, but need not keep these
    warn_if_coarse(model, march.solution, plain=sampling == "plain")
    return march.solution.public


def _final_time(mesh: TimeMesh | None, end: float | None) -> float:
    if mesh is None:
        if end is None:
            raise TypeError("solve needs a mesh, or end= and optionally accuracy=")
        return positive("end", end)
    require("mesh", mesh, TimeMesh)
    if not hasattr(mesh, "end"):
        raise TypeError(f"mesh {mesh!r} has no end: its __init__ should call super().__init__(end)")
    if end is not None and end != mesh.end:
        raise ValueError(f"end={end} contradicts the mesh, which ends at {mesh.end}")
    return mesh.end


def _fraction(name: str, value: float) -> float:
    if positive(name, value) >= 1:
        raise ValueError(f"{name} is relative, and must be below 1, got {value}")
    return float(value)


def _first_basis(data: Data) -> Basis:
    for basis in suitable(data):
        return basis
    raise incompatible(data, None, "none that suits them offers itself, though you may pass one as basis=")
