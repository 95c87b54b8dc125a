"""Says why a march broke down, and keeps what it had finished."""

import contextlib
import enum
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._errors import ConvergenceError
from ..estimate.assessed import Assessed
from ..estimate.check import second_run
from ..estimate.comparison import differences
from ..estimate.singular import UNSTABLE_JUMP, has_unstable_jump
from ..march.attempts import Breakdown
from ..march.run import Run
from ..march.trajectory import Trajectory
from .interfaces import stray_interface

_SURGE = 1e3  # times its size halfway to the breakdown: a solution that has grown less is not blowing up
_AGREEMENT = 0.02  # of the time elapsed and of the solution's size, to which a finer run confirms a blow-up
_BEFORE = 0.9  # of the time elapsed: until then, the two runs must agree


class BlowUp(enum.Enum):
    """Whether a breakdown is a blow-up of the equation itself."""

    NO_SURGE = enum.auto()
    CONFIRMED = enum.auto()  # a run on finer bases surges at the same time in the same way
    REFUTED = enum.auto()
    UNTESTED = enum.auto()  # there is no finer basis


def _surged(trajectory: Assessed, factor: float = _SURGE) -> float:
    """The size that a species has reached, if that is far beyond its size halfway through the trajectory; or else 0."""
    if trajectory.latest is None:
        return 0.0
    halfway = (trajectory.record.start + trajectory.record.end) / 2
    then = next(slab for slab in trajectory.accepted if slab.end >= halfway)
    if then is trajectory.accepted[0] or then.end - halfway > 0.5 * (halfway - trajectory.record.start):
        then = trajectory.accepted[max(0, trajectory.accepted.index(then) - 1)]
    now = trajectory.accepted[-1].sizes
    return max(
        (size for size, earlier in zip(now, then.sizes, strict=True) if size > factor * earlier > 0), default=0.0
    )


def blow_up(run: Run, trajectory: Assessed, tol: float) -> BlowUp:
    """Test a trajectory that broke down, if its values surged."""
    if not _surged(trajectory):
        return BlowUp.NO_SURGE
    check = second_run(run, trajectory, tol)
    if check.trajectory is None or not check.finer:
        return BlowUp.UNTESTED
    record, finer = trajectory.record, check.trajectory.record
    elapsed = record.end - record.start
    if finer.end < record.end - _AGREEMENT * elapsed or not _surged(check.trajectory, math.sqrt(_SURGE)):
        return BlowUp.REFUTED
    before = [slab for slab in trajectory.accepted if slab.end <= record.start + _BEFORE * elapsed]
    for number, (name, track) in enumerate(record.tracks.items() if before else ()):
        gaps = differences(track, finer.tracks[name], ())
        gap = gaps.at_times[np.searchsorted(gaps.times, before[-1].end, "right") - 1]
        if gap > _AGREEMENT / 2 * before[-1].sizes[number]:
            return BlowUp.REFUTED
    return BlowUp.CONFIRMED


def explained(run: Run, trajectory: Assessed, breakdown: Breakdown, verdict: BlowUp) -> ConvergenceError:
    """The error for the user."""
    cause, size, survey = str(breakdown), _surged(trajectory), run.span.survey
    if not breakdown.final and (interface := stray_interface(trajectory.model, survey)):
        cause = f"{interface} ({cause})"
    elif not (breakdown.final or verdict is BlowUp.CONFIRMED) and has_unstable_jump(trajectory, survey):
        cause = f"{UNSTABLE_JUMP} ({cause})"
    elif verdict is BlowUp.CONFIRMED:
        cause = f"the solution appears to blow up, having reached {size:.1e}, and a finer basis agrees ({cause})"
    elif verdict is BlowUp.UNTESTED:
        cause = f"the solution has surged to {size:.1e}, and there is no finer basis to confirm it ({cause})"
    elif verdict is BlowUp.REFUTED:
        cause = (
            f"the values surged to {size:.1e}, but not so on a finer basis. Either {trajectory.model.basis!r} does "
            "not resolve the solution, or the equation amplifies its small errors, as ahead of a front that invades an "
            f"unstable state: refine the basis, or leave it to the solver ({cause})"
        )
    elif not breakdown.final:
        cause += ". If a reaction, a flux or a conductivity jumps or has an infinite slope in u, smooth it"
    return ConvergenceError(
        f"could not get past t = {trajectory.record.end:.9g}: {cause}. "
        f"The {len(trajectory.accepted)} finished slabs are in this error's `partial`.",
        trajectory.solution(),
    )


@contextlib.contextmanager
def keeping_partial(best: Callable[[], Trajectory | None]) -> Iterator[None]:
    """Ctrl-C, a full disk or a fault in the user's code must not cost the finished slabs."""
    try:
        yield
    except BaseException as error:
        trajectory = best()
        if trajectory is not None and not (isinstance(error, ConvergenceError) and error.partial is not None):
            with contextlib.suppress(AttributeError):
                error.partial = trajectory.solution()  # type: ignore[attr-defined]
                if trajectory.accepted:
                    error.add_note(f"The solution up to t = {trajectory.record.end:g} is this exception's `partial`.")
        raise
