"""Gives a user's callable the arrays that it asks for by name."""

import functools
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._array import Array
from .pointwise import Pointwise
from .signatures import call_owner, describe, signature, unwrapped
from .warning import warn_user

_LIBRARIES = {"numpy", "scipy", "math"}


class ByName:
    """A callable that asks by name for any of the arrays on offer.

    A bare spline or polynomial cannot say which it means, so it draws a warning. If `strict`, so does np.sin.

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
        if len(offered) > 1 and self.asks and _is_ambiguous(function, strict):
            _warn_of_guess(name, function, self.asks[0], offered)

    def _forward(self, *arrays: Array) -> Any:
        count = len(self._positional)
        return self._function(*arrays[:count], **dict(zip(self._keywords, arrays[count:], strict=False)))

    def of_position_and_time(self, x: Array, t: Array) -> Any:
        """What the callable returns, unguarded, if it asks for nothing but those."""
        return self._forward(*[x if name == "x" else t for name in self.asks])

    def __call__(self, given: Mapping[str, Any], finite: bool = True) -> Array:
        """Return values of shape `shape + (n,)`. `given` holds x, and all that is among `asks`."""
        return self._guarded(*[given[name] for name in self.asks or ("x",)], finite=finite)


def _wanted(
    name: str, function: Callable[..., Any], offered: tuple[str, ...], default: str, strict: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The arguments that `function` takes by position, and those it takes by keyword."""
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    # np.sin and SciPy's splines call their argument x, and do not mean the position.
    if is_from_library(function):
        return (default,), ()
    try:
        every = list(signature(function).parameters.values())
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


def _is_ambiguous(function: Callable[..., Any], strict: bool) -> bool:
    """Whether a callable is a library's, so that the name of its argument says nothing of what the user means."""
    inner = _without_partials(unwrapped(function))
    if isinstance(inner, np.ufunc | types.BuiltinFunctionType):  # reaction=np.sin is plainly sin(u)
        return strict
    return is_from_library(inner) or is_from_library(call_owner(inner))


def _warn_of_guess(name: str, function: Callable[..., Any], given: str, offered: tuple[str, ...]) -> None:
    def spelt(variable: str) -> str:
        return "lambda x: f(x[0])" if variable == "x" else f"lambda {variable}: f({variable})"

    others = [spelt(each) for each in offered if each != given and each.partition("_")[0] != "grad"]
    warn_user(
        f"{name} is {describe(function)}, which does not name its variable, and is read as a function of "
        f"{'the position x' if given == 'x' else given}. If that is meant, write {spelt(given)}. "
        f"If not, write {' or '.join(others)}."
    )


def _without_partials(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def is_from_library(function: object) -> bool:
    """Whether a callable is NumPy's, SciPy's or math's, whose names for their arguments are not the user's."""
    function = _without_partials(function)
    module = getattr(function, "__module__", None) or type(function).__module__
    return module.partition(".")[0] in _LIBRARIES


def _listed(names: tuple[str, ...]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
