"""Finds plugins through the entry-point group `smcframe`, on first use."""

import difflib
import functools
import inspect
import math
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import pluggy

from ._interfaces.basis import Basis
from ._interfaces.domain import Domain
from ._interfaces.mesh import TimeMesh
from ._interfaces.plugin import Plugin, require
from ._interfaces.process import Process
from .toolkit import number

GROUP = "smcframe"
KINDS: dict[str, type[Plugin]] = {"processes": Process, "bases": Basis, "domains": Domain, "meshes": TimeMesh}
# The built-ins of 0.2.0. A namesake of one is a clash, whereas any later built-in gives way to it.
_RELEASED = {
    *("Brownian", "Diffusion", "Immobile", "Medium", "Stable"),
    *(
        "Chebyshev",
        "Jacobi",
        "Legendre",
        "SparseGrid",
        "SpectralElement",
        "Stretched",
        "WeightedPolynomials",
        "Zernike",
    ),
    *("Ball", "Box", "Hexagon", "Polar", "Star"),
    *("Adaptive", "Explicit", "Geometric", "Uniform"),
}

hookimpl = pluggy.HookimplMarker(GROUP)
"""Marks a module's `smcframe_register()`, which returns the plugin classes that the module offers."""


class _Hooks:
    @pluggy.HookspecMarker(GROUP)
    def smcframe_register(self) -> Iterable[type[Plugin]]:
        """Return the Process, Basis, Domain and TimeMesh classes that this module offers."""
        raise NotImplementedError


@dataclass(frozen=True)
class Entry:
    kind: str
    plugin: Any
    distribution: str


@dataclass(frozen=True)
class Failure:
    entry_point: str
    distribution: str
    error: BaseException

    def __str__(self) -> str:
        cause = f"{type(self.error).__name__}: {self.error}"
        return f"entry point {self.entry_point!r} of {self.distribution} failed to load ({cause})"


@dataclass
class Registry:
    entries: list[Entry] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


_registry = Registry()
_settled: set[str] = set()  # the entry points that are in the registry, as entries or as a failure
_loading: ContextVar[tuple[str, ...]] = ContextVar("loading", default=())  # those that this thread is loading
_lock = threading.Lock()  # never held over an import, for which another thread may be waiting


def installed() -> Registry:
    """Everything that is installed, and everything that failed to load."""
    for key, point in _entry_points().items():
        if key in _settled or key in _loading.get():
            continue
        # A plugin may use the registry while it is being imported. It is then loaded on a later use.
        if _is_ours(point) or not _being_imported(point.module):
            _settle(key, point)
    return _registry


@functools.cache
def _entry_points() -> dict[str, Any]:
    from importlib.metadata import entry_points

    # Our own come first, so that a third party's module can subclass them by name.
    points = sorted(entry_points(group=GROUP), key=lambda point: not _is_ours(point))
    return {f"{_name(point.dist)}: {point.name} = {point.value}": point for point in points}


def _is_ours(point: Any) -> bool:
    return _name(point.dist) == GROUP


def _being_imported(module: str) -> bool:
    """Whether this thread is in the middle of the body of any module of the same package."""
    package = module.partition(".")[0]
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    bodies = (frame.f_globals.get("__name__", "") for frame in frames if frame.f_code.co_name == "<module>")
    return any(name.partition(".")[0] == package for name in bodies)


def _settle(key: str, point: Any) -> None:
    token = _loading.set((*_loading.get(), key))
    try:
        outcome = _load(point)
    finally:
        _loading.reset(token)
    with _lock:
        if key in _settled:  # another thread was quicker
            return
        if isinstance(outcome, Failure):
            _registry.failures.append(outcome)
        else:
            known = [entry.plugin for entry in _registry.entries]
            _registry.entries += [entry for entry in outcome if entry.plugin not in known]
        _settled.add(key)


