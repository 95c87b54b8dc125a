"""A constrained Delaunay triangulation that grows by Lawson's flips, with exact tests of orientation."""

from collections import deque
from collections.abc import Container, Iterable, Iterator
from fractions import Fraction

Edge = tuple[int, int]
Triangle = tuple[int, int, int]

_UNSURE = 1e-15  # of the terms of a determinant: within this of zero, rounding may have changed its sign
_COCIRCULAR = 1e-12  # likewise, for a flip that would gain nothing, and might be undone for ever
_FRAME = 8  # times the size of the points: how far off the corners of the first triangle are


class Triangulation:
    """Triangles, each anticlockwise. It starts as that of some vertices within a frame of three more.

    Args:
        points: The vertices, as complex numbers.
        used: The numbers of those to triangulate, with neighbours in the list mostly near each other.

    Attributes:
        apex: For each edge, the third vertex of the triangle on its left.
        segments: The edges that no flip may remove, both ways round.
        fresh: The triangles that have been made, some of which are gone again.
    """

    def __init__(self, points: list[complex], used: list[int]) -> None:
        self.points = points
        self.apex: dict[Edge, int] = {}
        self.segments: Container[Edge] = ()
        self.fresh: deque[Triangle] = deque()
        self._neighbour: dict[int, int] = {}
        middle = points[used[0]]
        reach = _FRAME * max(abs(points[vertex] - middle) for vertex in used)
        frame = len(points)
        points += [middle + reach * corner for corner in (1 - 1j, 1j, -1 - 1j)]
        self.add(frame, frame + 1, frame + 2)
        # Every 2^k-th vertex comes first, for falling k. So each starts from one nearby, and causes few flips.
        for rank in sorted(range(len(used)), key=lambda rank: -((rank & -rank) or len(used))):
            start = used[rank & (rank - 1)] if rank else frame
            edge, _ = self.walk((start, self._neighbour[start]), points[used[rank]])
            self.insert(used[rank], edge)

    def triangles(self) -> Iterator[Triangle]:
        return ((a, b, c) for (a, b), c in self.apex.items() if a < b and a < c)

    def add(self, a: int, b: int, c: int) -> None:
        self.apex[a, b], self.apex[b, c], self.apex[c, a] = c, a, b
        self._neighbour[a], self._neighbour[b], self._neighbour[c] = b, c, a
        self.fresh.append((a, b, c))

    def remove(self, a: int, b: int) -> int:
        """Take away the triangle on the left of an edge, and return its apex."""
        c = self.apex.pop((a, b))
        del self.apex[b, c], self.apex[c, a]
        return c

    def side(self, a: int, b: int, z: complex) -> float:
        """Positive if z is on the left of the line from a to b, and zero if it is on it."""
        p, q = self.points[a], self.points[b]
        one, other = (q.real - p.real) * (z.imag - p.imag), (q.imag - p.imag) * (z.real - p.real)
        if abs(one - other) >= _UNSURE * (abs(one) + abs(other)):
            return one - other
        px, py, qx, qy, x, y = map(Fraction, (p.real, p.imag, q.real, q.imag, z.real, z.imag))
        return float((qx - px) * (y - py) - (qy - py) * (x - px))

    def encircles(self, a: int, b: int, c: int, z: complex) -> bool:
        """Whether z is clearly within the circumcircle of a triangle."""
        u, v, w = self.points[a] - z, self.points[b] - z, self.points[c] - z
        first = abs(u) ** 2 * (v.conjugate() * w).imag
        second = abs(v) ** 2 * (w.conjugate() * u).imag
        third = abs(w) ** 2 * (u.conjugate() * v).imag
        return first + second + third > _COCIRCULAR * (abs(first) + abs(second) + abs(third))

    def walk(self, edge: Edge, z: complex) -> tuple[Edge, bool]:
        """Go straight from the triangle on the left of an edge to z.

        Returns an edge of the triangle that holds z, and True; or the segment that is in the way, and False.
        """
        a, b = edge
        start = (self.points[a] + self.points[b] + self.points[self.apex[edge]]) / 3
        while True:
            c = self.apex[a, b]
            exits = [each for each in ((a, b), (b, c), (c, a)) if self.side(*each, z) < 0]
            if not exits:
                return (a, b), True
            if len(exits) == 2:
                earlier, later = exits if exits[0][1] == exits[1][0] else exits[::-1]
                exits = [earlier if ((z - start).conjugate() * (self.points[later[0]] - start)).imag > 0 else later]
            if exits[0] in self.segments:
                return exits[0], False
            b, a = exits[0]

    def insert(self, vertex: int, edge: Edge) -> None:
        """Add a vertex that lies in the triangle on the left of an edge, or on a side of it that is no segment."""
        a, b = edge
        c = self.remove(a, b)
        self._fan(vertex, [(a, b), (b, c), (c, a)])

    def bend(self, edge: Edge, vertex: int) -> None:
        """Make the triangles on the left of a segment end at a vertex near its middle, on whichever side that is."""
        a, b = edge
        c = self.remove(a, b)
        self._fan(vertex, [(b, c), (c, a)])

    def recover(self, a: int, b: int) -> None:
        """Make an edge between two vertices, by Sloan's flips of those that cross it."""
        if (a, b) in self.apex:
            return
        right = self._neighbour[a]
        while not self.side(a, right, self.points[b]) > 0 > self.side(a, self.apex[a, right], self.points[b]):
            right = self.apex[a, right]
        left = self.apex[a, right]
        crossing = deque([(left, right)])
        while (beyond := self.apex[left, right]) != b:
            left, right = (beyond, right) if self.side(a, b, self.points[beyond]) > 0 else (left, beyond)
            crossing.append((left, right))
        while crossing:
            p, q = crossing.popleft()
            if self._is_convex(p, q):
                p, q = self._flip(p, q)
            if self.side(a, b, self.points[p]) * self.side(a, b, self.points[q]) < 0:
                crossing.append((p, q))

    def legalise(self, edges: Iterable[Edge]) -> None:
        """Flip these edges, and then those round them, until each is a segment or is locally Delaunay."""
        pending = list(edges)
        while pending:
            a, b = edge = pending.pop()
            if edge in self.segments or edge not in self.apex or (b, a) not in self.apex:
                continue
            if self.encircles(a, b, self.apex[edge], self.points[self.apex[b, a]]) and self._is_convex(a, b):
                c, d = self._flip(a, b)
                pending += [(a, d), (d, b), (b, c), (c, a)]

    def _fan(self, vertex: int, rim: list[Edge]) -> None:
        """Join a vertex to the rim of a cavity, which is widened wherever the vertex does not see it from within."""
        made = []
        while rim:
            a, b = rim.pop()
            if self.side(a, b, self.points[vertex]) > 0:
                self.add(a, b, vertex)
                made += [(a, b), (b, vertex)]
            else:
                c = self.remove(b, a)
                rim += [(a, c), (c, b)]
        self.legalise(made)

    def _is_convex(self, a: int, b: int) -> bool:
        c, d = self.apex[a, b], self.apex[b, a]
        return self.side(d, c, self.points[a]) > 0 > self.side(d, c, self.points[b])

    def _flip(self, a: int, b: int) -> Edge:
        c, d = self.remove(a, b), self.remove(b, a)
        self.add(c, a, d)
        self.add(d, b, c)
        return c, d
