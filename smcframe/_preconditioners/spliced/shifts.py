"""A slab's time matrix, as a few complex killing rates that do not interact."""

import functools
from typing import NamedTuple

import numpy as np

from ...toolkit import Array

# This much of a slab's end is fed to its start. It keeps the eigenvectors' condition number under 2e4,
# where it would otherwise pass 1e14 by degree 32.
_TWIST = 1e-3
_DIGITS = 12  # matrices whose shapes agree to this many decimals share their eigenvectors


class Shifts(NamedTuple):
    """The eigenvalues z of a (q, q) matrix, one of each conjugate pair, and the changes of basis.

    Attributes:
        values: The K values of z.
        split: (2 K, q): from values in time to the real and then the imaginary part of each component.
        join: (q, 2 K): back again.
    """

    values: Array
    split: Array
    join: Array


def shifts(derivative: Array) -> Shifts:
    """Diagonalise a time matrix, slightly twisted."""
    size = abs(derivative).max()
    shape = (derivative / size).round(_DIGITS)
    values, split, join = _diagonalised(shape.tobytes(), len(shape))
    return Shifts(size * values, split, join)


@functools.lru_cache(maxsize=256)
def _diagonalised(shape: bytes, degree: int) -> Shifts:
    matrix = np.frombuffer(shape).reshape(degree, degree).copy()
    matrix[:, -1] += (-1) ** degree * _TWIST * matrix.sum(axis=1)
    values, vectors = np.linalg.eig(matrix)
    kept = values.imag >= 0
    rows = np.linalg.inv(vectors)[kept]
    columns = vectors[:, kept] * np.where(values[kept].imag > 0, 2, 1)
    split = np.stack([rows.real, rows.imag], axis=1).reshape(-1, degree)
    join = np.stack([columns.real, -columns.imag], axis=2).reshape(degree, -1)
    return Shifts(values[kept].astype(complex), split, join)
