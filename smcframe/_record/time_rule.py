"""Polynomials in time on the unit interval."""

import functools
from collections.abc import Callable

import numpy as np

from ..toolkit import Array, kernel


class TimeRule:
    """Interpolation of degree q through the start of a slab and the q collocation times after it.

    Attributes:
        nodes: The q times in (0, 1].
        to_legendre: (q + 1, q + 1): Legendre coefficients, from the values at the start and at the nodes.
        differentiate: (q + 1, q + 1): the coefficients of the derivative, from those of the function.
        derivative: The matrix D, (q, q), for which u' = D (u - u_start) at the nodes.
        slowest: The least real part of an eigenvalue of D.
    """

    def __init__(self, degree: int, kind: str) -> None:
        from scipy.special import roots_jacobi

        inner = roots_jacobi(degree - 1, 1, {"radau": 0, "lobatto": 1}[kind])[0] if degree > 1 else np.empty(0)
        self.degree, self.nodes = degree, (np.append(inner, 1) + 1) / 2
        at_nodes = self.polynomials(np.append(0, self.nodes)).T
        self.to_legendre = np.linalg.inv(at_nodes)
        k = np.arange(degree + 1)[None]  # the slope of P_k is the sum of (2 j + 1) P_j for j = k - 1, k - 3, ...
        self.differentiate = np.where((k > k.T) & ((k - k.T) % 2 == 1), 4.0 * k.T + 2, 0.0)
        self.derivative = (at_nodes @ self.differentiate @ self.to_legendre)[1:, 1:]
        self.slowest = float(np.linalg.eigvals(self.derivative).real.min())

    def polynomials(self, fractions: Array) -> Array:
        """The Legendre polynomials, (q + 1, p), at p fractions of the slab."""
        return _compiled_legendre()(self.degree, 2.0 * np.ravel(fractions) - 1)

    def interpolation(self, fractions: Array, from_start: bool = False) -> Array:
        """The matrix to p fractions of the slab from the q nodes, or from the start and them."""
        known = np.append(0, self.nodes) if from_start else self.nodes
        return self.polynomials(fractions)[: len(known)].T @ np.linalg.inv(self.polynomials(known)[: len(known)].T)


@functools.cache
def _compiled_legendre() -> Callable[[int, Array], Array]:
    """Not at import, which is to leave numba alone."""
    return kernel(_legendre)


def _legendre(degree: int, s: Array) -> Array:
    """By Bonnet's recursion. SciPy's takes ten times as long, and the survey reads a thousand times a slab."""
    table = np.ones((degree + 1, len(s)))
    for k in range(degree):
        before, last, following = table[max(k - 1, 0)], table[k], table[k + 1]
        for i in range(len(s)):
            following[i] = ((2 * k + 1) * s[i] * last[i] - k * before[i]) / (k + 1)
    return table


@functools.cache
def time_rule(degree: int, kind: str) -> TimeRule:
    return TimeRule(degree, kind)
