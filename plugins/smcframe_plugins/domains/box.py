"""Boxes in any dimension."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, vector

from ._patches import quadrilateral


class Box(smc.Domain):
    """The product of intervals, in any dimension.

    Args:
        lower: The lower end of each.
        upper: The upper end of each.
    """

    is_box = True

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower, self.upper = vector("lower", lower), vector("upper", upper)
        if len(self.lower) != len(self.upper) or not len(self.lower):
            raise ValueError(f"lower and upper must have one entry an axis, got {lower!r} and {upper!r}")
        if (self.upper <= self.lower).any():
            raise ValueError(f"the box is empty: upper must exceed lower on every axis, got {lower!r} and {upper!r}")
        self.is_ball = len(self.lower) == 1

    def bounds(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    def distance(self, x: Array) -> Array:
        return np.minimum(x - self.lower[:, None], self.upper[:, None] - x).min(axis=0)

    def project(self, x: Array) -> Array:
        lower, upper, points = self.lower[:, None], self.upper[:, None], np.arange(x.shape[1])
        x = np.clip(x, lower, upper)
        face = np.concatenate([x - lower, upper - x]).argmin(axis=0)
        x[face % self.dim, points] = np.concatenate([self.lower, self.upper])[face]
        return x

    def patches(self) -> list[smc.Patch]:
        if self.dim != 2:
            return []
        (left, bottom), (right, top) = self.lower, self.upper
        return [quadrilateral(left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top)]

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls([-1], [1]), cls([0, -1], [1, 2]), cls([0, 0, 0, 0], [1, 1, 1, 2])]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Box]
