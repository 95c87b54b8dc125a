"""Jacobi polynomials, the weight (1 - |x|^2)^a that goes with them, and the rules of differentiation.

A *jet* for the axes (i, j) is the list [f, f_i, f_j, f_ij]: entry S holds the derivative along the axes
whose bits are set in S. For one axis it has two entries, and for none, one.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import roots_jacobi

from smcframe.toolkit import Array, kernel

Jet = list[Any]


def jacobi(s: Array, count: int, a: float, b: float, order: int = 0) -> Array:
    """The derivative of that order of P_k^(a,b)(s) for k below `count`, as (count, len(s))."""
    table = np.zeros((count, len(s)))
    _recurrence(table[order:], np.ascontiguousarray(s), float(a + order), float(b + order))
    for lowered in range(order):
        table *= (np.arange(count)[:, None] + a + b + 1 + lowered) / 2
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
        slope, shift = (c - 1) * c * (c - 2) / below, (c - 1) * (a * a - b * b) / below
        lag = 2 * (k + a - 1) * (k + b - 1) * c / below
        for i in range(len(s)):
            table[k, i] = (slope * s[i] + shift) * table[k - 1, i] - lag * table[k - 2, i]


@functools.lru_cache(256)
def gauss(count: int, a: float = 0, b: float = 0) -> tuple[Array, Array]:
    """Gauss-Jacobi nodes and weights on (-1, 1). They are shared, so they are read-only."""
    nodes, weights = roots_jacobi(count, a, b)
    nodes.flags.writeable = weights.flags.writeable = False
    return nodes, weights


def graded_gauss(count: int) -> tuple[Array, Array]:
    """A rule on (0, 1) that crowds towards 1, for integrands like (1 - r)^a."""
    nodes, weights = gauss(count)
    gap = (1 - nodes) / 2
    return 1 - np.maximum(gap**4, 1e-15), 2 * gap**3 * weights


def fractional_eigenvalue(alpha: float, dim: int, harmonic: int, radial: int) -> float:
    """The factor by which (-Laplacian)^(alpha/2) takes (1 - |x|^2)^(alpha/2) p to p, in the unit ball.

    Here p is a solid harmonic of degree `harmonic` times P_radial^(alpha/2, dim/2 + harmonic - 1)(2 |x|^2 - 1).
    """
    rest = dim / 2 + harmonic + radial
    logs = math.lgamma(1 + alpha / 2 + radial) - math.lgamma(1 + radial) + math.lgamma(rest + alpha / 2)
    return 2**alpha * math.exp(logs - math.lgamma(rest))


def coordinate(s: Array, axis: int, axes: tuple[int, ...]) -> Jet:
    """The jet of the function s[axis]."""
    if len(axes) > 2:
        raise ValueError(f"derivatives go up to the second order, got axes {axes}")
    return [s[axis], *(float(axis == along) for along in axes), 0.0][: 2 ** len(axes)]


def times(f: Jet, g: Jet) -> Jet:
    """The jet of a product."""
    return [leibniz(f, g, whole) for whole in range(len(f))]


def leibniz(f: Jet, g: Jet, whole: int = -1) -> Any:
    """One entry of the jet of a product: by default, the last."""
    whole %= len(f)
    total = f[0] * g[whole]
    for part in range(1, whole + 1):
        if part & whole == part:
            total = total + f[part] * g[whole ^ part]
    return total


def chain(outer: Sequence[Any], inner: Jet) -> Jet:
    """The chain rule, where `outer` lists the outer function's derivatives at inner[0]."""
    jet = [outer[0], *(outer[1] * slope for slope in inner[1:])]
    if len(inner) == 4:
        jet[3] = jet[3] + outer[2] * inner[1] * inner[2]
    return jet


def power(base: Jet, exponent: float) -> Jet:
    """base^exponent. Where the base vanishes its derivatives can be infinite."""
    factors = [1, exponent, exponent * (exponent - 1)][: len(base).bit_length()]
    with np.errstate(divide="ignore", invalid="ignore"):
        return chain([factor and factor * base[0] ** (exponent - k) for k, factor in enumerate(factors)], base)
