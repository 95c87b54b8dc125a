"""The search for features that are both narrow and brief, in data that are otherwise steady.

Each pass reads every point of the grid at a time of its own, so a feature is found if it is large enough in space
and time together. Finding one lengthens the search, since it makes others likely.
"""

import numpy as np

from ...._points import GOLDEN
from ...._precision import FORMULA_ROUNDING
from ....toolkit import Array
from .grid import Grid
from .reading import Reader, largest, variation

_PASSES = 8  # over a grid, before its data are taken to be steady
_LARGE = 2**15  # points: a larger grid is itself a thorough search, and takes a quarter of the passes
_THOROUGH = 8  # times as many passes are made for data that have shown a feature, or have been constant
_EVENTS = 64  # the most distinct features that are followed, and the parts of the span that tell them apart


def search(read: Reader, grid: Grid, ticks: Array, time: float, usual: Array, noise: Array) -> tuple[Array, Array]:
    """Points, by number, and times that lie on each feature in which the data depart from their `usual` values.

    Args:
        read: A reader of the data.
        grid: The grid.
        ticks: Times from the first to the last that may be read.
        time: The time at which the data had the usual values.
        usual: Those values, (rows, P).
        noise: The differences in each row that mean nothing.
    """
    numbers = grid.readable
    x, usual = grid.points[:, numbers], usual[:, numbers]
    floor = np.maximum(noise, FORMULA_ROUNDING * largest(usual, axis=1))
    is_constant = (variation(usual, axis=1) <= floor).all()  # a callable is seldom written for a constant
    fewest = _PASSES if len(numbers) < _LARGE else _PASSES // 4
    offsets = np.add.outer(np.arange(_THOROUGH) / _THOROUGH, np.arange(fewest)).ravel() / fewest
    first, last = ticks[[0, -1]]
    places, times = np.empty(0, int), np.empty(0)
    for count, offset in enumerate(offsets):
        if count == fewest and not (is_constant or len(places)):
            break
        t = first + (last - first) * ((numbers * GOLDEN + offset) % 1)
        departs = (abs(read(x, t) - usual) > floor[:, None]).any(axis=0)
        places, times = np.append(places, numbers[departs]), np.append(times, t[departs])
        if departs.mean() > 0.5:
            break
    if not len(places):
        return places, times
    chosen = _one_on_each(grid, places, (times - first) / (last - first))
    # It may be the usual values that caught a feature, at the points that have departed from them most often.
    return np.append(places[chosen], np.bincount(places).argmax()), np.append(times[chosen], time)


def _one_on_each(grid: Grid, places: Array, shares: Array) -> Array:
    """Which of some departures, at shares of the span, stand for each connected feature, and for its course."""
    from scipy.ndimage import label

    blocks = np.array(np.unravel_index(places, grid.shape)) // grid.block
    cells = (np.minimum(shares * _EVENTS, _EVENTS - 1).astype(int), *blocks)
    occupied = np.zeros((_EVENTS, *grid.block_shape), bool)
    occupied[cells] = True
    features = label(occupied, np.ones((3,) * occupied.ndim))[0][cells]
    _, firsts, counts = np.unique(features, return_index=True, return_counts=True)
    through_time = np.argsort(shares)[np.linspace(0, len(shares) - 1, _PASSES).astype(int)]
    return np.union1d(firsts[np.argsort(-counts)[:_EVENTS]], through_time)
