"""Dual weights: the response of a species to one term, in the material and with the reaction that it has on a slab."""

import numpy as np

from ..._precision import TINY
from ...toolkit import Array
from .terms.equation import EquationTerms
from .terms.green import smoothed
from .terms.state import SlabValues
from .terms.term import Term

_DIVERGENCE = 0.3  # of a mean over its length acts as its divergence: by layers in a rod, whose effect is known
_REACH = 1.5  # times the root of diffusivity and time: a flux then counts for nearly twice its effect


class DualWeight:
    """The effect on u of a unit mismatch in one term, at points (d, p), that acts for some time."""

    def __init__(self, terms: EquationTerms, term: Term, state: SlabValues, x: Array, time: Array | float) -> None:
        self._green = terms.green
        self._term = term
        self._state = state
        self._x = x
        self._time = time
        generator = terms.generator
        given = state.given(generator.species, x)
        self._conductivity, self._capacity = generator.conduction(x, state.times[0], given)
        self._diffusivity = self._conductivity / self._capacity
        self._damping = np.zeros(1)

    def damp(self) -> bool:
        """Take the reaction into account from now on, which costs more. Returns whether that changes anything."""
        damping = self._state.damping(self._x)[0]
        if damping.any():
            self._damping = damping
        return bool(damping.any())

    def whole(self, footprint: Array | None = None) -> Array:
        """If it has one sign throughout the domain, or over a length, area or volume."""
        grid = self._term.grid
        scales = grid.scales[:, None]
        # What spreads far meets the slowest material.
        diffusivity = self._diffusivity.min() if footprint is None else self._diffusivity
        weights = self._green.weights(grid.scales, self._time, diffusivity, self._damping)
        if footprint is not None:
            weights = weights * np.minimum(footprint / scales ** len(grid.axes), 1)
        return np.asarray(self._per_length(weights, scales, self._diffusivity, self._damping).sum(axis=0))

    def local(self, spacing: Array) -> Array:
        """If it changes sign between nodes that are this far apart."""
        lifetimes = self._green.lifetimes(spacing / 2, self._time, self._diffusivity, self._damping)
        if self._term.grid.on_boundary:
            return np.asarray(2 * lifetimes / np.minimum(spacing, 2 * self._reach(self._diffusivity, self._damping)))
        return self._per_length(lifetimes, spacing / 2, self._diffusivity, self._damping)

    def by_block(self, blocks: Array) -> Array:
        """For each unit of its mean on each length in each block, (levels, blocks). The points lie in `blocks`."""
        grid = self._term.grid
        with np.errstate(divide="ignore"):
            resistivity = smoothed(grid, blocks, 1 / np.maximum(self._conductivity, TINY))
        diffusivity = 1 / (resistivity * smoothed(grid, blocks, self._capacity)[0])
        damping = smoothed(grid, blocks, self._damping, least=True)
        weights = self._green.weights(grid.scales, self._time, diffusivity, damping)
        return self._per_length(weights, grid.scales[:, None], diffusivity, damping)

    def _per_length(self, weights: Array, scales: Array, diffusivity: Array, damping: Array) -> Array:
        """A change of slope acts as its divergence, and a flux as a rate over the depth that it has reached."""
        if self._term.is_slope:
            return np.asarray(_DIVERGENCE * weights * diffusivity / scales)
        if not self._term.grid.on_boundary:
            return weights
        return np.asarray(weights / np.minimum(self._term.grid.depths(scales), self._reach(diffusivity, damping)))

    def _reach(self, diffusivity: Array, damping: Array) -> Array:
        """The greatest depth that a flux can have reached, which may be far less than the grid's spacing."""
        return np.asarray(np.maximum(_REACH * np.sqrt(diffusivity / (1 / self._time + damping)), TINY))
