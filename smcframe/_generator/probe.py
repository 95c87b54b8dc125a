"""What a generator depends on, found with no basis by applying it to a stand-in."""

import contextlib
from typing import Any

import numpy as np

from .._interfaces.domain import Domain, scatter
from .._interfaces.field import Coefficient, Field
from .._interfaces.process import Process
from ..toolkit import Array
from .material import Material

_POINTS = 8  # enough for a generator that reads the time only in part of the domain to be likely to


def depends_on(process: Process, domain: Domain) -> set[str]:
    """Which of "t" and "u" the coefficients of the generator ask for."""
    middle = np.mean(domain.bounds(), axis=0)[:, None]
    x = scatter(domain, _POINTS)
    spy = Spy(domain, x if x.size else middle, 0.0, ("u",))  # in many dimensions the scatter can miss
    # Walks need only `step`, so a generator that is unfinished, or refuses the domain, must not stop them.
    with contextlib.suppress(Exception):
        process.generator(spy)
    return spy.asked - {"x"}


class Spy(Field):
    """A function whose highest derivatives are 1 and whose others are 0, which notes what it is asked for."""

    def __init__(self, domain: Domain, x: Array, t: float, names: tuple[str, ...]) -> None:
        super().__init__(domain, x)
        self.asked: set[str] = set()
        self.transports = False
        self.reads_clock = False  # itself, and not through the coefficients that it hands on
        self._dim, self._count = x.shape
        self._t = t
        self._names = names

    def __getattribute__(self, name: str) -> Any:
        if name in ("x", "t"):
            vars(self).get("asked", set()).add(name)
        return super().__getattribute__(name)

    @property
    def t(self) -> Array:
        self.reads_clock = True
        return np.full((1, 1), self._t)

    def derivative(self, *axes: int) -> Array:
        return np.full((1, self._count), 1 / self._dim if len(axes) == 2 and axes[0] == axes[1] else 0.0)

    def laplacian(self) -> Array:
        return np.ones((1, self._count))

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        self.asked |= Material((conductivity, capacity, velocity), self.domain, self._names).asks
        self.transports = True
        return np.ones((1, self._count))

    def fractional_laplacian(self, alpha: float) -> Array:
        return -np.ones((1, self._count))

    def __call__(self, y: Array) -> Array:
        return np.zeros((1, y.shape[1]))
