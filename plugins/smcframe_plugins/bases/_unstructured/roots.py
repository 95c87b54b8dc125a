"""A domain's own cells, which are the roots of all refinement, and their facets."""

import functools
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .numbering import distinct

ON_FACET = 1e-14  # a point of a reference cell that is this near a facet is on it
_EXTRUDED = 1e-13  # of the size: how well a map must agree with that of an extrusion


@functools.cache
def facet_planes(dim: int, count: int) -> Array:
    """For each facet of a reference cell, (F, d + 1), the affine function that is zero on it and positive inside."""
    slanted = {dim + 1: dim, 6: 2}.get(count, 0)  # the number of axes that span a simplex
    planes = [np.eye(dim + 1)[axis] for axis in range(dim)]
    planes += [np.eye(dim + 1)[dim] - np.eye(dim + 1)[axis] for axis in range(slanted, dim)]
    planes += [np.append(-1.0 * (np.arange(dim) < slanted), 1)] if slanted else []
    return np.array(planes)


@functools.cache
def facet_corners(dim: int, count: int) -> Array:
    """Whether each corner of a reference cell is on each facet, (F, count)."""
    planes = facet_planes(dim, count)
    return np.asarray(planes[:, :-1] @ smc.CellMesh.reference_corners(dim, count) + planes[:, -1:] == 0)


def kinds_of(vertices: Array) -> list[tuple[int, Array]]:
    """Each number of corners that some of these cells have, with their numbers."""
    counts = (vertices >= 0).sum(axis=1)
    return [(count, np.flatnonzero(counts == count)) for count in np.flatnonzero(np.bincount(counts)).tolist()]


class Roots:
    """The cells of a mesh. Of one layer of upright prisms and hexahedra, they are the cells of its base.

    Attributes:
        whole: The domain's mesh.
        mesh: That, or its base.
        facets: The number of each facet of each cell, (R, 2 d), padded with -1.
        planes: Their `facet_planes`, (R, 2 d, d + 1).
        facet_vertices: The vertices of each facet, in falling order, (facets, 2^(d - 1)), padded with -1.
        materials: A number for each cell, (R,), that stands for the regions that it is in.
        is_boundary: Whether only one cell has each facet.
        is_border: Whether each facet is on the boundary, or between two materials.
    """

    def __init__(self, mesh: smc.CellMesh) -> None:
        self.whole = mesh
        self.mesh = mesh = _base(mesh) or mesh
        self.is_extruded = mesh is not self.whole
        self.dim = dim = len(mesh.points)
        self.kinds = kinds_of(mesh.cells)
        self.planes = np.zeros((len(mesh.cells), 2 * dim, dim + 1))
        self.planes[..., -1] = 1
        keys = np.full((len(mesh.cells), 2 * dim, 2 ** (dim - 1)), -1)
        for count, cells in self.kinds:
            self.planes[cells, : len(facet_planes(dim, count))] = facet_planes(dim, count)
            for facet, is_on in enumerate(facet_corners(dim, count)):
                keys[cells, facet, : is_on.sum()] = -np.sort(-mesh.cells[cells, :count][:, is_on])
        is_facet = keys[..., 0] >= 0
        self.facets = np.full(is_facet.shape, -1)
        self.facets[is_facet] = numbers = distinct(keys[is_facet])
        self.facet_vertices = np.empty((numbers.max() + 1, keys.shape[2]), np.int64)
        self.facet_vertices[numbers] = keys[is_facet]
        owners = np.bincount(numbers)
        if owners.max() > 2:
            point = mesh.points[:, self.facet_vertices[owners.argmax(), 0]]
            raise ValueError(f"more than two cells of the mesh share a facet at x = {point}")
        self.materials = tag_numbers(len(mesh.cells), list(mesh.regions.values()))
        materials = self.materials[is_facet.nonzero()[0]]
        some = np.empty(len(owners), int)
        some[numbers] = materials
        self.is_boundary = owners == 1
        self.is_border = self.is_boundary | (np.bincount(numbers, materials != some[numbers]) > 0)

    @property
    def are_cubes(self) -> bool:
        """Whether all are quadrilaterals, or all hexahedra."""
        return [count for count, _ in self.kinds] == [2**self.dim]

    @property
    def can_be_bisected(self) -> bool:
        return all(count <= 4 for count, _ in self.kinds)

    @cached_property
    def extent(self) -> float:
        return float(np.ptp(self.whole.points, axis=1).max())

    def facets_at(self, cells: Array, reference: Array) -> Array:
        """For points (m, q, d) of m cells, the number of each facet that a point is on, or -1, (m, q, 2 d)."""
        planes = self.planes[cells].swapaxes(1, 2)
        return np.where(abs(reference @ planes[:, :-1] + planes[:, -1:]) < ON_FACET, self.facets[cells, None], -1)


@functools.lru_cache(2)
def roots_of(mesh: smc.CellMesh) -> Roots:
    """`Roots`, remembered: a run asks for those of one mesh again and again."""
    return Roots(mesh)


def tag_numbers(count: int, groups: list[Array]) -> Array:
    """A number for each of so many things, which is the same for those that are in the same groups."""
    numbers = np.zeros(count, np.int64)
    for group in groups:
        numbers[group] = numbers.max() + 1 + np.unique(numbers[group], return_inverse=True)[1]
    return numbers


def _base(mesh: smc.CellMesh) -> smc.CellMesh | None:
    """The plane mesh that this one is an extrusion of, along z, if there is one. Its vertices keep their numbers."""
    if len(mesh.points) == 2 or any(count < 6 for count, _ in kinds_of(mesh.cells)):
        return None
    bottoms, tops = np.full((2, len(mesh.cells), 4), -1)
    for count, cells in kinds_of(mesh.cells):
        bottoms[cells, : count // 2], tops[cells, : count // 2] = np.split(mesh.cells[cells, :count], 2, axis=1)
    lower, upper = mesh.points[:, bottoms[bottoms >= 0]], mesh.points[:, tops[tops >= 0]]
    if (lower[:2] != upper[:2]).any() or np.ptp(lower[2]) or np.ptp(upper[2]):
        return None
    cells, ones = np.arange(len(mesh.cells)), np.ones(len(mesh.cells))
    low, high = (mesh.place(cells, np.outer([0.3, 0.4, level], ones)) for level in (0, 0.6))
    low[2] = 0.4 * lower[2, 0] + 0.6 * upper[2, 0]
    if abs(high - low).max() > _EXTRUDED * abs(mesh.points).max():
        return None
    sides = {}
    for name, facets in mesh.sides.items():
        is_low = (facets >= 0) & (mesh.points[2, facets] == lower[2, 0])
        sides[name] = facets[is_low & (is_low.sum(axis=1) == 2)[:, None]].reshape(-1, 2)
    flat = None if mesh.map is None else functools.partial(_at_bottom, mesh)
    return smc.CellMesh(points=mesh.points[:2], cells=bottoms, regions=mesh.regions, sides=sides, map=flat)


def _at_bottom(mesh: smc.CellMesh, cells: Array, reference: Array) -> Array:
    return mesh.place(cells, np.pad(reference, ((0, 1), (0, 0))))[:2]
