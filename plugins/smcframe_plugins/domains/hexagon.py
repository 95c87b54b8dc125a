"""The regular hexagon."""

import functools
from collections.abc import Callable

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, positive

from ._patches import core

_ANGLES = np.arange(6) * np.pi / 3
_NORMALS = np.array([np.cos(_ANGLES + np.pi / 6), np.sin(_ANGLES + np.pi / 6)])
_SIDES = ("upper right", "top", "upper left", "lower left", "bottom", "lower right")


class Hexagon(smc.Domain):
    """The regular hexagon about the origin, with a vertex on the positive x axis.

    Args:
        radius: The distance from the centre to a vertex.
    """

    def __init__(self, radius: float = 1) -> None:
        self.radius = positive("radius", radius)
        self._apothem = self.radius * np.sqrt(3) / 2

    def bounds(self) -> tuple[Array, Array]:
        corner = np.array([self.radius, self._apothem])
        return -corner, corner

    def distance(self, x: Array) -> Array:
        return self._apothem - (_NORMALS[0, :, None] * x[0] + _NORMALS[1, :, None] * x[1]).max(axis=0)

    def named_sides(self) -> dict[str, Callable[[Array], Array]]:
        """By the way that each faces, with y upwards: "top", "upper left", "lower left", "bottom", and so on."""
        return {name: functools.partial(_on_side, side) for side, name in enumerate(_SIDES)}

    def patches(self) -> list[smc.Patch]:
        return core(0, self.radius * np.exp(1j * _ANGLES))


def _on_side(side: int, x: Array) -> Array:
    """Whether no other side is nearer, but for rounding, so that a vertex is on both of its sides."""
    heights = _NORMALS.T @ x
    return np.asarray(heights[side] >= (1 - 1e-14) * heights.max(axis=0))


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Hexagon]
