"""One equation's terms, each surveyed when it is first needed."""

import functools
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...._callables import Constant
from ...._interfaces.domain import scatter
from ...._problem.data import Data, Equation
from ...._record.piece import Layout
from ....toolkit import Array
from ..features.grid import PROBES, Grid, over_boundary, over_domain
from ..features.reading import forgiving, largest
from ..features.scan import Scan
from .boundary import BoundaryFlux, Dirichlet, leak, walls
from .exterior import ExteriorSurvey
from .generator import Generator
from .green import GreensBound
from .interpolant import Interpolant
from .process import process_terms
from .state import Ranges, initial_ranges, made_up, typical_states
from .term import Reaction, Source, Term, Value

REMEMBERED = 3  # spaces, for each of which what is known is kept: that of a run, the next one, and that of its check
_STEEP = 1e4  # times a typical gradient: the highest power of it then stands out
_SUPERLINEAR = 1.25  # a power of the gradient that is plainly above 1


class SurveyContext:
    """What the equations of a problem share."""

    def __init__(self, data: Data, start: float, end: float, ranges: Ranges | None = None) -> None:
        self.data = data
        self._ranges = ranges
        self.span = (start, end)
        remembered = functools.lru_cache(REMEMBERED * len(data.names))
        self.interpolant: Callable[[Layout], Interpolant] = remembered(Interpolant)

    @cached_property
    def interior(self) -> Grid:
        return over_domain(self.data.domain)

    @cached_property
    def boundary(self) -> list[Grid]:
        return over_boundary(self.data.domain)

    @cached_property
    def ranges(self) -> Ranges:
        return self._ranges or initial_ranges(self.data)

    @cached_property
    def states(self) -> list[dict[str, float]]:
        return typical_states(self.data, self.ranges)


class EquationTerms:
    """The terms of one equation. A constant has none."""

    def __init__(self, equation: Equation, context: SurveyContext) -> None:
        self.equation = equation
        self.context = context

    @cached_property
    def generator(self) -> Generator:
        return Generator(self.equation, self.context.data.names, self.context.span[0])

    @cached_property
    def reactants(self) -> list[str]:
        """The species that the reaction asks for."""
        reaction = self.equation.reaction
        return [] if reaction is None else [name for name in reaction.asks if name in self.context.data.names]

    @cached_property
    def is_read_at_states(self) -> bool:
        """Whether some callable asks both for a species and for x or t, and so is surveyed at typical states."""
        flux_asks = self.equation.boundary.flux_asks
        reaction_asks = () if self.equation.reaction is None else self.equation.reaction.asks
        asked = [set(reaction_asks), self.generator.species | self.generator.asks, set(flux_asks)]
        return any(each & {"x", "t"} and each - {"x", "t"} for each in asked)

    @cached_property
    def is_superlinear(self) -> bool:
        """Whether the reaction grows faster than the gradients that it asks for, as viscous heating does."""
        equation, reaction = self.equation, self.equation.reaction
        if reaction is None or not equation.gradients:
            return False
        x, state = scatter(equation.domain, PROBES), self.context.states[1]

        def size(steepness: float) -> float:
            steep = state | {key: steepness * state[key] for key in equation.gradients}
            read = forgiving(lambda y, t: reaction(made_up(equation, steep, y, t), finite=False), 1)
            return float(largest(read(x, np.full(PROBES, np.mean(self.context.span)))))

        return any(size(2 * steepness) > 2**_SUPERLINEAR * size(steepness) for steepness in (-_STEEP, _STEEP))

    @cached_property
    def green(self) -> GreensBound:
        equation = self.equation
        if not equation.boundary.has_flux and not equation.domain.periodic_axes:
            return GreensBound(equation, None, 0.0)
        start, end = self.context.span
        leaving = leak(equation, self._fluxes, (start + end) / 2)
        return GreensBound(equation, walls(equation, self.context.boundary), leaving)

    @cached_property
    def initial(self) -> Term | None:
        initial = self.equation.initial
        if isinstance(initial, Constant):
            return None
        start, _ = self.context.span

        def datum(x: Array, t: Array, finite: bool = True) -> Array:
            return initial(x, finite=finite)

        return Value("the initial data", datum, self.context.interior, (start, start))

    @cached_property
    def exterior(self) -> ExteriorSurvey | None:
        if not self.equation.process.jumps or isinstance(self.equation.boundary.uniform, Constant):
            return None
        return ExteriorSurvey(self.equation, *self.context.span)

    @cached_property
    def dirichlet(self) -> list[Term]:
        boundary = self.equation.boundary
        if self.equation.process.jumps or boundary.homogeneous or isinstance(boundary.uniform, Constant):
            return []
        terms: list[Term] = [Dirichlet(self.equation, grid, self.context.span) for grid in self.context.boundary]
        return [term for term in terms if term.scan.sizes[1]]

    @cached_property
    def rates(self) -> list[Term]:
        """The terms that act through u_t or through a flux."""
        return [*self._source(), *self._reaction(), *self.coefficients, *self._fluxes]

    @cached_property
    def in_space(self) -> list[Term]:
        """The terms that can vary between the nodes. Dirichlet data can also differ from one side to the next."""
        terms = [term for term in self.rates if term.varies_in_space] + self.dirichlet
        return [term for term in terms if term.grid.block > 1]

    @cached_property
    def in_time(self) -> list[Term]:
        """The terms that vary in time."""
        return [term for term in self.terms if term.varies_in_time]

    @cached_property
    def terms(self) -> list[Term]:
        """All but the initial data."""
        return [*self.rates, *self.dirichlet, *self._exterior()]

    def _source(self) -> list[Term]:
        source = self.equation.source
        if source is None or isinstance(source, Constant):
            return []
        return [Source("the source", source, self.context.interior, self.context.span)]

    def _reaction(self) -> list[Term]:
        reaction = self.equation.reaction
        if reaction is None or not {"x", "t"} & set(reaction.asks):
            return []

        def at_state(state: dict[str, float], x: Array, t: Array) -> Array:
            return reaction(made_up(self.equation, state, x, t), finite=False)

        readers = [forgiving(functools.partial(at_state, state), 1) for state in self.context.states]
        start, end = self.context.span
        scan = Scan(
            lambda x, t: np.concatenate([read(x, t) for read in readers]),
            self.context.interior,
            start,
            end if "t" in reaction.asks else start,
            asks_x="x" in reaction.asks,
        )
        return [Reaction(self.equation, scan)]

    @cached_property
    def coefficients(self) -> list[Term]:
        """The terms of the process."""
        process, context = self.equation.process, self.context
        if process.jumps or process.immobile or process.separable or not self.generator.asks:
            return []
        return process_terms(self.equation, self.generator, context.interior, context.span, context.states[1])

    @cached_property
    def _fluxes(self) -> list[BoundaryFlux]:
        equation, context = self.equation, self.context
        parts = equation.boundary.parts
        if len(parts) == 1 and parts[0].flux is None:
            return []
        terms = [
            BoundaryFlux(equation, number, self.generator, grid, context.span, context.states)
            for number, part in enumerate(parts)
            if part.value is None
            for grid in context.boundary
        ]
        return [term for term in terms if term.scan.sizes[0]]

    def _exterior(self) -> list[Term]:
        if self.exterior is None:
            return []
        points = self.exterior.points
        grid = Grid(self.equation.domain, points, points.shape[1:], 1, on_boundary=True)
        return [Value("the exterior data", self.equation.boundary, grid, self.context.span)]
