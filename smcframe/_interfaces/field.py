"""The view of a function through which a process applies its generator."""

from collections.abc import Callable

import numpy as np

from .._errors import IncompatibleError
from ..toolkit import Array
from .space import Space


class Field:
    """k functions, seen from n points. The engine makes these, for `Process.generator`.

    Attributes:
        x: The points, (d, n), which are read-only.
        domain: The domain, which holds them all.
    """

    def __init__(
        self,
        space: Space,
        values: Array,
        x: Array | None = None,
        exterior: Callable[[Array], Array] | None = None,
        jumps: bool = False,
    ) -> None:
        self._space, self._values, self._points, self._exterior = space, values, x, exterior
        self.x = (space.nodes if x is None else x).view()
        self.x.flags.writeable = False
        self.domain, self._jumps = space.domain, jumps

    @property
    def values(self) -> Array:
        """The functions at the points, (k, n)."""
        return self.derivative()

    def derivative(self, *axes: int) -> Array:
        """A partial derivative at the points, (k, n): `derivative(0, 1)` is u_xy."""
        if self._points is not None:
            return self._space.evaluate(self._values, self._points, axes)
        return self._space.derivative(self._values, axes) if axes else self._values[:, : self.x.shape[1]].copy()

    def laplacian(self) -> Array:
        """The Laplacian at the points, (k, n)."""
        return self._space.laplacian(self._values, self._points)

    def fractional_laplacian(self, alpha: float) -> Array:
        """(-Laplacian)^(alpha/2) at the points, (k, n)."""
        require_jumps(self._jumps)
        if self._exterior is not None and not self._space.exterior:
            raise IncompatibleError("this basis cannot honour non-zero exterior data; it needs boundary=0")
        return self._space.fractional_laplacian(self._values, alpha, self._points)

    def __call__(self, y: Array) -> Array:
        """The functions at any other points (d, m), as (k, m). Outside the domain: the exterior data."""
        inside = self.domain.distance(y) > 0
        require_jumps(self._jumps)
        result = np.zeros((len(self._values), y.shape[1]))
        result[:, inside] = self._space.evaluate(self._values, y[:, inside])
        if self._exterior is not None:
            result[:, ~inside] = self._exterior(y[:, ~inside])
        return result


def require_jumps(declared: bool) -> None:
    if not declared:
        raise TypeError("a generator that looks at other points than its own must declare jumps = True")
