"""Jacobi polynomials, and what the fractional Laplacian does to them under the weight (1 - |x|^2)^a."""

import math

import numpy as np

from smcframe.toolkit import Array, kernel


def jacobi(s: Array, count: int, a: float, b: float, order: int = 0) -> Array:
    """The derivative of that order of P_k^(a,b)(s) for k below `count`, as (count, len(s))."""
    table = np.zeros((count, len(s)))
    _recurrence(table[order:], np.ascontiguousarray(s), float(a + order), float(b + order))
    for lowered in range(order):
        table *= (np.arange(count)[:, None] + (a + b + 1 + lowered)) / 2
    return table


@kernel
def _recurrence(table: Array, s: Array, a: float, b: float) -> None:
    for k in range(len(table)):
        c = 2 * k + a + b
        if k < 2:
            for i in range(len(s)):
                table[k, i] = ((a + b + 2) * s[i] + a - b) / 2 if k else 1.0
            continue
        below = 2 * k * (k + a + b) * (c - 2)
        slope = (c - 1) * c * (c - 2) / below
        shift = (c - 1) * (a * a - b * b) / below
        lag = 2 * (k + a - 1) * (k + b - 1) * c / below
        for i in range(len(s)):
            table[k, i] = (slope * s[i] + shift) * table[k - 1, i] - lag * table[k - 2, i]


def fractional_eigenvalue(alpha: float, dim: int, harmonic: int, radial: int) -> float:
    """The factor by which (-Laplacian)^(alpha/2) takes (1 - |x|^2)^(alpha/2) p to p, in the unit ball.

    Here p is a solid harmonic of degree `harmonic` times P_radial^(alpha/2, dim/2 + harmonic - 1)(2 |x|^2 - 1).
    """
    rest = dim / 2 + harmonic + radial
    logs = math.lgamma(1 + alpha / 2 + radial) - math.lgamma(1 + radial) + math.lgamma(rest + alpha / 2)
    return 2**alpha * math.exp(logs - math.lgamma(rest))


def interval_eigenvalues(alpha: float, count: int) -> Array:
    """`fractional_eigenvalue` on (-1, 1), for each p = P_k^(alpha/2, alpha/2) with k below `count`."""
    return np.array([fractional_eigenvalue(alpha, 1, k % 2, k // 2) for k in range(count)])
