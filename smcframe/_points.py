"""Points and times: those at which a user asks for values, and their places on a grid."""

import numpy as np
from numpy.typing import ArrayLike

from ._callables import is_masked
from ._interfaces.domain import Domain
from .toolkit import Array

GOLDEN = 0.6180339887498949  # its multiples spread evenly over (0, 1), however many are taken


def points_and_times(domain: Domain, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    """Return points (d, n), times (n,), and the shape that the n results should take."""
    dim = domain.dim
    points = shaped_points(dim, x)
    times = real("t", t)
    shape = points.shape[1:]
    if points[0].size == 1 and times.ndim:  # the history of one point
        shape = times.shape
        points = points.reshape(dim, 1).repeat(times.size, axis=1)
    elif times.ndim and times.shape != shape:
        column = ("k", *(1,) * len(shape))
        raise ValueError(
            f"t must be one time, or one a point with shape {shape}, got shape {times.shape}. "
            f"A solution also takes times ({', '.join(map(str, column))}), for a table of every time and point."
        )
    return points.reshape(dim, -1), np.broadcast_to(times, shape).ravel(), shape


def is_table(points: Array, times: Array) -> bool:
    """Whether times, such as (k, 1), are each meant for all of several points (d, ...)."""
    rank = points.ndim - 1
    return points[0].size != 1 and times.ndim > rank and set(times.shape[times.ndim - rank :]) == {1}


def shaped_points(dim: int, x: ArrayLike) -> Array:
    """Return points (d, ...), whose other axes have the shape that the results should take."""
    points = real("x", x)
    if dim == 1 and points.ndim <= 1:
        return points[None]
    if points.shape == (0,):
        return np.empty((dim, 0))
    if points.ndim == 0 or len(points) != dim:
        raise ValueError(f"x must have shape ({dim}, n), one column a point, got shape {points.shape}")
    return points


def rounding(value: ArrayLike) -> float:
    """The relative rounding error of the type in which `value` came."""
    dtype = np.asarray(value).dtype
    return float(np.finfo(dtype if dtype.kind == "f" and dtype.itemsize < 8 else float).eps)


def nearest_tick(coordinates: Array, ticks: Array) -> Array:
    """The number of the tick, in any order, that is nearest to each coordinate."""
    order = np.argsort(ticks)
    middles = (ticks[order][1:] + ticks[order][:-1]) / 2
    return np.asarray(order[np.searchsorted(middles, coordinates)])


def real(name: str, value: ArrayLike) -> Array:
    """Return finite floats of any shape, or raise an error that names the argument."""
    if is_masked(value):
        raise ValueError(f"{name} must have no masked value")
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array.astype(float)
