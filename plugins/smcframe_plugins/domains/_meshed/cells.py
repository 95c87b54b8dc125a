"""The isoparametric maps of a mesh's cells."""

import itertools

import numpy as np

from smcframe.toolkit import Array

from ..._box_tree import BoxTree
from .._mesh_files.kinds import Kind
from .kernels import Polynomials, holding_cells, placed

_STRAIGHT = 1e-9  # of a cell's size: a node that is nearer to its place in the straight cell is off by rounding
_LEBESGUE = 2  # no point of a curved cell is further from the straight one than so many times the furthest node
_FLAT = 1e-12  # of a cell's size to the power d: a smaller Jacobian is rounding
_PINCHED = 1e-4  # of a cell's largest Jacobian: where it is less, as at a straight corner, no refinement helps
_MOST_LENGTH = 1e30  # its fourth power, and that of a sliver's width, must neither overflow nor vanish
_ROUNDINGS = 8  # by which a point on a facet may seem to lie outside both its cells


def at(x: Array) -> str:
    return f"x = {np.array2string(x, precision=6)}"


def columns(x: Array, dim: int) -> Array:
    """Points as the kernels take them, which check no index."""
    if np.ndim(x) != 2 or len(x) != dim:
        raise ValueError(f"points must have shape ({dim}, n), got {np.shape(x)}")
    return np.array(x, float, order="C")


class Cells:
    """Cells, numbered through the tables of each kind in turn.

    Attributes:
        groups: Each kind of first order, with the numbers of the cells that have its shape.
        corners: The rows of the points at each cell's corners, (E, most corners). Short rows end in -1.
        sizes: The longest side of each cell's box.
        is_curved: Whether each needs more than its corners.
        signs: Of each cell's Jacobian.
    """

    def __init__(self, points: Array, tables: dict[Kind, Array]) -> None:
        if not 1 / _MOST_LENGTH < abs(points).max() < _MOST_LENGTH:
            raise ValueError(f"its largest coordinate is {abs(points).max():g}, which is beyond any unit of length")
        self.dim = points.shape[1]
        self.points = points = _straightened(points, tables)
        self.rounding = _ROUNDINGS * float(np.spacing(max(abs(points).max(), np.ptp(points, axis=0).max())))
        width = max(kind.corners for kind in tables)
        count = sum(map(len, tables.values()))
        self.corners = np.full((count, width), -1)
        self.groups: list[tuple[Kind, Array]] = []
        self.is_curved = np.zeros(count, bool)
        boxes = np.empty((2, count, self.dim))
        parts: list[tuple[Kind, Array, Array]] = []
        first = 0
        for kind, nodes in tables.items():
            cells, x = first + np.arange(len(nodes)), points[nodes]
            first += len(nodes)
            self.corners[cells, : kind.corners] = nodes[:, : kind.corners]
            self.groups.append((Kind(kind.shape), cells))
            bulge = abs(x - _straight(kind, x)).max(axis=1)
            self.is_curved[cells] = curved = bulge.max(axis=1) > self.rounding
            boxes[:, cells] = x.min(axis=1) - _LEBESGUE * bulge, x.max(axis=1) + _LEBESGUE * bulge
            parts += [(Kind(kind.shape), cells[~curved], x[~curved, : kind.corners]), (kind, cells[curved], x[curved])]
        parts = [part for part in parts if len(part[1])]
        self.sizes = (boxes[1] - boxes[0]).max(axis=1)
        self.maps = _polynomials(parts, count)
        self.signs = np.empty(count)
        for kind, cells, _ in parts:
            self.signs[cells] = self._signs(kind, cells)
        self._tree = BoxTree.of(*boxes)

    def place(self, cells: Array, reference: Array) -> Array:
        """The points, (d, n), at reference points (d, n) of some cells."""
        return self._placed(cells, reference)[0]

    def holding(self, x: Array) -> Array:
        """The cell that holds each point, (d, n), or -1."""
        return holding_cells(self.maps, self._tree, columns(x, self.dim), self.rounding)

    def _placed(self, cells: Array, reference: Array) -> tuple[Array, Array]:
        numbers, points = np.array(cells, np.int64), columns(reference, self.dim)
        if numbers.shape != points.shape[1:] or ((numbers < 0) | (numbers >= len(self.corners))).any():
            raise ValueError(f"each point needs the number of a cell, from 0 to {len(self.corners) - 1}")
        return placed(self.maps, numbers, points)

    def _signs(self, kind: Kind, cells: Array) -> Array:
        """The sign of each Jacobian, which is read on a lattice that is finer than the nodes', and must keep it."""
        ticks = np.linspace(0, 1, 3 * kind.order - 1)
        lattice = np.array(list(itertools.product(ticks, repeat=kind.dim)))
        lattice = lattice[lattice[:, kind.simplices[0]].sum(axis=1) < 1 + 1e-9]
        least, most = np.full((2, len(cells)), [[np.inf], [-np.inf]])
        for point in lattice[:1] if kind.is_simplex and kind.order == 1 else lattice:
            jacobians = self._placed(cells, np.tile(point[:, None], len(cells)))[1]
            least, most = np.minimum(least, jacobians), np.maximum(most, jacobians)
        flat = np.maximum(_FLAT * self.sizes[cells] ** self.dim, _PINCHED * np.maximum(most, -least))
        sound = (least > flat) | (most < -flat)
        if not sound.all():
            bad = sound.argmin()
            centre = self.points[self.corners[cells[bad], : kind.corners]].mean(axis=0)
            folds = least[bad] < -flat[bad] and most[bad] > flat[bad]
            fault = "folds over itself" if folds else "is flat, in whole or at a corner"
            others = f", and {(~sound).sum() - 1:,} more are unsound" if (~sound).sum() > 1 else ""
            cure = ". Gmsh can mend curved cells with Mesh.HighOrderOptimize" if kind.order > 1 else ""
            raise ValueError(f"the {kind.name} at {at(centre)} {fault}{others}{cure}")
        return np.sign(most)


