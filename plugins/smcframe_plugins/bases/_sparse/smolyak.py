"""Polynomials on a Smolyak grid in (-1, 1)^d, in a hierarchical basis."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from smcframe.toolkit import Array, kernel

_CHUNK = 512  # points evaluated at once, so that their tables stay in the cache
_DEEPEST = 64  # no node has this many coordinates off the centre


class Family:
    """Nested nodes on (-1, 1). Function k is the Lagrange polynomial of node k on its level and those below.

    Matrices act on rows, and are triangular by level, so the leading block of one serves fewer levels.
    """

    def __init__(self, levels: Sequence[Array]) -> None:
        self.nodes = np.concatenate(levels)
        self.level = np.repeat(np.arange(len(levels)), [len(level) for level in levels])
        self._ends = np.cumsum([len(level) for level in levels])
        self._norms = np.array(
            [
                np.prod(2 * (x - np.delete(self.nodes[: self._ends[level]], k)))
                for k, (x, level) in enumerate(zip(self.nodes, self.level, strict=True))
            ]
        )
        self.to_values = self.table(self.nodes)
        self.to_surpluses = np.linalg.inv(self.to_values)
        series = self.to_values @ np.linalg.inv(chebyshev.chebvander(self.nodes, len(self.nodes) - 1).T)
        slopes = chebyshev.chebval(self.nodes, chebyshev.chebder(series.T))
        self.derivative = np.where(self.level[:, None] >= self.level, slopes @ self.to_surpluses, 0.0)

    def table(self, s: Array) -> Array:
        """Every function at the points s, as (functions, len(s)). At other nodes the zeros are exact."""
        return _lagrange(self.nodes, self._ends, self._norms, np.ascontiguousarray(s))


class Smolyak:
    """The products of a family's functions whose levels add up to no more than its highest.

    Coefficients and values are held as (nodes, k), so that the compiled loops run over the k functions.
    """

    def __init__(self, family: Family, dim: int) -> None:
        self.family = family
        top = family.level[-1]
        index = np.zeros((1, 0), np.int16)
        spent = np.zeros(1, int)  # the sum of each node's levels so far
        for _ in range(dim):
            counts = np.searchsorted(family.level, top - spent, side="right")
            rows = np.repeat(np.arange(len(index)), counts)
            last = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
            index = np.column_stack([index[rows], last.astype(np.int16)])
            spent = spent[rows] + family.level[last]
        self.index = index  # (nodes, d), in lexicographic order
        self.points = family.nodes[index.T]

        # A node is told by its few non-zero indices, so that lines are found in time linear in the dimension.
        codes = np.where(index > 0, index + len(family.nodes) * np.arange(dim, dtype=np.int32), -1)
        codes = np.sort(codes, axis=1)[:, -max(top, 1) :]
        self._lines = []
        for axis in range(dim):
            others = np.where(codes // len(family.nodes) == axis, -1, codes)
            line = labels(np.sort(others, axis=1) + 1)
            order = np.argsort(line, kind="stable").astype(np.int32)
            starts = np.append(0, np.cumsum(np.bincount(line))).astype(np.int32)
            self._lines.append((order, starts))
        # In this order the nodes form a tree: a node's parent has its last non-zero index cleared.
        axis = dim - 1 - (index[:, ::-1] > 0).argmax(axis=1)
        depth = (index > 0).sum(axis=1)
        after = np.empty(len(index), int)
        for level in range(depth.max() + 1):
            stops = np.append(np.flatnonzero(depth <= level), len(index))
            after[depth == level] = stops[np.searchsorted(stops, np.flatnonzero(depth == level), side="right")]
        entry = axis * len(family.nodes) + index[np.arange(len(index)), axis]
        self._tree = np.column_stack([entry, depth, after]).astype(np.int32)

    def sweep(self, data: Array, matrices: Iterable[tuple[int, Array]]) -> Array:
        """For each axis and matrix in turn, apply the matrix's leading block along every line of the grid."""
        data = np.array(data, order="C")
        for axis, matrix in matrices:
            _sweep(data, *self._lines[axis], np.ascontiguousarray(matrix))
        return data

    def surpluses(self, values: Array) -> Array:
        return self.sweep(values, enumerate([self.family.to_surpluses] * len(self.points)))

    def values(self, surpluses: Array) -> Array:
        return self.sweep(surpluses, enumerate([self.family.to_values] * len(self.points)))

    def differentiate(self, surpluses: Array, axes: Iterable[int]) -> Array:
        return self.sweep(surpluses, ((axis, self.family.derivative) for axis in axes))

    def embedded(self, surpluses: Array, coarser: "Smolyak") -> Array:
        """The surpluses here of polynomials on a grid of fewer levels, whose nodes come in the same order."""
        embedded = np.zeros((len(self.index), surpluses.shape[1]))
        embedded[self.family.level[self.index].sum(axis=1) <= coarser.family.level[-1]] = surpluses
        return embedded

    def evaluate(self, surpluses: Array, s: Array) -> Array:
        """The polynomials at points (d, p), as (p, k)."""
        result = np.zeros((s.shape[1], surpluses.shape[1]))
        surpluses = np.ascontiguousarray(surpluses)
        for first in range(0, s.shape[1], _CHUNK):
            chunk = s[:, first : first + _CHUNK].T
            tables = np.ascontiguousarray(self.family.table(chunk.ravel()).T).reshape(len(chunk), -1)
            _descend(result[first : first + _CHUNK], surpluses, self._tree, tables)
        return result

    def products(self, tables: Sequence[Array]) -> Array:
        """For every node, the product of the rows that it picks from one table an axis."""
        return math.prod((table[index] for table, index in zip(tables, self.index.T, strict=True)), start=np.ones(()))


