"""Polynomials in time on the unit interval."""

import functools

import numpy as np
from numpy.polynomial import legendre

from .toolkit import Array


class TimeRule:
    """Interpolation of degree q through the start of a slab and the q collocation times after it.

    Attributes:
        nodes: The q times in (0, 1].
        derivative: The matrix D, (q, q), for which u' = D (u - u_start) at the nodes.
        to_legendre: (q + 1, q): the Legendre coefficients of u - u_start, from its values at the nodes.
    """

    def __init__(self, degree: int, kind: str) -> None:
        from scipy.special import roots_jacobi

        inner = roots_jacobi(degree - 1, 1, {"radau": 0, "lobatto": 1}[kind])[0] if degree > 1 else []
        points = np.concatenate([[-1], inner, [1]])
        self.degree, self.nodes = degree, (points[1:] + 1) / 2
        self.to_legendre = np.linalg.inv(legendre.legvander(points, degree))[:, 1:]
        self.derivative = self.slopes(self.nodes)

    def weights(self, fractions: Array) -> Array:
        """The matrix, (p, q), that takes u - u_start from the nodes to other fractions of the slab."""
        return legendre.legvander(2 * fractions - 1, self.degree) @ self.to_legendre

    def slopes(self, fractions: Array) -> Array:
        """As `weights`, for the derivative."""
        return 2 * legendre.legvander(2 * fractions - 1, self.degree - 1) @ legendre.legder(self.to_legendre)


@functools.cache
def time_rule(degree: int, kind: str) -> TimeRule:
    return TimeRule(degree, kind)
