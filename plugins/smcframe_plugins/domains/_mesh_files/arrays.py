"""A mesh that is given as arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smcframe.toolkit import Array

from .contents import Block, Contents, require_few
from .kinds import KINDS, Kind, unsupported
from .tables import coordinates

_FACETS = {(2, 2): KINDS["line"], (3, 3): KINDS["triangle"], (3, 4): KINDS["quad"]}  # by dimension and corners


def from_arrays(points: Any, cells: Any, sides: Mapping[Any, Any], regions: Mapping[Any, Any]) -> Contents:
    """Cells are rows of nodes, or tables of them by meshio's names. Regions number the cells as they are given."""
    points = coordinates(points)
    dim = points.shape[1]
    numbered: list[tuple[Block, Array]] = []
    if isinstance(cells, Mapping):
        count = 0
        for name, rows in cells.items():
            if name not in KINDS:
                raise unsupported(f"cells of the kind {name!r}")
            numbered += [(Block(KINDS[name], nodes), count + places) for nodes, places in _tables("cells", rows)]
            count += len(rows)
    else:
        numbered = [(Block(_kind(dim, nodes.shape[1]), nodes), places) for nodes, places in _tables("cells", cells)]
        count = len(cells)

    blocks = [block for block, _ in numbered]
    for name, given in regions.items():
        chosen = np.asarray(given)
        if chosen.dtype == bool and chosen.shape == (count,):
            chosen = np.flatnonzero(chosen)
        if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or not ((chosen >= 0) & (chosen < count)).all():
            raise ValueError(f"the region {name!r} must list cells by number, from 0 to {count - 1}")
        blocks += [Block(block.kind, block.nodes[np.isin(places, chosen)], (str(name),)) for block, places in numbered]
    for name, rows in sides.items():
        for nodes, _ in _tables(f"the side {name!r}", rows):
            if (dim, nodes.shape[1]) not in _FACETS:
                raise ValueError(f"the side {name!r} must list the corners of facets, got rows of {nodes.shape[1]}")
            blocks.append(Block(_FACETS[dim, nodes.shape[1]], nodes, (str(name),)))
    return Contents(points, blocks, {})


def _tables(name: str, rows: Any) -> list[tuple[Array, Array]]:
    """The rows of each length, with their places. A short row may end in -1."""
    try:
        require_few(len(rows))
        lengths = np.array([len(row) for row in rows], int)
    except TypeError:
        raise TypeError(f"{name} must be rows of numbers of points") from None
    flat = np.ravel(rows) if isinstance(rows, np.ndarray) else np.array([node for row in rows for node in row])
    if flat.size and flat.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold whole numbers, got {flat.dtype}")
    table = np.full((len(lengths), lengths.max(initial=0)), -1)
    table[np.arange(table.shape[1]) < lengths[:, None]] = flat
    lengths = table.shape[1] - np.cumprod(table[:, ::-1] == -1, axis=1).sum(axis=1)
    return [(table[lengths == length, :length], np.flatnonzero(lengths == length)) for length in np.unique(lengths)]


def _kind(dim: int, size: int) -> Kind:
    fitting = [kind for kind in KINDS.values() if (kind.dim, kind.size) == (dim, size)]
    if (dim, size) == (3, 3):
        fitting = [KINDS["triangle"]]  # a surface, which is refused with the cause
    if len(fitting) > 1:
        names = " or ".join(repr(kind.name) for kind in fitting)
        raise ValueError(f"a cell of {size} nodes may be {names}: give the cells as a dictionary by that name")
    if not fitting:
        raise ValueError(f"no cell in {dim} dimensions has {size} nodes. Each row of cells must be one cell")
    return fitting[0]
