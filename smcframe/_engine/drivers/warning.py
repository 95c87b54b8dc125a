"""How far a finished run is from the accuracy that was asked for, and the warning if it falls short."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from ..._errors import ResolutionWarning
from ..._precision import TINY
from ..adapt.rounds import Move
from ..adapt.target import Target
from ..estimate.assessed import Assessed
from ..estimate.singular import INITIAL_LAYER, starts_from_noise

ROUGH = 0.1  # a relative error beyond which a solution is of little use
_REASONS = {
    Move.STUCK: "refining no longer helps, as at a jump in the data, at rounding, or where no basis is better",
    Move.SLOW: "convergence is too slow to get there",
    Move.SPENT: "the budget for refining is spent",
}


class Shortfall(NamedTuple):
    """Why refinement stopped short, and any cause or cure that is known."""

    move: Move
    detail: str = ""


class RelativeError(NamedTuple):
    """The largest error of one species where accuracy is demanded, over its size."""

    error: float
    time: float
    name: str


def worst_error(trajectory: Assessed, target: Target) -> RelativeError:
    """That of the species that is worst off."""
    found = []
    for (name, track), floor in zip(trajectory.record.tracks.items(), trajectory.statistics.floors, strict=True):
        assert track.errors is not None
        error, time = target.worst(track.errors)
        found.append(RelativeError(math.inf if math.isnan(error) else error / max(track.size, floor, TINY), time, name))
    return max(found)


def warn_if_short(trajectory: Assessed, target: Target, shortfall: Shortfall | None) -> None:
    """Warn unless the target is met, within its initial layers too."""
    span = trajectory.span
    target = replace(target, initial_layers=())
    worst = worst_error(trajectory, target)
    if worst.error <= target.accuracy:
        return
    final = worst_error(trajectory, replace(target, times=(trajectory.record.end,))).error
    causes = [shortfall.detail or _REASONS[shortfall.move]] if shortfall else []
    is_early = target.times is None and worst.time <= span.start + INITIAL_LAYER * span.length
    if starts_from_noise(trajectory.model):
        causes = ["the initial data are random, and so differ from basis to basis: draw them once, as a Gridded"]
    elif not shortfall or (is_early and final < ROUGH * worst.error):
        when = "in the first instants" if is_early else "just after the boundary data jump"
        causes.append(f"the error is {when}: pass times= to demand the accuracy only when you need it")
    if shortfall and not shortfall.detail and worst.error < ROUGH:
        causes.append(f"accuracy={_rounded_up(worst.error):g} could be asked for")
    owner = f" of {worst.name}" if trajectory.record.is_system else ""
    slabs = trajectory.accepted
    warnings.warn(
        f"accuracy {target.accuracy:g} was not reached. With {slabs[-1].basis!r} and {len(slabs)} slabs, the estimated "
        f"relative error{owner} is {worst.error:.1e} near t = {worst.time:.3g}, and {final:.1e} at the end; "
        f"{'; '.join(causes)}.",
        ResolutionWarning,
        stacklevel=4,
    )


def _rounded_up(value: float) -> float:
    """To one figure."""
    unit = 10 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / unit) * unit:.0e}")
