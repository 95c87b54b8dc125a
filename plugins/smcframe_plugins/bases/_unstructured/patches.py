"""The patches of a plane domain as a mesh, so that they too can be refined locally."""

import functools
from collections import deque

import numpy as np
from scipy.spatial import KDTree

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.rounding import SAME_PLACE, last_place

_COINCIDE = 1e-8  # of the domain's extent: corners of two patches that are nearer than this are one
_RECENT: deque[tuple[smc.Domain, smc.CellMesh]] = deque(maxlen=2)


def mesh_of(domain: smc.Domain) -> smc.CellMesh | None:
    """The domain's own mesh, or else one with a cell for each of its patches."""
    if (mesh := domain.cell_mesh()) is not None or not (patches := domain.patches()):
        return mesh
    square = smc.CellMesh.reference_corners(2, 4)
    corners = np.hstack([patch.map(*square.copy()) for patch in patches])
    near = _COINCIDE * np.ptp(corners, axis=1).max() + SAME_PLACE * last_place(corners)
    firsts, cells = np.unique([min(each) for each in KDTree(corners.T).query_ball_point(corners.T, near)], False, True)
    for known, mesh in list(_RECENT):
        if known is domain and np.array_equal(mesh.points, corners[:, firsts]):
            return mesh
    mesh = smc.CellMesh(points=corners[:, firsts], cells=cells.reshape(-1, 4), map=functools.partial(_place, patches))
    _RECENT.append((domain, mesh))
    return mesh


def _place(patches: list[smc.Patch], cells: Array, reference: Array) -> Array:
    x = np.empty(reference.shape)
    for number in np.unique(cells):
        x[:, cells == number] = patches[number].map(*reference[:, cells == number].clip(0, 1))
    return x
