"""Every species on its space, and where its unknowns lie among those of a slab."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._errors import IncompatibleError
from ..._generator.fields import Context
from ..._interfaces.basis import Basis, Needs
from ..._interfaces.space import all_nodes, padded
from ..._problem.data import Data
from ..._record.piece import Layout, magnitude
from ...toolkit import Array
from .component import Component

_MOST_TABULATED = 4e6  # entries of the matrix that takes one space's values to the nodes of another


class Unknowns:
    """Every species on its space. Species of one order share a space.

    The unknowns of a slab are one array, (q, `count`), in which each species has its `columns`.
    """

    def __init__(self, data: Data, basis: Basis, start: float) -> None:
        self.data = data
        self.basis = basis
        self.start = start
        self.domain = data.domain
        layouts = _layouts(data, basis)
        self.components = [Component(data.equations[name], layouts[name], data.names) for name in data.names]
        self.number = {name: number for number, name in enumerate(data.names)}
        ends = np.cumsum([component.count for component in self.components]).tolist()
        self.columns = [slice(end - each.count, end) for each, end in zip(self.components, ends, strict=True)]
        self.count: int = ends[-1]
        self._tables: dict[tuple[Layout, Layout], Array | None] = {}
        for component in self.components:
            component.try_generator(start, _InitialSpecies(self, component))

    def seen_by(self, viewer: Component, name: str, values: Array) -> Array:
        """The values (k, n + m) of a species, at the nodes of another."""
        own, other = self.components[self.number[name]].layout, viewer.layout
        if own is other:
            return values
        if (own, other) not in self._tables:
            self._tables[own, other] = _table(own, other)
        table = self._tables[own, other]
        if table is None:
            return own.space.evaluate(values, _nodes_within(other))
        return values @ table if table.size else values

    def context(self, viewer: Component, values: Sequence[Array], times: Array) -> Context:
        """What the generator of one species depends on, where all have these values at these times."""
        return Context(
            times, {name: self.seen_by(viewer, name, values[self.number[name]]) for name in viewer.conducts_by}
        )

    def joined(self, parts: Sequence[Array]) -> Array:
        """The array (q, count) that holds each species' part."""
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def split(self, unknowns: Array) -> list[Array]:
        """Each species' part of an array (q, count), at every node."""
        parts = zip(self.components, self.columns, strict=True)
        return [padded(component.space, unknowns[:, columns]) for component, columns in parts]

    def largest(self, unknowns: Array) -> list[float]:
        """The largest entry of each species in an array (q, count)."""
        return [magnitude(unknowns[:, columns]) for columns in self.columns]


class _InitialSpecies(Mapping[str, Array]):
    """The initial values of every species at the nodes of one, found only if a conductivity asks."""

    def __init__(self, unknowns: Unknowns, viewer: Component) -> None:
        self._unknowns = unknowns
        self._viewer = viewer

    def __getitem__(self, name: str) -> Array:
        values = self._unknowns.components[self._unknowns.number[name]].first_values(self._unknowns.start)
        return self._unknowns.seen_by(self._viewer, name, values[None])

    def __iter__(self) -> Iterator[str]:
        return iter(self._unknowns.number)

    def __len__(self) -> int:
        return len(self._unknowns.number)


def needs_of(data: Data) -> dict[str, Needs]:
    """What each species asks of a basis. Those of one order ask the same."""
    equations = data.equations.values()
    lifted = {equation.process.order for equation in equations if not equation.homogeneous}
    return {
        each.name: Needs(order=each.process.order, homogeneous=each.process.order not in lifted) for each in equations
    }


def _layouts(data: Data, basis: Basis) -> dict[str, Layout]:
    """A space for each species. An immobile one that the basis cannot serve alone takes another's."""
    built: dict[Needs, Layout] = {}
    layouts = {}
    for name, needs in sorted(needs_of(data).items(), key=lambda item: data.equations[item[0]].process.immobile):
        if needs not in built:
            may_borrow = bool(built) and data.equations[name].process.immobile
            with contextlib.suppress(IncompatibleError) if may_borrow else contextlib.nullcontext():
                built[needs] = Layout(basis, needs, basis.build(data.domain, needs))
        layouts[name] = built.get(needs) or next(iter(built.values()))
    return layouts


def _nodes_within(layout: Layout) -> Array:
    """All nodes of a space, unless some lie outside the domain."""
    return layout.space.nodes if layout.space.exterior else all_nodes(layout.space)


def _table(own: Layout, other: Layout) -> Array | None:
    """The matrix from one space's values to another's nodes: empty if those are the same, and None if too large."""
    nodes, targets = all_nodes(own.space), _nodes_within(other)
    if np.array_equal(nodes, targets):
        return np.empty((0, 0))
    if nodes.shape[1] * max(nodes.shape[1], targets.shape[1]) > _MOST_TABULATED:
        return None
    return own.space.evaluate(np.eye(nodes.shape[1]), targets)
