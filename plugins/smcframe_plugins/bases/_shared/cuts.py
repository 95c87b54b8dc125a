"""Cutting an interval at breaks, into equal parts, and into geometric layers towards its ends."""

import math
from typing import NamedTuple

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .rounding import last_place

LAYER_RATIO = 0.25  # of one layer's depth to the last: near the best for a corner's singularity, and exact in binary
LAYER_DECAY = (1 - math.sqrt(LAYER_RATIO)) / (1 + math.sqrt(LAYER_RATIO))  # of a corner's spectrum in a layer near it
MOST_LAYERS = 20  # the last is then 1e-12 of its element, and its nodes are a few roundings apart
_SAME = 8  # roundings: breaks that are nearer than this are one


class Cuts(NamedTuple):
    """A partition of an interval, which can be counted without being made.

    Attributes:
        gaps: The two ends, and the breaks between them.
        parts: The number of equal elements in each gap.
        layers: How many more are cut from the first element and from the last, shrinking towards the ends.
    """

    gaps: Array
    parts: int
    layers: tuple[int, int]

    @property
    def elements(self) -> int:
        return (len(self.gaps) - 1) * self.parts + sum(self.layers)

    def edges(self) -> Array:
        even = self.gaps[:-1, None] + np.diff(self.gaps)[:, None] * (np.arange(self.parts) / self.parts)
        return layered(np.append(even, self.gaps[-1]), *self.layers)

    def repeats(self) -> list[int]:
        """The number of elements in each gap."""
        repeats = [self.parts] * (len(self.gaps) - 1)
        repeats[0] += self.layers[0]
        repeats[-1] += self.layers[1]
        return repeats


def layered(edges: Array, at_start: int, at_end: int) -> Array:
    """The edges, with the first and the last gap cut into so many more layers, which shrink towards the ends."""
    starting = edges[0] + (edges[1] - edges[0]) * LAYER_RATIO ** np.arange(at_start, 0, -1)
    ending = edges[-1] - (edges[-1] - edges[-2]) * LAYER_RATIO ** np.arange(1, at_end + 1)
    return np.concatenate([edges[:1], starting, edges[1:-1], ending, edges[-1:]])


def layers_at(obtuse: bool, layers: int) -> int:
    """Solutions are smoother in a right or an acute corner, which gets half as many layers."""
    return layers if obtuse else layers // 2


def gaps_between(lower: float, upper: float, breaks: Array, where: str) -> Array:
    """The ends and the breaks, in order. A break that repeats another, or an end, is dropped."""
    same = _SAME * last_place([lower, upper])
    outside = breaks[(breaks < lower - same) | (breaks > upper + same)]
    if len(outside):
        raise smc.IncompatibleError(
            f"its break at {outside[0]:g} lies outside {where}, which runs from {lower:g} to {upper:g}"
        )
    inner = np.sort(breaks[(breaks > lower + same) & (breaks < upper - same)])
    return np.concatenate([[lower], inner[:1], inner[1:][inner[1:] - inner[:-1] > same], [upper]])
