"""Reads values, gradients and integrals from the record of a run."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._callables import ByName
from .._errors import ResolutionWarning
from .._interfaces.domain import Domain, slack, wrapped
from .._points import points_and_times, rounding
from .._record.record import Record, Track, as_written, written_span
from ..toolkit import Array, number
from .quadrature import integrated
from .stored import layout_domain

_MOST_LISTED = 25  # kept times in one error message
_DOUBTFUL = 1e-3  # of the integral of the magnitude: a larger error of quadrature is warned of
_SHAKE = 1 + 1e-11  # moves u by more than its rounding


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


def values_at(record: Record, name: str, x: ArrayLike, t: ArrayLike) -> Array:
    """One species at the points and times that a user gives. Outside the domain it is NaN, or the exterior data."""
    track = record.tracks[name]
    points, times, inside, shape = _located(record, x, t)
    result = np.full(len(times), np.nan)
    result[inside] = _evaluate(track, points[:, inside], times[inside], ())
    if track.exterior is not None and not inside.all():
        result[~inside] = track.exterior(points[:, ~inside], times[~inside])
    return result.reshape(shape)[()]


def gradient_at(record: Record, name: str, x: ArrayLike, t: ArrayLike) -> Array:
    """The gradient of one species at the points and times that a user gives. Outside the domain it is NaN."""
    points, times, inside, shape = _located(record, x, t)
    result = np.full(points.shape, np.nan)
    within = points[:, inside]
    for axis in range(len(points)):
        result[axis, inside] = _evaluate(record.tracks[name], within, times[inside], (axis,))
    return result.reshape(len(points), *shape)


def _located(record: Record, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array, Array, tuple[int, ...]]:
    """Points (d, n), times (n,), which of the points are in the domain, and the shape that results take."""
    domain = domain_of(record)
    points, times, shape = points_and_times(domain, x, t)
    points = wrapped(domain, points)
    margin = max(slack(domain), rounding(x) * float(np.abs(np.asarray(domain.bounds())).max()))
    inside = domain.distance(points) >= -margin if len(times) else np.ones(0, bool)
    return points, held(record, times, rounding(t)), inside, shape


def _evaluate(track: Track, x: Array, times: Array, axes: tuple[int, ...]) -> Array:
    if not len(times):
        return np.empty(0)
    if times.min() == times.max():
        piece = track.piece_at(times[0])
        return piece.space.evaluate(piece.at(times[:1]), x, axes)[0]
    pieces = [track.initial, *track.pieces]
    numbers = np.searchsorted([piece.end for piece in pieces], times)
    result = np.empty(len(times))
    for index in np.unique(numbers):
        piece = pieces[index]
        chosen = numbers == index
        coefficients = piece.space.evaluate(piece.legendre(), x[:, chosen], axes)
        result[chosen] = (piece.polynomials(times[chosen]) * coefficients).sum(axis=0)
    return result


def integral(record: Record, f: Callable[..., Any], t: float) -> float:
    """The integral over the domain of f, which asks by name for what a reaction may."""
    species, gradients = _offered(record)
    offered = (*species, "x", "t", *gradients)
    integrand = ByName("f", f, offered, default=offered[0], strict=record.is_system)
    times = held(record, np.array([number("t", t)]), rounding(t))

    def at(x: Array, shake: float = 1.0) -> Array:
        given = {"x": x, "t": np.repeat(times, x.shape[1])}
        for key in integrand.asks:
            if key in species:
                given[key] = shake * _evaluate(species[key], x, given["t"], ())
            elif key in gradients:
                slopes = [_evaluate(gradients[key], x, given["t"], (axis,)) for axis in range(len(x))]
                given[key] = shake * np.array(slopes)
        return integrand(given)

    asked = [track for key, track in (species | gradients).items() if key in integrand.asks]
    layouts = [track.piece_at(times[0]).layout for track in asked or record.tracks.values()]
    finest = max(layouts, key=lambda layout: layout.space.nodes.shape[1])
    value, doubt, size = integrated(at, finest, has_features="x" in integrand.asks)
    # An integrand such as (u - exact)^2 may be all rounding, which no rule resolves.
    if doubt > _DOUBTFUL * size and doubt > finest.space.integrate(lambda x: abs(at(x, _SHAKE) - at(x))):
        warnings.warn(
            f"the integral, {value:.6g}, may be out by {doubt:.0e}: f jumps, or is too narrow or too singular for the "
            "quadrature. Smooth it, or sum the solution's values over a rule that suits f",
            ResolutionWarning,
            stacklevel=3,
        )
    return value


def _offered(record: Record) -> tuple[dict[str, Track], dict[str, Track]]:
    """The names by which an integrand asks for values, and those by which it asks for gradients."""
    gradients = {f"grad_{name}": track for name, track in record.tracks.items()}
    if record.is_system:
        return dict(record.tracks), gradients
    [(name, track)] = record.tracks.items()
    if name == "u":
        return {"u": track}, {"grad": track}
    return {"u": track, name: track}, {"grad": track, **gradients}  # one species of a system keeps its name
