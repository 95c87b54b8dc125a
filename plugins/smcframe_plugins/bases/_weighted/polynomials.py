"""Polynomials in two variables that are orthonormal under a quadrature rule."""

import numpy as np

from smcframe.toolkit import Array

from .._shared.jets import Jet, coordinate, times


class PlanePolynomials:
    """Found a degree at a time: x and y times those of the last degree, made orthogonal to the last two degrees.

    Args:
        degree: The highest degree.
        z: The points of the rule, as complex numbers.
        roots: The square roots of its weights.
        centroid: The origin of x and y, (2,).
        whitening: The matrix that scales them, so that a slender domain is as well served as a round one.
    """

    def __init__(self, degree: int, z: Array, roots: Array, centroid: Array, whitening: Array) -> None:
        self._centroid = centroid
        self._whitening = whitening
        self._constant = 1 / np.linalg.norm(roots)
        self._steps = []
        [x], [y] = self._coordinates(z, ())
        older = np.zeros((0, len(z)))
        last = self._constant * roots[None]
        for k in range(1, degree + 1):
            known = np.concatenate([older, last])
            raised = np.concatenate([x * last, y * last])
            overlap = raised @ known.T
            overlap += (raised - overlap @ known) @ known.T  # once more, for what rounding left
            fresh = raised - overlap @ known
            squares, directions = np.linalg.eigh(fresh @ fresh.T)
            mixer = (directions[:, -k - 1 :] / np.sqrt(squares[-k - 1 :])).T  # k + 1 of the 2 k are independent
            self._steps.append(np.hstack([-mixer @ overlap, mixer]))
            older, last = last, mixer @ fresh

    def jet(self, z: Array, axes: tuple[int, ...]) -> Jet:
        """Every polynomial, (polynomials, points), and its derivatives."""
        x, y = self._coordinates(z, axes)
        tables = [np.empty((_count(len(self._steps)), len(z))) for _ in x]
        for entry, table in enumerate(tables):
            table[0] = 0 if entry else self._constant
        for k, step in enumerate(self._steps):
            last = [table[_count(k - 1) : _count(k)] for table in tables]
            for table, by_x, by_y in zip(tables, times(x, last), times(y, last), strict=True):
                terms = np.concatenate([table[_count(k - 2) : _count(k)], by_x, by_y])
                np.matmul(step, terms, out=table[_count(k) : _count(k + 1)])
        return tables

    def _coordinates(self, z: Array, axes: tuple[int, ...]) -> list[Jet]:
        plane = np.array([z.real, z.imag]) - self._centroid[:, None]
        pairs = list(zip(coordinate(plane, 0, axes), coordinate(plane, 1, axes), strict=True))
        return [[a * x + b * y for x, y in pairs] for a, b in self._whitening]


def _count(degree: int) -> int:
    """How many polynomials have at most that degree."""
    return (degree + 1) * (degree + 2) // 2
