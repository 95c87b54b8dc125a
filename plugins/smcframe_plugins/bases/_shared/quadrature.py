"""Gauss's rule, and rules that are made from it."""

import functools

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
