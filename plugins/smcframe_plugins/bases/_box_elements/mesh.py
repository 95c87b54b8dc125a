"""Meshes of spectral elements on a box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._boxes.indicators import Indicated
from .adaptation import adapted_mesh
from .axis import ElementAxis
from .partition import Element, arrays, finer, partition
from .space import BoxElementSpace


@dataclass(frozen=True, eq=False)
class BoxElements:
    """A tensor product of meshes on intervals, in up to three dimensions.

    Attributes:
        edges: For each axis, the ends of its elements, ascending from one side of the box to the other.
        degrees: For each axis, the degree of each element.
    """

    edges: tuple[Array, ...]
    degrees: tuple[Array, ...]

    @classmethod
    def of(cls, space: BoxElementSpace) -> "BoxElements":
        return cls(tuple(axis.edges for axis in space.axes), tuple(axis.degrees for axis in space.axes))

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
        """The arguments of the SpectralElement that has this mesh. Its breaks list the ends, which `refined` needs."""
        degree = [np.asarray(each).tolist() for each in self.degrees]
        return {"degree": degree, "elements": 1, "breaks": [np.asarray(each).tolist() for each in self.edges]}

    def refined(self) -> "BoxElements":
        """A mesh with other nodes and a clearly smaller error, against which to check a run."""
        return _joined([finer(partition(*axis)) for axis in zip(self.edges, self.degrees, strict=True)])

    def adapted(self, evidence: smc.Evidence, indicated: Indicated | None = None) -> "BoxElements":
        """A mesh that suits the evidence better, or this very one. Any space with this mesh's sites will do.

        The places that are `indicated` are by default those of the evidence's indicators.
        """
        space = evidence.space
        if isinstance(space, BoxElementSpace):
            columns = space.weak_form().site_numbers
            values, allowed = map(space.weak_form().site_block, (evidence.values, evidence.allowed))
        else:
            space = self.build(space.domain)
            columns = _columns(space, evidence.space)
            values = evidence.values[:, columns]
            allowed = evidence.allowed[:, columns]
        if indicated is None:
            indicators = evidence.indicators
            indicated = Indicated.of(space.axes, indicators[columns] if indicators.size else indicators)
        mesh = adapted_mesh(space, values, allowed, indicated, evidence)
        return self if mesh is None else _joined(mesh)


def _joined(mesh: Sequence[Sequence[Element]]) -> BoxElements:
    edges, degrees = zip(*map(arrays, mesh), strict=True)
    return BoxElements(edges, degrees)


def _columns(space: BoxElementSpace, other: smc.Space) -> Array:
    """For each site in the grid of a space, the number of the same site in another."""
    weak = other.weak_form()
    assert weak is not None
    middles = [(axis.sites[:-1] + axis.sites[1:]) / 2 for axis in space.axes]
    columns = np.zeros([len(axis.sites) for axis in space.axes], int)
    columns[tuple(map(np.searchsorted, middles, weak.sites))] = np.arange(len(weak.site_nodes))
    return columns
