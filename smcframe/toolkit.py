"""Helpers for plugin authors: argument checks, and numba compilation that a faulty cache cannot stop."""

import contextlib
import math
import numbers
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from ._array import Array
from ._callables import ByName, Pointwise, is_masked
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
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}


def kernel(function: _Function) -> _Function:
    """Compile `function` with numba on first use: serial, without the GIL, and cached where possible.

    A cache that is read-only, full or damaged only costs the time to compile.
    The cache misses edits to callees in other files, so keep a kernel and its callees together.
    """
    import numba

    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):  # no folder is writable
        return cast(_Function, numba.njit(**_OPTIONS)(function))
    if hasattr(compiled, "compile"):  # with NUMBA_DISABLE_JIT it is the plain function
        compiled.compile = _Compiler(compiled)
    return cast(_Function, compiled)


class _Compiler:
    """Stands in for the `compile` method of a numba dispatcher, which lets the errors of its cache escape."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._compile = dispatcher.compile
        self._uncached: Any = None  # the code that it compiles lives only as long as it does

    def __call__(self, signature: Any) -> Any:
        import numba

        function = self._dispatcher.py_func
        # Where only the writing fails, the second try finds the code in memory.
        for _ in range(2):
            try:
                return self._compile(signature)
            except numba.NumbaError:  # a fault of the function itself
                raise
            except Exception:
                with contextlib.suppress(Exception):
                    # With no signature to compile, this only empties the index, so a damaged cache is written anew.
                    numba.njit(cache=True, **_OPTIONS)(function).recompile()
        if self._uncached is None:
            self._uncached = numba.njit(**_OPTIONS)(function)
        entry_point = self._uncached.compile(signature)
        for arguments, result in self._uncached.overloads.items():
            if arguments not in self._dispatcher.overloads:
                self._dispatcher.add_overload(result)
        return entry_point


def number(name: str, value: object) -> float:
    """Return `value` as a finite float, or raise an error that names the argument."""
    _refuse_mask(name, value)
    if getattr(value, "dims", None) == ():  # a DataArray of one value
        value = np.asarray(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    _refuse_duration(name, value)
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
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}, got {value}")
    return int(value)


def vector(name: str, value: object) -> Array:
    """Return `value` as a new one-dimensional array of finite floats. A number gives length one."""
    _refuse_mask(name, value)
    try:
        array = np.atleast_1d(np.asarray(value))
    except ValueError:
        raise ValueError(f"{name} must be a flat sequence of numbers, got {value!r}") from None
    _refuse_duration(name, array)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {value!r}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat sequence of numbers, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {value!r}")
    return array.astype(float)


def _refuse_mask(name: str, value: object) -> None:
    if is_masked(value):
        raise ValueError(f"{name} must have no masked value. Fill it, as by np.ma.filled.")


def _refuse_duration(name: str, value: object) -> None:
    """NumPy counts a timedelta64 as an integer, of whatever unit it happens to be stored in."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "m":
        raise TypeError(
            f"{name} must be real, got a {value.dtype}. Divide it by the problem's unit of time, "
            "such as np.timedelta64(1, 's')."
        )
