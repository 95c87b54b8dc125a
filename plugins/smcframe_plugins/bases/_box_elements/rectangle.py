"""Elements on a bounded plane box, with the cells between their nodes."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cells import cell_corners, cell_divides
from .._shared.lobatto import element_rule
from .._shared.quadrature import all_pairs
from .axis import ElementAxis
from .space import BoxElementSpace


class RectangleSpace(BoxElementSpace):
    """Elements on a bounded plane box, which has cells."""

    def cells(self) -> smc.Cells:
        ascending = (np.r_[-2, : len(axis.ticks) - 2, -1] for axis in self.axes)  # each axis numbers its ends last
        divides = (np.concatenate([cell_divides(degree) for degree in axis.degrees.tolist()]) for axis in self.axes)
        return smc.Cells(
            corners=cell_corners(self.layout.numbers[np.ix_(*ascending)]),
            divides=all_pairs(*divides),
            stiffness=self.layout.values(np.add.outer(*map(_diagonal, self.axes))[None])[0],
            area=self.weak_form().mass,
        )


def _diagonal(axis: ElementAxis) -> Array:
    """That of minus the weak second derivative."""
    elements = zip(axis.degrees.tolist(), np.diff(axis.edges) / 2, strict=True)
    own = [element_rule(degree).weights @ element_rule(degree).slope ** 2 / half for degree, half in elements]
    return np.bincount(axis.site_nodes, np.concatenate(own)) / np.bincount(axis.site_nodes, axis.site_mass)
