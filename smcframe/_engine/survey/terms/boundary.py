"""The conditions on the boundary, as data."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from ...._callables import Constant
from ...._interfaces.domain import extent, has_boundary, slack
from ...._precision import ROUNDING
from ...._problem.data import Equation
from ...._record.surface import ASIDE
from ....toolkit import Array
from ..features.grid import Grid
from ..features.reading import forgiving
from ..features.scan import Scan
from .generator import Generator
from .interpolant import Interpolant
from .state import Nodes, SlabValues, made_up
from .term import Term


class Dirichlet(Term):
    """Dirichlet data. The second row is 1 where they hold, and elsewhere both are 0."""

    is_value = True

    def __init__(self, equation: Equation, grid: Grid, span: tuple[float, float]) -> None:
        self._boundary = boundary = equation.boundary

        def read(x: Array, t: Array) -> Array:
            parts = boundary.part_at(x)
            return np.array([boundary(x, t, False, parts), boundary.is_dirichlet[parts]])

        constant = all(part.value is None or isinstance(part.value, Constant) for part in boundary.parts)
        start, end = span
        super().__init__("the boundary data", Scan(forgiving(read, 2), grid, start, start if constant else end))

    def strict(self, given: Mapping[str, Array]) -> object:
        return self._boundary(given["x"], given["t"])


class BoundaryFlux(Term):
    """One flux. Where it holds, the first row is 1 and the others are its values at typical states. Elsewhere, 0."""

    needs_state = True
    actual_rows = 2

    def __init__(
        self,
        equation: Equation,
        number: int,
        generator: Generator,
        grid: Grid,
        span: tuple[float, float],
        states: list[dict[str, float]],
    ) -> None:
        self._equation = equation
        self._number = number
        self._generator = generator
        self._states = states
        self._flux = equation.boundary.parts[number].flux
        asks = () if self._flux is None else self._flux.asks
        self.asks = tuple(name for name in asks if name not in ("x", "t"))
        self._at_states = [forgiving(functools.partial(self._at_state, state), 1) for state in states]
        if not self.asks:
            del self._at_states[1:]
        start, end = span
        read = forgiving(lambda x, t: self._rows(x, t, self._holds(x), None), 1 + len(self._at_states))
        scan = Scan(read, grid, start, end if "t" in asks else start)
        super().__init__("the flux", scan, range(len(scan.sizes)))

    def exchange(self, t: float) -> float:
        """The mean, over the grid, of the fall in the flux for each unit rise of the species, per conductivity."""
        x = self.scan.samples.x
        values = np.nan_to_num(self.surveyed(x, np.full(x.shape[1], t)))
        if self._equation.name not in self.asks:
            return 0.0
        first, second = (state[self._equation.name] for state in self._states)
        conductivity, _ = self._generator.conduction(x, t, self._states[0])
        return max(float(np.mean((values[1] - values[2]) / (second - first) / (conductivity.max() or 1.0))), 0.0)

    def actual(self, x: Array, t: Array, given: Mapping[str, Array]) -> Array:
        return self._rows(x, t, self._holds(x), given)

    def strict(self, given: Mapping[str, Array]) -> object:
        return self._flux and self._flux.function(given)

    def mismatch(self, on: Interpolant, t: float, state: SlabValues | None) -> Callable[[Array], tuple[Array, Array]]:
        """The nodes know this flux wherever a facet on which it holds touches them."""
        weak = on.space.weak_form()
        assert weak is not None
        faces = weak.faces()
        here = np.ones(len(faces.nodes), bool)
        x = on.points.copy()
        if self.grid.side is not None:
            axis, coordinate = self.grid.side
            here = abs(faces.beside[axis] - coordinate) <= slack(on.space.domain)
            lower, upper = np.array(on.space.domain.bounds(), float)[..., None]
            nudge = ASIDE * np.spacing(np.maximum(abs(lower), abs(upper)))
            x = np.clip(x, lower + nudge, upper - nudge)
            x[axis] = coordinate
        touched = np.flatnonzero(np.isin(on.nodes, faces.nodes[here & self._holds(faces.beside)]))
        given = None if state is None or not self.asks else state.given(self.asks, on.points, Nodes(on.space, on.nodes))
        given = given and {name: values[touched] for name, values in given.items()}
        rows = self._rows(x[:, touched], np.full(len(touched), t), np.ones(len(touched), bool), given)
        at_nodes = np.zeros((len(rows) + 1, len(on.nodes)))
        at_nodes[:-1, touched] = np.nan_to_num(rows)
        # A curved boundary lies a little off its elements' edges, where the interior nodes' zeros have some weight.
        at_nodes[-1] = np.isin(on.nodes, faces.nodes[here])
        read = self.reader(state)

        def compare(y: Array) -> tuple[Array, Array]:
            values = read(y, np.full(y.shape[1], t))
            interpolated = on(at_nodes, y)
            with np.errstate(invalid="ignore"):  # as at a tip, a point may be read in an element with no such node
                return values, values[0] * (values - interpolated[:-1] / interpolated[-1])

        return compare

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        """Where the nodes know another condition, the flux of the solution is wrong too."""
        given = state.given(self._generator.species, x)
        conductivity, capacity = self._generator.conduction(x, state.times[0], given)
        wrong = excess[1]
        if np.nanmax(abs(excess[0]), initial=0.0) > ROUNDING:
            wrong = wrong + np.where(values[1] < 0, -1, 1) * excess[0] * conductivity * state.steepness(x)
        return np.asarray(wrong / capacity if self._generator.transports else wrong)

    def _holds(self, x: Array) -> Array:
        return np.asarray(self._equation.boundary.part_at(x) == self._number)

    def _at_state(self, state: Mapping[str, float], x: Array, t: Array) -> Array:
        assert self._flux is not None
        return self._flux.function(made_up(self._equation, state, x, t), finite=False)

    def _rows(self, x: Array, t: Array, holds: Array, given: Mapping[str, Array] | None) -> Array:
        rows = np.zeros((1 + (len(self._at_states) if given is None else 1), len(t)))
        rows[0] = holds
        if self._flux is None or not holds.any():
            return rows
        if given is None:
            rows[1:, holds] = [read(x[:, holds], t[holds])[0] for read in self._at_states]
        else:
            there = {name: values[..., holds] for name, values in {**given, "x": x, "t": t}.items()}
            rows[1, holds] = self._flux.function(there, finite=False)
        return rows


def walls(equation: Equation, grids: list[Grid]) -> list[tuple[int, float]]:
    """The sides of a box, by axis and coordinate, that have Dirichlet data throughout."""
    given = equation.boundary.is_dirichlet
    found = []
    for grid in grids:
        if grid.side is not None and given[equation.boundary.part_at(grid.points)].all():
            found.append(grid.side)
        elif equation.domain.dim == 1:
            found += [(0, float(end)) for end in grid.points[0, given[equation.boundary.part_at(grid.points)]]]
    return found


def leak(equation: Equation, fluxes: list[BoundaryFlux], t: float) -> float:
    """The time for the whole content to leave by exchange, at unit diffusivity; or 0 if there are Dirichlet data."""
    if equation.boundary.is_dirichlet.any() and has_boundary(equation.domain):
        return 0.0
    lower, upper = equation.domain.bounds()
    rate = 0.0
    for flux in fluxes:
        side = flux.grid.side
        depth = extent(equation.domain) / (2 * equation.domain.dim) if side is None else (upper - lower)[side[0]]
        rate += flux.exchange(t) / depth
    return 1 / rate if rate else np.inf
