"""Refines what the user left open until the estimated error meets the accuracy."""

import logging
from dataclasses import replace

from ... import _registry
from ..._errors import ConvergenceError, IncompatibleError
from ..._interfaces.mesh import TimeMesh
from ..adapt import rounds
from ..adapt.controller import Adapting
from ..adapt.rounds import Move, Round
from ..adapt.target import Demand
from ..adapt.tolerances import Tolerances
from ..discrete.model import Model
from ..discrete.serving import node_count, on_elements
from ..estimate import check, indicators, singular
from ..estimate.comparison import crowded
from ..march.controller import Watchful
from ..march.march import Breakdown
from ..march.run import Run
from ..march.trajectory import Course
from ..slab.collocation import ROUNDING
from . import failure
from .interfaces import stray_interface
from .warning import warn_if_short, worst_error

logger = logging.getLogger("smcframe")

# The shares of the accuracy for one slab. The estimate doubles the error, and errors add up from slab to slab.
_IN_SPACE = 0.6  # spectra overstate errors several times
_IN_TIME = 0.5  # of which the mesh itself keeps half in hand
_IN_ITERATION = 1e-2
_LOOSEST = 1e-5  # of the iteration: where that is slow, as under a strong drift, more leaves noise that is refined
_EACH_ROUND = 3  # times tighter is the iteration after a round that fell short, in case it was to blame
_TIGHTEST = 1e-14  # in space and in time
_NOISE = 10  # times the user's tol: a smaller error in space cannot be told from the iteration's
_FIRST_RUN = 0.3  # of the budget: its check takes twice as much
_MOST_BREAKDOWNS = 4
_AFTER_BREAKDOWN = 100  # by which the tolerances are tightened
_SAME_BREAKDOWN = 1e-3  # of the time elapsed: two runs that break down this near each other do so for the same reason
_LOOSE = 1e-5  # a larger error can carry u over a pole of its reaction, beyond which it blows up on any basis
_PLAIN = 0.1  # a relative error beyond which the mesh, which watches its own errors, is not to blame
_BLAME = 30  # times the error that the residual suggests: a larger estimate is not the fault of the basis


