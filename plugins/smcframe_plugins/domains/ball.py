"""Balls in any dimension."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, integer, positive, vector

from ._patches import core_and_ring


class Ball(smc.Domain):
    """A ball in any dimension: an interval in one, a disc in two.

    Args:
        dim: The dimension.
        radius: The radius.
        center: The centre. By default, the origin.
    """

    is_ball = True

    def __init__(self, dim: int, radius: float = 1, center: ArrayLike | None = None) -> None:
        dim = integer("dim", dim)
        self.radius = positive("radius", radius)
        self.center = np.zeros(dim) if center is None else vector("center", center)
        if len(self.center) != dim:
            raise ValueError(f"center must have {dim} coordinates, got {center!r}")
        self.is_box = dim == 1

    def bounds(self) -> tuple[Array, Array]:
        return self.center - self.radius, self.center + self.radius

    def distance(self, x: Array) -> Array:
        return self.radius - np.linalg.norm(x - self.center[:, None], axis=0)

    def project(self, x: Array) -> Array:
        outward = x - self.center[:, None]
        outward[0, ~outward.any(axis=0)] = 1
        return self.center[:, None] + self.radius * outward / np.linalg.norm(outward, axis=0)

    def patches(self) -> list[smc.Patch]:
        if self.dim != 2:
            return []
        rays = np.arange(6) * np.pi / 3
        return core_and_ring(lambda angle: np.full_like(angle, self.radius), rays, center=complex(*self.center))

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(2), cls(3, 2, [1, 0, -1]), cls(1)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Ball]
