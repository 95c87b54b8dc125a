"""Copies of a record: one that no longer grows, one that pickles, and one of its end alone."""

import dataclasses
import functools
import math
import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._callables import Constant
from .._interfaces.plugin import Plugin
from .._record.piece import Layout, Piece
from .._record.record import ErrorProfile, Inflows, Record, Track
from .codec import encode
from .reading import domain_of
from .stored import StoredLayout, StoredTrack, flat_profile, layout_nodes, unknown_exterior


def detached(record: Record) -> Record:
    """The record as it stands, whatever the run adds later. Pieces never change, and are shared."""
    tracks: dict[str, Track] = {
        name: StoredTrack(
            track.initial, track.exterior, list(track.slabs), list(track.pieces), track.errors, inflows=track.inflows
        )
        for name, track in record.tracks.items()
    }
    return dataclasses.replace(record, tracks=tracks)


def inherit_errors(twin: Record, original: Record) -> None:
    """Give a detached record the errors of the original, as far as its own end."""
    for name, track in twin.tracks.items():
        if (errors := original.tracks[name].errors) is not None:
            count = np.searchsorted(errors.times, twin.end)
            times = np.append(errors.times[:count], twin.end)
            at_times = np.append(errors.at_times[:count], errors.at(twin.end))
            cut = ErrorProfile(times, at_times, errors.between[:count])
            track.errors = errors if twin.end == original.end else cut


def last_state(record: Record) -> Record:
    """A record that starts where this one ends, and holds nothing else."""
    tracks = {name: Track(track.latest.snapshot(record.end), track.exterior) for name, track in record.tracks.items()}
    return dataclasses.replace(record, tracks=tracks, keep=None, goal=None, find_inflows=None)


def portable(record: Record, inflows: Mapping[str, Inflows | str]) -> Record:
    """A record to be pickled, and used for nothing else. Like a file, it holds no space and none of the problem."""
    domain = _carried(domain_of(record))

    @functools.cache
    def stored(layout: Layout) -> Layout:
        return StoredLayout(_carried(layout.basis), layout.needs, domain, layout_nodes(layout))

    def light(piece: Piece) -> Piece:
        return dataclasses.replace(piece, layout=stored(piece.layout), rates=None)

    tracks: dict[str, Track] = {}
    for name, track in record.tracks.items():
        is_data = track.exterior is None or isinstance(track.exterior, Constant)
        tracks[name] = StoredTrack(
            initial=light(track.initial),
            exterior=track.exterior if is_data else unknown_exterior,
            slabs=track.slabs,
            pieces=[light(piece) for piece in track.pieces],
            errors=track.errors or flat_profile(record.start, record.end, math.nan),
            inflows=inflows[name],
        )
    return dataclasses.replace(record, tracks=tracks, find_inflows=None)


def _carried(value: Any) -> Any:
    """The value, with each plugin that holds a lambda or the like replaced by its arguments, if those are data."""
    if isinstance(value, dict):
        return {key: _carried(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_carried, value))
    if isinstance(value, Plugin) and not _pickles(value) and _is_data(value):
        return _Recipe(type(value), _carried(value.arguments()))
    return value


def _pickles(plugin: Plugin) -> bool:
    try:
        pickle.dumps(plugin)
    except Exception:  # whatever the plugin holds may refuse in its own way
        return False
    return True


def _is_data(plugin: Plugin) -> bool:
    try:
        encode(plugin)
    except TypeError:
        return False
    return True


@dataclasses.dataclass(frozen=True, eq=False)
class _Recipe:
    """Is unpickled as the plugin that it describes."""

    plugin: type
    arguments: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(self.plugin, **self.arguments), ()
