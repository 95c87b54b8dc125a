"""The equations of one slab."""

import math
from functools import cached_property

import numpy as np

from .._interfaces.mesh import Interval
from .._interfaces.space import padded
from .._record.time_rule import time_rule
from .._walks.fields import Moment
from ..toolkit import Array
from .guess import first_guess
from .model import Model
from .old_slab import Slab


class Collocation:
    """The residual r = reaction + source - D (U - u_start) - L U, at the q times and n interior nodes.

    The unknown is the `change`, (q, n), from a first guess. The linear terms of the guess are formed once,
    so their rounding is fixed, and the iteration can converge below it.
    """

    def __init__(self, model: Model, interval: Interval, kind: str, first: Array, previous: Slab | None) -> None:
        self.model, self.interval, self.kind, self.first = model, interval, kind, first
        data, space, count = model.data, model.space, model.count
        self.rule, self.length = time_rule(interval.degree, kind), interval.end - interval.start
        self.times = interval.start + self.length * self.rule.nodes
        # Data that switch at the end of a slab are read on the slab's own side of the switch.
        self.times[-1] = interval.end - min(4 * math.ulp(interval.end), 1e-3 * self.length / interval.degree**2)
        self.derivative = self.rule.derivative / self.length
        self.x, self.t = model.repeated_nodes(interval.degree), self.times.repeat(count)

        guess = first_guess(first, previous, self.rule, self.length, count)
        guess[:, count:] = 0 if data.homogeneous else model.on_grid(data.boundary, space.boundary_nodes, self.times)
        self.guess = space.project(guess)
        self.interior = np.ascontiguousarray(self.guess[:, :count])
        self.size = float(max(abs(self.guess).max(), abs(first).max()))
        self.gradient = model.gradient(self.guess)

        self.source = 0.0 if data.source is None else data.source(self.x, self.t).reshape(-1, count)
        if data.homogeneous:
            generator = model.operator.inside(self.interior)
        else:
            generator = model.operator(self.guess, None, Moment(self.times, exterior=model.exterior(self.times)))
        self.linear = self.source + generator - self.derivative @ (self.interior - first[:count])

    def residual(self, change: Array | None) -> Array:
        """The residual, (q, n), of the guess plus `change`. None is no change."""
        if change is None:
            return self.linear + self.reaction(self.interior, self.gradient)
        gradient = self.gradient
        if gradient is not None:
            gradient = gradient + self.model.gradient(padded(self.model.space, change))
        residual = self.model.operator.inside(change) - self.derivative @ change
        residual += self.linear
        residual += self.reaction(self.interior + change, gradient)
        return residual

    def reaction(self, u: Array, gradient: Array | None) -> Array | float:
        if (reaction := self.model.data.reaction) is None:
            return 0.0
        grad = None if gradient is None else gradient.reshape(len(gradient), -1)
        return reaction({"u": u.ravel(), "x": self.x, "t": self.t, "grad": grad}).reshape(u.shape)

    def slopes(self, nodes: slice) -> Array:
        """d reaction / du for the guess, (2, nodes): halfway through the slab, and at its end."""
        rows = [len(self.times) // 2, -1] * 2
        u, nudge = self.interior[rows, nodes], 1e-7 * (self.size or 1.0)
        if (reaction := self.model.data.reaction) is None or "u" not in reaction.asks:
            return np.zeros_like(u[:2])
        u[2:] += nudge
        x, t = np.concatenate([self.model.space.nodes[:, nodes]] * 4, axis=1), self.times[rows].repeat(u.shape[1])
        grad = None if self.gradient is None else self.gradient[:, rows, nodes].reshape(len(x), -1)
        values = reaction({"u": u.ravel(), "x": x, "t": t, "grad": grad}, finite=False).reshape(u.shape)
        return (values[2:] - values[:2]) / nudge

    @cached_property
    def decay_rates(self) -> tuple[float, float]:
        """The least and the greatest of -d reaction / du, over a few thousand of the nodes."""
        rates = -self.slopes(slice(None, None, 1 + self.model.count // 4096))
        rates = rates[np.isfinite(rates)]
        return (float(rates.min()), float(rates.max())) if len(rates) else (0.0, 0.0)

    def slab(self, change: Array | None, corrections: list[float]) -> Slab:
        values = self.guess if change is None else self.guess + padded(self.model.space, change)
        return Slab(self.interval.start, self.interval.end, self.kind, self.first, values, tuple(corrections))
