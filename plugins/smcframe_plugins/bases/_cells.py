"""The cells between the nodes of plane elements, over which the local way walks."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from ._box_element_space import BoxElementSpace
from ._element_axis import ElementAxis, element_rule
from ._elements import Elements
from ._stiffness import metric


def patch_cells(mesh: Elements) -> smc.Cells:
    slopes = mesh.square.slopes
    own = np.diag(slopes)
    uu, uv, vv = metric(mesh)
    diagonal = slopes.T**2 @ uu + vv @ slopes**2 + 2 * uv * np.outer(own, own)
    divides = _divides(mesh.square.degree)
    mass = mesh.assemble(mesh.areas)
    return smc.Cells(
        corners=_corners(mesh.anticlockwise(mesh.number)),
        divides=np.tile(_pairs(divides, divides), (len(mesh.number), 1)),
        stiffness=mesh.assemble(diagonal) / mass,
        area=mass,
    )


class RectangleSpace(BoxElementSpace):
    """Elements on a bounded plane box, which has cells."""

    def cells(self) -> smc.Cells:
        ascending = (np.r_[-2, : len(axis.ticks) - 2, -1] for axis in self.axes)  # each axis numbers its ends last
        divides = (np.concatenate([_divides(degree) for degree in axis.degrees.tolist()]) for axis in self.axes)
        return smc.Cells(
            corners=_corners(self.layout.numbers[np.ix_(*ascending)]),
            divides=_pairs(*divides),
            stiffness=self.layout.values(np.add.outer(*map(_diagonal, self.axes))[None])[0],
            area=self.weak_form().mass,
        )


def _diagonal(axis: ElementAxis) -> Array:
    """That of minus the weak second derivative."""
    elements = zip(axis.degrees.tolist(), np.diff(axis.edges) / 2, strict=True)
    own = [element_rule(degree).weights @ element_rule(degree).slope ** 2 / half for degree, half in elements]
    return np.bincount(axis.site_nodes, np.concatenate(own)) / np.bincount(axis.site_nodes, axis.site_mass)


def _corners(number: Array) -> Array:
    """The corners of the cells in grids of nodes, (..., rows, columns)."""
    corners = [number[..., :-1, :-1], number[..., 1:, :-1], number[..., 1:, 1:], number[..., :-1, 1:]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def _divides(degree: int) -> Array:
    """How far from each node to the next the weight of the quadrature passes between them."""
    rule = element_rule(degree)
    return (np.cumsum(rule.weights)[:-1] - 1 - rule.nodes[:-1]) / np.diff(rule.nodes)


def _pairs(first: Array, second: Array) -> Array:
    return np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)
