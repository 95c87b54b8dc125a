"""The error estimator on patches: the spectrum of each element along each of its axes."""

import numpy as np

from smcframe.toolkit import Array

from .._elements.estimator import Geometry, Resolution
from .._shared.spectra import Spectra
from .mesh import PatchMesh

_IN_CORNER = 2.5  # at an obtuse corner a solution errs by this many times what its spectrum shows (hexagon, L)


class Sheets:
    """The sheets of a block-structured mesh: the elements in one gap of a family's partition, numbered by family.

    Arrays of shape (2, elements) hold something for each axis of each element.

    Attributes:
        starts: The first sheet of each family, and then the number of sheets.
        number: The sheet that an element lies in along an axis, (2, elements).
        backwards: Whether the axis runs against its family, likewise.
        following: The next element of the patch along the axis, or -1, likewise.
        lower: Where each sheet begins, as a fraction of its family's sides, with its `width`.
        weight: By which to multiply the amplitudes in each element, (elements,).
    """

    def __init__(self, mesh: PatchMesh, geometry: Geometry) -> None:
        self.mesh = mesh
        self.geometry = geometry
        self.starts = np.cumsum([0, *(len(edges) - 1 for edges in mesh.partitions)])
        self.lower = np.concatenate([edges[:-1] for edges in mesh.partitions])
        self.width = np.concatenate([np.diff(edges) for edges in mesh.partitions])
        self.number = np.empty((2, len(mesh.number)), int)
        self.backwards = np.empty(self.number.shape, bool)
        self.following = np.empty(self.number.shape, int)
        for patch, members in enumerate(mesh.families.members):
            counts = [len(edges) - 1 for edges in mesh.edges[patch]]
            elements = np.arange(mesh.first[patch], mesh.first[patch + 1])
            places = np.divmod(elements - elements[0], counts[1])
            for axis, ((family, backwards), place) in enumerate(zip(members, places, strict=True)):
                last = counts[axis] - 1
                self.number[axis, elements] = self.starts[family] + (last - place if backwards else place)
                self.backwards[axis, elements] = backwards
                self.following[axis, elements] = np.where(place < last, elements + (1 if axis else counts[1]), -1)
        self.weight = np.ones(len(mesh.number))
        for corner in mesh.families.corners:
            if corner.obtuse:
                self.weight[[mesh.at_vertex(*vertex) for vertex in corner.vertices]] = _IN_CORNER

    def worst(self, by_element: Array) -> Array:
        """The largest in each sheet of numbers (2, elements), none of which is negative."""
        worst = np.zeros(len(self.width), by_element.dtype)
        np.maximum.at(worst, self.number.ravel(), by_element.ravel())
        return worst

    def nodes(self, parts: Array, degree: int) -> int:
        """The number of nodes, if each sheet were cut into so many parts."""
        return self.mesh.families.nodes(np.add.reduceat(parts, self.starts[:-1]).tolist(), degree)


class Errors(Resolution):
    """The estimates of the elements of some sheets.

    Attributes:
        spectra: Those along the first axis of every element, and then along the second.
        error: Their estimates, (2, elements), in units of what is allowed, and their `decay`.
    """

    def __init__(self, sheets: Sheets, values: Array, allowed: Array) -> None:
        super().__init__(sheets.geometry, values, allowed)
        self.sheets = sheets
        table = np.maximum(sheets.weight * self.of_functions, self.of_shape).reshape(sheets.mesh.degree + 1, -1).T
        self.spectra = Spectra(table, np.full(len(table), sheets.mesh.degree))
        self.error = self.spectra.error.reshape(2, -1)
        self.decay = self.spectra.decay.reshape(2, -1)
