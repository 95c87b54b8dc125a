"""Turns each datum that a user gives into a guarded callable."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._callables import ByName, Constant, Pointwise, is_from_library, signature, unwrapped, warn_user
from .._interfaces.domain import Domain
from .._results.solution import is_steady
from ..toolkit import Array, number
from .foreign import adapted, is_table
from .gridded import Gridded

Datum: TypeAlias = float | Callable[..., Any]


def by_position(name: str, datum: Datum, domain: Domain, arguments: tuple[str, ...]) -> Pointwise | Constant:
    """Initial data, a source or Dirichlet data, which are given `arguments` in order, or ask for one by name."""
    call = f"{name}({', '.join(arguments)})"
    datum = adapted(name, datum, domain, is_initial=arguments == ("x",))
    if isinstance(datum, Gridded) or is_steady(datum):
        return Pointwise(name, functools.partial(_steady, datum), arguments)
    if not callable(datum):
        try:
            return Constant(number(name, datum))
        except TypeError:
            raise TypeError(f"{name} must be a number or a callable {call}, got {_refused(datum)}") from None
    if len(arguments) == 2 and _asks_for_less(datum):
        asking = ByName(name, datum, arguments, "x", strict=True).of_position_and_time
        may_take_both = _binds(datum) is not None and _binds(unwrapped(datum)) is None
        return Pointwise(name, functools.partial(_both_or_less, datum, asking) if may_take_both else asking, arguments)
    _require_arity(name, call, datum, arguments)
    if len(arguments) == 2:
        _require_order(name, call, unwrapped(datum))
        _warn_of_default(name, unwrapped(datum))
    return Pointwise(name, datum, arguments)


def _asks_for_less(function: Callable[..., Any]) -> bool:
    """Whether a callable cannot be given x and t in that order, but names what it wants of them."""
    if is_table(function) or is_from_library(unwrapped(function)):  # their x need not be the position
        return False
    try:
        taken = signature(unwrapped(function), follow_wrapped=False)
    except ValueError:  # some compiled callables have none
        return False
    if (given := _binds(unwrapped(function))) is None:
        return {name for name, each in taken.parameters.items() if each.default is each.empty} <= {"x", "t"}
    return given.get("t") == "x" and "x" not in taken.parameters  # as in lambda t, rate=rate


def _binds(function: Callable[..., Any]) -> dict[str, Any] | None:
    """Which parameters would get "x" and "t", if a callable is seen to take both in that order."""
    try:
        return signature(function, follow_wrapped=False).bind("x", "t").arguments
    except (TypeError, ValueError):  # it does not, or there is no signature
        return None


def _both_or_less(wrapper: Callable[..., Any], asking: Callable[..., Any], x: Array, t: Array) -> Any:
    """A wrapper of *args may use both itself, whatever it wraps. Only a call can tell."""
    try:
        return wrapper(x, t)
    except TypeError:
        return asking(x, t)


def _warn_of_default(name: str, function: Callable[..., Any]) -> None:
    """In lambda x, rate=rate, the time takes the place of what was meant to be bound."""
    with contextlib.suppress(ValueError):  # there may be no signature, or no second parameter
        _, second, *_ = signature(function, follow_wrapped=False).parameters.values()
        is_bound = second.kind is second.POSITIONAL_OR_KEYWORD and second.default is not second.empty
        if is_bound and second.name.strip("_").lower() not in ("", "t", "time"):
            warn_user(
                f"{name} is given the time as its second argument, {second.name}, whose default is never used. If "
                f"that is meant, name it t. If not, put it after a star, as in lambda x, *, {second.name}=..."
            )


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
        by_names = ". It may also ask by name for x or t alone" if len(arguments) == 2 else ""
        raise TypeError(f"{name} is called as {call}, but takes {taken}{by_names}") from None


def _require_order(name: str, call: str, function: Callable[..., Any]) -> None:
    """Refuse f(t, x) where f(x, t) is due."""
    given = _binds(function) or {}  # a wrapper may add arguments
    if given.get("x", "x") != "x" or given.get("t", "t") != "t":
        taken = signature(function, follow_wrapped=False)
        raise TypeError(f"{name} is called as {call}, in that order, but takes {taken}")


def by_name(name: str, datum: Datum, domain: Domain, offered: tuple[str, ...], default: str) -> ByName:
    """A datum of a flux, which asks by name for any of `offered`."""
    datum = adapted(name, datum, domain, is_initial=False)
    if is_steady(datum):
        return ByName(name, lambda x: datum(x), offered, default)
    function = datum if callable(datum) else functools.partial(_constant, value=number(name, datum))
    return ByName(name, function, offered, default, strict=True)


def _refused(datum: object) -> str:
    """What a datum of the wrong type is, and what would serve."""
    if hasattr(datum, "data_vars"):
        return "a Dataset: choose one of its variables"
    if isinstance(datum, list | tuple) or getattr(datum, "ndim", 0) > 0:
        return f"{type(datum).__name__}: an array needs its coordinates, as in smcframe.Gridded(values, x, y)"
    return repr(datum)


def _steady(data: Callable[[Array], Array], x: Array, t: Array | None = None) -> Array:
    return data(x)


def _constant(*, value: float) -> float:
    return value
