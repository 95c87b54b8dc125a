"""What a run needs to know of an event: roughly when to expect it, and how well it has been located."""

import math
from dataclasses import replace

from ..adapt.target import Target
from ..estimate.assessed import Assessed
from ..estimate.check import SAFETY, Check
from ..march.events import has_ended
from ..march.march import Ending
from ..march.run import Run
from ..march.span import Span
from .failure import keeping_partial
from .marches import Choices, Marches

PILOT = 1e-3  # the accuracy of a march that only finds the way, and the share of its span that a jump may blur
_BEYOND = 1.05  # times the time of the event in such a march: it comes sooner in any finer one


def span_to_event(run: Run, target: Target, choices: Choices) -> Span:
    """The span, cut short a little after the event that loose marches find, if they find one.

    Tolerances are relaxed long before a target time, so the accuracy must be demanded near the event.
    """
    whole, pilot = run.span, Target(max(PILOT, target.accuracy), None)
    end, may_shrink = whole.end, True
    while True:
        span = Span(whole.data, 0.0, end, keep=None if whole.keep is None else ())
        marches = Marches(replace(run, span=span, callbacks=()), pilot, choices, PILOT)
        with keeping_partial(lambda: marches.best):  # noqa: B023
            trajectory = marches.march()
        found = trajectory.record.end
        if marches.ending is Ending.SPENT or (end == whole.end and not has_ended(trajectory)):
            return whole
        if not has_ended(trajectory):
            end, may_shrink = min(4 * end, whole.end), False
        elif may_shrink and found < math.sqrt(PILOT) * end:
            end = 2 * found
        else:
            return whole.until(min(_BEYOND * found, whole.end))


def event_error(run: Run, trajectory: Assessed, second: Check) -> float:
    """The error in the time of the event that ended a trajectory, over the time until then; or 0 if none did."""
    if run.event is None or not has_ended(trajectory):
        return 0.0
    record = trajectory.record
    if second.trajectory is None or not second.reaches(record.end):
        return math.inf
    return SAFETY * run.event.shift(trajectory, second.trajectory) / (record.end - record.start)
