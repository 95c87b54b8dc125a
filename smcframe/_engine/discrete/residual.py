"""The residual of a model's equations, for states near a given one."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from ..._generator.fields import Context
from ..._parallel.pool import Pool, at_once
from ...toolkit import Array
from .model import Model, with_total
from .reactions import gradients

_THREADED = 50_000  # unknowns: with fewer, a generator is not worth a thread


class Residual:
    """div flux + reaction + source - u_t at k times, as a function of the `change`, (k, count), from some values.

    The linear terms of those values are formed once. Their rounding is then fixed, and iterates converge below it.

    Args:
        model: The equations.
        values: Each species' values, (k, n + m), with its Dirichlet data.
        rates: Their derivatives in time, (k, count) for each species.
        times: The times.
        duration: How long the residual will act for, and so multiply any mass that rounding gives it.
        pool: Workers that can apply the generators while the reactions are read.

    Attributes:
        forcing: The source, less the rates, (k, count).
    """

    def __init__(
        self, model: Model, values: list[Array], rates: list[Array], times: Array, duration: float, pool: Pool | None
    ) -> None:
        self._model = model
        self._values = values
        self._times = times
        self._context = Context(times)
        self._numbers = range(len(values))
        self._leaky_masses = [
            model.mass(number, times) if component.leaks_over(duration) else None
            for number, component in enumerate(model.components)
        ]
        self._begin = pool.meanwhile if pool and len(times) * model.count >= _THREADED else at_once
        self._divergences = [self._begin(partial(self._linear_divergence, number)) for number in self._numbers]
        self._gradients = [gradients(model, component, values) for component in model.components]
        parts = zip(model.components, rates, strict=True)
        self.forcing = model.joined([component.source(times) - rate for component, rate in parts])

    def __call__(self, change: Array | None, derivative: Array) -> Array:
        """The residual, (k, count). The matrix `derivative` takes a change to its rate. None is no change."""
        linear, changes = self.linear, self._split(change)
        values = self._changed(changes)
        divergences = [self._begin(partial(self._further_divergence, each, values, changes)) for each in self._numbers]
        if change is None:
            residual = linear.copy()
        else:
            residual = derivative @ change
            np.subtract(linear, residual, out=residual)
        reactions = [self._reaction(number, values, changes) for number in self._numbers]
        for columns, divergence, reaction in zip(self._model.columns, divergences, reactions, strict=True):
            own = residual[:, columns]
            own += reaction
            if (further := divergence()) is not None:
                own += further
        return residual

    @cached_property
    def linear(self) -> Array:
        """The residual of the given values without their reactions, or any flux that depends on u."""
        return self.forcing + self._model.joined([divergence() for divergence in self._divergences])

    def reactions(self, numbers: Iterable[int], change: Array) -> list[Array | float]:
        """The reaction and the boundary flux of some species, each (k, count)."""
        changes = self._split(change)
        values = self._changed(changes)
        return [self._reaction(number, values, changes) for number in numbers]

    def values(self, change: Array | None) -> list[Array]:
        """Each species at every node, (k, n + m)."""
        return self._changed(self._split(change))

    def _split(self, change: Array | None) -> list[Array] | None:
        return None if change is None else self._model.split(change)

    def _changed(self, changes: list[Array] | None) -> list[Array]:
        return self._values if changes is None else list(map(np.add, self._values, changes))

    def _reaction(self, number: int, values: list[Array], changes: list[Array] | None) -> Array | float:
        model, known = self._model, self._gradients[number]
        if known and changes is not None:
            known = {
                key: known[key] + more for key, more in gradients(model, model.components[number], changes).items()
            }
        return model.reaction(number, values, self._times, known)

    def _linear_divergence(self, number: int) -> Array:
        component = self._model.components[number]
        if component.conducts_by:
            return np.zeros((len(self._times), component.count))
        return self._without_leak(number, self._model.divergence(number, self._values, self._times))

    def _further_divergence(self, number: int, values: list[Array], changes: list[Array] | None) -> Array | None:
        """What of one species' divergence, (k, count), is not yet in `linear`."""
        component = self._model.components[number]
        if component.conducts_by:
            return self._without_leak(number, self._model.divergence(number, values, self._times))
        if changes is None or component.process.immobile:
            return None
        return self._without_leak(number, component.operator.inside(changes[number], self._context))

    def _without_leak(self, number: int, divergence: Array) -> Array:
        mass = self._leaky_masses[number]
        return divergence if mass is None else with_total(divergence, mass, 0.0)
