"""The geometry that walks ask of elements: the cells between their nodes, and the points beside their faces."""

import numpy as np

from smcframe.toolkit import Array

from .lobatto import element_rule

BESIDE = 1e-6  # of the way from a boundary node to the middle of its facet, as `Faces` asks


def cell_corners(number: Array) -> Array:
    """The corners of the cells in grids of nodes, (..., rows, columns)."""
    corners = [number[..., :-1, :-1], number[..., 1:, :-1], number[..., 1:, 1:], number[..., :-1, 1:]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def cell_divides(degree: int) -> Array:
    """How far from each node to the next the weight of the quadrature passes between them."""
    rule = element_rule(degree)
    return (np.cumsum(rule.weights)[:-1] - 1 - rule.nodes[:-1]) / np.diff(rule.nodes)
