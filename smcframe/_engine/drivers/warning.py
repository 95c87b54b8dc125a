"""How far a finished run is from the accuracy that was asked for, and the warning if it falls short."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from ..._errors import ResolutionWarning
from ..adapt.rounds import Move
from ..adapt.target import Target
from ..estimate.singular import INITIAL_LAYER, starts_from_noise
from ..march.run import Span
from ..march.trajectory import Trajectory
from ..slab.collocation import TINY

_MUCH_BETTER = 10  # times smaller at the end than at the start: demanding less would then help
_WORTH_ASKING = 0.1  # the loosest accuracy that is worth suggesting


class RelativeError(NamedTuple):
    """The largest error of one species where accuracy is demanded, over its size."""

    error: float
    time: float
    name: str


def worst_error(trajectory: Trajectory, target: Target) -> RelativeError:
    """That of the species that is worst off."""
    found = []
    for (name, track), floor in zip(trajectory.record.tracks.items(), trajectory.statistics.floors, strict=True):
        assert track.errors is not None
        error, time = target.worst(track.errors)
        found.append(RelativeError(math.inf if math.isnan(error) else error / max(track.size, floor, TINY), time, name))
    return max(found)


def warn_if_short(span: Span, trajectory: Trajectory, target: Target, reason: str) -> None:
    """Warn unless the demand is met, at every time. `reason` is why refinement stopped, if it fell short."""
    target = replace(target, initial_layers=())
    worst = worst_error(trajectory, target)
    if worst.error <= target.accuracy:
        return
    final = worst_error(trajectory, replace(target, times=(span.end,))).error
    causes = [reason] if reason else []
    is_early = target.times is None and worst.time <= span.start + INITIAL_LAYER * (span.end - span.start)
    if starts_from_noise(trajectory.model):
        causes = ["the initial data are random, and so differ from basis to basis: draw them once, as a Gridded"]
    elif not reason or (is_early and final < worst.error / _MUCH_BETTER):
        when = "in the first instants" if is_early else "just after the boundary data jump"
        causes.append(f"the error is {when}: pass times= to demand the accuracy only when you need it")
    if reason in (Move.SLOW.value, Move.SPENT.value, Move.STUCK.value) and worst.error < _WORTH_ASKING:
        causes.append(f"accuracy={_rounded_up(worst.error):g} could be asked for")
    owner = f" of {worst.name}" if trajectory.record.is_system else ""
    warnings.warn(
        f"accuracy {target.accuracy:g} was not reached. With {trajectory.accepted[-1].basis!r} and {len(trajectory.accepted)} slabs, "
        f"the estimated relative error{owner} is {worst.error:.1e} near t = {worst.time:.3g}, and {final:.1e} at the "
        f"end; {'; '.join(causes) or Move.STUCK.value}.",
        ResolutionWarning,
        stacklevel=4,
    )


def _rounded_up(value: float) -> float:
    """To one figure."""
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / unit) * unit:.0e}")
