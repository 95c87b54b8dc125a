import functools
from collections.abc import Callable

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, positive


class Annulus(smc.Domain):
    """The ring between two circles about the origin."""

    def __init__(self, inner: float = 1, outer: float = 2) -> None:
        self.inner = positive("inner", inner)
        self.outer = positive("outer", outer)
        if inner >= outer:
            raise ValueError(f"outer must exceed inner, got {outer} and {inner}")

    def bounds(self) -> tuple[Array, Array]:
        return np.full(2, -self.outer), np.full(2, self.outer)

    def distance(self, x: Array) -> Array:
        r = np.hypot(x[0], x[1])
        return np.minimum(r - self.inner, self.outer - r)

    def named_sides(self) -> dict[str, Callable[[Array], Array]]:  # optional: keys for `boundary={...}`
        middle = (self.inner + self.outer) / 2
        return {"inner": lambda x: np.hypot(*x) < middle, "outer": lambda x: np.hypot(*x) > middle}

    def patches(self) -> list[smc.Patch]:  # optional: it lets SpectralElement work here
        return [smc.Patch(functools.partial(self._sector, k), thin=True) for k in range(6)]

    def _sector(self, k: int, u: Array, v: Array) -> Array:
        r = self.inner + (self.outer - self.inner) * u
        angle = (k + v) * np.pi / 3
        return r * np.array([np.cos(angle), np.sin(angle)])
