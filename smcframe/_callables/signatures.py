"""What a user's callable takes, and how to name it, whatever it is wrapped in."""

import functools
import inspect
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np


def signature(function: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
    """As `inspect.signature`, but an annotation may hold a name that only type checkers import."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, follow_wrapped=follow_wrapped, annotation_format=Format.FORWARDREF)
    return inspect.signature(function, follow_wrapped=follow_wrapped)


def unwrapped(function: Any) -> Any:
    """The callable without the wrappers that only pass their arguments on, such as np.vectorize and numba.njit."""
    if isinstance(function, functools.partial):
        return functools.partial(unwrapped(function.func), *function.args, **function.keywords)
    if isinstance(function, types.MethodType):
        return types.MethodType(unwrapped(function.__func__), function.__self__)
    if isinstance(function, np.vectorize):
        return unwrapped(function.pyfunc)
    if hasattr(function, "__wrapped__") and not _names_arguments(function):
        return unwrapped(function.__wrapped__)
    return function


def _names_arguments(function: Callable[..., Any]) -> bool:
    try:
        parameters = signature(function, follow_wrapped=False).parameters.values()
    except ValueError:  # some compiled callables have no signature
        return False
    return any(each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD) for each in parameters)


def call_owner(function: object) -> type | None:
    """The class that defines how an object is called. A subclass with no `__call__` keeps its parent's convention."""
    return next((cls for cls in type(function).__mro__ if "__call__" in vars(cls)), None)


def describe(function: object) -> str:
    """A short name for a callable or a number, with no memory address."""
    if isinstance(function, dict):
        return "{" + ", ".join(f"{describe(key)}: {describe(value)}" for key, value in function.items()) + "}"
    if callable(function):
        return str(getattr(function, "__name__", f"<{type(function).__name__}>"))
    return repr(function)


def require_arguments(name: str, function: Any, *arguments: str) -> None:
    """Refuse what cannot be called with these, by position."""
    try:
        signature(function).bind(*arguments)
    except ValueError:  # some compiled callables have no signature
        pass
    except TypeError:
        raise TypeError(f"{name} must be a callable of ({', '.join(arguments)}), got {describe(function)}") from None
