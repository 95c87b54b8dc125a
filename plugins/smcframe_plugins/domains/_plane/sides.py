"""Named sides, as tags on the curves of the boundary, with a vertex wherever one ends."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from smcframe.toolkit import Array, Pointwise

from .arrangement import OUTSIDE, Arrangement
from .crossings import bisected
from .curves import Curves, place
from .figures import vertices_of
from .nearest import Nearest

_TYPED = 1e-6  # of the shape's size: a vertex of a side may be so far off the boundary, as if typed to six digits
_SPILL = 1e-4  # of the size: a predicate may reach so far round a corner, as np.isclose does, and name nothing there
_LOOKS = 20_000  # points of the whole boundary at which a predicate is read
_LEAST_LOOKS = 9  # on any one curve


def with_sides(arrangement: Arrangement, sides: Mapping[str, Any]) -> tuple[Arrangement, dict[str, Array]]:
    """The arrangement, cut at the ends of the sides; and for each side, whether each curve is on it, by origin."""
    curves = arrangement.curves
    size = max(np.ptp(curves.starts.real), np.ptp(curves.starts.imag))
    is_wall = arrangement.materials[:, 1] == OUTSIDE
    readers = {
        name: (_Predicate if callable(side) else _Line)(f"the side {name!r}", side, size)
        for name, side in sides.items()
    }
    for reader in readers.values():
        walls = np.flatnonzero(is_wall[curves.origins])
        numbers, shares = reader.ends(curves.only(walls))
        curves = curves.split(walls[numbers], shares)
    walls = np.flatnonzero(is_wall[curves.origins])
    tags = {name: np.zeros(len(curves), bool) for name in sides}
    for name, reader in readers.items():
        tags[name][walls] = reader.holds(curves.only(walls))
        if not tags[name].any():
            raise ValueError(f"the side {name!r} holds none of the boundary")
    renumbered = replace(curves, origins=np.arange(len(curves)))
    return Arrangement(renumbered, arrangement.materials[curves.origins], arrangement.walls[curves.origins]), tags


class _Line:
    """A side that is a line of vertices."""

    def __init__(self, name: str, given: Any, size: float) -> None:
        self._name = name
        self._near = _TYPED * size
        vertices = vertices_of(name, getattr(given, "__geo_interface__", {}).get("coordinates", given))
        self._vertices = vertices[np.diff(vertices, prepend=np.inf) != 0]
        if len(self._vertices) < 2:
            raise ValueError(f"{name} needs at least two distinct vertices")

    def ends(self, boundary: Curves) -> tuple[Array, Array]:
        """The curves to cut, and at what shares."""
        feet = Nearest(boundary)(self._vertices)
        for vertex in np.flatnonzero(abs(feet.offsets) > self._near):
            self._refuse(self._vertices[vertex])
        is_new = (0.5 - abs(feet.shares - 0.5)) * abs(boundary.chords[feet.curves]) > self._near
        cuts = np.unique(np.stack([feet.curves, feet.shares])[:, is_new], axis=1)
        return cuts[0].astype(int), cuts[1]

    def holds(self, boundary: Curves) -> Array:
        """Whether each curve is on the side. Each leg of the line is followed along the boundary, one way or other."""
        feet = Nearest(boundary)(self._vertices)
        stops = boundary.ends[feet.curves, feet.shares.round().astype(int)].tolist()
        ways = [dict(zip(boundary.ends[:, end].tolist(), range(len(boundary)), strict=True)) for end in (0, 1)]
        is_on = np.zeros(len(boundary), bool)
        for first, last in itertools.pairwise(stops):
            is_on[self._leg(boundary, ways, first, last)] = True
        return is_on

    def _leg(self, boundary: Curves, ways: list[dict[int, int]], first: int, last: int) -> list[int]:
        start, end = boundary.points[[first, last]]
        paths = []
        for way, leaving in enumerate(ways):
            path: list[int] = []
            vertex = first
            while vertex != last and len(path) < len(boundary):
                curve = leaving[vertex]
                vertex = int(boundary.ends[curve, 1 - way])
                seen = (boundary.points[vertex] - start) / (end - start)
                off = abs(seen - min(max(seen.real, 0), 1)) * abs(end - start)
                if max(off, boundary.sags[curve]) > self._near:
                    break
                path.append(curve)
            else:
                paths += [path] if vertex == last else []
        if not paths:
            line = start + (end - start) * np.linspace(0, 1, 65)
            self._refuse(line[abs(Nearest(boundary)(line).offsets).argmax()])
        return min(paths, key=lambda path: abs(boundary.chords[path]).sum())

    def _refuse(self, point: complex) -> None:
        raise ValueError(
            f"{self._name} is not on the boundary at {place(point)}. Its vertices are joined by straight lines: "
            "name part of a curve by a predicate"
        )


class _Predicate:
    """A side that is wherever a predicate holds."""

    def __init__(self, name: str, given: Callable[..., Any], size: float) -> None:
        self._predicate = Pointwise(name, given, ("x",))
        self._spill = _SPILL * size

    def ends(self, boundary: Curves) -> tuple[Array, Array]:
        """The curves to cut, and at what shares."""
        lengths = abs(boundary.chords)
        counts = np.maximum(_LOOKS * lengths / lengths.sum(), _LEAST_LOOKS).astype(int)
        numbers = np.arange(len(boundary)).repeat(counts)
        evenly = (np.arange(len(numbers)) - (counts.cumsum() - counts)[numbers]) / (counts[numbers] - 1)
        s = 0.5 + (evenly - 0.5) * np.maximum(1 - 2 * self._spill / lengths, 0)[numbers]
        changes = np.flatnonzero(np.diff(self._at(boundary.at(numbers, s))) & (np.diff(numbers) == 0))
        cut = numbers[changes]
        return cut, bisected(lambda share: self._at(boundary.at(cut, share)), s[changes], s[changes + 1])

    def holds(self, boundary: Curves) -> Array:
        """Whether each curve is on the side."""
        return self._at(boundary.at(np.arange(len(boundary)), 0.5))

    def _at(self, z: Array) -> Array:
        return np.asarray(self._predicate(np.array([z.real, z.imag])) != 0)
