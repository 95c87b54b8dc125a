"""The eigenvalues of the small matrices that couple the species at each node."""

import numpy as np

from ..toolkit import Array


def eigenvalues(matrices: Array) -> Array:
    """Those, (S, n), of n matrices, (S, S, n)."""
    if len(matrices) == 1:
        return matrices[0]
    if len(matrices) > 2:
        return np.linalg.eigvals(matrices.transpose(2, 0, 1)).T
    (a, b), (c, d) = matrices  # LAPACK takes a hundred times as long for these
    root = np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
    return np.array([(a + d) / 2 + root, (a + d) / 2 - root])
