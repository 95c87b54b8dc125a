"""A species at every point of a rectilinear grid."""

import math

import numpy as np

from .._interfaces.space import Space, all_nodes
from .._points import GOLDEN, nearest_tick
from .._record.record import Record
from ..toolkit import Array
from .reading import values_at

_BLOCK = 2**18  # points that are evaluated at once, which bounds the memory beyond that of the result
_MOST_TABLE = 2**22  # entries in the table of one axis
_SPOT_CHECKS = 16  # points at which the factors must agree with the space
_AGREEMENT = 1e-10  # of the largest value


def on_grid(record: Record, name: str, ticks: list[Array], time: float) -> Array:
    """The values, with an axis for each set of ticks, at a time that the record holds."""
    piece = record.tracks[name].piece_at(time)
    result = _by_factors(piece.space, piece.at(np.array([time])), ticks)
    if result is not None:
        return result
    shape = [len(axis) for axis in ticks]
    result = np.empty(math.prod(shape))
    for first in range(0, len(result), _BLOCK):
        chosen = np.arange(first, min(first + _BLOCK, len(result)))
        result[chosen] = values_at(record, name, _points(ticks, chosen), time)
    return result.reshape(shape)


def _points(ticks: list[Array], chosen: Array) -> Array:
    """The points of the grid, (d, n), that have these numbers."""
    indices = np.unravel_index(chosen, [len(axis) for axis in ticks])
    return np.array([axis[index] for axis, index in zip(ticks, indices, strict=True)])


def _by_factors(space: Space, values: Array, ticks: list[Array]) -> Array | None:
    """Interpolate a full tensor grid one axis at a time, which is far quicker than point by point; or None."""
    factors = space.factors()
    if len(factors) < 2 or space.nodes.shape[1] != math.prod(factor.nodes.shape[1] for factor in factors):
        return None
    nodes = [all_nodes(factor)[0] for factor in factors]
    for axis, own, lower, upper in zip(ticks, nodes, *space.domain.bounds(), strict=True):
        is_within = len(axis) and lower <= axis.min() and axis.max() <= upper
        if not is_within or len(own) * max(len(own), len(axis)) > _MOST_TABLE:
            return None
    if math.prod(map(len, nodes)) > max(_MOST_TABLE, values.size):
        return None

    block = np.zeros([len(own) for own in nodes])
    block[tuple(map(nearest_tick, all_nodes(space), nodes))] = values[0]
    for a in np.argsort([len(axis) / len(own) for axis, own in zip(ticks, nodes, strict=True)]):  # shrink first
        table = factors[a].evaluate(np.eye(len(nodes[a])), ticks[a][None])
        block = np.moveaxis(np.tensordot(block, table, (a, 0)), -1, a)

    # A space need not vanish where it has no boundary nodes.
    chosen = (block.size * (GOLDEN * np.arange(1, _SPOT_CHECKS + 1) % 1)).astype(int)
    gap = abs(block.flat[chosen] - space.evaluate(values, _points(ticks, chosen))[0]).max()
    return block if gap <= _AGREEMENT * abs(values).max() else None
