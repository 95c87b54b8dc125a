"""The collocation equations of one slab."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._interfaces.mesh import Interval
from ..._parallel.pool import Pool
from ..._precision import LAST_DIGITS, ROUNDING, TINY, beside
from ..._record.piece import Piece, largest
from ..._record.time_rule import TimeRule, time_rule
from ...toolkit import Array
from ..discrete.fronts import growth_rates
from ..discrete.jacobian import Jacobian
from ..discrete.model import Model
from ..discrete.regime import Regime
from ..discrete.residual import Residual

_CANCELLATION = 1e-4  # of what other species feed it: a species that is smaller is their rounding, not its own size
_ALL_NOISE = 10  # times what rounding changes in it: a reaction that is no larger is nothing else


def time_nodes_of(rule: TimeRule, start: float, end: float) -> Array:
    """The times at which data are read. Data that switch at the end of a slab are read on the slab's own side."""
    times = start + (end - start) * rule.nodes
    times[-1] = max(beside(end, -1), end - (end - start) * rule.nodes[0] / 2)
    return times


class Collocation:
    """A model's equations at the q time nodes of a slab, with u_t = D (U - u_start).

    The unknown is the `change`, (q, count), from a first guess. None stands for no change.

    Args:
        model: The equations in space.
        interval: The slab.
        time_nodes: "radau" or "lobatto".
        first: Each species' values at the start, (n + m,).
        rises: A guess at how each changes from the start to the time nodes, (q, n + m). By default, not at all.
        pool: Workers that can apply the generators while the reactions are read.

    Attributes:
        rows: The time nodes at which the equations are linearised: halfway, and last.
    """

    def __init__(
        self,
        model: Model,
        interval: Interval,
        time_nodes: str,
        first: Sequence[Array],
        rises: Sequence[Array] | None = None,
        pool: Pool | None = None,
    ) -> None:
        self.model = model
        self.interval = interval
        self.time_nodes = time_nodes
        self.first = first
        self.rule = time_rule(interval.degree, time_nodes)
        self.length = interval.end - interval.start
        self.derivative = self.rule.derivative / self.length
        self.times = time_nodes_of(self.rule, interval.start, interval.end)
        self.rows = [interval.degree // 2, interval.degree - 1]

        numbers = range(len(first))
        self.guess = [self._guess(number, None if rises is None else rises[number]) for number in numbers]
        self.terms = Residual(model, self.guess, list(map(self._rate, numbers)), self.times, self.length, pool)

    def residual(self, change: Array | None) -> Array:
        """r = div flux + reaction + source - D (U - u_start), (q, count)."""
        return self.terms(change, self.derivative)

    def pieces(self, change: Array | None) -> dict[str, Piece]:
        """The slab's polynomials, by species."""
        start, end = self.interval.start, self.interval.end
        parts = zip(self.model.components, self.first, self.terms.values(change), strict=True)
        return {
            each.name: Piece(each.layout, start, end, self.time_nodes, first, values) for each, first, values in parts
        }

    def jacobian_of(self, change: Array | None) -> Jacobian:
        """The Jacobian at the `rows`."""
        return self.model.jacobian([each[self.rows] for each in self.terms.values(change)], self.times[self.rows])

    @cached_property
    def jacobian(self) -> Jacobian:
        """That of the guess."""
        return self.jacobian_of(None)

    def regime_of(self, last: Sequence[Array]) -> Regime:
        """What the equations are like between the start and some values at the end, (n + m,) for each species."""
        return Regime(self.model, self.jacobian, [np.array(ends) for ends in zip(self.first, last, strict=True)])

    @cached_property
    def regime(self) -> Regime:
        """That of the guess."""
        return self.regime_of([each[-1] for each in self.guess])

    @cached_property
    def growth_rates(self) -> dict[int, Array]:
        """The rate at which each species would multiply at each node, given where each is absent at the start."""
        return growth_rates(self.jacobian, self.first)

    @property
    def fastest_growth(self) -> float:
        """The greatest of those rates at either of the `rows`, or 0."""
        together = self.growth_rates.values() if len(self.first) > 1 else ()
        return max([self.jacobian.steepest, *(float(rate.max()) for rate in together)])

    @property
    def condition_number(self) -> float:
        """How many times too small a correction can be, where growth offsets the loss that the walks see.

        A mode in which the two cancel, such as the mass in a closed column with a drift, decays only by the step.
        """
        return 1 + self.length * self.jacobian.steepest / self.rule.degree

    @cached_property
    def guessed_sizes(self) -> list[float]:
        """The size of each species, as far as the guess tells."""
        return self.sizes(None)

    def sizes(self, change: Array | None) -> list[float]:
        """The size of each species, against which its corrections are measured."""
        parts = zip(self.model.components, self.terms.values(change), self.first, strict=True)
        own = [max(largest(each.space, values), largest(each.space, first), TINY) for each, values, first in parts]
        return list(map(max, own, self.floors(own)))

    def floors(self, sizes: list[float]) -> list[float]:
        """For each species, the size below which it is no more than what the others leave as they cancel."""
        floors = [0.0] * len(sizes)
        for (fed, feeder), share in self._feeding.items():
            floors[fed] = max(floors[fed], _CANCELLATION * share * sizes[feeder])
        for number, size in enumerate(sizes):
            if size < floors[number]:
                floors[number] = max(floors[number], self._noise_floor(number))
        return floors

    def _noise_floor(self, number: int) -> float:
        """If a species' reaction is nothing but rounding, the size at which that would not show; or else 0."""
        jacobian = self.jacobian
        rate, shaken = (
            self.model.reaction(number, [factor * each for each in jacobian.values], jacobian.times, finite=False)
            for factor in (1, 1 - LAST_DIGITS / 2)
        )
        noise = float(np.max(np.abs(shaken - rate)))
        if not np.max(np.abs(rate)) <= _ALL_NOISE * noise:
            return 0.0
        decay = float(np.max(np.abs(jacobian.reaction.get((number, number), 0.0))))
        return noise / (1 / self.length + decay) / ROUNDING

    @cached_property
    def _feeding(self) -> dict[tuple[int, int], float]:
        """How much of one species a unit of another makes within the slab."""
        blocks = self.jacobian.reaction
        return {
            (fed, feeder): float((abs(block) / (1 / self.length + np.abs(blocks.get((fed, fed), 0.0)))).max())
            for (fed, feeder), block in blocks.items()
            if fed != feeder
        }

    def _guess(self, number: int, rise: Array | None) -> Array:
        component, first = self.model.components[number], self.first[number]
        guess = first[None].repeat(len(self.times), axis=0) if rise is None else first + rise
        guess[:, component.conditions.fixed] = component.conditions.data(self.times)
        return component.space.project(guess)

    def _rate(self, number: int) -> Array:
        """The guess's derivative in time at the unknowns, which is zero where there are Dirichlet data."""
        component = self.model.components[number]
        rise = self.guess[number][:, : component.count] - self.first[number][: component.count]
        if component.conditions.natural is not None:
            rise[:, component.conditions.fixed] = 0
        return np.asarray(self.derivative @ rise)
