"""The reference element (-1, 1)^d. Its nodes, and its corners, are in C order: the last axis runs fastest."""

import functools
import itertools

import numpy as np

from smcframe.toolkit import Array


@functools.lru_cache(64)
def lattice(dim: int, degree: int) -> Array:
    """The index of each node along each axis, (n, d). With degree 1, those of the corners."""
    indices = np.array(list(itertools.product(range(degree + 1), repeat=dim)))
    indices.flags.writeable = False
    return indices


def on_facet(dim: int, degree: int, axis: int, end: int) -> Array:
    """The numbers of the nodes at one end, 0 or 1, of an axis."""
    return np.flatnonzero(lattice(dim, degree)[:, axis] == end * degree)


def corner_weights(within: Array) -> Array:
    """The multilinear weights of the corners, (..., 2^d), at points (..., d) of the element."""
    signs = 2 * lattice(within.shape[-1], 1) - 1
    return np.asarray(((1 + signs * within[..., None, :]) / 2).prod(axis=-1))


def along(matrix: Array, local: Array, axis: int) -> Array:
    """A square matrix, applied along one axis of values (..., n) at the nodes."""
    size = matrix.shape[1]
    following = local.shape[-1] // size ** (axis + 1)
    applied = matrix @ local.reshape(-1, size, following) if following > 1 else local.reshape(-1, size) @ matrix.T
    return np.reshape(applied, local.shape)
