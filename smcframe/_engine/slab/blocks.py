"""Walks that are sampled once and reused: which serve each species, and the preconditioner that they make on a slab."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._errors import IncompatibleError
from ..._generator.fields import Context
from ..._parallel.pool import Pool
from ..._preconditioners.general import General
from ..._preconditioners.local import Local
from ..._preconditioners.product.walks import Product
from ..._preconditioners.shifted import Preconditioner, shifted
from ..._preconditioners.spliced import Spliced
from ..._record.time_rule import TimeRule
from ...toolkit import Array
from ..discrete.component import Component
from ..discrete.model import Model
from ..discrete.reactions import flux_rate
from ..discrete.serving import incompatible
from .linearisation import Linearisation

_SPLICED_GRAIN = 0.25  # the spacing of the logarithms of killing rates, as the ways through space have it
_SPLICED_EFFORT = 2.0  # the cost of correcting one value, on the scale of the other ways' `effort`
_LONG_LINE = 64  # nodes on an interval, beyond which the product way's dense tables cost more than splicing
_CACHED_NODES = (
    200_000  # preconditioners are kept, two to sixteen for each species, until they add up to this many nodes
)


class BlockPreconditioner:
    """The condensed walks of one model. A `multiplier` multiplies the default number of paths.

    Attributes:
        longest: The longest slab that the walks can serve.
        effort: The relative cost of correcting one value.
        setup: The cost of building the spaces and sampling, on that scale, where that is much.
        spliced: Whether spliced walks have been used.
    """

    def __init__(self, model: Model, sampling: str | None, paths: int | None, seed: int, pool: Pool) -> None:
        self.model = model
        self._settings = paths, seed, pool
        self._may_splice = [sampling != "frozen" and _can_splice(each) for each in model.components]
        self._ways = [
            self._way_for(each, sampling, may) for each, may in zip(model.components, self._may_splice, strict=True)
        ]
        self._in_space: dict[tuple[int, int], Product | Local | General] = {}
        self._on_graphs: dict[tuple[tuple[int, ...], int], Spliced] = {}
        self._condensed: dict[tuple[object, ...], Preconditioner] = {}  # the last used comes last
        self._most_condensed = len(model.components) * min(16, 2 + _CACHED_NODES // model.count)

        walked = [self._through_space(number, 1) for number, way in enumerate(self._ways) if way not in (None, Spliced)]
        self.longest = min((way.longest for way in walked), default=math.inf)
        self.effort = max((way.effort for way in walked), default=_SPLICED_EFFORT)
        self.setup = sum(way.setup for way in walked if isinstance(way, General))
        self.spliced = Spliced in self._ways

    def preconditioner(self, linear: Linearisation, multiplier: int) -> Callable[[Array], Array]:
        """The walks' approximate inverse of D + L + killing, for residuals (q, count).

        Groups of species take turns, as in the method of Gauss and Seidel: each is fed what the corrections of the
        earlier ones add to its reaction.
        """
        columns = self.model.columns
        groups = [(numbers, self._for_group(linear, numbers, multiplier)) for numbers in self._groups(linear)]
        if len(columns) == 1:
            return lambda residual: groups[0][1]([residual])[0]

        def precondition(residual: Array) -> Array:
            parts: dict[int, Array] = {}
            for numbers, preconditioner in groups:
                fed = [linear.fed(number, residual[:, columns[number]], parts) for number in numbers]
                parts.update(zip(numbers, preconditioner(fed), strict=True))
            return np.concatenate([parts[key] for key in sorted(parts)], axis=1)

        return precondition

    def follows_jacobian(self, linear: Linearisation) -> bool:
        """Whether the preconditioner uses the slopes node by node."""
        return any(self._is_stiff(linear, numbers) for numbers in self._groups(linear))

    def alone(self, linear: Linearisation, number: int, multiplier: int, killing: float) -> Preconditioner:
        """The preconditioner of one species that is killed at one rate, here times the length."""
        mantissa, exponent = math.frexp(linear.length)
        length = math.ldexp(round(mantissa * 1000) / 1000, exponent)  # so that slabs that are nearly alike share walks
        transfer, rough = linear.transfer(number), linear.slows(number)
        condense = functools.partial(self._condense, number, multiplier, linear.rule, length, killing, transfer, rough)
        operator = self.model.components[number].operator
        if not operator.steady:
            return condense(self._context(linear, (number,)))
        key = number, multiplier, linear.rule, length, killing, rough, None if transfer is None else transfer.tobytes()
        preconditioner = self._condensed.pop(key, None)
        if len(self._condensed) >= self._most_condensed:
            del self._condensed[next(iter(self._condensed))]
        self._condensed[key] = preconditioner or condense(operator.context)
        return self._condensed[key]

    def _groups(self, linear: Linearisation) -> list[tuple[int, ...]]:
        """The species that are corrected together: those on one space, if the coupling is stiff."""
        together: dict[object, tuple[int, ...]] = {}
        for number, component in enumerate(self.model.components):
            key = component.layout if linear.coupled else number
            together[key] = (*together.get(key, ()), number)
        return list(together.values())

    def _is_stiff(self, linear: Linearisation, numbers: tuple[int, ...]) -> bool:
        [first, *others] = numbers
        if others or linear.varies_widely(first):
            return True
        if not self._may_splice[first]:
            return False
        if linear.is_carried(first):
            return True
        if self._ways[first] is not Product or (first, first) not in linear.slopes.flux:
            return False
        return not Product.serves(self.model.components[first].operator, linear.transfer(first))

    def _for_group(self, linear: Linearisation, numbers: tuple[int, ...], multiplier: int) -> Preconditioner:
        if not self._is_stiff(linear, numbers):
            [number] = numbers
            walks = self._ways[number] not in (None, Spliced)
            grain = self._through_space(number, 1).least_killing if walks else _SPLICED_GRAIN
            return self.alone(linear, number, multiplier, linear.uniform_killing(number, grain))
        if not all(self._may_splice[number] for number in numbers):
            return shifted(linear, numbers, lambda number, killing: self.alone(linear, number, multiplier, killing))
        self.spliced = True
        derivative = linear.rule.derivative / linear.length
        context, spliced = self._context(linear, numbers), self._on_graph(numbers, multiplier)
        return spliced.preconditioner(derivative, linear.killing(numbers), context, linear.velocities(numbers))

    def _condense(
        self,
        number: int,
        multiplier: int,
        rule: TimeRule,
        length: float,
        killing: float,
        transfer: Array | None,
        rough: bool,
        context: Context,
    ) -> Preconditioner:
        component, way = self.model.components[number], self._ways[number]
        if way is Spliced:
            rates = np.full((1, 1, component.total), killing / length)
            if transfer is not None:
                rates += flux_rate(component, transfer[None, component.conditions.flux_entries], context.t)
            return self._on_graph((number,), multiplier).preconditioner(rule.derivative / length, rates, context)
        decay = (rule.derivative + killing * np.eye(rule.degree)) / length
        if way is None:
            return _staying(component, np.linalg.inv(decay))
        walks = self._through_space(number, multiplier)
        with self._naming_parts():
            if isinstance(walks, Product):
                precondition = walks.preconditioner(decay, length, transfer, rough)
            else:
                precondition = walks.preconditioner(decay, length)
        return lambda residuals: [precondition(np.ascontiguousarray(residuals[0]))]

    def _context(self, linear: Linearisation, numbers: tuple[int, ...]) -> Context:
        """The state halfway through the slab, for coefficients that depend on it."""
        equations = linear.equations
        species: dict[str, Array] = {}
        halfway = [guess[equations.rows[:1]] for guess in equations.guess]
        for number in numbers:
            species |= self.model.conducting(self.model.components[number], halfway)
        return Context(equations.times[equations.rows[:1]], species)

    def _way_for(self, component: Component, sampling: str | None, may_splice: bool) -> type | None:
        """The fastest way that the process and the space declare they can take, among those that were asked for."""
        process = component.process
        if process.immobile:
            return None
        if sampling == "spliced" and not may_splice:
            reason = "a process that does not jump" if process.jumps else "a basis that offers a graph"
            raise self._refusal(f"sampling='spliced' needs {reason}; sampling='frozen' would work")
        is_long_line = may_splice and self.model.domain.dim == 1 and component.count > _LONG_LINE
        if sampling != "spliced" and not is_long_line and Product.serves(component.operator):
            return Product
        if may_splice:
            return Spliced
        if component.conditions.natural is not None:
            raise self._refusal("walks through space cannot serve this flux; sampling='spliced' would")
        return Local if process.self_similar and not process.jumps and component.space.cells() else General

    def _through_space(self, number: int, multiplier: int) -> Product | Local | General:
        if (number, multiplier) not in self._in_space:
            paths, seed, pool = self._settings
            component, way = self.model.components[number], self._ways[number]
            assert way is not None
            cells = [component.space.cells()] if way is Local else []
            with self._naming_parts():
                self._in_space[number, multiplier] = way(component.operator, *cells, paths, multiplier, seed, pool)
        return self._in_space[number, multiplier]

    def _on_graph(self, numbers: tuple[int, ...], multiplier: int) -> Spliced:
        if (numbers, multiplier) not in self._on_graphs:
            paths, seed, pool = self._settings
            operators = [self.model.components[number].operator for number in numbers]
            self._on_graphs[numbers, multiplier] = Spliced(operators, paths, multiplier, seed, pool)
        return self._on_graphs[numbers, multiplier]

    @contextlib.contextmanager
    def _naming_parts(self) -> Iterator[None]:
        """A process may refuse to step, whenever its walks are sampled."""
        try:
            yield
        except IncompatibleError as error:
            raise self._refusal(error) from None

    def _refusal(self, reason: object) -> IncompatibleError:
        return incompatible(self.model.data, self.model.basis, self.model.start, reason)


def _can_splice(component: Component) -> bool:
    return not component.process.jumps and component.space.weak_form() is not None


def _staying(component: Component, inverse: Array) -> Preconditioner:
    """The preconditioner of a species whose walkers do not move."""

    def precondition(residuals: Sequence[Array]) -> list[Array]:
        return [component.space.project(inverse @ residuals[0])]

    return precondition
