"""Finite differences on a box, as the least space that spliced walks serve. Its operator is its graph."""

import numpy as np

import smcframe as smc
from smcframe._generator.operator import NaturalBoundary, Operator


class Differences(smc.WeakForm):
    def __init__(self, x, mass, graph):
        super().__init__(x, np.arange(len(mass)), mass)
        self._graph = graph

    def graph(self):
        return self._graph

    def _collect(self, at_first, at_second):
        first, second = self._graph.edges
        count = len(self.mass)
        pairs = zip(at_first, at_second, strict=True)
        return np.array([np.bincount(first, a, count) + np.bincount(second, b, count) for a, b in pairs]) / self.mass

    def slopes(self, values, axis):
        first, second = self._graph.edges
        rise = (values[:, second] - values[:, first]) * self._graph.area[axis] / 2
        return self._collect(rise, rise)

    def diffusion(self, values, conductivity=None):
        first, second = self._graph.edges
        flux = (values[:, second] - values[:, first]) * self._graph.conductance
        if conductivity is not None:
            flux = flux * (conductivity[:, first] + conductivity[:, second]) / 2
        return self._collect(flux, -flux)

    divergence = interpolate = faces = None


class Lattice(smc.Space):
    """The nodes of a product of `axes`. On a periodic axis the last coordinate is the first again."""

    def __init__(self, *axes, periodic=False):
        domain = smc.domains.Box([axis[0] for axis in axes], [axis[-1] for axis in axes])
        gaps = [np.diff(axis) for axis in axes]
        if periodic:
            axes = [axis[:-1] for axis in axes]
            widths = [(gap + np.roll(gap, 1)) / 2 for gap in gaps]
        else:
            widths = [(np.append(gap, 0) + np.append(0, gap)) / 2 for gap in gaps]
        shape = [len(axis) for axis in axes]
        index = np.indices(shape).reshape(len(shape), -1)
        outer = ((index == 0) | (index + 1 == np.array(shape)[:, None])).any(axis=0) & (not periodic)
        index = index[:, np.argsort(outer, kind="stable")]
        number = np.empty(shape, int)
        number[tuple(index)] = np.arange(len(outer))
        x = np.array([axis[i] for axis, i in zip(axes, index, strict=True)])
        mass = np.prod([width[i] for width, i in zip(widths, index, strict=True)], axis=0)
        edges, conductances, areas = [], [], []
        for axis, step in enumerate(np.eye(len(shape), dtype=int)[..., None]):
            first = np.flatnonzero(index[axis] < len(gaps[axis]))
            second = number[tuple((index[:, first] + step) % np.array(shape)[:, None])]
            area = mass[first] / widths[axis][index[axis, first]]
            edges.append([first, second])
            conductances.append(area / gaps[axis][index[axis, first]])
            areas.append(step * area)
        graph = smc.Graph(edges=np.hstack(edges), conductance=np.hstack(conductances), area=np.hstack(areas))
        inner = len(outer) - outer.sum()
        super().__init__(domain, x[:, :inner], x[:, inner:])
        self._weak = Differences(x, mass, graph)

    def weak_form(self):
        return self._weak

    def laplacian(self, values, x=None):
        return self._weak.diffusion(values)[:, : self.nodes.shape[1]]

    to_modal = modes = integrate = None


def opened(process, space, fixed=None, species=("u",)):
    """An operator with no flux through the boundary, but for Dirichlet data where `fixed(x)` holds."""
    x = np.hstack([space.nodes, space.boundary_nodes])
    held = np.zeros(x.shape[1], bool) if fixed is None else fixed(x)
    return Operator(process, space, NaturalBoundary(None, held), species)
