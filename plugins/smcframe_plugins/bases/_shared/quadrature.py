"""Gauss's rule, rules that are made from it, and their tensor products."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import roots_jacobi

from smcframe.toolkit import Array


@functools.lru_cache(256)
def gauss(count: int, a: float = 0, b: float = 0) -> tuple[Array, Array]:
    """Gauss-Jacobi nodes and weights on (-1, 1). They are shared, so they are read-only."""
    nodes, weights = roots_jacobi(count, a, b)
    nodes.flags.writeable = weights.flags.writeable = False
    return nodes, weights


def graded_gauss(count: int) -> tuple[Array, Array]:
    """A rule on (0, 1) that crowds towards 1, for integrands like (1 - r)^a."""
    nodes, weights = gauss(count)
    gap = (1 - nodes) / 2
    return 1 - np.maximum(gap**4, 1e-15), 2 * gap**3 * weights


def sine_gauss(count: int, low: bool = True, high: bool = True) -> tuple[Array, Array]:
    """Gauss's rule on (0, 1), mapped by a sine so that it crowds towards the ends that are named."""
    nodes, weights = gauss(count)
    if not (low or high):
        return (1 + nodes) / 2, weights / 2
    first = -np.pi / 2 * low
    last = np.pi / 2 * high
    angles = first + (last - first) * (1 + nodes) / 2
    return (np.sin(angles) + low) / (low + high), np.pi / 4 * np.cos(angles) * weights


def composite_gauss(edges: Array, counts: Array) -> tuple[Array, Array]:
    """Gauss's rule in each gap between the edges, with so many nodes in each."""
    nodes = []
    weights = []
    for (start, end), count in zip(itertools.pairwise(edges), counts.tolist(), strict=True):
        s, widths = gauss(count)
        nodes.append(start + (end - start) * (1 + s) / 2)
        weights.append((end - start) * widths / 2)
    return np.concatenate(nodes), np.concatenate(weights)


def grid(ticks: Sequence[Array]) -> Array:
    """The points, (d, count) in C order, of the grid with these coordinates."""
    points = np.empty((len(ticks), *map(len, ticks)))
    for axis, values in enumerate(ticks):
        points[axis] = values.reshape(-1, *[1] * (len(ticks) - axis - 1))
    return points.reshape(len(ticks), -1)


def grid_weights(weights: Sequence[Array]) -> Array:
    """The products of one weight from each axis, in C order."""
    return functools.reduce(np.multiply.outer, weights, np.ones(1)).ravel()


def all_pairs(first: Array, second: Array) -> Array:
    """Each of the first with each of the second, (count, 2)."""
    return np.ascontiguousarray(grid([first, second]).T)
