"""The weak form of spectral elements on patches."""

from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cells import BESIDE
from .mesh import PatchMesh, sides, spread
from .stiffness import LAPLACIAN, Pairs, Stiffness

_INSET = 48  # roundings from a site to its element's side: more than a user's test of which side it is on loses


class PatchForm(smc.WeakForm):
    """Each node of each element is a site. Their coordinates are not worked out until they are asked for."""

    def __init__(self, mesh: PatchMesh) -> None:
        self.mesh = mesh
        self.site_nodes = mesh.number.ravel()
        self.site_mass = mesh.areas.ravel()
        self.mass = mesh.assemble(mesh.areas)

    @cached_property
    def sites(self) -> Array:  # type: ignore[override]
        mesh = self.mesh
        inward = np.zeros(len(mesh.square.ticks))
        inward[[0, -1]] = 1, -1
        shift = np.zeros(mesh.local.shape)
        tangents = mesh.square.partials(mesh.local)
        for tangent, gradient, sign in zip(tangents, mesh.gradients, (inward[:, None], inward), strict=True):
            shift += sign * tangent * np.hypot(*gradient)  # a unit of distance from one side, and none from the other
        return np.reshape(mesh.points[:, mesh.number] + _INSET * mesh.rounding * shift, (2, -1))

    @cached_property
    def _stiffness(self) -> Stiffness:
        return Stiffness(self.mesh)

    def local_slopes(self, local: Array, axis: int) -> Array:
        """A partial derivative within each element, of values (k, elements, p, p)."""
        along_u, along_v = self.mesh.square.partials(local)
        return np.asarray(along_u * self.mesh.gradients[0, axis] + along_v * self.mesh.gradients[1, axis])

    def slopes(self, values: Array, axis: int) -> Array:
        local = np.take(values, self.mesh.number, axis=1)
        return self.local_slopes(local, axis).reshape(len(values), len(self.site_nodes))

    def divergence(self, flux: Array) -> Array:
        mesh = self.mesh
        flux_x, flux_y = flux.reshape(2, flux.shape[1], *mesh.number.shape) * mesh.areas
        across_u, across_v = (flux_x * gradient[0] + flux_y * gradient[1] for gradient in mesh.gradients)
        outflow = mesh.square.slopes.T @ across_u + across_v @ mesh.square.slopes
        return -np.reshape([mesh.assemble(row) for row in outflow], (len(outflow), len(self.mass))) / self.mass

    def diffusion(self, values: Array, conductivity: Array | None = None) -> Array:
        if conductivity is not None and conductivity.strides[1] == 0:  # the same at every site
            return self.second_derivatives(values, LAPLACIAN) * conductivity[:, :1]
        return self.second_derivatives(values, LAPLACIAN, conductivity)

    def second_derivatives(self, values: Array, pairs: Pairs, conductivity: Array | None = None) -> Array:
        """The sum over the pairs (i, j) of (conductivity u_i)_j, made symmetric in i and j, at the nodes."""
        self.mesh.require_nodal(values)
        shapes = [(rows, len(self.site_nodes)) for rows in (1, len(values))]
        if conductivity is not None and conductivity.shape not in shapes:
            raise ValueError(f"conductivity must have shape {shapes[0]} or {shapes[1]}, got {conductivity.shape}")
        result = self._stiffness(values, pairs, conductivity)
        result /= self.mass
        return result

    def interpolate(self, at_sites: Array, x: Array) -> Array:
        return self.mesh.interpolate(at_sites, self.mesh.locate(x))

    def faces(self) -> smc.Faces:
        mesh = self.mesh
        along_u, along_v = (sides(np.hypot(*tangent)) for tangent in mesh.square.partials(mesh.local))
        speeds = np.concatenate([along_u[:2], along_v[2:]])
        side, element = np.nonzero(mesh.boundary_facets)
        beside = np.empty((2, len(side), len(mesh.square.ticks)))
        for number, patch in enumerate(mesh.domain.patches()):
            in_patch = (mesh.first[number] <= element) & (element < mesh.first[number + 1])
            for which in np.unique(side[in_patch]):
                chosen = in_patch & (side == which)
                beside[:, chosen] = self._beside(patch, number, which, element[chosen])
        return smc.Faces(
            nodes=sides(mesh.number)[side, element].ravel(),
            weights=(speeds[side, element] * mesh.square.weights).ravel(),
            beside=beside.reshape(2, -1),
        )

    def _beside(self, patch: smc.Patch, number: int, side: int, elements: Array) -> Array:
        """Points of the patch itself, since the polynomial sides only come near a curved boundary."""
        axis, end = divmod(side, 2)
        edges = self.mesh.edges[number]
        sheets = np.divmod(elements - self.mesh.first[number], len(edges[1]) - 1)
        along = spread(edges[axis], (1 - BESIDE) * self.mesh.square.ticks)[sheets[axis]]
        across = edges[1 - axis][sheets[1 - axis] + end].repeat(along.shape[1])
        coordinates = (along.ravel(), across) if axis == 0 else (across, along.ravel())
        return np.reshape(patch.map(*coordinates), (2, *along.shape))

    def graph(self) -> smc.Graph:
        mesh = self.mesh
        weights = mesh.square.weights[:, None]
        gaps = np.diff(mesh.square.ticks)[:, None]
        edges = []
        conductances = []
        areas = []
        for axis, gradient in enumerate(mesh.gradients):
            sites = mesh.own_number.swapaxes(-2, axis - 2)  # so that this axis is the first of each element
            volumes = mesh.areas.swapaxes(-2, axis - 2)
            gradient = gradient.swapaxes(-2, axis - 2)
            section = gradient * volumes / weights
            edges.append(np.stack([sites[:, :-1].ravel(), sites[:, 1:].ravel()]))
            conductances.append((_midway((section * gradient).sum(axis=0)) / gaps).ravel())
            areas.append(_midway(section).reshape(2, -1))
        return smc.Graph(edges=np.hstack(edges), conductance=np.hstack(conductances), area=np.hstack(areas))


def _midway(local: Array) -> Array:
    """The means of neighbours along the first axis of each element."""
    return (local[..., :-1, :] + local[..., 1:, :]) / 2
