"""The calculus along one axis of a box, of which weak forms are tensor products."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from smcframe.toolkit import Array

from .._shared.lobatto import Lobatto


class Axis(ABC):
    """Weak derivatives along the middle axis of blocks (a, count, b), where count is N at nodes and P at sites.

    Derivatives are taken of differences of values, so that an offset adds nothing to their rounding.

    Args:
        edges: The ends of the elements, ascending. A global basis has one element.
        ticks: The coordinates of the nodes, (N,): the interior ones, then the lower and upper end if it has ends.
        periodic: Whether the axis wraps round, and so has no ends.
        site_mass: The weights of the quadrature at the sites, (P,).
        links: The sites that are neighbours within an element, (2, E), the lower first.
        gaps: The distances between them, (E,).

    Attributes:
        sites: The coordinates of the sites. Unless a subclass says otherwise, they are the nodes.
        site_nodes: The node of each site.
        site_elements: The element of each site.
        starts: The first site of each element, and last the number of sites.
    """

    def __init__(self, edges: Array, ticks: Array, periodic: bool, site_mass: Array, links: Array, gaps: Array) -> None:
        self.edges = edges
        self.ticks = ticks
        self.periodic = periodic
        self.site_mass = site_mass
        self.links = links
        self.gaps = gaps
        self.sites = ticks
        self.site_nodes: Array = np.arange(len(ticks))
        self.site_elements: Array = np.zeros(len(ticks), int)
        self.starts = np.array([0, len(ticks)])

    @abstractmethod
    def slope(self, block: Array) -> Array:
        """The derivative at the sites, from values at the nodes."""

    @abstractmethod
    def divergence(self, flux: Array) -> Array:
        """The weak derivative at the nodes of a flux at the sites, of which nothing passes the ends."""

    @abstractmethod
    def second(self, block: Array) -> Array:
        """`diffusion` at unit conductivity."""

    @abstractmethod
    def spectrum(self, block: Array) -> Array:
        """The amplitudes, up to sign and but for the constant, of the `modes`, from values at the sites."""

    @abstractmethod
    def high_pass(self, block: Array) -> Array:
        """The part of values at the sites that is in the upper modes of each element."""

    @functools.cached_property
    def modes(self) -> tuple[Array, Array, Array]:
        """The last mode of each element; and the element and the mode of each entry of a spectrum."""
        return (
            np.diff(self.starts) - 1,
            self.site_elements,
            np.arange(len(self.sites)) - self.starts[self.site_elements],
        )

    def diffusion(self, block: Array, conductivity: Array) -> Array:
        """(conductivity u')' at the nodes, from values at the nodes and a conductivity at the sites."""
        return self.divergence(conductivity * self.slope(block))

    def spread(self, block: Array) -> Array:
        """Values at the sites, from values at the nodes."""
        return block

    def average(self, block: Array) -> Array:
        """The mean by mass over each node's sites."""
        return block


class PolynomialAxis(Axis):
    """One polynomial, at the nodes of a rule, which are placed at `ticks`."""

    def __init__(self, rule: Lobatto, ticks: Array) -> None:
        count = len(ticks)
        self._rule = rule
        self._half = (ticks[-1] - ticks[-2]) / 2
        self._rank = np.r_[1 : count - 1, 0, count - 1]  # each node's place in the rule
        ascending = np.argsort(self._rank)
        links = np.array([ascending[:-1], ascending[1:]])
        mass = self._half * rule.weights[self._rank]
        super().__init__(ticks[-2:], ticks, False, mass, links, self._half * np.diff(rule.nodes))
        reordered = np.ix_(self._rank, self._rank)
        self._slope = rule.slope[reordered] / self._half
        self._divergence = rule.divergence[reordered] / self._half
        self._second = rule.second[reordered] / self._half**2

    def slope(self, block: Array) -> Array:
        return multiply(self._slope, block - block[:, :1])

    def divergence(self, flux: Array) -> Array:
        return multiply(self._divergence, flux)

    def second(self, block: Array) -> Array:
        return multiply(self._second, block - block[:, :1])

    def spectrum(self, block: Array) -> Array:
        return multiply(self._rule.to_chebyshev[:, self._rank[: block.shape[1]]], block)  # ends left out are zero

    def high_pass(self, block: Array) -> Array:
        return multiply(self._rule.high_pass[np.ix_(self._rank, self._rank)], block)


def multiply(matrix: Array, block: Array) -> Array:
    """A matrix times the middle axis of a block (a, count, b)."""
    return (block[..., 0] @ matrix.T)[..., None] if block.shape[2] == 1 else matrix @ block


def _as_lines(block: Array, axis: int) -> Array:
    """A block (k, n_0, n_1, ...) as (a, n_axis, b)."""
    return block.reshape(math.prod(block.shape[: axis + 1]), block.shape[axis + 1], math.prod(block.shape[axis + 2 :]))


def along(axis: int, operation: Callable[..., Array], block: Array, *more: Array) -> Array:
    """Apply an operation on blocks (a, count, b) along one axis of blocks (k, n_0, n_1, ...)."""
    result = operation(_as_lines(block, axis), *(_as_lines(other, axis) for other in more))
    return result.reshape(*block.shape[: axis + 1], result.shape[1], *block.shape[axis + 2 :])


def from_reference(s: Array, lower: Array | float, upper: Array | float) -> Array:
    """Coordinates from those in (-1, 1). Each is measured from the nearer end, so the ends are exact."""
    half = (upper - lower) / 2
    return np.where(s < 0, lower + half * (1 + s), upper - half * (1 - s))
