"""The points at which a source or a reaction is read, and how its values get to the nodes."""

import numpy as np

from ..._interfaces.weak_form import WeakForm
from ...toolkit import Array


class EvaluationPoints:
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
            self.sites = np.flatnonzero(is_free[weak.site_nodes])
            self.points = weak.sites[:, self.sites]
            self._nodes = weak.site_nodes[self.sites]
            self._places = self._nodes[None]  # where each site's node is in a flattened array (k, count)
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
        return values[..., self._nodes] if isinstance(self._nodes, slice) else values.take(self._nodes, axis=-1)

    def spread(self, rates: Array, capacity: Array | None) -> Array:
        """Rates at the nodes, (k, count), from those at the points: means by heat capacity, and zero where fixed."""
        if self.sites is not None:
            shares = self._shares
            if capacity is not None:
                weights = self._mass * capacity.take(self.sites, axis=1)
                shares = weights / self.gather(self._summed(weights))
            return self._summed(rates * shares)
        if isinstance(self._free, slice):
            return rates
        everywhere = np.zeros((len(rates), self._count))
        everywhere[:, self._free] = rates
        return everywhere

    def _summed(self, at_sites: Array) -> Array:
        """The sums over each node's sites, (k, count)."""
        places, rows = self._places, len(at_sites)
        if len(places) < rows:
            places = self._places = places[0] + self._count * np.arange(rows)[:, None]
        return np.bincount(places[:rows].ravel(), at_sites.ravel(), rows * self._count).reshape(rows, -1)
