"""The coarsest mesh of well-shaped cells: Ruppert's refinement, with quadrilaterals in thin gaps and where they fit."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .arrangement import OUTSIDE, Arrangement
from .curves import place
from .cusps import GAP, SHARP, widened
from .nearest import feet_on
from .pairing import paired
from .strips import matched, strips
from .tiling import Tiling
from .triangulation import Edge, Triangulation

MOST_CELLS = 100_000
_LEAST_ANGLE = math.radians(25)  # of a triangle, away from sharper corners of the shape
_OFF_CENTRE = 0.48 / math.tan(_LEAST_ANGLE / 2)  # Ungor's point, in lengths of the shortest edge from its middle
_TIP = 100  # times the gap that a tip is widened by: the width of the last cell of a sharp wedge
_SHORTEST = 1e-10  # of the size: a shorter edge is not refined for its angles


class Segment(NamedTuple):
    """The part of a curve between two shares. It runs backwards if they fall."""

    curve: int
    first: float
    last: float


_RUNG = Segment(-1, 0.0, 1.0)  # where a strip ends and triangles begin


def meshed(arrangement: Arrangement) -> tuple[Tiling, Array]:
    """The mesh, and for each of its tagged edges the origin of its curve in the arrangement."""
    mesher = _Mesher(arrangement)
    while True:
        mesher.refine()
        tiling, origins = mesher.tiling()
        is_distorted = tiling.is_distorted()
        if not is_distorted.any():
            break
        for edge in np.unique(tiling.edge_numbers[0][tiling.is_bent & is_distorted[:, None]]):
            mesher.relieve(tuple(tiling.edges[edge].tolist()), tiling.bulges[edge])
    tiling, sources = widened(tiling, arrangement.materials[origins, 1] == OUTSIDE, GAP * mesher.size)
    tiling, origins = paired(tiling), origins[sources]
    tiling.require_conforming(tiling.edges[arrangement.materials[origins, 1] == OUTSIDE])
    used = np.unique(tiling.cells[tiling.cells >= 0])
    cells = np.where(tiling.cells < 0, -1, np.searchsorted(used, tiling.cells))
    return Tiling(tiling.points[used], cells, np.searchsorted(used, tiling.edges), tiling.bulges), origins


class _Mesher:
    def __init__(self, arrangement: Arrangement) -> None:
        self._curves = curves = matched(arrangement.curves, arrangement.materials)
        self.size = max(np.ptp(curves.starts.real), np.ptp(curves.starts.imag))
        self._ends: list[list[int]] = curves.ends.tolist()
        self._mesh = mesh = Triangulation(curves.points.tolist(), list(dict.fromkeys(curves.ends.ravel().tolist())))
        self._segments: dict[Edge, Segment] = {}
        self._homes: dict[int, set[int]] = {}  # the curves that each vertex lies on
        self._straightened: set[Edge] = set()
        mesh.segments = self._segments
        for number, (a, b) in enumerate(self._ends):
            mesh.recover(a, b)
            self._lay(a, b, Segment(number, 0.0, 1.0))
        self._clear([(b, a) for a, b in curves.ends[arrangement.materials[curves.origins, 1] == OUTSIDE].tolist()])
        mesh.legalise(list(mesh.apex))
        self._across: dict[Edge, Edge] = {}  # for each long side of a strip, which is on its left, the other
        self._rungs: set[frozenset[int]] = set()  # the short sides of strips, which cannot be split
        for (a, b), (c, d) in strips(mesh, list(self._segments)):
            if self._rungs & {frozenset((a, b)), frozenset((c, d))} or self._across.keys() & {(c, b), (a, d)}:
                continue
            self._rungs |= {frozenset((b, c)), frozenset((d, a))}
            self._face((a, b), (c, d))
            for rung in ((b, c), (c, b), (d, a), (a, d)):
                self._segments.setdefault(rung, _RUNG)
            self._clear([(a, b)])
        for a, b in [edge for edge, (c, _) in self._across.items() if edge[1] == c]:
            self._shorten_tip(a, b)
        mesh.fresh.clear()
        mesh.fresh.extend(mesh.triangles())

    def refine(self) -> None:
        """Cure every skinny triangle: by a vertex near its circumcentre, or by splitting a segment in the way."""
        mesh, z = self._mesh, self._mesh.points
        while mesh.fresh:
            a, b, c = triangle = mesh.fresh.popleft()
            if mesh.apex.get((a, b)) != c:
                continue
            a, b, c = min((a, b, c), (b, c, a), (c, a, b), key=lambda turn: abs(z[turn[1]] - z[turn[0]]))
            angle = cmath.phase((z[b] - z[c]) / (z[a] - z[c]))
            if angle >= _LEAST_ANGLE or abs(z[b] - z[a]) < _SHORTEST * self.size or self._is_wedged(a, b, c):
                continue
            point = (z[a] + z[b]) / 2 + 1j * (z[b] - z[a]) * min(0.5 / math.tan(angle), _OFF_CENTRE)
            edge, is_reached = mesh.walk((a, b), point)
            obstacles = self._encroached(edge, point) if is_reached else [edge]
            if not obstacles:
                z.append(point)
                mesh.insert(len(z) - 1, edge)
            elif free := [each for each in obstacles if frozenset(each) not in self._rungs]:
                self._split(free[0], self._share(*free[0]))
                mesh.fresh.append(triangle)
            if len(mesh.apex) > 3 * MOST_CELLS:
                raise ValueError(
                    f"the shape needs over {MOST_CELLS:,} cells, as for its detail near {place(point)}. Simplify it"
                )

    def relieve(self, edge: Edge, bulge: Array) -> None:
        """Make a curved segment bend less. Where two curves are tangent, only a straight one will do."""
        if edge not in self._segments:  # it was split with the other side of its strip
            return
        if abs(bulge).sum() / 4 < GAP * self.size or frozenset(edge) in self._rungs:
            self._straightened.add(edge)
        else:
            self._split(edge, 0.5)

    def tiling(self) -> tuple[Tiling, Array]:
        """The cells so far, and the origin of each tagged edge."""
        cells = [[*triangle, -1] for triangle in self._mesh.triangles()]
        cells += [[*dict.fromkeys(one + other), -1][:4] for one, other in self._across.items() if one < other]
        tagged = {edge: each for edge, each in self._segments.items() if each is not _RUNG and each.first < each.last}
        numbers, first, last = map(np.array, zip(*tagged.values(), strict=True))
        bulges = self._curves.bulges_between(numbers, first, last)
        bulges[[edge in self._straightened for edge in tagged]] = 0
        tiling = Tiling(np.array(self._mesh.points), np.array(cells), np.array(list(tagged)), bulges)
        return tiling, self._curves.origins[numbers]

    def _lay(self, a: int, b: int, segment: Segment) -> None:
        self._segments[a, b] = segment
        self._segments[b, a] = Segment(segment.curve, segment.last, segment.first)
        for vertex in (a, b):
            self._homes.setdefault(vertex, set()).add(segment.curve)

    def _face(self, one: Edge, other: Edge) -> None:
        self._across[one] = other
        self._across[other] = one

    def _shorten_tip(self, a: int, b: int) -> None:
        """Make the cell at the tip of a sharp wedge tiny, so that its shape hardly matters."""
        z = self._mesh.points
        length, width = abs(z[a] - z[b]), abs(z[a] - z[self._across[a, b][1]])
        share = _TIP * GAP * self.size / width
        is_straight = not any(self._curves.sags[self._segments[edge].curve] for edge in ((a, b), self._across[a, b]))
        if is_straight and share < 0.5 and width < SHARP * length:
            self._split((a, b), 1 - share)

    def _clear(self, edges: list[Edge]) -> None:
        """Remove the triangles that can be reached from the left of these edges without crossing a segment."""
        while edges:
            a, b = edges.pop()
            if (a, b) in self._mesh.apex:
                c = self._mesh.remove(a, b)
                edges += [edge for edge in ((c, b), (a, c)) if edge not in self._segments]

    def _is_wedged(self, a: int, b: int, c: int) -> bool:
        """Whether the short edge from a to b spans a sharp corner of the shape: Miller, Pav and Walkington's rule."""
        if (b, c) in self._segments and (c, a) in self._segments:
            return True
        z = self._mesh.points
        for one in self._homes.get(a, set()) - self._homes.get(b, set()):
            for other in self._homes.get(b, set()) - self._homes[a]:
                for corner in set(self._ends[one]) & set(self._ends[other]):
                    ratio = (z[a] - z[corner]) / (z[b] - z[corner])
                    if abs(abs(ratio) - 1) < 0.02 and abs(cmath.phase(ratio)) < 1.5 * _LEAST_ANGLE:
                        return True
        return False

    def _encroached(self, edge: Edge, point: complex) -> list[Edge]:
        """The segments that a point in the triangle beside an edge would be joined to, and see at an obtuse angle."""
        mesh, z = self._mesh, self._mesh.points
        a, b = edge
        rim = [(a, b), (b, mesh.apex[edge]), (mesh.apex[edge], a)]
        found = []
        while rim:
            a, b = rim.pop()
            if (a, b) in self._segments:
                found += [(a, b)] if ((z[a] - point).conjugate() * (z[b] - point)).real < 0 else []
            elif mesh.encircles(b, a, c := mesh.apex[b, a], point):
                rim += [(a, c), (c, b)]
        return found

    def _share(self, a: int, b: int) -> float:
        """Where to split a segment: a power of two away from a corner, so that its two sides are split alike."""
        _, first, last = self._segments[a, b]
        if (first in (0, 1)) == (last in (0, 1)):
            return 0.5
        length = abs(self._mesh.points[b] - self._mesh.points[a]) / self.size
        shell = 2.0 ** round(math.log2(length / 2)) / length
        return shell if first in (0, 1) else 1 - shell

    def _share_at(self, edge: Edge, point: complex, otherwise: float) -> float:
        """How far along a segment a point is, if it lies beside it."""
        curve, first, last = self._segments[edge]
        share = (feet_on(self._curves, np.array([curve]), np.array([point])).shares[0] - first) / (last - first)
        return float(share) if abs(share - otherwise) < min(otherwise, 1 - otherwise) / 2 else otherwise

    def _split(self, edge: Edge, share: float) -> int:
        """Split a segment, and those that face it across strips. Returns the new vertex."""
        a, b = edge
        mesh = self._mesh
        curve, first, last = self._segments.pop(edge)
        del self._segments[b, a]
        middle = first + share * (last - first)
        vertex = len(mesh.points)
        mesh.points.append(complex(self._curves.at(curve, middle)))
        self._lay(a, vertex, Segment(curve, first, middle))
        self._lay(vertex, b, Segment(curve, middle, last))
        for start, end, along in ((a, b, share), (b, a, 1 - share)):
            if (start, end) in mesh.apex:
                mesh.bend((start, end), vertex)
            elif (start, end) in self._across:
                c, d = self._across.pop((start, end))
                del self._across[c, d]
                opposite = self._split((c, d), self._share_at((c, d), mesh.points[vertex], 1 - along))
                self._face((start, vertex), (opposite, d))
                self._face((vertex, end), (c, opposite))
        return vertex
