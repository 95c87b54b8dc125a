"""The cells between the nodes of plane elements, for the local way of sampling."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cells import cell_corners, cell_divides
from .._shared.quadrature import all_pairs
from .elements import Elements


def plane_cells(elements: Elements, mass: Array) -> smc.Cells:
    """The cells, with the diagonal of the stiffness matrix."""
    shape = (len(elements), elements.degree + 1, elements.degree + 1)
    (u_x, u_y), (v_x, v_y) = gradients = elements.gradients.reshape(2, 2, *shape)
    (uu, uv), (_, vv) = np.einsum("ai...,bi...->ab...", gradients, gradients) * elements.volumes.reshape(shape)
    slope = elements.rule.slope
    diagonal = (slope**2).T @ uu + vv @ slope**2 + 2 * uv * np.outer(slope.diagonal(), slope.diagonal())
    number = elements.number.reshape(shape)
    is_clockwise = (u_x * v_y < u_y * v_x)[:, :1, :1]
    divides = cell_divides(elements.degree)
    return smc.Cells(
        corners=cell_corners(np.where(is_clockwise, number.swapaxes(1, 2), number)),
        divides=np.tile(all_pairs(divides, divides), (len(elements), 1)),
        stiffness=np.bincount(number.ravel(), diagonal.ravel()) / mass,
        area=mass,
    )
