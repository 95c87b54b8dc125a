"""Refines what the user left open until the estimated error meets the accuracy."""

import dataclasses
import functools
import logging
import math
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import _registry
from .._errors import ConvergenceError, IncompatibleError, ResolutionWarning
from .._interfaces.domain import scatter
from .._interfaces.mesh import TimeMesh
from .error_estimate import Errors, errors, estimate_error, finer_model, roughness
from .iteration import ROUNDING
from .march import March
from .model import Model
from .observers import Callback
from .old_solution import Solution
from .resolution import initial_error, signs
from .run import Run

logger = logging.getLogger("smcframe")

_MOST_ROUNDS = 12
_TIGHTEST = 1e-14  # accuracy in time
_BUDGET = 3e8  # of values corrected: counting work, not seconds, gives the same answer on every machine


class _Round(NamedTuple):
    model: Model
    solution: Solution
    errors: Errors


@dataclass
class Refinement:
    """Solve, estimate the error, refine, and repeat."""

    run: Run
    accuracy: float
    end: float
    mesh: TimeMesh | None  # the user's, or None if it is ours to choose
    free_basis: bool
    free_tol: bool
    history: list[_Round] = field(default_factory=list)  # the rounds that fell short
    breakdowns: list[float] = field(default_factory=list)  # the times at which rounds broke down

    def solve(self, model: Model) -> Solution:
        if self.free_basis:
            model = self._resolve_initial_data(model)
        in_time, work, last_round = self.accuracy / 2, 0.0, False
        for _ in range(_MOST_ROUNDS):
            run, march = self._prepare(model, in_time := max(in_time, _TIGHTEST))
            solution = march.solution
            try:
                if not march.run():
                    return solution
            except ConvergenceError:
                if (finer := self._after_breakdown(model, solution)) is None:
                    raise
                model = finer
                continue

            finer = None if last_round else finer_model(model)
            found = self._check(run, model, solution, finer)
            target = self.accuracy * solution._size()
            logger.info("%r is to be within %.1e", solution, target)
            if found.overall <= target:
                return solution
            self.history.append(_Round(model, solution, found))
            if last_round:
                break

            # A round costs about five of its marches, with the check, and three times the round before.
            cost = march.sampling.effort * model.count * sum(slab.degree * slab.iterations for slab in solution.slabs)
            work += 5 * cost
            affordable, stuck, rough = work + 15 * cost <= _BUDGET, self._stuck(target), signs(model, solution)
            blame_space = 30 * max(rough.space, rough.initial) > found.overall
            if self.free_basis and finer is not None and found.refinable and not stuck:
                model, in_time, last_round = finer, in_time / (1 if blame_space else 10), not affordable
            elif self.mesh is None and in_time > _TIGHTEST and affordable and not blame_space:
                in_time /= 30
            else:
                return self._fall_short(stuck)
        return self._fall_short(stuck=False)

    def _prepare(self, model: Model, in_time: float) -> tuple[Run, March]:
        run = dataclasses.replace(self.run, tol=max(in_time / 300, ROUNDING)) if self.free_tol else self.run
        march = run.prepare(model, self.mesh or suggested_mesh(self.end, in_time))
        march.solution._estimator = functools.partial(estimate_error, run.later(), model)
        return run, march

    def _check(self, run: Run, model: Model, solution: Solution, finer: Model | None) -> Errors:
        unwatched = [observer for observer in run.observers if not isinstance(observer, Callback)]
        found = errors(dataclasses.replace(run, observers=unwatched), model, solution, finer)
        checked = [earlier for earlier in self.history if earlier.errors.refinable and earlier.model is not model]
        if checked and not found.refinable:
            # With no finer run, the last error that was measured falls as the residual has since.
            then, now = roughness(checked[-1].model, checked[-1].solution), roughness(model, solution)
            trend = checked[-1].errors.overall * (now / then if now < then else 1.0)
            found = found._replace(overall=max(found.overall, trend))
        solution._estimate, model.walks = found.overall, None
        return found

    def _after_breakdown(self, model: Model, partial: Solution) -> Model | None:
        """The model to try next. A basis that is too coarse can break down where the equation does not."""
        times, span = self.breakdowns, partial.end - partial.start
        times.append(partial.end)
        settled = len(times) > 1 and abs(times[-1] - times[-2]) <= 1e-3 * span
        return None if settled or len(times) > 4 or not self.free_basis else finer_model(model)

    def _stuck(self, target: float) -> bool:
        """Whether two more rounds have not halved the overall error, and the final one is met or stuck too."""
        if len(self.history) < 3:
            return False
        now, then, size = self.history[-1].errors, self.history[-3].errors, self.history[-1].solution._size()
        final_stuck = then.final / 2 < now.final < 1e-3 * size
        within_reach = now.overall < 4 * target and len(self.history) < 5
        return now.overall > then.overall / 2 and (now.final <= target or final_stuck) and not within_reach

    def _resolve_initial_data(self, model: Model) -> Model:
        """Skip the bases that cannot even hold the initial data, unless none comes much closer."""
        x, start = scatter(model.domain, 2000 if model.domain.dim <= 3 else 300), self.mesh.start if self.mesh else 0.0

        def shortfall(model: Model) -> float:
            first = model.first_values(start)
            return initial_error(model, first, x) / (self.accuracy * float(abs(first).max()) or 1e-300)

        error, candidate = shortfall(model), model
        while error > 1 and (finer := finer_model(candidate, most=5000)) is not None:
            candidate, less = finer, shortfall(finer)
            if less <= 1 or less < error / 30:
                model, error = candidate, less
        return model

    def _fall_short(self, stuck: bool) -> Solution:
        _, solution, found = min(
            self.history[::-1], key=lambda r: math.sqrt(r.errors.overall) * math.sqrt(r.errors.final)
        )
        if given := ["basis"] * (not self.free_basis) + ["mesh"] * (self.mesh is not None):
            reason = f"refine the given {' and '.join(given)}, or leave that choice to the solver"
        elif stuck:
            reason = "refining no longer helps, as at a jump in the data or at rounding"
        else:
            reason = "the budget for refining is spent: to go further, pass a finer basis"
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
