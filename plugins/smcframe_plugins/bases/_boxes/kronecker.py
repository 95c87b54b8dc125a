"""Sums of Kronecker products, applied to values on a tensor grid."""

from collections.abc import Callable, Sequence

import numpy as np

from smcframe.toolkit import Array

_MERGED = 64  # neighbouring axes are merged up to this many nodes: a product with a 5 x 5 matrix wastes the processor
_CACHED_BYTES = 400_000  # terms are taken together, to save calls, while their results stay in the processor's cache


def kronecker(mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
    """The map r -> sum_j mixers[j] @ r @ kron(tables[0][j], tables[1][j], ...), for r (k, prod n_a) in C order.

    It works in the precision of the mixers.
    """
    *earlier, last = _merged(tables)
    terms, rows, _ = mixers.shape
    joined = np.ascontiguousarray(mixers.transpose(1, 0, 2)).reshape(rows, -1)

    def some_terms(residual: Array, first: int, stop: int) -> Array:
        block = residual.reshape(-1, last.shape[1]) @ last[first:stop]
        later = last.shape[1]
        for table in reversed(earlier):
            block = table[first:stop, None].swapaxes(2, 3) @ block.reshape(len(block), -1, table.shape[1], later)
            later *= table.shape[1]
        return np.asarray(joined[:, first * rows : stop * rows] @ block.reshape(-1, later))

    def apply(residual: Array) -> Array:
        residual = np.asarray(residual, mixers.dtype)
        together = max(1, _CACHED_BYTES // residual.nbytes)
        total = some_terms(residual, 0, together)
        for first in range(together, terms, together):
            total += some_terms(residual, first, first + together)
        return total

    return apply


def _merged(tables: Sequence[Array]) -> list[Array]:
    """The tables, with those of short neighbouring axes replaced by their Kronecker products."""
    groups = [tables[-1]]
    for table in reversed(tables[:-1]):
        count = table.shape[1] * groups[0].shape[1]
        if count <= _MERGED:
            groups[0] = np.einsum("jab,jcd->jacbd", table, groups[0]).reshape(-1, count, count)
        else:
            groups.insert(0, table)
    return groups
