"""Sampling: walks are spliced at one vertex after another, and every choice is kept on a tape.

A *piece* is a walk between two vertices that crosses only vertices already processed. At first the pieces are the
edges. To process a vertex, its pieces are merged by their far ends into its *entries*, and pairs of entries are
spliced into new pieces. Heavy pairs are certain to be spliced. Light ones are drawn, and weighted to be right on
average. This is sampled elimination of the graph, and where no vertex has more than two entries it is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from ...toolkit import Array, kernel
from .compiling import inlined, signed

_GOLDEN = (math.sqrt(5) - 1) / 2  # the stride between the combs of successive entries, which spreads them evenly
_TILE = 16384  # vertices that follow each other in the graph, and whose pieces stay in the processor's cache
_THICKNESS = 10  # layers of vertices in a tile at least: thinner ones cost more in splices than they save
_THINNING = 8  # a tile is left with one vertex in so many: to take more would crowd those at its edge
_CROWDED = 1024  # vertices with more pieces than this are not told apart when the least crowded are sought


class Tape(NamedTuple):
    """The splices of a graph. Vertices are numbered in the order in which they were processed.

    Attributes:
        order: The graph's own number for each vertex, (V,).
        rows: (V + 1, 2): where each vertex's entries begin, and where its splices do.
        near: The vertex that each entry belongs to.
        far: Its far end, which is always a later vertex.
        splices: (splices, 3): the two entries that are joined, and the entry that the new piece is merged into. That
            belongs to the far end of the first.
        factors: The reciprocal of the chance that each splice had.
        homes: The entry that each edge of the graph is merged into, (E,).
        reversed: Whether that entry belongs to the edge's second end, (E,).
    """

    order: Array
    rows: Array
    near: Array
    far: Array
    splices: Array
    factors: Array
    homes: Array
    reversed: Array

    @property
    def widest(self) -> int:
        """The most entries that a vertex has."""
        return int((self.rows[1:, 0] - self.rows[:-1, 0]).max(initial=0))


class _Pieces(NamedTuple):
    """Linked lists of the pieces at each vertex. Piece p has the two tips 2 p and 2 p + 1."""

    tips: Array  # (2 room, 2): the vertex at each tip, and the next tip there, or -1
    weight: Array  # (room,)
    home: Array  # (room,): the entry that it was merged into, or -1
    head: Array  # (V,): the first tip at each vertex
    crowd: Array  # (V,): how many unmerged pieces end there


class _Scratch(NamedTuple):
    """Working space for the sweeps."""

    touched: Array  # (V,): the last sweep in which a neighbour was processed
    census: Array  # how many waiting vertices have each count of pieces
    slot: Array  # (V,): where a vertex is among the far ends of the one being processed, or -1
    row: Array  # (V,): the weights of that one's entries
    below: Array  # (V + 1,): their running sum


class _Draft(NamedTuple):
    """A tape as it is written, with room to spare. Far ends still have the graph's own numbers."""

    order: Array
    rows: Array
    far: Array
    splices: Array
    factors: Array


