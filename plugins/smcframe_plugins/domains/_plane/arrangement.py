"""The arrangement of a shape's figures: their curves, cut where they meet, with what lies on either side of each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from smcframe.toolkit import Array

from .crossings import crossings, vertices_near
from .curves import Curves, cross, place, rows
from .figures import SAME_POINT, Loop, require_few, tolerance
from .nearest import Nearest

OUTSIDE = -1  # the material beyond the boundary


class Figure(NamedTuple):
    """What a message calls it, and its loops."""

    name: str
    loops: list[Loop]


class Arrangement(NamedTuple):
    """The boundary and the interfaces, which meet only at their ends. The domain is on the left of its boundary.

    Attributes:
        curves: The curves, whose origins number the rows of the other attributes.
        materials: On the left and on the right, (n, 2): a region's number, the number of regions, or OUTSIDE.
        walls: The figure that a curve of the boundary belongs to, (n,): 0 for the outline, and then the holes.
    """

    curves: Curves
    materials: Array
    walls: Array


def arranged(walls: Sequence[Figure], regions: Sequence[Figure]) -> Arrangement:
    """That of the outline and the holes, in that order, and of the regions. What is no proper shape is refused."""
    figures = _Figures(walls, regions)
    curves = figures.cut_where_they_meet()
    edge_of, firsts = _coinciding(curves, figures.tolerance)
    edges = curves.only(firsts)
    middles = edges.at(np.arange(len(edges)), 0.5)
    covered = np.zeros((len(edges), 2), int)  # by the outline, less the holes
    materials = np.full((len(edges), 2), len(regions))
    owners = np.zeros(len(edges), int)
    for number in reversed(range(len(figures.names))):
        is_inside = np.zeros((len(edges), 2), bool)
        for loop in np.flatnonzero(figures.of_loop == number):
            own = np.flatnonzero(curves.origins == loop)
            is_inside ^= _enclosed(curves.only(own), edge_of[own], edges, middles)
            if number < len(walls):
                owners[edge_of[own]] = number
        if number < len(walls):
            covered += is_inside * (-1 if number else 1)
        else:
            materials[is_inside] = number - len(walls)
    is_wall = np.zeros(len(edges), bool)
    is_wall[edge_of[figures.of_loop[curves.origins] < len(walls)]] = True
    if (stray := is_wall & (covered < 0).any(axis=1)).any():
        edge = stray.argmax()
        raise ValueError(
            f"{figures.names[owners[edge]]} lies outside the outline, or in another hole, as at {place(middles[edge])}"
        )
    materials[covered <= 0] = OUTSIDE
    for number in np.setdiff1d(np.arange(len(regions)), materials):
        raise ValueError(
            f"{regions[number].name}, near {place(regions[number].loops[0].vertices[0])}, holds none of the domain: "
            "it lies outside, or within the regions before it"
        )
    is_backwards = materials[:, 0] == OUTSIDE
    materials[is_backwards] = materials[is_backwards, ::-1]
    edges = replace(edges.turned(is_backwards), origins=np.arange(len(edges)))
    return Arrangement(edges.only(materials[:, 0] != materials[:, 1]), materials, owners)


class _Figures:
    """All the loops as curves, whose origins are the numbers of their loops."""

    def __init__(self, walls: Sequence[Figure], regions: Sequence[Figure]) -> None:
        figures = [*walls, *regions]
        loops = [loop for figure in figures for loop in figure.loops]
        counts = np.array([len(loop.vertices) for loop in loops])
        require_few("the shape", counts.sum())
        self.names = [figure.name for figure in figures]
        self.of_loop = np.arange(len(figures)).repeat([len(figure.loops) for figure in figures])
        self.tolerance = tolerance(np.concatenate([loop.vertices for loop in walls[0].loops]))
        # Loops of one party may not meet. All the walls are one party, and each loop of a region is its own.
        self._parties = np.where(self.of_loop < len(walls), 0, np.arange(len(loops)))
        following = np.arange(1, counts.sum() + 1)
        following[counts.cumsum() - 1] -= counts
        ends = np.stack([np.arange(len(following)), following], axis=1)
        points, bulges = map(np.concatenate, zip(*loops, strict=True))
        self._curves = Curves(points, ends, bulges, np.arange(len(loops)).repeat(counts))

    def cut_where_they_meet(self) -> Curves:
        curves = self._curves
        points = [curves.points]
        for first, second, met in crossings(curves, self.tolerance):
            one, other = curves.origins[first], curves.origins[second]
            for pair in np.flatnonzero(self._parties[one] == self._parties[other]):
                self._refuse(one[pair], other[pair], met[pair])
            points.append(met)
            require_few("the shape, with the crossings of its regions,", sum(map(len, points)))
        curves, vertices = _merged(replace(curves, points=np.concatenate(points)), self.tolerance)
        for loop in np.setdiff1d(np.arange(len(self.of_loop)), curves.origins):
            self._refuse(loop, loop, self._curves.starts[self._curves.origins == loop][0])
        near, feet = vertices_near(curves, vertices, np.full(len(curves), self.tolerance))
        is_within = (feet.shares > 0) & (feet.shares < 1)
        curves = curves.split(feet.curves[is_within], feet.shares[is_within], near[is_within])
        visits = self._parties[curves.origins] * len(curves.points) + curves.ends[:, 0]
        order = np.argsort(visits, kind="stable")
        for again in np.flatnonzero(np.diff(visits[order]) == 0):
            self._refuse(curves.origins[order[again]], curves.origins[order[again + 1]], curves.starts[order[again]])
        return curves

    def _refuse(self, one: int, other: int, point: complex) -> NoReturn:
        first, second = sorted(self.of_loop[[one, other]])
        met = "itself" if first == second else self.names[first]
        raise ValueError(
            f"{self.names[second]} crosses or touches {met} at {place(point)}. Points count as one within "
            f"{SAME_POINT:g} of the shape's size"
        )


def _merged(curves: Curves, within: float) -> tuple[Curves, Array]:
    """With the first of each cluster of vertices standing for it, and no curve from one to itself; and those firsts."""
    count = len(curves.points)
    pairs = KDTree(rows(curves.points)).query_pairs(within, output_type="ndarray")
    clusters = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)[1]
    firsts = np.unique(clusters, return_index=True)[1]
    ends = firsts[clusters[curves.ends]]
    return replace(curves, ends=ends).only(ends[:, 0] != ends[:, 1]), firsts


def _coinciding(curves: Curves, within: float) -> tuple[Array, Array]:
    """The edge that each curve runs along, and the first curve on each edge."""
    middles = curves.at(np.arange(len(curves)), 0.5)
    pairs = KDTree(rows(middles)).query_pairs(4 * within, output_type="ndarray")
    pairs = pairs[(np.sort(curves.ends[pairs[:, 0]]) == np.sort(curves.ends[pairs[:, 1]])).all(axis=1)]
    leaders = np.arange(len(curves))
    np.minimum.at(leaders, pairs[:, 1], pairs[:, 0])
    firsts, edge_of = np.unique(leaders, return_inverse=True)
    return edge_of, firsts


def _enclosed(loop: Curves, own: Array, edges: Curves, middles: Array) -> Array:
    """Whether a loop, which runs along its `own` edges, encloses the left and the right of each edge, (n, 2)."""
    outline = loop.at(np.arange(len(loop))[:, None], np.arange(8) / 8).ravel() - loop.starts[0]
    is_anticlockwise = cross(outline, np.roll(outline, -1)).sum() > 0
    lower, upper = loop.boxes()
    near = np.flatnonzero(((lower.min(axis=0) < rows(middles)) & (rows(middles) < upper.max(axis=0))).all(axis=1))
    near = np.setdiff1d(near, own)
    is_inside = np.zeros((len(edges), 2), bool)
    if len(near):
        is_inside[near] = ((Nearest(loop)(middles[near]).offsets > 0) == is_anticlockwise)[:, None]
    is_left = (loop.ends[:, 0] == edges.ends[own, 0]) == is_anticlockwise
    is_inside[own] = np.stack([is_left, ~is_left], axis=1)
    return is_inside
