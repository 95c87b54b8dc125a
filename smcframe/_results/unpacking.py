"""Turns the header and the arrays of a solution file into a record, refusing whatever no run could have made."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._callables import Constant
from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import Domain
from .._interfaces.plugin import require
from .._record.piece import Piece
from .._record.record import ErrorProfile, Goal, Inflows, Record, Slab, Track
from ..toolkit import Array, integer, number, positive, vector
from .codec import decode
from .stored import StoredLayout, StoredTrack, flat_profile, unknown_exterior

# `Basis.size` is only rough, so it may exceed the stored count by this factor and then by this many nodes.
_SIZE_FACTOR = 10
_SIZE_MARGIN = 1000


class _Members:
    """The arrays of a file, each handed out only if it has the type and the shape that are due."""

    def __init__(self, arrays: dict[str, Array]) -> None:
        self._arrays = arrays

    def reals(self, name: str, shape: tuple[int, ...] | None = None) -> Array:
        """Finite numbers. With no shape, a vector of any length."""
        array = self._get(name, "f", shape).astype(float, copy=False)
        _demand(np.isfinite(array).all(), f"{name} must be finite")
        return array

    def reals_or_unknown(self, name: str, shape: tuple[int, ...]) -> Array:
        """Finite numbers, or NaN."""
        array = self._get(name, "f", shape).astype(float, copy=False)
        _demand(not np.isinf(array).any(), f"{name} must not be infinite")
        return array

    def sizes(self, name: str, length: int) -> Array:
        """Numbers that are not negative, but may be infinite or unknown."""
        array = self._get(name, "f", (length,)).astype(float, copy=False)
        _demand(not (array < 0).any(), f"{name} must not be negative")
        return array

    def counts(self, name: str, length: int, least: int = 0) -> list[int]:
        array = self._get(name, "iu", (length,))
        _demand((array >= least).all(), f"{name} must be at least {least}")
        return list(array.tolist())

    def times(self, name: str) -> list[float]:
        array = self.reals(name)
        _demand(len(array) and (array[1:] > array[:-1]).all(), f"{name} must increase")
        return list(array.tolist())

    def _get(self, name: str, kinds: str, shape: tuple[int, ...] | None) -> Array:
        _demand(name in self._arrays, f"{name} is missing")
        array = self._arrays[name]
        due = (array.size,) if shape is None else shape
        _demand(array.dtype.kind in kinds, f"{name} cannot hold {array.dtype}")
        _demand(array.shape == due, f"{name} has shape {array.shape}, where {due} is due")
        return array


def _demand(condition: Any, message: str) -> None:
    if not condition:
        raise ValueError(message)


def unpack(header: dict[str, Any], arrays: dict[str, Array]) -> Record:
    """The record that a file of the present version holds. No space is built."""
    members = _Members(arrays)
    layouts = _layouts(header, members)
    edges = members.times("edges")
    degrees = members.counts("degrees", len(edges) - 1, least=1)
    _demand(header["time_nodes"] in ("radau", "lobatto"), "time_nodes must be 'radau' or 'lobatto'")

    keep = None if header["keep"] is None else tuple(vector("keep", header["keep"]).tolist())
    if keep is None:
        spans = [(edges[0], edges[0], 0), *zip(edges, edges[1:], degrees, strict=False)]
    else:
        times = members.times("times")
        _demand((times[0], times[-1]) == (edges[0], edges[-1]), "times must begin and end as the edges do")
        spans = [(time, time, 0) for time in times]

    tracks: dict[str, Track] = {}
    for k, species in enumerate(header["species"]):
        initial, *pieces = _pieces(members, k, layouts, spans, header["time_nodes"])
        slabs = _slabs(members, k, edges, degrees)
        name = require("a species' name", species["name"], str)
        exterior, inflows = _exterior(species["exterior"]), _inflows(members, k, species["inflows"], [initial, *pieces])
        tracks[name] = StoredTrack(initial, exterior, slabs, pieces, _errors(members, k), inflows=inflows)
    is_system = require("system", header["system"], bool)
    _demand(len(tracks) == len(header["species"]), "two species have the same name")
    _demand(len(tracks) == 1 or (tracks and is_system), f"it cannot have {len(tracks)} species")
    steady = require("steady", header["steady"], bool)
    _demand(not (steady and degrees), "a steady state cannot have slabs")
    sampling = require("sampling", header["sampling"], str)
    return Record(tracks, is_system, sampling, keep, steady, _goal(header["goal"], members))


def _goal(shape: list[int] | None, members: _Members) -> Goal | None:
    if shape is None:
        return None
    count = math.prod(integer("the shape of the goal", length, 0) for length in shape)
    return Goal(members.reals("goal_value", (count,)).reshape(shape), members.sizes("goal_error", count).reshape(shape))


def _layouts(header: dict[str, Any], members: _Members) -> list[StoredLayout]:
    domain = require("domain", decode(header["domain"]), Domain)
    counts = [[integer("a count of nodes", count, 0) for count in space["nodes"]] for space in header["spaces"]]
    nodes = members.reals("nodes", (domain.dim, sum(map(sum, counts))))
    layouts = []
    for space, (interior, boundary) in zip(header["spaces"], counts, strict=True):
        basis = require("basis", decode(space["basis"]), Basis)
        needs = Needs(**{name: decode(value) for name, value in space["needs"].items()})
        positive("order", needs.order)
        stored = interior + boundary
        # A size that is rougher still, as one that counts a dense table is, passes if it was so when it was saved.
        most = max(_SIZE_FACTOR * stored + _SIZE_MARGIN, min(space["size"], stored**2))
        affordable = basis.size(domain, needs) <= most
        _demand(interior and affordable, f"{basis!r} on {domain!r} does not have the {stored} stored nodes")
        layouts.append(StoredLayout(basis, needs, domain, (nodes[:, :interior], nodes[:, interior:stored])))
        nodes = nodes[:, stored:]
    return layouts


def _pieces(
    members: _Members, k: int, layouts: list[StoredLayout], spans: list[tuple[float, float, int]], time_nodes: str
) -> list[Piece]:
    """A piece of species k for each start, end and degree."""
    numbers = members.counts(f"spaces_{k}", len(spans))
    _demand(max(numbers) < len(layouts), f"spaces_{k} names a space that is not there")
    widths = [sum(nodes.shape[1] for nodes in layout.nodes) for layout in layouts]
    sizes = [(1 + degree) * widths[index] for index, (_, _, degree) in zip(numbers, spans, strict=True)]
    blocks = _split(members.reals(f"values_{k}", (sum(sizes),)), sizes)
    pieces = []
    for index, (start, end, degree), block in zip(numbers, spans, blocks, strict=True):
        rows = block.reshape(1 + degree, -1)
        pieces.append(Piece(layouts[index], start, end, time_nodes, rows[0], rows[1:]))
    return pieces


def _slabs(members: _Members, k: int, edges: list[float], degrees: list[int]) -> list[Slab]:
    iterations = members.counts(f"iterations_{k}", len(degrees))
    corrections = _split(members.sizes(f"corrections_{k}", sum(iterations)), iterations)
    return [
        Slab(start, end, degree, tuple(sizes.tolist()))
        for (start, end), degree, sizes in zip(itertools.pairwise(edges), degrees, corrections, strict=True)
    ]


def _split(array: Array, sizes: list[int]) -> list[Array]:
    return np.split(array, list(itertools.accumulate(sizes)))[:-1]


def _errors(members: _Members, k: int) -> ErrorProfile:
    times = members.reals(f"error_times_{k}")
    _demand(len(times) and (times[1:] >= times[:-1]).all(), f"error_times_{k} must not decrease")
    at_times = members.sizes(f"error_at_{k}", len(times))
    return ErrorProfile(times, at_times, members.sizes(f"error_between_{k}", len(times) - 1))


def _inflows(members: _Members, k: int, stored: list[str] | str, pieces: list[Piece]) -> Inflows | str:
    if isinstance(stored, str):
        return stored
    sides = tuple(require("the name of a side", side, str) for side in require("inflows", stored, list))
    rows = [1 + piece.degree for piece in pieces]
    return Inflows(sides, _split(members.reals_or_unknown(f"inflows_{k}", (sum(rows), 1 + len(sides))), rows))


def _exterior(stored: object) -> Callable[[Array, Array], Array] | None:
    if stored is None:
        return None
    return unknown_exterior if stored == "callable" else Constant(number("exterior", stored))


def from_version_2(header: dict[str, Any]) -> dict[str, Any]:
    """The header with which version 3 would hold the same solution. The arrays need no change."""
    reason = f"it was saved in format version {header['version']}, which holds none. Solve the problem again"
    species = [each | {"inflows": reason} for each in header["species"]]
    return header | {"species": species, "steady": False, "goal": None}


def from_version_1(header: dict[str, Any], arrays: dict[str, Array]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays with which version 2 would hold the same solution."""
    members = _Members(arrays)
    edges = members.times("edges")
    degrees = members.counts("degrees", len(edges) - 1, least=1)
    nodes = [arrays["nodes"], arrays["boundary_nodes"]]
    counts = [each.shape[1] for each in nodes]
    values = members.reals("values", (1 + sum(degrees), sum(counts)))
    rows = itertools.pairwise([0, *itertools.accumulate(degrees)])  # a slab starts from the last row of the one before
    blocks = [values[:1], *(values[first : last + 1] for first, last in rows)]
    errors = flat_profile(edges[0], edges[-1], arrays["error_estimate"].item())
    needs = {"order": header["order"], "homogeneous": header["homogeneous"]}
    additions = {
        "spaces": [{"basis": header["basis"], "needs": needs, "nodes": counts, "size": 0}],
        "system": False,
        "species": [{"name": "u", "exterior": header["exterior"]}],
        "sampling": "unknown",
        "keep": None,
    }
    return header | additions, arrays | {
        "nodes": np.concatenate(nodes, axis=1),
        "spaces_0": np.zeros(len(blocks), int),
        "values_0": np.concatenate(blocks).ravel(),
        "iterations_0": arrays["iterations"],
        "corrections_0": arrays["corrections"],
        "error_times_0": errors.times,
        "error_at_0": errors.at_times,
        "error_between_0": errors.between,
    }
