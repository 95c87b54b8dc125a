"""The tips of sharp wedges are widened by a hair. A quadrilateral there has square elements; a triangle's are flat."""

from dataclasses import replace

import numpy as np

from smcframe.toolkit import Array

from .curves import cross
from .tiling import Tiling

SHARP = 0.15  # radians: a wedge that is sharper makes elements so flat that the iteration stalls
GAP = 1e-7  # of the size: the width of a tip. Walks lose their precision across a narrower one
_TANGENT = 0.02  # radians: two tips that point at each other so nearly are those of tangent curves


def widened(tiling: Tiling, is_wall: Array, gap: float) -> tuple[Tiling, Array]:
    """With two vertices for each tip that is on the boundary, or meets another; and the edge that each edge was."""
    points, cells, edges = tiling.points, tiling.cells.copy(), tiling.edges.copy()
    sources = np.arange(len(edges))
    z = points[cells[:, :3]]
    angles = np.angle((np.roll(z, 1, axis=1) - z) / (np.roll(z, -1, axis=1) - z))
    sides = tiling.edge_numbers[0][:, :3]
    is_tip = (cells[:, 3:] < 0) & (angles < SHARP) & (sides >= 0) & (np.roll(sides, 1, axis=1) >= 0)
    tips = {
        cell: np.roll(cells[cell, :3], -corner).tolist() + sides[cell, [corner, corner - 1]].tolist()
        for cell, corner in np.argwhere(is_tip).tolist()
    }
    while tips:
        cell, (vertex, a, b, right, left) = tips.popitem()
        axis = points[a] + points[b] - 2 * points[vertex]
        twin = len(points)
        facing = [
            other
            for other, (at, c, *_) in tips.items()
            if at == vertex and abs(np.angle(axis / (points[at] - points[c]))) < _TANGENT
        ]
        if facing:
            _, c, d, *_ = tips.pop(facing[0])
            is_left = cross(axis, points - points[vertex]) > 0
            is_left[[a, b, c, d, vertex]] = False, True, True, False, True
            for table in (cells, edges):
                table[(table == vertex) & (is_left[table] | (table < 0)).all(axis=1, keepdims=True)] = twin
            cells[[cell, facing[0]]] = (vertex, a, b, twin), (twin, c, d, vertex)
        elif is_wall[left]:
            cells[cell] = vertex, a, b, twin
            edges[left, 1] = twin
            edges, sources = np.vstack([edges, (twin, vertex)]), np.append(sources, left)
        elif is_wall[right]:
            axis = -axis
            cells[cell] = twin, a, b, vertex
            edges[right, 0] = twin
            edges, sources = np.vstack([edges, (vertex, twin)]), np.append(sources, right)
        points = np.append(points, points[vertex] + 1j * gap * axis / abs(axis))
    bulges = np.pad(tiling.bulges, ((0, len(edges) - len(tiling.edges)), (0, 0)))
    return replace(tiling, points=points, cells=cells, edges=edges, bulges=bulges), sources
