"""The equations of one slab."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial

import numpy as np

from ..._generator.fields import Context
from ..._interfaces.mesh import Interval
from ..._interfaces.space import padded
from ..._parallel.pool import Pool, at_once
from ..._record.piece import Piece, largest
from ..._record.time_rule import TimeRule, time_rule
from ...toolkit import Array
from ..discrete.conservation import growth_of_mass
from ..discrete.fronts import growth_rates
from ..discrete.model import Model
from ..discrete.reactions import Jacobian, gradients, jacobian_at, rates, rates_of

ROUNDING = 1e-13  # the default tolerance: about the least that corrections reach in double precision
TINY = 1e-290  # a size that stands in for zero, and can still be multiplied by a tolerance
_CANCELLATION = 1e-4  # of what other species feed it: a species that is smaller is their rounding, not its own size
_THREADED = 50_000  # unknowns: with fewer, a generator is not worth a thread
_SHAKE = 1 + 4 * np.finfo(float).eps  # changes how a reaction rounds, and little else
_ALL_NOISE = 10  # times that change: a reaction that is no larger is all rounding


def time_nodes_of(rule: TimeRule, start: float, end: float) -> Array:
    """The times at which data are read. Data that switch at the end of a slab are read on the slab's own side."""
    times = start + (end - start) * rule.nodes
    times[-1] = end - min(4 * math.ulp(end), 1e-3 * (end - start) / rule.degree**2)
    return times


