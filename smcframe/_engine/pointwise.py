"""The equation applied to a slab's interpolant, at any points and times."""

import numpy as np

from .._walks.fields import Moment
from ..toolkit import Array
from .model import Model
from .old_slab import Slab


def forcing(model: Model, slab: Slab, x: Array, t: Array) -> Array:
    """reaction + source, (n,), at points (d, n) and times (n,) or (1,)."""
    return _Moment(model, slab, x, t).forcing()


def true_residual(model: Model, slab: Slab, x: Array, t: Array) -> Array:
    """reaction + source - u_t - L u, (n,), at points (d, n) and times (n,) or (1,)."""
    moment = _Moment(model, slab, x, t)
    return moment.forcing() - moment.rate() + moment.generator()


def decay_rate(model: Model, slab: Slab, x: Array, t: Array) -> Array:
    """-d reaction / du, (n,), at points (d, n) and times (n,) or (1,)."""
    moment, nudge = _Moment(model, slab, x, t), 1e-7 * (slab._size() or 1.0)
    return (moment.forcing() - moment.forcing(nudge)) / nudge


class _Moment:
    """A slab at some points and times: functions of space, `rows`, combined with `weights` in time."""

    def __init__(self, model: Model, slab: Slab, x: Array, t: Array) -> None:
        self.model, self.slab, self.x, self.t = model, slab, x, np.broadcast_to(t, x.shape[1])
        self.length = slab.end - slab.start
        self.weights = slab._polynomials(t)
        self.rows = slab._legendre()
        self.values = model.space.evaluate(self.rows, x)
        self.mixer = np.eye(len(self.rows))
        if len(t) == 1:  # at one time, one row is enough
            self.mixer = self.weights.T
            self.rows = self.mixer @ self.rows

    def _combine(self, rows: Array) -> Array:
        return rows[..., 0, :] if len(self.rows) == 1 else (self.weights * rows).sum(axis=-2)

    def forcing(self, nudge: float = 0.0) -> Array:
        data = self.model.data
        total = np.zeros(len(self.t)) if data.source is None else data.source(self.x, self.t)
        if data.reaction is not None:
            gradient = self.model.gradient(self.rows, self.x)
            u, grad = ((self.weights * self.values).sum(axis=0), None if gradient is None else self._combine(gradient))
            # Between the nodes an interpolant may stray from where the reaction is defined, as u^(3/2) below 0.
            # The slab's own nodes are held to the stricter rule.
            reaction = data.reaction({"u": u + nudge, "x": self.x, "t": self.t, "grad": grad}, finite=False)
            total += np.where(np.isnan(reaction), 0.0, reaction)
        return total

    def rate(self) -> Array:
        return (self.weights * (self.slab._rule.differentiate @ self.values)).sum(axis=0) / self.length

    def generator(self) -> Array:
        rule = self.slab._rule
        data = self.model.exterior(self.slab.start + self.length * np.append(1e-9, rule.nodes))
        exterior = None if data is None else lambda y: self.mixer @ rule.to_legendre @ data(y)
        return self._combine(self.model.operator(self.rows, self.x, Moment(self.t[:1], exterior=exterior)))
