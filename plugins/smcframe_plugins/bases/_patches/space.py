"""The space of spectral elements on patches."""

from functools import cached_property

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.space import ElementSpace
from .estimator import Sheets
from .mesh import PatchMesh


class PatchSpace(ElementSpace):
    """It knows its sheets, and finds the nodes of another on the same patches without a search."""

    def __init__(self, mesh: PatchMesh) -> None:
        super().__init__(mesh.domain, mesh.elements)
        self.mesh = mesh

    @cached_property
    def sheets(self) -> Sheets:
        return Sheets(self.mesh, self.geometry)

    def resample(self, values: Array, other: smc.Space) -> Array:
        if isinstance(other, PatchSpace) and other.mesh.families.matches(self.mesh.families):
            return self.elements.at(values, self.mesh.places_of(other.mesh))
        return super().resample(values, other)
