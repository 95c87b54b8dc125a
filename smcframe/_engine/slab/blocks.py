"""The preconditioner of a whole slab: block Gauss-Seidel over groups of species, each with its own walks."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from ..._errors import IncompatibleError
from ..._parallel.pool import Pool
from ..._preconditioners.cached import Cached
from ..._preconditioners.choice import may_splice, way_for
from ..._preconditioners.product import Product
from ..._preconditioners.shifted import Shifted
from ..._preconditioners.spliced import Spliced
from ..._preconditioners.way import Draws, Preconditioner, Way
from ...toolkit import Array
from ..discrete.model import Model
from ..discrete.serving import incompatible
from .linearisation import Linearisation


class BlockPreconditioner:
    """The condensed walks of one model. A `multiplier` multiplies the default number of paths.

    Attributes:
        longest: The longest slab that the walks can serve.
        effort: The relative cost of correcting one value.
        setup: The cost of sampling, on that scale, where that is much.
        spliced: Whether spliced walks have been used.
    """

    def __init__(self, model: Model, sampling: str | None, paths: int | None, seed: int, pool: Pool) -> None:
        self._model = model
        self._operators = [component.operator for component in model.components]
        self._sampling = sampling
        self._draws = Draws(paths, 1, seed, pool)
        self._alone: dict[tuple[int, int], Cached] = {}
        self._together: dict[tuple[tuple[int, ...], int], Way] = {}

        ways = [self._way_of(number, 1) for number in range(len(self._operators))]
        self.longest = min(way.longest for way in ways)
        self.effort = max(way.effort for way in ways)
        self.setup = sum(way.setup for way in ways)
        self.spliced = any(isinstance(each.way, Spliced) for each in ways)

    def preconditioner(self, linear: Linearisation, multiplier: int) -> Callable[[Array], Array]:
        """The walks' approximate inverse of D + L + killing, for residuals (q, count).

        Each group is fed what the corrections of the earlier ones add to its reaction.
        """
        columns = self._model.columns
        groups = [(numbers, self._for_group(linear, numbers, multiplier)) for numbers in linear.groups]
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
        """Whether the preconditioner uses the Jacobian node by node."""
        return any(self._is_stiff(linear, numbers) for numbers in linear.groups)

    def alone(self, linear: Linearisation, number: int, multiplier: int, killing: float) -> Preconditioner:
        """The preconditioner of one species that is killed at one rate, here times the length."""
        way = self._way_of(number, multiplier)
        with self._naming_parts():
            return way.preconditioner(linear.uniform_system(number, killing))

    def _is_stiff(self, linear: Linearisation, numbers: tuple[int, ...]) -> bool:
        """Whether no one rate of killing will do for a group."""
        [first, *others] = numbers
        if others or linear.varies_widely(first):
            return True
        operator = self._operators[first]
        if not may_splice(operator, self._sampling):
            return False
        has_sides = isinstance(self._way_of(first, 1).way, Product) and (first, first) in linear.jacobian.flux
        return linear.is_carried(first) or (has_sides and not Product.serves(operator, linear.transfer(first)))

    def _for_group(self, linear: Linearisation, numbers: tuple[int, ...], multiplier: int) -> Preconditioner:
        if not self._is_stiff(linear, numbers):
            [number] = numbers
            return self.alone(linear, number, multiplier, linear.uniform_killing(number, self._way_of(number, 1).grain))
        way = self._way_together(numbers, multiplier)
        self.spliced |= isinstance(way, Spliced)
        with self._naming_parts():
            return way.preconditioner(linear.nodal_system(numbers))

    def _way_of(self, number: int, multiplier: int) -> Cached:
        """The way of one species, for one rate of killing."""
        if (number, multiplier) not in self._alone:
            operator = self._operators[number]
            with self._naming_parts():
                way = way_for(operator, self._sampling)([operator], self._draws._replace(multiplier=multiplier))
            self._alone[number, multiplier] = Cached(way, operator)
        return self._alone[number, multiplier]

    def _way_together(self, numbers: tuple[int, ...], multiplier: int) -> Way:
        """The way of some species on one space, for a killing that varies from node to node."""
        if (numbers, multiplier) not in self._together:
            operators = [self._operators[number] for number in numbers]
            alone = self._way_of(numbers[0], multiplier).way
            way: Way
            if not all(may_splice(operator, self._sampling) for operator in operators):
                way = Shifted(operators, [self._way_of(number, multiplier) for number in numbers])
            elif len(numbers) == 1 and isinstance(alone, Spliced):
                way = alone
            else:
                way = Spliced(operators, self._draws._replace(multiplier=multiplier))
            self._together[numbers, multiplier] = way
        return self._together[numbers, multiplier]

    @contextlib.contextmanager
    def _naming_parts(self) -> Iterator[None]:
        """A process may refuse to step, whenever its walks are sampled."""
        try:
            yield
        except IncompatibleError as error:
            raise incompatible(self._model.data, self._model.basis, self._model.start, error) from None
