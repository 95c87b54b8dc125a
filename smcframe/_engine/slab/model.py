"""A problem laid on the spaces of a basis."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ... import _registry
from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis, Needs
from ..._interfaces.space import all_nodes
from ..._limits import memory
from ..._problem.data import Data
from ..._record.piece import Layout, magnitude
from ...toolkit import Array
from .component import Component

_BYTES_A_NODE = 2000  # the iterates, the mixing history and the work arrays of one species on a slab of modest degree
_BYTES_AN_AXIS = 64  # more for each node: its coordinates, once for each time node
_LARGEST_OFFER = 1e6  # nodes: a basis that starts larger is no place to begin refining
_MOST_TABULATED = 4e6  # entries of the matrix that takes one space's values to the nodes of another


class Model:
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

    def conducting(self, viewer: Component, values: Sequence[Array]) -> dict[str, Array]:
        """The species that the conductivity of one asks for, at its nodes."""
        return {name: self.seen_by(viewer, name, values[self.number[name]]) for name in viewer.conducts_by}

    def largest(self, unknowns: Array) -> list[float]:
        """The largest entry of each species in an array (q, count)."""
        return [magnitude(unknowns[:, columns]) for columns in self.columns]


class _InitialSpecies(Mapping[str, Array]):
    """The initial values of every species at the nodes of one, found only if a conductivity asks."""

    def __init__(self, model: Model, viewer: Component) -> None:
        self._model = model
        self._viewer = viewer

    def __getitem__(self, name: str) -> Array:
        values = self._model.components[self._model.number[name]].first_values(self._model.start)
        return self._model.seen_by(self._viewer, name, values[None])

    def __iter__(self) -> Iterator[str]:
        return iter(self._model.number)

    def __len__(self) -> int:
        return len(self._model.number)


def build(data: Data, basis: Basis, start: float) -> Model:
    """The model, or a refusal that names the parts and what would work."""
    _refuse_flux(data)
    _refuse_size(data, basis)
    try:
        return Model(data, basis, start)
    except IncompatibleError as error:
        raise incompatible(data, basis, start, error) from None


def serves(data: Data, basis: Basis, start: float = 0.0) -> bool:
    """Whether the basis can serve the problem."""
    try:
        Model(data, basis, start)
    except IncompatibleError:
        return False
    return True


def first_model(data: Data, start: float) -> Model:
    """The model on the best basis that offers itself and works."""
    _refuse_flux(data)
    reasons: dict[str, list[str]] = {}
    for basis in _offers(data):
        try:
            return Model(data, basis, start)
        except IncompatibleError as error:
            reasons.setdefault(str(error), []).append(type(basis).__name__)
    reason = (
        "; ".join(f"for {' and '.join(names)}, {cause}" for cause, names in reasons.items())
        or "none that suits them offers itself, though you may pass one as basis="
    )
    raise incompatible(data, None, start, reason)


def node_count(data: Data, basis: Basis) -> int:
    """Roughly how many nodes the basis would give a species, or 0 if it does not say."""
    return max(basis.size(data.domain, needs) for needs in set(_needs(data).values()))


def most_nodes(data: Data) -> int:
    """How many nodes a species can have in the memory that is left."""
    return int(memory() / _bytes_a_node(data))


def incompatible(data: Data, basis: Basis | None, start: float, reason: object) -> IncompatibleError:
    """The refusal of a combination, which names its parts and what would work."""
    processes = " and ".join(dict.fromkeys(repr(equation.process) for equation in data.equations.values()))
    parts = f"{processes} on {data.domain!r}"
    subject = f"no installed basis can serve {parts}" if basis is None else f"{basis!r} cannot serve {parts}"
    others = [
        type(other).__name__ for other in _offers(data) if type(other) is not type(basis) and serves(data, other, start)
    ]
    remedy = f" {' or '.join(others)} would work." if others else ""
    if not data.is_system and data.equations["u"].process.jumps and not data.equations["u"].boundary.has_flux:
        remedy += " With no reaction, smcframe.estimate gives values at chosen points, and needs no basis."
    elif not others and any(equation.boundary.has_flux for equation in data.equations.values()):
        remedy += " Fluxes work on boxes, and on plane domains with patches."
    elif not others and not data.is_system:
        remedy += " With no reaction, smcframe.estimate may give values at chosen points: it needs no basis."
    return IncompatibleError(f"{subject}: {reason}.{remedy}")


def _needs(data: Data) -> dict[str, Needs]:
    equations = data.equations.values()
    lifted = {equation.process.order for equation in equations if not equation.homogeneous}
    return {
        each.name: Needs(order=each.process.order, homogeneous=each.process.order not in lifted) for each in equations
    }


def _layouts(data: Data, basis: Basis) -> dict[str, Layout]:
    """A space for each species. An immobile one that the basis cannot serve alone takes another's."""
    built: dict[Needs, Layout] = {}
    layouts = {}
    for name, needs in sorted(_needs(data).items(), key=lambda item: data.equations[item[0]].process.immobile):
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


def _offers(data: Data) -> list[Basis]:
    """The bases that installed plugins offer for the species of the lowest order, best first."""
    needs = min(_needs(data).values(), key=lambda needs: needs.order)
    offers = _registry.offers("bases", data.domain, needs)
    return [basis for basis in offers if basis.size(data.domain, needs) < _LARGEST_OFFER]


def _bytes_a_node(data: Data) -> int:
    return len(data.names) * (_BYTES_A_NODE + _BYTES_AN_AXIS * data.domain.dim)


def _refuse_flux(data: Data) -> None:
    for equation in data.equations.values():
        process = equation.process
        if equation.boundary.has_flux and not (process.reflects or process.immobile):
            reason = "it jumps over the boundary" if process.jumps else "it does not declare reflects = True"
            raise IncompatibleError(
                f"{process!r} takes no flux, since {reason}. Dirichlet data would work, or a flux with Brownian, "
                "Diffusion or Medium."
            )


def _refuse_size(data: Data, basis: Basis) -> None:
    nodes = node_count(data, basis)
    wanted = nodes * _bytes_a_node(data)
    if wanted > 1e8 and wanted > memory():
        others = [type(other) for other in _offers(data) if type(other) is not type(basis)]
        remedy = f", or use {others[0].__name__}. {(others[0].__doc__ or ' ').splitlines()[0]}" if others else "."
        raise ValueError(
            f"basis {basis!r} has {nodes} nodes on {data.domain!r}, which would take about "
            f"{wanted // 10**9 + 1:,} GB of memory; this process may use {memory() / 1e9:.1f} GB. Coarsen it{remedy}"
        )
