"""Turns a record into the header and the arrays of a solution file. docs/files.md describes them."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._callables import Constant
from .._record.piece import Layout
from .._record.record import Inflows, Record, Track
from ..toolkit import Array
from .codec import encode
from .reading import domain_of, kept_times
from .stored import flat_profile, layout_nodes

FORMAT = "smcframe solution"
VERSION = 3


def pack(record: Record, inflows: Mapping[str, Inflows | str]) -> dict[str, Array]:
    """Every member of the file but the errors, which cost far more to find."""
    spaces, numbers, nodes = _spaces(record)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "domain": encode(domain_of(record)),
        "spaces": spaces,
        "system": record.is_system,
        "species": [
            {"name": name, "exterior": _exterior(track), "inflows": _sides(inflows[name])}
            for name, track in record.tracks.items()
        ],
        "time_nodes": next(iter(record.tracks.values())).latest.time_nodes,
        "sampling": record.sampling,
        "keep": None if record.keep is None else [float(time) for time in record.keep],
        "steady": record.steady,
        "goal": None if record.goal is None else list(np.shape(record.goal.value)),
    }
    arrays = {
        "header": np.array(json.dumps(header)),
        "nodes": nodes,
        "edges": np.array([record.start, *(slab.end for slab in record.slabs)], float),
        "degrees": np.array([slab.degree for slab in record.slabs], np.int64),
    }
    if record.keep is not None:
        arrays["times"] = kept_times(record).astype(float)
    if record.goal is not None:
        arrays["goal_value"] = np.ravel(record.goal.value).astype(float)
        arrays["goal_error"] = np.ravel(record.goal.error).astype(float)
    for k, (name, track) in enumerate(record.tracks.items()):
        if isinstance(flows := inflows[name], Inflows):
            arrays[f"inflows_{k}"] = np.concatenate(flows.tables)
        pieces = [track.initial, *track.pieces]
        arrays[f"spaces_{k}"] = np.array([numbers[piece.layout] for piece in pieces], np.int64)
        arrays[f"values_{k}"] = np.concatenate([row for piece in pieces for row in (piece.first, *piece.values)])
        arrays[f"iterations_{k}"] = np.array([slab.iterations for slab in track.slabs], np.int64)
        arrays[f"corrections_{k}"] = np.array([size for slab in track.slabs for size in slab.corrections], float)
    return arrays


def pack_errors(record: Record) -> dict[str, Array]:
    """The members that hold the estimated errors, which are NaN where they are not known."""
    arrays = {}
    for k, track in enumerate(record.tracks.values()):
        errors = track.errors or flat_profile(record.start, record.end, math.nan)
        arrays[f"error_times_{k}"] = np.asarray(errors.times, float)
        arrays[f"error_at_{k}"] = np.asarray(errors.at_times, float)
        arrays[f"error_between_{k}"] = np.asarray(errors.between, float)
    return arrays


def _spaces(record: Record) -> tuple[list[dict[str, Any]], dict[Layout, int], Array]:
    """The description of each different space, the number of each layout among those, and all their nodes."""
    pieces = (piece for track in record.tracks.values() for piece in (track.initial, *track.pieces))
    domain = domain_of(record)
    known: dict[str, int] = {}
    numbers = {}
    descriptions: list[dict[str, Any]] = []
    nodes: list[Array] = []
    for layout in dict.fromkeys(piece.layout for piece in pieces):
        interior, boundary = layout_nodes(layout)
        description = {
            "basis": encode(layout.basis),
            "needs": {name: encode(value) for name, value in dataclasses.asdict(layout.needs).items()},
            "nodes": [interior.shape[1], boundary.shape[1]],
            "size": int(layout.basis.size(domain, layout.needs)),
        }
        key = json.dumps(description)
        if key not in known:
            known[key] = len(descriptions)
            descriptions.append(description)
            nodes += [interior, boundary]
        numbers[layout] = known[key]
    return descriptions, numbers, np.concatenate(nodes, axis=1)


def _sides(inflows: Inflows | str) -> list[str] | str:
    return inflows if isinstance(inflows, str) else list(inflows.sides)


def _exterior(track: Track) -> float | str | None:
    if isinstance(track.exterior, Constant):
        return track.exterior.value
    return None if track.exterior is None else "callable"
