"""Integrals and means over the domain, a region or a side."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._callables import ByName
from ..._errors import ResolutionWarning
from ..._record.piece import Layout, Piece
from ..._record.record import Record, Track
from ...toolkit import Array
from ..reading import evaluate, through_time
from .parts import Over, part_of, unseen
from .quadrature import Integral, integrated

_DOUBTFUL = 1e-3  # of the integral of the magnitude: a larger error of quadrature is warned of
_SHAKE = 1 + 1e-11  # moves u by more than its rounding


def integrals(record: Record, f: Callable[..., Any], times: Array, over: Over) -> Array:
    """The integral at each time of f, which asks by name for what a reaction may."""
    species, gradients = _offered(record)
    offered = (*species, "x", "t", *gradients)
    integrand = ByName("f", f, offered, default=offered[0], strict=record.is_system)
    asked = [track for key, track in (species | gradients).items() if key in integrand.asks]

    def at(time: float, x: Array, shake: float = 1.0) -> Array:
        given = {"x": x, "t": np.full(x.shape[1], time)}
        for key in integrand.asks:
            if key in species:
                given[key] = shake * evaluate(species[key], x, given["t"], ())
            elif key in gradients:
                slopes = [evaluate(gradients[key], x, given["t"], (axis,)) for axis in range(len(x))]
                given[key] = shake * np.array(slopes)
        return integrand(given)

    values, complaints = [], []
    for time in times:
        layouts = [track.piece_at(time).layout for track in asked or record.tracks.values()]
        finest = max(layouts, key=lambda layout: layout.space.nodes.shape[1])
        now = functools.partial(at, time)
        found = integrated(now, finest, over, has_features="x" in integrand.asks)
        values.append(found.value)
        complaints.append(_cut(finest, over) or _unresolved(found, now, finest, over))
    _warn(complaints)
    return np.array(values)


def means(track: Track, times: Array, over: Over) -> Array:
    """The mean of one species at each time."""
    complaints = []

    def of_rows(piece: Piece, rows: Array) -> Array:
        complaints.append(_cut(piece.layout, over))
        return np.array([_mean(piece.layout, row, over) for row in rows])

    values = through_time(track, times, of_rows)
    _warn(complaints)
    return values


def _mean(layout: Layout, values: Array, over: Over) -> float:
    part = part_of(layout, over)

    def u(x: Array) -> Array:
        return layout.space.evaluate(values[None], x)[0]

    if part.is_cut:
        return integrated(u, layout, over, has_features=True).value / layout.derived(_fine_measure, over)
    if not part.measure:
        raise unseen(part)
    return part.total(values) / part.measure


def _fine_measure(layout: Layout, over: Over) -> float:
    return integrated(lambda x: np.ones(x.shape[1]), layout, over, has_features=True).value


def _cut(layout: Layout, over: Over) -> str:
    """What to say if a part cuts through elements. On an interval the quadrature finds its ends."""
    part = part_of(layout, over)
    if part.domain.dim == 1 or not part.is_cut:
        return ""
    return (
        f"{part.label} cuts through the elements of {layout.basis!r}, so an integral or a mean over it may be out by "
        "some percent, or more if it is small. Pass a basis whose elements end where it does"
    )


def _unresolved(found: Integral, f: Callable[..., Array], layout: Layout, over: Over) -> str:
    """What to say if the quadrature is in doubt."""
    if not found.doubt > _DOUBTFUL * found.size:
        return ""
    # An integrand such as (u - exact)^2 may be all rounding, which no rule resolves.
    if not found.doubt > part_of(layout, over).integrate(lambda x: abs(f(x, _SHAKE) - f(x))):
        return ""
    return (
        f"the integral, {found.value:.6g}, may be out by {found.doubt:.0e}: f jumps, or is too narrow or too singular "
        "for the quadrature. Smooth it, or sum the solution's values over a rule that suits f"
    )


def _warn(complaints: list[str]) -> None:
    """Once for all times, at the line that called the solution's method."""
    if complaint := next(filter(None, complaints), ""):
        warnings.warn(complaint, ResolutionWarning, stacklevel=4)


def _offered(record: Record) -> tuple[dict[str, Track], dict[str, Track]]:
    """The names by which an integrand asks for values, and those by which it asks for gradients."""
    gradients = {f"grad_{name}": track for name, track in record.tracks.items()}
    if record.is_system:
        return dict(record.tracks), gradients
    [(name, track)] = record.tracks.items()
    if name == "u":
        return {"u": track}, {"grad": track}
    return {"u": track, name: track}, {"grad": track, **gradients}  # one species of a system keeps its name
