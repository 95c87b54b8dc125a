"""Turns plugins into JSON and back, with no pickle and no import."""

import gc
import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _registry
from .._interfaces.plugin import Plugin


def encode(value: Any, owner: str = "") -> Any:
    """A form of `value` that JSON holds exactly."""
    if isinstance(value, Plugin):
        name = type(value).__name__
        arguments = {key: encode(item, f"{key} of {name}") for key, item in value.arguments().items()}
        kind = next(kind for kind, interface in _registry.KINDS.items() if isinstance(value, interface))
        return {"plugin": name, "kind": kind, "module": type(value).__module__, "arguments": arguments}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.ravel().tolist(), "shape": list(value.shape), "dtype": value.dtype.name}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, tuple):
        return {"tuple": [encode(item, owner) for item in value]}
    if isinstance(value, list | range):
        return [encode(item, owner) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: encode(item, owner) for key, item in value.items()}}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise TypeError(
        f"the argument {owner}, {value!r}, cannot be stored: the plugin should override arguments() to give data"
    )


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        if np.dtype(value["dtype"]).kind not in "biuf":
            raise ValueError(f"an array of {value['dtype']} is not one of real numbers")
        return np.array(value["array"], dtype=value["dtype"]).reshape(value["shape"])
    if "tuple" in value:
        return tuple(decode(value["tuple"]))
    if "dict" in value:
        return {key: decode(item) for key, item in value["dict"].items()}
    plugin = _find(value["kind"], value["plugin"], value["module"])
    return plugin(**{key: decode(item) for key, item in value["arguments"].items()})


class MissingPluginError(ValueError):
    """A stored plugin is neither installed nor defined."""


def _find(kind: str, name: str, module: str) -> Any:
    """The class of that name: from the same module, else the installed one, else one that is defined."""
    _registry.installed()
    if _may_hold_husks(_defined(kind, name)):
        gc.collect()
    defined = _defined(kind, name)
    if exact := [plugin for plugin in defined if plugin.__module__ == module]:
        return exact[-1]
    try:
        return _registry.find(kind, name)
    except AttributeError as error:
        if len(defined) == 1:
            return defined[0]
        raise MissingPluginError(
            f"it needs the plugin {name}, from the module {module}: install or import that first. {error}"
        ) from error


def _defined(kind: str, name: str) -> list[type]:
    """The concrete classes of that name in the running program, the newest last."""
    classes = dict.fromkeys(_descendants(_registry.KINDS[kind]))
    return [plugin for plugin in classes if plugin.__name__ == name and not inspect.isabstract(plugin)]


def _may_hold_husks(namesakes: list[type]) -> bool:
    """Unpickling a known class, cloudpickle makes a namesake with no methods, which lingers until it is collected."""
    bare = [plugin for plugin in namesakes if not any(map(inspect.isfunction, vars(plugin).values()))]
    return len(namesakes) > 1 and bool(bare)


def _descendants(cls: type[Plugin]) -> Iterator[type]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)
