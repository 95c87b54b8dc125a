"""Joining pairs of triangles into quadrilaterals, which take a third fewer elements, and squarer ones."""

from dataclasses import replace

import numpy as np

from .tiling import Tiling

_MOST_SKEW = np.radians(40)  # from a right angle, at any corner of a quadrilateral


def paired(tiling: Tiling) -> Tiling:
    """With the squarest pairs joined first, and never across a tagged edge."""
    cells = tiling.cells
    owners, sides = np.nonzero((cells[:, 3:] < 0) & (tiling.edge_numbers[0][:, :3] < 0))
    a, b, apex = (cells[owners, (sides + step) % 3] for step in range(3))
    keys = np.minimum(a, b) * len(tiling.points) + np.maximum(a, b)
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[shared], order[shared + 1]
    joined = np.stack([a[one], apex[other], b[one], apex[one]], axis=1)
    z = tiling.points[joined]
    skews = abs(np.angle((np.roll(z, 1, axis=1) - z) / (np.roll(z, -1, axis=1) - z) / 1j)).max(axis=1, initial=0)
    fair = np.flatnonzero(skews < _MOST_SKEW)
    fair = fair[~replace(tiling, cells=joined[fair]).is_distorted()]
    cells = cells.copy()
    is_kept = np.ones(len(cells), bool)
    for pair in fair[np.argsort(skews[fair].round(9), kind="stable")].tolist():
        first, second = owners[one[pair]], owners[other[pair]]
        if is_kept[first] and is_kept[second] and cells[first, 3] < 0 and cells[second, 3] < 0:
            cells[first] = joined[pair]
            is_kept[second] = False
    return replace(tiling, cells=cells[is_kept])
