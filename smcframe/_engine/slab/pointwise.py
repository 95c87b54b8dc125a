"""One equation applied to an iterate, wherever and whenever a fresh walk reads it."""

import numpy as np

from ..._generator.fields import Context
from ..._precision import beside
from ..._record.piece import Piece
from ...toolkit import Array
from ..discrete.component import Component


class AlongWalks:
    """A scalar equation on a piece, at points (d, n) that each have a time of their own, (n,)."""

    def __init__(self, component: Component, piece: Piece, x: Array, t: Array) -> None:
        self._component = component
        self._piece = piece
        self._x = x
        self._t = t
        self._polynomials = piece.polynomials(t)
        self._legendre = piece.space.evaluate(piece.legendre(), x)

    def residual(self) -> Array:
        """reaction + source - u_t - L u, (n,)."""
        rate = self._summed(self._piece.rule.differentiate @ self._legendre) / self._piece.length
        return self.forcing() - rate + self._generator()

    def forcing(self) -> Array:
        """reaction + source, (n,)."""
        equation, piece, x = self._component.equation, self._piece, self._x
        total = np.zeros(len(self._t)) if equation.source is None else equation.source(x, self._t)
        if equation.reaction is None:
            return total
        given = {"x": x, "t": self._t, equation.name: self._summed(self._legendre)}
        for key in equation.gradients:
            slopes = (piece.space.evaluate(piece.legendre(), x, (axis,)) for axis in range(len(x)))
            given[key] = np.array([self._summed(slope) for slope in slopes])
        # Between the nodes an interpolant may stray from where the reaction is defined, as u^(3/2) below 0.
        # The slab's own nodes are held to the stricter rule.
        reaction = equation.reaction(given, finite=False)
        return total + np.where(np.isnan(reaction), 0.0, reaction)

    def _generator(self) -> Array:
        """It is applied at the time nodes, and interpolated."""
        piece, component = self._piece, self._component
        times = np.append(beside(piece.start, 1, piece.end), piece.start + piece.length * piece.rule.nodes)
        generator = component.operator(piece.at(times), self._x, Context(times, exterior=component.exterior(times)))
        return self._summed(piece.rule.to_legendre @ generator)

    def _summed(self, coefficients: Array) -> Array:
        """The Legendre series of each point, (q + 1, n), at its own time."""
        return np.asarray((self._polynomials * coefficients).sum(axis=0))
