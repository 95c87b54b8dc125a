"""Builds a tree of bounding boxes."""

import numpy as np

from smcframe.toolkit import Array

from .kernels import Tree


def in_space(x: Array) -> Array:
    """Points (..., d) as points (..., 3)."""
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, 3 - x.shape[-1])])


def box_tree(lower: Array, upper: Array) -> Tree:
    """Halve the items at the median of their longest axis, again and again. Their boxes are each (items, 3)."""
    count = len(lower)
    leaves = 1 << (count - 1).bit_length()
    centres = (lower + upper).T
    items = (np.arange(leaves) * count // leaves)[None]  # some items twice, to fill the leaves
    while items.shape[1] > 2:
        x = centres[:, items]
        along = x[np.ptp(x, axis=2).argmax(axis=0), np.arange(len(items))]
        items = np.take_along_axis(items, along.argsort(axis=1, kind="stable"), axis=1).reshape(2 * len(items), -1)
    items = items.ravel()

    boxes = np.empty((2 * leaves, 2, 3))
    boxes[:] = [[np.inf], [-np.inf]]
    first = np.unique(items, return_index=True)[1]
    boxes[leaves + first] = np.stack([lower, upper], axis=1)
    while leaves > 1:
        children = boxes[leaves : 2 * leaves].reshape(-1, 2, 2, 3)
        boxes[leaves // 2 : leaves, 0] = children[:, :, 0].min(axis=1)
        boxes[leaves // 2 : leaves, 1] = children[:, :, 1].max(axis=1)
        leaves //= 2
    return Tree(boxes, items)