class Collocation:
    """The residual r = reaction + source + flux - D (U - u_start) - L U, at the q times and every species' unknowns.

    The unknown is the `change`, (q, count), from a first guess. The linear terms of the guess are formed once,
    so their rounding is fixed, and the iteration can converge below it.

    Args:
        model: The species on their spaces.
        interval: The slab.
        time_nodes: "radau" or "lobatto".
        first: Each species' values at the start, (n + m,).
        rises: A guess at how each changes from the start to the time nodes, (q, n + m). By default, not at all.
        pool: Workers that can apply the generators while the reactions are read.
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
        self.rows = [interval.degree // 2, interval.degree - 1]  # where the equations are linearised: halfway, and last

        self.guess = [self._guess(number, None if rises is None else rises[number]) for number in range(len(first))]
        self._context = Context(self.times)
        self._leaky_masses = [
            each.mass(self.times) if each.leaks_over(self.length) else None for each in model.components
        ]
        self._begin = pool.meanwhile if pool and interval.degree * model.count >= _THREADED else at_once
        self._generators = [self._begin(partial(self._generator_of_guess, number)) for number in range(len(first))]
        self._gradients = [gradients(model, component, self.guess) for component in model.components]
        self.forcing = self._joined([self._forcing(number) for number in range(len(first))])

    def residual(self, change: Array | None) -> Array:
        """The residual, (q, count), of the guess plus `change`. None is no change."""
        linear, changes = self.linear, self._by_species(change)
        values = self._changed(changes)
        numbers = range(len(values))
        generators = [self._begin(partial(self._further_generator, number, values, changes)) for number in numbers]
        if change is None:
            residual = linear.copy()
        else:
            residual = self.derivative @ change
            np.subtract(linear, residual, out=residual)
        reactions = [self._rates(number, values, changes) for number in numbers]
        for columns, generator, reaction in zip(self.model.columns, generators, reactions, strict=True):
            own = residual[:, columns]
            own += reaction
            if (further := generator()) is not None:
                own += further
        return residual

    @cached_property
    def linear(self) -> Array:
        """The residual of the guess without its reactions and fluxes, or any generator that depends on u."""
        return self.forcing + self._joined([generator() for generator in self._generators])

    def rates(self, numbers: Iterable[int], change: Array) -> list[Array | float]:
        """The reaction and the flux of some species, each (q, count), for the guess plus `change`."""
        changes = self._by_species(change)
        values = self._changed(changes)
        return [self._rates(number, values, changes) for number in numbers]

    def values(self, change: Array | None) -> list[Array]:
        """Each species at every node, (q, n + m), for the guess plus `change`."""
        return self._changed(self._by_species(change))

    def pieces(self, change: Array | None) -> dict[str, Piece]:
        """The slab's polynomials, by species."""
        start, end = self.interval.start, self.interval.end
        parts = zip(self.model.components, self.first, self.values(change), strict=True)
        return {
            each.name: Piece(each.layout, start, end, self.time_nodes, first, values) for each, first, values in parts
        }

    def jacobian_of(self, change: Array | None) -> Jacobian:
        """The slopes of the reactions and fluxes at the `rows`, for the guess plus `change`."""
        return jacobian_at(self.model, [each[self.rows] for each in self.values(change)], self.times[self.rows])

    @cached_property
    def slopes(self) -> Jacobian:
        """Those of the guess."""
        return self.jacobian_of(None)

    @cached_property
    def growth_rates(self) -> dict[int, Array]:
        """The rate at which each species would multiply at each node, given where each is absent at the start."""
        return growth_rates(self.model, self.slopes, self.first)

    @property
    def fastest_growth(self) -> float:
        """The greatest of those rates at either of the `rows`, or 0."""
        together = self.growth_rates.values() if len(self.first) > 1 else ()
        return max([self.slopes.steepest, *(float(rate.max()) for rate in together)])

    @cached_property
    def mass_growth(self) -> float:
        """A bound on the rate at which any mode grows, which is infinite unless the equation is a conservation law."""
        return growth_of_mass(self.model, [each[self.rows] for each in self.guess], self.times[self.rows])

    @property
    def condition_number(self) -> float:
        """How many times too small a correction can be, where growth offsets the loss that the walks see.

        A mode in which the two cancel, such as the mass in a closed column with a drift, decays only by the step.
        """
        return 1 + self.length * self.slopes.steepest / self.rule.degree

    @cached_property
    def guessed_sizes(self) -> list[float]:
        """The size of each species, as far as the guess tells."""
        return self.sizes(None)

    def sizes(self, change: Array | None) -> list[float]:
        """The size of each species, against which its corrections are measured."""
        parts = zip(self.model.components, self.values(change), self.first, strict=True)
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
        component, times = self.model.components[number], self.times[self.rows]
        state = [guess[self.rows] for guess in self.guess]
        rate = rates_of(self.model, component, state, times)
        noise = float(np.max(np.abs(rates_of(self.model, component, [_SHAKE * each for each in state], times) - rate)))
        if not np.max(np.abs(rate)) <= _ALL_NOISE * noise:
            return 0.0
        decay = float(np.max(np.abs(self.slopes.reaction.get((number, number), 0.0))))
        return noise / (1 / self.length + decay) / ROUNDING

    @cached_property
    def _feeding(self) -> dict[tuple[int, int], float]:
        """How much of one species a unit of another makes within the slab."""
        slopes = self.slopes.reaction
        return {
            (fed, feeder): float((abs(slope) / (1 / self.length + np.abs(slopes.get((fed, fed), 0.0)))).max())
            for (fed, feeder), slope in slopes.items()
            if fed != feeder
        }

    def _joined(self, parts: list[Array]) -> Array:
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _by_species(self, change: Array | None) -> list[Array] | None:
        """Each species' part of a change, at every node."""
        if change is None:
            return None
        parts = zip(self.model.components, self.model.columns, strict=True)
        return [padded(component.space, change[:, columns]) for component, columns in parts]

    def _changed(self, changes: list[Array] | None) -> list[Array]:
        return self.guess if changes is None else list(map(np.add, self.guess, changes))

    def _rates(self, number: int, values: list[Array], changes: list[Array] | None) -> Array | float:
        component, slopes = self.model.components[number], self._gradients[number]
        if slopes and changes is not None:
            slopes = {key: slopes[key] + more for key, more in gradients(self.model, component, changes).items()}
        return rates(self.model, component, values, slopes, self.times)

    def _guess(self, number: int, rise: Array | None) -> Array:
        component, first = self.model.components[number], self.first[number]
        guess = first[None].repeat(len(self.times), axis=0) if rise is None else first + rise
        guess[:, component.conditions.fixed] = component.conditions.data(self.times)
        return component.space.project(guess)

    def _forcing(self, number: int) -> Array:
        """The source, less the guess's derivative in time."""
        component = self.model.components[number]
        rise = self.guess[number][:, : component.count] - self.first[number][: component.count]
        if component.conditions.natural is not None:
            rise[:, component.conditions.fixed] = 0
        return component.source(self.times) - self.derivative @ rise

    def _generator_of_guess(self, number: int) -> Array:
        component, guess = self.model.components[number], self.guess[number]
        if component.conducts_by or component.process.immobile:  # the first is not linear, and the second is zero
            return np.zeros((len(guess), component.count))
        if component.equation.homogeneous:
            generator = component.operator.inside(guess[:, : component.count], self._context)
        else:
            generator = component.operator(guess, None, Context(self.times, exterior=component.exterior(self.times)))
        return self._without_leak(number, generator)

    def _further_generator(self, number: int, values: list[Array], changes: list[Array] | None) -> Array | None:
        """What of one species' -L U, (q, count), is not yet in `linear`."""
        component = self.model.components[number]
        if component.conducts_by:
            context = Context(self.times, self.model.conducting(component, values))
            return self._without_leak(number, component.operator(values[number], None, context))
        if changes is None or component.process.immobile:
            return None
        return self._without_leak(number, component.operator.inside(changes[number], self._context))

    def _without_leak(self, number: int, generator: Array) -> Array:
        """Take out the mass that rounding gives a generator which conserves it: a long slab would multiply that.

        It comes out in proportion to the generator's size, so that a region at rest stays exactly so.
        """
        mass = self._leaky_masses[number]
        if mass is None:
            return generator
        size = np.abs(generator, dtype=float)
        leak = np.vecdot(mass, generator) / np.maximum(np.vecdot(mass, size), TINY)
        size *= leak[:, None]
        return np.subtract(generator, size, out=size)
