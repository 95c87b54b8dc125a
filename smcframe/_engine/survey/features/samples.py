"""Chooses a few points of each block of a grid, so that every narrow feature has one on it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...._precision import DIFFERENCE_ROUNDING
from ....toolkit import Array
from .grid import PROBES, Grid, by_block

_STRONG = 1e-3  # of the data's range: a fourth difference above this marks a feature that fits between sample points
_ABRUPT = 0.3  # of the second difference: a fourth difference above this marks such a feature, however weak it is
_EXTRA = 4  # sample points at random in each of the roughest blocks, for the elements that crowd there
_STILL = 0.3  # of the roughest in its block: a point that is as rough in another snapshot is on the feature there too
_FADED = 1e-3  # of its greatest roughness: a block that is smoother in one snapshot has lost its feature then


class SamplePoints(NamedTuple):
    """Points of a grid, with what the data were like round them. Differences are relative to the data's size.

    Attributes:
        x: The points, (d, p).
        blocks: The block of each, (p,).
        times: The time at which each was chosen, (p,).
        roughness: The size of the fourth difference at each, (p,).
        sharp: Whether each was chosen for lying on a narrow feature, or beside it, (p,).
        bends: The largest second difference in each block, (blocks,).
        moving: Whether a narrow feature moves or comes and goes, so that at other times it may lie between them.
    """

    x: Array
    blocks: Array
    times: Array
    roughness: Array
    sharp: Array
    bends: Array
    moving: bool = False


def choose(grid: Grid, numbers: Array, times: Array, blend: Array, noise: float) -> SamplePoints:
    """The sample points of k snapshots.

    Args:
        grid: The grid.
        numbers: The points of each snapshot, (k, *shape): all of the grid, or every other one along each axis.
        times: Their times, (k,).
        blend: The data there, scaled to a size of about 1, and NaN where there are none.
        noise: How far the data differ from one reading to the next.
    """
    stride = grid.shape[0] // numbers.shape[1]
    block = grid.block // stride
    fourth = _fourth_differences(blend) if grid.axes else _departures(blend)
    scores = by_block(fourth, block)
    blocks = np.arange(len(scores))
    valid = None if np.isfinite(blend).all() else by_block(np.isfinite(blend), block)
    if valid is not None:
        blocks = np.flatnonzero(valid.any(axis=1))
        scores = scores[blocks]
        valid = valid[blocks]
    corners = np.array(np.unravel_index(blocks, grid.block_shape)) * block

    def located(rows: Array, columns: Array) -> tuple[Array, ...]:
        """Indices into the snapshots, from those into `scores`."""
        snapshot, *within = np.unravel_index(columns, (len(blend), *(block,) * len(corners)))
        return snapshot, *(corners[:, rows] + within)

    rows = np.arange(len(blocks))
    highest, lowest = _extremes(scores, valid)
    roughest = np.where(scores[rows, highest] >= -scores[rows, lowest], highest, lowest)
    roughness = abs(scores[rows, roughest])
    bends = np.zeros(math.prod(grid.block_shape))
    if grid.axes:
        bends[blocks] = np.maximum(_bends(blend, located(rows, highest)), _bends(blend, located(rows, lowest)))
    span = np.fmax.reduce(blend, axis=None) - np.fmin.reduce(blend, axis=None)
    least = np.maximum(np.minimum(_STRONG * span, _ABRUPT * bends[blocks]), DIFFERENCE_ROUNDING + 16 * noise)
    sharp = np.flatnonzero((roughness > least) & bool(grid.axes))

    # A top hat has its largest difference beside it, and one in the outermost cells has none of its own.
    aimed = [(sharp, highest[sharp]), (sharp, lowest[sharp])]
    idle = [(rows, roughest), (rows, _at_random(rows, scores.shape[1], valid, 0))]
    if len(sharp):
        crowded = sharp[np.argsort(-roughness[sharp])[:PROBES]]
        values = by_block(blend, block)[blocks[crowded]]
        aimed += [(crowded, columns) for columns in _extremes(values, np.isfinite(values))]
        idle += [(crowded, _at_random(crowded, scores.shape[1], valid, turn + 1)) for turn in range(_EXTRA)]
    moving = len(blend) > 1 and _moving(numbers, abs(scores[sharp]), roughest[sharp])
    rows, columns = np.concatenate(aimed + idle, axis=1)
    where = located(rows, columns)
    chosen, first = np.unique(numbers[where], return_index=True)
    return SamplePoints(
        x=grid.points[:, chosen],
        blocks=blocks[rows[first]],
        times=times[where[0][first]],
        roughness=abs(fourth[where][first]),
        sharp=first < sum(len(some) for some, _ in aimed),
        bends=bends / stride**2,
        moving=moving,
    )


def _fourth_differences(blend: Array) -> Array:
    """Their sum along the axes, in each snapshot. Undefined ones are zero."""
    total = np.zeros(blend.shape)
    for snapshot, sums in zip(blend, total, strict=True):  # one at a time stays in the cache
        for axis in range(snapshot.ndim):
            fourth = np.diff(snapshot, 4, axis)
            fourth[np.isnan(fourth)] = 0
            sums.swapaxes(0, axis)[2:-2] += fourth.swapaxes(0, axis)
    return total


def _bends(blend: Array, where: tuple[Array, ...]) -> Array:
    """The sum along the axes of the sizes of second differences, at some indices. Undefined ones are zero."""
    places = np.ravel_multi_index(where, blend.shape)
    total = np.zeros(len(places))
    for axis in range(1, blend.ndim):
        inner = (where[axis] > 0) & (where[axis] < blend.shape[axis] - 1)
        step = inner * math.prod(blend.shape[axis + 1 :])
        total += np.fmax(abs(blend.take(places - step) - 2 * blend.take(places) + blend.take(places + step)), 0)
    return total


def _departures(blend: Array) -> Array:
    """For points with no neighbours, the departure from the mean stands for a difference."""
    finite = np.isfinite(blend)
    return np.where(finite, blend - blend[finite].sum() / max(finite.sum(), 1), 0.0)


def _moving(numbers: Array, roughness: Array, roughest: Array) -> bool:
    """Whether any block loses its feature for long, or has it elsewhere in another snapshot of the same points.

    Args:
        numbers: The points of each snapshot, (k, *shape).
        roughness: In the blocks with narrow features, (blocks, k times the points of a block).
        roughest: The column of the greatest in each of those.
    """
    if not len(roughness):
        return False
    roughness = roughness.reshape(len(roughness), len(numbers), -1)
    snapshot, point = np.divmod(roughest, roughness.shape[2])
    peaks = roughness.max(axis=2)
    present = peaks > _FADED * peaks.max(axis=1, keepdims=True)
    first_points = numbers.reshape(len(numbers), -1)[:, 0]
    comparable = first_points == first_points[snapshot, None]
    elsewhere = roughness[np.arange(len(point)), :, point] < _STILL * peaks
    fleeting = 2 * (present & comparable).sum(axis=1) <= comparable.sum(axis=1)
    return bool(fleeting.any() or (elsewhere & present & comparable).any())


def _extremes(scores: Array, valid: Array | None) -> tuple[Array, Array]:
    """The valid columns of the highest and the lowest score in each row."""
    if valid is None:
        return scores.argmax(axis=1), scores.argmin(axis=1)
    return np.where(valid, scores, -np.inf).argmax(axis=1), np.where(valid, scores, np.inf).argmin(axis=1)


def _at_random(rows: Array, width: int, valid: Array | None, turn: int) -> Array:
    """A valid column for each row, in no pattern that a mesh could share, and always the same."""
    fractions = _fractions()[(rows + 997 * turn) % len(_fractions())]
    if valid is None:
        return (fractions * width).astype(int)
    counts = np.cumsum(valid[rows], axis=1)
    return np.asarray((counts > (fractions * counts[:, -1])[:, None]).argmax(axis=1))


@functools.cache
def _fractions() -> Array:
    return np.random.default_rng(0).random(4096)
