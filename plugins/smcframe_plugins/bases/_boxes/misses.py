"""What points of unresolved data say about where a box needs more nodes."""

import numpy as np

from smcframe.toolkit import Array

from .._shared.rounding import SAME_PLACE

Span = tuple[float, float]
Spans = list[Span]

_APART = 1 / 8  # of an element: misses farther apart than this belong to different features
_MOST_FEATURES = 3  # in one element: misses in more clusters count as spread over it
_CONCENTRATED = 0.2  # of an element: the most that its features may cover, together
_MARGIN = 0.15  # of a feature's width, added on each side
_UNKNOWN_WIDTH = 1 / 16  # of an element: that of a feature seen at one coordinate only


def wanting(misses: Array, lower: Array, upper: Array, on_side: Array) -> dict[int, Spans]:
    """The axes along which a cell needs refining, with the spans to cut out, or none if the misses are spread.

    Args:
        misses: The points in the cell, (d, p).
        lower: The cell's lower corner, (d,).
        upper: Its upper corner.
        on_side: Whether each coordinate, (d, p), is that of a side of the box. Boundary data vary only along a side.
    """
    across = ~on_side | on_side.all(axis=0)
    seen = {a: np.unique(misses[a, across[a]]) for a in range(len(misses)) if across[a].any()}
    spans = {a: _features(x, upper[a] - lower[a]) for a, x in seen.items()}
    # A ridge needs nothing along its length. But misses in one row may only show where the data were probed.
    is_ridge = any(spans[a] and len(seen[a]) > len(spans[a]) for a in seen)
    return {a: each for a, each in spans.items() if each or not is_ridge}


def on_sides(misses: Array, lower: Array, upper: Array, periodic_axes: tuple[int, ...]) -> Array:
    """Whether each coordinate of the points lies on a side of the box, to rounding."""
    rounding = SAME_PLACE * np.spacing(np.maximum(abs(lower), abs(upper)))[:, None]
    on_side = (misses <= lower[:, None] + rounding) | (misses >= upper[:, None] - rounding)
    on_side[list(periodic_axes)] = False
    return np.asarray(on_side)


def _features(x: Array, width: float) -> Spans:
    """Spans round the clusters of ascending coordinates, if those are few and narrow."""
    clusters = np.split(x, np.flatnonzero(np.diff(x) > _APART * width) + 1)
    if len(clusters) > _MOST_FEATURES or sum(np.ptp(cluster) for cluster in clusters) > _CONCENTRATED * width:
        return []
    margins = [_MARGIN * np.ptp(cluster) or _UNKNOWN_WIDTH * width / 2 for cluster in clusters]
    return [(float(c[0] - margin), float(c[-1] + margin)) for c, margin in zip(clusters, margins, strict=True)]
