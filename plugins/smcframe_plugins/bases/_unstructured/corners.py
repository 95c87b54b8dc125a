"""The vertices of a plane mesh at which a solution may be singular, and how strongly."""

import functools

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .roots import Roots, tag_numbers

SMOOTHEST = 2.0  # the power of the distance from a right angle or a sharper one, which a source leaves
STRONG = 0.95  # a lower power is a singularity that a higher degree alone hardly improves
_STEP = 1e-5  # of the difference quotients for the tangents at a vertex
_BEND = 1e-3  # radians: angles that differ by less than this are taken to be equal
_AT_JUNCTION = 0.5  # the power where three or more materials meet, which depends on their contrast and may be less


@functools.lru_cache(2)
def corner_powers(roots: Roots) -> Array:
    """At each vertex, the power of the distance that a solution is expected to have, or 0 if it is smooth there.

    A wedge of one material and of angle a has the power pi / a. That is halved if its two sides are of different kinds.
    """
    mesh = roots.mesh
    count = mesh.points.shape[1]
    if roots.dim == 3:
        return np.zeros(count)
    ends = roots.facet_vertices
    borders = np.bincount(ends[roots.is_border].ravel(), minlength=count)
    cells, corners = np.nonzero((mesh.cells >= 0) & (borders[mesh.cells] > 0))
    kinds = roots.materials.max() + 1
    wedges, wedge = np.unique(mesh.cells[cells, corners] * kinds + roots.materials[cells], return_inverse=True)
    widest = np.zeros(count)
    np.maximum.at(widest, wedges // kinds, np.bincount(wedge, _angles(mesh, cells, corners)))

    keys = ends @ [count, 1]
    tags = tag_numbers(
        len(keys),
        [
            np.searchsorted(keys, np.sort(each)[:, -2:] @ [1, count]) % len(keys)
            for each in mesh.sides.values()
            if each.size
        ],
    )
    tagged = np.unique(ends[roots.is_boundary] * (tags.max() + 1) + tags[roots.is_boundary, None]) // (tags.max() + 1)
    is_mixed = (np.bincount(tagged, minlength=count) > 1) | (borders > 2)
    is_corner = (borders > 0) & (is_mixed | (abs(widest - np.pi) > _BEND))
    powers = np.pi / np.maximum(widest * np.where(is_mixed, 2, 1), np.pi / SMOOTHEST)
    is_inner = np.bincount(tagged, minlength=count) == 0
    return np.where(is_corner, np.where(is_inner & is_mixed, _AT_JUNCTION, powers), 0)


def _angles(mesh: smc.CellMesh, cells: Array, corners: Array) -> Array:
    """The angles at some corners of some cells, between the tangents of their edges."""
    counts = (mesh.cells[cells] >= 0).sum(axis=1)
    table = np.stack([np.pad(mesh.reference_corners(2, 3), ((0, 0), (0, 1))), mesh.reference_corners(2, 4)], axis=1)
    here = table[:, counts - 3, corners]
    tangents = []
    for turn in (1, -1):
        way = table[:, counts - 3, (corners + turn) % counts] - here
        x, y = np.tensordot([-3, 4, -1], [mesh.place(cells, here + k * _STEP * way) for k in range(3)], 1)
        tangents.append(x + 1j * y)
    return np.asarray(abs(np.angle(tangents[0] / tangents[1])))
