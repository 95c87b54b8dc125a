"""The weak form on a box, as a tensor product of axes."""

from collections.abc import Callable, Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cells import BESIDE
from .._shared.quadrature import grid, grid_weights
from .axis import Axis, along
from .grid import Layout
from .kronecker import kronecker


class BoxWeakForm(smc.WeakForm):
    """Sites are in the order of the nodes if no elements meet, and else in C order on their own grid.

    Args:
        axes: The calculus along each axis.
        layout: The numbering of the nodes.
        interpolant: Serves `interpolate`.
    """

    def __init__(self, axes: Sequence[Axis], layout: Layout, interpolant: Callable[[Array, Array], Array]) -> None:
        self.axes = axes
        self._layout = layout
        self._interpolant = interpolant
        self._shape = tuple(len(axis.sites) for axis in axes)
        nodes = layout.numbers[np.ix_(*(axis.site_nodes for axis in axes))].ravel()
        self._is_one_element = len(nodes) == layout.count
        self.site_numbers = (nodes if self._is_one_element else np.arange(len(nodes))).reshape(self._shape)
        self._places = np.argsort(nodes) if self._is_one_element else slice(None)  # of each site in the grid
        sites = grid([axis.sites for axis in axes])[:, self._places]
        mass = grid_weights([axis.site_mass for axis in axes])[self._places]
        super().__init__(np.ascontiguousarray(sites), nodes[self._places], mass)

    def site_block(self, at_sites: Array) -> Array:
        """Data at the sites, (k, P), on their grid, (k, P_0, P_1, ...)."""
        if self._is_one_element:
            return at_sites.take(self.site_numbers, axis=1)
        return at_sites.reshape(len(at_sites), *self._shape)

    def slopes(self, values: Array, axis: int) -> Array:
        block = along(axis, self.axes[axis].slope, self._layout.block(values))
        for other in self._across(axis):
            block = along(other, self.axes[other].spread, block)
        flat = block.reshape(len(values), len(self.site_nodes))
        return flat if isinstance(self._places, slice) else flat.take(self._places, axis=1)

    def divergence(self, flux: Array) -> Array:
        total = np.zeros((flux.shape[1], *self._layout.full_shape))
        for a, axis in enumerate(self.axes):
            total += along(a, axis.divergence, self._averaged_across(a, self.site_block(flux[a])))
        return self._layout.values(total)

    def diffusion(self, values: Array, conductivity: Array | None = None) -> Array:
        block = self._layout.block(values)
        if conductivity is None:
            return self._layout.values(weak_laplacian(self.axes, block))
        if conductivity.strides[1] == 0:  # one number a row, broadcast over the sites
            return conductivity[:, :1] * self.diffusion(values)
        # The slope along an axis is continuous across the facets of the others, so there the mean conductivity serves.
        conductivity = self.site_block(conductivity)
        total = np.zeros(block.shape)
        for a, axis in enumerate(self.axes):
            mean = self._averaged_across(a, conductivity)
            total += along(a, axis.diffusion, block, np.broadcast_to(mean, (len(values), *mean.shape[1:])))
        return self._layout.values(total)

    def average(self, at_sites: Array) -> Array:
        if self._is_one_element:
            return np.array(at_sites, float)
        block = self._averaged_across(0, self.site_block(at_sites))
        return self._layout.values(along(0, self.axes[0].average, block))

    def interpolate(self, at_sites: Array, x: Array) -> Array:
        return self._interpolant(at_sites, x)

    def faces(self) -> smc.Faces:
        nodes = [np.zeros(0, int)]
        weights = [np.zeros(0)]
        beside = [np.zeros((len(self.axes), 0))]
        inward = [_towards_middle(axis) for axis in self.axes]
        for a, axis in enumerate(self.axes):
            for end in () if axis.periodic else (axis.sites.argmin(), axis.sites.argmax()):
                nodes.append(self.site_nodes[self.site_numbers.take(end, axis=a).ravel()])
                weights.append(grid_weights([self.axes[other].site_mass for other in self._across(a)]))
                beside.append(grid([*inward[:a], axis.sites[[end]], *inward[a + 1 :]]))
        return smc.Faces(nodes=np.concatenate(nodes), weights=np.concatenate(weights), beside=np.hstack(beside))

    def graph(self) -> smc.Graph:
        edges = []
        conductances = []
        areas = []
        masses = [axis.site_mass for axis in self.axes]
        for a, axis in enumerate(self.axes):
            kept = axis.site_nodes[axis.links[0]] != axis.site_nodes[axis.links[1]]  # a lone periodic node has none
            gaps = axis.gaps[kept]
            edges.append([self.site_numbers.take(ends, axis=a).ravel() for ends in axis.links[:, kept]])
            conductances.append(grid_weights([*masses[:a], 1 / gaps, *masses[a + 1 :]]))
            section = grid_weights([*masses[:a], np.ones(len(gaps)), *masses[a + 1 :]])
            areas.append(np.outer(np.eye(len(masses))[a], section))
        return smc.Graph(edges=np.hstack(edges), conductance=np.concatenate(conductances), area=np.hstack(areas))

    def _across(self, axis: int) -> list[int]:
        return [other for other in range(len(self.axes)) if other != axis]

    def _averaged_across(self, axis: int, block: Array) -> Array:
        """From the sites of every axis to the nodes of all but one."""
        for other in self._across(axis):
            block = along(other, self.axes[other].average, block)
        return block


class FactoredWeakForm(BoxWeakForm):
    """The weak form of a space that has factors."""

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        layout = self._layout
        on_grid = kronecker(mixers, tables)
        return lambda residual: layout.values(on_grid(layout.block(residual).reshape(residual.shape)))


def weak_laplacian(axes: Sequence[Axis], block: Array) -> Array:
    """The weak Laplacian of values on the grid of nodes."""
    total = along(0, axes[0].second, block)
    for a in range(1, len(axes)):
        total += along(a, axes[a].second, block)
    return total


def _towards_middle(axis: Axis) -> Array:
    middles = (axis.edges[:-1] + axis.edges[1:])[axis.site_elements] / 2
    return np.asarray(axis.sites + BESIDE * (middles - axis.sites))
