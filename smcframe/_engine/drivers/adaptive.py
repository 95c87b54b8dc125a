"""Rounds of solving, checking and refining, until the estimated error meets the accuracy."""

import logging

from ..._errors import ConvergenceError
from ..._interfaces.mesh import TimeMesh
from ..._precision import FORMULA_ROUNDING
from ..adapt import rounds
from ..adapt.rounds import Move, Round
from ..discrete.model import Model
from ..discrete.serving import node_count
from ..estimate import check, singular
from ..estimate.assessed import Assessed
from ..estimate.comparison import crowded
from ..march.march import Ending
from .events import event_error
from .interfaces import stray_interface
from .marches import Marches
from .warning import ROUGH, Shortfall, advice_on, warn_if_short, warn_of_budget, worst_error

logger = logging.getLogger("smcframe")

_BLAME = 30  # times the error that the residual suggests: a larger estimate is not the fault of the basis


class AdaptiveDriver:
    """Refines what the user left open. `begun` is a first round that a checkpoint holds, and is taken as it is."""

    def __init__(self, marches: Marches, begun: tuple[Model, TimeMesh] | None = None) -> None:
        self._marches = marches
        self._run = marches.run
        self._target = marches.target
        self._free = marches.free
        self._begun = begun
        self._rounds: list[Round] = []

    @property
    def best(self) -> Assessed | None:
        return self._marches.best

    def solve(self) -> Assessed:
        marches, target = self._marches, self._target
        trajectory, earlier = marches.march(self._begun), None
        while marches.ending is Ending.FINISHED:
            second = check.estimate(self._run, trajectory, marches.tolerances.iteration)
            if earlier is not None and trajectory.generation and not second.finer:
                self._inherit_errors(trajectory, earlier)
            if self._judged(trajectory, second).miss <= 1 and not second.is_unaffordable:
                warn_if_short(trajectory, target, None)
                return trajectory
            following = self._following(trajectory, second)
            if isinstance(following, Shortfall):
                if earlier is not None and (second.is_unaffordable or rounds.earlier_was_better(self._rounds)):
                    marches.prefer(trajectory := earlier)
                warn_if_short(trajectory, target, following, self._rounds[-1 - (trajectory is earlier)].event)
                return trajectory
            trajectory, earlier = following, trajectory
        if marches.ending is Ending.SPENT and earlier is None:
            warn_of_budget(trajectory)
        elif marches.ending is Ending.SPENT and earlier is not None:
            marches.prefer(trajectory := earlier)
            warn_if_short(trajectory, target, Shortfall(Move.SPENT), self._rounds[-1].event)
        return trajectory

    def _judged(self, trajectory: Assessed, second: check.Check) -> Round:
        cost = rounds.cost_since(self._rounds, self._run.meter.spent)
        event = event_error(self._run, trajectory, second)
        error = max(worst_error(trajectory, self._target).error, event)
        self._rounds.append(Round(error / self._target.accuracy, error, cost, trajectory.generation > 0, event))
        self._marches.judged()
        logger.info("%r has %.2g times the error allowed", trajectory.solution(), self._rounds[-1].miss)
        return self._rounds[-1]

    def _following(self, trajectory: Assessed, second: check.Check) -> Assessed | Shortfall:
        """The next trajectory to judge, or why there is none."""
        marches = self._marches
        move = rounds.next_move(self._rounds, marches.adapts, self._run.meter.budget)
        if second.is_unaffordable:
            return Shortfall(Move.SPENT, is_unchecked=True)
        if obstacle := singular.obstacle(trajectory, self._target.accuracy):
            return Shortfall(Move.STUCK, obstacle)
        if move not in (Move.PROMOTE, Move.TIGHTEN):
            return self._shortfall(move)
        if not marches.adapts and self._free.mesh and self._time_is_to_blame(trajectory):
            marches.refine_basis(trajectory)
            return self._tightened(marches.tolerances.time)
        if not self._free.basis:
            return self._shortfall(Move.STUCK)
        if not second.finer:
            bases = (slab.basis for slab in trajectory.accepted)
            largest = max(bases, key=lambda basis: node_count(marches.model.data, basis))
            return Shortfall(Move.STUCK, f"the run needed {largest!r}, and no finer basis is in reach")
        may_promote = move is Move.PROMOTE and self._free.mesh and second.reaches(self._run.span.end)
        if may_promote and (promoted := self._promoted(second)):
            return promoted
        try:
            if marches.adapts:
                return self._tightened(marches.tolerances.space)
            marches.refine_basis(trajectory)
            return marches.march()
        except ConvergenceError:
            if not singular.has_unstable_jump(trajectory, self._run.span.survey):
                raise
            return Shortfall(Move.STUCK, singular.UNSTABLE_JUMP)

    def _tightened(self, tolerance: float) -> Assessed | Shortfall:
        """A march with tighter tolerances, unless the one that is to blame is at rounding."""
        if tolerance <= FORMULA_ROUNDING:
            return self._shortfall(Move.STUCK)
        self._marches.tighten(rounds.tightening(self._rounds))
        return self._marches.march()

    def _promoted(self, second: check.Check) -> Assessed | None:
        """The check as the user's solution, once the callback has seen each of its slabs; or None if it cannot."""
        finer, callbacks = second.trajectory, self._run.callbacks
        assert finer is not None
        if callbacks:
            if len(finer.whole) < len(finer.accepted):
                return None
            end = finer.record.end
            finer = finer.replayed(lambda so_far: True in [callback.advanced(so_far) for callback in callbacks])
            self._marches.ending = Ending.STOPPED if finer.record.end < end else Ending.FINISHED
        self._marches.prefer(finer)
        return finer

    def _inherit_errors(self, trajectory: Assessed, checked: Assessed) -> None:
        """With no finer basis left to check it, a check is still no worse than the run that it checked."""
        for track, coarser in zip(trajectory.record.tracks.values(), checked.record.tracks.values(), strict=True):
            known = [errors for errors in (track.errors, coarser.errors) if errors is not None]
            track.errors = min(known, key=lambda errors: self._target.worst(errors)[0])

    def _time_is_to_blame(self, trajectory: Assessed) -> bool:
        if self._rounds[-1].error > ROUGH:  # the mesh watches its own errors
            return False
        tracks = trajectory.record.tracks.items()
        enough = {name: self._target.worst(track.errors)[0] / _BLAME for name, track in tracks if track.errors}
        space = trajectory.in_space(crowded(trajectory.model.domain), enough)
        initial, data = trajectory.in_initial_data(enough), trajectory.in_data(enough)
        return all(max(space[name], initial[name], *data[name]).error <= enough[name] for name in enough)

    def _shortfall(self, move: Move) -> Shortfall:
        """With advice, if the user's own basis or mesh may be the cause."""
        if not self._free.basis and (interface := stray_interface(self._marches.model, self._run.span.survey)):
            return Shortfall(move, interface)
        return Shortfall(move, advice_on(self._marches.given))
