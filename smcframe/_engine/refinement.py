"""Refines what the user left open until the estimated error meets the accuracy."""

import dataclasses
import functools
import logging
import math
import warnings
from dataclasses import dataclass

from .. import _registry
from .._errors import IncompatibleError, ResolutionWarning
from .._interfaces.domain import scatter
from .._interfaces.mesh import TimeMesh
from .._results.solution import Solution
from .error_estimate import Errors, errors, estimate_error, finer_model
from .iteration import ROUNDING
from .model import Model
from .observers import Callback
from .resolution import initial_error, signs
from .run import Run

logger = logging.getLogger("smcframe")

_MOST_ROUNDS = 12
_MOST_WORK = 2e8  # values corrected: no new round begins that is likely to pass this


@dataclass
class Refinement:
    """Solve, estimate the error, refine, and repeat."""

    run: Run
    accuracy: float
    end: float
    mesh: TimeMesh | None  # the user's, or None if it is ours to choose
    free_basis: bool
    free_tol: bool

    def solve(self, model: Model) -> Solution:
        if self.free_basis:
            model = self._resolve_initial_data(model)
        time_accuracy, work = max(self.accuracy / 2, 1e-14), 0.0
        history: list[tuple[Solution, Errors]] = []
        for _ in range(_MOST_ROUNDS):
            run = self.run
            if self.free_tol:
                run = dataclasses.replace(run, tol=max(time_accuracy / 300, ROUNDING))
            quiet = dataclasses.replace(run, observers=[o for o in run.observers if not isinstance(o, Callback)])
            march = run.prepare(model, self.mesh or suggested_mesh(self.end, time_accuracy))
            solution = march.solution
            solution._estimator = functools.partial(estimate_error, run.later(), model)
            if not march.run():
                return solution
            finer, model.walks = finer_model(model), None
            found = errors(quiet, model, solution, finer)
            solution._estimate, target = found.overall, self.accuracy * solution._size()
            logger.info("%r has an estimated error of %.1e, against %.1e", solution, found.overall, target)
            if found.overall <= target:
                return solution
            history.append((solution, found))

            cost = model.count * sum(slab.degree * slab.iterations for slab in solution.slabs)
            work += 5 * cost  # with the finer run
            rough = signs(model, solution)
            in_space = 30 * max(rough.space, rough.initial) > found.overall
            can_tighten = self.mesh is None and time_accuracy > 1e-14
            if (
                self.free_basis
                and finer
                and found.refinable
                and work + 15 * cost < _MOST_WORK
                and not _stuck(history, target)
            ):
                model = finer
                time_accuracy /= 1 if in_space else 10
            elif can_tighten and not in_space and work + 5 * cost < _MOST_WORK and not _stuck(history, target):
                time_accuracy /= 30
            else:
                break
            time_accuracy = max(time_accuracy, 1e-14)
        return self._fall_short(history)

    def _resolve_initial_data(self, model: Model) -> Model:
        """Skip the bases that cannot even hold the initial data, as long as refining pays."""
        x, start = scatter(model.domain, 1000), self.mesh.start if self.mesh else 0.0

        def shortfall(model: Model) -> float:
            first = model.first_values(start)
            return initial_error(model, first, x) / (self.accuracy * float(abs(first).max()) or 1e-300)

        error = shortfall(model)
        while error > 1 and (finer := finer_model(model)) is not None and finer.count < 5000:
            if (less := shortfall(finer)) > error / 3:
                break
            model, error = finer, less
        return model

    def _fall_short(self, history: list[tuple[Solution, Errors]]) -> Solution:
        solution, found = min(history[::-1], key=lambda entry: math.log(entry[1].overall) + math.log(entry[1].final))
        size = solution._size() or 1.0
        open_parts = "the budget for refining is spent, or refining no longer helps"
        if not self.free_basis or self.mesh is not None:
            given = " and ".join(["basis"] * (not self.free_basis) + ["mesh"] * (self.mesh is not None))
            open_parts = f"raise the resolution of the given {given}, or leave that choice to the solver"
        warnings.warn(
            f"accuracy {self.accuracy:g} was not reached. With {solution.basis!r} and {len(solution.slabs)} slabs, "
            f"the estimated relative error is {found.overall / size:.1e} near t = {found.when:.3g}, and "
            f"{found.final / size:.1e} at the end; {open_parts}.",
            ResolutionWarning,
            stacklevel=4,
        )
        return solution


def _stuck(history: list[tuple[Solution, Errors]], target: float) -> bool:
    """Whether two more rounds have not halved the overall error, and the final one is met or stuck too."""
    if len(history) < 3:
        return False
    (solution, now), (_, then) = history[-1], history[-3]
    final_stuck = now.final > then.final / 2 and now.final < 1e-3 * solution._size()
    return now.overall > then.overall / 2 and (now.final <= target or final_stuck)


def suggested_mesh(end: float, accuracy: float) -> TimeMesh:
    offers = [offer for entry in _registry.entries("meshes") if (offer := entry.plugin.suggest(end, accuracy))]
    if not offers:
        raise IncompatibleError("no installed mesh offers itself for a given accuracy; pass mesh=")
    mesh: TimeMesh = max(offers, key=lambda offer: offer[0])[1]
    return mesh
