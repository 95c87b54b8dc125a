"""The first time at which the user's function of the solution changes sign."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..._callables import require_arguments
from ..._errors import IncompatibleError
from ..._interfaces.mesh import TimeMesh
from ..._precision import LAST_DIGITS, ROUNDING
from ..._record.piece import Piece, magnitude
from ..._record.record import Record, Track
from ..._results import wrap
from ...toolkit import Array, number
from ..slab.iteration import SolvedSlab
from .span import Span
from .stepping import FEWEST_ROUNDINGS, PLAINLY
from .trajectory import Trajectory

_DEGREE = 16  # of the event function's interpolant on a slab, which is seldom below the slab's own


class NoEventYet(Exception):
    """A march has come to the end of a span that was cut short for an event, and has not met it."""


class Event:
    """Guards `until`, a function of the solution and a time.

    Attributes:
        latest: The end of the user's span.
    """

    def __init__(self, function: Callable[[Any, float], Any], latest: float) -> None:
        require_arguments("until", function, "solution", "t")
        self._function = function
        self.latest = latest

    def cut(self, trajectory: Trajectory, solved: SolvedSlab) -> SolvedSlab | None:
        """The slab that comes next, up to the event; or None if the sign stays as it is."""
        from scipy.optimize import brentq

        solution, clock = wrap(_with(trajectory.record, solved)), max(abs(solved.start), abs(solved.end))
        value = functools.cache(functools.partial(self._value, solution))
        try:
            first, last = (self._value(trajectory.solution(), t) for t in (trajectory.record.start, solved.start))
        except IncompatibleError:  # there are no flows before the first slab
            first = last = value(solved.start)
        sign = np.sign(first or last)
        if value(solved.start) == value(solved.end) != last and sign * value(solved.end) <= 0 < sign * last:
            raise ValueError("until must read the solution at the time that it is given, as s.max(t) does, not s.max()")
        soonest = min(solved.start + FEWEST_ROUNDINGS * math.ulp(clock), (solved.start + solved.end) / 2)
        for earlier, time in itertools.pairwise([soonest, *_sample_times(value, soonest, solved.end)]):
            if sign and sign * value(time) <= 0:
                if earlier < time:
                    time = brentq(value, earlier, time, xtol=LAST_DIGITS * clock)
                return _restricted(solved, min(time, math.nextafter(solved.end, -math.inf)))
            sign = sign or np.sign(value(time))
        return None

    def at_end(self, trajectory: Trajectory) -> float:
        return self._value(trajectory.solution(), trajectory.record.end)

    def shift(self, trajectory: Trajectory, other: Trajectory) -> float:
        """How far from the event at the end of one trajectory is that of another, by the secant method."""
        last = trajectory.latest
        assert last is not None
        is_whole = trajectory.record.keep is None
        solution = trajectory.solution() if is_whole else wrap(_with(trajectory.record, last))
        step = (last.end - last.start) / _DEGREE
        at_end = self._value(solution, last.end)
        rise = abs(at_end - self._value(solution, last.end - step))
        gap = abs(at_end) + abs(self._value(other.solution(), last.end))
        return step * gap / rise if rise else math.inf

    def _value(self, solution: Any, time: float) -> float:
        value = self._function(solution, time)
        if np.asarray(value).dtype == bool:
            raise TypeError("until must return a number that changes sign, as u - 1 does, not a truth value like u > 1")
        if np.size(value) != 1:
            raise ValueError(f"until must return one number, but at t = {time:g} returned shape {np.shape(value)}")
        return number(f"what until returned at t = {time:g}", np.ravel(value)[0])


def _sample_times(value: Callable[[float], float], start: float, end: float) -> list[float]:
    """Chebyshev points, and the turning points at which the interpolant there has changed its sign."""
    points = chebyshev.chebpts2(_DEGREE + 1)

    def times_of(x: Array) -> list[float]:
        return list(np.interp(x, (-1, 1), (start, end)).tolist())

    values = np.array([value(time) for time in times_of(points)])
    series = chebyshev.chebfit(points, values / (magnitude(values) or 1), _DEGREE)
    turns = chebyshev.chebroots(chebyshev.chebtrim(chebyshev.chebder(series), ROUNDING)).real.clip(-1, 1)
    return times_of(np.union1d(points, turns[chebyshev.chebval(turns, series) * values[0] <= 0]))


def rings(solved: SolvedSlab, mesh: TimeMesh, span: Span) -> bool:
    """Whether a slab is the first of those that an adaptive mesh grades away from a jump. It oscillates in time."""
    if mesh.accuracy is None or solved.start not in span.breakpoints or solved.end == mesh.end:
        return False
    return any(magnitude(piece.legendre()[-1]) > PLAINLY * piece.size for piece in solved.pieces.values())


def ended_sooner(trajectory: Trajectory, by: float) -> tuple[Record, float]:
    """The record as if its event had come sooner, by as much of a time as the last slab allows; and by how much."""
    last, record = trajectory.latest, trajectory.record
    assert last is not None
    by = min(by, (last.end - last.start) / 2)
    tracks = {}
    for name, track in record.tracks.items():
        pieces = [piece for piece in track.pieces if piece.end <= last.start]
        tracks[name] = Track(track.initial, track.exterior, track.slabs[:-1], pieces)
    copy, shorter = replace(record, tracks=tracks), _restricted(last, last.end - by)
    copy.append(shorter.pieces, shorter.corrections)
    return copy, by


def has_ended(trajectory: Trajectory) -> bool:
    """Whether the last slab was cut short by an event."""
    last = trajectory.state.last
    return last is not None and last.accepted and trajectory.record.end < last.end


def _with(record: Record, solved: SolvedSlab) -> Record:
    """A copy of a record with one more slab; or, if it keeps only some times, a record of that slab alone."""
    tracks = {}
    for name, track in record.tracks.items():
        if record.keep is None:
            tracks[name] = Track(track.initial, track.exterior, [*track.slabs], [*track.pieces])
        else:
            tracks[name] = Track(solved.pieces[name].snapshot(solved.start), track.exterior)
    copy = replace(record, tracks=tracks, keep=None)
    copy.append(solved.pieces, solved.corrections)
    return copy


def _restricted(solved: SolvedSlab, end: float) -> SolvedSlab:
    def part(piece: Piece) -> Piece:
        return replace(piece, end=end, values=piece.at(piece.start + (end - piece.start) * piece.rule.nodes))

    return solved._replace(pieces={name: part(piece) for name, piece in solved.pieces.items()})
