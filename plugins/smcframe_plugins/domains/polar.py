"""Plane domains that are star-shaped about the origin."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, vector

from ._outline import Outline
from ._patches import core_and_ring, quality

_GOOD_ENOUGH = 0.3  # the quality at which no more rays are tried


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
        self.kinks = self.kinks[np.diff(self.kinks, append=self.kinks[:1] + 2 * np.pi) > 1e-9]
        if isinstance(radius, dict):  # as `arguments` stores it
            self._outline, self._layout = Outline(radius["edges"], radius["series"]), radius["layout"]
        elif callable(radius):
            self._outline = Outline.fit(radius, self.kinks)
            self._layout = self._best_layout()
        else:
            raise TypeError(f"radius must be a callable of the angle, got {radius!r}")
        angles = self._outline.survey()
        lengths, slopes = self._outline(angles), self._outline.slope()(angles)
        # |x| / R(angle) is 1 on the boundary, and its gradient is never longer than this.
        self._steepest = 1.01 * float((np.hypot(lengths, slopes) / lengths**2).max())
        rim = lengths * np.array([np.cos(angles), np.sin(angles)])
        margin = 1e-3 * lengths.max()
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
        best: tuple[float, dict[str, Any]] = (0.0, {})
        for choices in self._rays():
            for rays, (inset, follow) in itertools.product(choices, [(0.65, 0.7), (0.5, 0.3), (0.4, 0), (0.65, 1)]):
                layout: dict[str, Any] = {"rays": rays, "inset": inset, "follow": follow}
                score = quality(core_and_ring(self._outline, **layout))
                if score >= _GOOD_ENOUGH:
                    return layout
                best = (score, layout) if score > 1.2 * best[0] else best
        if not best[1]:
            raise ValueError("radius varies too sharply: every layout of patches that was tried folds the map")
        return best[1]

    def _rays(self) -> Iterator[list[Array]]:
        """For ever more rays, the ways to place them. The odd ones do best on lobes and vertices."""
        angles: Array = np.linspace(0, 2 * np.pi, 720, endpoint=False)
        lengths: Array = np.round(self._outline(angles) / self._outline(angles).max(), 10)
        valley, rises = angles[lengths.argmin()], np.diff(lengths, append=lengths[0])
        rises = np.sign(rises[rises != 0])
        fewest = np.clip((rises != np.roll(rises, 1)).sum(), 6, 32)  # a ray for each lobe and each valley
        fixed = self.kinks if len(self.kinks) else np.array([valley])
        gaps, parts = np.diff(fixed, append=fixed[0] + 2 * np.pi), np.ones(len(fixed), int)
        while parts.sum() <= max(48, 2 * len(fixed)):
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
