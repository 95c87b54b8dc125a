"""The arguments of SpectralElement: checking them, and cutting an interval as they say."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer, vector

HIGHEST_DEGREE = 128  # the work for each node grows with the degree, and more elements serve better long before this
MOST_LAYERS = 20  # the last is then 1e-12 of its element, and its nodes are a few roundings apart
LAYER_RATIO = 0.25  # of one layer's depth to the last: near the best for a corner's singularity, and exact in binary
_SAME = 8  # roundings: breaks that are nearer than this are one

Degree: TypeAlias = int | tuple["Degree", ...]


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


def checked_degree(degree: Any, depth: int = 2) -> Degree:
    """A number, or sequences of them as tuples, nested no more than `depth` deep."""
    if _is_sequence(degree) and depth:
        if not len(degree):
            raise ValueError("degree must not be an empty sequence, nor hold one")
        return tuple(checked_degree(each, depth - 1) for each in degree)
    if integer("degree", degree) > HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {HIGHEST_DEGREE}, got {degree}: use more elements instead")
    return int(degree)


def flattened(degree: Degree) -> list[int]:
    return [degree] if isinstance(degree, int) else [one for each in degree for one in flattened(each)]


def checked_breaks(breaks: Any) -> tuple[Array, ...] | None:
    """One array for each sequence, of which a flat sequence is one. None if there is no sequence at all."""
    if breaks is None or (_is_sequence(breaks) and not len(breaks)):
        return None
    if not _is_sequence(breaks) or not any(map(_is_sequence, breaks)):
        return (vector("breaks", breaks),)
    return tuple(vector("breaks", () if each is None else each) for each in breaks)


def gaps_between(lower: float, upper: float, breaks: Array, where: str) -> Array:
    """The ends and the breaks, in order. A break that repeats another, or an end, is dropped."""
    same = _SAME * np.spacing(max(abs(lower), abs(upper)))
    outside = breaks[(breaks < lower - same) | (breaks > upper + same)]
    if len(outside):
        raise smc.IncompatibleError(
            f"its break at {outside[0]:g} lies outside {where}, which runs from {lower:g} to {upper:g}"
        )
    inner = np.sort(breaks[(breaks > lower + same) & (breaks < upper - same)])
    return np.r_[lower, inner[np.diff(inner, prepend=-np.inf) > same], upper]


def box_cuts(
    box: smc.Domain, degree: Degree, elements: int, breaks: Sequence[Array] | None, layers: int
) -> list[tuple[Cuts, tuple[int, ...]]]:
    """For each axis of a box, its cuts and the degree in each gap between breaks."""
    if breaks is None:
        breaks = [np.empty(0)] * box.dim
    if len(breaks) != box.dim:
        raise smc.IncompatibleError(
            f"breaks must hold one sequence for each of the {box.dim} axes, which may be empty, and holds {len(breaks)}"
        )
    if isinstance(degree, int) or (box.dim == 1 and len(degree) > 1 and len(flattened(degree)) == len(degree)):
        degree = (degree,) * box.dim
    if len(degree) != box.dim:
        raise smc.IncompatibleError(f"it has degrees for {len(degree)} axes, and the box has {box.dim}")
    axes = []
    for axis, (lower, upper) in enumerate(zip(*box.bounds(), strict=True)):
        gaps = gaps_between(lower, upper, breaks[axis], f"axis {axis}")
        depth = 0 if axis in box.periodic_axes else layers_at(False, layers)
        axes.append((Cuts(gaps, elements, (depth, depth)), _gap_degrees(degree[axis], breaks[axis], gaps, axis)))
    return axes


def require_room(edges: Array, degrees: Array, axis: int) -> None:
    """Refuse an element so narrow that its nodes would be rounded onto each other."""
    room = np.diff(edges) / (degrees**2 * np.spacing(np.maximum(abs(edges[:-1]), abs(edges[1:]))))
    if room.min() < 1:
        raise smc.IncompatibleError(
            f"its element at {edges[room.argmin()]:g} on axis {axis} is only {np.diff(edges)[room.argmin()]:.1e} "
            "wide, which is too near rounding: use fewer layers, or breaks that lie further apart"
        )


def _gap_degrees(degree: Degree, breaks: Array, gaps: Array, axis: int) -> tuple[int, ...]:
    if isinstance(degree, int):
        return (degree,) * (len(gaps) - 1)
    if (np.diff(breaks) < 0).any():
        raise smc.IncompatibleError(f"the breaks on axis {axis} must ascend, since each gap has its own degree")
    if len(degree) != len(gaps) - 1:
        raise smc.IncompatibleError(
            f"it has {len(degree)} degrees on axis {axis}, where its distinct inner breaks leave {len(gaps) - 1} gaps"
        )
    return tuple(flattened(degree))


def _is_sequence(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, list | tuple | range)
