"""The march from slab to slab."""

import contextlib
import dataclasses
import logging
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import ConvergenceError, NotFiniteError
from .._interfaces.mesh import Interval, Report, TimeMesh
from .collocation import Collocation
from .frozen import Frozen
from .growth import outgrows
from .iteration import SlabFailure, iterate
from .model import Model
from .observers import Observer, State
from .old_slab import Slab
from .old_solution import Solution
from .resampled import Resampled
from .time_error import spectrum, truncation, unseen_data

logger = logging.getLogger("smcframe")

_OVERSHOOT = "; if the grid's own error can take u out of the reaction's range, clip it, as by np.maximum(u, 0)"
_MOST_BOOST = 16
_MOST_FAILURES = 150  # within one of the mesh's intervals
_MOST_REFUSALS = 200  # in a row, by the mesh


@dataclass
class March:
    """Solves the mesh's intervals in turn. One that fails, or is too stiff for the walks, is cut in pieces."""

    model: Model
    mesh: TimeMesh
    sampling: Frozen | Resampled
    solution: Solution
    observers: Sequence[Observer]

    def run(self) -> bool:
        """Fill `solution`. Returns False if an observer stopped the run."""
        try:
            return self._run()
        except BaseException as error:
            # Ctrl-C, or a fault in the user's code, must not cost the finished slabs either.
            with contextlib.suppress(AttributeError):
                error.partial = self.solution.public  # type: ignore[attr-defined]
                if not isinstance(error, ConvergenceError) and self.solution.slabs:
                    error.add_note(f"The solution up to t = {self.solution.end:g} is this exception's `partial`.")
            raise

    def _run(self) -> bool:
        state = State(scale=self.solution._size())
        for observer in self.observers:
            state = observer.started(self.model, self.mesh, self.solution) or state
        refusals = 0
        while self.solution.end < self.mesh.end:
            if state.done == state.pieces:
                self._plan(state)
            try:
                equations = self._equations(state)
                with np.errstate(over="ignore", invalid="ignore"):
                    if isinstance(self.sampling, Frozen) and outgrows(equations, self.sampling, state.boost):
                        self._halve(state, "perturbations grow too fast to follow")
                        continue
                    slab = iterate(
                        equations, self.sampling.sweeps(equations, state.boost), self.sampling.tolerance(equations)
                    )
                report = self._report(state, equations, slab)
            except SlabFailure as failure:
                self._retry(state, str(failure), failure.final, self.sampling.too_noisy(equations, state.boost))
                continue
            except NotFiniteError as failure:  # only the reaction can be helped: it may have met a stray iterate
                hint = _OVERSHOOT if failure.name == "reaction" and "NaN" in str(failure) else ""
                self._retry(state, f"{failure}{hint}", failure.name != "reaction", False)
                continue
            if not self.mesh.accepts(report):
                logger.debug("the mesh turned down %r, with error %.1e", slab, report.error)
                if (refusals := refusals + 1) > _MOST_REFUSALS:
                    raise self._error(f"{self.mesh!r} turned down {_MOST_REFUSALS} slabs in a row")
                state.last = dataclasses.replace(report, accepted=False, count=state.count)
                state.done = state.pieces
                continue
            logger.debug("solved %r", slab)
            refusals = 0
            self._keep(state, slab, report)
            stops = [observer.advanced(self.solution, state) for observer in self.observers]
            if any(stops):
                return False
        return True

    def _plan(self, state: State) -> None:
        mesh, now = self.mesh, self.solution.end
        plan = mesh.next_slab(state.last)
        if not isinstance(plan, Interval) or not isinstance(plan.degree, numbers.Integral) or plan.degree < 1:
            raise ValueError(f"at t = {now}, {mesh!r} must give an Interval of degree 1 or more, not {plan!r}")
        # A mesh that adds up its steps misses by rounding.
        margin = 1e-9 * (plan.end - plan.start) + 2 * np.spacing(abs(now))
        end = mesh.end if abs(plan.end - mesh.end) <= margin else float(plan.end)
        if not (abs(plan.start - now) <= margin and now < end <= mesh.end):
            raise ValueError(f"{mesh!r} gave {plan!r}, but a slab must run from {now} to at most {mesh.end}")
        state.plan = Interval(now, end, int(plan.degree))
        state.fewest = state.pieces = 2 ** math.ceil(math.log2(max(1, (end - now) / self.sampling.longest)))
        state.done = state.failures = state.kept = 0

    def _equations(self, state: State) -> Collocation:
        previous = self.solution.slabs[-1] if self.solution.slabs else None
        first = self.solution._first if previous is None else previous._values[-1]
        return Collocation(self.model, state.piece(), self.solution._kind, first, None if state.wary else previous)

    def _retry(self, state: State, cause: str, hopeless: bool, noisy: bool) -> None:
        """Go on from a plain first guess, with more paths or shorter pieces. Or give up."""
        piece = state.piece()
        logger.info("the slab from t = %g to %g failed: %s", piece.start, piece.end, cause)
        state.failures, state.wary = state.failures + 1, True
        if hopeless or state.failures > _MOST_FAILURES:
            raise self._error(cause) from None
        if noisy and self.sampling.can_boost and state.boost < _MOST_BOOST:
            state.boost *= 4
        elif noisy and state.failures > 5:
            advice = "raise paths, or put a plugin of your own through smcframe.testing"
            raise self._error(f"{cause}, and the walks are too noisy to correct it: {advice}") from None
        else:
            self._halve(state, cause)

    def _halve(self, state: State, cause: str) -> None:
        piece = state.piece()
        elapsed = piece.start - self.mesh.start or 1e-8 * (self.mesh.end - self.mesh.start)
        if piece.end - piece.start < max(1e-9 * elapsed, 1e4 * math.ulp(piece.start)):
            raise self._error(cause) from None
        state.pieces, state.done = 2 * state.pieces, 2 * state.done

    def _error(self, cause: str) -> ConvergenceError:
        solution = self.solution
        now, halfway = (abs(solution._at(t)).max() for t in (solution.end, (solution.start + solution.end) / 2))
        if now > 1e3 * halfway > 0:
            cause = f"the solution appears to blow up, having reached {now:.1e} ({cause})"
        return ConvergenceError(
            f"could not get past t = {solution.end:.9g}: {cause}. "
            f"The {len(solution.slabs)} finished slabs are in this error's `partial`.",
            solution,
        )

    def _report(self, state: State, equations: Collocation, slab: Slab) -> Report:
        # Slabs that are turned down count too: they give the scale of a solution that starts from zero.
        state.scale = max(state.scale, slab._size())
        sizes, unit = spectrum(slab, self.model.count), state.scale or 1.0
        error = truncation(sizes)
        if self.mesh.accuracy is not None:
            corrector = self.sampling.corrector(equations, state.boost) if isinstance(self.sampling, Frozen) else None
            error = max(error, unseen_data(equations, self.mesh.end - self.mesh.start, corrector))
        return Report(
            start=slab.start,
            end=slab.end,
            degree=slab.degree,
            count=state.count + 1,
            split=state.pieces > 1,
            retried=state.last is not None and not state.last.accepted,
            iterations=slab.iterations,
            error=error / unit,
            spectrum=tuple(size / unit for size in sizes),
        )

    def _keep(self, state: State, slab: Slab, report: Report) -> None:
        self.solution._append(slab)
        state.last, state.wary = report, False
        state.done, state.kept = state.done + 1, state.kept + 1
        if state.done == state.pieces:
            state.count += 1
        elif state.done % 2 == 0 and state.pieces > state.fewest and slab.iterations < 25:
            state.pieces, state.done = state.pieces // 2, state.done // 2
        elif state.kept > 1000 * state.fewest and state.done < state.pieces / 30:
            raise self._error("the iteration converges only on slabs far shorter than the mesh asks for")
