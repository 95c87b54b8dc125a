"""Refines what the user left open until the estimated error meets the accuracy."""

import dataclasses
import functools
import logging
import math
import warnings
from dataclasses import dataclass, field

from .. import _registry
from .._errors import ConvergenceError, IncompatibleError, ResolutionWarning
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
_BUDGET = 3e8  # of values corrected: counting work, not seconds, gives the same answer on every machine


@dataclass
class Refinement:
    """Solve, estimate the error, refine, and repeat."""

    run: Run
    accuracy: float
    end: float
    mesh: TimeMesh | None  # the user's, or None if it is ours to choose
    free_basis: bool
    free_tol: bool
    history: list[tuple[Solution, Errors]] = field(default_factory=list)
    breakdowns: list[float] = field(default_factory=list)  # the times at which rounds broke down
    work: float = 0.0

    def solve(self, model: Model) -> Solution:
        if self.free_basis:
            model = self._resolve_initial_data(model)
        in_time = self.accuracy / 2
        for _ in range(_MOST_ROUNDS):
            in_time = max(in_time, 1e-14)
            run = dataclasses.replace(self.run, tol=max(in_time / 300, ROUNDING)) if self.free_tol else self.run
            march = run.prepare(model, self.mesh or suggested_mesh(self.end, in_time))
            solution = march.solution
            solution._estimator = functools.partial(estimate_error, run.later(), model)
            try:
                if not march.run():
                    return solution
            except ConvergenceError:
                if (finer := self._after_breakdown(model, solution)) is None:
                    raise
                model = finer
                continue

            finer, model.walks = finer_model(model), None
            unwatched = [observer for observer in run.observers if not isinstance(observer, Callback)]
            found = errors(dataclasses.replace(run, observers=unwatched), model, solution, finer)
            if self.free_basis and not found.refinable:
                found = found._replace(overall=max(found.overall, self._trend()))
            solution._estimate, target = found.overall, self.accuracy * solution._size()
            logger.info("%r is to be within %.1e", solution, target)
            if found.overall <= target:
                return solution
            self.history.append((solution, found))

            cost = march.sampling.effort * model.count * sum(slab.degree * slab.iterations for slab in solution.slabs)
            self.work += 5 * cost  # with the finer run
            if self._stuck(target) and self.free_basis and self.mesh is None:
                return self._fall_short("refining no longer helps, as at a jump in the data or at rounding")
            if self.work + 15 * cost > _BUDGET:
                break
            rough = signs(model, solution)
            blame_space = 30 * max(rough.space, rough.initial) > found.overall
            if self.free_basis and finer is not None and found.refinable and not self._stuck(target):
                model, in_time = finer, in_time / (1 if blame_space else 10)
            elif self.mesh is None and in_time > 1e-14 and not blame_space:
                in_time /= 30
            elif not self.free_basis or self.mesh is not None:
                given = " and ".join(["basis"] * (not self.free_basis) + ["mesh"] * (self.mesh is not None))
                return self._fall_short(f"refine the given {given}, or leave that choice to the solver")
            else:
                break
        return self._fall_short("the budget for refining is spent: to go further, pass a finer basis")

    def _after_breakdown(self, model: Model, partial: Solution) -> Model | None:
        """The model to try next. A basis that is too coarse can break down where the equation does not."""
        times, span = self.breakdowns, partial.end - partial.start
        times.append(partial.end)
        settled = len(times) > 1 and abs(times[-1] - times[-2]) <= 1e-3 * span
        return None if settled or len(times) > 4 or not self.free_basis else finer_model(model)

    def _trend(self) -> float:
        """The error that the earlier rounds predict for this one, if it has no finer run to be checked by."""
        checked = [found.overall for _, found in self.history if found.refinable][-2:]
        return checked[-1] * min(1.0, checked[-1] / checked[0]) if checked else 0.0

    def _stuck(self, target: float) -> bool:
        """Whether two more rounds have not halved the overall error, and the final one is met or stuck too."""
        if len(self.history) < 3:
            return False
        (solution, now), (_, then) = self.history[-1], self.history[-3]
        final_stuck = then.final / 2 < now.final < 1e-3 * solution._size()
        return now.overall > then.overall / 2 and (now.final <= target or final_stuck)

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

    def _fall_short(self, reason: str) -> Solution:
        solution, found = min(
            self.history[::-1], key=lambda entry: math.log(entry[1].overall) + math.log(entry[1].final)
        )
        size = solution._size() or 1.0
        warnings.warn(
            f"accuracy {self.accuracy:g} was not reached. With {solution.basis!r} and {len(solution.slabs)} slabs, "
            f"the estimated relative error is {found.overall / size:.1e} near t = {found.when:.3g}, and "
            f"{found.final / size:.1e} at the end; {reason}.",
            ResolutionWarning,
            stacklevel=4,
        )
        return solution


def suggested_mesh(end: float, accuracy: float) -> TimeMesh:
    offers = [offer for entry in _registry.entries("meshes") if (offer := entry.plugin.suggest(end, accuracy))]
    if not offers:
        raise IncompatibleError("no installed mesh offers itself for a given accuracy; pass mesh=")
    mesh: TimeMesh = max(offers, key=lambda offer: offer[0])[1]
    return mesh
