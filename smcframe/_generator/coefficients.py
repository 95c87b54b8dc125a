"""The coefficients of a generator that does not jump, read off by applying it to symbols."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._interfaces.domain import Domain
from .._interfaces.field import Coefficient, Field, require_jumps
from .._interfaces.process import Process
from ..toolkit import Array
from .conductivity import as_tensor
from .fields import CoefficientCache, Context, asked
from .material import Properties


class Coefficients(NamedTuple):
    """At p points, the generator div(conductivity grad u) / capacity - velocity . grad u - killing u.

    Where the generator is written as a trace of the Hessian, the capacity is the reciprocal of its mean diffusivity
    and the conductivity has a mean diagonal of 1. That is exact for isotropic diffusion.
    """

    conductivity: Array  # (d, d, p)
    capacity: Array  # (p,)
    velocity: Array  # (d, p)
    killing: Array  # (p,)


def coefficients(
    process: Process, domain: Domain, x: Array, t: float | Array, species: Mapping[str, Array], cache: CoefficientCache
) -> Coefficients:
    """The coefficients at points (d, p).

    Args:
        process: A process that does not jump.
        domain: Its domain.
        x: The points.
        t: The time; or one for each point, if the generator only hands coefficients of t on to `transport`.
        species: The values at the points, (p,), of the species that a conductivity asks for. Missing ones are 0.
        cache: That of the process, so that its material is vetted only once.
    """
    dim = len(x)
    context = Context(np.ravel(t), {name: values[None] for name, values in species.items()})
    symbols = _Symbols(domain, x, context, cache)
    rows = np.asarray(process.generator(symbols), float)
    diffusivity = rows[2 + dim :].reshape(dim, dim, -1)
    diffusivity = (diffusivity + diffusivity.swapaxes(0, 1)) / 2
    velocity = -rows[2 : 2 + dim]
    material, share = symbols.properties, rows[1]
    if material is None or not (share > 0).all():
        mean = np.trace(diffusivity) / dim
        capacity = 1 / np.maximum(mean, 1e-12 * mean.max(initial=0.0) or 1.0)
        return Coefficients(diffusivity * capacity, capacity, velocity, -rows[0])
    capacity = material.capacity[0]
    tensor = as_tensor(material.conductivity[:1], dim) if material.tensor is None else material.tensor
    conductivity = diffusivity * capacity + share * tensor[:, :, 0]
    if material.velocity is not None:
        velocity = velocity + share * material.velocity[:, 0]
    return Coefficients(conductivity, capacity, velocity, -rows[0])


class _Symbols(Field):
    """One function for each term: u, its transport, its d first derivatives and its d^2 second ones.

    Each has that term equal to 1 and the others 0, so a linear generator returns the term's coefficient.
    """

    def __init__(self, domain: Domain, x: Array, context: Context, cache: CoefficientCache) -> None:
        super().__init__(domain, x)
        self._context = context
        self._cache = cache
        self._terms = 2 + len(x) + len(x) ** 2
        self.properties: Properties | None = None

    def _term(self, number: int) -> Array:
        rows = np.zeros((self._terms, self.x.shape[1]))
        rows[number] = 1
        return rows

    @property
    def t(self) -> Array:
        return np.full((self._terms, 1), self._context.t[0])

    def derivative(self, *axes: int) -> Array:
        dim = len(self.x)
        if len(axes) == 2:
            return self._term(2 + dim + dim * axes[0] + axes[1])
        return self._term(2 + axes[0] if axes else 0)

    def laplacian(self) -> Array:
        return sum((self.derivative(axis, axis) for axis in range(len(self.x))), np.zeros(()))

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        material = self._cache.guarded((conductivity, capacity, velocity), self.domain)
        species = asked(material, self._context, (1, self.x.shape[1]))
        self.properties = material.at(self.x, self._context.t[None], species)
        return self._term(1)

    def fractional_laplacian(self, alpha: float) -> Array:
        return self(self.x)

    def __call__(self, y: Array) -> Array:
        require_jumps(False)
        raise AssertionError
