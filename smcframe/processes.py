"""Every installed `Process`, by name: a view of the plugin registry."""

from ._registry import view as _view

__getattr__, __dir__ = _view("processes")
