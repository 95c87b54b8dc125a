"""The rules of differentiation, up to the second order.

A *jet* for the axes (i, j) is the list [f, f_i, f_j, f_ij]: entry S holds the derivative along the axes
whose bits are set in S. For one axis it has two entries, and for none, one.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from smcframe.toolkit import Array

Jet = list[Any]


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


def squared_radius(s: Array, axes: tuple[int, ...]) -> Jet:
    squares = [times(coordinate(s, axis, axes), coordinate(s, axis, axes)) for axis in range(len(s))]
    return [sum(entries) for entries in zip(*squares, strict=True)]


def central_difference(shifted: Callable[[int], Array], step: Array) -> Array:
    """A derivative, to fourth order, where `shifted(k)` is the function k steps further on."""
    return (8 * (shifted(1) - shifted(-1)) - (shifted(2) - shifted(-2))) / (12 * step)
