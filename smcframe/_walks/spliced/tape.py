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

_GOLDEN = (math.sqrt(5) - 1) / 2  # the stride between the combs of successive entries, which spreads them evenly
_CROWDED = 255  # vertices with more pieces than this are not told apart when the least crowded are sought


class Tape(NamedTuple):
    """The splices of a graph. Vertices are numbered in the order in which they were processed.

    Attributes:
        order: The graph's own number for each vertex, (V,).
        rows: (V + 1, 2): where each vertex's entries begin, and where its splices do.
        far: The far end of each entry, which is always a later vertex.
        splices: (splices, 3): the two entries that are joined, and the entry that the new piece is merged into. That
            belongs to the far end of the first.
        factors: The reciprocal of the chance that each splice had.
        homes: The entry that each edge of the graph is merged into, (E,).
        reversed: Whether that entry belongs to the edge's second end, (E,).
    """

    order: Array
    rows: Array
    far: Array
    splices: Array
    factors: Array
    homes: Array
    reversed: Array


class _Pieces(NamedTuple):
    """Linked lists of the pieces at each vertex. Piece p has the two tips 2 p and 2 p + 1."""

    tips: Array  # (2 room, 2): the vertex at each tip, and the next tip there, or -1
    weight: Array  # (room,)
    home: Array  # (room,): the entry that it was merged into, or -1
    head: Array  # (V,): the first tip at each vertex
    count: Array  # (V,): how many unmerged pieces end there


def sample(ends: Array, weights: Array, vertices: int, paths: int, seed: int) -> Tape:
    """Splice walks along edges (2, E) that have positive weights (E,), drawing about `paths` pairs at a vertex."""
    edges = len(weights)
    offsets = np.random.default_rng(seed).random(vertices)
    order = np.empty(vertices, np.uint32)
    rows = np.zeros((vertices + 1, 2), np.uint32)
    room = 16 * edges + 16  # enough as a rule, and memory that is never touched costs nothing
    while True:
        pieces = _Pieces(
            np.empty((2 * room, 2), np.int32),
            np.empty(room),
            np.empty(room, np.int32),
            np.full(vertices, -1, np.int32),
            np.zeros(vertices, np.int32),
        )
        pieces.tips[: 2 * edges, 0] = ends.T.ravel()
        pieces.weight[:edges] = weights
        far = np.empty(room, np.uint32)
        splices = np.empty((room, 3), np.uint32)
        factors = np.empty(room, np.float32)
        if _splice_all(pieces, edges, paths, offsets, order, rows, far, splices, factors):
            break
        room *= 4
    entries, spliced = rows[-1]
    rank = np.empty_like(order)
    rank[order] = np.arange(vertices)
    homes = pieces.home[:edges].copy()
    del pieces
    reverse = rank[ends[0]] > rank[ends[1]]
    return Tape(order, rows, rank[far[:entries]], splices[:spliced], factors[:spliced], homes, reverse)


@kernel
def _splice_all(
    pieces: _Pieces,
    edges: int,
    paths: int,
    offsets: Array,
    order: Array,
    rows: Array,
    far: Array,
    splices: Array,
    factors: Array,
) -> bool:
    """Process every vertex, in sweeps over the least crowded quarter. False if the arrays are too short."""
    tips, weight, home, head, count = pieces
    vertices = len(order)
    waiting = np.empty(vertices, np.int32)
    touched = np.empty(vertices, np.int32)  # the last sweep in which a neighbour was processed
    slot = np.empty(vertices, np.int32)  # where a far end is in the present row, or -1
    census = np.empty(_CROWDED + 1, np.int32)
    row = np.empty(vertices)  # the weights of the present vertex's entries
    below = np.empty(vertices + 1)  # their running sum
    for v in range(vertices):
        waiting[v] = v
        touched[v] = slot[v] = -1
    linked = done = entries = spliced = sweep = 0
    while done < vertices:
        left = vertices - done
        kept = 0
        bar = -1
        for place in range(left):
            for tip in range(2 * linked, 2 * (edges + spliced)):
                end = tips[tip, 0]
                tips[tip, 1] = head[end]
                head[end] = tip
                count[end] += 1
                home[tip >> 1] = -1
            linked = edges + spliced
            if place == 0:
                bar = _lower_quartile(count, waiting, left, census)
            v = waiting[place]
            if touched[v] == sweep or min(count[v], _CROWDED) > bar:
                waiting[kept] = v
                kept += 1
                continue
            if linked + 2 * count[v] + paths > len(weight):
                return False
            width = _merge(pieces, v, entries, far, slot, row, below)
            offset = offsets[v]
            for i in range(width):
                touched[far[entries + i]] = sweep
                offset = (offset + _GOLDEN) % 1.0
                last = _draw(row, below, i, width, paths, offset, splices, factors, spliced)
                for splice in range(spliced, last):
                    j = splices[splice, 1]
                    piece = edges + splice
                    weight[piece] = factors[splice] * row[i] * (row[j] / below[width])
                    tips[2 * piece, 0] = far[entries + i]
                    tips[2 * piece + 1, 0] = far[entries + j]
                    splices[splice, 0] = entries + i
                    splices[splice, 1] = entries + j
                spliced = last
            order[done] = v
            done += 1
            entries += width
            rows[done, 0] = entries
            rows[done, 1] = spliced
        sweep += 1
    for splice in range(spliced):
        target = splices[splice, 2] = home[edges + splice]
        if far[target] == far[splices[splice, 0]]:
            splices[splice, 0], splices[splice, 1] = splices[splice, 1], splices[splice, 0]
    return True


@kernel
def _lower_quartile(count: Array, waiting: Array, left: int, census: Array) -> int:
    """The count of pieces that a quarter of the waiting vertices do not exceed."""
    for bar in range(len(census)):
        census[bar] = 0
    for place in range(left):
        census[min(count[waiting[place]], _CROWDED)] += 1
    bar = 0
    seen = census[0]
    while 4 * seen < left:
        bar += 1
        seen += census[bar]
    return bar


@kernel
def _merge(pieces: _Pieces, v: int, first: int, far: Array, slot: Array, row: Array, below: Array) -> int:
    """Merge the pieces at v into entries, numbered from `first` with the lightest first. Returns how many."""
    tips, weight, home, head, count = pieces
    width = 0
    tip = head[v]
    while tip >= 0:
        if home[tip >> 1] < 0:
            end = tips[tip ^ 1, 0]
            count[end] -= 1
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


@kernel
def _draw(
    row: Array, below: Array, i: int, width: int, paths: int, offset: float, splices: Array, factors: Array, at: int
) -> int:
    """Write partners for entry i, from among the heavier ones, on the tape from `at`. Returns where they end."""
    wanted = max(1, math.ceil(paths * row[i] / below[width]))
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
