"""A domain's mesh, cut into small quadrilaterals or hexahedra that follow its curves."""

import itertools
import math

import numpy as np

from .._interfaces.cell_mesh import CellMesh
from .._interfaces.geometry.facets import FACETS, by_kind
from ..toolkit import Array

_DENOMINATOR = 24  # a multiple of the number of corners of every edge, face and cell


def subdivided(mesh: CellMesh, points: int) -> tuple[Array, Array, Array]:
    """Cut each cell into a cube at each of its corners, and those evenly, into about so many points in all.

    Returns the points (d, n); the corners of each piece in VTK's order, the right way round; and its cell.
    """
    dim = len(mesh.points)
    cuts = max(1, math.ceil((points / (mesh.cells >= 0).sum()) ** (1 / dim)))
    square = mesh.reference_corners(dim, 2**dim).astype(int)
    origins = np.indices([cuts] * dim).reshape(dim, -1, 1)
    pieces = np.ravel_multi_index(tuple(origins + square[:, None]), [cuts + 1] * dim)
    # A point is known by its whole-number weights on the vertices, whichever cell it is seen from.
    marks: Array = np.random.default_rng(0).integers(2**63, size=mesh.points.shape[1:], dtype=np.uint64)

    keys, owners, reference, corners = [], [], [], []
    count = 0
    for cells, shape in by_kind(mesh):
        weights = _lattice_weights(shape.shape, cuts)
        keys.append((marks[mesh.cells[cells, : shape.shape[1]]] @ weights.T.astype(np.uint64)).ravel())
        owners.append(cells.repeat(len(weights)))
        reference.append(np.tile(shape @ weights.T / weights.sum(axis=1), len(cells)))
        firsts = np.arange(count, count + len(keys[-1]), (cuts + 1) ** dim)
        corners.append((firsts[:, None, None] + pieces).reshape(-1, 2**dim))
        count += len(keys[-1])
    _, first, numbers = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    owner, table = np.concatenate(owners), np.concatenate(corners)
    x = mesh.place(owner[first], np.hstack(reference)[:, first])
    return x, _right_way_round(x, numbers[table]), owner[table[:, 0]]


def _lattice_weights(kind: tuple[int, ...], cuts: int) -> Array:
    """The weights on a cell's corners, (points, corners), of the lattice of each of its cubes in turn."""
    dim, count = kind
    steps = np.indices([cuts + 1] * dim).reshape(dim, -1, 1)
    bits = np.array(list(itertools.product((0, 1), repeat=dim)))
    blend = np.where(bits.T[:, None], steps, cuts - steps).prod(axis=0)
    lattices = []
    for corner in range(count):
        # The corners of its cube are the centroids of the parts of the cell that it belongs to.
        facets = np.array([np.isin(range(count), facet) for facet in FACETS[dim, count] if corner in facet])
        parts = np.array([facets[bit == 0].all(axis=0) for bit in bits])
        lattices.append(blend @ (_DENOMINATOR * parts // parts.sum(axis=1, keepdims=True)))
    return np.concatenate(lattices)


def _right_way_round(x: Array, corners: Array) -> Array:
    dim = len(x)
    edges = x[:, corners[:, [1, 3, 4][:dim]]] - x[:, corners[:, :1]]
    is_mirrored = np.linalg.det(edges.swapaxes(0, 1)) < 0
    return np.where(is_mirrored[:, None], corners[:, [0, 3, 2, 1, 4, 7, 6, 5][: 2**dim]], corners)
