"""The view of a function through which a process applies its generator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ..toolkit import Array
from .domain import Domain

Coefficient: TypeAlias = ArrayLike | Callable[..., Any] | Mapping[Any, Any]


class Field(ABC):
    """k functions, seen from n points. The engine makes these, for `Process.generator`.

    Attributes:
        x: The points, (d, n), which are read-only.
        domain: The domain, which holds them all.
    """

    def __init__(self, domain: Domain, x: Array) -> None:
        self.domain = domain
        self.x = x.view()
        self.x.flags.writeable = False

    @property
    @abstractmethod
    def t(self) -> Array:
        """The time of each function, (k, 1), so that `u.t * u.values` is (k, n)."""

    @property
    def values(self) -> Array:
        """The functions at the points, (k, n)."""
        return self.derivative()

    @abstractmethod
    def derivative(self, *axes: int) -> Array:
        """A partial derivative at the points, (k, n): `derivative(0, 1)` is u_xy."""

    @abstractmethod
    def laplacian(self) -> Array:
        """The Laplacian at the points, (k, n)."""

    @abstractmethod
    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        """div(conductivity grad u) / capacity - velocity . grad u at the points, (k, n), in conservative form.

        Each coefficient is a constant, a callable that asks by name for `x` and `t`, or a dictionary of these by
        region. The conductivity may also ask for `u`, or in a system for any species, and may be a symmetric tensor,
        (d, d) or (d, d, n). They may jump where elements meet.
        """

    @abstractmethod
    def fractional_laplacian(self, alpha: float) -> Array:
        """(-Laplacian)^(alpha/2) at the points, (k, n)."""

    @abstractmethod
    def __call__(self, y: Array) -> Array:
        """The functions at any other points (d, m), as (k, m). Outside the domain: the exterior data."""


def require_jumps(declared: bool) -> None:
    if not declared:
        raise TypeError("a generator that looks at other points than its own must declare jumps = True")
