"""Which laws a plugin gets, and in what settings."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _registry
from .._errors import IncompatibleError
from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import Domain
from .._interfaces.mesh import TimeMesh
from .._interfaces.plugin import require
from .._interfaces.process import Process
from . import _basis_laws, _domain_laws, _mesh_laws, _process_laws
from ._law import Check, LawBroken, Laws


def checks(plugin: Process | Basis | Domain | TimeMesh, domain: Domain | None = None) -> list[Check]:
    """The checks that apply to an instance of a plugin, to be run one by one.

    Args:
        plugin: The instance. Keep it small: a basis of a few hundred nodes at most.
        domain: Where to try a process or a basis. By default, a process is tried on an interval and a
            square, and a basis on the installed domains that it accepts.
    """
    if domain is not None:
        require("domain", domain, Domain)
    laws: Laws
    settings: list[tuple[Any, str]]
    if isinstance(plugin, Process):
        laws, settings = _process_laws.laws, list(_process_settings(plugin, domain))
    elif isinstance(plugin, Basis):
        laws, settings = _basis_laws.laws, list(_basis_settings(plugin, domain))
    elif isinstance(plugin, Domain):
        laws, settings = _domain_laws.laws, [(plugin, "")]
    else:
        laws, settings = _mesh_laws.laws, [(require("plugin", plugin, TimeMesh), "")]
    if not settings:
        raise IncompatibleError(f"{plugin!r} accepts none of the domains that were tried: pass one as domain=")
    return [
        Check(law, subject, f"{plugin!r}{where}") for subject, where in settings for law in laws if law.applies(subject)
    ]


def check_process(process: Process, domain: Domain | None = None) -> None:
    """Run every check of a process, and raise one `LawBroken` that lists those that fail."""
    _run(checks(require("process", process, Process), domain))


def check_basis(basis: Basis, domain: Domain | None = None) -> None:
    """Run every check of a basis, and raise one `LawBroken` that lists those that fail."""
    _run(checks(require("basis", basis, Basis), domain))


def check_domain(domain: Domain) -> None:
    """Run every check of a domain, and raise one `LawBroken` that lists those that fail."""
    _run(checks(require("domain", domain, Domain)))


def check_mesh(mesh: TimeMesh) -> None:
    """Run every check of a time mesh, and raise one `LawBroken` that lists those that fail."""
    _run(checks(require("mesh", mesh, TimeMesh)))


def _run(suite: list[Check]) -> None:
    laws: list[str] = []
    news: dict[str, LawBroken] = {}  # by what was seen, since one fault can break several laws alike
    for check in suite:
        try:
            if check.name not in laws:
                check()
        except LawBroken as failure:
            laws.append(check.name)
            news.setdefault(str(failure).partition("seen: ")[2].partition("\n")[0], failure)
    if laws:
        cause = next((failure.__cause__ for failure in news.values() if failure.__cause__), None)
        raise LawBroken("\n".join(map(str, news.values())), tuple(laws)) from cause


def _process_settings(process: Process, domain: Domain | None) -> Iterator[tuple[Any, str]]:
    box = _registry.built_in("domains", "Box")
    for candidate in [domain] if domain else [box([-1], [1]), box([-1, -1], [1, 1])]:
        subject = _process_laws.Subject(process, candidate)
        try:
            subject.on_waves(np.zeros((candidate.dim, 1)), np.ones(candidate.dim))
        except IncompatibleError:
            continue
        except Exception:  # the laws will say what is wrong
            pass
        yield subject, f" on {candidate!r}"


def _basis_settings(basis: Basis, domain: Domain | None) -> Iterator[tuple[Any, str]]:
    """For each kind of equation, the first domain of each dimension that the basis accepts, and the last."""
    candidates = [domain] if domain else []
    for entry in [] if domain else _registry.entries("domains"):
        with contextlib.suppress(Exception):  # another plugin's faults are not this one's
            candidates += entry.plugin.examples() if entry.distribution == _registry.GROUP else []
    for order, homogeneous in itertools.product((2.0, 1.2), (False, True)):
        needs, accepted = Needs(order=order, homogeneous=homogeneous), []
        for candidate in candidates:
            with contextlib.suppress(IncompatibleError):
                if domain or basis.size(candidate, needs) <= 3000:
                    accepted.append(_basis_laws.Subject(basis, candidate, needs))
        chosen = [*{subject.domain.dim: subject for subject in accepted[::-1]}.values(), *accepted[-1:]]
        for subject in dict.fromkeys(chosen):
            yield subject, f" on {subject.domain!r}, order {order:g}, {'zero' if homogeneous else 'any'} data"
