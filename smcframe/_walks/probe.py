"""What a generator depends on, found with no basis by applying it to zero."""

import contextlib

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
    field = _Zero(domain, x if x.size else middle)  # in many dimensions the scatter can miss
    # Walks need only `step`, so a generator that is unfinished, or refuses the domain, must not stop them.
    with contextlib.suppress(Exception):
        process.generator(field)
    return field.asks - {"x"}


class _Zero(Field):
    """The function 0, which notes what it is asked for."""

    def __init__(self, domain: Domain, x: Array) -> None:
        super().__init__(domain, x)
        self.asks: set[str] = set()

    @property
    def t(self) -> Array:
        self.asks.add("t")
        return np.zeros((1, 1))

    def derivative(self, *axes: int) -> Array:
        return self(self.x)

    def laplacian(self) -> Array:
        return self(self.x)

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        self.asks |= Material((conductivity, capacity, velocity), len(self.x), ("u",)).asks
        return self(self.x)

    def fractional_laplacian(self, alpha: float) -> Array:
        return self(self.x)

    def __call__(self, y: Array) -> Array:
        return np.zeros((1, y.shape[1]))
