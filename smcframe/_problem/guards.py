"""Turns each datum that a user gives into a guarded callable."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._callables import ByName, Constant, Pointwise, signature, unwrapped
from .._interfaces.domain import Domain
from ..toolkit import Array, number
from .foreign import adapted, is_table
from .gridded import Gridded

Datum: TypeAlias = float | Callable[..., Any]


def by_position(name: str, datum: Datum, domain: Domain, arguments: tuple[str, ...]) -> Pointwise | Constant:
    """Initial data, a source or Dirichlet data, which are given `arguments` in order."""
    call = f"{name}({', '.join(arguments)})"
    datum = adapted(name, datum, domain, is_initial=arguments == ("x",))
    if isinstance(datum, Gridded):
        return Pointwise(name, functools.partial(_steady, datum), arguments)
    if not callable(datum):
        try:
            return Constant(number(name, datum))
        except TypeError:
            raise TypeError(f"{name} must be a number or a callable {call}, got {_refused(datum)}") from None
    _require_arity(name, call, datum, arguments)
    if len(arguments) == 2:
        _require_order(name, call, unwrapped(datum))
    return Pointwise(name, datum, arguments)


def _require_arity(name: str, call: str, function: Callable[..., Any], arguments: tuple[str, ...]) -> None:
    if isinstance(function, np.ufunc) and function.nin != len(arguments):  # it would take t for its output
        raise TypeError(f"{name} is called as {call}, but np.{function.__name__} takes {function.nin} arguments")
    if len(arguments) == 2 and is_table(function):  # a spline would take t for the order of a derivative
        raise TypeError(
            f"{name} is called as {call}, but a {type(function).__name__} has one variable. "
            "Say which, as by lambda x, t: f(t) or lambda x, t: f(x[0])."
        )
    try:
        taken = signature(function, follow_wrapped=False)
    except ValueError:  # some compiled callables have none
        return
    try:
        taken.bind(*arguments)
    except TypeError:
        raise TypeError(f"{name} is called as {call}, but takes {taken}") from None


def _require_order(name: str, call: str, function: Callable[..., Any]) -> None:
    """Refuse f(t, x) where f(x, t) is due."""
    given: dict[str, Any] = {}
    with contextlib.suppress(TypeError, ValueError):  # a wrapper may add arguments, or there may be no signature
        taken = signature(function, follow_wrapped=False)
        given = taken.bind("x", "t").arguments
    if given.get("x", "x") != "x" or given.get("t", "t") != "t":
        raise TypeError(f"{name} is called as {call}, in that order, but takes {taken}")


def by_name(name: str, datum: Datum, domain: Domain, offered: tuple[str, ...], default: str) -> ByName:
    """A datum of a flux, which asks by name for any of `offered`."""
    datum = adapted(name, datum, domain, is_initial=False)
    function = datum if callable(datum) else functools.partial(_constant, value=number(name, datum))
    return ByName(name, function, offered, default, strict=True)


def _refused(datum: object) -> str:
    """What a datum of the wrong type is, and what would serve."""
    if hasattr(datum, "data_vars"):
        return "a Dataset: choose one of its variables"
    if isinstance(datum, list | tuple) or getattr(datum, "ndim", 0) > 0:
        return f"{type(datum).__name__}: an array needs its coordinates, as in smcframe.Gridded(values, x, y)"
    return repr(datum)


def _steady(data: Gridded, x: Array, t: Array | None = None) -> Array:
    return data(x)


def _constant(*, value: float) -> float:
    return value
