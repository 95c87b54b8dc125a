"""Rounds of settling, checking and refining a steady state."""

from dataclasses import replace
from operator import truediv

import numpy as np

from ..._errors import ConvergenceError, IncompatibleError
from ..._precision import DIFFERENCE_ROUNDING, ROUNDING, TINY
from ..._record.piece import magnitude, snapshot
from ..._record.record import ErrorProfile, Record, Track
from ..adapt import rounds
from ..adapt.rounds import Move, Round
from ..adapt.target import Target
from ..discrete.model import Model
from ..drivers.adaptive import AdaptiveDriver
from ..drivers.events import PILOT
from ..drivers.goal import ErrorTerms, GoalRounds, Goals, shared_error
from ..drivers.marches import Choices, Marches
from ..drivers.to_goal import GoalDriver
from ..drivers.warning import Shortfall, advice_on, asked, told, warn, worst_in
from ..estimate import indicators, singular
from ..estimate.check import STAND_IN, safety_of
from ..estimate.comparison import crowded, distance
from ..estimate.finer import finer_bases
from ..march.flows.lazy import fill_steady_inflows
from ..march.run import Run
from ..march.span import Span
from ..march.trajectory import Trajectory
from ..slab.iteration import SolvedSlab
from .continuation import GROWTH, Continuation, OutOfBudget, UnstableState


