"""What a process's generator depends on, and how fast it spreads things."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._interfaces.domain import Domain, scatter
from ..._interfaces.field import Coefficient, Field
from ..._problem.data import Equation
from ..._walks.coefficients import Coefficients, coefficients
from ..._walks.material import Material
from ...toolkit import Array


class Generator:
    """The generator of one equation.

    Attributes:
        asks: Which of "x" and "t" it, or a coefficient that it hands on, has been seen to ask for.
        species: The species that its conductivity asks for.
        transports: Whether it goes through `Field.transport`.
        uniform: Whether `conduction` is the same everywhere and at any state.
    """

    def __init__(self, equation: Equation, names: tuple[str, ...], start: float) -> None:
        self._process = equation.process
        self._domain = equation.domain
        self._names = names
        spy = _Spy(equation.domain, start, names)
        self._strength = float(abs(np.mean(self._process.generator(spy))))
        if not (self._process.jumps or self._process.immobile or spy.transports) and equation.domain.dim > 1:
            found = self.coefficients(spy.points, start, {})
            self._strength = float((np.diagonal(found.conductivity) / found.capacity).min())
        self.asks = spy.asked & {"x", "t"}
        if self._process.separable or self._process.self_similar:
            self.asks = set()
        self.species = spy.asked & set(names)
        self.transports = spy.transports
        self.uniform = self._process.jumps or self._process.immobile or not (self.asks or spy.transports)

    def coefficients(self, x: Array, t: float, state: Mapping[str, Any]) -> Coefficients:
        """The coefficients of a process that does not jump, where each species has a value or values (p,)."""
        species = {name: np.broadcast_to(state[name], x.shape[1]) for name in self._names if name in state}
        return coefficients(self._process, self._domain, x, t, species, self._names)

    def conduction(self, x: Array, t: float, state: Mapping[str, Any]) -> tuple[Array, Array]:
        """The least conductivity along any axis and the capacity, each (p,) or (1,). Zero is unknown."""
        if self.uniform:
            return np.array([self._strength]), np.ones(1)
        try:
            found = self.coefficients(x, t, state)
        except Exception:
            return np.zeros(1), np.ones(1)
        return np.diagonal(found.conductivity).min(axis=1), found.capacity


class _Spy(Field):
    """A function whose highest derivatives are 1 and whose others are 0, which notes what it is asked for."""

    def __init__(self, domain: Domain, t: float, names: tuple[str, ...]) -> None:
        self.points = scatter(domain, 1)
        super().__init__(domain, self.points)
        self.asked: set[str] = set()
        self.transports = False
        self._dim = domain.dim
        self._t = t
        self._names = names

    def __getattribute__(self, name: str) -> Any:
        if name in ("x", "t"):
            vars(self).get("asked", set()).add(name)
        return super().__getattribute__(name)

    @property
    def t(self) -> Array:
        return np.full((1, 1), self._t)

    def derivative(self, *axes: int) -> Array:
        return np.full((1, 1), 1 / self._dim if len(axes) == 2 and axes[0] == axes[1] else 0.0)

    def laplacian(self) -> Array:
        return np.ones((1, 1))

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        self.asked |= Material((conductivity, capacity, velocity), self._dim, self._names).asks
        self.transports = True
        return np.ones((1, 1))

    def fractional_laplacian(self, alpha: float) -> Array:
        return -np.ones((1, 1))

    def __call__(self, y: Array) -> Array:
        return np.zeros((1, y.shape[1]))
