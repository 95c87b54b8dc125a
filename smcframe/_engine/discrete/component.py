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
from ..._precision import DIFFERENCE_ROUNDING
from ..._problem.data import Equation
from ..._record.piece import Layout
from ...toolkit import Array
from .conditions import BoundaryConditions
from .facets import Facets
from .initial import first_values
from .points import EvaluationPoints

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
        return first_values(
            self.equation, self.space, self.conditions, start, self.operator.capacity(np.array([start]))
        )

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
        where = self.evaluation_points(sided=True)
        values = self.equation.source(where.repeated(len(times)), times.repeat(where.points.shape[1]))
        return where.spread(values.reshape(len(times), -1), self.operator.capacity(times))

    def gradient(self, values: Array) -> Array:
        """The gradient, (d, k, count), of functions with these values, (k, n + m). At a fixed node it is zero."""
        axes, natural = range(self.space.domain.dim), self.conditions.natural
        if natural is None:
            return np.array([self.space.derivative(values, (axis,)) for axis in axes])
        if (weak := self.space.weak_form()) is None:
            return np.array([self.space.evaluate(values, self.operator.nodes, (axis,)) for axis in axes])
        return np.array([weak.average(weak.slopes(values, axis)) for axis in axes]) * ~natural.fixed

    def evaluation_points(self, sided: bool) -> EvaluationPoints:
        """Where to read a rate: from each element's own side, if it can differ between them."""
        return self._at_sites if sided and not self.space.smooth else self._at_nodes

    def jump_points(self, time: float, least: float) -> Array:
        """The points of the boundary, (d, p), at which the Dirichlet data jump by more than `least`."""
        nodes, sizes = self.conditions.jumps(time)
        return self.space.boundary_nodes[:, nodes[sizes > least] - self.space.nodes.shape[1]]

    def boundary_capacity(self, times: Array) -> Array:
        """The capacity where a flux is read, (k, flux entries) or (1, flux entries)."""
        weak = self.space.weak_form()
        assert weak is not None
        return (self.operator.mass(times) / weak.mass)[:, self.conditions.flux_nodes]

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
        terms = self.operator.responses * self.operator.mass(self.operator.context.t)
        return bool((abs(terms.sum(axis=1)) <= DIFFERENCE_ROUNDING * abs(terms).sum(axis=1)).all())

    def leaks_over(self, length: float) -> bool:
        """Whether the generator conserves mass, and its rounding would not over a slab of this length."""
        return self.conserves and length * self.operator.fastest_rate > _STIFF

    @property
    def settling_time(self) -> float:
        """The time before which diffusion has hardly acted, even across the narrowest gap between nodes."""
        return _SETTLING / self.operator.fastest_rate if self.operator.fastest_rate else math.inf

    @cached_property
    def diffusivity(self) -> float:
        """A typical one at the start, for a process that does not jump."""
        found = self.operator.first_coefficients
        return float(np.median(np.trace(found.conductivity) / found.capacity)) / self.space.domain.dim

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
        if weak is None or self.process.jumps or self.process.self_similar or self.process.immobile:
            return 0.0
        velocity = weak.average(self.operator.first_coefficients.velocity)
        slopes = [weak.slopes(along[None], axis)[0] for axis, along in enumerate(velocity)]
        return np.asarray(np.maximum(-weak.average(np.array(slopes)).sum(axis=0), 0))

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
        if np.median(on_boundary) > max(_VANISHING, DIFFERENCE_ROUNDING ** (self.layout.needs.order / 2) / _VANISHING):
            raise IncompatibleError("it has no boundary nodes, and yet its functions do not vanish on the boundary")
