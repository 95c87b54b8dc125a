"""A bounding volume hierarchy of boxes, for searches in the plane and in space."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array, kernel

_CHUNK = 256  # boxes whose overlaps are listed at once, so that a caller can stop before memory fills


class BoxTree(NamedTuple):
    """A complete binary tree. Node 1 is the root, and node i has the children 2 i and 2 i + 1.

    Attributes:
        boxes: The lower and the upper corner of each node, (2 L, 2, d). An empty node has them the wrong way round.
        items: The box that each of the L leaves holds, or -1. Leaf j is node L + j.
    """

    boxes: Array
    items: Array

    @classmethod
    def of(cls, lower: Array, upper: Array) -> "BoxTree":
        """The tree of n boxes, with corners (n, d). Each node is halved at the median of its widest axis."""
        count, dim = lower.shape
        depth = (count - 1).bit_length()
        middles = lower + upper
        order = np.arange(count)
        slots = (order << depth) // count
        for level in range(depth):
            groups = slots >> (depth - level)
            starts = np.flatnonzero(np.diff(groups, prepend=-1))
            placed = middles[order]
            widest = (np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)).argmax(axis=1)
            order = order[np.lexsort((placed[np.arange(count), widest[groups]], groups))]
        items = np.full(1 << depth, -1)
        items[slots] = order
        boxes = np.empty((2 << depth, 2, dim))
        boxes[:, 0] = np.finfo(float).max
        boxes[:, 1] = np.finfo(float).min
        boxes[len(items) + slots] = np.stack([lower[order], upper[order]], axis=1)
        for level in reversed(range(depth)):
            children = boxes[2 << level : 4 << level]
            boxes[1 << level : 2 << level, 0] = np.minimum(children[::2, 0], children[1::2, 0])
            boxes[1 << level : 2 << level, 1] = np.maximum(children[::2, 1], children[1::2, 1])
        return cls(boxes, items)

    def overlaps(self, lower: Array, upper: Array) -> Iterator[tuple[Array, Array]]:
        """Every pair of a given box and one of the tree's that meet, some at a time, as two arrays of numbers."""
        lower, upper = np.array(lower, float, order="C"), np.array(upper, float, order="C")
        for first in range(0, len(lower), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            pairs = np.empty((len(lower[chunk]) * len(self.items), 2), np.int64)  # only what is written takes memory
            count = _overlaps(self.boxes, self.items, lower[chunk], upper[chunk], pairs)
            yield first + pairs[:count, 0], pairs[:count, 1].copy()


@kernel
def _overlaps(boxes: Array, items: Array, lower: Array, upper: Array, pairs: Array) -> int:
    count = 0
    stack = np.empty(64, np.int64)
    for given in range(len(lower)):
        stack[0] = 1
        height = 1
        while height:
            height -= 1
            node = stack[height]
            meets = True
            for axis in range(lower.shape[1]):
                meets &= boxes[node, 0, axis] <= upper[given, axis] and lower[given, axis] <= boxes[node, 1, axis]
            if meets and node >= len(items):
                pairs[count, 0] = given
                pairs[count, 1] = items[node - len(items)]
                count += 1
            elif meets:
                stack[height] = 2 * node
                stack[height + 1] = 2 * node + 1
                height += 2
    return count
