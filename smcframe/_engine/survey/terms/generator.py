"""What a process's generator depends on, and how fast it spreads things."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._generator.coefficients import Coefficients, coefficients
from ...._generator.fields import CoefficientCache
from ...._generator.probe import Spy
from ...._interfaces.domain import scatter
from ...._problem.data import Equation
from ....toolkit import Array


class Generator:
    """The generator of one equation.

    Attributes:
        asks: Which of "x" and "t" it, or a coefficient that it hands on, has been seen to ask for.
        species: The species that its conductivity asks for.
        transports: Whether it goes through `Field.transport`.
        reads_clock: Whether it reads the time itself, and so takes only one at a time.
        uniform: Whether `conduction` is the same everywhere and at any state.
    """

    def __init__(self, equation: Equation, names: tuple[str, ...], start: float) -> None:
        self._process = equation.process
        self._domain = equation.domain
        self._names = names
        self._cache = CoefficientCache(False, names)
        point = scatter(equation.domain, 1)
        spy = Spy(equation.domain, point, start, names)
        self._strength = float(abs(np.mean(self._process.generator(spy))))
        if not (self._process.jumps or self._process.immobile or spy.transports) and equation.domain.dim > 1:
            found = self.coefficients(point, start, {})
            self._strength = float((np.diagonal(found.conductivity) / found.capacity).min())
        self.asks = spy.asked & {"x", "t"}
        if self._process.separable or self._process.self_similar:
            self.asks = set()
        self.species = spy.asked & set(names)
        self.transports = spy.transports
        self.reads_clock = spy.reads_clock
        self.uniform = self._process.jumps or self._process.immobile or not (self.asks or spy.transports)

    def coefficients(self, x: Array, t: float | Array, state: Mapping[str, Any]) -> Coefficients:
        """The coefficients of a process that does not jump, where each species has a value or values (p,)."""
        species = {name: np.broadcast_to(state[name], x.shape[1]) for name in self._names if name in state}
        return coefficients(self._process, self._domain, x, t, species, self._cache)

    def conduction(self, x: Array, t: float, state: Mapping[str, Any]) -> tuple[Array, Array]:
        """The least conductivity along any axis and the capacity, each (p,) or (1,). Zero is unknown."""
        if self.uniform:
            return np.array([self._strength]), np.ones(1)
        try:
            found = self.coefficients(x, t, state)
        except Exception:
            return np.zeros(1), np.ones(1)
        return np.diagonal(found.conductivity).min(axis=1), found.capacity
