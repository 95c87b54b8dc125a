"""The boundary of a box, side by side, as the product way needs it: each side absorbs or reflects as a whole."""

import numpy as np

from ..._generator.operator import Operator
from ..._interfaces.domain import Domain
from ...toolkit import Array
from .axis_steps import Ends

_CONTRAST = 8  # of the transfer along one side: it triples the iterations


class BoxSides:
    """Which sides have Dirichlet data, and the transfer on each of the others.

    Attributes:
        fixed: The numbers of the nodes with Dirichlet data, if boundary nodes are among the unknowns.
        whole: Whether no side is part Dirichlet and part flux.
    """

    def __init__(self, operator: Operator) -> None:
        domain = operator.space.domain
        self._dim = domain.dim
        self._opening = operator.natural
        self.fixed = np.zeros(0, int)
        self.whole = True
        if self._opening is None:
            return
        faces, fixed = self._opening
        self.fixed = np.flatnonzero(fixed)
        self._side = _sides_of(faces.beside, domain)
        self._absorbs = self._sums(~fixed[faces.nodes]) == 0
        on_absorbing_side = np.zeros(len(fixed), bool)
        on_absorbing_side[faces.nodes[self._absorbs[self._side]]] = True
        self.whole = np.array_equal(on_absorbing_side, fixed)

    def absorbs(self, axis: int) -> Ends | None:
        """Whether each end of an axis has Dirichlet data, or None if the boundary nodes are not unknowns."""
        return None if self._opening is None else Ends(*self._absorbs[2 * axis : 2 * axis + 2].tolist())

    def transfers(self, transfer: Array | None) -> list[Ends]:
        """The mean transfer at the ends of each axis. A negative one would breed walkers, and counts as none."""
        if self._opening is None or transfer is None:
            return [Ends(0.0, 0.0)] * self._dim
        faces, fixed = self._opening
        weights = faces.weights * ~fixed[faces.nodes]
        areas = self._sums(weights)
        means = self._sums(weights * np.maximum(transfer, 0)) / np.where(areas > 0, areas, 1)
        return [Ends(*pair) for pair in means.reshape(-1, 2).tolist()]

    def even(self, transfer: Array, slight: float) -> bool:
        """Whether one transfer can stand for all on each side, where any up to `slight` is nearly none."""
        if self._opening is None:
            return True
        faces, fixed = self._opening
        inlets = ~fixed[faces.nodes]
        sides = (transfer[inlets & (self._side == side)] for side in range(2 * self._dim))
        return all(each.max() <= _CONTRAST * (max(each.min(), 0) + slight) for each in sides if len(each))

    def _sums(self, values: Array) -> Array:
        return np.bincount(self._side, values, 2 * self._dim)


def _sides_of(points: Array, domain: Domain) -> Array:
    """The side that each point of the boundary lies on: twice its axis, and one more at the upper end."""
    lower, upper = (bound[:, None] for bound in domain.bounds())
    along = (points - lower) / (upper - lower)
    gaps = np.stack([along, 1 - along], axis=1)
    gaps[list(domain.periodic_axes)] = np.inf
    return np.asarray(gaps.reshape(2 * domain.dim, -1).argmin(axis=0))
