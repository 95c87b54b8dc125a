"""Meshes of spectral elements on a box."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from ._box_element_space import BoxElementSpace
from ._element_axis import ElementAxis


@dataclass(frozen=True, eq=False)
class BoxElements:
    """A tensor product of meshes on intervals, in up to three dimensions.

    Attributes:
        edges: For each axis, the ends of its elements, ascending from one side of the box to the other.
        degrees: For each axis, the degree of each element.
    """

    edges: tuple[Array, ...]
    degrees: tuple[Array, ...]

    def build(self, domain: smc.Domain) -> BoxElementSpace:
        if domain.dim > 3:
            raise smc.IncompatibleError("its elements fill boxes of up to three dimensions")
        axes = []
        for a, (edges, degrees) in enumerate(zip(self.edges, self.degrees, strict=True)):
            periodic = a in domain.periodic_axes
            if not periodic and np.sum(degrees) < 2:
                raise smc.IncompatibleError(f"one element of degree 1 leaves axis {a} with no interior node")
            axes.append(ElementAxis(np.asarray(edges, float), np.asarray(degrees, int), periodic))
        return BoxElementSpace(domain, axes)

    def size(self, domain: smc.Domain) -> int:
        """The number of nodes, with those on the boundary."""
        return math.prod(int(np.sum(each)) + (a not in domain.periodic_axes) for a, each in enumerate(self.degrees))

    def arguments(self) -> dict[str, Any]:
        """The arguments of the SpectralElement that has this mesh."""
        degree = [np.asarray(each).tolist() for each in self.degrees]
        return {"degree": degree, "elements": 1, "breaks": [np.asarray(each)[1:-1].tolist() for each in self.edges]}

    def refined(self) -> "BoxElements":
        return BoxElements(self.edges, tuple(np.add(each, 2) for each in self.degrees))

    def adapted(self, evidence: smc.Evidence) -> "BoxElements":
        return self
