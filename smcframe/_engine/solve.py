"""The front doors: `solve` and `steady` check their arguments, and hand over to a driver."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from .._interfaces.basis import Basis
from .._interfaces.mesh import TimeMesh
from .._precision import ROUNDING
from .._problem.problem import Posed, Solved, guarded
from .._results import wrap
from .adapt.target import DEFAULT_ACCURACY
from .arguments import Tolerance, fraction, span_of, wanted
from .call import Call
from .discrete.serving import build
from .drivers.adaptive import AdaptiveDriver
from .drivers.events import spans_to_event
from .drivers.failure import keeping_partial
from .drivers.fixed import FixedDriver
from .drivers.marches import Choices, Marches
from .drivers.to_goal import GoalDriver
from .march.events import Event, NoEventYet
from .march.run import Run
from .march.stepping import PLAINLY
from .observers.callback import Callback
from .steady.continuation import diffusion_time, surveyed_span
from .steady.driver import SteadyDriver


def solve(
    problem: Posed[Solved],
    basis: Basis | None = None,
    mesh: TimeMesh | None = None,
    *,
    end: float | None = None,
    accuracy: float | None = None,
    atol: Tolerance | None = None,
    goal: Callable[[Solved], ArrayLike] | None = None,
    times: ArrayLike | None = None,
    keep: ArrayLike | None = None,
    until: Callable[[Solved, float], float] | None = None,
    budget: float | None = None,
    adapt: bool = False,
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
        atol: An absolute error that is good enough, in the units of u or of the goal: one number, or one for each
            species or entry. Given alone, it replaces the default `accuracy`. With one, the looser serves.
        goal: A callable of the solution that returns numbers. The accuracy is then demanded of those alone, each
            relative to its own size, and `solution.goal` has their values and errors.
        times: Demand the accuracy at these times only. Slabs of an adaptive mesh end on them. The solution can
            still be read at any time.
        keep: Keep values at these times only, besides `times`, the first and the last, so that memory does not grow
            with the slabs. By default, the solution is kept at every time.
        until: A callable of the solution and a time. The run ends where that first changes sign.
        budget: About how many seconds of work to allow, before returning the best so far with a warning. By default
            a minute, but the first march and its check are then always finished.
        adapt: Whether to start from the `basis` that was passed, and adapt it.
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
    span = span_of(problem, mesh, end, times, keep)
    call = Call(tol, paths, sampling, seed, workers, executor, progress, checkpoint, budget, adapt)
    free_basis = basis is None or adapt
    if call.is_resampled and (free_basis or mesh is None):
        raise ValueError(f"sampling={sampling!r} needs a basis and a mesh: its noise would mislead refinement")
    if accuracy is None and atol is None and (free_basis or mesh is None or goal is not None):
        accuracy = (mesh and mesh.accuracy) or DEFAULT_ACCURACY
    accuracy = None if accuracy is None else fraction("accuracy", accuracy)
    callbacks = [] if callback is None else [Callback(callback)]
    event = None if until is None else Event(until, span.end)
    choices = Choices(call.model(span.data, basis, span.start), mesh, call.tol, free_basis)
    target, goals = wanted(choices.model, accuracy, atol, goal)
    settings = {"accuracy": accuracy, "times": span.times or None, "atol": target.atol, "goal": goal, "until": until}
    chosen = [name for name, is_free in (("basis", free_basis), ("mesh", mesh is None)) if is_free]

    def driver_for(run: Run) -> FixedDriver | AdaptiveDriver | GoalDriver:
        if accuracy is None and atol is None and mesh is not None:
            return FixedDriver(run, choices.model, mesh, call.tol or ROUNDING)
        marches = Marches(run, replace(target, times=run.span.times or None), choices)
        if goals is not None:
            return GoalDriver(marches, goals)
        old = call.journal.old_round(basis, mesh) if call.journal else None
        return AdaptiveDriver(marches, None if old is None else (build(span.data, old[0], span.start), old[1]))

    with call.running(span, settings, chosen) as run:
        run = replace(run, callbacks=callbacks, event=event)
        for part in spans_to_event(run, target, choices):
            driver = driver_for(replace(run, span=part))
            with contextlib.suppress(NoEventYet), keeping_partial(lambda: driver.best):  # noqa: B023
                solution = driver.solve().solution()
                break
    return cast(Solved, solution)


def steady(
    problem: Posed[Solved],
    basis: Basis | None = None,
    *,
    accuracy: float | None = None,
    atol: Tolerance | None = None,
    goal: Callable[[Solved], ArrayLike] | None = None,
    budget: float | None = None,
    adapt: bool = False,
    tol: float | None = None,
    paths: int | None = None,
    sampling: Literal["frozen", "spliced"] | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Solved:
    """The stable steady state that the initial data lead to, as a solution that is read with no `t`.

    The arguments are those of `solve`. With a basis that is not to be adapted, no accuracy is sought unless one is
    asked for. The data must not vary in time.

    Raises:
        ConvergenceError: If no steady state is found, or only an unstable one. Its `partial` is the last state reached.

    Warns:
        ResolutionWarning: If the state is plainly under-resolved, or `accuracy` was not reached.
    """
    data = guarded(problem)
    call = Call(tol, paths, sampling, seed, workers, executor, progress, checkpoint, budget, adapt)
    if call.is_resampled:
        raise ValueError(f"sampling={sampling!r} cannot find a steady state: its noise never settles")
    choices = Choices(call.model(data, basis, 0.0), None, call.tol, basis is None or adapt)
    accuracy = None if accuracy is None else fraction("accuracy", accuracy)
    target, goals = wanted(choices.model, accuracy, atol, goal)
    is_fixed = not choices.free_basis and accuracy is None and atol is None and goal is None
    time = diffusion_time(choices.model)
    settings = {"accuracy": accuracy, "times": None, "atol": target.atol, "goal": goal, "steady": True}

    with call.running(
        surveyed_span(data, time), settings, ["basis", "mesh"] if choices.free_basis else ["mesh"]
    ) as run:
        driver = SteadyDriver(run, choices, target, goals, time, tolerated=PLAINLY if is_fixed else 0.0)
        with keeping_partial(lambda: driver.best):
            return cast(Solved, wrap(driver.solve()))
