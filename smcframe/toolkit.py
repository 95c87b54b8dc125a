"""Helpers for plugin authors: argument checks, and numba compilation that survives a read-only install."""

import math
import numbers
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from ._array import Array
from ._callables import ByName, Pointwise
from ._limits import MOST_DEGREE, MOST_SLABS

__all__ = [
    "MOST_DEGREE",
    "MOST_SLABS",
    "Array",
    "ByName",
    "Pointwise",
    "integer",
    "kernel",
    "number",
    "positive",
    "vector",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` with numba on first use: serial, without the GIL, and cached where possible.

    The cache misses edits to callees in other files, so keep a kernel and its callees together.
    """
    import numba

    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(_Function, numba.njit(**options)(function))


def number(name: str, value: object) -> float:
    """Return `value` as a finite float, or raise an error that names the argument."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return `value` as a finite positive float, or raise an error that names the argument."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return result


def integer(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int from `least` to `most`, or raise an error that names the argument."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}, got {value}")
    return int(value)


def vector(name: str, value: object) -> Array:
    """Return `value` as a new one-dimensional array of finite floats. A number gives length one."""
    try:
        array = np.atleast_1d(np.asarray(value))
    except ValueError:
        raise ValueError(f"{name} must be a flat sequence of numbers, got {value!r}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {value!r}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat sequence of numbers, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {value!r}")
    return array.astype(float)
