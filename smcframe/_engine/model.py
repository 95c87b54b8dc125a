"""A problem laid on a space."""

import contextlib
import os
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import _registry
from .._errors import IncompatibleError
from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import slack
from .._interfaces.space import Space
from .._problem.data import Equation as Data
from .._walks.fields import Moment
from .._walks.operator import Operator
from ..toolkit import Array

_BYTES_A_NODE = 2000  # the iterates, the mixing history and the work arrays of a slab of modest degree


class Model:
    """Checks that the parts fit together, and gives the data at the nodes."""

    def __init__(self, data: Data, basis: Basis) -> None:
        self.data, self.basis, self.domain, self.process = data, basis, data.domain, data.process
        self.needs = needs(data)
        _refuse_size(data, basis)
        try:
            self.operator = _operator(data, basis)
        except IncompatibleError as error:
            raise incompatible(data, basis, error) from None
        self.space: Space = self.operator.space
        self.count = self.space.nodes.shape[1]
        self._repeated = self.space.nodes
        self.walks: tuple[Any, Any] | None = None  # the settings and the tables of the last frozen sampling

    def first_values(self, start: float) -> Array:
        """The initial data at every node, (n + m,)."""
        space, count = self.space, self.count
        edge = space.boundary_nodes
        values = np.concatenate(
            [np.zeros(count), self.data.boundary(edge, np.full(edge.shape[1], start), finite=False)]
        )
        # Where the two disagree at the boundary the initial data win: that keeps them smooth at the start.
        on_edge = np.zeros(edge.shape[1], bool)
        if len(on_edge) and not space.exterior:
            on_edge = abs(self.domain.distance(edge)) <= 1e3 * slack(self.domain)
        initial = self.data.initial(np.concatenate([space.nodes, edge[:, on_edge]], axis=1), finite=False)
        if not np.isfinite(initial[:count]).all():
            initial[:count] = self.data.initial(space.nodes)  # raises, and says where
        values[:count], chosen = initial[:count], count + np.flatnonzero(on_edge)
        with np.errstate(invalid="ignore"):
            agree = abs(initial[count:] - values[chosen]) <= 1e-14 * abs(values[:count]).max()
        values[chosen] = np.where(agree | ~np.isfinite(initial[count:]), values[chosen], initial[count:])
        if (unknown := np.flatnonzero(~np.isfinite(values))).size:  # boundary data with a limit at the start
            later = start + 1e-100 + abs(start) * 1e-15
            values[unknown] = self.data.boundary(edge[:, unknown - count], np.full(len(unknown), later))
        return space.project(values[None])[0]

    def repeated_nodes(self, copies: int) -> Array:
        """The interior nodes, once for each time node, (d, copies n)."""
        if self._repeated.shape[1] != copies * self.count:
            self._repeated = np.tile(self.space.nodes, copies)
        return self._repeated

    def on_grid(self, function: Callable[[Array, Array], Array], x: Array, times: Array) -> Array:
        """function(x, t) at every time and every point, (times, points)."""
        return function(np.tile(x, len(times)), times.repeat(x.shape[1])).reshape(len(times), -1)

    def exterior(self, times: Array) -> Callable[[Array], Array] | None:
        """The exterior data at these times, if a process can jump to them and they are not zero."""
        if self.data.homogeneous or not self.process.jumps:
            return None
        return lambda y: self.on_grid(self.data.boundary, y, times)

    def gradient(self, values: Array, x: Array | None = None) -> Array | None:
        """The gradient, (d, k, n), at the interior nodes or the points x, if the reaction asks for it."""
        if not self.needs_gradient:
            return None
        axes = [(axis,) for axis in range(len(self.space.nodes))]
        if x is None:
            return np.array([self.space.derivative(values, axis) for axis in axes])
        return np.array([self.space.evaluate(values, x, axis) for axis in axes])

    @cached_property
    def needs_gradient(self) -> bool:
        return self.data.reaction is not None and "grad" in self.data.reaction.asks


def needs(data: Data) -> Needs:
    return Needs(order=data.process.order, homogeneous=data.homogeneous)


def _offers(data: Data) -> list[Basis]:
    """The bases that installed plugins offer for this domain, best first."""
    offers = [entry.plugin.suggest(data.domain, needs(data)) for entry in _registry.entries("bases")]
    ranked = sorted(filter(None, offers), key=lambda offer: -offer[0])
    return [basis for _, basis in ranked if basis.size(data.domain, needs(data)) < 1e6]


def suitable(data: Data) -> Iterator[Basis]:
    """Those of the offers that work with the process."""
    for basis in _offers(data):
        with contextlib.suppress(IncompatibleError):
            _operator(data, basis)
            yield basis


def incompatible(data: Data, basis: Basis | None, reason: object) -> IncompatibleError:
    """The refusal of a combination, which names its parts and what would work."""
    parts = f"{data.process!r} on {data.domain!r}"
    subject = f"no installed basis can serve {parts}" if basis is None else f"{basis!r} cannot serve {parts}"
    others = [type(other).__name__ for other in suitable(data) if type(other) is not type(basis)]
    remedy = f"{' or '.join(others)} would work. " if others else ""
    return IncompatibleError(
        f"{subject}: {reason}. {remedy}With no reaction, smcframe.estimate gives values at chosen points "
        "for any process on any domain, and needs no basis."
    )


def _operator(data: Data, basis: Basis) -> Operator:
    space = basis.build(data.domain, needs(data))
    operator = Operator(data.process, space)
    exterior = (lambda y: np.zeros((1, y.shape[1]))) if data.process.jumps and not data.homogeneous else None
    operator(
        np.zeros((1, space.nodes.shape[1] + space.boundary_nodes.shape[1])),
        None,
        Moment(np.zeros(1), exterior=exterior),
    )
    if not (data.homogeneous or space.boundary_nodes.shape[1]):
        raise IncompatibleError("it has no boundary nodes, so it needs boundary=0")
    return operator


def _refuse_size(data: Data, basis: Basis) -> None:
    nodes = basis.size(data.domain, needs(data))
    wanted = nodes * (_BYTES_A_NODE + 64 * data.domain.dim)
    if wanted > 1e8 and wanted > _memory():
        others = [type(other) for other in _offers(data) if type(other) is not type(basis)]
        remedy = f", or use {others[0].__name__}. {(others[0].__doc__ or '').splitlines()[0]}" if others else "."
        raise ValueError(
            f"basis {basis!r} has {nodes} nodes on {data.domain!r}, which would take about "
            f"{wanted // 10**9 + 1:,} GB of memory; this machine has {_memory() / 1e9:.0f} GB. Coarsen it{remedy}"
        )


def _memory() -> float:
    """The bytes that this process may use."""
    try:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError, OSError):  # Windows
        limits = [32 * 10**9]
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return float(min(limits))
