"""Chooses a few points of each block of a lattice, so that every narrow feature has one on it."""

import functools
from typing import NamedTuple

import numpy as np

from ...toolkit import Array
from .lattice import Lattice, by_block

_STRONG = 1e-3  # of the data's range: a fourth difference above this marks a feature that fits between witnesses
_ABRUPT = 0.3  # of the second difference: so does a fourth difference above this, however weak the feature is
_ROUNDING = 1e-11  # of the data's size: a smaller fourth difference is rounding
_MOST_SHARP = 96  # blocks that get extra witnesses, the roughest first
_EXTRA = 4  # witnesses at random in each of those, for the elements that crowd there


class Witnesses(NamedTuple):
    """Points of a lattice, with what the data were like round them. Differences are relative to the data's size.

    Attributes:
        numbers: Their numbers in the lattice, (p,).
        x: The points, (d, p).
        blocks: The block of each, (p,).
        times: The time at which each was chosen, (p,).
        roughness: The size of the fourth difference at each, (p,).
        sharp: Whether each was chosen for lying on a narrow feature, or beside it, (p,).
        bends: The largest second difference in each block, (blocks,).
    """

    numbers: Array
    x: Array
    blocks: Array
    times: Array
    roughness: Array
    sharp: Array
    bends: Array


def choose(lattice: Lattice, numbers: Array, times: Array, blend: Array, noise: float) -> Witnesses:
    """The witnesses of k snapshots.

    Args:
        lattice: The lattice.
        numbers: The points of each snapshot, (k, *shape): all of the lattice, or every other one along each axis.
        times: Their times, (k,).
        blend: The data there, scaled to a size of about 1, and NaN where there are none.
        noise: How far the data differ from one reading to the next.
    """
    stride = lattice.shape[0] // numbers.shape[1]
    block = lattice.block // stride
    second, fourth = _differences(blend) if lattice.axes else _departures(blend)
    scores = by_block(fourth, block)
    blocks = np.arange(len(scores))
    valid = None if np.isfinite(blend).all() else by_block(np.isfinite(blend), block)
    if valid is not None:
        blocks = np.flatnonzero(valid.any(axis=1))
        scores = scores[blocks]
        valid = valid[blocks]
    corners = np.array(np.unravel_index(blocks, lattice.block_shape)) * block

    def located(rows: Array, columns: Array) -> tuple[Array, ...]:
        """Indices into the snapshots, from those into `scores`."""
        snapshot, *within = np.unravel_index(columns, (len(blend), *(block,) * len(corners)))
        return snapshot, *(corners[:, rows] + within)

    rows = np.arange(len(blocks))
    highest, lowest = _extremes(scores, valid)
    roughest = np.where(scores[rows, highest] >= -scores[rows, lowest], highest, lowest)
    roughness = abs(scores[rows, roughest])
    bends = np.zeros(len(lattice.members))
    bends[blocks] = np.maximum(second[located(rows, highest)], second[located(rows, lowest)])
    span = np.fmax.reduce(blend, axis=None) - np.fmin.reduce(blend, axis=None)
    sharp = (roughness > np.minimum(_STRONG * span, _ABRUPT * bends[blocks])) & (roughness > _ROUNDING + 16 * noise)
    sharp = np.flatnonzero(sharp & bool(lattice.axes))

    # A top hat has its largest difference beside it, and one in the outermost cells has none of its own.
    aimed = [(sharp, highest[sharp]), (sharp, lowest[sharp])]
    idle = [(rows, roughest), (rows, _at_random(rows, scores.shape[1], valid, 0))]
    if len(sharp):
        crowded = sharp[np.argsort(-roughness[sharp])[:_MOST_SHARP]]
        values = by_block(blend, block)[blocks[crowded]]
        aimed += [(crowded, columns) for columns in _extremes(values, np.isfinite(values))]
        idle += [(crowded, _at_random(crowded, scores.shape[1], valid, turn + 1)) for turn in range(_EXTRA)]
    rows, columns = np.concatenate(aimed + idle, axis=1)
    where = located(rows, columns)
    chosen, first = np.unique(numbers[where], return_index=True)
    return Witnesses(
        numbers=chosen,
        x=lattice.points[:, chosen],
        blocks=blocks[rows[first]],
        times=times[where[0][first]],
        roughness=abs(fourth[where][first]),
        sharp=first < sum(len(some) for some, _ in aimed),
        bends=bends / stride**2,
    )


def _differences(blend: Array) -> tuple[Array, Array]:
    """The sums along the axes of the sizes of second differences, and of fourth ones. Undefined ones are zero."""
    second = np.zeros(blend.shape)
    fourth = np.zeros(blend.shape)
    for axis in range(1, blend.ndim):
        before = (slice(None),) * axis
        bend = np.diff(blend, 2, axis)
        twist = np.diff(bend, 2, axis)
        twist[np.isnan(twist)] = 0
        second[*before, 1:-1] += np.fmax(abs(bend), 0)
        fourth[*before, 2:-2] += twist
    return second, fourth


def _departures(blend: Array) -> tuple[Array, Array]:
    """For points with no neighbours, the departure from the mean stands for a difference."""
    finite = np.isfinite(blend)
    return np.zeros(blend.shape), np.where(finite, blend - blend[finite].sum() / max(finite.sum(), 1), 0.0)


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
