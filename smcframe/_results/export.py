"""A solution on a grid, for other tools: xarray and VTK."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._extras import optional
from .._interfaces.domain import Domain
from .._interfaces.geometry.facets import region_numbers
from .._interfaces.geometry.outline import first_holding
from .._interfaces.space import Space, all_nodes
from .._record.record import Record
from ..toolkit import Array, integer, number, vector
from .grids import abscissae, asked_times, axis_names, node_ticks
from .reading import domain_of, kept_times, or_end, values_at
from .rectilinear import on_grid
from .subdivision import subdivided
from .writing import destination, replacing

if TYPE_CHECKING:
    from xarray import Dataset

_MOST_VALUES = 2e8  # 1.6 GB
_MOST_TIMES = 51  # that are exported by default from a run that holds every time
_DEFAULT_COUNTS = {1: 201, 2: 101, 3: 33}  # points on each axis
_LEAST_POINTS = 20_000  # of a domain's own mesh, once it is cut finer
_DEFAULT_TOTAL = 6e4  # points in more dimensions


def to_dataset(record: Record, points: int | Sequence[Any] | None, t: ArrayLike | None) -> Dataset:
    xarray = optional("xarray", "io")
    domain = domain_of(record)
    times = _default_times(record) if t is None else vector("times", or_end(record, t, "times"))
    held_times = times if t is None else asked_times(record, "times", t)
    ticks = _ticks(domain, points, layers=len(times) * len(record.tracks))
    coordinates = {"t": times, **dict(zip(axis_names(domain.dim, record.tracks), ticks, strict=True))}
    origin = {"source": "smcframe", "domain": repr(domain)}
    variables = {}
    for name, track in record.tracks.items():
        attributes = origin | {"basis": repr(track.latest.layout.basis)}
        values = np.empty([len(axis) for axis in coordinates.values()])
        for index, time in enumerate(held_times):
            values[index] = on_grid(record, name, ticks, time)
        variables[name] = (list(coordinates), values, attributes)
    dataset: Dataset = xarray.Dataset(variables, coordinates, origin)
    return dataset.isel(t=0, drop=True) if record.steady else dataset


def _default_times(record: Record) -> Array:
    if record.keep is not None:
        return kept_times(record)
    if len(record.slabs) >= _MOST_TIMES:
        return np.linspace(record.start, record.end, _MOST_TIMES)
    return np.array([record.start, *(slab.end for slab in record.slabs)])


def _ticks(domain: Domain, points: int | Sequence[Any] | None = None, layers: int = 1) -> list[Array]:
    """The coordinates on each axis of a grid that is to hold `layers` values at each point."""
    dim = domain.dim
    if points is None:
        points = _DEFAULT_COUNTS.get(dim, max(3, int(_DEFAULT_TOTAL ** (1 / dim))))
    is_listed = isinstance(points, Sequence) or np.ndim(points) > 0
    given: Any = points if is_listed else [points] * dim
    axes = [given] if dim == 1 and len(given) > 1 else list(given)
    if len(axes) != dim:
        raise ValueError(f"points must be one count, or a count or coordinates for each of the {dim} axes")
    counts = [len(axis) if hasattr(axis, "__len__") else integer("points", axis, 2) for axis in axes]
    if math.prod(counts) * layers + sum(counts) > _MOST_VALUES:
        raise ValueError(
            f"a grid of {' x '.join(map(str, counts))} points, with {layers} values at each, would take more than "
            f"{8e-9 * _MOST_VALUES:g} GB: ask for fewer points or times"
        )
    return [
        vector("points", axis) if hasattr(axis, "__len__") else np.linspace(low, high, axis)
        for axis, low, high in zip(axes, *domain.bounds(), strict=True)
    ]


def to_vtk(record: Record, path: str | os.PathLike[str], t: float) -> None:
    meshio = optional("meshio", "io")
    dim = domain_of(record).dim
    if dim > 3:
        raise ValueError(f"VTK holds up to three dimensions, and this solution has {dim}: use to_xarray")
    suffix = Path(path).suffix
    if suffix not in (".vtu", ".vtk"):
        raise ValueError(f"path must end in .vtu or .vtk, got {path}")
    target = destination(path)
    number("t", t)
    [time] = asked_times(record, "t", t)
    x, corners, numbers = _mesh([track.piece_at(time).space for track in record.tracks.values()])
    regions = {"region": [numbers.astype(np.int32)]} if domain_of(record).named_regions() else {}
    points = np.pad(x, ((0, 3 - dim), (0, 0))).T
    cell_type = ("line", "quad", "hexahedron")[dim - 1]
    fields = {name: values_at(record, name, x, time) for name in record.tracks}
    if suffix == ".vtu":  # meshio writes XML in the locale's encoding, and readers take it for UTF-8
        fields = {name.encode("ascii", "xmlcharrefreplace").decode(): values for name, values in fields.items()}
    with replacing(target, suffix) as draft:
        meshio.Mesh(points, [(cell_type, corners)], point_data=fields, cell_data=regions).write(draft)


def _mesh(spaces: list[Space]) -> tuple[Array, Array, Array]:
    """Points (d, n) that are fine wherever the nodes are, each cell's corners, and the number of its region or -1."""
    finest = max(spaces, key=lambda space: space.nodes.shape[1])
    domain = finest.domain
    regions = domain.named_regions()
    cells = None if domain.periodic_axes else finest.cells()  # cells that wrap round would be drawn across the box
    if domain.dim == 1:
        x, corners = _grid_cells(domain, [np.unique(np.concatenate([abscissae(space) for space in spaces]))])
    elif cells is not None:
        x, corners = all_nodes(finest), cells.corners
    elif (mesh := domain.cell_mesh()) is not None:
        x, corners, owners = subdivided(mesh, max(finest.nodes.shape[1], _LEAST_POINTS))
        return x, corners, region_numbers(mesh, regions)[owners]
    else:
        ticks = _ticks(domain)
        if nodes := node_ticks(finest):
            ticks = [_filled(*pair) for pair in zip(nodes, ticks, strict=True)]
        x, corners = _grid_cells(domain, ticks)
    return x, corners, first_holding(regions, x[:, corners].mean(axis=2))


def _filled(nodes: Array, regular: Array) -> Array:
    """The nodes, with points spread evenly over each gap that is wider than the regular spacing."""
    parts = np.ceil(np.diff(nodes) / (regular[1] - regular[0])).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), nodes)


def _grid_cells(domain: Domain, ticks: list[Array]) -> tuple[Array, Array]:
    """The cells of a grid whose middles are in the domain, with stray corners moved to its boundary."""
    x = np.reshape(np.meshgrid(*ticks, indexing="ij"), (len(ticks), -1))
    numbers = np.arange(x.shape[1]).reshape([len(axis) for axis in ticks])
    shifts = list(itertools.product([slice(None, -1), slice(1, None)], repeat=len(ticks)))
    order = [0, 1, 3, 2, 4, 5, 7, 6][: len(shifts)]  # VTK goes round each face
    corners = np.stack([numbers[shifts[k][::-1]].ravel() for k in order], axis=1)
    if domain.is_box:
        return x, corners
    corners = corners[domain.distance(x[:, corners].mean(axis=2)) > 0]
    used, renumbered = np.unique(corners, return_inverse=True)
    x = x[:, used]
    stray = domain.distance(x) < 0
    x[:, stray] = domain.project(x[:, stray])
    return x, renumbered.reshape(corners.shape)
