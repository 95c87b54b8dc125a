"""What a run needs to know of an event: roughly when to expect it, and how well it has been located."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..adapt.target import Target
from ..estimate.assessed import Assessed
from ..estimate.check import SAFETY, Check
from ..march.events import NoEventYet, has_ended
from ..march.run import Run
from ..march.span import Span
from .failure import keeping_partial
from .marches import Choices, Marches

PILOT = 1e-3  # the accuracy of a march that only finds the way, and the share of its span that a jump may blur
_BEYOND = 1.05  # times the time of the event in a loose march: it mostly comes sooner in a finer one


def spans_to_event(run: Run, target: Target, choices: Choices) -> Iterator[Span]:
    """The span, cut short a little after the event that loose marches find; and then ever longer ones.

    Tolerances are relaxed long before a target time, so the accuracy must be demanded near the event.
    """
    whole = run.span
    if run.event is not None and choices.mesh is None:
        end = _BEYOND * _rough_time(run, Target(max(PILOT, target.accuracy), None), choices)
        while end < whole.end:
            yield whole.until(end)
            end *= 2
    yield whole


def _rough_time(run: Run, pilot: Target, choices: Choices) -> float:
    """The time of the event in a loose march whose span is not much longer; or infinity if it meets none."""
    whole = run.span
    end, may_shrink = whole.end, True
    while True:
        span = Span(whole.data, 0.0, end, keep=None if whole.keep is None else ())
        marches = Marches(replace(run, span=span, callbacks=()), pilot, choices, PILOT)
        try:
            with keeping_partial(lambda: marches.best):  # noqa: B023
                trajectory = marches.march()
        except NoEventYet:
            end, may_shrink = min(4 * end, whole.end), False
            continue
        if not has_ended(trajectory):
            return math.inf
        if not (may_shrink and trajectory.record.end < math.sqrt(PILOT) * end):
            return trajectory.record.end
        end = 2 * trajectory.record.end


def event_error(run: Run, trajectory: Assessed, second: Check) -> float:
    """The relative error in the time of the event. If none came it is 0, or 1 if even the sign is in doubt."""
    if run.event is None:
        return 0.0
    record = trajectory.record
    if second.trajectory is None or not second.reaches(record.end):
        return math.inf if has_ended(trajectory) else 0.0
    if not has_ended(trajectory):
        own, other = run.event.at_end(trajectory), run.event.at_end(second.trajectory)
        return float(abs(own) < SAFETY * abs(own - other))
    return SAFETY * run.event.shift(trajectory, second.trajectory) / (record.end - record.start)
