"""A smooth star."""

from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import integer, number, positive

from .polar import Polar


class Star(Polar):
    """The star whose outline is radius + amplitude sin(lobes angle).

    Args:
        radius: The mean distance from the origin to the outline.
        amplitude: The height of a lobe, smaller in size than `radius`.
        lobes: The number of lobes.
    """

    def __init__(self, radius: float = 7, amplitude: float = 2, lobes: int = 3) -> None:
        self.radius = positive("radius", radius)
        self.amplitude = number("amplitude", amplitude)
        self.lobes = integer("lobes", lobes)
        if abs(self.amplitude) >= self.radius:
            raise ValueError(f"amplitude must be smaller in size than radius={radius}, got {amplitude}")
        super().__init__(lambda angle: self.radius + self.amplitude * np.sin(self.lobes * angle))

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(), cls(1, 0.2, 5)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Star]
