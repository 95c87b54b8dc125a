"""What flows in through the boundary, by the consistent flux: the residual of the weak form at the boundary nodes."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...._errors import IncompatibleError
from ...._generator.fields import Context
from ...._generator.operator import NaturalBoundary, Operator
from ...._interfaces.space import all_nodes
from ...._problem.data import Equation
from ...._record.piece import Layout, Piece
from ...._record.surface import just_inside
from ....toolkit import Array

_DEEP = 1e7  # times the least depth, where a rate is read again to see whether it is singular
_SINGULAR = 1.5  # times the rates at that depth: a larger one is unbounded. A logarithm gives about 2
_NEGLIGIBLE = 1e-9  # of the other terms: a smaller rate may be all rounding, and so seem unbounded


class BoundaryBalance:
    """The flows of one species on one space.

    Where a flux is given, it is summed by the rule that the solver used. At a node with Dirichlet data, the flow is
    what its equation lacks: the rate of storage, less the generator, the source and the reaction.

    Raises:
        IncompatibleError: If the space has no weak form.
    """

    def __init__(self, equation: Equation, layout: Layout, names: tuple[str, ...]) -> None:
        weak, surface = layout.space.weak_form(), layout.surface
        if weak is None or surface is None:
            raise IncompatibleError(
                f"{layout.basis!r} has no weak form on {equation.domain!r}, from which to take them. Pass a basis "
                "that has one, as all do that take a Neumann condition"
            )
        self._equation, self._space, self._weak, self._surface = equation, layout.space, weak, surface
        self._names = names
        faces = surface.faces
        unfixed = NaturalBoundary(faces, np.zeros(len(weak.mass), bool))
        self._operator = Operator(equation.process, layout.space, unfixed, names)
        self._on_sides = np.array([np.ones(len(faces.nodes), bool), *surface.sides.values()])
        self._parts = equation.boundary.part_at(faces.beside)
        self._is_held = equation.boundary.is_dirichlet[self._parts] & (faces.weights > 0)
        self._held = np.flatnonzero(self._is_held)
        self._sites = np.flatnonzero(np.isin(weak.site_nodes, faces.nodes[self._held]))
        # A corner is a node whose entries with Dirichlet data do not all lie on the same sides.
        nodes, sides = faces.nodes[self._held], self._on_sides[:, self._held]
        counts = self._at_nodes(sides.astype(float), nodes)[:, nodes]
        self._corners = self._held[((counts > 0) & (counts < counts[0])).any(axis=0)]

    def inflows(self, pieces: Mapping[str, Piece], times: Array, moments: Array) -> Array:
        """The flows, (k, 1 + sides), through the whole boundary and each named side. Singular ones are NaN.

        Args:
            pieces: Every species.
            times: The k times.
            moments: The same times, but for rounding. Data that switch are read at these.
        """
        state = _State(pieces, times, moments)
        faces, boundary, held = self._surface.faces, self._equation.boundary, self._held
        flows = np.zeros((len(times), len(faces.nodes)))
        if not self._is_held.all():
            free = np.flatnonzero(~self._is_held)
            x = self._surface.points[:, free]
            given = state.given(x, {name: self._on_nodes(state, name, faces.nodes[free]) for name in self._flux_asks})
            flux = boundary.flux(given, np.tile(self._parts[free], len(times)), finite=False)
            flows[:, free] = flux.reshape(len(times), -1) * faces.weights[free]
        with np.errstate(invalid="ignore"):
            if len(held):
                residual = self._residual(state)
                if len(self._corners):
                    flows[:, self._corners] = self._flux_at_corners(state) * faces.weights[self._corners]
                lacking = residual - self._at_nodes(flows, faces.nodes)
                areas = self._at_nodes(faces.weights[None, held], faces.nodes[held])
                flows[:, held] += lacking[:, faces.nodes[held]] * faces.weights[held] / areas[:, faces.nodes[held]]
            totals = np.array([flows[:, on_side].sum(axis=1) for on_side in self._on_sides]).T
        return np.where(np.isfinite(totals), totals, np.nan)

    @property
    def _flux_asks(self) -> list[str]:
        return [name for name in self._names if name in self._equation.boundary.flux_asks]

    def _on_nodes(self, state: "_State", name: str, nodes: Array | slice = slice(None)) -> Array:
        """A species at some nodes of this space, (k, nodes)."""
        if state.pieces[name].space is self._space:
            return state.values(name)[:, nodes]
        return state.at(name, all_nodes(self._space)[:, nodes])

    def _residual(self, state: "_State") -> Array:
        """What must flow to each node with Dirichlet data in unit time, (k, N)."""
        own, nodes = self._equation.name, self._weak.site_nodes[self._sites]
        context = Context(state.moments, {name: self._on_nodes(state, name) for name in self._names})
        generator = self._operator(state.values(own), None, context)[:, nodes]
        storage = state.pieces[own].boundary_rates(state.times)[:, nodes - self._space.nodes.shape[1]]
        rates = self._rates(state, nodes, _NEGLIGIBLE * abs(storage - generator).max())
        mass = self._weak.site_mass[self._sites] * self._capacity(self._weak.sites[:, self._sites], state.moments)
        return self._at_nodes(mass * (storage - generator - rates), nodes)

    def _rates(self, state: "_State", nodes: Array, negligible: float) -> Array | float:
        """The limit from within of the source and the reaction at the sites, (k, sites), or NaN if there is none."""
        equation = self._equation
        if equation.source is None and equation.reaction is None:
            return 0.0
        sites = self._weak.sites[:, self._sites]
        asks = [name for name in self._names if equation.reaction is not None and name in equation.reaction.asks]
        alike = [name for name in asks if state.pieces[name].space is self._space]
        gradients = {name: self._gradient(state, name, self._sites) for name in {*alike, *equation.gradients.values()}}

        def species_at(name: str, x: Array) -> Array:
            """By Taylor's formula where it can be, whose rounding cannot take u past its value on the wall."""
            if name not in alike:
                return state.at(name, x)
            return np.asarray(state.values(name)[:, nodes] + (gradients[name] * (x - sites)[:, None]).sum(axis=0))

        def read(x: Array, u_at: Array) -> Array:
            slopes = {key: gradients[name] for key, name in equation.gradients.items()}
            given = state.given(x, {name: species_at(name, u_at) for name in asks} | slopes)
            total = np.zeros(len(given["t"]))
            if equation.source is not None:
                total += equation.source(given["x"], given["t"], finite=False)
            if equation.reaction is not None:
                total += equation.reaction(given, finite=False)
            return total.reshape(len(state.times), -1)

        near, deep = self._depths
        rates = read(near, near)
        if not np.isfinite(rates).all():  # u may be past the end of the reaction's range, by its own error
            rates = np.where(np.isfinite(rates), rates, read(near, sites))
        bound = _SINGULAR * np.fmax.reduce(abs(read(deep, deep)), axis=1, keepdims=True) + negligible
        return np.where(abs(rates) > bound, np.nan, rates)

    @cached_property
    def _depths(self) -> list[Array]:
        """The sites of the nodes with Dirichlet data, moved just inside, and further."""
        return [just_inside(self._space.domain, self._weak.sites[:, self._sites], depth) for depth in (1, _DEEP)]

    @cached_property
    def _normals(self) -> Array:
        return self._surface.normals(self._corners)

    def _gradient(self, state: "_State", name: str, sites: Array) -> Array:
        """That of a species at some sites of this space, (d, k, sites)."""
        if state.pieces[name].space is not self._space:
            return state.gradient(name, self._weak.sites[:, sites])
        axes = range(self._space.domain.dim)
        return np.array([self._weak.slopes(state.values(name), axis)[:, sites] for axis in axes])

    def _flux_at_corners(self, state: "_State") -> Array:
        """The flux through each facet at a corner, (k, corners), from the gradient.

        It only shares out that node's flow, whose weight is so small that this costs no accuracy.
        """
        equation, surface, corners = self._equation, self._surface, self._corners
        if len(self._weak.site_nodes) == len(self._weak.mass):
            sites = np.argsort(self._weak.site_nodes)[surface.faces.nodes[corners]]
            gradient = self._gradient(state, equation.name, sites)
        else:  # each facet has the gradient of its own element
            gradient = surface.limit(lambda x: state.gradient(equation.name, x), corners)
        x, cache = just_inside(equation.domain, surface.points[:, corners]), self._operator.cache
        species = {name: self._on_nodes(state, name, surface.faces.nodes[corners]) for name in cache.asks - {"t"}}
        flux = np.empty(gradient.shape[1:])
        for row, moment in enumerate(state.moments):
            if not row or not self._operator.steady:
                now = {name: values[row] for name, values in species.items()}
                found = self._operator.coefficients_at(x, moment, now)
                conormals = np.einsum("ijp,ip->jp", found.conductivity / found.capacity, self._normals)
            flux[row] = (conormals * gradient[:, row]).sum(axis=0)
        return np.asarray(flux * self._capacity(x, state.moments))

    def _capacity(self, x: Array, moments: Array) -> Array | float:
        material = self._operator.cache.material
        return 1.0 if material is None else material.capacity(x, moments[:, None])

    def _at_nodes(self, rows: Array, nodes: Array) -> Array:
        """The sums by node, (k, N), of entries (k, F) that belong to these nodes."""
        return np.array([np.bincount(nodes, row, len(self._weak.mass)) for row in rows])


class _State:
    """Every species at k times."""

    def __init__(self, pieces: Mapping[str, Piece], times: Array, moments: Array) -> None:
        self.pieces = pieces
        self.times = times
        self.moments = moments
        self._values: dict[str, Array] = {}

    def values(self, name: str) -> Array:
        """At the species' own nodes, (k, n + m)."""
        if name not in self._values:
            self._values[name] = self.pieces[name].at(self.times)
        return self._values[name]

    def at(self, name: str, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return self.pieces[name].space.evaluate(self.values(name), x, axes)

    def gradient(self, name: str, x: Array) -> Array:
        return np.array([self.at(name, x, (axis,)) for axis in range(len(x))])

    def given(self, x: Array, arrays: Mapping[str, Array]) -> dict[str, Array]:
        """What a callable may ask for at every time and point, with some arrays (..., k, p) among it."""
        flat = {name: array.reshape(*array.shape[:-2], -1) for name, array in arrays.items()}
        return flat | {"x": np.tile(x, len(self.times)), "t": self.moments.repeat(x.shape[1])}
