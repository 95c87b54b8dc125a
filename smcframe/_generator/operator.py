"""A process's generator on a space."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._interfaces.process import Process
from .._interfaces.space import Space, all_nodes, padded
from .._interfaces.weak_form import Faces, WeakForm
from ..toolkit import Array
from .coefficients import Coefficients, coefficients
from .fields import CoefficientCache, Context, NodeField, PointField, WeakField

_TABULATED = 300  # up to this many nodes, one matrix product beats the calls that it replaces
_SLOWEST_PART = 5  # one node in so many is slower than the rate that stands for wide gaps: the very slowest may be 0
_CROSSING = 0.45  # over that rate: the roughest function outlives such a walk, so that a table can still correct it


class NaturalBoundary(NamedTuple):
    """A boundary with a flux on some of it. Every node is then an unknown, and those with Dirichlet data stay put."""

    faces: Faces
    fixed: Array  # (n + m,): whether a node has Dirichlet data


class Operator:
    """Applies -L. It is only ever applied: never factorised, inverted or diagonalised.

    Args:
        process: The process.
        space: The space.
        natural: How the boundary is open to a flux. By default it has Dirichlet data throughout.
        species: The names that a conductivity may ask for.

    Attributes:
        nodes: The points at which there are unknowns, (d, count): the interior nodes, or with a natural boundary all.
        context: What the generator is given when a call names none, as when walks are sized.
    """

    def __init__(
        self,
        process: Process,
        space: Space,
        natural: NaturalBoundary | None = None,
        species: tuple[str, ...] = ("u",),
    ) -> None:
        self.process = process
        self.space = space
        self.natural = natural
        self.context = Context(np.zeros(1))
        self.nodes = space.nodes if natural is None else all_nodes(space)
        self.count = self.nodes.shape[1]
        self.cache = CoefficientCache(process.jumps, species, process.order)
        self._capacity: Array | None = None

    @property
    def steady(self) -> bool:
        """Whether the generator depends on neither time nor any species. That is known once it has been applied."""
        return not self.cache.asks

    def __call__(self, values: Array, x: Array | None = None, context: Context | None = None) -> Array:
        """-L u at the points x, or at the `nodes`, for values (k, n + m). At a fixed node it is zero."""
        view = PointField if x is not None else NodeField if self.natural is None else WeakField
        field = view(self.space, values, self.nodes if x is None else x, context or self.context, self.cache)
        result = self.process.generator(field)
        if np.shape(result) != (len(values), field.x.shape[1]):
            raise ValueError(
                f"the generator of {self.process!r} must return shape {(len(values), field.x.shape[1])}, "
                f"got {np.shape(result)}"
            )
        if x is None and self.natural is not None:
            result = np.where(self.natural.fixed, 0.0, result)
        return result

    def inside(self, unknowns: Array, context: Context | None = None) -> Array:
        """-L u at the `nodes`, for functions that vanish where there are Dirichlet data, (k, count) or (k, n + m)."""
        if self.count <= _TABULATED and (context is None or self.steady):
            return unknowns[:, : self.count] @ self._matrix
        return self(padded(self.space, unknowns), None, context)

    def coefficients(self, context: Context) -> Coefficients:
        """Those of a process that does not jump, at the sites of the space's weak form, or else at the `nodes`."""
        return self.first_coefficients if self.steady else self._read_coefficients(context)

    @cached_property
    def first_coefficients(self) -> Coefficients:
        """Those at the default `context`."""
        return self._read_coefficients(self.context)

    def _read_coefficients(self, context: Context) -> Coefficients:
        weak = self.space.weak_form()
        x, numbers = (self.nodes, np.arange(self.count)) if weak is None else (weak.sites, weak.site_nodes)
        return self.coefficients_at(x, context.t[0], {name: each[0, numbers] for name, each in context.species.items()})

    def coefficients_at(self, x: Array, time: float, species: Mapping[str, Array]) -> Coefficients:
        """Those at any points (d, p), where the species that the conductivity asks for have values (p,)."""
        return coefficients(self.process, self.space.domain, x, time, species, self.cache)

    def capacity(self, times: Array) -> Array | None:
        """The capacity at the sites, (k, P) or (1, P), if the process has one."""
        material = self.cache.material
        if material is None or (weak := self.space.weak_form()) is None:
            return None
        if self._capacity is None or "t" in material.asks:
            self._capacity = material.capacity(weak.sites, times[:, None])
        return self._capacity

    def mass(self, times: Array, other: WeakForm | None = None) -> Array:
        """The lumped mass of each node times its capacity, (k, n + m) or (1, n + m), here or on another space."""
        weak, material = other or self.space.weak_form(), self.cache.material
        assert weak is not None
        if material is None:
            return weak.mass[None]
        capacity = self.capacity(times) if other is None else material.capacity(weak.sites, times[:, None])
        assert capacity is not None
        return weak.mass * weak.average(capacity)

    @cached_property
    def responses(self) -> Array:
        """The generator, (2, count), of a rough function, and of a smooth one that a drift would carry off."""
        offsets = self.nodes - self.nodes.mean(axis=1, keepdims=True)
        functions = np.array([np.cos(np.arange(self.count) ** 2.0), offsets.sum(axis=0)])
        return self(self.space.project(padded(self.space, functions)))

    @cached_property
    def fastest_rate(self) -> float:
        """Roughly how fast the generator damps the roughest functions of the space."""
        return float(abs(self.responses[0]).max())

    def on_unit_vectors(self, linear: Callable[[Array], Array]) -> Array:
        """The matrix, with a row for each of the `nodes`, of a linear map of values."""
        count = self.count
        blocks = (np.eye(min(256, count - first), count, first) for first in range(0, count, 256))
        return np.concatenate([linear(padded(self.space, block)) for block in blocks])

    @cached_property
    def modes(self) -> int:
        """How many modes the space has."""
        return len(self.space.modes(self.space.nodes[:, :1]))

    @cached_property
    def _matrix(self) -> Array:
        return self.on_unit_vectors(self)

    @cached_property
    def rates(self) -> Array:
        """How fast L damps the roughest functions of the space, at each node."""
        count = self.count
        if count <= _TABULATED:
            signs = np.eye(count)
        else:
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (8 if count < 50_000 else 2, count))
        rough = self.space.project(padded(self.space, signs))[:, :count]
        response = self.inside(rough)
        size = abs(response).max() or 1.0
        return size * np.sqrt(((response / size) ** 2).sum(axis=0) / (rough**2).sum(axis=0).mean())

    @cached_property
    def grid_rate(self) -> float:
        """That rate where the gaps between nodes are wide."""
        rates = np.sort(self.rates)
        if not rates[len(rates) // _SLOWEST_PART]:  # so many nodes are fixed
            rates = rates[rates > 0]
        return float(rates[len(rates) // _SLOWEST_PART]) if len(rates) else 1.0

    @property
    def grid_time(self) -> float:
        """The time in which a walk crosses about one such gap."""
        return _CROSSING / self.grid_rate
