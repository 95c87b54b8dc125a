"""The jumps and kinks of a datum that stay put: planes across an axis, and instants.

Each is found along a few lines, and kept if it is also there, to rounding, on a line close beside. That drops what is
curved, slanted or moving, and what depends on a made-up state.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...._precision import FORMULA_ROUNDING, LAST_DIGITS
from ....toolkit import Array
from .breakpoints import edges
from .grid import PROBES
from .reading import largest, on_grid, variation
from .scan import Scan

_Lines: TypeAlias = Callable[[Array], Array]  # from p places along some lines to values (rows, lines, p)

_MOST_BREAKS = {1: 2000, 2: 64, 3: 16}  # by dimension, on one axis: a datum with more is an image, and gives none
_FEW_LINES = 4  # that are tried though they cross no narrow feature, and along which the largest jump is sought
_MOST_LINES = 24  # that are followed
_LATER = 1e-4  # of the span: how much later the line beside is read, unless the datum changes meanwhile
_ALIKE = 1e-4  # of an edge: less than this on another line, or in another row, is only curvature or rounding
_UNCHANGED = 0.3  # of an edge: if the line beside differs by less, it has the edge too
_BRIEF = 1.5  # ticks: a shorter pulse may have been seen by chance
_CLOSER = 16  # times the ticks, with which a train of such brief pulses is read again
_CLOSE = 1e-8  # of a line's length: how near to an edge it is measured, and how near the other line must have it too


def planes(scan: Scan, axis: int, same_at_all_states: bool = False) -> Array:
    """The coordinates of the planes across one of its grid's axes on which a datum jumps or has a kink."""
    grid = scan.grid
    if not scan.ranges.any() or axis not in grid.axes or (grid.on_boundary and grid.side is None):
        return np.empty(0)
    x, t, ticks = _lines(scan, axis)
    later = t if scan.steady else _soon(scan, axis, x, t, ticks)
    beside = [_along(scan, axis, scan.grid.beside(x, sign), later) for sign in (1, -1)]
    found = _staying(scan, _along(scan, axis, x, t), beside, ticks, same_at_all_states)
    return found if len(found) <= _MOST_BREAKS[grid.domain.dim] else np.empty(0)


def instants(scan: Scan, same_at_all_states: bool = False) -> Array:
    """The times at which a datum jumps or has a kink."""
    if scan.steady or not scan.abruptness.any():
        return np.empty(0)
    x, history, _ = scan.watched
    x = x[:, _covering(history.swapaxes(1, 2), scan)]

    def through(points: Array) -> _Lines:
        return lambda times: on_grid(scan.read, points, times).swapaxes(1, 2)

    beside = [through(scan.grid.beside(x, sign)) for sign in (1, -1)]
    ticks = scan.ticks
    found = _staying(scan, through(x), beside, ticks, same_at_all_states)
    gaps = np.diff(np.sort(found)) / (ticks[1] - ticks[0])
    if len(gaps) > 1 and gaps.min() < _BRIEF and gaps.max() > _CLOSER:  # pulses like these may lie between the ticks
        ticks = np.linspace(ticks[0], ticks[-1], _CLOSER * len(ticks))
        closer = _staying(scan, through(x), beside, ticks, same_at_all_states)
        return max(found, closer, key=len)
    return found


def largest_jump(scan: Scan) -> float:
    """The largest jump in a datum of one row, whatever its shape."""
    jumps = [0.0]
    for axis in scan.grid.axes if scan.sharp else ():
        x, t, ticks = _lines(scan, axis)
        along = _along(scan, axis, x[:, :_FEW_LINES], t[:_FEW_LINES])
        sizes = largest(_measured(along, _edges(along, ticks), ticks)[0])
        jumps.append(float(sizes) if sizes > _CLOSE * scan.sizes[0] else 0.0)
    return max(jumps)


def _lines(scan: Scan, axis: int) -> tuple[Array, Array, Array]:
    """A point and a time of each of a few lines along an axis, which between them cross every edge; and ticks."""
    grid, samples = scan.grid, scan.samples
    lower, upper = (corner[axis] for corner in grid.domain.bounds())
    ticks = np.concatenate(
        [[lower], lower + (upper - lower) * (np.arange(grid.shape[0]) + 0.5) / grid.shape[0], [upper]]
    )
    count = min(np.count_nonzero(samples.sharp) + _FEW_LINES, 2 * PROBES)
    seeds = np.lexsort((-samples.roughness, ~samples.sharp))[:count]
    lines = np.vstack([samples.x[:, seeds], samples.times[seeds]])
    lines[axis] = 0
    lines = np.unique(lines, axis=1)
    if lines.shape[1] > 1:
        lines = lines[:, _covering(_along(scan, axis, lines[:-1], lines[-1])(ticks[1:-1]), scan)]
    return lines[:-1], lines[-1], ticks


