"""Quadrilaterals or hexahedra, here called cubes, each placed in the reference cell of its root."""

import functools
from typing import NamedTuple, Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.reference import corner_weights, lattice
from .bisection import Leaves
from .numbering import distinct, lattice_numbers
from .roots import facet_corners, kinds_of


class Cubes(NamedTuple):
    """A conforming mesh of them. The vertices of the leaves keep their numbers.

    Attributes:
        vertices: Their numbers, (E, 2^d).
        corners: Their places in the reference cell of the root, (E, 2^d, d).
        leaf: The leaf that each is in, (E,).
    """

    vertices: Array
    corners: Array
    leaf: Array

    @classmethod
    def whole(cls, leaves: Leaves) -> Self:
        """Leaves that are cubes already."""
        dim = leaves.corners.shape[2]
        order = np.lexsort(smc.CellMesh.reference_corners(dim, 2**dim)[::-1])
        return cls(leaves.vertices[:, order], leaves.corners[:, order], np.arange(len(leaves.root)))

    @classmethod
    def split(cls, leaves: Leaves) -> Self:
        """A cube at each corner of each leaf, which reaches to the middles of its edges, its faces and itself."""
        dim = leaves.corners.shape[2]
        parts = []
        for count, cells in kinds_of(leaves.vertices):
            faces, face_of = _faces(dim, count)
            # A face has at most four vertices. The middle of a cell is known by the cell.
            keys = np.sort(np.where(faces, leaves.vertices[cells, None, :count], -1))[..., :-5:-1]
            keys = np.pad(keys, ((0, 0), (0, 0), (0, 4 - keys.shape[2])), constant_values=-1)
            keys[:, faces.all(axis=1)] = -2 - cells[:, None, None]
            middles = (faces / faces.sum(axis=1, keepdims=True)) @ leaves.corners[cells, :count]
            parts.append((keys, face_of, middles[:, face_of].reshape(-1, 2**dim, dim), cells.repeat(count)))
        keys = np.concatenate([each.reshape(-1, 4) for each, *_ in parts])
        numbers = np.where(keys[:, 1] == -1, keys[:, 0], len(leaves.points) + distinct(keys))
        by_kind = np.split(numbers, np.cumsum([each.size // 4 for each, *_ in parts]))
        vertices = [
            found.reshape(each.shape[:2])[:, face_of]
            for found, (each, face_of, *_) in zip(by_kind, parts, strict=False)
        ]
        return cls(
            np.concatenate([each.reshape(-1, 2**dim) for each in vertices]),
            np.concatenate([part[2] for part in parts]),
            np.concatenate([part[3] for part in parts]),
        ).by_leaf()

    @property
    def dim(self) -> int:
        return int(self.corners.shape[2])

    def by_leaf(self) -> Self:
        """In the order of their leaves, which keeps neighbours near each other in memory."""
        order = np.argsort(self.leaf, kind="stable")
        return type(self)(*(each[order] for each in self))

    def divided(self, parts: int) -> Self:
        """With each cut into so many equal parts along each axis."""
        if parts == 1:
            return self
        numbers, _ = lattice_numbers(self.vertices, parts)
        ticks = lattice(self.dim, parts - 1)[:, None] + lattice(self.dim, 1)
        vertices = numbers[:, ticks @ (parts + 1) ** np.arange(self.dim)[::-1]]
        corners = corner_weights(2 * ticks / parts - 1) @ self.corners[:, None]
        return type(self)(
            vertices.reshape(-1, 2**self.dim), corners.reshape(-1, *corners.shape[2:]), self.leaf.repeat(len(ticks))
        )

    def extruded(self, heights: Array) -> Self:
        """A column of cubes above each, between these shares of the height. The new axis is the last."""
        ends = np.arange(len(heights) - 1)[:, None] + np.tile([0, 1], 4)
        vertices = self.vertices.repeat(2, axis=1)[:, None] * len(heights) + ends
        corners = np.empty((*vertices.shape, 3))
        corners[..., :2] = self.corners.repeat(2, axis=1)[:, None]
        corners[..., 2] = heights[ends]
        return type(self)(vertices.reshape(-1, 8), corners.reshape(-1, 8, 3), self.leaf.repeat(len(ends)))

    def in_roots(self, cubes: Array, within: Array) -> Array:
        """The places in their roots, (m, q, d), of points of the reference element, (q, d) or (m, q, d), in m cubes."""
        corners = self.corners[cubes]
        return np.asarray(corners[:, :1] + corner_weights(within) @ (corners - corners[:, :1]))


@functools.cache
def _faces(dim: int, count: int) -> tuple[Array, Array]:
    """The corners in each face of a cell, of any rank, (faces, count); and the face at each corner of each cube."""
    is_on = facet_corners(dim, count)
    members = [is_on[is_on[:, corner]][bits == 0].all(axis=0) for corner in range(count) for bits in lattice(dim, 1)]
    faces, face_of = np.unique(members, axis=0, return_inverse=True)
    return faces, face_of.reshape(count, 2**dim)