def _in_space(x: Array) -> Array:
    """Rows (..., d) as rows (..., 3)."""
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, 3 - x.shape[-1])])


def _monomials(kind: Kind, reference: Array) -> Array:
    return np.asarray((reference[:, None] ** kind.exponents).prod(axis=2))


def _straight(kind: Kind, x: Array) -> Array:
    """Where the nodes of cells, (E, nodes, d), would be if only their corners were given."""
    if kind.order == 1:
        return x
    plain = Kind(kind.shape)
    weights = _monomials(plain, kind.nodes) @ np.linalg.inv(_monomials(plain, plain.nodes))
    return np.asarray(x[:, :1] + weights @ (x[:, : kind.corners] - x[:, :1]))


def _straightened(points: Array, tables: dict[Kind, Array]) -> Array:
    """The points, with those that only rounding keeps off a straight cell moved onto it."""
    moved = points.copy()
    for kind, nodes in tables.items():
        x = points[nodes]
        straight = _straight(kind, x)
        near = abs(x - straight).max(axis=2) < _STRAIGHT * np.ptp(x, axis=1).max(axis=1)[:, None]
        near[:, : kind.corners] = False
        moved[nodes[near]] = straight[near]
    return moved


def _polynomials(parts: list[tuple[Kind, Array, Array]], count: int) -> Polynomials:
    """From each kind, the numbers of its cells and their nodes, (cells, nodes, d)."""
    kinds = np.empty(count, np.int64)
    exponents = np.zeros((len(parts), max(kind.size for kind, _, _ in parts), 3), np.int64)
    for number, (kind, cells, _) in enumerate(parts):
        kinds[cells] = number
        exponents[number, : kind.size] = _in_space(kind.exponents)
    starts = np.append(0, np.array([kind.size for kind, _, _ in parts], np.int64)[kinds].cumsum())
    origins, coefficients = np.empty((count, 3)), np.empty((starts[-1], 3))
    for kind, cells, x in parts:
        origins[cells] = _in_space(x[:, 0])
        offsets = _in_space(x - x[:, :1]).swapaxes(0, 1)
        solved = np.linalg.solve(_monomials(kind, kind.nodes), offsets.reshape(kind.size, -1))
        coefficients[starts[cells] + np.arange(kind.size)[:, None]] = solved.reshape(offsets.shape)
    simplex_axes = np.array([len(kind.simplices[0]) for kind, _, _ in parts], np.int64)
    return Polynomials(parts[0][0].dim, origins, kinds, starts, coefficients, exponents, simplex_axes)