class Refinement:
    """Solve, compare with a finer run, refine, and repeat.

    Args:
        run: The settings.
        model: The model on the user's basis, or on the one to start from.
        mesh: The user's mesh, or None.
        accuracy: The accuracy.
        tol: The user's tolerance, or None.
        free_basis: Whether the basis is the solver's to change.
        begun: The model and the mesh of a first round that is to be taken as it is, or None.

    Attributes:
        best: The course that has got furthest, and of those the finest.
    """

    def __init__(
        self,
        run: Run,
        model: Model,
        mesh: TimeMesh | None,
        accuracy: float,
        tol: float | None,
        free_basis: bool,
        begun: tuple[Model, TimeMesh] | None,
    ) -> None:
        self._run = run
        self._model = model
        self._mesh = mesh
        self._tol = tol
        self._begun = begun
        self._demand = Demand(accuracy, run.span.times or None)
        given = {"basis": not free_basis, "mesh": mesh is not None, "tol": tol is not None}
        self._free = frozenset(name for name, is_given in given.items() if not is_given)
        self._tightened = 1.0
        self._rounds: list[Round] = []
        self._checked: Course | None = None  # the course of the last round
        self._stopped = False
        self._adapts = False
        self._courses: list[Course] = []  # the last finished one, and the one under way

    @property
    def best(self) -> Course | None:
        return max(reversed(self._courses), key=lambda course: course.record.end, default=None)

    def solve(self) -> Course:
        self._demand = replace(
            self._demand, excused=singular.spells(self._run.span, self._model, self._demand.accuracy)
        )
        is_nonlinear = any(component.conducts_by for component in self._model.components)
        if is_nonlinear and self._demand.excused and "basis" in self._free and self._run.sampling != "frozen":
            # A global basis rings at a jump, and such a conductivity turns that into lasting errors far away.
            self._model = on_elements(self._model)
        course = self._march(self._begun)
        cost = course.tally.work
        while not self._stopped:
            second = check.estimate(self._run, course, self._tolerances.iteration)
            if not second.finer and course.generation:
                self._inherit_errors(course)
            earlier, self._checked = self._checked, course
            cost += second.course.tally.work if second.course else 0.0
            miss = worst_error(course, self._demand).error / self._demand.accuracy
            self._rounds.append(Round(miss, miss * self._demand.accuracy, cost, course.generation > 0))
            logger.info("%r has %.2g times the error allowed", course.solution(), miss)
            if miss <= 1:
                warn_if_short(self._run.span, course, self._demand, "")
                break
            move = rounds.next_move(self._rounds, self._adapts)
            following = self._take(move, course, second)
            if isinstance(following, str):
                if earlier is not None and rounds.earlier_was_better(self._rounds):
                    course = earlier
                    self._courses = [course]
                warn_if_short(self._run.span, course, self._demand, following)
                break
            course, cost = following, 0.0 if following is second.course else following.tally.work
        return course

    @property
    def _tolerances(self) -> Tolerances:
        accuracy = self._demand.accuracy / self._tightened
        iteration = min(_IN_ITERATION * accuracy, _LOOSEST) / _EACH_ROUND ** len(self._rounds)
        return Tolerances(
            space=max(_IN_SPACE * accuracy, _TIGHTEST, _NOISE * (self._tol or 0)),
            time=max(_IN_TIME * accuracy, _TIGHTEST),
            iteration=self._tol or max(iteration, ROUNDING),
        )

    def _march(self, begun: tuple[Model, TimeMesh] | None = None) -> Course:
        """March to the end. A basis that is too coarse can break down where the equation does not."""
        run, ends = self._run, []
        while True:
            tolerances = self._tolerances
            model, mesh = begun or (self._model, self._mesh or _suggested_mesh(run.span.end, tolerances.time))
            course = check.start(run, model, mesh.nodes, tolerances.iteration)
            self._courses = [*filter(None, [self.best]), course]
            budget = _FIRST_RUN * (rounds.BUDGET - sum(each.cost for each in self._rounds))
            steering = Adapting(run.span, self._demand, tolerances, budget, self._free)
            try:
                if begun is None:
                    self._adapts = steering.fit(course)
                self._stopped = not run.march(
                    course, mesh, Watchful(run.span, tolerances.iteration) if begun else steering
                )
                return course
            except Breakdown as breakdown:
                ends.append(course.record.end - course.record.start)
                blow_up = failure.blows_up(run, course, tolerances.iteration) if failure.surged(course) else None
                settled = len(ends) > 1 and abs(ends[-1] - ends[-2]) <= _SAME_BREAKDOWN * ends[-1] and blow_up is None
                is_doubtful = len(ends) == 1 and self._adapts and tolerances.time > _LOOSE
                is_final = breakdown.final or settled or (blow_up and not is_doubtful) or len(ends) > _MOST_BREAKDOWNS
                if is_final or not self._refine_basis(course):
                    raise failure.explained(run, course, breakdown, blow_up) from None
                self._tightened *= _AFTER_BREAKDOWN if self._adapts else 1
                begun = None

    def _take(self, move: Move, course: Course, second: check.Check) -> Course | str:
        """The next course to judge, or the reason why there is none."""
        if obstacle := singular.obstacle(course, self._demand.accuracy):
            return obstacle
        if move not in (Move.PROMOTE, Move.TIGHTEN):
            return self._advice() or move.value
        if not self._adapts and "mesh" in self._free and self._time_is_to_blame(course):
            return self._with_finer_mesh(course)
        if "basis" not in self._free:
            return self._advice()
        if not second.finer:
            largest = max((leg.basis for leg in course.legs), key=lambda basis: node_count(self._model.data, basis))
            return f"the run needed {largest!r}, and no finer basis is in reach"
        finished = second.course is not None and second.course.record.end == course.record.end
        if move is Move.PROMOTE and finished and "mesh" in self._free and (promoted := self._shown(second)):
            return promoted
        try:
            return self._with_finer_basis(course)
        except ConvergenceError:
            if not singular.heats_a_jump(course, self._run.span.survey):
                raise
            return singular.UNSTABLE_JUMP

    def _with_finer_mesh(self, course: Course) -> Course | str:
        if self._tolerances.time <= _TIGHTEST:
            return self._advice() or Move.STUCK.value
        self._tightened *= rounds.tightening(self._rounds)
        self._refine_basis(course)
        return self._march()

    def _with_finer_basis(self, course: Course) -> Course | str:
        if not self._adapts:
            self._refine_basis(course)
        elif self._tolerances.space > _TIGHTEST:
            self._tightened *= rounds.tightening(self._rounds)
        else:
            return self._advice() or Move.STUCK.value
        return self._march()

    def _inherit_errors(self, course: Course) -> None:
        """With no finer basis left to check it, a check is still no worse than the run that it checked."""
        assert self._checked is not None
        for track, coarser in zip(course.record.tracks.values(), self._checked.record.tracks.values(), strict=True):
            known = [errors for errors in (track.errors, coarser.errors) if errors is not None]
            track.errors = min(known, key=lambda errors: self._demand.worst(errors)[0])

    def _shown(self, second: check.Check) -> Course | None:
        """The check as the user's solution, once the callback has seen each of its slabs; or None if it cannot."""
        finer, run = second.course, self._run
        assert finer is not None
        if run.callbacks:
            if len(finer.whole) < len(finer.legs):
                return None
            finer = finer.replayed(lambda course: any([callback.advanced(course) for callback in run.callbacks]))  # noqa: C419
            self._stopped = finer.record.end < run.span.end
        self._courses = [finer]
        return finer

    def _refine_basis(self, course: Course) -> bool:
        """Start the next march from a finer basis, if that is the solver's to choose and there is one."""
        if "basis" not in self._free:
            return False
        finer = (self._model if self._adapts else course.model).basis.refined()
        if finer is None:
            return False
        try:
            self._model = Model(self._model.data, finer, self._model.start)
        except IncompatibleError:
            return False
        return True

    def _time_is_to_blame(self, course: Course) -> bool:
        if self._rounds[-1].error > _PLAIN:
            return False
        survey, tracks = self._run.span.survey, course.record.tracks
        errors = {name: self._demand.worst(track.errors)[0] for name, track in tracks.items() if track.errors}
        enough = {name: error / _BLAME for name, error in errors.items()}
        space = indicators.in_space(course, crowded(self._model.domain), enough)
        initial = indicators.in_initial_data(course, survey, enough)
        data = indicators.in_data(course, survey, enough)
        return all(max(space[name], initial[name], *data[name]).error <= enough[name] for name in errors)

    def _advice(self) -> str:
        if "basis" not in self._free and (interface := stray_interface(self._model, self._run.span.survey)):
            return interface
        given = [name for name in ("basis", "mesh") if name not in self._free]
        return f"refine the given {' and '.join(given)}, or leave that choice to the solver" if given else ""


def _suggested_mesh(end: float, accuracy: float) -> TimeMesh:
    for mesh in _registry.offers("meshes", end, accuracy):
        assert isinstance(mesh, TimeMesh)
        return mesh
    raise IncompatibleError("no installed mesh offers itself for a given accuracy; pass mesh=")
