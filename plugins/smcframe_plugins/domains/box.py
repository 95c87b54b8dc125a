"""Boxes in any dimension."""

from collections.abc import Sequence
from typing import Any, Self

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
        periodic: Whether the box wraps round along every axis, or along each.
        symmetry: "cylindrical" or, on an interval, "spherical", if the first coordinate is a radius.
    """

    is_box = True

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        periodic: bool | Sequence[bool] = False,
        *,
        symmetry: str | None = None,
    ) -> None:
        self.lower = vector("lower", lower)
        self.upper = vector("upper", upper)
        if len(self.lower) != len(self.upper) or not len(self.lower):
            raise ValueError(f"lower and upper must have one entry an axis, got {lower!r} and {upper!r}")
        if (self.upper <= self.lower).any():
            raise ValueError(f"the box is empty: upper must exceed lower on every axis, got {lower!r} and {upper!r}")
        flags = np.asarray(periodic)
        if flags.dtype != bool or flags.shape not in ((), self.lower.shape):
            raise ValueError(f"periodic must be True or False, for every axis or for each, got {periodic!r}")
        self.periodic_axes = tuple(np.flatnonzero(np.broadcast_to(flags, self.lower.shape)).tolist())
        self.symmetry = symmetry
        self.is_ball = len(self.lower) == 1 and not self.periodic_axes

    def arguments(self) -> dict[str, Any]:
        arguments = super().arguments()
        if type(self).__init__ is Box.__init__:  # a plain box is stored as it is in version 1 files
            if not self.periodic_axes:
                del arguments["periodic"]
            if self.symmetry is None:
                del arguments["symmetry"]
        return arguments

    def bounds(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    def distance(self, x: Array) -> Array:
        if len(self.periodic_axes) == len(x):
            return np.full(x.shape[1], (self.upper - self.lower).min() / 2)
        gaps = np.minimum(x - self.lower[:, None], self.upper[:, None] - x)
        gaps[list(self.periodic_axes)] = np.inf
        return gaps.min(axis=0)

    def project(self, x: Array) -> Array:
        lower, upper = self.lower[:, None], self.upper[:, None]
        bounded = np.delete(np.arange(self.dim), self.periodic_axes)
        x = np.array(x, float)
        if len(bounded):
            x[bounded] = np.clip(x, lower, upper)[bounded]
            face = np.concatenate([(x - lower)[bounded], (upper - x)[bounded]]).argmin(axis=0)
            ends = np.concatenate([self.lower[bounded], self.upper[bounded]])
            x[bounded[face % len(bounded)], np.arange(x.shape[1])] = ends[face]
        return x

    def patches(self) -> list[smc.Patch]:
        if self.dim != 2 or self.periodic_axes:
            return []
        (left, bottom), (right, top) = self.lower, self.upper
        return [quadrilateral(left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top)]

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls([-1], [1]), cls([0, -1], [1, 2]), cls([0, 0, 0, 0], [1, 1, 1, 2])]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Box]
