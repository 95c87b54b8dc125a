"""The cells between the nodes of curved elements."""

import numpy as np

import smcframe as smc

from .._shared.cells import cell_corners, cell_divides
from .._shared.quadrature import all_pairs
from .mesh import PatchMesh
from .stiffness import metric


def patch_cells(mesh: PatchMesh) -> smc.Cells:
    slopes = mesh.square.slopes
    own = np.diag(slopes)
    uu, uv, vv = metric(mesh)
    diagonal = slopes.T**2 @ uu + vv @ slopes**2 + 2 * uv * np.outer(own, own)
    divides = cell_divides(mesh.square.degree)
    mass = mesh.assemble(mesh.areas)
    return smc.Cells(
        corners=cell_corners(mesh.anticlockwise(mesh.number)),
        divides=np.tile(all_pairs(divides, divides), (len(mesh.number), 1)),
        stiffness=mesh.assemble(diagonal) / mass,
        area=mass,
    )
