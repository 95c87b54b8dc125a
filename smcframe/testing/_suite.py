"""Which laws a plugin gets, and in what settings."""

import contextlib
import itertools
import math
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
from . import (
    _basis_laws,
    _built,
    _domain_laws,
    _fractional_laws,
    _generator_laws,
    _mesh_laws,
    _operator_laws,
    _space_laws,
    _step_laws,
    _tag_laws,
    _waves,
    _weak_form_laws,
)
from ._law import Check, Law, LawBroken

_PROCESS_LAWS = [*_generator_laws.laws, *_step_laws.laws]
_DOMAIN_LAWS = [*_domain_laws.laws, *_tag_laws.laws]
_BASIS_LAWS = [
    *_space_laws.laws,
    *_operator_laws.laws,
    *_fractional_laws.laws,
    *_weak_form_laws.laws,
    *_basis_laws.laws,
]
_ORDERS = (2.0, 1.2)  # a diffusion, and a process that jumps
_MOST_NODES = 3000  # on a domain that the kit chooses, so that it stays quick


def checks(plugin: Process | Basis | Domain | TimeMesh, domain: Domain | None = None) -> list[Check]:
    """The checks that apply to an instance of a plugin, to be run one by one.

    Args:
        plugin: The instance. Keep it small: a basis of a few hundred nodes at most.
        domain: Where to try a process or a basis. By default, a process is tried on an interval and a
            square, and a basis on the installed domains that it accepts, and on periodic boxes if it wraps.
    """
    if domain is not None:
        require("domain", domain, Domain)
    laws: list[Law]
    settings: list[tuple[Any, str]]
    if isinstance(plugin, Process):
        laws = _PROCESS_LAWS
        settings = list(_process_settings(plugin, domain))
    elif isinstance(plugin, Basis):
        laws = _BASIS_LAWS
        settings = list(_basis_settings(plugin, domain))
    else:
        laws = _DOMAIN_LAWS if isinstance(plugin, Domain) else _mesh_laws.laws
        settings = [(plugin if isinstance(plugin, Domain) else require("plugin", plugin, TimeMesh), "")]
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
        subject = _waves.Subject(process, candidate)
        try:
            subject.symbol(subject.points, np.ones(candidate.dim))
        except IncompatibleError:
            continue
        except Exception:  # the laws will say what is wrong
            pass
        yield subject, f" on {candidate!r}"


def _basis_settings(basis: Basis, domain: Domain | None) -> Iterator[tuple[Any, str]]:
    box = _registry.built_in("domains", "Box")
    periodic = [box([1], [3], periodic=True), box([0, -1], [1, 2], periodic=[True, False])]
    examples = [] if domain else _built_in_domains()
    for order, homogeneous in itertools.product(_ORDERS, (False, True)):
        needs = Needs(order=order, homogeneous=homogeneous)
        if domain:
            subjects = list(_accepted(basis, [domain], needs, math.inf))
        else:
            subjects = [*_spread(basis, examples, needs), *_accepted(basis, periodic, needs, _MOST_NODES)]
        for subject in subjects:
            yield subject, f" on {subject.domain!r}, order {order:g}, {'zero' if homogeneous else 'any'} data"


def _built_in_domains() -> list[Domain]:
    """First come an interval and a disc that are moved and scaled: on the unit ones, a forgotten map does not show."""
    interval = _registry.built_in("domains", "Box")([1], [4])
    disc = _registry.built_in("domains", "Ball")(2, 1.5, [1, -2])
    ours = [entry for entry in _registry.entries("domains") if entry.distribution == _registry.GROUP]
    examples = [example for entry in ours for example in entry.plugin.examples() if not example.periodic_axes]
    return [interval, disc, *examples]


def _spread(basis: Basis, domains: list[Domain], needs: Needs) -> list[_built.Subject]:
    """The first domain of each dimension that the basis accepts, and the last of all. No other space is built."""
    groups = [[domain for domain in domains if domain.dim == dim] for dim in sorted({each.dim for each in domains})]
    chosen = {}
    for group in [*groups, domains[::-1]]:
        for subject in itertools.islice(_accepted(basis, group, needs, _MOST_NODES), 1):
            chosen[id(subject.domain)] = subject
    return list(chosen.values())


def _accepted(basis: Basis, domains: list[Domain], needs: Needs, most: float) -> Iterator[_built.Subject]:
    for domain in domains:
        with contextlib.suppress(IncompatibleError):
            if basis.size(domain, needs) <= most:
                yield _built.Subject(basis, domain, needs)
