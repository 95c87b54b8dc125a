"""What the four interfaces share."""

import copy
import inspect
from abc import ABC
from typing import Any, Self, TypeVar

import numpy as np

from .._callables import describe, signature

_Kind = TypeVar("_Kind")


class Plugin(ABC):
    """Remembers its constructor's arguments, which give it a `repr` and let it be saved."""

    _call: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        self = super().__new__(cls)
        call = tuple(map(_snapshot, args)), {name: _snapshot(value) for name, value in kwargs.items()}
        object.__setattr__(self, "_call", call)
        return self

    def __init__(self) -> None:
        """Takes no arguments; without this, `__new__` would let stray ones pass."""

    def arguments(self) -> dict[str, Any]:
        """Keyword arguments that rebuild this object: by default, those it was made with.

        A solution can be saved if those of its domain and basis are numbers, strings, None, arrays,
        other plugins, or lists and dictionaries of these. Override this to turn a callable into data.
        """
        taken = signature(self.__init__)  # type: ignore[misc]
        bound = taken.bind(*self._call[0], **self._call[1])
        bound.apply_defaults()
        arguments: dict[str, Any] = {}
        for name, value in bound.arguments.items():
            spread = taken.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
            arguments.update(value if spread else {name: value})
        return arguments

    @classmethod
    def examples(cls) -> list[Self]:
        """A few small instances, which `smcframe plugins` tries together. By default, `[cls()]`."""
        return [cls()]

    def __repr__(self) -> str:
        args, kwargs = self._call
        shown = [*map(_brief, args), *(f"{name}={_brief(value)}" for name, value in kwargs.items())]
        return f"{type(self).__name__}({', '.join(shown)})"


def _snapshot(value: Any) -> Any:
    return copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value


def _brief(value: Any) -> str:
    text = describe(_plain(value))
    return text if len(text) <= 60 else f"{text[:50]} ...{text[-1]}"


def _plain(value: Any) -> Any:
    """With Python's numbers and lists for NumPy's."""
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def require(name: str, value: _Kind, kind: type) -> _Kind:
    """Return `value` if it is an instance of `kind`, or raise a TypeError that names the argument."""
    if isinstance(value, kind):
        return value
    got = f"the class {value.__name__}, not an instance of it" if isinstance(value, type) else repr(value)
    raise TypeError(f"{name} must be a {kind.__name__}, got {got}")
