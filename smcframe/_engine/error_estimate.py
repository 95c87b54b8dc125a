"""The error estimate: the difference, off the nodes, from a run that is finer in space and in time."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._errors import ConvergenceError, IncompatibleError
from .._interfaces.domain import scatter
from .._interfaces.mesh import Interval, Report, TimeMesh
from ..toolkit import Array
from .iteration import ROUNDING
from .model import Model
from .old_solution import Solution
from .resolution import initial_error, signs
from .run import Run
from .time_error import spectrum, truncation

_MOST_NODES = 100_000  # of the finer run
_MOST_SLABS = 100  # on which the two are compared


class Errors(NamedTuple):
    """Estimated largest errors, in the units of u."""

    overall: float
    final: float  # at the last time
    when: float  # the time of the overall one
    refinable: bool = True  # whether the finer basis could be run


def estimate_error(run: Run, model: Model, solution: Solution) -> float:
    with run.pool:
        return errors(run, model, solution, finer_model(model)).overall


def finer_model(model: Model, most: float = math.inf) -> Model | None:
    """The model on the next finer basis, unless there is none or it is too large."""
    finer = model.basis.refined()
    if finer is None or finer.size(model.domain, model.needs) > min(most, _MOST_NODES):
        return None
    try:
        return Model(model.data, finer)
    except IncompatibleError:
        return None


def errors(run: Run, model: Model, solution: Solution, finer: Model | None) -> Errors:
    """Compare `solution` with a run on `finer`. Without one, the signs of error stand in for what it shows."""
    x = _probes(finer or model)
    floor = 8 * np.finfo(float).eps * solution._size()
    # Initial data are cheap to survey, and a narrow bump in them can slip between the nodes of both runs.
    survey = np.hstack([x, scatter(model.domain, 20_000)]) if len(x) <= 3 else x
    found = Errors(initial_error(model, solution._first, survey) + floor, 0.0, solution.start)
    if not solution.slabs:
        return found._replace(final=found.overall)
    second = None if finer is None else _second_run(run, finer, solution)
    space, refinable = 0.0, second is not None
    if not refinable:
        space = 10 * roughness(model, solution)  # with no second opinion, err on the safe side
        second = _second_run(run, model, solution) if model.count <= _MOST_NODES else None
    if second is None:
        time = sum(truncation(spectrum(slab, model.count)) + slab.corrections[-1] for slab in solution.slabs)
        return Errors(max(found.overall, space + time), space + time + floor, solution.end, False)
    if second.end < solution.end:  # the finer run broke down, as near a blow-up
        return Errors(math.inf, math.inf, second.end)
    # The finer run has errors of its own, which matter where convergence is slow.
    times, gaps = _differences(solution, second, x)
    gaps = 2 * gaps + space + floor
    if gaps.max() < found.overall:
        return found._replace(final=float(gaps[-1]), refinable=refinable)
    return Errors(float(gaps.max()), float(gaps[-1]), float(times[gaps.argmax()]), refinable)


def roughness(model: Model, solution: Solution) -> float:
    """The error in space that the residual suggests, boundary layers included."""
    return signs(model, solution, _probes(model)[:, :2000]).space


class _Following(TimeMesh):
    """The slabs of a solution, with higher degrees."""

    def __init__(self, edges: list[float], degrees: list[int]) -> None:
        super().__init__(edges[-1], edges[0])
        self.edges, self.degrees = edges, degrees

    def next_slab(self, last: Report | None) -> Interval:
        number = 0 if last is None else last.count
        degree = self.degrees[number]
        return Interval(self.edges[number], self.edges[number + 1], degree + max(2, degree // 4))


def _second_run(run: Run, model: Model, solution: Solution) -> Solution | None:
    mesh = _Following([solution.start, *(s.end for s in solution.slabs)], [s.degree for s in solution.slabs])
    run = dataclasses.replace(run, tol=max(run.tol / 10, ROUNDING), paths=None, sampling="frozen")
    try:
        march = run.prepare(model, mesh)
        march.run()
    except IncompatibleError:
        return None
    except ConvergenceError as error:
        return error.partial
    except BaseException as error:
        if hasattr(error, "partial"):  # the user's run is finished, and matters more than its check
            error.partial = solution
            error.__notes__ = ["The error estimate was interrupted. The whole solution is this exception's `partial`."]
        raise
    return march.solution


def _probes(model: Model) -> Array:
    """Points spread over the domain, points that crowd its boundary, and some of the nodes."""
    domain, nodes = model.domain, model.space.nodes
    spread = scatter(domain, 1500 if len(nodes) in (2, 3) else 400)
    near = spread[:, : 100 if len(nodes) in (2, 3) else 20]
    edge = domain.project(near)
    crowded = np.concatenate([edge + (near - edge) * share for share in (1e-1, 1e-2, 1e-3, 1e-5, 1e-8)], axis=1)
    most = 20_000 if len(nodes) <= 2 else 1000 if len(nodes) == 3 else 200
    chosen = np.random.default_rng(0).permutation(nodes.shape[1])[:most]
    return np.concatenate([spread, crowded[:, domain.distance(crowded) > 0], nodes[:, np.sort(chosen)]], axis=1)


def _differences(solution: Solution, second: Solution, x: Array) -> tuple[Array, Array]:
    """Times off the nodes, ending with the last, and the largest difference at each."""
    slabs, count, half = solution.slabs, solution._space.nodes.shape[1], _MOST_SLABS // 2
    roughest = np.argsort([-truncation(spectrum(slab, count)) for slab in slabs])[:half]
    numbers = np.union1d(roughest, np.linspace(0, len(slabs) - 1, half).astype(int))
    moments = []
    for slab in (slabs[number] for number in numbers):
        nodes = np.append(0, slab._rule.nodes)
        between = (0.6 * nodes[:-1] + 0.4 * nodes[1:])[:: 1 + slab.degree // 8]
        moments += [*(slab.start + (slab.end - slab.start) * between), slab.end]
    times, gaps = np.array(moments), []
    batch = max(1, 2**21 // (x.shape[1] + len(second._first)))
    for first in range(0, len(times), batch):
        ours, theirs = (
            run._space.evaluate(np.concatenate([run._at(t) for t in times[first : first + batch]]), x)
            for run in (solution, second)
        )
        gaps.append(abs(ours - theirs).max(axis=1))
    return times, np.concatenate(gaps)
