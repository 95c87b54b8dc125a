"""How the patches of a plane domain fit together, and so how they may be cut into elements that conform."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cuts import Cuts, gaps_between, layers_at
from .._shared.rounding import SAME_PLACE, last_place

_COINCIDE = 1e-8  # of the domain's extent: points of two patches that are nearer than this are one
_STEP = 1e-5  # of the difference quotients for the tangents at a patch's corner
_BEND = 1e-3  # radians: angles that differ by less than this are taken to be equal
_ALONG = np.array([0, _STEP, 2 * _STEP, 0.25, 0.5, 0.75, 1 - 2 * _STEP, 1 - _STEP, 1])  # where sides are traced
_MIDDLE = len(_ALONG) // 2


class Member(NamedTuple):
    """The family that one coordinate of a patch belongs to, and whether it runs against the family's direction."""

    family: int
    backwards: bool


class Corner(NamedTuple):
    """A corner of the boundary: its inner angle, and the (patch, u, v) of each vertex of a patch that lies there."""

    angle: float
    vertices: list[list[int]]

    @property
    def obtuse(self) -> bool:
        """Whether it is wider than a right angle, however much."""
        return self.angle > np.pi / 2 + _BEND


class Families:
    """The families of a domain's patches.

    Opposite sides of a patch must be cut alike, and so must the side that two patches share. That links their
    coordinates into *families*, the edge classes of a block-structured mesh, each with one partition of [0, 1].
    A family takes its number and its direction from the first of patch 0's u, patch 0's v, patch 1's u, ... that
    belongs to it.

    Attributes:
        members: For each patch, the `Member` that is its u and the one that is its v.
        thin: For each family, whether it needs only half as many elements.
        corners: The corners of the boundary.
    """

    def __init__(self, domain: smc.Domain) -> None:
        from scipy.spatial import KDTree

        patches = domain.patches()
        lower, upper = domain.bounds()
        self._near = _COINCIDE * float(np.max(upper - lower)) + SAME_PLACE * last_place([lower, upper])
        self._sides = np.concatenate([_trace_sides(patch) for patch in patches])
        middles = self._sides[:, _MIDDLE]
        self._shared = KDTree(np.c_[middles.real, middles.imag]).query_pairs(self._near, output_type="ndarray")
        coordinates = self._link()
        self.members = list(zip(coordinates[::2], coordinates[1::2], strict=True))
        self.thin = [True] * (1 + max(member.family for member in coordinates))
        for patch, (along_u, along_v) in zip(patches, self.members, strict=True):
            self.thin[along_u.family] &= patch.thin
            self.thin[along_v.family] = False
        self.corners = self._find_corners()

    def matches(self, other: "Families") -> bool:
        """Whether both were made from the same patches."""
        return np.array_equal(self._sides, other._sides)

    def cuts(self, elements: int, breaks: Sequence[Array] | None, layers: int) -> list[Cuts]:
        """How each family is cut, from the arguments of `SpectralElement`."""
        if breaks is None:
            breaks = [np.empty(0)] * len(self.thin)
        if len(breaks) != len(self.thin):
            raise smc.IncompatibleError(
                f"breaks must hold one sequence for each of the {len(self.thin)} families of sides, and holds "
                f"{len(breaks)}. The families of each patch's u and v are "
                + ", ".join(f"({u.family}, {v.family})" for u, v in self.members)
            )
        depths = [[0, 0] for _ in self.thin]
        for corner in self.corners:
            depth = layers_at(corner.obtuse, layers)
            for patch, *ends in corner.vertices:
                for (family, backwards), end in zip(self.members[patch], ends, strict=True):
                    depths[family][end ^ backwards] = max(depths[family][end ^ backwards], depth)
        return [
            Cuts(gaps_between(0, 1, inner, "a patch's side"), (elements + 1) // 2 if thin else elements, (start, end))
            for inner, thin, (start, end) in zip(breaks, self.thin, depths, strict=True)
        ]

    def edges(self, partitions: Sequence[Array]) -> list[list[Array]]:
        """For each patch, the edges of its elements along u and along v."""
        return [
            [1 - partitions[family][::-1] if backwards else partitions[family] for family, backwards in members]
            for members in self.members
        ]

    def fractions(self, coordinates: Sequence[Array]) -> list[Array]:
        """For each family, where to cut it so that elements meet at these values of x and of y, in order.

        That is possible only in a patch on which x or y rises evenly with u alone, or with v alone.
        """
        found = [[np.empty(0)] for _ in self.thin]
        for part, places in zip((np.real, np.imag), coordinates, strict=False):
            if not len(places):
                continue
            for coordinate, sides in enumerate(part(self._sides).reshape(-1, 2, len(_ALONG))):
                start = sides[0, 0]
                rise = sides[0, -1] - sides[0, 0]
                if abs(rise) > self._near >= abs(sides - start - rise * _ALONG).max():
                    family, backwards = self.members[coordinate // 2][coordinate % 2]
                    shares = (np.asarray(places) - start) / rise
                    found[family].append((1 - shares if backwards else shares)[(shares > 0) & (shares < 1)])
        return [np.sort(np.concatenate(each)) for each in found]

    def nodes(self, sheets: Sequence[int], degree: int) -> int:
        """The number of nodes, from that of each family's elements. By Euler's formula, it is one too many a hole."""
        elements = sum(sheets[u.family] * sheets[v.family] for u, v in self.members)
        on_boundary = sum(sheets[self.members[side // 4][side // 2 % 2].family] for side in self._boundary_facets())
        return elements * degree**2 + on_boundary * degree // 2 + 1

    def _boundary_facets(self) -> list[int]:
        return sorted(set(range(len(self._sides))) - set(self._shared.ravel().tolist()))

    def _link(self) -> list[Member]:
        """The member that each coordinate is. Sides 2 c and 2 c + 1 run along coordinate c."""
        neighbours: list[list[tuple[int, bool]]] = [[] for _ in range(len(self._sides) // 2)]
        for one, other in self._shared.tolist():
            opposed = bool(abs(self._sides[one, _MIDDLE - 1] - self._sides[other, _MIDDLE - 1]) > self._near)
            neighbours[one // 2].append((other // 2, opposed))
            neighbours[other // 2].append((one // 2, opposed))
        members: dict[int, Member] = {}
        count = 0
        for first in range(len(neighbours)):
            if first in members:
                continue
            members[first] = Member(count, False)
            pending = [first]
            while pending:
                coordinate = pending.pop()
                for other, opposed in neighbours[coordinate]:
                    if other not in members:
                        members[other] = Member(count, members[coordinate].backwards != opposed)
                        pending.append(other)
            count += 1
        return [members[coordinate] for coordinate in range(len(neighbours))]

    def _find_corners(self) -> list[Corner]:
        """Sum the angles of the patches that meet at each end of a side of the boundary."""
        both_ways = np.stack([self._sides, self._sides[:, ::-1]], axis=1)
        tangents = 4 * both_ways[..., 1] - 3 * both_ways[..., 0] - both_ways[..., 2]
        tangents = tangents.reshape(-1, 2, 2, 2)  # by patch, coordinate, side and end
        vertices = both_ways[..., 0].reshape(-1, 2, 2, 2)[:, 0].swapaxes(1, 2)  # by patch, u and v
        angles = abs(np.angle(tangents[:, 0].swapaxes(1, 2) / tangents[:, 1]))
        corners = []
        seen = np.zeros(vertices.shape, bool)
        for point in both_ways[self._boundary_facets(), :, 0].ravel():
            here = (abs(vertices - point) <= self._near) & ~seen
            seen |= here
            angle = float(angles[here].sum())
            if here.any() and abs(angle - np.pi) > _BEND:
                corners.append(Corner(angle, np.argwhere(here).tolist()))
        return corners


def _trace_sides(patch: smc.Patch) -> Array:
    """Complex points along the sides v = 0, v = 1, u = 0 and u = 1, a row for each."""
    along = np.tile(_ALONG, 2)
    across = np.repeat([0.0, 1.0], len(_ALONG))
    x, y = patch.map(np.r_[along, across], np.r_[across, along])
    return np.reshape(x + 1j * y, (4, -1))
