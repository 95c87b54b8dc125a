"""Edge detection: where a function of one variable jumps or has a kink.

Cells in which it is rough are quartered again and again. A smooth function soon leaves none. A jump stays rough down
to the spacing of the floats, and a kink until it is lost in rounding. What is left is tested on two scales, on which
only a true jump or kink looks the same.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._points import GOLDEN
from ...._precision import FORMULA_ROUNDING
from ....toolkit import Array
from .reading import largest

_MOST_CELLS = 8192  # followed at once, the roughest first: this bounds the work, and the number of edges
_CROWD = 24  # more rough cells than this between two ticks are noise
_SCREEN = 8  # the order of the differences at the ticks: high, so that smooth data leave nothing to follow
_FADED = 1000  # a kink is last seen within this factor of the noise, since it fades fourfold with each quartering
_STEPS = np.arange(-1, 18) / 16  # four steps in each quarter of a cell, and one beyond each end
_FIRST_STEPS, _LAST_STEPS = slice(1, 17, 4), slice(4, 20, 4)  # of the four quarters, among those
_ROUND_CELL = np.arange(-8, 25)  # floats: the 16 of a cell that cannot be quartered, and half as many on each side
_ASTRIDE = np.array([-4096, -16, 16, 4096])  # floats from a jump, at which its height is measured, far and near
_LEVEL = 0.01  # of its height, within which a jump is the same far and near
_REACHES = np.array([4, 32])  # widths of a cell, over which a kink's change of slope is measured, near and far
_STRAIGHT = 0.1  # of its change of slope, within which a kink is the same near and far


class _Cells(NamedTuple):
    left: Array
    width: Array
    tick: Array  # the number of the tick that it follows
    roughness: Array  # in units of the noise

    def only(self, chosen: Array) -> "_Cells":
        return _Cells(*(field[chosen] for field in self))


def edges(f: Callable[[Array], Array], ticks: Array) -> Array:
    """The sorted places, strictly between the first and last tick, where f jumps or has a kink.

    Args:
        f: Takes p numbers to values (p,) or (k, p). It is called only from the first tick to the last.
        ticks: Increasing numbers, evenly spaced or not. A feature that lies between two of them can be missed.
    """
    ticks = np.asarray(ticks, float)

    def read(x: Array) -> Array:
        """Values (k, *x.shape), which are NaN beyond the ticks and wherever f is not finite."""
        values = np.atleast_2d(np.asarray(f(np.clip(x, ticks[0], ticks[-1]).ravel()), float)).reshape(-1, *x.shape)
        return np.where(np.isfinite(values) & (x >= ticks[0]) & (x <= ticks[-1]), values, np.nan)

    with np.errstate(all="ignore"):
        values = read(ticks)
        noise = 2 * FORMULA_ROUNDING * largest(values, axis=1) + np.finfo(float).tiny  # in a fifth difference
        if not len(_screen(ticks, values, noise).left):
            return np.empty(0)
        noise = np.maximum(noise, _measured_noise(read, ticks))
        cells = _screen(ticks, values, noise)
        ulp = np.spacing(np.maximum(abs(ticks[:-1]), abs(ticks[1:])))
        sharp = []
        faded = []
        while len(cells.left):
            at_bottom = cells.width <= 16 * ulp[cells.tick]
            sharp.append(cells.only(at_bottom))
            cells, ended = _quarter(read, cells.only(~at_bottom), noise, ulp)
            faded.append(ended.only(ended.roughness < _FADED))
        found = [_jumps(read, _joined(sharp), ulp), _kinks(read, _joined(sharp + faded), noise, ulp)]
    places, doubts = np.concatenate(found, axis=1)
    return _distinct(places, doubts)


def _joined(parts: list[_Cells]) -> _Cells:
    none = _Cells(np.empty(0), np.empty(0), np.empty(0, int), np.empty(0))
    return _Cells(*map(np.concatenate, zip(none, *parts, strict=True)))


def _measured_noise(read: Callable[[Array], Array], ticks: Array) -> Array:
    """The noise in each row, (k,), as of random data or single precision: roughness on a tiny scale, in most places."""
    chosen = np.linspace(0, len(ticks) - 2, 48).astype(int)
    fractions = (GOLDEN * np.arange(1, 49) % 1 / 2)[:, None] + 1e-3 * np.arange(8)
    values = read(ticks[chosen, None] + np.diff(ticks)[chosen, None] * fractions)
    return np.asarray(8 * np.quantile(largest(np.diff(values, 5), axis=2), 0.8, axis=1))


def _screen(ticks: Array, values: Array, noise: Array) -> _Cells:
    """The cells between ticks that lie under a divided difference which stands out from the noise."""
    order = min(_SCREEN, len(ticks) - 1)
    alternating = (-1.0) ** np.arange(len(ticks))  # the same differences of this give the sum of their weights
    rows = np.vstack([values / noise[:, None], alternating])
    for level in range(1, order + 1):
        rows = np.diff(rows) * ((ticks[-1] - ticks[0]) / (ticks[level:] - ticks[:-level]))
    roughness = largest(rows[:-1] / rows[-1], axis=0)
    roughness = sliding_window_view(np.pad(roughness, order - 1), order).max(axis=1)
    tick = np.flatnonzero(roughness > 1)
    return _Cells(ticks[tick], np.diff(ticks)[tick], tick, np.full(len(tick), np.inf))


def _quarter(read: Callable[[Array], Array], cells: _Cells, noise: Array, ulp: Array) -> tuple[_Cells, _Cells]:
    """The rough quarters of the cells, and the cells that have none."""
    if not len(cells.left):
        return cells, cells
    values = read(cells.left[:, None] + cells.width[:, None] * _STEPS)
    # Rounding the argument is noise too. The lesser of two slopes is not that across a jump.
    rises = abs(np.diff(values))
    slopes = np.fmin(rises[..., _FIRST_STEPS], rises[..., _LAST_STEPS]) * (16 / cells.width[:, None])
    floor = noise[:, None, None] + 32 * slopes * ulp[cells.tick, None]
    fifth = abs(np.diff(values, 5))
    roughness = largest(np.fmax(fifth[..., 0::4], fifth[..., 1::4]) / floor, axis=0)
    parent, quarter = np.nonzero(roughness > 1)
    width = cells.width[parent] / 4
    quarters = _Cells(cells.left[parent] + quarter * width, width, cells.tick[parent], roughness[parent, quarter])
    quarters = quarters.only(np.bincount(quarters.tick)[quarters.tick] <= _CROWD)
    if len(quarters.left) > _MOST_CELLS:
        quarters = quarters.only(np.argsort(-quarters.roughness)[:_MOST_CELLS])
    return quarters, cells.only(roughness.max(axis=1) <= 1)


def _jumps(read: Callable[[Array], Array], cells: _Cells, ulp: Array) -> Array:
    """The places of the jumps in cells a few floats wide, and the doubt about each, (2, p)."""
    if not len(cells.left):
        return np.empty((2, 0))
    spacing = ulp[cells.tick]
    floats = cells.left[:, None] + spacing[:, None] * _ROUND_CELL
    rises = np.nan_to_num(abs(np.diff(read(floats))))
    each = np.arange(len(spacing))
    row, step = np.divmod(rises.transpose(1, 0, 2).reshape(len(each), -1).argmax(axis=1), rises.shape[2])
    places = floats[each, step]
    far_left, left, right, far_right = read(places[:, None] + spacing[:, None] * _ASTRIDE)[row, each].T
    level = abs(far_left - left) + abs(far_right - right) < _LEVEL * abs(right - left)
    return np.array([places, 2 * spacing])[:, level]


def _kinks(read: Callable[[Array], Array], cells: _Cells, noise: Array, ulp: Array) -> Array:
    """The places where straight lines from both sides of a cell meet, and the doubt about each, (2, p)."""
    if not len(cells.left):
        return np.empty((2, 0))
    middle = cells.left + cells.width / 2
    reach = cells.width[:, None] * _REACHES
    values = read(middle[:, None, None] + reach[..., None] * [-2, -1, 1, 2]) / noise[:, None, None, None]
    far_left, left, right, far_right = np.moveaxis(values, -1, 0)
    bends = np.nan_to_num((far_right - right) - (left - far_left)) / reach
    each = np.arange(len(middle))
    row = abs(bends[..., 1]).argmax(axis=0)
    near, far = bends[row, each].T
    shift = ((2 * left - far_left) - (2 * right - far_right))[row, each, 1] / far
    true = (abs(near - far) < _STRAIGHT * abs(far)) & (abs(far) * reach[:, 1] > 4) & (abs(shift) < 2 * cells.width)
    doubts = (0.25 + abs(shift * (near - far))) / abs(far) + 4 * ulp[cells.tick]
    return np.array([middle + shift, doubts])[:, true]


def _distinct(places: Array, doubts: Array) -> Array:
    """Each place once, as the shortest decimal within its doubt: a switch written as 0.3 is found at 0.3."""
    order = np.argsort(places)
    places = places[order]
    doubts = doubts[order]
    first = np.diff(places, prepend=-np.inf) > 8 * (doubts + np.roll(doubts, 1))
    surest = np.lexsort((doubts, np.cumsum(first)))[first]
    places = places[surest]
    doubts = doubts[surest]
    short = np.array([float(f"{place:.10g}") for place in places])
    short[abs(places) <= doubts] = 0
    return np.where(abs(short - places) <= doubts, short, places)
