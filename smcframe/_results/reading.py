"""Reads values and gradients from the record of a run."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.domain import Domain, slack, wrapped
from .._points import is_table, points_and_times, real, rounding, shaped_points
from .._record.piece import Piece
from .._record.record import Record, Track, as_written, written_span
from ..toolkit import Array
from .stored import layout_domain

_MOST_LISTED = 25  # kept times in one error message


def domain_of(record: Record) -> Domain:
    return layout_domain(next(iter(record.tracks.values())).latest.layout)


def or_end(record: Record, t: ArrayLike | None, name: str = "t") -> Any:
    """The times that a user gave, or else the end. A steady state takes none."""
    if t is None:
        return record.end
    if record.steady:
        raise TypeError(f"a steady state does not depend on time: leave {name} out")
    return t


def kept_times(record: Record) -> Array:
    """The times that a record with `keep` holds: the first, those chosen that were reached, and the last."""
    track = next(iter(record.tracks.values()))
    return np.array([record.start, *(piece.end for piece in track.pieces)])


def within_span(record: Record, times: Array, epsilon: float) -> Array:
    """The times, moved into the span if only their relative rounding error `epsilon` puts them outside."""
    margin = _margin(record, epsilon)
    earliest, latest = written_span(record.start, record.end)
    astray = (times < earliest - margin) | (times > latest + margin)
    if astray.any():
        raise ValueError(f"t must lie between {record.start} and {record.end}, got {times[astray][0]}")
    return np.clip(times, record.start, record.end)


def held(record: Record, times: Array, epsilon: float) -> Array:
    """The times at which the record holds values, that are meant by these."""
    times = within_span(record, times, epsilon)
    if record.keep is None or (times == record.end).all():
        return times
    kept = kept_times(record)
    nearest = kept[np.searchsorted((kept[:-1] + kept[1:]) / 2, times)]
    margin = _margin(record, epsilon)
    missing = abs(nearest - times) > margin
    missing[missing] = abs(np.array([as_written(time) for time in nearest[missing]]) - times[missing]) > margin
    if missing.any():
        raise ValueError(f"t = {times[missing][0]} was not kept: {_listed(kept, times[missing][0])}")
    return np.asarray(nearest)


def _margin(record: Record, epsilon: float) -> float:
    return 1e-12 * (record.end - record.start) + 4 * epsilon * max(abs(record.start), abs(record.end))


def _listed(kept: Array, wanted: float) -> str:
    nearest = np.sort(kept[np.argsort(abs(kept - wanted))[:_MOST_LISTED]])
    times = ", ".join(f"{time:.14g}" for time in nearest)
    if len(kept) <= _MOST_LISTED:
        return f"this solution holds only t = {times}"
    return f"this solution holds only {len(kept)} times, of which the nearest are {times}"


def asked(record: Record, t: ArrayLike | None, kept_only: bool = True) -> Array:
    """The times, (k,), that a user's t of any shape means."""
    t = or_end(record, t)
    return (held if kept_only else within_span)(record, real("t", t).ravel(), rounding(t))


def shaped(values: Array, t: ArrayLike | None) -> Any:
    """A number for each of those times, in the shape of t: for one time, a float."""
    return values.reshape(np.shape(t)) if t is not None and np.ndim(t) else float(values[0])


def values_at(record: Record, name: str, x: ArrayLike, t: ArrayLike) -> Array:
    """One species at the points and times that a user gives. Outside the domain it is NaN, or the exterior data."""
    track = record.tracks[name]
    points, times, inside, shape = _located(record, x, t)
    result = _inside(track, points, times, inside, ())
    if track.exterior is not None and not inside.all():
        outside = np.broadcast_to(times, result.shape)[..., ~inside]
        there = np.tile(points[:, ~inside], outside.size // outside.shape[-1])
        result[..., ~inside] = track.exterior(there, outside.ravel()).reshape(outside.shape)
    return result.reshape(shape)[()]


def gradient_at(record: Record, name: str, x: ArrayLike, t: ArrayLike) -> Array:
    """The gradient of one species at the points and times that a user gives. Outside the domain it is NaN."""
    points, times, inside, shape = _located(record, x, t)
    slopes = [_inside(record.tracks[name], points, times, inside, (axis,)) for axis in range(len(points))]
    return np.reshape(slopes, (len(points), *shape))


def _located(record: Record, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array, Array, tuple[int, ...]]:
    """Points (d, n), times (n,) or for a table (k, 1), which points are in the domain, and the shape of the results."""
    domain = domain_of(record)
    points, times = shaped_points(domain.dim, x), real("t", t)
    if is_table(points, times):
        shape = times.shape[: times.ndim + 1 - points.ndim] + points.shape[1:]
        points, times = points.reshape(domain.dim, -1), times.reshape(-1, 1)
    else:
        points, times, shape = points_and_times(domain, x, t)
    points = wrapped(domain, points)
    margin = max(slack(domain), rounding(x) * float(np.abs(np.asarray(domain.bounds())).max()))
    inside = domain.distance(points) >= -margin if points.size else np.ones(0, bool)
    return points, held(record, times, rounding(t)), inside, shape


def _inside(track: Track, points: Array, times: Array, inside: Array, axes: tuple[int, ...]) -> Array:
    """A derivative, (n,) or (k, n), at what `_located` gives. It is NaN outside."""
    result = np.full((*times.shape[:-1], len(inside)), np.nan)
    x = points[:, inside]
    if times.ndim == 1:
        result[inside] = evaluate(track, x, times[inside], axes)
    elif x.size and times.size:
        result[:, inside] = through_time(track, times[:, 0], lambda piece, rows: piece.space.evaluate(rows, x, axes))
    return result


def evaluate(track: Track, x: Array, times: Array, axes: tuple[int, ...]) -> Array:
    """A derivative, (n,), at points of the domain (d, n), each at its own time."""
    if not len(times):
        return np.empty(0)
    if times.min() == times.max():
        piece = track.piece_at(times[0])
        return piece.space.evaluate(piece.at(times[:1]), x, axes)[0]
    result = np.empty(len(times))
    for _, piece, chosen in by_piece(track, times):
        coefficients = piece.space.evaluate(piece.legendre(), x[:, chosen], axes)
        result[chosen] = (piece.polynomials(times[chosen]) * coefficients).sum(axis=0)
    return result


def through_time(track: Track, times: Array, linear: Callable[[Piece, Array], Array]) -> Array:
    """A linear function of a species at k times, (k, ...). It takes a piece and values (r, n + m) to (r, ...)."""
    places, parts = [np.empty(0, int)], []
    for _, piece, chosen in by_piece(track, times):
        places.append(np.flatnonzero(chosen))
        if chosen.sum() <= piece.degree:
            parts.append(linear(piece, piece.at(times[chosen])))
        else:
            parts.append(piece.polynomials(times[chosen]).T @ linear(piece, piece.legendre()))
    return np.concatenate(parts or [np.empty(0)])[np.argsort(np.concatenate(places))]


def by_piece(track: Track, times: Array) -> Iterator[tuple[int, Piece, Array]]:
    """Each piece that holds any of the times: its number, counting the initial one, itself, and which it holds."""
    pieces = [track.initial, *track.pieces]
    numbers = np.searchsorted([piece.end for piece in pieces], times)
    for number in np.unique(numbers).tolist():
        yield number, pieces[number], numbers == number
