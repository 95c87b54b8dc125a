"""Sides and regions, as predicates that look up tags."""

from collections.abc import Callable

import numpy as np

from smcframe.toolkit import Array

from .._mesh_files.tables import Tables, distinct
from .cells import at

Predicate = Callable[[Array], Array]


class Search:
    """Takes points to the numbers of their cells or facets. Each name asks in turn, so the last answer is kept."""

    def __init__(self, search: Callable[[Array], Array]) -> None:
        self._search = search
        self._last: tuple[Array, Array] | None = None

    def __call__(self, x: Array) -> Array:
        last = self._last
        if last is None or not np.array_equal(last[0], x):
            last = self._last = np.array(x), self._search(x)
        return last[1]

    def __reduce__(self) -> tuple[type, tuple[Callable[[Array], Array]]]:
        return Search, (self._search,)


class Tagged:
    """Whether the cell or facet of each point is one of some."""

    def __init__(self, search: Search, members: Array, count: int) -> None:
        self._search = search
        self._is_member = np.zeros(count, bool)
        self._is_member[members] = True

    def __call__(self, x: Array) -> Array:
        return np.asarray(self._is_member[self._search(x)])


class Sides(dict[str, Predicate]):
    """Named sides. To ask for a group of facets that is not on the boundary raises an error that says so."""

    def __init__(self, predicates: dict[str, Predicate], faults: dict[str, str]) -> None:
        super().__init__(predicates)
        self._faults = faults

    def __missing__(self, name: str) -> Predicate:
        raise ValueError(self._faults[name]) if name in self._faults else KeyError(name)


def sorted_sides(tables: Tables, boundary: Array) -> tuple[dict[str, Array], dict[str, str]]:
    """The numbers of each side's facets among those of the `boundary`; and why any other group is no side.

    A set of points that has a name of its own is the side of the facets whose corners are all in it.
    """
    sides, faults = {}, {}
    groups = list(tables.sides.values())
    numbers = distinct(np.concatenate([boundary, *groups]))[1][len(boundary) :]
    by_group = np.split(numbers, np.cumsum([len(rows) for rows in groups], dtype=int))
    for (name, rows), own in zip(tables.sides.items(), by_group, strict=False):
        astray = rows[own >= len(boundary)]
        if len(astray):
            corners = astray[0][(astray[0] >= 0) & (astray[0] < len(tables.points))]
            place = f", as at {at(tables.points[corners].mean(axis=0))}" if len(corners) else ""
            faults[name] = (
                f"the side {name!r} is not on the boundary: {len(astray)} of its {len(rows)} facets lie off it{place}. "
                "A condition can hold on the boundary alone."
            )
        else:
            sides[name] = np.unique(own)
    for name, points in tables.point_sets.items():
        own = np.flatnonzero((np.isin(boundary, points) | (boundary < 0)).all(axis=1))
        if len(own) and name not in tables.sides and name not in tables.regions:
            sides[name] = own
    return sides, faults
