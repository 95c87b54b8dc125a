"""Vertices at the points of a plane boundary where one condition gives way to another."""

import numpy as np

from smcframe.toolkit import Array

from .bisection import PAIRS, Leaves
from .errors import MeshSpace

_SAME = 1e-8  # of the extent: a junction that is so near a vertex is at it
_SPILL = 1e-4  # of the extent: and so is one this near a corner, round which a predicate like np.isclose reaches
_FAIR = 0.25  # of an edge: the nearest to its end that it is split
_STEPS = 6  # of the secant method along an edge, which is nearly linear


def with_junctions(space: MeshSpace, junctions: Array) -> tuple[Leaves, list[int]]:
    """The leaves, with a vertex at each of these points, (2, p), and the numbers of those vertices."""
    layout = space.layout
    leaves, near = layout.leaves, _SAME * layout.roots.extent
    corners = np.flatnonzero(space.powers)
    is_corner = np.isin(layout.base.vertices, corners)
    cubes, which = is_corner.nonzero()
    known = layout.roots.mesh.place(leaves.root[layout.base.leaf[cubes]], layout.base.corners[cubes, which].T)
    vertices = []
    for point in junctions.T:
        gaps = np.hypot(*(known - point[:, None]))
        if gaps.min(initial=np.inf) < _SPILL * layout.roots.extent:
            continue
        root = layout.leaves.root[layout.base.leaf[space.elements.locator(point[:, None]).element[0]]]
        while True:
            leaf, ends, share, length = _on_boundary(space, leaves, root, point)
            if min(share, 1 - share) * length < near:
                vertices.append(int(ends[round(share)]))
                break
            if _FAIR <= share <= 1 - _FAIR and not leaves.is_quadrilateral[leaf]:
                vertices.append(len(leaves.points))
                leaves = leaves.split(ends[None], share)[0]
                break
            leaves = leaves.split(leaves.next_splits(np.arange(len(leaves.root)) == leaf))[0]
        known = np.column_stack([known, point])
    return leaves, vertices


def _on_boundary(space: MeshSpace, leaves: Leaves, root: int, point: Array) -> tuple[int, Array, float, float]:
    """The edge of the boundary that is nearest a point, among those of the cells that meet a root.

    Returns its leaf, its vertices, how far along it the point is, and its length.
    """
    roots = space.layout.roots
    cells = roots.mesh.cells
    near = np.flatnonzero(np.isin(cells[leaves.root], cells[root][cells[root] >= 0]).any(axis=1))
    facets: Array = roots.facets_at(leaves.root[near], leaves.corners[near])
    is_on = ((facets >= 0) & roots.is_boundary[facets])[:, PAIRS].all(axis=2).any(axis=2) & (leaves.keys[near] >= 0)
    rows, edges = is_on.nonzero()
    tips = near[rows, None], PAIRS[edges]
    first, last = leaves.corners[tips].transpose(1, 2, 0)

    def at(shares: Array) -> Array:
        return roots.mesh.place(leaves.root[near[rows]], first + shares * (last - first))

    shares = np.full(len(rows), 0.5)
    for _ in range(_STEPS):
        low, high = np.maximum(shares - 1e-4, 0), np.minimum(shares + 1e-4, 1)
        tangents = (at(high) - at(low)) / (high - low)
        shares = np.clip(
            shares + ((point[:, None] - at(shares)) * tangents).sum(axis=0) / (tangents**2).sum(axis=0), 0, 1
        )
    best = np.hypot(*(at(shares) - point[:, None])).argmin()
    return int(near[rows[best]]), leaves.vertices[tips][best], float(shares[best]), float(np.hypot(*tangents[:, best]))
