"""Cylindrical and spherical symmetry. The first coordinate is a radius, and the equation is weighted by its girth.

That is a material: girth u_t = div(girth conductivity grad u), with fluxes times the girth, and none through the axis.
"""

from typing import Any

import numpy as np

from .._errors import IncompatibleError
from .._interfaces.domain import Domain, slack
from .._interfaces.field import Coefficient, Field
from .._interfaces.process import Process, Step
from ..toolkit import Array

_MOST_AXES = {"cylindrical": 2, "spherical": 1}


def require_symmetry(domain: Domain) -> None:
    """Refuse a symmetry that a domain cannot have."""
    symmetry = domain.symmetry
    if not isinstance(symmetry, str) or symmetry not in _MOST_AXES:
        raise ValueError(f"symmetry must be None, 'cylindrical' or 'spherical', got {symmetry!r}")
    if domain.dim > _MOST_AXES[symmetry]:
        needed = "an interval of radii" if symmetry == "spherical" else "an interval of radii, or a section in (r, z)"
        raise ValueError(f"{symmetry} symmetry needs {needed}, but {domain!r} has {domain.dim} dimensions")
    if 0 in domain.periodic_axes or domain.bounds()[0][0] < -slack(domain):
        raise ValueError(f"the first coordinate of {domain!r} is a radius, so it cannot be negative or periodic")


def on_axis(domain: Domain, x: Array) -> Array:
    return np.asarray(x[0] <= slack(domain))


class Revolved(Process):
    """A process on the radius and the height. Its Laplacian becomes a transport, whose material has the girth."""

    reflects = True

    def __init__(self, process: Process) -> None:
        if process.jumps or not process.reflects:
            raise IncompatibleError(f"{process!r} cannot serve a domain with a symmetry. Brownian or Medium would work")
        self.process = process

    def generator(self, u: Field) -> Array:
        return self.process.generator(_RevolvedField(u, self.process))

    def step(self, x: Array, reach: Array, limit: Array, rng: Any) -> Step:
        raise IncompatibleError("walks through space cannot serve a symmetry; sampling='spliced' would")

    def arguments(self) -> dict[str, Any]:
        return self.process.arguments()

    def __repr__(self) -> str:
        return repr(self.process)


class _RevolvedField(Field):
    def __init__(self, plain: Field, process: Process) -> None:
        super().__init__(plain.domain, plain.x)
        self._plain = plain
        self._process = process

    @property
    def t(self) -> Array:
        return self._plain.t

    def derivative(self, *axes: int) -> Array:
        if len(axes) > 1:
            raise IncompatibleError(
                f"{self._process!r} takes second derivatives along the axes, which say nothing of the angles that a "
                "symmetry leaves out. A Medium would work, with a tensor for its conductivity if need be"
            )
        return self._plain.derivative(*axes)

    def laplacian(self) -> Array:
        return self._plain.transport()

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        return self._plain.transport(conductivity, capacity, velocity)

    def fractional_laplacian(self, alpha: float) -> Array:
        return -self.laplacian() if alpha == 2 else self._plain.fractional_laplacian(alpha)

    def __call__(self, y: Array) -> Array:
        return self._plain(y)