def _load(point: Any) -> list[Entry] | Failure:
    # One manager an entry point: pluggy's own loader stops at the first failure and skips repeated names.
    distribution = _name(point.dist)
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(_Hooks)
    try:
        manager.register(point.load())
        manager.check_pending()
        offered = [plugin for plugins in manager.hook.smcframe_register() for plugin in plugins]
        if not offered:
            raise TypeError("it has no smcframe_register() that is marked with @hookimpl and returns classes")
        return [Entry(_kind(plugin), plugin, distribution) for plugin in offered]
    except (Exception, SystemExit) as error:
        return Failure(f"{point.name} = {point.value}", distribution, error)


@functools.cache
def _name(distribution: Any) -> str:
    return str(distribution.name)


def _kind(plugin: object) -> str:
    for kind, interface in KINDS.items():
        if isinstance(plugin, type) and issubclass(plugin, interface):
            return kind
    raise TypeError(f"{plugin!r} is not a subclass of Process, Basis, Domain or TimeMesh")


def entries(kind: str) -> list[Entry]:
    return [entry for entry in installed().entries if entry.kind == kind]


def offers(kind: str, *arguments: Any) -> list[Any]:
    """The bases or meshes that plugins offer through `suggest(*arguments)`, the highest rank first.

    A third party's plugin that raises, or whose offer is malformed, is passed over with a warning.
    """
    ranked = []
    for entry in entries(kind):
        try:
            offer = entry.plugin.suggest(*arguments)
            if offer is not None:
                ranked.append(_checked(offer, KINDS[kind]))
        except (Exception, SystemExit) as error:
            if entry.distribution == GROUP:  # ours raise only for arguments that the user must hear about
                raise
            warnings.warn(
                f"{entry.plugin.__name__} of {entry.distribution} is passed over, since its suggest failed "
                f"({type(error).__name__}: {error})",
                stacklevel=2,
            )
    return [plugin for _, plugin in sorted(ranked, key=lambda offer: -offer[0])]


def _checked(offer: Any, interface: type[Plugin]) -> tuple[float, Any]:
    if not isinstance(offer, tuple | list) or len(offer) != 2:
        raise TypeError(f"it must return None, or a rank and a {interface.__name__}, got {offer!r}")
    rank, plugin = offer
    rank = rank if rank in (math.inf, -math.inf) else number("the rank", rank)
    return rank, require("the offer", plugin, interface)


def find(kind: str, name: str) -> Any:
    """The class called `name`. The AttributeError says what is near, what clashes and what failed."""
    found = [entry for entry in entries(kind) if entry.plugin.__name__ == name]
    if name not in _RELEASED:  # a program may have asked for a third party's plugin before this name was ours
        found = [entry for entry in found if entry.distribution != GROUP] or found
    if len(found) == 1:
        return found[0].plugin
    if found:
        owners = " and ".join(f"{e.distribution} (in {e.plugin.__module__})" for e in found)
        raise AttributeError(
            f"smcframe.{kind}.{name} is offered by {owners}. Import it from its module, or uninstall one."
        )
    message = f"smcframe.{kind} has no {name!r}."
    names = {entry.plugin.__name__.lower(): entry.plugin.__name__ for entry in entries(kind)}
    if near := difflib.get_close_matches(name.lower(), names, n=1):
        message += f" Did you mean {names[near[0]]!r}?"
    else:
        message += f" It has: {', '.join(sorted(names.values())) or 'nothing; is smcframe installed?'}."
    failures = installed().failures
    message += "".join(f" The {failure}." for failure in failures)
    raise AttributeError(message) from (failures[0].error if failures else None)


def built_in(kind: str, name: str) -> Any:
    """As `find`, but a namesake from another distribution does not get in the way."""
    ours = (entry.plugin for entry in entries(kind) if entry.distribution == GROUP)
    return next((plugin for plugin in ours if plugin.__name__ == name), None) or find(kind, name)


def view(kind: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The module-level `__getattr__` and `__dir__` that show one kind of plugin."""

    def attribute(name: str) -> Any:
        if name == "__all__":
            return names()
        if name.startswith("_"):
            raise AttributeError(name)
        return find(kind, name)

    def names() -> list[str]:
        return sorted({entry.plugin.__name__ for entry in entries(kind)})

    return attribute, names
