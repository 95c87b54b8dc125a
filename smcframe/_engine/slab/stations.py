"""The points at which a source or a reaction is read, and how its values get to the nodes."""

import numpy as np

from ..._interfaces.weak_form import WeakForm
from ...toolkit import Array


class Stations:
    """The free nodes of a species; or, given a weak form, their sites, so that data may jump where elements meet.

    Attributes:
        points: The points, (d, p).
        sites: Their numbers among the sites of the weak form, if they are sites.
    """

    def __init__(self, nodes: Array, fixed: Array | None, weak: WeakForm | None) -> None:
        self._count = nodes.shape[1]
        self._free: Array | slice = slice(self._count)
        if fixed is not None and fixed.any():
            self._free = np.flatnonzero(~fixed)
        self._nodes = self._free
        self.points = nodes[:, self._free]
        self.sites: Array | None = None
        if weak is not None:
            is_free = np.zeros(len(weak.mass), bool)
            is_free[self._free] = True
            sites = np.flatnonzero(is_free[weak.site_nodes])
            self.sites = sites[np.argsort(weak.site_nodes[sites], kind="stable")]
            self.points = weak.sites[:, self.sites]
            self._nodes = weak.site_nodes[self.sites]
            self._starts = np.flatnonzero(np.diff(self._nodes, prepend=-1))
            self._mass = weak.site_mass[self.sites]
            self._shares = self._mass / weak.mass[self._nodes]
        self._repeated = self.points

    def repeated(self, copies: int) -> Array:
        """The points, once for each of some times, (d, copies p)."""
        repeated, wanted = self._repeated, copies * self.points.shape[1]
        if repeated.shape[1] < wanted:
            repeated = self._repeated = np.tile(self.points, copies)
        return repeated[:, :wanted]

    def gather(self, values: Array) -> Array:
        """Values at the points, (..., p), from those at the nodes."""
        return values[..., self._nodes]

    def spread(self, rates: Array, capacity: Array | None) -> Array:
        """Rates at the nodes, (k, count), from those at the points: means by heat capacity, and zero where fixed."""
        if self.sites is not None and capacity is None:
            rates = np.add.reduceat(rates * self._shares, self._starts, axis=1)
        elif capacity is not None and self.sites is not None:
            weights = self._mass * capacity[:, self.sites]
            rates = np.add.reduceat(rates * weights, self._starts, axis=1)
            rates /= np.add.reduceat(weights, self._starts, axis=1)
        if isinstance(self._free, slice):
            return rates
        everywhere = np.zeros((len(rates), self._count))
        everywhere[:, self._free] = rates
        return everywhere
