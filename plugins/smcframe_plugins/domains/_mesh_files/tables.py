"""Sorts what was read into cells, sides and regions."""

from typing import Any, NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .contents import Block, Contents, require_few
from .kinds import Kind

_FLAT = 1e-12  # of the largest coordinate: the most by which rounding makes z vary in a plane mesh


class Tables(NamedTuple):
    """A mesh with each cell listed once, and no point that no cell has."""

    points: Array  # (count, d)
    cells: dict[Kind, Array]  # rows of nodes. Cells are numbered through these tables in turn
    regions: dict[str, Array]  # numbers of cells
    sides: dict[str, Array]  # the corners of facets, as `keys` gives them
    point_sets: dict[str, Array]


def coordinates(points: Any) -> Array:
    """Rows of two or three finite numbers. A third that is the same throughout is dropped."""
    try:
        array = np.ma.filled(np.ma.asarray(points).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        raise TypeError("points must be rows of real numbers") from None
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not len(array):
        raise ValueError(f"points must be rows of 2 or 3 coordinates, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"points must be finite, got {array[np.isfinite(array).all(axis=1).argmin()].tolist()}")
    is_flat = array.shape[1] == 3 and np.ptp(array[:, 2]) <= _FLAT * abs(array).max()
    return array[:, :2] if is_flat else array


def keys(corners: Array, width: int) -> Array:
    """Rows of corners in descending order and filled up with -1, so that a facet has one row however it is listed."""
    filled = np.pad(corners, ((0, 0), (0, width - corners.shape[1])), constant_values=-1)
    return np.sort(filled, axis=1)[:, ::-1]


def distinct(rows: Array) -> tuple[Array, Array]:
    """Where each distinct row first stands, in order, and the number among those of every row."""
    order = np.lexsort(rows.T)
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    first = order[is_new]
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.argsort(np.argsort(first))[np.cumsum(is_new) - 1]
    return np.sort(first), numbers


def tabulated(contents: Contents) -> Tables:
    blocks = [_checked(block, len(contents.points)) for block in contents.blocks if len(block.nodes)]
    dim = max((block.kind.dim for block in blocks), default=0)
    if dim < 2:
        raise ValueError(
            "it has no cells that fill an area or a volume. Gmsh saves only what is in a physical group, if there "
            "is any: put the surfaces or volumes in one"
        )
    cells, regions = _cells([block for block in blocks if block.kind.dim == dim])
    require_few(sum(map(len, cells.values())))

    is_used = np.zeros(len(contents.points), bool)
    for nodes in cells.values():
        is_used[nodes] = True
    points = coordinates(contents.points[is_used])
    if points.shape[1] > dim:
        raise ValueError(
            "its cells form a surface in space. A plane mesh must have one z throughout. For a solid, mesh the volume, "
            "and in Gmsh put it in a physical group"
        )
    if points.shape[1] < dim:
        raise ValueError("its cells are solid, but its points lie in a plane")

    renumbered = np.where(is_used, np.cumsum(is_used) - 1, -1)
    sides: dict[str, list[Array]] = {}
    for block in blocks:
        if block.kind.dim == dim - 1:
            corners = block.nodes[:, : block.kind.corners]
            # A point that no cell has gets a number that no facet has.
            numbers = np.where(is_used[corners], renumbered[corners], len(points))
            for name in block.groups:
                sides.setdefault(name, []).append(keys(numbers, 2 * dim - 2))
    return Tables(
        points,
        {kind: renumbered[nodes] for kind, nodes in cells.items()},
        regions,
        {name: np.concatenate(parts) for name, parts in sides.items()},
        {name: renumbered[rows[is_used[rows]]] for name, rows in contents.point_sets.items()},
    )


def _checked(block: Block, count: int) -> Block:
    if block.nodes.shape[1:] != (block.kind.size,) or block.nodes.dtype.kind not in "iu":
        raise ValueError(f"each {block.kind.name} must be a row of {block.kind.size} whole numbers")
    astray = (block.nodes < 0) | (block.nodes >= count)
    if astray.any():
        raise ValueError(f"it refers to point {block.nodes[astray][0]}, but its points run from 0 to {count - 1}")
    return block._replace(nodes=block.nodes.astype(np.int64))


def _cells(blocks: list[Block]) -> tuple[dict[Kind, Array], dict[str, Array]]:
    """The distinct cells of each kind; and the regions, the smallest first, so that none hides another."""
    cells: dict[Kind, Array] = {}
    members: dict[str, list[Array]] = {name: [] for block in blocks for name in block.groups}
    for kind in dict.fromkeys(block.kind for block in blocks):
        alike = [block for block in blocks if block.kind == kind]
        nodes = np.concatenate([block.nodes for block in alike])
        first, numbers = distinct(keys(nodes[:, : kind.corners], kind.corners))
        numbers += sum(map(len, cells.values()))
        cells[kind] = nodes[first]
        for block, own in zip(alike, np.split(numbers, np.cumsum([len(each.nodes) for each in alike])), strict=False):
            for name in block.groups:
                members[name].append(own)
    regions = {name: np.unique(np.concatenate(parts)) for name, parts in members.items()}
    return cells, dict(sorted(regions.items(), key=lambda item: len(item[1])))
