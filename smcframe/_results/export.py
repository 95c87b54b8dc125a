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
from ..toolkit import Array, integer, vector
from .solution import Solution

if TYPE_CHECKING:
    from xarray import DataArray

_MOST_VALUES = 2e8


def axis_names(dim: int) -> list[str]:
    return list("xyz"[:dim]) if dim <= 3 else [f"x{axis}" for axis in range(dim)]


def to_xarray(solution: Solution, points: int | Sequence[Any] | None, t: ArrayLike | None) -> DataArray:
    xarray, ticks = optional("xarray", "io"), _ticks(solution, points)
    if t is None:
        edges = [solution.start, *(slab.end for slab in solution.slabs)]
        t = edges if len(edges) <= 51 else np.linspace(solution.start, solution.end, 51)
    times = vector("times", t)
    if (count := math.prod(map(len, ticks)) * max(len(times), len(ticks))) > _MOST_VALUES:
        raise ValueError(f"that grid would take {8e-9 * count:.3g} GB: ask for fewer points or times")
    x = np.array(np.meshgrid(*ticks, indexing="ij"))
    values = np.reshape([solution(x, time) for time in times], (len(times), *x.shape[1:]))
    coordinates = {"t": times, **dict(zip(axis_names(len(ticks)), ticks, strict=True))}
    origin = {"source": "smcframe", "domain": repr(solution.domain), "basis": repr(solution.basis)}
    array: DataArray = xarray.DataArray(values, coordinates, list(coordinates), name="u", attrs=origin)
    return array


def to_vtk(solution: Solution, path: str | os.PathLike[str], time: float) -> None:
    meshio, space, dim = optional("meshio", "io"), solution._track.piece_at(time).space, solution.domain.dim
    if dim > 3:
        raise ValueError(f"VTK holds up to three dimensions, and this solution has {dim}: use to_xarray")
    if Path(path).suffix not in (".vtu", ".vtk"):
        raise ValueError(f"path must end in .vtu or .vtk, got {path}")
    if cells := space.cells():
        x, corners = np.concatenate([space.nodes, space.boundary_nodes], axis=1), cells.corners
    else:
        x, corners = _regular_cells(solution)
    points = np.pad(x, ((0, 3 - dim), (0, 0))).T
    kind = ("line", "quad", "hexahedron")[dim - 1]
    meshio.Mesh(points, [(kind, corners)], point_data={"u": solution(x, time)}).write(path)


def _ticks(solution: Solution, points: int | Sequence[Any] | None) -> list[Array]:
    dim = solution.domain.dim
    if points is None:
        points = {1: 201, 2: 101, 3: 33}.get(dim, max(3, int(6e4 ** (1 / dim))))
    axes = list(points) if isinstance(points, Sequence | np.ndarray) else [points] * dim
    if dim == 1 and len(axes) > 1:
        axes = [axes]
    if len(axes) != dim:
        raise ValueError(f"points must be one count, or a count or coordinates for each of the {dim} axes")
    return [
        vector("points", axis) if np.ndim(axis) else np.linspace(low, high, integer("points", axis, 2))
        for axis, low, high in zip(axes, *solution.domain.bounds(), strict=True)
    ]


def _regular_cells(solution: Solution) -> tuple[Array, Array]:
    """The cells of a regular grid whose middles are in the domain, with stray corners moved to its boundary."""
    domain, ticks = solution.domain, _ticks(solution, None)
    x = np.reshape(np.meshgrid(*ticks, indexing="ij"), (len(ticks), -1))
    number = np.arange(x.shape[1]).reshape([len(axis) for axis in ticks])
    shifts = list(itertools.product([slice(None, -1), slice(1, None)], repeat=len(ticks)))
    order = [0, 1, 3, 2, 4, 5, 7, 6][: len(shifts)]  # VTK goes round each face
    corners = np.stack([number[shifts[k][::-1]].ravel() for k in order], axis=1)
    corners = corners[domain.distance(x[:, corners].mean(axis=2)) > 0]
    used, renumbered = np.unique(corners, return_inverse=True)
    x = x[:, used]
    stray = domain.distance(x) < 0
    x[:, stray] = domain.project(x[:, stray])
    return x, renumbered.reshape(corners.shape)
