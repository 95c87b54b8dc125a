"""The data of an equation, and what a mismatch in each does to it."""

import functools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...._problem.data import Equation
from ....toolkit import Array
from ..features.grid import Grid
from ..features.reading import Reader, forgiving, largest
from ..features.scan import Scan
from .interpolant import Interpolant
from .state import Nodes, SlabValues


class Term:
    """Some rows of a scan. By default there is one, which adds to u_t as a source does.

    Attributes:
        name: What a warning calls it.
        scan: The scan.
        rows: The rows.
        is_value: Whether it gives u itself.
        is_slope: Whether `weigh` gives a change in the gradient of u, rather than in u_t or in a flux.
        sided: Whether the solver reads it from each element's own side, so that it may jump where they meet.
        needs_state: Whether its effect depends on the solution.
        asks: The names of the species and gradients that its values depend on.
    """

    is_value = False
    is_slope = False
    sided = True
    needs_state = False
    asks: tuple[str, ...] = ()

    def __init__(self, name: str, scan: Scan, rows: Sequence[int] = (0,)) -> None:
        self.name = name
        self.scan = scan
        self.grid = scan.grid
        self.rows = list(rows)

    @property
    def varies_in_space(self) -> bool:
        return bool(self.scan.ranges[self.rows].any())

    @cached_property
    def varies_in_time(self) -> bool:
        history = self.scan.watched[1][self.rows]
        return bool((largest(history - history[:, :1], axis=(1, 2)) > self.scan.noise[self.rows]).any()) or (
            history.size > 0 and bool(np.isnan(history[:, 0]).any())
        )

    def surveyed(self, x: Array, t: Array) -> Array:
        """Its rows as they were sampled, (rows, p): at typical states, if they depend on the solution."""
        return self.scan.read(x, t)[self.rows]

    def actual(self, x: Array, t: Array, given: Mapping[str, Array]) -> Array:
        """Its values where the names that it `asks` for have these values. This may raise."""
        raise NotImplementedError

    def strict(self, given: Mapping[str, Array]) -> object:
        """Read it as the solver does at a node, where a bad value is an error. `given` holds x, t and any species."""
        raise NotImplementedError

    def reader(self, state: SlabValues | None, on: Interpolant | None = None) -> Reader:
        """A reader at the one time of a state, or as surveyed. `on` is an interpolant that will do the reading."""
        if state is None or not self.asks:
            return self.surveyed

        def read(x: Array, t: Array) -> Array:
            nodes = Nodes(on.space, on.nodes) if on is not None and x is on.points else None
            return self.actual(x, t, state.given(self.asks, x, nodes))

        return forgiving(read, self.actual_rows)

    @property
    def actual_rows(self) -> int:
        return len(self.rows)

    def mismatch(self, on: Interpolant, t: float, state: SlabValues | None) -> Callable[[Array], tuple[Array, Array]]:
        """A function of points that gives the rows there, and their excess over their interpolant."""
        at_nodes = on.read(self.reader(state, on), t, self.sided)
        read = self.reader(state)

        def compare(x: Array) -> tuple[Array, Array]:
            values = read(x, np.full(x.shape[1], t))
            return values, values - on(at_nodes, x)

        return compare

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        """What an excess in the rows, (rows, ..., p), adds to the equation, (..., p), at the one time of a state."""
        return np.asarray(excess[0])


class Datum(Term):
    """A callable of the position and the time alone."""

    def __init__(self, name: str, datum: Callable[..., Array], grid: Grid, span: tuple[float, float]) -> None:
        self._datum = datum
        super().__init__(name, Scan(forgiving(functools.partial(datum, finite=False), 1), grid, *span))

    def strict(self, given: Mapping[str, Array]) -> object:
        return self._datum(given["x"], given["t"])


class Source(Datum):
    """The source, which may have been made to offset the reaction."""


class Value(Datum):
    """Initial data or exterior data."""

    is_value = True


class Reaction(Term):
    """A reaction that asks for x or t. Its rows are its values at typical states."""

    needs_state = True
    actual_rows = 1

    def __init__(self, equation: Equation, scan: Scan) -> None:
        super().__init__("the reaction", scan, range(len(scan.sizes)))
        assert equation.reaction is not None
        self._reaction = equation.reaction
        self.asks = self._reaction.asks

    def actual(self, x: Array, t: Array, given: Mapping[str, Array]) -> Array:
        return self._reaction({**given, "x": x, "t": t}, finite=False)

    def strict(self, given: Mapping[str, Array]) -> object:
        return self._reaction(given)
