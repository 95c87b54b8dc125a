"""Tensor products of spaces on intervals."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._boxes.axis import along, multiply
from .._boxes.grid import GridSpace, Layout
from .._boxes.kronecker import kronecker
from .._boxes.weak_form import FactoredWeakForm
from .._shared.quadrature import grid, grid_weights
from .line import AxisLine
from .periodic_line import PeriodicLine, periodic_fractional_laplacian

_MOST_POINTS = 2e5  # of the rule for integrals, which would else outgrow memory in many dimensions
_CHUNK_ENTRIES = 2**20  # of the tables for the points that are evaluated at a time
_FEWEST_IN_CHUNK = 16  # points, so that matrix products stay efficient


class TensorSpace(GridSpace):
    """Everything is done one axis at a time, so nothing grows as the square of the node count.

    Args:
        domain: The box.
        lines: The space of each axis.
        ends: Whether it has boundary nodes. Without them its functions vanish on the boundary.
    """

    def __init__(self, domain: smc.Domain, lines: list[AxisLine], ends: bool) -> None:
        self.lines = lines
        self.shape = tuple(len(line.inner) for line in lines)
        super().__init__(domain, [line.ticks if ends else line.nodes[0] for line in lines], self.shape)

    def to_modal(self, values: Array) -> Array:
        block = _block(self.layout, values)
        for line in self.lines:  # each pass takes the first axis and leaves its modes last
            rows = np.moveaxis(block, 1, -1)
            full = np.zeros((rows.size // rows.shape[-1], len(line.ticks)))
            full[:, : rows.shape[-1]] = rows.reshape(len(full), -1)
            block = line.to_modal(full).reshape(*rows.shape[:-1], -1)
        return block.reshape(len(values), -1)

    def to_nodal(self, coefficients: Array) -> Array:
        tables = [line.modes(line.nodes) for line in self.lines]
        block = coefficients.reshape(len(coefficients), *map(len, tables))
        for table in tables:  # each pass takes the first axis and leaves its nodes last
            block = np.moveaxis(block, 1, -1) @ table
        return block.reshape(len(coefficients), -1)

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return _outer_product([line.modes(x[a : a + 1], (0,) * axes.count(a)) for a, line in enumerate(self.lines)])

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return _evaluate(self.lines, self.layout, values, x, axes)

    def sample(self, axis: int, x: Array, block: Array) -> Array:
        return multiply(self.lines[axis].cardinals(x, 0)[: block.shape[1]].T, block)

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return self._derivative(_block(self.layout, values), axes)

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        if x is not None:
            return super().laplacian(values, x)
        if all(isinstance(line, PeriodicLine) and line.axis.by_fft for line in self.lines):
            return -periodic_fractional_laplacian(self.lines, values, 2)  # twice as fast as one axis at a time
        block = _block(self.layout, values)
        total = self._derivative(block, (0, 0))
        for a in range(1, len(self.lines)):
            total += self._derivative(block, (a, a))
        return total

    def _derivative(self, block: Array, axes: tuple[int, ...]) -> Array:
        block = block[(slice(None), *(slice(None if a in axes else n) for a, n in enumerate(self.shape)))]
        for axis in sorted(set(axes)):
            block = along(axis, functools.partial(self.lines[axis].along, order=axes.count(axis)), block)
        return block.reshape(len(block), -1)

    def fractional_laplacian(self, values: Array, alpha: float, x: Array | None = None) -> Array:
        if not all(line.wraps for line in self.lines):
            return super().fractional_laplacian(values, alpha, x)
        at_nodes = periodic_fractional_laplacian(self.lines, values, alpha)
        return at_nodes if x is None else self.evaluate(at_nodes, x)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        # Enough points for the fourth power of a function, where the dimension allows, and never too few
        # for the function itself.
        most = _MOST_POINTS ** (1 / len(self.lines))
        counts = [int(max(n // 2 + 2, min(2 * n + 12, n * most / np.mean(self.shape)))) for n in self.shape]
        rules = [line.quadrature(count) for line, count in zip(self.lines, counts, strict=True)]
        points, weights = zip(*rules, strict=True)
        return float(f(grid([each[0] for each in points])) @ grid_weights(weights))

    def factors(self) -> Sequence[smc.Space]:
        return self.lines

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        return kronecker(mixers, tables)

    def weak_form(self) -> FactoredWeakForm | None:
        return self._weak_form

    @functools.cached_property
    def _weak_form(self) -> FactoredWeakForm | None:
        if self.layout.full_shape != tuple(len(line.ticks) for line in self.lines):
            return None
        interpolant = functools.partial(_evaluate, self.lines, self.layout)
        return FactoredWeakForm([line.axis for line in self.lines], self.layout, interpolant)


def _block(layout: Layout, values: Array) -> Array:
    """Values as (k, n_1, ..., n_d), with the ends last on each axis, or left out if all are zero."""
    if values[:, layout.interior :].any():
        return layout.block(values)
    return values[:, : layout.interior].reshape(-1, *layout.shape)


def _evaluate(lines: Sequence[AxisLine], layout: Layout, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
    block = _block(layout, values)
    result = np.empty((len(values), x.shape[1]))
    split = len(lines) // 2  # one matrix product takes the later axes, and a sum the earlier
    matrix = block.reshape(-1, math.prod(block.shape[1 + split :]))
    chunk = max(_FEWEST_IN_CHUNK, _CHUNK_ENTRIES // sum(matrix.shape))
    for first in range(0, x.shape[1], chunk):
        some = x[:, first : first + chunk]
        cardinals = [line.cardinals(some[a], axes.count(a))[: block.shape[1 + a]] for a, line in enumerate(lines)]
        early = _outer_product(cardinals[:split])
        late = _outer_product(cardinals[split:])
        partial = (matrix @ late).reshape(len(values), *early.shape)
        result[:, first : first + chunk] = np.einsum("kap,ap->kp", partial, early)
    return result


def _outer_product(tables: list[Array]) -> Array:
    """From tables (n_a, p), the table (prod n_a, p)."""
    return functools.reduce(lambda a, b: (a[:, None] * b).reshape(len(a) * len(b), -1), tables)