def count(sizes: Sequence[int], dim: int) -> int:
    """How many nodes the grid has, if level l adds sizes[l] to an axis."""
    by_level = [1] + [0] * (len(sizes) - 1)
    for _ in range(dim):
        by_level = [sum(by_level[total - k] * sizes[k] for k in range(total + 1)) for total in range(len(sizes))]
    return sum(by_level)


def labels(rows: Array) -> Array:
    """Numbers from 0 that are equal for equal rows."""
    label = np.zeros(len(rows), np.int64)
    for column in rows.T:
        base = int(column.max()) + 1
        if (int(label.max()) + 1) * base > np.iinfo(np.int64).max:
            label = np.unique(label, return_inverse=True)[1]
        label = label * base + column
    return np.unique(label, return_inverse=True)[1]


@kernel
def _lagrange(nodes: Array, ends: Array, norms: Array, s: Array) -> Array:
    table = np.empty((len(nodes), len(s)))
    for i in range(len(s)):
        first = 0
        before = 1.0
        for end in ends:
            for k in range(first, end):
                table[k, i] = before / norms[k]
                before *= 2 * (s[i] - nodes[k])
            after = 1.0
            for k in range(end - 1, first - 1, -1):
                table[k, i] *= after
                after *= 2 * (s[i] - nodes[k])
            first = end
    return table


@kernel
def _sweep(data: Array, order: Array, starts: Array, matrix: Array) -> None:
    width = data.shape[1]
    line = np.empty((len(matrix), width))
    for number in range(len(starts) - 1):
        first = starts[number]
        length = starts[number + 1] - first
        if length == 1:
            node = order[first]
            factor = matrix[0, 0]
            for k in range(width):
                data[node, k] *= factor
            continue
        for j in range(length):
            node = order[first + j]
            for k in range(width):
                line[j, k] = data[node, k]
                data[node, k] = 0.0
        for i in range(length):
            node = order[first + i]
            for j in range(length):
                factor = matrix[j, i]
                if factor != 0:
                    for k in range(width):
                        data[node, k] += factor * line[j, k]


@kernel
def _descend(result: Array, surpluses: Array, tree: Array, tables: Array) -> None:
    """Sum over the tree, passing by every branch whose product is zero."""
    products = np.ones(_DEEPEST)
    for point in range(len(tables)):
        node = 0
        while node < len(tree):
            depth = tree[node, 1]
            if depth:
                products[depth] = products[depth - 1] * tables[point, tree[node, 0]]
            product = products[depth]
            if product == 0:
                node = tree[node, 2]
                continue
            for k in range(result.shape[1]):
                result[point, k] += product * surpluses[node, k]
            node += 1
