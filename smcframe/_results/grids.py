"""The points and times at which pictures and exports read a solution."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.space import Space, all_nodes
from .._points import rounding
from .._record.record import Record
from ..toolkit import Array, vector
from .reading import held

_CURVE_POINTS = 801  # enough for a smooth curve at any printed size
_PER_GAP = 4  # points from each node to the next, which follow the fastest wave that the nodes can carry
_SAME_TICK = 1e-10  # of a side: coordinates that are nearer differ by rounding


def axis_names(dim: int, species: Iterable[str] = ()) -> list[str]:
    """x, y and z, or x0, x1, ... beyond three dimensions. Names that species have give way to x0, and then x_0."""
    taken = set(species)
    names = list("xyz"[:dim])
    prefix = "x"
    while len(names) < dim or taken.intersection(names):
        names = [f"{prefix}{axis}" for axis in range(dim)]
        prefix += "_"
    return names


def asked_times(record: Record, name: str, t: ArrayLike) -> Array:
    """The times, as the record holds them, that a user's argument asks for."""
    return held(record, vector(name, t), rounding(t))


def abscissae(space: Space) -> Array:
    """Points of an interval that follow the nodes, and crowd towards the ends, where fractional solutions are steep."""
    [lower], [upper] = space.domain.bounds()
    crowded = lower + (upper - lower) * np.sin(np.linspace(0, np.pi / 2, _CURVE_POINTS)) ** 2
    nodes = np.unique(np.clip([lower, *all_nodes(space)[0], upper], lower, upper))
    between = np.linspace(nodes[:-1], nodes[1:], _PER_GAP, endpoint=False)
    return np.unique(np.clip(np.append(crowded, between), lower, upper))


def node_ticks(space: Space) -> list[Array] | None:
    """The coordinates on each axis, ends included, if the nodes form a rectilinear grid in a box."""
    domain = space.domain
    if not domain.is_box:
        return None
    ticks = []
    for coordinates, lower, upper in zip(space.nodes, *domain.bounds(), strict=True):
        _, first = np.unique(np.round((coordinates - lower) / (upper - lower) / _SAME_TICK), return_index=True)
        ticks.append(coordinates[first])
    if np.prod([len(axis) for axis in ticks]) > 2 * space.nodes.shape[1]:
        return None
    return [np.union1d(axis, ends) for axis, ends in zip(ticks, np.transpose(domain.bounds()), strict=True)]
