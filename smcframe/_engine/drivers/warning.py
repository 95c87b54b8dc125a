"""How far a finished run is from the accuracy that was asked for, and the warning if it falls short."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from ..._errors import ResolutionWarning
from ..adapt.rounds import Move
from ..adapt.target import Demand
from ..estimate.singular import FIRST_INSTANTS, starts_from_noise
from ..march.run import Span
from ..march.trajectory import Course
from ..slab.collocation import TINY

_MUCH_BETTER = 10  # times smaller at the end than at the start: demanding less would then help
_WORTH_ASKING = 0.1  # the loosest accuracy that is worth suggesting


class RelativeError(NamedTuple):
    """The largest error of one species where accuracy is demanded, over its size."""

    error: float
    time: float
    name: str


def worst_error(course: Course, demand: Demand) -> RelativeError:
    """That of the species that is worst off."""
    found = []
    for (name, track), floor in zip(course.record.tracks.items(), course.tally.floors, strict=True):
        assert track.errors is not None
        error, time = demand.worst(track.errors)
        found.append(RelativeError(math.inf if math.isnan(error) else error / max(track.size, floor, TINY), time, name))
    return max(found)


def warn_if_short(span: Span, course: Course, demand: Demand, reason: str) -> None:
    """Warn unless the demand is met, at every time. `reason` is why refinement stopped, if it fell short."""
    demand = replace(demand, excused=())
    worst = worst_error(course, demand)
    if worst.error <= demand.accuracy:
        return
    final = worst_error(course, replace(demand, times=(span.end,))).error
    causes = [reason] if reason else []
    is_early = demand.times is None and worst.time <= span.start + FIRST_INSTANTS * (span.end - span.start)
    if starts_from_noise(course.model):
        causes = ["the initial data are random, and so differ from basis to basis: draw them once, as a Gridded"]
    elif not reason or (is_early and final < worst.error / _MUCH_BETTER):
        when = "in the first instants" if is_early else "just after the boundary data jump"
        causes.append(f"the error is {when}: pass times= to demand the accuracy only when you need it")
    if reason in (Move.SLOW.value, Move.SPENT.value, Move.STUCK.value) and worst.error < _WORTH_ASKING:
        causes.append(f"accuracy={_rounded_up(worst.error):g} could be asked for")
    owner = f" of {worst.name}" if course.record.is_system else ""
    warnings.warn(
        f"accuracy {demand.accuracy:g} was not reached. With {course.legs[-1].basis!r} and {len(course.legs)} slabs, "
        f"the estimated relative error{owner} is {worst.error:.1e} near t = {worst.time:.3g}, and {final:.1e} at the "
        f"end; {'; '.join(causes) or Move.STUCK.value}.",
        ResolutionWarning,
        stacklevel=4,
    )


def _rounded_up(value: float) -> float:
    """To one figure."""
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / unit) * unit:.0e}")
