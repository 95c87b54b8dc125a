"""The solution file: a versioned .npz with no pickle. docs/files.md describes it."""

import json
import os
import uuid
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._callables import Constant
from .._interfaces.basis import Needs
from .._interfaces.domain import slack
from .._record.piece import Layout, Piece, snapshot
from .._record.record import ErrorProfile, Record, Track
from ..toolkit import Array
from .codec import MissingPluginError, decode, encode
from .solution import Solution

_FORMAT, _VERSION = "smcframe solution", 1


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    target, space, slabs = Path(path), solution._track.latest.space, solution.slabs
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {target}: there is no folder {target.parent}")
    exterior = solution._track.exterior
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "domain": encode(solution.domain),
        "basis": encode(solution.basis),
        "order": float(solution._track.latest.layout.needs.order),
        "homogeneous": solution._track.latest.layout.needs.homogeneous,
        "time_nodes": solution._track.latest.time_nodes,
        "exterior": exterior.value if isinstance(exterior, Constant) else exterior and "callable",
    }
    arrays: dict[str, Any] = {
        "header": np.array(json.dumps(header)),
        "nodes": space.nodes,
        "boundary_nodes": space.boundary_nodes,
        "edges": np.array([solution.start, *(slab.end for slab in slabs)]),
        "degrees": np.array([slab.degree for slab in slabs], np.int64),
        "values": np.concatenate([solution._track.initial.first[None], *(p.values for p in solution._track.pieces)]),
        "iterations": np.array([slab.iterations for slab in slabs], np.int64),
        "corrections": np.array([size for slab in slabs for size in slab.corrections], float),
        "error_estimate": np.array(solution.error_estimate),
    }
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        with open(draft, "xb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a solution that `Solution.save` wrote. The file holds no code, and nothing in it is imported.

    Raises:
        ValueError: If the file is damaged, is of another kind, comes from a newer smcframe, or needs a
            plugin that is not installed.
    """
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"cannot load {path}: it is not an smcframe solution file")
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive) if "header" in archive else {}
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
            raise ValueError(f"cannot load {path}: it is truncated or damaged ({error})") from error
    try:
        header = json.loads(str(arrays["header"]))
        version = int(header["version"]) if header["format"] == _FORMAT else None
    except (KeyError, TypeError, ValueError):
        version = None
    if version is None:
        raise ValueError(f"cannot load {path}: it is not an smcframe solution file")
    if version > _VERSION:
        raise ValueError(
            f"cannot load {path}: it has format version {version}, and this smcframe reads up to "
            f"version {_VERSION}. Install a newer smcframe."
        )
    try:
        return _rebuild(header, arrays)
    except MissingPluginError as error:
        raise ValueError(f"cannot load {path}: {error}") from error
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"cannot load {path}: it is damaged, or a plugin has changed ({error!r})") from error


def _rebuild(header: dict[str, Any], arrays: dict[str, Any]) -> Solution:
    domain, basis = decode(header["domain"]), decode(header["basis"])
    needs = Needs(order=header["order"], homogeneous=header["homogeneous"])
    space = basis.build(domain, needs)
    for built, stored in ((space.nodes, arrays["nodes"]), (space.boundary_nodes, arrays["boundary_nodes"])):
        if built.shape != stored.shape or not np.allclose(built, stored, 1e-10, 100 * slack(domain)):
            raise ValueError(f"{basis!r} on {domain!r} does not have the stored nodes")
    edges, degrees, values = arrays["edges"].tolist(), arrays["degrees"], arrays["values"]
    if values.shape != (1 + degrees.sum(), space.nodes.shape[1] + space.boundary_nodes.shape[1]):
        raise ValueError("the values do not match the nodes and the degrees")

    exterior = header["exterior"]
    if exterior is not None:
        exterior = unknown_exterior if exterior == "callable" else Constant(exterior)
    layout = Layout(basis, needs, space)
    record = Record({"u": Track(snapshot(layout, edges[0], header["time_nodes"], values[0]), exterior)})
    corrections = np.split(arrays["corrections"], np.cumsum(arrays["iterations"]))[:-1]
    row = 0
    for start, end, degree, sizes in zip(edges[:-1], edges[1:], degrees, corrections, strict=True):
        rows = values[row], values[row + 1 : row + 1 + degree]
        record.append({"u": Piece(layout, start, end, header["time_nodes"], *rows)}, {"u": tuple(sizes.tolist())})
        row += degree
    error = float(arrays["error_estimate"])
    record.tracks["u"].errors = ErrorProfile(np.array([edges[0], edges[-1]]), np.full(2, error), np.full(1, error))
    return Solution(record)


def unknown_exterior(x: Array, t: Array) -> Array:
    """Stands in for exterior data that were a callable, which a file cannot hold."""
    warnings.warn("a file cannot hold exterior data that are a callable: values outside are NaN", stacklevel=3)
    return np.full(len(t), np.nan)
