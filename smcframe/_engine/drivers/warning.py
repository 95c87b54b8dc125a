"""How far a finished run is from the accuracy that was asked for, and the warning if it falls short."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..._callables import warn_user
from ..._errors import ResolutionWarning
from ..._precision import TINY
from ..._record.record import Record
from ..adapt.rounds import Move
from ..adapt.target import Target
from ..estimate.assessed import Assessed
from ..estimate.singular import INITIAL_LAYER, starts_from_noise
from ..march.trajectory import Trajectory

ROUGH = 0.1  # a relative error beyond which a solution is of little use
_MORE = "a larger budget=, in seconds, buys more"
_REASONS = {
    Move.STUCK: "refining no longer helps, as at a jump in the data, at rounding, or where no basis is better",
    Move.SLOW: f"convergence is too slow to get there, though {_MORE}",
    Move.SPENT: f"the budget for refining is spent: {_MORE}",
}


class Shortfall(NamedTuple):
    """Why refinement stopped short, any cause or cure that is known, and whether the last run lacks its check."""

    move: Move
    detail: str = ""
    is_unchecked: bool = False

    def __str__(self) -> str:
        if self.is_unchecked:
            return f"the budget ran out during the check, so the estimate is rough: {_MORE}"
        return self.detail or _REASONS[self.move]


class RelativeError(NamedTuple):
    """The largest error of one species where accuracy is demanded, over its size."""

    error: float
    time: float
    name: str
    size: float


def worst_error(trajectory: Trajectory, target: Target) -> RelativeError:
    """That of the species that is worst off."""
    return worst_in(trajectory.record, trajectory.statistics.floors, target)


def worst_in(record: Record, floors: Sequence[float], target: Target) -> RelativeError:
    """The same in a record, for species whose sizes count as no less than their `floors`."""
    found = []
    for number, (name, track) in enumerate(record.tracks.items()):
        assert track.errors is not None
        error, time = target.worst(track.errors)
        size = max(target.size(number, track.size), floors[number], TINY)
        found.append(RelativeError(math.inf if math.isnan(error) else error / size, time, name, size))
    return max(found)


def warn_if_short(trajectory: Assessed, target: Target, shortfall: Shortfall | None, event: float = 0.0) -> None:
    """Warn unless the target is met, within its initial layers too, and by the relative error of any `event`."""
    span, record = trajectory.span, trajectory.record
    target = replace(target, initial_layers=())
    worst = worst_error(trajectory, target)
    if worst.error <= target.accuracy:
        if event > target.accuracy:
            doubt = f"the time of the event has a relative error of about {event:.0e}"
            warn(f"{doubt if event < ROUGH else 'the sign of until is lost in the error of u'}; {shortfall}.")
        elif shortfall and shortfall.is_unchecked:
            warn(f"{asked(target)} seems to be met, but {shortfall}.")
        return
    final = worst_error(trajectory, replace(target, times=(record.end,)))
    causes = [str(shortfall)] if shortfall else []
    is_early = target.times is None and worst.time <= span.start + INITIAL_LAYER * span.length
    if starts_from_noise(trajectory.model):
        causes = ["the initial data are random, and so differ from basis to basis: draw them once, as a Gridded"]
    elif not shortfall or (is_early and final.error < ROUGH * worst.error):
        when = "in the first instants" if is_early else "just after the boundary data jump"
        causes.append(f"the error is {when}: pass times= to demand the accuracy only when you need it")
    if shortfall and not shortfall.detail and worst.error < ROUGH and not target.is_absolute:
        causes.append(f"accuracy={_rounded_up(worst.error):g} could be asked for")
    slabs = trajectory.accepted
    warn(
        f"{asked(target)} was not reached. With {slabs[-1].basis!r} and {len(slabs)} slabs, "
        f"{told(worst, record, target)} near t = {worst.time:.3g}, and {_shown(final, target):.1e} at the end; "
        f"{'; '.join(causes)}."
    )


def warn_of_budget(trajectory: Assessed) -> None:
    """Warn that a first march was stopped on its way."""
    warn(
        f"the budget ran out at t = {trajectory.record.end:.6g}, short of {trajectory.span.end:.6g}, and the solution "
        f"ends there, unchecked and with no goal: {_MORE}, and so does asking for less accuracy."
    )


def advice_on(given: str) -> str:
    """What to do about the parts of the discretisation that the user chose, if there are any."""
    return given and f"refine the given {given}, or leave that choice to the solver"


def asked(target: Target) -> str:
    """The target, in the user's terms."""
    atol = "atol " + ", ".join(f"{each:g}" for each in dict.fromkeys(target.atol or ()))
    return atol if target.is_absolute else f"accuracy {target.accuracy:g}" + (f" or {atol}" if target.atol else "")


def told(worst: RelativeError, record: Record, target: Target) -> str:
    """An error, in the same terms."""
    kind, owner = "" if target.is_absolute else "relative ", f" of {worst.name}" if record.is_system else ""
    return f"the estimated {kind}error{owner} is {_shown(worst, target):.1e}"


def warn(message: str) -> None:
    warn_user(message, ResolutionWarning)


def _shown(worst: RelativeError, target: Target) -> float:
    return worst.error * worst.size if target.is_absolute else worst.error


def _rounded_up(value: float) -> float:
    """To one figure."""
    unit = 10 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / unit) * unit:.0e}")
