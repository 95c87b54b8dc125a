"""Step control: how a mesh's interval is cut in pieces and joined again. Every function here is pure."""

import math
import numbers
from dataclasses import dataclass, replace

from ..._interfaces.mesh import Interval, Report, TimeMesh
from ..._limits import MOST_DEGREE
from ..._record.record import Slab

PLAINLY = 3e-3  # the least relative error that would show in a picture
_EASY = 25  # iterations: after a piece that took fewer, the next may be twice as long
_STRETCH = 1.25  # by which an interval may grow to reach a stop, and so leave no sliver before it
_SLIVER = 1e-8  # of the time elapsed, and so about the share of its size by which u changes meanwhile
FEWEST_ROUNDINGS = 1e4  # in a slab's length, for its time nodes to be distinct to four digits
_MODEST = 1e3  # times the accuracy: a change of basis reveals no more, so a larger error is the slab's own
_SLOW_ORDER = 1.5  # a smooth error falls with a far higher power of the length
_MANY_PIECES = 1000  # that leave over 97% of an interval undone will never finish it


@dataclass(frozen=True)
class StepState:
    """Where a march stands within its mesh."""

    plan: Interval | None = None  # the mesh's interval that is being solved
    pieces: int = 0  # the equal pieces that the plan is cut in
    done: int = 0  # the pieces that are finished
    fewest: int = 1  # the fewest pieces that the walks allow
    failures: int = 0  # within the plan
    kept: int = 0  # slabs, within the plan
    multiplier: int = 1  # of the default number of paths
    failed: bool = False  # whether the last attempt did
    count: int = 0  # of finished plans
    last: Report | None = None

    def piece(self) -> Interval:
        """The next slab to solve."""
        assert self.plan is not None
        return Interval(self._edge(self.done), self._edge(self.done + 1), self.plan.degree)

    def _edge(self, number: int) -> float:
        assert self.plan is not None
        if number == self.pieces:
            return self.plan.end
        return self.plan.start + (self.plan.end - self.plan.start) * (number / self.pieces)


def checked(plan: object, mesh: TimeMesh, now: float) -> Interval:
    """The mesh's next interval, or an error if it does not begin now."""
    if not isinstance(plan, Interval) or not isinstance(plan.degree, numbers.Integral):
        raise ValueError(f"at t = {now}, {mesh!r} must give an Interval of degree 1 or more, not {plan!r}")
    if not 1 <= plan.degree <= MOST_DEGREE:
        raise ValueError(f"at t = {now}, {mesh!r} must give a degree from 1 to {MOST_DEGREE}, not {plan!r}")
    # A mesh that adds up its steps misses by rounding.
    margin = _SLIVER * (plan.end - plan.start) + 2 * math.ulp(now)
    end = mesh.end if abs(plan.end - mesh.end) <= margin else float(plan.end)
    if not (abs(plan.start - now) <= margin and now < end <= mesh.end):
        raise ValueError(f"{mesh!r} gave {plan!r}, but a slab must run from {now} to at most {mesh.end}")
    return Interval(now, end, int(plan.degree))


def stopping_at(plan: Interval, stop: float) -> Interval:
    """The interval, so that a slab ends exactly at `stop` if that is near."""
    length, room = plan.end - plan.start, stop - plan.start
    if room <= _STRETCH * length:
        return replace(plan, end=stop)
    return replace(plan, end=plan.start + room / 2) if room < 2 * length else plan


def planned(state: StepState, plan: Interval, longest: float) -> StepState:
    """Begin an interval, in pieces that are no longer than the walks allow."""
    pieces = 2 ** math.ceil(math.log2(max(1, (plan.end - plan.start) / longest)))
    return replace(state, plan=plan, pieces=pieces, fewest=pieces, done=0, failures=0, kept=0)


def halved(state: StepState) -> StepState:
    """Cut each piece in two."""
    return replace(state, pieces=2 * state.pieces, done=2 * state.done)


def failed(state: StepState) -> StepState:
    """Count a failure. The next attempt starts from a plain guess."""
    return replace(state, failures=state.failures + 1, failed=True)


def with_more_paths(state: StepState) -> StepState:
    """Take enough more paths to halve the walks' noise."""
    return replace(state, multiplier=4 * state.multiplier)


def refused(state: StepState, report: Report) -> StepState:
    """Drop the rest of the interval, since the mesh turned a slab down."""
    return replace(state, last=replace(report, accepted=False, count=state.count), done=state.pieces)


def cut_too_long(report: Report, growth: float, mesh: TimeMesh) -> bool:
    """Whether a piece of a fixed mesh, whose length is the solver's doing, plainly fails to follow a fast reaction."""
    is_fast = growth * (report.end - report.start) > 1
    return mesh.accuracy is None and report.split and is_fast and report.error > PLAINLY


def unhelped(before: Slab, longer: Report, shorter: Report, mesh: TimeMesh) -> bool:
    """Whether a slab like the one before it has a modest error, which a shorter one has hardly lessened."""
    length = longer.end - longer.start
    ratio = (shorter.end - shorter.start) / length
    is_modest = length <= 2 * (before.end - before.start) and longer.error < _MODEST * (mesh.accuracy or 0)
    return is_modest and ratio <= 0.5 and shorter.error > longer.error * ratio**_SLOW_ORDER


def advanced(state: StepState, report: Report) -> StepState:
    """Finish a piece, and join the next two if it was easy."""
    pieces, done = state.pieces, state.done + 1
    count = state.count + (done == pieces)
    if done < pieces and done % 2 == 0 and pieces > state.fewest and report.iterations < _EASY:
        pieces, done = pieces // 2, done // 2
    return replace(state, last=report, failed=False, pieces=pieces, done=done, kept=state.kept + 1, count=count)


def too_short(piece: Interval, start: float, end: float) -> bool:
    """Whether halving a piece of the span from `start` to `end` cannot help."""
    elapsed = piece.start - start or _SLIVER * (end - start)
    return piece.end - piece.start < max(_SLIVER * elapsed / 8, FEWEST_ROUNDINGS * math.ulp(piece.start))


def eased(tol: float, state: StepState, start: float) -> float:
    """The tolerance for the next piece.

    Where a reaction jumps in u, a node can fall so that no values solve the slab, and the corrections stall in
    proportion to its length. On a sliver that is harmless.
    """
    piece = state.piece()
    length, elapsed = piece.end - piece.start, piece.start - start
    return max(tol, _SLIVER) if state.failed and length < _SLIVER * elapsed else tol


def crawls(state: StepState) -> bool:
    """Whether the pieces have stayed so short that the interval will never be finished."""
    return state.kept > _MANY_PIECES * state.fewest and state.done < state.pieces / math.sqrt(_MANY_PIECES)
