"""Tensor products of spaces on intervals."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer

from ._line import Line, interval


class TensorBasis(smc.Basis):
    """What the bases on boxes share: a degree for each axis, and one `Line` an axis."""

    def __init__(self, degree: int | Sequence[int]) -> None:
        degrees = tuple(integer("degree", each, 0) for each in np.ravel(degree).tolist())
        if not degrees:
            raise ValueError("degree must be a number, or one number an axis")
        self.degree: int | tuple[int, ...] = degrees if np.ndim(degree) else degrees[0]

    @abstractmethod
    def _line(self, domain: smc.Domain, degree: int) -> Line:
        """The space for one axis, with degree + 1 interior nodes and both ends."""

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.is_box:
            raise smc.IncompatibleError("a tensor basis needs a box")
        if needs.order != 2:
            raise smc.IncompatibleError("it has no fractional Laplacian on this domain")
        degrees = self._degrees(domain)
        if domain.dim == 1:
            return self._line(domain, degrees[0])
        keys = list(zip(*domain.bounds(), degrees, strict=True))
        lines = {key: self._line(interval(domain, keys.index(key)), key[2]) for key in set(keys)}
        return TensorSpace(domain, [lines[key] for key in keys], _has_ends(domain, needs))

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        if not domain.is_box:
            return 0
        counts = [degree + 1 + 2 * _has_ends(domain, needs) for degree in self._degrees(domain)]
        return max(math.prod(counts), max(counts) ** 2 // 5)  # an axis has dense tables

    def refined(self) -> Self:
        def finer(degree: int) -> int:
            return degree + 2 * max(1, (degree + 2) // 5)

        return type(self)(finer(self.degree) if isinstance(self.degree, int) else tuple(map(finer, self.degree)))

    def _degrees(self, domain: smc.Domain) -> tuple[int, ...]:
        if isinstance(self.degree, int):
            return (self.degree,) * domain.dim
        if len(self.degree) != domain.dim:
            raise smc.IncompatibleError(f"it has {len(self.degree)} degrees for {domain.dim} axes")
        return self.degree

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(4), cls(9)]


def _has_ends(domain: smc.Domain, needs: smc.Needs) -> bool:
    """In many dimensions most nodes of a full grid lie on its boundary, so zero data do without them."""
    return not needs.homogeneous or domain.dim <= 3


class TensorSpace(smc.Space):
    """Everything is done one axis at a time, so nothing grows as the square of the node count."""

    def __init__(self, domain: smc.Domain, lines: list[Line], ends: bool) -> None:
        self.lines = lines
        self.shape = tuple(len(line.inner) for line in lines)
        self.full_shape = tuple(count + 2 * ends for count in self.shape)
        self._inner = (slice(None), *map(slice, self.shape))
        on_boundary = np.ones((1, *self.full_shape), bool)
        on_boundary[self._inner] = False
        self._outer = np.flatnonzero(on_boundary)
        ticks = [np.append(line.nodes, line.boundary_nodes) for line in lines]
        indices = np.unravel_index(self._outer, self.full_shape)
        outer = np.array([axis[index] for axis, index in zip(ticks, indices, strict=True)])
        super().__init__(domain, _grid([line.nodes[0] for line in lines]), outer)

    def _block(self, values: Array) -> Array:
        """Values as (k, n_1, ..., n_d), with the ends last on each axis, or left out if all are zero."""
        count = self.nodes.shape[1]
        interior = values[:, :count].reshape(-1, *self.shape)
        if not values[:, count:].any():
            return interior
        block = np.empty((len(values), *self.full_shape))
        block[self._inner] = interior
        block.reshape(len(values), -1)[:, self._outer] = values[:, count:]
        return block

    def to_modal(self, values: Array) -> Array:
        block = self._block(values)
        for line in self.lines:  # each pass takes the first axis and leaves its modes last
            rows = np.moveaxis(block, 1, -1)
            full = np.zeros((rows.size // rows.shape[-1], len(line.inner) + 2))
            full[:, : rows.shape[-1]] = rows.reshape(len(full), -1)
            block = line.to_modal(full).reshape(*rows.shape[:-1], -1)
        return block.reshape(len(values), -1)

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return _outer_product(self._tables(x, axes))

    def _tables(self, x: Array, axes: tuple[int, ...]) -> list[Array]:
        return [line.modes(x[a : a + 1], (0,) * axes.count(a)) for a, line in enumerate(self.lines)]

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        block, result = self._block(values), np.empty((len(values), x.shape[1]))
        split = len(self.lines) // 2  # one matrix product takes the later axes, and a sum the earlier
        matrix = block.reshape(-1, math.prod(block.shape[1 + split :]))
        chunk = max(16, 2**20 // sum(matrix.shape))
        for first in range(0, x.shape[1], chunk):
            tables = zip(self.lines, block.shape[1:], self._tables(x[:, first : first + chunk], axes), strict=True)
            cardinals = [line.transform[:count] @ table for line, count, table in tables]
            early, late = _outer_product(cardinals[:split]), _outer_product(cardinals[split:])
            partial = (matrix @ late).reshape(len(values), *early.shape)
            result[:, first : first + chunk] = np.einsum("kap,ap->kp", partial, early)
        return result

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return self._derivative(self._block(values), axes)

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        if x is not None:
            return super().laplacian(values, x)
        block = self._block(values)
        return sum(
            (self._derivative(block, (a, a)) for a in range(1, len(self.lines))), self._derivative(block, (0, 0))
        )

    def _derivative(self, block: Array, axes: tuple[int, ...]) -> Array:
        block = block[(slice(None), *(slice(None if a in axes else n) for a, n in enumerate(self.shape)))]
        for axis in sorted(set(axes)):
            before, after = block.shape[: axis + 1], block.shape[axis + 2 :]
            flat = block.reshape(math.prod(before), -1, math.prod(after))
            block = self.lines[axis].along(flat, axes.count(axis)).reshape(*before, -1, *after)
        return block.reshape(len(block), -1)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        # Enough points for the fourth power of a function, where the dimension allows, and never too few
        # for the function itself.
        most = 2e5 ** (1 / len(self.lines))
        counts = [int(max(n // 2 + 2, min(2 * n + 12, n * most / np.mean(self.shape)))) for n in self.shape]
        rules = [line.quadrature(count) for line, count in zip(self.lines, counts, strict=True)]
        weights = functools.reduce(np.multiply.outer, [weights for _, weights in rules]).ravel()
        return float(f(_grid([points[0] for points, _ in rules])) @ weights)

    def factors(self) -> Sequence[smc.Space]:
        return self.lines

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        # Short neighbouring axes are merged: a product with a 5 x 5 matrix wastes the processor.
        groups: list[Array] = []
        for table in tables:
            if groups and groups[-1].shape[1] * table.shape[1] <= 36:
                groups[-1] = np.array([np.kron(a, b) for a, b in zip(groups[-1], table, strict=True)])
            else:
                groups.append(table)

        def apply(residual: Array) -> Array:
            total = np.zeros_like(residual)
            for j, mixer in enumerate(mixers):
                block = residual
                for group in groups[::-1]:  # each product takes the last axis and leaves it first
                    block = group[j].T @ block.reshape(-1, group.shape[1]).T
                total += mixer @ block.reshape(-1, len(residual)).T
            return total

        return apply


def _grid(ticks: list[Array]) -> Array:
    points = np.empty((len(ticks), *map(len, ticks)))
    for axis, values in enumerate(ticks):
        points[axis] = values.reshape(-1, *[1] * (len(ticks) - axis - 1))
    return points.reshape(len(ticks), -1)


def _outer_product(tables: list[Array]) -> Array:
    """From tables (n_a, p), the table (prod n_a, p)."""
    return functools.reduce(lambda a, b: (a[:, None] * b).reshape(len(a) * len(b), -1), tables)