class SteadyDriver:
    """Finds the stable state that the initial data lead to.

    An isolated state is refined as it stands. One of a continuum, as where a total is conserved, depends on the whole
    transient, which is then solved to the accuracy. A relative error that is `tolerated` draws no warning.
    """

    def __init__(
        self, run: Run, choices: Choices, target: Target, goals: Goals | None, diffusion_time: float, tolerated: float
    ) -> None:
        self._tolerated = tolerated
        self._run = run
        self._choices = choices
        self._target = target
        self._goals = goals
        self._diffusion_time = diffusion_time
        self._continuation = Continuation(run, choices, diffusion_time)
        self._rounds: list[Round] = []

    @property
    def best(self) -> Trajectory:
        return self._continuation.path

    def solve(self) -> Record:
        self._run.meter.is_binding = True  # a transient need never end
        try:
            self._approach()
            while True:
                try:
                    return self._refined() if self._is_isolated() else self._after_transient()
                except UnstableState as unstable:
                    self._continuation.refute(unstable, PILOT)
        except OutOfBudget:
            cause = (
                f"the budget ran out at t = {self.best.record.end:.3g}. If the solution neither oscillates nor travels "
                "for ever, a larger budget=, in seconds, buys more"
            )
            raise self._continuation.failure(cause) from None

    def _approach(self) -> None:
        """Find the state roughly. A failure that a coarse basis may have caused must be confirmed on a fine one."""
        try:
            self._continuation.approach(max(self._target.accuracy, PILOT))
        except ConvergenceError as failure:
            if not (self._continuation.is_doubtful and self._choices.free_basis):
                raise
            self._continuation = Continuation(self._run, self._choices, self._diffusion_time)
            meter, budget = self._run.meter, self._run.meter.budget
            meter.budget = min(budget, GROWTH * meter.spent)  # mostly the failure is true, and should be told soon
            try:
                self._continuation.approach(DIFFERENCE_ROUNDING)
            except OutOfBudget:
                raise failure from None
            meter.budget = budget

    def _is_isolated(self) -> bool:
        """Whether a small displacement of the state dies away."""
        continuation = self._continuation
        settled, displaced = continuation.path.first_values(), continuation.displaced()
        sizes = np.maximum(list(map(magnitude, settled)), continuation.path.statistics.floors)
        continuation.settle(displaced, None, PILOT**3)
        gaps = [magnitude(after - before) for after, before in zip(displaced.first_values(), settled, strict=True)]
        return not sizes.any() or bool((np.array(gaps) <= PILOT**2 * sizes).all())

    def _after_transient(self) -> Record:
        end = self._continuation.path.record.end
        run = replace(self._run, span=Span(self._run.span.data, 0.0, end, (end,), (end,), self._run.span.survey))
        marches = Marches(run, replace(self._target, times=(end,)), self._choices)
        trajectory = (AdaptiveDriver(marches) if self._goals is None else GoalDriver(marches, self._goals)).solve()
        if trajectory.record.end < end:
            raise OutOfBudget
        assert trajectory.latest is not None
        errors = {name: track.errors.at(end) for name, track in trajectory.record.tracks.items() if track.errors}
        return replace(_steady(trajectory, trajectory.latest, errors), goal=trajectory.record.goal)

    def _refined(self) -> Record:
        target, best = self._target, None
        is_free = self._choices.free_basis
        goal_rounds = self._goals and GoalRounds(self._goals, self._run.meter, is_free, "" if is_free else "basis")
        while True:
            try:
                record, check, unseen = self._checked(target)
            except OutOfBudget:
                if best is None:
                    raise
                if goal_rounds:
                    goal_rounds.give_up(best)
                else:
                    self._warn(best, Shortfall(Move.SPENT))
                return best
            if goal_rounds:
                factor = goal_rounds.judge(record, ErrorTerms(check, shared_error(record, unseen)))
            else:
                factor = self._judge(record, check)
            if factor is None:
                return record
            best, target = record, target.tightened(factor)

    def _checked(self, target: Target) -> tuple[Record, Record | None, dict[str, float]]:
        """A state that is adapted to a target, that on a finer basis, and the errors that even this does not show."""
        continuation, path = self._continuation, self._continuation.path
        sizes = [max(size, TINY) for size in map(magnitude, path.first_values())]
        level = max(PILOT * target.accuracy * min(1.0, *map(truediv, target.scales(sizes), sizes)), ROUNDING)
        continuation.settle(path, target, level)
        state, model = path.latest, path.latest_model
        assert state is not None
        finer = _finer(model)
        if finer is not None:
            path.move_to(finer)
            continuation.settle(path, None, level)
        finest = path.latest
        assert finest is not None
        enough = {name: level * piece.size for name, piece in finest.pieces.items()}
        missed = indicators.of_data_in_space(self._run.span.survey, finest, enough)
        unseen = {
            name: missed[name].error + (continuation.change + level) * piece.size
            for name, piece in finest.pieces.items()
        }
        if finer is None:
            residuals = indicators.of_residual(model, state, crowded(model.domain), enough)
            gaps = {name: STAND_IN * each.error for name, each in residuals.items()}
        else:
            gaps = {
                name: safety_of(piece) * distance(piece, finest.pieces[name]) for name, piece in state.pieces.items()
            }
        check = None if finer is None else _steady(path, finest, {})
        if self._goals and not self._choices.free_basis and finer and (finer_still := _finer(finer)):
            path.move_to(finer_still)
            continuation.settle(path, None, level)
            assert path.latest is not None
            self._goals.learn(_steady(path, path.latest, {}))
        if continuation.adapts or not self._choices.free_basis:
            path.move_to(model)
        return _steady(path, state, {name: gaps[name] + unseen[name] for name in gaps}), check, unseen

    def _judge(self, record: Record, check: Record | None) -> float | None:
        """The factor by which to tighten the target; or None, with a warning if it is missed."""
        continuation, meter = self._continuation, self._run.meter
        error = worst_in(record, continuation.path.statistics.floors, self._target).error
        self._rounds.append(Round(error / self._target.accuracy, error, rounds.cost_since(self._rounds, meter.spent)))
        if error <= max(self._target.accuracy, self._tolerated):
            return None
        move = rounds.next_move(self._rounds, continuation.adapts, meter.budget)
        if obstacle := singular.obstacle(continuation.path, self._target.accuracy):
            self._warn(record, Shortfall(Move.STUCK, obstacle))
        elif not self._choices.free_basis:
            self._warn(record, Shortfall(Move.STUCK, advice_on("basis")))
        elif check is None:
            self._warn(record, Shortfall(Move.STUCK, "no finer basis is in reach"))
        elif move not in (Move.PROMOTE, Move.TIGHTEN):
            self._warn(record, Shortfall(move))
        else:
            return rounds.tightening(self._rounds) if continuation.adapts else 1.0
        return None

    def _warn(self, record: Record, shortfall: Shortfall) -> None:
        worst = worst_in(record, self._continuation.path.statistics.floors, self._target)
        basis = record.tracks[worst.name].initial.layout.basis
        warn(
            f"{asked(self._target)} was not reached. With {basis!r}, {told(worst, record, self._target)}; {shortfall}."
        )


def _steady(trajectory: Trajectory, solved: SolvedSlab, errors: dict[str, float]) -> Record:
    """The record of the state at the end of a slab."""
    tracks = {}
    for name, piece in solved.pieces.items():
        tracks[name] = Track(
            snapshot(piece.layout, 0.0, piece.time_nodes, piece.last), trajectory.record.tracks[name].exterior
        )
        if name in errors:
            tracks[name].errors = ErrorProfile(np.zeros(1), np.array([errors[name]]), np.empty(0))
    record = Record(tracks, trajectory.record.is_system, trajectory.record.sampling, steady=True)
    fill_steady_inflows(record, trajectory.model, solved.pieces)
    return record


def _finer(model: Model) -> Model | None:
    bases = finer_bases(model, {0: model.basis})
    try:
        return None if bases is None else Model(model.data, bases[0], model.start)
    except IncompatibleError:
        return None
