"""Plane domains that are star-shaped about the origin."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, vector

from ._outline import SAME_ANGLE, Outline
from ._patches import core_and_ring, quality

_GOOD_ENOUGH = 0.3  # the quality at which no more rays are tried
_BETTER = 1.2  # times the best quality so far: a smaller gain is not worth more rays
_CORES = [(0.65, 0.7), (0.5, 0.3), (0.4, 0), (0.65, 1)]  # the `inset` and `follow` to try, the usual pair first
_FEWEST_RAYS = 6  # they make a core of three patches
_MOST_TURNING_POINTS = 32  # of the radius, that each get a ray from the start
_MOST_RAYS = 48  # unless the kinks need more: each costs patches, and so nodes
_LOOKS = 720  # angles at which lobes and valleys are sought
_STEEPER = 1.01  # the gradient between the surveyed angles may be this many times the steepest at them
_BULGE = 1e-3  # of the greatest radius: how far the outline may reach beyond its surveyed points


class Polar(smc.Domain):
    """The points whose distance from the origin is less than radius(angle).

    Args:
        radius: A positive, periodic NumPy callable of the angle. It is read once, from 0 to 2 pi.
        kinks: The angles at which the outline has corners.
    """

    _outline: Outline
    _layout: dict[str, Any]

    def __init__(self, radius: Callable[..., Any] | dict[str, Any], kinks: ArrayLike = ()) -> None:
        self.kinks = np.sort(vector("kinks", kinks) % (2 * np.pi))
        self.kinks = self.kinks[np.diff(self.kinks, append=self.kinks[:1] + 2 * np.pi) > SAME_ANGLE]
        if isinstance(radius, dict):  # as `arguments` stores it
            self._outline = Outline(radius["edges"], radius["series"])
            self._layout = radius["layout"]
        elif callable(radius):
            self._outline = Outline.fit(radius, self.kinks)
            self._layout = self._best_layout()
        else:
            raise TypeError(f"radius must be a callable of the angle, got {radius!r}")
        angles = self._outline.survey()
        lengths = self._outline(angles)
        slopes = self._outline.slope()(angles)
        # |x| / R(angle) is 1 on the boundary, and its gradient is never longer than this.
        self._steepest = _STEEPER * float((np.hypot(lengths, slopes) / lengths**2).max())
        rim = lengths * np.array([np.cos(angles), np.sin(angles)])
        margin = _BULGE * lengths.max()
        self._bounds = rim.min(axis=1) - margin, rim.max(axis=1) + margin

    def bounds(self) -> tuple[Array, Array]:
        return self._bounds

    def distance(self, x: Array) -> Array:
        return (1 - np.hypot(x[0], x[1]) / self._outline(np.arctan2(x[1], x[0]))) / self._steepest

    def project(self, x: Array) -> Array:
        angle = np.arctan2(x[1], x[0])
        return self._outline(angle) * np.array([np.cos(angle), np.sin(angle)])

    def patches(self) -> list[smc.Patch]:
        return core_and_ring(self._outline, **self._layout)

    def arguments(self) -> dict[str, Any]:
        if type(self).__init__ is not Polar.__init__:
            return super().arguments()
        table = {"edges": self._outline.edges, "series": self._outline.series, "layout": self._layout}
        return {"radius": table, "kinks": self.kinks}

    def _best_layout(self) -> dict[str, Any]:
        """The fewest rays that give well-shaped patches, or else the best shapes that were found."""
        best: dict[str, Any] = {}
        best_score = 0.0
        for choices in self._rays():
            for rays, (inset, follow) in itertools.product(choices, _CORES):
                layout: dict[str, Any] = {"rays": rays, "inset": inset, "follow": follow}
                score = quality(core_and_ring(self._outline, **layout))
                if score >= _GOOD_ENOUGH:
                    return layout
                if score > _BETTER * best_score:
                    best = layout
                    best_score = score
        if not best:
            raise ValueError("radius varies too sharply: every layout of patches that was tried folds the map")
        return best

    def _rays(self) -> Iterator[list[Array]]:
        """For ever more rays, the ways to place them. The odd ones do best on lobes and vertices."""
        angles: Array = np.linspace(0, 2 * np.pi, _LOOKS, endpoint=False)
        lengths: Array = np.round(self._outline(angles) / self._outline(angles).max(), 10)
        valley = angles[lengths.argmin()]
        rises = np.diff(lengths, append=lengths[0])
        rises = np.sign(rises[rises != 0])
        turning_points = (rises != np.roll(rises, 1)).sum()  # a ray for each lobe and each valley
        fewest = np.clip(turning_points, _FEWEST_RAYS, _MOST_TURNING_POINTS)
        fixed = self.kinks if len(self.kinks) else np.array([valley])
        gaps = np.diff(fixed, append=fixed[0] + 2 * np.pi)
        parts = np.ones(len(fixed), int)
        while parts.sum() <= max(_MOST_RAYS, 2 * len(fixed)):
            if parts.sum() >= fewest and parts.sum() % 2 == 0:
                rays = np.concatenate(
                    [a + gap * np.arange(n) / n for a, gap, n in zip(fixed, gaps, parts, strict=True)]
                )
                yield [rays, np.append(rays[1:], rays[0] + 2 * np.pi)]
            parts[np.round(gaps / parts, 9).argmax()] += 1

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(lambda angle: 1 + 0.3 * np.cos(angle)), cls(lambda angle: 1 + 0.4 * abs(np.sin(angle)), [0, np.pi])]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Polar]
