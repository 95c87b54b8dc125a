"""Sums of Kronecker products, applied to values on a tensor grid."""

from collections.abc import Callable, Sequence

import numpy as np

from smcframe.toolkit import Array

_MERGED = 36  # neighbouring axes are merged up to this many nodes: a product with a 5 x 5 matrix wastes the processor


def kronecker(mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
    """The map r -> sum_j mixers[j] @ r @ kron(tables[0][j], tables[1][j], ...), for r (k, prod n_a) in C order."""
    groups: list[Array] = []
    for table in tables:
        if groups and groups[-1].shape[1] * table.shape[1] <= _MERGED:
            groups[-1] = np.array([np.kron(a, b) for a, b in zip(groups[-1], table, strict=True)])
        else:
            groups.append(table)

    if len(groups) == 1:
        count = groups[0].shape[1]
        joined = np.ascontiguousarray(groups[0].transpose(1, 0, 2)).reshape(count, -1)
        mixer = np.ascontiguousarray(mixers.transpose(1, 2, 0)).reshape(mixers.shape[1], -1)
        return lambda residual: mixer @ (residual @ joined).reshape(-1, count)

    def apply(residual: Array) -> Array:
        total = np.zeros_like(residual)
        for j, mixer in enumerate(mixers):
            block = residual
            for group in groups[::-1]:  # each product takes the last axis and leaves it first
                block = group[j].T @ block.reshape(-1, group.shape[1]).T
            total += mixer @ block.reshape(-1, len(residual)).T
        return total

    return apply