def sample(ends: Array, weights: Array, vertices: int, paths: int, seed: int) -> Tape:
    """Splice walks along edges (2, E) that have positive weights (E,), drawing about `paths` pairs at a vertex."""
    edges = len(weights)
    offsets = np.random.default_rng(seed).random(vertices)
    order, rows = np.empty(vertices, int), np.zeros((vertices + 1, 2), np.uint32)
    room = (6 + paths // 8) * edges + 4 * paths  # enough as a rule, and memory that is never touched costs nothing
    while True:
        head, touched, slot = np.full((3, vertices), -1, np.int32)
        crowd, census = np.zeros(vertices, np.int32), np.empty(_CROWDED, np.int32)
        pieces = _Pieces(np.empty((2 * room, 2), np.int32), np.empty(room), np.empty(room, np.int32), head, crowd)
        pieces.tips[: 2 * edges, 0] = ends.T.ravel()
        pieces.weight[:edges] = weights
        scratch = _Scratch(touched, census, slot, np.empty(vertices), np.empty(vertices + 1))
        far, splices, factors = np.empty(room, np.uint32), np.empty((room, 3), np.uint32), np.empty(room, np.float32)
        if _splice_all(pieces, scratch, _Draft(order, rows, far, splices, factors), ends, paths, offsets):
            break
        room *= 2
    homes = pieces.home[:edges].copy()
    del pieces
    entries, spliced = rows[-1]
    rank = np.empty(vertices, np.uint32)
    rank[order] = np.arange(vertices)
    reverse = rank[ends[0]] > rank[ends[1]]
    near = np.arange(vertices, dtype=np.uint32).repeat(rows[1:, 0] - rows[:-1, 0])
    return Tape(order, rows, near, rank[far[:entries]], splices[:spliced], factors[:spliced], homes, reverse)


def _splice_all(pieces: _Pieces, scratch: _Scratch, draft: _Draft, ends: Array, paths: int, offsets: Array) -> bool:
    """Thin out one tile of vertices after another, and then tiles of those left. Returns False for want of room."""
    waiting, done = np.arange(len(offsets)), 0
    size = _TILE if len(waiting) <= _TILE or _THICKNESS * _layer(ends) <= _TILE else len(waiting)
    while len(waiting):
        tiles = [waiting[first : first + size] for first in range(0, len(waiting), size)]
        left = []
        for tile in tiles:
            most = len(tile) // _THINNING if len(tiles) > 1 else 0
            count = _thin(pieces, scratch, draft, tile, most, done, ends.shape[1], paths, offsets)
            if count < 0:
                return False
            done += len(tile) - count
            left.append(tile[:count])
        waiting = np.concatenate(left)
    return True


def _layer(ends: Array) -> int:
    """How many vertices make a layer across the graph: four edges in five join numbers that are no further apart."""
    return int(np.quantile(abs(ends[0] - ends[1]), 0.8)) if ends.size else 0


@kernel
def _thin(
    pieces: _Pieces,
    scratch: _Scratch,
    draft: _Draft,
    tile: Array,
    most: int,
    done: int,
    edges: int,
    paths: int,
    offsets: Array,
) -> int:
    """Process vertices of a tile until `most` or fewer are left at its front. Returns how many, or -1 for want of room.

    Each sweep takes some that are not neighbours from the least crowded quarter. It is named by the count of vertices
    that were `done` before it.
    """
    tips, weight, _, _, crowd = pieces
    touched, census, slot, row, below = scratch
    order, rows, far, splices, factors = draft
    entries, spliced = signed(rows[done, 0]), signed(rows[done, 1])
    if done == 0:
        _link(pieces, done, edges)
    while len(tile) > most:
        bar, sweep, passed = _lower_quartile(crowd, tile, census), done, 0
        for v in tile:
            if touched[v] == sweep or crowd[v] > bar:
                tile[passed] = v
                passed += 1
                continue
            if edges + spliced + 2 * crowd[v] + paths > len(weight):
                return -1
            width = _merge(pieces, v, entries, far, slot, row, below)
            for i in range(width):
                touched[far[entries + i]] = sweep
                offset = offsets[v] + i * _GOLDEN
                last = _draw(row, below, i, width, paths, offset - int(offset), splices, factors, spliced)
                for splice in range(spliced, last):
                    j = splices[splice, 1]
                    piece = edges + splice
                    weight[piece] = factors[splice] * row[i] * (row[j] / below[width])
                    tips[2 * piece, 0] = far[entries + i]
                    tips[2 * piece + 1, 0] = far[entries + j]
                    splices[splice, 0] = entries + i
                    splices[splice, 1] = entries + j
                _link(pieces, edges + spliced, edges + last)
                spliced = last
            order[done] = v
            done += 1
            entries += width
            rows[done, 0] = entries
            rows[done, 1] = spliced
        tile = tile[:passed]
    if done == len(order):
        _aim(draft, pieces.home[edges:])
    return len(tile)


@inlined
def _aim(draft: _Draft, homes: Array) -> None:
    """Give each splice the entry that its piece was merged into, and put first the end that the entry belongs to."""
    _, rows, far, splices, _ = draft
    for splice in range(rows[-1, 1]):
        target = splices[splice, 2] = homes[splice]
        if far[target] == far[splices[splice, 0]]:
            splices[splice, 0], splices[splice, 1] = splices[splice, 1], splices[splice, 0]


@inlined
def _link(pieces: _Pieces, first: int, last: int) -> None:
    """Put new pieces in the lists of both their ends."""
    tips, _, home, head, crowd = pieces
    for tip in range(2 * first, 2 * last):
        end = tips[tip, 0]
        tips[tip, 1] = head[end]
        head[end] = tip
        crowd[end] += 1
        home[tip >> 1] = -1


@inlined
def _lower_quartile(crowd: Array, waiting: Array, census: Array) -> int:
    """The count of pieces that a quarter of the waiting vertices do not exceed."""
    for bar in range(_CROWDED):
        census[bar] = 0
    for v in waiting:
        if crowd[v] < _CROWDED:
            census[crowd[v]] += 1
    seen = 0
    for bar in range(_CROWDED):
        seen += census[bar]
        if 4 * seen >= len(waiting):
            return bar
    return 2**31  # all are crowded, and any will do


@inlined
def _merge(pieces: _Pieces, v: int, first: int, far: Array, slot: Array, row: Array, below: Array) -> int:
    """Merge the pieces at v into entries, numbered from `first` with the lightest first. Returns how many."""
    tips, weight, home, head, crowd = pieces
    width = 0
    tip = head[v]
    while tip >= 0:
        if home[tip >> 1] < 0:
            end = tips[tip ^ 1, 0]
            crowd[end] -= 1
            if slot[end] < 0:
                slot[end] = width
                far[first + width] = end
                row[width] = 0.0
                width += 1
            row[slot[end]] += weight[tip >> 1]
        tip = tips[tip, 1]
    for i in range(1, width):  # rows are short, so sort by insertion
        moved = row[i]
        moved_end = far[first + i]
        j = i
        while j > 0 and row[j - 1] > moved:
            row[j] = row[j - 1]
            far[first + j] = far[first + j - 1]
            j -= 1
        row[j] = moved
        far[first + j] = moved_end
    below[0] = 0.0
    for i in range(width):
        slot[far[first + i]] = i
        below[i + 1] = below[i] + row[i]
    tip = head[v]
    while tip >= 0:
        if home[tip >> 1] < 0:
            home[tip >> 1] = first + slot[tips[tip ^ 1, 0]]
        tip = tips[tip, 1]
    for i in range(width):
        slot[far[first + i]] = -1
    return width


@inlined
def _draw(
    row: Array, below: Array, i: int, width: int, paths: int, offset: float, splices: Array, factors: Array, at: int
) -> int:
    """Write partners for entry i, from among the heavier ones, on the tape from `at`. Returns where they end."""
    wanted = 1 + int(paths * row[i] / below[width])
    top = width  # the candidates are i + 1, ..., top - 1
    while wanted > 0 and top > i + 1 and (top == i + 2 or wanted * row[top - 1] >= below[top] - below[i + 1]):
        top -= 1
        wanted -= 1
        splices[at, 1] = top
        factors[at] = 1.0
        at += 1
    if top <= i + 1:
        return at
    j = i + 1
    for tooth in range(wanted):  # of a comb laid over the candidates' weights
        gap = (below[top] - below[i + 1]) / wanted
        while j < top - 1 and below[j + 1] <= below[i + 1] + (offset + tooth) * gap:
            j += 1
        splices[at, 1] = j
        factors[at] = gap / row[j]
        at += 1
    return at
