"""The equation applied to a slab's interpolant, at any points and times."""

import numpy as np

from .._results.slab import Slab
from ..toolkit import Array
from .model import Model


def forcing(model: Model, slab: Slab, x: Array, t: Array, rows: Array | None = None) -> Array:
    """reaction + source, (n,), at points (d, n) and times (n,). `rows` is `slab._rows()` at those points."""
    data = model.data
    total = np.zeros(len(t)) if data.source is None else data.source(x, t)
    if data.reaction is not None and len(t):
        rows = model.space.evaluate(slab._rows(), x) if rows is None else rows
        gradient = model.gradient(slab._rows(), x)
        grad = None if gradient is None else np.array([slab._combine(part, t) for part in gradient])
        # Between the nodes an interpolant may stray from where the reaction is defined, as u^(3/2) below 0.
        # The slab's own nodes are held to the stricter rule.
        total = total + np.nan_to_num(
            data.reaction(slab._combine(rows, t), x, t, grad, finite=False), nan=0.0
        )
    return total


def true_residual(model: Model, slab: Slab, x: Array, t: Array) -> Array:
    """reaction + source - u_t - L u, (n,), at points (d, n) and times (n,)."""
    if not len(t):
        return np.empty(0)
    length, values = slab.end - slab.start, slab._rows()
    rows = model.space.evaluate(values, x)
    rate = (slab._rule.slopes((t - slab.start) / length).T * rows[1:]).sum(axis=0) / length
    exterior = model.exterior(slab.start + length * np.append(1e-9, slab._rule.nodes))

    def exterior_rows(y: Array) -> Array:
        assert exterior is not None
        data = exterior(y)
        return np.vstack([data[0], data[1:] - data[0]])

    generator = model.operator(values, x, exterior and exterior_rows)
    return forcing(model, slab, x, t, rows) - rate + slab._combine(generator, t)