def _soon(scan: Scan, axis: int, x: Array, t: Array, ticks: Array) -> Array:
    """For each line, another time near its own, at which even a brief datum has much the same height."""
    first, last = scan.ticks[[0, -1]]
    delays = _LATER * (last - first) * np.where(t < (first + last) / 2, 1, -1)
    heights = variation(_along(scan, axis, x, t)(ticks), axis=2)
    while abs(delays).min(initial=np.inf) > _CLOSE * (last - first):
        changes = abs(variation(_along(scan, axis, x, t + delays)(ticks), axis=2) - heights)
        is_brief = (changes > _UNCHANGED / 2 * heights).any(axis=0)
        if not is_brief.any():
            break
        delays[is_brief] /= 10
    return np.asarray(t + delays)


def _covering(values: Array, scan: Scan) -> Array:
    """The numbers of a few lines of values, (rows, lines, ticks), such that wherever any is rough one of them is."""
    roughness = largest(np.diff(values, 6) / _units(scan), axis=0)
    roughest = roughness.max(axis=0, initial=0.0)
    open_ticks = np.where(roughest > 64 * FORMULA_ROUNDING, roughest, 0.0)
    chosen: list[int] = []
    while open_ticks.any() and len(chosen) < _MOST_LINES:
        tick = open_ticks.argmax()
        # Of the lines that cross a straight edge, the middle one is the least likely to graze a corner.
        crossing = np.flatnonzero(roughness[:, tick] >= 0.99 * roughest[tick])
        chosen.append(crossing[len(crossing) // 2])
        open_ticks[roughness[chosen[-1]] >= 0.01 * roughest] = 0
    return np.array(chosen, int)


def _along(scan: Scan, axis: int, x: Array, t: Array) -> _Lines:
    """The datum on lines through points (d, lines), as (rows, lines, p). Outside the domain it is NaN."""
    domain = scan.grid.domain

    def read(coordinates: Array) -> Array:
        points = x.repeat(len(coordinates), axis=1)
        points[axis] = np.tile(coordinates, len(t))
        times = t.repeat(len(coordinates))
        inside = slice(None) if domain.is_box else domain.distance(points) > 0
        values = np.full((len(scan.sizes), len(times)), np.nan)
        if len(times[inside]):
            values[:, inside] = scan.read(points[:, inside], times[inside])
        return values.reshape(len(values), len(t), len(coordinates))

    return read


def _edges(along: _Lines, ticks: Array) -> Array:
    if not along(ticks[:1]).size:
        return np.empty(0)
    return edges(lambda places: along(places).reshape(-1, len(places)), ticks)


def _measured(along: _Lines, places: Array, ticks: Array) -> Array:
    """The jump at each place, and the jump in the rise over a short step, (2, rows, lines, places)."""
    if not len(places):
        return np.empty((2, 0))
    step = max(_CLOSE * (ticks[-1] - ticks[0]), 64 * np.spacing(abs(ticks).max()))
    values = along(np.clip(places + step * np.array([[-2], [-1], [1], [2]]), ticks[0], ticks[-1]).ravel())
    far_left, left, right, far_right = np.moveaxis(values.reshape(*values.shape[:2], 4, -1), 2, 0)
    return np.array([(2 * right - far_right) - (2 * left - far_left), (far_right - right) - (left - far_left)])


def _staying(scan: Scan, along: _Lines, beside: list[_Lines], ticks: Array, all_rows: bool) -> Array:
    """The edges along some lines that a line beside has too: in any row, or in all that are not zero."""
    places = _edges(along, ticks)
    if not len(places):
        return places
    here = _measured(along, places, ticks)
    size = abs(here).sum(axis=0)
    change = np.fmin.reduce([abs(here - _measured(line, places, ticks)).sum(axis=0) for line in beside])
    relative = size / _units(scan)
    floor = np.maximum(_ALIKE * largest(relative, axis=(0, 1)), 2 * LAST_DIGITS)
    stays = (change < _UNCHANGED * size) & (relative > floor)
    if all_rows:  # a state at which the datum vanishes or fails says nothing
        silent = ~(largest(along(ticks), axis=2) > 0)
        stays = stays.any(axis=0) & (stays | silent[..., None]).all(axis=0)
    return np.asarray(places[stays.reshape(-1, len(places)).any(axis=0)])


def _units(scan: Scan) -> Array:
    """What divides values (rows, lines, p) to make them relative to each row's size."""
    return np.where(scan.sizes > 0, scan.sizes, np.inf)[:, None, None]
