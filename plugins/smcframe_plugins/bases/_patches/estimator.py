"""The error estimator on patches: the spectrum of each element along each of its axes."""

from functools import cached_property

import numpy as np

from smcframe.toolkit import Array

from .._shared.rounding import DISPLACEMENT, ROUNDING, TINY, coefficient_noise
from .._shared.spectra import Spectra
from .mesh import PatchMesh

_SHAPE = 1e-3  # of an element's size: the error allowed in its shape, however flat the functions are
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
        lengths: The least length of an element along each axis, (2, elements).
        shape: The amplitudes of the elements' maps, (p, 2, elements), less rounding.
        weight: By which to multiply the amplitudes in each element, (elements,).
    """

    def __init__(self, mesh: PatchMesh) -> None:
        self.mesh = mesh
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
        self.lengths = 2 / np.hypot(*mesh.gradients.swapaxes(0, 1)).max(axis=(2, 3))
        self.shape = np.maximum(amplitudes(mesh, mesh.local).max(axis=2) - DISPLACEMENT * mesh.rounding, 0)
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


class Errors:
    """How well the elements resolve k functions, and their own shape.

    Attributes:
        local: The functions, (k, elements, p, p).
        allowed: The error to allow in each, (k, elements).
        allowed_in_shape: The error to allow in each element's map, (elements,). It moves a function by its gradient.
        spectra: Those along the first axis of every element, and then along the second.
        error: Their estimates, (2, elements), in units of what is allowed, and their `decay`.
    """

    def __init__(self, sheets: Sheets, values: Array, allowed: Array) -> None:
        mesh = sheets.mesh
        self.sheets = sheets
        self.local = values.reshape(len(values), *mesh.number.shape)
        size = abs(self.local).max(axis=(2, 3))
        self.allowed = np.maximum(allowed.reshape(self.local.shape).max(axis=(2, 3)), ROUNDING * size + TINY)
        found = amplitudes(mesh, self.local)
        modes = np.arange(len(found))
        steepness = (2 * (found * modes[:, None, None, None]).max(axis=0) / sheets.lengths[:, None]).sum(axis=0)
        noise = coefficient_noise(size, steepness / 2, mesh.rounding)
        relative = sheets.weight * ((found - noise) / self.allowed).max(axis=2, initial=0)
        least = 1 / (_SHAPE * sheets.shape[1].max(axis=0))
        self.allowed_in_shape = 1 / np.maximum((steepness / self.allowed).max(axis=0, initial=0), least)
        self._noise = noise
        table = np.maximum(relative, sheets.shape / self.allowed_in_shape).reshape(len(modes), -1).T
        self.spectra = Spectra(table, np.full(len(table), mesh.square.degree))
        self.error = self.spectra.error.reshape(2, -1)
        self.decay = self.spectra.decay.reshape(2, -1)

    @cached_property
    def local_with_shape(self) -> Array:
        """The functions and then the two coordinates, (k + 2, elements, p, p)."""
        return np.concatenate([self.local, self.sheets.mesh.local])

    @cached_property
    def allowed_with_shape(self) -> Array:
        """The error to allow in those, (k + 2, elements)."""
        return np.vstack([np.maximum(self.allowed, self._noise), self.allowed_in_shape, self.allowed_in_shape])

    def locate_roughness(self) -> tuple[Array, Array]:
        """Where each element is rough along each axis, as two arrays (2, elements) of numbers from -1 to 1.

        The first is 1 or -1 if the roughness is gathered at that end of the axis, for the upper modes then agree in
        sign there. The second is the other coordinate of the roughest line.
        """
        square = self.sheets.mesh.square
        modes = np.arange(square.degree + 1)
        upper = np.where(modes > square.degree // 2, modes**3.0, 0)  # as fast as a corner makes them fall
        leans = []
        lines = []
        scaled = self.local_with_shape / self.allowed_with_shape[..., None, None]
        for local in (scaled.swapaxes(2, 3), scaled):
            series = (local - local[..., :1]) @ square.rule.to_chebyshev.T * upper
            series = series.swapaxes(0, 1).reshape(series.shape[1], -1, len(modes))
            roughest = abs(series[..., -2:]).sum(axis=2).argmax(axis=1)
            series = series[np.arange(len(series)), roughest]
            leans.append((abs(series.sum(axis=1)) - abs(series @ (-1.0) ** modes)) / (abs(series).sum(axis=1) + TINY))
            lines.append(square.ticks[roughest % len(modes)])
        return np.array(leans), np.array(lines)


def amplitudes(mesh: PatchMesh, local: Array) -> Array:
    """The Chebyshev amplitudes of values (k, elements, p, p) on the worst line along each axis, (p, 2, k, elements)."""
    p = local.shape[-1]
    rises = np.ascontiguousarray(local.reshape(-1, p * p).T)  # so that the long axis is the innermost
    rises = (rises - rises[0]).reshape(p, p, rises.shape[1])
    transform = mesh.square.rule.to_chebyshev
    along_u = abs(transform @ rises.reshape(p, rises[0].size)).reshape(rises.shape).max(axis=1)
    along_v = abs(transform @ rises).max(axis=0)
    found = np.stack([along_u, along_v], axis=1).reshape(p, 2, *local.shape[:2])
    found[0] = 0
    return found
