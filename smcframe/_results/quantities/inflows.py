"""Reads the flows through the boundary, and gathers them for a file or a pickle."""

import warnings
from collections.abc import Iterable

import numpy as np

from ..._errors import IncompatibleError, ResolutionWarning
from ..._record.piece import Layout
from ..._record.record import Inflows, Record
from ...toolkit import Array
from ..reading import by_piece, domain_of
from .parts import side_name


def inflows_at(record: Record, name: str, times: Array, side: str | int | None) -> Array:
    """The flow of one species in through a named side, or the whole boundary, at each time."""
    side = None if side is None else side_name(domain_of(record), side)
    held = list(by_piece(record.tracks[name], times))
    try:
        found = _of_pieces(record, name, [number for number, _, _ in held])
    except IncompatibleError as error:
        raise IncompatibleError(f"this solution has no flows: {error}") from None
    if side is not None and side not in found.sides:
        raise ValueError(f"no flow was stored for the side {side!r}, which the domain did not name at the time")
    column = 0 if side is None else 1 + found.sides.index(side)
    flows = np.empty(len(times))
    for (_, piece, chosen), table in zip(held, found.tables, strict=True):
        series = piece.rule.to_legendre @ table[:, column] if piece.degree else table[:, column]
        flows[chosen] = series @ piece.polynomials(times[chosen])
    if np.isnan(flows).any():
        raise ValueError(
            f"the flow at t = {times[np.isnan(flows)][0]:g} cannot be found: the source, the reaction or the flux is "
            "unbounded or NaN on the boundary"
        )
    if side is not None and any(piece.layout.derived(_is_cut, side) for _, piece, _ in held):
        warnings.warn(
            f"the side {side!r} ends within an element, so the flow through it may be out by some percent, or more if "
            "it is small. Pass a basis whose elements end where it does",
            ResolutionWarning,
            stacklevel=3,
        )
    return flows


def gathered(record: Record, name: str) -> Inflows | str:
    """All the flows of one species, or the reason why there are none. It never raises."""
    try:
        return _of_pieces(record, name, range(1 + len(record.tracks[name].pieces)))
    except Exception as error:  # the user's callables may fail in any way, and that must not cost the solution
        return failure(error)


def failure(error: Exception) -> str:
    """The reason to give for having no flows, if finding them raised this."""
    if isinstance(error, IncompatibleError):
        return str(error)
    return f"finding them raised {type(error).__name__}: {error}"


def _of_pieces(record: Record, name: str, numbers: Iterable[int]) -> Inflows:
    """The flows on some pieces, of which the initial one is number 0."""
    known = record.tracks[name].inflows
    if isinstance(known, Inflows):
        return Inflows(known.sides, [known.tables[number] for number in numbers])
    if known is not None or record.find_inflows is None:
        raise IncompatibleError(known or "it does not come from a run")
    if not record.slabs:
        raise IncompatibleError("it has no slab")
    states = [
        {other: track.pieces[number - 1] if number else track.initial for other, track in record.tracks.items()}
        for number in numbers
    ]
    return record.find_inflows(name, states)


def _is_cut(layout: Layout, side: str) -> bool:
    return layout.surface is not None and layout.surface.is_cut(side)
