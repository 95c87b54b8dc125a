"""Reads a user's callable at many points, where the solver may never call it and it may fail."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ....toolkit import Array

Reader: TypeAlias = Callable[[Array, Array], Array]  # from points (d, p) and times (p,) to values (rows, p)

_CHUNK = 8192  # points in one call: more fall out of the cache
_PARTS = 8  # in which points are read again after a fault
_MOST_SPLITS = 3  # of parts that fail: a fault then hides only a few points beside it


def forgiving(read: Reader, rows: int, whole: bool = False) -> Reader:
    """A reader that gives NaN where this one raises or is infinite. The solver reports faults at its own nodes.

    Points are read some at a time, so that a fault at one spoils few others, unless they must be read `whole`.
    """

    def attempt(x: Array, t: Array) -> Array | None:
        try:
            values = np.reshape(read(x, t), (rows, len(t)))
        except Exception:
            return None
        return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, np.nan)

    def salvaged(x: Array, t: Array, splits: int) -> Array:
        """What can be read of points that failed together. If every part of them fails, the search ends."""
        if splits == 0 or len(t) < _PARTS:
            return np.full((rows, len(t)), np.nan)
        parts = list(zip(np.array_split(x, _PARTS, axis=1), np.array_split(t, _PARTS), strict=True))
        found = [attempt(*part) for part in parts]
        further = splits - 1 if any(values is not None for values in found) else 0
        pairs = zip(parts, found, strict=True)
        return np.hstack([salvaged(*part, further) if values is None else values for part, values in pairs])

    def in_chunks(x: Array, t: Array) -> Array:
        if len(t) > _CHUNK and not whole:
            chunks = (slice(first, first + _CHUNK) for first in range(0, len(t), _CHUNK))
            return np.hstack([in_chunks(x[:, chunk], t[chunk]) for chunk in chunks])
        values = attempt(x, t)
        return salvaged(x, t, 0 if whole else _MOST_SPLITS) if values is None else values

    return in_chunks


def on_grid(read: Reader, x: Array, times: Array) -> Array:
    """The values, (rows, k, p), at each of p points at each of k times."""
    values = read(np.tile(x, len(times)), times.repeat(x.shape[1]))
    return values.reshape(len(values), len(times), x.shape[1])


def largest(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The largest size, NaN apart."""
    return np.asarray(np.fmax.reduce(abs(values), axis=axis, initial=0.0))


def variation(values: Array, axis: int) -> Array:
    """The highest value less the lowest, NaN apart."""
    return np.asarray(np.fmax.reduce(values, axis=axis) - np.fmin.reduce(values, axis=axis))
