"""The space of a sparse grid: a lift of the boundary data, plus a bubble times a Smolyak polynomial."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.jets import Jet, coordinate, leibniz, times
from .._shared.quadrature import gauss
from .._tensors.line import interval
from .._tensors.weighted_line import WeightedLine
from .smolyak import Family, Smolyak, labels


class Lift:
    """The Smolyak interpolant on the Clenshaw-Curtis grid, from its boundary nodes or from all of them."""

    def __init__(self, levels: Sequence[Array], dim: int, whole_box: bool) -> None:
        self.grid = Smolyak(Family([levels[0], np.array([-1.0, 1.0]), *levels[1:]]), dim)
        at_end = self.grid.family.level[self.grid.index] == 1
        faces = at_end.sum(axis=1)
        self.read = (faces > 0) | whole_box
        # Nodes that differ only by moving coordinates from 0 to a face form a group, with one interior node.
        self._group = labels(np.where(at_end, 0, self.grid.index))
        most = np.zeros(self._group.max() + 1, int)
        np.maximum.at(most, self._group, faces)
        self._signs = (-1.0) ** faces
        outermost = faces == most[self._group]
        self._shares = outermost * self._signs / np.bincount(self._group, outermost)[self._group]

    def surpluses(self, data: Array) -> Array:
        """The coefficients, (nodes, k), from data (k, nodes that are read)."""
        values = np.zeros((len(self.read), len(data)))
        values[self.read] = data.T
        surpluses = self.grid.surpluses(values)
        if not self.read.all():
            # A group's interior value adds to each of its surpluses, with alternating sign. Choosing it so
            # that the outermost ones cancel on average is transfinite interpolation from the faces.
            for column in surpluses.T:
                column -= self._signs * np.bincount(self._group, self._shares * column)[self._group]
        return surpluses


class SparseSpace(smc.Space):
    """u = lift + prod(1 - s_i^2) p, where p interpolates on the interior nodes of the Clenshaw-Curtis grid."""

    def __init__(self, domain: smc.Domain, levels: Sequence[Array], lift: str | None) -> None:
        self._levels = levels
        self._lifting = lift  # "boundary", "formula", or None for data of zero
        self._last: tuple[Array, tuple[Array, Array | None]] | None = None
        self.grid = Smolyak(Family(levels), domain.dim)
        sides = list(zip(*domain.bounds(), strict=True))
        lines = {side: WeightedLine(interval(domain, sides.index(side)), self.grid.family.nodes) for side in set(sides)}
        self.lines = [lines[side] for side in sides]
        self._halves = np.array([line.half for line in self.lines])
        self._bubble = (1 - self.grid.points**2).prod(axis=0)[:, None]
        edge = self._place(self.lift.grid.points[:, self.lift.read]) if lift else None
        super().__init__(domain, self._place(self.grid.points), edge)

    @cached_property
    def lift(self) -> Lift:
        return Lift(self._levels, len(self.lines), self._lifting == "formula")

    def _place(self, s: Array) -> Array:
        return np.concatenate([line.place(row) for line, row in zip(self.lines, s, strict=True)])

    def _reference(self, x: Array) -> Array:
        return np.array([line.reference(row[None])[0] for line, row in zip(self.lines, x, strict=True)])

    def _split(self, values: Array, lift: Lift | None = None) -> tuple[Array, Array | None]:
        """The coefficients of p, and those of the lift unless it is zero."""
        count = len(self._bubble)
        lifted = None
        rest = values[:, :count].T
        if values[:, count:].any():
            lift = lift or self.lift
            lifted = lift.surpluses(values[:, count:])
            rest = rest - lift.grid.evaluate(lifted, self.grid.points)
        return self.grid.surpluses(rest / self._bubble), lifted

    def _parts(self, values: Array) -> tuple[Array, Array | None]:
        """As `_split`, remembering the last answer: a function's derivatives are asked for one by one."""
        last = self._last
        if last is None or not np.array_equal(last[0], values):
            last = self._last = values.copy(), self._split(values)
        return last[1]

    def to_modal(self, values: Array) -> Array:
        inner, lifted = self._split(values)
        if self._lifting and lifted is None:
            lifted = np.zeros((len(self.lift.read), len(values)))
        return (inner if lifted is None else np.concatenate([inner, lifted])).T

    def to_nodal(self, coefficients: Array) -> Array:
        count = len(self._bubble)
        values = self._bubble * self.grid.values(np.ascontiguousarray(coefficients[:, :count].T))
        if coefficients[:, count:].any():
            values += self.lift.grid.evaluate(np.ascontiguousarray(coefficients[:, count:].T), self.grid.points)
        return np.ascontiguousarray(values.T)

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        s = self._reference(x)

        def products(grid: Smolyak, axes: tuple[int, ...]) -> Array:
            powers = (np.linalg.matrix_power(grid.family.derivative, axes.count(a)) for a in range(len(s)))
            return grid.products([power @ grid.family.table(row) for power, row in zip(powers, s, strict=True)])

        modes = _times_bubble(s, axes, lambda some: products(self.grid, some))
        if self._lifting:
            modes = np.concatenate([modes, products(self.lift.grid, axes)])
        return modes / self._halves[list(axes)].prod()

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return self._derivative(values, self._reference(x), axes, at_nodes=False)

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return self._derivative(values, self.grid.points, axes, at_nodes=True)

    def _derivative(self, values: Array, s: Array, axes: tuple[int, ...], at_nodes: bool) -> Array:
        inner, lifted = self._parts(values)

        def polynomial(some: tuple[int, ...]) -> Array:
            surpluses = self.grid.differentiate(inner, some)
            return (self.grid.values(surpluses) if at_nodes else self.grid.evaluate(surpluses, s)).T

        result = _times_bubble(s, axes, polynomial)
        if lifted is not None:
            result += self.lift.grid.evaluate(self.lift.grid.differentiate(lifted, axes), s).T
        return result / self._halves[list(axes)].prod()

    def resample(self, values: Array, other: smc.Space) -> Array:
        """A finer grid holds this one, and the same coefficients describe the functions there."""
        if not (isinstance(other, SparseSpace) and other._holds(self)):
            return super().resample(values, other)
        inner, lifted = self._parts(values)
        interior = other._bubble * other.grid.values(other.grid.embedded(inner, self.grid))
        if lifted is None:
            boundary = np.zeros((other.boundary_nodes.shape[1], len(values)))
        else:
            interior += self.lift.grid.evaluate(lifted, other.grid.points)
            boundary = other.lift.grid.values(other.lift.grid.embedded(lifted, self.lift.grid))[other.lift.read]
        return np.concatenate([interior, boundary]).T.copy()

    def _holds(self, other: "SparseSpace") -> bool:
        """The nodes that read a formula lie inside too, where the lift is not all of a function."""
        return len(self._levels) >= len(other._levels) and self._lifting == other._lifting != "formula"

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        inner, lifted = self._split(values) if x is None else self._parts(values)
        s = self.grid.points if x is None else self._reference(x)
        result = self._laplacian_at_nodes(inner) if x is None else self._laplacian_between(inner, s)
        if lifted is not None:
            terms = (self.lift.grid.differentiate(lifted, (a, a)) / half**2 for a, half in enumerate(self._halves))
            result += self.lift.grid.evaluate(sum(terms, np.zeros(())), s)
        return np.ascontiguousarray(result.T)

    def _laplacian_at_nodes(self, inner: Array) -> Array:
        """That of the bubble times p, (n, k)."""
        terms = (self.grid.sweep(inner, [(a, self._on_surpluses(line.matrix(2)))]) for a, line in enumerate(self.lines))
        return np.asarray(self._bubble * self.grid.values(sum(terms, np.zeros(()))))

    def _laplacian_between(self, inner: Array, s: Array) -> Array:
        """The same at any points, (p, k). The terms of all axes share one pass over the grid."""
        family = self.grid.family
        times_bubble = family.to_values * (1 - family.nodes**2)
        seconds = (times_bubble @ line.matrix(2)[: len(times_bubble)] @ family.to_surpluses for line in self.lines)
        terms = [self.grid.sweep(inner, [(a, second)]) for a, second in enumerate(seconds)]
        curvatures = self.grid.evaluate(np.hstack(terms), s).reshape(s.shape[1], len(s), -1)
        other_bubbles = np.array([np.delete(1 - s**2, a, axis=0).prod(axis=0) for a in range(len(s))])
        return np.asarray(np.einsum("ap,pak->pk", other_bubbles, curvatures))

    def _on_surpluses(self, matrix: Array) -> Array:
        """A matrix that acts on an axis's interior values, rewritten for the coefficients of p."""
        family = self.grid.family
        bubble = 1 - family.nodes**2
        return (family.to_values * bubble) @ (matrix[..., : len(bubble), :] / bubble) @ family.to_surpluses

    def integrate(self, f: Callable[[Array], Array]) -> float:
        """The exact integral of f's own interpolant, which suits constants and bubbles alike."""
        lift = Lift(self._levels, len(self.lines), False) if self._lifting == "formula" else self.lift
        values = f(np.concatenate([self.nodes, self._place(lift.grid.points[:, lift.read])], axis=1))
        inner, lifted = self._split(values[None], lift)
        s, weights = gauss(len(self.grid.family.nodes) + 2)
        total = self.grid.products([self.grid.family.table(s) @ (weights * (1 - s**2))] * len(self.lines)) @ inner
        if lifted is not None:
            total += lift.grid.products([lift.grid.family.table(s) @ weights] * len(self.lines)) @ lifted
        return float(total[0] * self._halves.prod())

    def factors(self) -> Sequence[smc.Space]:
        return self.lines

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        matrices = [self._on_surpluses(table) for table in tables]

        def apply(residual: Array) -> Array:
            inner = self.grid.surpluses(residual.T / self._bubble)
            total = np.zeros_like(inner)
            for j, mixer in enumerate(mixers):
                total += self.grid.sweep(inner, enumerate(matrix[j] for matrix in matrices)) @ mixer.T
            return np.ascontiguousarray((self._bubble * self.grid.values(total)).T)

        return apply


def _times_bubble(s: Array, axes: tuple[int, ...], factor: Callable[[tuple[int, ...]], Array]) -> Array:
    """A derivative of prod(1 - s_i^2) g, where `factor(some)` is g differentiated along those axes."""
    bubble: Jet = [1.0, 0.0, 0.0, 0.0][: 2 ** len(axes)]
    for axis in range(len(s)):
        square = times(coordinate(s, axis, axes), coordinate(s, axis, axes))
        bubble = times(bubble, [1 - square[0], *(-entry for entry in square[1:])])
    subsets = [(), axes[:1], axes[1:], axes][: len(bubble)]
    parts = {some: factor(some) for some in set(subsets)}
    return np.asarray(leibniz(bubble, [parts[some] for some in subsets]))
