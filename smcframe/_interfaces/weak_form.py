"""The weak form of a space, which opens it to fluxes, to materials and to spliced walks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..toolkit import Array


@dataclass(frozen=True, kw_only=True)
class Faces:
    """A quadrature rule on the boundary, at boundary nodes. A node is listed once for each facet that it lies on.

    Attributes:
        nodes: Node numbers, (F,). Boundary nodes are numbered after interior ones.
        weights: The measure of boundary that each entry stands for, (F,). On an interval it is 1.
        beside: Points of the boundary, (d, F), a millionth of the way from each node to the middle of its facet.
            They tell which facet an entry belongs to, so no two entries of one node have the same point.
    """

    nodes: Array
    weights: Array
    beside: Array


@dataclass(frozen=True, kw_only=True)
class Graph:
    """A low-order likeness of the Laplacian: edges between neighbouring sites, for walks to follow.

    Attributes:
        edges: The site numbers of both ends, (2, E). Two nodes may be joined more than once.
        conductance: Of each edge at unit conductivity, (E,): its cross-section over its length. It is positive.
        area: The cross-section, (d, E), as a vector from the first end towards the second.
    """

    edges: Array
    conductance: Array
    area: Array


class WeakForm(ABC):
    """Calculus at all N = n + m nodes of a space, with a lumped mass and nothing flowing through the boundary.

    Data are read at P *sites*. A node where elements meet has a site in each, a few dozen roundings inside it, so
    that data which jump there are read from each element's own side. Any other node is its own site.

    Attributes:
        sites: The sites, (d, P).
        site_nodes: The node that each belongs to, (P,).
        site_mass: The weights of the quadrature at the sites, (P,).
        mass: Their sums at the nodes, (N,).
    """

    def __init__(self, sites: Array, site_nodes: Array, site_mass: Array) -> None:
        self.sites = sites
        self.site_nodes = site_nodes
        self.site_mass = site_mass
        self.mass = np.bincount(site_nodes, site_mass)

    @abstractmethod
    def slopes(self, values: Array, axis: int) -> Array:
        """A partial derivative at the sites, (k, P), of the functions with these values, (k, N)."""

    @abstractmethod
    def divergence(self, flux: Array) -> Array:
        """The weak divergence at the nodes, (k, N), of vector fields at the sites, (d, k, P).

        Nothing crosses the boundary, so its product with `mass` is zero.
        """

    @abstractmethod
    def interpolate(self, at_sites: Array, x: Array) -> Array:
        """Values at points (d, p), as (k, p), of data (k, P) that may jump where elements meet."""

    @abstractmethod
    def faces(self) -> Faces:
        """The quadrature rule on the boundary."""

    @abstractmethod
    def graph(self) -> Graph:
        """The graph on which walks are spliced."""

    def diffusion(self, values: Array, conductivity: Array | None = None) -> Array:
        """div(conductivity grad u) at the nodes, (k, N). The conductivity is (k, P) or (1, P), and by default 1."""
        gradient = np.array([self.slopes(values, axis) for axis in range(len(self.sites))])
        return self.divergence(gradient if conductivity is None else conductivity * gradient)

    def average(self, at_sites: Array) -> Array:
        """The mean by mass over each node's sites, (k, N), of data (k, P)."""
        sums = [np.bincount(self.site_nodes, row * self.site_mass) for row in at_sites]
        return np.reshape(sums, (len(at_sites), -1)) / self.mass

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array] | None:
        """As `Space.kronecker`, for r at all N nodes and tables over all nodes of each factor. By default, None."""
        return None


def weak_derivative(weak: WeakForm, values: Array, axes: tuple[int, ...]) -> Array:
    """A first or second partial derivative at all nodes, (k, N). A mixed one is the mean of both its orders."""
    if len(axes) == 1:
        return weak.average(weak.slopes(values, *axes))
    flux = np.zeros((len(weak.sites), len(values), len(weak.site_nodes)))
    for across, along in (axes, axes[::-1]):
        flux[across] += weak.slopes(values, along) / 2
    return weak.divergence(flux)
