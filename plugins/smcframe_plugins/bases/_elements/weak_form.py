"""The weak form of spectral elements."""

import itertools
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cells import BESIDE
from .elements import Elements
from .operators import Operators
from .reference import on_facet

_INSET = 48  # roundings from a site to its element's facet: more than a user's test of which side it is on loses
_LEAST_BESIDE = 256  # roundings from a corner to the point beside it, on a facet so small that a millionth is less


class ElementForm(smc.WeakForm):
    """Each node of each element is a site. Their coordinates are not worked out until they are asked for."""

    def __init__(self, elements: Elements) -> None:
        self.elements = elements
        self.site_nodes = elements.number.ravel()
        self.site_mass = elements.volumes.ravel()
        self.mass = np.bincount(self.site_nodes, self.site_mass)

    @cached_property
    def sites(self) -> Array:  # type: ignore[override]
        elements = self.elements
        inward = (elements.lattice.T == 0) * 1.0 - (elements.degree == elements.lattice.T)
        shift = np.zeros(elements.gradients.shape[1:])
        for tangent, gradient, sign in zip(elements.tangents(), elements.gradients, inward, strict=True):
            shift += tangent * (sign * _length(gradient))  # a unit of distance from one facet, and none from the others
        return np.reshape(elements.spread(elements.points) + _INSET * elements.rounding * shift, (elements.dim, -1))

    @cached_property
    def _operators(self) -> Operators:
        return Operators(self.elements)

    def slopes(self, values: Array, axis: int) -> Array:
        self.elements.require_nodal(values)
        return self._operators.slopes(values, axis)

    def divergence(self, flux: Array) -> Array:
        result = self._operators.inflow(flux)
        result /= self.mass
        return result

    def diffusion(self, values: Array, conductivity: Array | None = None) -> Array:
        if conductivity is not None and conductivity.strides[1] == 0:  # the same at every site
            return self.diffusion(values) * conductivity[:, :1]
        self.elements.require_nodal(values)
        result = self._operators.diffusion(values, conductivity)
        result /= self.mass
        return result

    def interpolate(self, at_sites: Array, x: Array) -> Array:
        return self.elements.local_at(at_sites, self.elements.locate(x))

    def faces(self) -> smc.Faces:
        return self._faces

    @cached_property
    def _faces(self) -> smc.Faces:
        elements = self.elements
        parts = []
        for axis, end in itertools.product(range(elements.dim), (0, 1)):
            owners = np.flatnonzero(elements.is_boundary[axis, end])
            on = on_facet(elements.dim, elements.degree, axis, end)
            sites = owners[:, None], on
            weights = elements.volumes[sites] * _length(elements.gradients[axis][:, *sites]) / elements.rule.weights[0]
            within = elements.rule.nodes[elements.lattice[on]]
            narrowest = np.delete(elements.widths, axis, axis=0)[:, owners].min(axis=0)
            shares = np.maximum(BESIDE, 2 * _LEAST_BESIDE * elements.rounding / narrowest)[:, None, None]
            parts.append(
                (
                    owners.repeat(len(on)),
                    elements.number[sites],
                    weights,
                    within * (1 - shares * (np.arange(elements.dim) != axis)),
                )
            )
        owners, nodes, weights, within = (np.concatenate(each) for each in zip(*parts, strict=True))
        beside = elements.exact(owners[:: nodes.shape[1]], within)
        return smc.Faces(nodes=nodes.ravel(), weights=weights.ravel(), beside=beside.reshape(elements.dim, -1))

    def graph(self) -> smc.Graph:
        """Edges along the axes of each element, weighted by the diagonal of its metric."""
        elements = self.elements
        gaps = np.diff(elements.rule.nodes)
        edges = []
        conductances = []
        areas = []
        for gradient, ticks in zip(elements.gradients, elements.lattice.T, strict=True):
            low, high = np.flatnonzero(ticks < elements.degree), np.flatnonzero(ticks > 0)
            section = gradient * (elements.volumes / (2 * elements.rule.weights[ticks]))
            density = (section * gradient).sum(axis=0)
            edges.append([elements.own_number[:, end].ravel() for end in (low, high)])
            conductances.append(((density[:, low] + density[:, high]) / gaps[ticks[low]]).ravel())
            areas.append((section[..., low] + section[..., high]).reshape(elements.dim, -1))
        return smc.Graph(edges=np.hstack(edges), conductance=np.hstack(conductances), area=np.hstack(areas))


def _length(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors**2).sum(axis=0)))
