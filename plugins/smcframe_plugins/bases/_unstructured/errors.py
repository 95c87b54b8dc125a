"""The errors of the elements of a layout, and the corners and facets that they may be blamed on."""

from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.elements import Elements
from .._elements.estimator import Resolution
from .._elements.reference import on_facet
from .._elements.space import ElementSpace
from .._shared.indicators import facet_errors, marked_sites
from .._shared.marking import NEARLY
from .._shared.spectra import Spectra
from .corners import corner_powers
from .layout import Layout

FASTEST = 0.1  # the least decay that is trusted: many elements are as small as the shape makes them, and not the error
_IN_CORNER = 1.5  # at a singular corner a solution errs by this many times what its spectrum shows
_AT_DEGREE_2 = 4  # times too large is an estimate from two modes, since the first vanishes at every extremum
_UNSEEN = 30  # times what its element's spectrum shows: a smaller indicator is the mismatch that such an error leaves
_AT_JUNCTION = 0.5  # the power of the distance where Dirichlet data give way to a flux along a smooth boundary


class MeshSpace(ElementSpace):
    """Spectral elements on a layout. The attributes that have a row for each cube are those of its base."""

    def __init__(self, domain: smc.Domain, layout: Layout, elements: Elements) -> None:
        super().__init__(domain, elements)
        self.layout = layout

    @cached_property
    def powers(self) -> Array:
        """The power of the distance at each vertex of the leaves, or 0."""
        layout = self.layout
        known = corner_powers(layout.roots)
        powers = np.append(known, np.zeros(len(layout.plan.splits)))
        return np.where((powers == 0) & (layout.corner_depths >= 0), _AT_JUNCTION, powers)

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The most singular vertex of each cube, or -1; and which of its corners that is."""
        vertices = self.layout.base.vertices
        powers = np.append(self.powers, 0)[np.minimum(vertices, len(self.powers))]
        which = np.where(powers > 0, powers, np.inf).argmin(axis=1)
        return np.where(powers.any(axis=1), vertices[np.arange(len(which)), which], -1), which

    @cached_property
    def touched(self) -> Array:
        """The facets of the boundary and the interfaces that each corner of each cube is on, or -1, (E, 2^d, 2 d)."""
        roots, base = self.layout.roots, self.layout.base
        facets = roots.facets_at(self.layout.leaves.root[base.leaf], base.corners)
        return np.where(roots.is_border[facets], facets, -1)

    @cached_property
    def borders(self) -> Array:
        """The one that each end of each axis of each cube lies on, or -1, (d, 2, E)."""
        dim = self.layout.base.dim
        ends = [self.touched[:, on_facet(dim, 1, axis, end)] for axis, end in np.ndindex(dim, 2)]
        return np.reshape([each.min(axis=1).max(axis=1) for each in ends], (dim, 2, -1))


class Errors:
    """The estimates along each axis of each element, (d, E), in units of what is allowed.

    Attributes:
        error: The error.
        decay: The ratio of successive amplitudes.
        lean: Near 1 or -1 if the roughness is gathered at that end of the axis.
        hidden: The errors that no spectrum shows, at each end of each axis, (d, 2, E).
    """

    def __init__(self, space: MeshSpace, evidence: smc.Evidence) -> None:
        self.space = space
        elements = space.elements
        self.resolution = resolution = Resolution(space.geometry, evidence.values, evidence.allowed)
        vertex = space.corners[0].repeat(len(elements) // len(space.layout.base.leaf))
        weight = np.where((vertex >= 0) & (space.powers[vertex] < 1), _IN_CORNER, 1)
        table = np.maximum(weight * resolution.of_functions, resolution.of_shape).reshape(elements.degree + 1, -1).T
        # No feature is symmetric about the middles of all the elements that it touches, so a spectrum has no gaps.
        spectra = Spectra(table, np.full(len(table), elements.degree), gap=1, fastest=FASTEST)
        self.error = spectra.error.reshape(elements.dim, -1) / (_AT_DEGREE_2 if elements.degree == 2 else 1)
        self.decay = spectra.decay.reshape(elements.dim, -1)
        hidden = _hidden(elements, evidence.indicators)
        is_seen = hidden < _UNSEEN * self.error.max(axis=0)
        self.error = np.maximum(self.error, (hidden * is_seen).max(axis=1) / 2)
        self.hidden = hidden * ~is_seen

    @cached_property
    def lean(self) -> Array:
        lean = np.zeros(self.error.shape)
        rough = np.flatnonzero(self.error.max(axis=0) >= NEARLY)
        lean[:, rough] = self.resolution.locate_roughness(rough)[0]
        return lean


def _hidden(elements: Elements, indicators: Array) -> Array:
    """A marked site within an element marks all its facets."""
    marked = marked_sites(indicators)
    owners, nodes = np.divmod(marked, elements.number.shape[1])
    ticks = elements.lattice[nodes].T
    facets = (2 * np.arange(elements.dim)[:, None] + (ticks > 0)) * len(elements) + owners
    is_on = ticks % elements.degree == 0
    facets = np.where(is_on | ~is_on.any(axis=0), facets, -1)
    return facet_errors(indicators[marked], facets, elements.is_boundary.size).reshape(elements.is_boundary.shape)
