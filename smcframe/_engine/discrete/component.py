"""One species laid on a space."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ..._errors import IncompatibleError
from ..._generator.fields import Context
from ..._generator.operator import Operator
from ..._interfaces.domain import has_boundary, scatter
from ..._interfaces.space import padded
from ..._interfaces.weak_form import WeakForm
from ..._problem.data import Equation
from ..._record.piece import Layout
from ...toolkit import Array
from .conditions import BoundaryConditions
from .facets import Facets
from .initial import first_values
from .points import EvaluationPoints

_LEAK = 1e-11  # of its terms: a generator whose integral is smaller conserves mass
_STIFF = 100  # length times rate: beyond it, the rounding of the generator is more than that of u
_SETTLING = 10  # time times rate: by then a layer spans a few of the narrowest gaps
_VANISHING = 1e-2  # of its largest value: a function that is smaller on the boundary vanishes there


class Component:
    """An equation, its space, its boundary conditions there and its operator.

    Attributes:
        count: How many unknowns it has at one time. They are the first of its `total` values.
        closed: Whether nothing is held fixed, on the boundary or outside.
    """

    def __init__(self, equation: Equation, layout: Layout, names: tuple[str, ...]) -> None:
        self.equation = equation
        self.name = equation.name
        self.process = equation.process
        self.layout = layout
        self.space = space = layout.space
        self.conditions = BoundaryConditions(equation, space)
        self.operator = Operator(equation.process, space, self.conditions.natural, names)
        self.count = self.operator.count
        self.total = space.nodes.shape[1] + space.boundary_nodes.shape[1]
        self.closed = not has_boundary(space.domain) or (
            self.conditions.natural is not None and not len(self.conditions.fixed)
        )
        self._capacity: Array | None = None
        if space.domain.periodic_axes and not space.wraps:
            raise IncompatibleError("it does not declare that it wraps round a periodic axis")
        if not space.boundary_nodes.shape[1] and not self.closed:
            self._require_vanishing()

    def try_generator(self, start: float, species: Mapping[str, Array]) -> None:
        """Apply the generator once, so that it can refuse, and so that what it depends on is known."""
        exterior = None if self.exterior(np.array([start])) is None else lambda y: np.zeros((1, y.shape[1]))
        self.operator(np.zeros((1, self.total)), None, Context(np.array([start]), species, exterior))
        self.operator.context = Context(np.array([start]), {name: species[name] for name in self.conducts_by})

    @property
    def conducts_by(self) -> list[str]:
        """The species that the conductivity depends on."""
        return sorted(self.operator.cache.asks - {"t"})

    def first_values(self, start: float) -> Array:
        """The initial data at every node, (n + m,)."""
        return first_values(self.equation, self.space, self.conditions, start, self.capacity(np.array([start])))

    def exterior(self, times: Array) -> Callable[[Array], Array] | None:
        """The exterior data at these times, if the process can jump to them and they are not zero."""
        if self.equation.homogeneous or not self.process.jumps:
            return None
        boundary = self.equation.boundary
        return lambda y: boundary(np.tile(y, len(times)), times.repeat(y.shape[1])).reshape(len(times), -1)

    def source(self, times: Array) -> Array | float:
        """The source, (k, count), at k times."""
        if self.equation.source is None:
            return 0.0
        where = self.where(sided=True)
        values = self.equation.source(where.repeated(len(times)), times.repeat(where.points.shape[1]))
        return where.spread(values.reshape(len(times), -1), self.capacity(times))

    def gradient(self, values: Array) -> Array:
        """The gradient, (d, k, count), of functions with these values, (k, n + m). At a fixed node it is zero."""
        axes, natural = range(self.space.domain.dim), self.conditions.natural
        if natural is None:
            return np.array([self.space.derivative(values, (axis,)) for axis in axes])
        if (weak := self.space.weak_form()) is None:
            return np.array([self.space.evaluate(values, self.operator.nodes, (axis,)) for axis in axes])
        return np.array([weak.average(weak.slopes(values, axis)) for axis in axes]) * ~natural.fixed

    def where(self, sided: bool) -> EvaluationPoints:
        """Where to read a rate: from each element's own side, if it can differ between them."""
        return self._at_sites if sided and not self.space.smooth else self._at_nodes

    def capacity(self, times: Array) -> Array | None:
        """The capacity at the sites, (k, P) or (1, P), if the process has one."""
        material = self.operator.cache.material
        if material is None or (weak := self.space.weak_form()) is None:
            return None
        if self._capacity is None or "t" in material.asks:
            self._capacity = material.capacity(weak.sites, times[:, None])
        return self._capacity

    def mass(self, times: Array, other: WeakForm | None = None) -> Array:
        """The mass of each node times its capacity, (k, n + m) or (1, n + m), here or on another space."""
        weak, material = other or self.space.weak_form(), self.operator.cache.material
        assert weak is not None
        if material is None:
            return weak.mass[None]
        capacity = self.capacity(times) if other is None else material.capacity(weak.sites, times[:, None])
        assert capacity is not None
        return weak.mass * weak.average(capacity)

    def boundary_capacity(self, times: Array) -> Array:
        """The capacity where a flux is read, (k, flux entries) or (1, flux entries)."""
        weak = self.space.weak_form()
        assert weak is not None
        return (self.mass(times) / weak.mass)[:, self.conditions.flux_nodes]

    @cached_property
    def surface_to_volume(self) -> float:
        """The area through which a flux is read, over the volume."""
        weak, natural = self.space.weak_form(), self.conditions.natural
        assert weak is not None and natural is not None
        return float(natural.faces.weights[self.conditions.flux_entries].sum() / weak.mass.sum())

    @cached_property
    def conserves(self) -> bool:
        """Whether the generator moves mass about and never changes its total."""
        if not self.closed or self.space.weak_form() is None:
            return False
        terms = self._responses * self.mass(self.operator.context.t)
        return bool((abs(terms.sum(axis=1)) <= _LEAK * abs(terms).sum(axis=1)).all())

    def leaks_over(self, length: float) -> bool:
        """Whether the generator conserves mass, and its rounding would not over a slab of this length."""
        return self.conserves and length * self.fastest_rate > _STIFF

    @cached_property
    def fastest_rate(self) -> float:
        """Roughly how fast the generator damps the roughest functions of the space."""
        return float(abs(self._responses[0]).max())

    @property
    def settling_time(self) -> float:
        """The time before which diffusion has hardly acted, even across the narrowest gap between nodes."""
        return _SETTLING / self.fastest_rate if self.fastest_rate else math.inf

    @cached_property
    def diffusivity(self) -> float:
        """A typical one at the start, for a process that does not jump on a space with a weak form."""
        found = self.operator.first_coefficients
        return float(np.median(np.trace(found.conductivity) / found.capacity)) / self.space.domain.dim

    @cached_property
    def drifts(self) -> bool:
        """Whether the process is seen to have a drift at the start."""
        process = self.process
        if process.jumps or process.immobile or process.self_similar or self.space.weak_form() is None:
            return False
        return bool(self.operator.first_coefficients.velocity.any())

    @cached_property
    def facets(self) -> Facets | None:
        """Where the fluxes of a process that diffuses are balanced, if they are anywhere."""
        weak = self.space.weak_form()
        if weak is None or self.process.jumps or self.process.immobile:
            return None
        if self.conditions.natural is None and len(weak.site_nodes) == self.total:
            return None
        return Facets(self.space, self.conditions.fixed)

    @cached_property
    def convergence(self) -> Array | float:
        """Minus the divergence of the process's drift at the start, (n + m,), or 0 where that is negative."""
        weak = self.space.weak_form()
        if weak is None or not self.drifts:
            return 0.0
        velocity = weak.average(self.operator.first_coefficients.velocity)
        slopes = [weak.slopes(along[None], axis)[0] for axis, along in enumerate(velocity)]
        return np.asarray(np.maximum(-weak.average(np.array(slopes)).sum(axis=0), 0))

    @cached_property
    def _responses(self) -> Array:
        """The generator of a rough function, and of a smooth one that a drift would carry off."""
        offsets = self.operator.nodes - self.operator.nodes.mean(axis=1, keepdims=True)
        functions = np.array([np.cos(np.arange(self.count) ** 2.0), offsets.sum(axis=0)])
        return self.operator(self.space.project(padded(self.space, functions)))

    @cached_property
    def _at_nodes(self) -> EvaluationPoints:
        natural = self.conditions.natural
        return EvaluationPoints(self.operator.nodes, natural and natural.fixed, None)

    @cached_property
    def _at_sites(self) -> EvaluationPoints:
        natural = self.conditions.natural
        return EvaluationPoints(self.operator.nodes, natural and natural.fixed, self.space.weak_form())

    def _require_vanishing(self) -> None:
        if not self.equation.homogeneous:
            raise IncompatibleError("it has no boundary nodes, so it needs boundary=0")
        domain = self.space.domain
        ones = self.space.project(padded(self.space, np.ones((1, self.count))))
        on_boundary = abs(self.space.evaluate(ones, domain.project(scatter(domain, 8))))
        # A point within rounding of the boundary is not on it, to a function like distance^(order/2).
        if np.median(on_boundary) > max(_VANISHING, 1e2 * 1e-12 ** (self.layout.needs.order / 2)):
            raise IncompatibleError("it has no boundary nodes, and yet its functions do not vanish on the boundary")
