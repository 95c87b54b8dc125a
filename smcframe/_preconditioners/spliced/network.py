"""The graph that some species walk on, which is the low-order-refined operator, and its weights."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._generator.fields import Context
from ..._generator.operator import Operator
from ...toolkit import Array

_STIFFENING = 1.4  # polynomials are 1 to 2.5 times as stiff as the graph of their nodes, so aim between
_FEEBLE = 1e-30  # of the largest conductance: what an edge gets along which nothing diffuses


class Weights(NamedTuple):
    """The equations (mass z + leak) x_i + sum over edges of weight (x_i - x_j) = mass r_i, for each of S species.

    Where a species has Dirichlet data it has no mass and no edges, and a leak of 1.

    Attributes:
        edges: (ways, E, S): from the first end to the second and, unless all is symmetric, from the second back.
        mass: (V, S).
        leak: (V, S): the weights of edges to Dirichlet data, and the generator's own killing.
    """

    edges: Array
    mass: Array
    leak: Array


class Network:
    """The V nodes at which any species is unknown, which are called vertices, and the E edges between them.

    Attributes:
        nodes: The node of the space that each vertex is, (V,).
        free: Whether each species is unknown there, (V, S).
        ends: The vertices that each edge joins, (2, E).
        conductance: Of each edge at unit conductivity, (E,).
        starts: Where each species begins when the residuals of all lie side by side, and where the last ends.
        fixed: The columns there that have Dirichlet data.
    """

    def __init__(self, operators: Sequence[Operator]) -> None:
        weak = operators[0].space.weak_form()
        assert weak is not None
        self._operators = operators
        self._weak = weak
        self._graph = weak.graph()
        if not np.isfinite(self._graph.conductance).all() or (self._graph.conductance <= 0).any():
            raise IncompatibleError("the conductances of the graph of its weak form must be positive and finite")
        self._end_nodes = weak.site_nodes[self._graph.edges]
        self._free = np.zeros((len(operators), len(weak.mass)), bool)
        for free, operator in zip(self._free, operators, strict=True):
            free[: operator.count] = True if operator.natural is None else ~operator.natural.fixed
        is_vertex = self._free.any(axis=0)
        first, second = self._end_nodes
        walked = np.zeros(len(first), bool)
        for free, operator in zip(self._free, operators, strict=True):
            if not operator.process.immobile:
                walked |= free[first] & free[second]
        self._walked = np.flatnonzero(walked & (first != second))
        self.nodes = np.flatnonzero(is_vertex)
        self.free = self._free.T[self.nodes]
        self.ends = (is_vertex.cumsum() - 1).take(self._end_nodes.take(self._walked, axis=1))
        self.conductance = self._graph.conductance[self._walked]
        self.starts = [0, *itertools.accumulate(operator.count for operator in operators)]
        unknown = [free[: operator.count] for free, operator in zip(self._free, operators, strict=True)]
        self.fixed = np.flatnonzero(~np.concatenate(unknown))

    def weights(self, context: Context, velocities: Array | None = None) -> Weights:
        """The weights that the generators have at one moment, with any further velocities, (S, d, n + m)."""
        species = len(self._operators)
        edges = np.zeros((2, len(self._walked), species))
        masses = np.ones((len(self.nodes), species))
        leaks = np.zeros_like(masses)
        first, second = self._end_nodes
        for s, (operator, free) in enumerate(zip(self._operators, self._free, strict=True)):
            if operator.process.immobile:
                continue
            onward, back, mass, leak = self._read(operator, context, None if velocities is None else velocities[s])
            leak += np.bincount(first, onward * ~free[second], len(free))
            leak += np.bincount(second, back * ~free[first], len(free))
            unit = 1 / mass.max()  # so that the size of the domain takes nothing from the range of a float
            scale = unit * (free[first] & free[second])
            edges[0, :, s] = (scale * onward)[self._walked]
            edges[1, :, s] = (scale * back)[self._walked]
            masses[:, s] = unit * (mass * free)[self.nodes]
            leaks[:, s] = np.where(free, unit * leak, 1.0)[self.nodes]
        symmetric = species == 1 and (edges[0] == edges[1]).all()
        return Weights(edges[:1] if symmetric else edges, masses, leaks)

    def _read(self, operator: Operator, context: Context, carried: Array | None) -> tuple[Array, Array, Array, Array]:
        """One species' weights each way along every edge of the space, and its mass and killing at every node."""
        weak = self._weak
        graph = self._graph
        first, second = graph.edges
        found = operator.coefficients(context)
        site_mass = weak.site_mass * found.capacity
        mass = np.bincount(weak.site_nodes, site_mass)
        killing = np.bincount(weak.site_nodes, site_mass * found.killing)
        conductivity = found.conductivity.take(first, axis=2) + found.conductivity.take(second, axis=2)
        along = np.einsum("ae,abe,be->e", graph.area, conductivity, graph.area) / (graph.area**2).sum(axis=0)
        conductance = _STIFFENING / 2 * along * graph.conductance
        conductance = np.maximum(conductance, _FEEBLE * (conductance.max(initial=0.0) or mass.min()))
        velocity = found.velocity if carried is None else found.velocity + carried[:, weak.site_nodes]
        if not velocity.any():
            return conductance, conductance, mass, killing
        current = found.capacity * velocity
        flow = _STIFFENING / 2 * ((current[:, first] + current[:, second]) * graph.area).sum(axis=0)
        return _fitted(conductance, flow), _fitted(conductance, -flow), mass, killing


def _fitted(conductance: Array, flow: Array) -> Array:
    """The Scharfetter-Gummel weight of a step in the direction of `flow`. Walks drift upstream."""
    from scipy.special import exprel

    return np.asarray(conductance / exprel(flow / conductance))
