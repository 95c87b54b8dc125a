"""The one place where a user's callable is called, and what it returns is checked."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._array import Array
from ._errors import IncompatibleError, NotFiniteError

_LIBRARIES = {"numpy", "scipy", "math"}


class Pointwise:
    """A user's NumPy callable, guarded: it gets copies, and must give finite reals, one value a point.

    Args:
        name: What error messages call it.
        function: The callable. The last axis of each argument runs over the points.
        arguments: The names of its arguments, in order, for error messages.
        shape: The shape of its value at one point.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], arguments: tuple[str, ...], shape: tuple[int, ...] = ()
    ) -> None:
        self._name, self._function, self._arguments, self._shape = name, function, arguments, shape
        self._vetted = False

    def __call__(self, *arrays: Array, finite: bool = True) -> Array:
        """Return values of shape `shape + (n,)`. With `finite=False`, NaN and infinity pass."""
        if arrays[0].shape[-1] == 0:
            return np.empty((*self._shape, 0))
        values = self._evaluate(arrays)
        if not self._vetted and arrays[0].shape[-1] > 1:
            self._refuse_mixing(arrays, values)
            self._vetted = True
        if finite and not np.isfinite(values).all():
            where = tuple(np.argwhere(~np.isfinite(values))[0])
            point = ", ".join(
                f"{name} = {np.array2string(array[..., where[-1]], precision=6)}"
                for name, array in zip(self._arguments, arrays, strict=True)
            )
            what = "NaN" if np.isnan(values[where]) else "an infinite value"
            depends_on_u = not {"x", "t"}.issuperset(self._arguments)
            raise NotFiniteError(f"{self._name} returned {what} for {point}", self._name, depends_on_u)
        return values

    def _evaluate(self, arrays: tuple[Array, ...]) -> Array:
        wanted = (*self._shape, arrays[0].shape[-1])
        try:
            with np.errstate(all="ignore"):
                returned = self._function(*[array.copy() for array in arrays])
            values = np.asarray(returned)
        except IncompatibleError:  # a plugin's refusal, which is no misuse of NumPy
            raise
        except (TypeError, ValueError, IndexError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(
                f"{self._name} raised {type(error).__name__}: {error}. {self._contract(arrays)} "
                "Use NumPy functions, such as np.sin for math.sin and np.where for `if`."
            ) from error
        if values is returned and values.shape == wanted and values.dtype == float:
            return values.copy()
        if values.dtype.kind not in "biuf" or np.ma.is_masked(returned):
            got = "None" if returned is None else f"{type(returned).__name__} of {values.dtype}"
            raise TypeError(f"{self._name} must return real numbers, got {got}. {self._contract(arrays)}")
        if values.shape == wanted:
            return values.astype(float)
        if values.shape == self._shape:
            return np.repeat(values.astype(float)[..., None], wanted[-1], axis=-1)
        if values.squeeze().shape == tuple(size for size in wanted if size != 1):
            return values.astype(float).reshape(wanted)
        raise ValueError(f"{self._name} returned shape {values.shape}. {self._contract(arrays)}")

    def _refuse_mixing(self, arrays: tuple[Array, ...], values: Array) -> None:
        """Catch np.sum(x) for np.sum(x, axis=0): a value must not depend on the other points."""
        some = max(1, min(values.shape[-1] // 3, 7))
        alone = self._evaluate(tuple(array[..., :some] for array in arrays))
        with np.errstate(all="ignore"):
            size = np.abs(values, where=np.isfinite(values), out=np.zeros_like(values)).max()
            agree = not (np.abs(alone - values[..., :some]) > 1e-5 * size + 1e-3 * np.abs(alone)).any()
        # Random data differ from call to call, and are allowed.
        if not agree and np.array_equal(self._evaluate(arrays), values, equal_nan=True):
            raise ValueError(
                f"the value of {self._name} at a point depends on which other points it is given. "
                f"{self._contract(arrays)} Does a sum, product or norm lack axis=0?"
            )

    def _contract(self, arrays: tuple[Array, ...]) -> str:
        given = ", ".join(f"{n} of shape {a.shape}" for n, a in zip(self._arguments, arrays, strict=True))
        symbol = "(n,)" if not self._shape else str((*self._shape, "n")).replace("'", "")
        wanted = (*self._shape, arrays[0].shape[-1])
        return f"It is given {given}, and must return shape {symbol} = {wanted}."


class Constant:
    """A number, standing where a `Pointwise` would."""

    def __init__(self, value: float) -> None:
        self.value = value

    def __call__(self, *arrays: Array, finite: bool = True) -> Array:
        return np.full(arrays[0].shape[-1], self.value)


class ByName:
    """A callable that asks by name for any of the arrays on offer.

    Args:
        name: What error messages call it.
        function: The callable.
        offered: The names that it may ask for. They include "x".
        default: What it is given if it has no names of its own, as np.sin has not.
        shape: The shape of its value at one point.
        strict: Whether to refuse a lone argument of an unknown name, which is otherwise given `default`.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        offered: tuple[str, ...] = ("u", "x", "t", "grad"),
        default: str = "u",
        shape: tuple[int, ...] = (),
        strict: bool = False,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a callable of any of {_listed(offered)}, got {function!r}")
        self._function = function
        self._positional, self._keywords = _wanted(name, function, offered, default, strict)
        self.asks = self._positional + self._keywords
        self._guarded = Pointwise(name, self._forward, self.asks or ("x",), shape)

    def _forward(self, *arrays: Array) -> Any:
        count = len(self._positional)
        return self._function(*arrays[:count], **dict(zip(self._keywords, arrays[count:], strict=False)))

    def __call__(self, given: Mapping[str, Any], finite: bool = True) -> Array:
        """Return values of shape `shape + (n,)`. `given` holds x, and all that is among `asks`."""
        return self._guarded(*[given[name] for name in self.asks or ("x",)], finite=finite)


def _wanted(
    name: str, function: Callable[..., Any], offered: tuple[str, ...], default: str, strict: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The arguments that `function` takes by position, and those it takes by keyword."""
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    inner = function
    while isinstance(inner, functools.partial):
        inner = inner.func
    # np.sin and SciPy's splines call their argument x, and do not mean the position.
    module = getattr(inner, "__module__", None) or type(inner).__module__
    if module.partition(".")[0] in _LIBRARIES:
        return (default,), ()
    try:
        every = list(inspect.signature(function).parameters.values())
    except ValueError:
        return (default,), ()
    plain = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    bound = function.keywords if isinstance(function, functools.partial) else {}
    known = [p for p in plain if p.name in offered and p.name not in bound]
    unknown = [p.name for p in plain if p.name not in offered and p.default is p.empty]
    if not strict and not known and (len(unknown) == 1 or (every and not unknown)):
        return (default,), ()
    if unknown:
        raise TypeError(f"{name} asks for {', '.join(unknown)}, but may ask only for {_listed(offered)}")
    if not known and len(every) > len(plain):
        raise TypeError(f"{name} must name what it asks for, among {_listed(offered)}")
    leading = [p.name for p, q in zip(known, plain, strict=False) if p is q and p.kind != p.KEYWORD_ONLY]
    return tuple(leading), tuple(p.name for p in known[len(leading) :])


def _listed(names: tuple[str, ...]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def describe(function: object) -> str:
    """A short name for a callable or a number, with no memory address."""
    if isinstance(function, dict):
        return "{" + ", ".join(f"{describe(key)}: {describe(value)}" for key, value in function.items()) + "}"
    if callable(function):
        return str(getattr(function, "__name__", f"<{type(function).__name__}>"))
    return repr(function)
