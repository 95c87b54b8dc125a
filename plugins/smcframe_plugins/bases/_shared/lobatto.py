"""Calculus on the Gauss-Lobatto nodes of (-1, 1), in ascending order."""

import functools

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from smcframe.toolkit import Array

from .polynomials import jacobi
from .quadrature import gauss


class Lobatto:
    """A quadrature rule whose nodes include both ends. Its matrices act on columns of values.

    Args:
        nodes: The nodes.
        weights: Their weights in the quadrature.
        barycentric: Their weights in the barycentric formula, to any scale.
    """

    def __init__(self, nodes: Array, weights: Array, barycentric: Array) -> None:
        self.nodes = nodes
        self.weights = weights
        self._barycentric = barycentric

    @functools.cached_property
    def slope(self) -> Array:
        """The derivative. Its diagonal is chosen so that it takes constants to zero."""
        gaps = self.nodes[:, None] - self.nodes
        np.fill_diagonal(gaps, np.inf)
        matrix = self._barycentric / self._barycentric[:, None] / gaps
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
        return np.asarray(matrix)

    @functools.cached_property
    def divergence(self) -> Array:
        """The derivative, less the outward flux over the weight at each end, so that its integral is zero."""
        return np.asarray(self.slope - np.diag(self.weights @ self.slope / self.weights))

    @functools.cached_property
    def second(self) -> Array:
        """The divergence of the derivative."""
        matrix = self.divergence @ self.slope
        return np.asarray(matrix - np.diag(self.weights @ matrix / self.weights))

    @functools.cached_property
    def to_chebyshev(self) -> Array:
        """The Chebyshev coefficients of the interpolant."""
        return np.linalg.inv(chebvander(self.nodes, len(self.nodes) - 1))

    @functools.cached_property
    def high_pass(self) -> Array:
        """The part of the interpolant that is in its upper modes."""
        upper = chebvander(self.nodes, len(self.nodes) - 1) * upper_modes(len(self.nodes))
        return np.asarray(upper @ self.to_chebyshev)

    @functools.cached_property
    def to_legendre(self) -> Array:
        """The Legendre coefficients of the interpolant."""
        return np.linalg.inv(jacobi(self.nodes, len(self.nodes), 0, 0).T)

    def cardinals(self, s: Array) -> Array:
        """Each node's Lagrange polynomial at s, with one more axis for the nodes."""
        legendre = jacobi(s.ravel(), len(self.nodes), 0, 0)
        return np.reshape(legendre.T @ self.to_legendre, (*s.shape, len(self.nodes)))


def upper_modes(count: int) -> Array:
    """Weights that pick out the upper half or so of a spectrum. They rise smoothly, so what they pick stays local."""
    return np.asarray(np.sin(np.pi / 2 * np.maximum(np.linspace(-2 / 3, 1, count), 0)) ** 2)


def legendre_lobatto(degree: int) -> Lobatto:
    """The Gauss-Legendre-Lobatto rule on degree + 1 nodes."""
    nodes = np.concatenate([[-1], gauss(degree - 1, 1, 1)[0] if degree > 1 else [], [1]])
    highest = jacobi(nodes, degree + 1, 0, 0)[-1]
    return Lobatto(nodes, 2 / (degree * (degree + 1) * highest**2), 1 / highest)


def chebyshev_points(degree: int) -> Array:
    """The extrema of the Chebyshev polynomial of that degree. As sines, they are exactly symmetric."""
    return np.sin(np.pi * np.arange(-degree, degree + 1, 2) / (2 * degree))


def chebyshev_lobatto(degree: int) -> Lobatto:
    """The Clenshaw-Curtis rule on degree + 1 nodes."""
    from scipy.fft import dct

    nodes = chebyshev_points(degree)
    integrals = np.zeros(degree + 1)  # of the Chebyshev polynomials
    integrals[::2] = 2 / (1 - np.arange(0, degree + 1, 2) ** 2)
    halved = np.ones(degree + 1)
    halved[[0, -1]] = 0.5
    return Lobatto(nodes, halved * dct(integrals, type=1) / degree, halved * (-1.0) ** np.arange(degree + 1))


@functools.lru_cache(128)
def element_rule(degree: int) -> Lobatto:
    """`legendre_lobatto`, remembered. Global bases do without it, since their matrices can be large."""
    return legendre_lobatto(degree)
