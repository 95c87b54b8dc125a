"""The equations applied to a slab's interpolant, at any points and times."""

from collections.abc import Mapping

import numpy as np

from ..._record.piece import NUDGE, Piece
from ..._walks.fields import Moment
from ...toolkit import Array
from .model import Model

_JUST_AFTER = 1e-9  # of a slab: data are read this long after its start, on its own side of a switch


class Interpolant:
    """One species of a slab at points (d, n), and at times (n,) or one time (1,)."""

    def __init__(self, model: Model, pieces: Mapping[str, Piece], name: str, x: Array, t: Array) -> None:
        self._model = model
        self._pieces = pieces
        self._component = model.components[model.number[name]]
        self._piece = pieces[name]
        self._x = x
        self._times = t
        self._t = np.broadcast_to(t, x.shape[1])
        self._weights = self._piece.polynomials(t)
        self._legendre = self._piece.space.evaluate(self._piece.legendre(), x)

    def residual(self) -> Array:
        """reaction + source - u_t - L u, (n,)."""
        rate = (self._weights * (self._piece.rule.differentiate @ self._legendre)).sum(axis=0) / self._piece.length
        return self.forcing() - rate + self._generator()

    def decay_rate(self) -> Array:
        """-d reaction / du, (n,)."""
        nudge = NUDGE * (self._piece.size or 1.0)
        return (self.forcing() - self.forcing(nudge)) / nudge

    def forcing(self, nudge: float = 0.0) -> Array:
        """reaction + source, (n,), with `nudge` added to the species."""
        equation = self._component.equation
        total = np.zeros(len(self._t)) if equation.source is None else equation.source(self._x, self._t)
        if equation.reaction is None:
            return total
        given = {"x": self._x, "t": self._t, equation.name: (self._weights * self._legendre).sum(axis=0) + nudge}
        given |= {name: self._at(name, ()) for name in equation.reaction.asks if name in self._pieces.keys() - given}
        for key, name in equation.gradients.items():
            given[key] = np.array([self._at(name, (axis,)) for axis in range(len(self._x))])
        # Between the nodes an interpolant may stray from where the reaction is defined, as u^(3/2) below 0.
        # The slab's own nodes are held to the stricter rule.
        reaction = equation.reaction(given, finite=False)
        return total + np.where(np.isnan(reaction), 0.0, reaction)

    def _at(self, name: str, axes: tuple[int, ...]) -> Array:
        piece = self._pieces[name]
        if len(self._times) == 1:
            return piece.space.evaluate(piece.at(self._times), self._x, axes)[0]
        return (self._weights * piece.space.evaluate(piece.legendre(), self._x, axes)).sum(axis=0)

    def _generator(self) -> Array:
        """At one time it is applied there. At many, it is applied at the time nodes and interpolated."""
        piece, component, times = self._piece, self._component, self._times
        if len(times) > 1:
            times = piece.start + piece.length * np.append(_JUST_AFTER, piece.rule.nodes)
        values = [self._pieces[name].at(times) for name in self._model.number]
        moment = Moment(times, self._model.conducting(component, values), component.exterior(times))
        generator = component.operator(values[self._model.number[component.name]], self._x, moment)
        return generator[0] if len(times) == 1 else (self._weights * (piece.rule.to_legendre @ generator)).sum(axis=0)
