"""What one slab says of its own error in time."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from .._record.time_rule import time_rule
from ..toolkit import Array
from .collocation import Collocation
from .old_slab import Slab

_LOOKS = 1000  # at the data over the whole span, however long the slabs: a shorter pulse can be missed


def spectrum(slab: Slab, count: int) -> list[float]:
    """The largest Legendre coefficient of each degree at the `count` interior nodes. Noise is set to zero.

    Boundary nodes are left out: where the data disagree at the start, no step is short enough for them.
    """
    sizes = slab._coefficient_sizes(count)
    clock = math.ulp(max(abs(slab.start), abs(slab.end))) / (slab.end - slab.start)
    noise = max(min(slab.corrections[-1], 1e-3 * sizes[1]), 2e-15 * sizes[0], 4 * clock * sizes[1])
    return [size if size > noise else 0.0 for size in sizes]


def truncation(sizes: list[float]) -> float:
    """The likely size of the terms that were cut off from a series with these coefficients."""
    before, last = sizes[-2:]
    if len(sizes) <= 3:
        return 3 * last * min(1.0, last / before) if before else last
    # Terms are compared two degrees apart, since a function that is nearly odd or even has tiny alternate ones.
    earlier = max(sizes[-4:-2])
    ratio = min(1.0, math.sqrt(max(before, last) / earlier)) if earlier else 1.0
    if 0 < last < before < sizes[-3]:
        ratio = min(ratio, math.sqrt(last / sizes[-3]))
    return 3 * ratio * max(last, before * ratio)


def unseen_data(equations: Collocation, span: float, corrector: Callable[[Array], Array] | None) -> float:
    """The error from what the source, the reaction and the boundary data do between the time nodes.

    A switch before the first node leaves no trace in the solution's spectrum, and nor does a short pulse.
    """
    model, interval = equations.model, equations.interval
    data, space, count = model.data, model.space, model.count
    looks = min(int(_LOOKS * equations.length / span), 1 + 2**21 // count)
    fractions, interpolate, shares = _looks(interval.degree, equations.kind, looks)
    times = np.maximum(
        interval.start + equations.length * fractions, interval.start + 4 * np.spacing(abs(interval.start))
    )

    def mismatch(function: Callable[[Array, Array], Array], x: Array) -> Array:
        values = model.on_grid(function, x, np.concatenate([equations.times, times]))
        at_nodes, between = values[: interval.degree], values[interval.degree :]
        gaps = abs(between - interpolate @ at_nodes)
        clock = np.spacing(max(abs(interval.start), abs(interval.end))) / equations.length
        noise = 1e-14 * abs(values).max() + 40 * clock * np.ptp(values, axis=0).max()
        return np.maximum(gaps - noise, 0.0)

    def frozen_forcing(x: Array, t: Array) -> Array:
        total = np.zeros(len(t)) if data.source is None else data.source(x, t)
        if data.reaction is not None and "t" in data.reaction.asks:
            copies = len(t) // count
            grad = None if equations.gradient is None else np.tile(equations.gradient[:, 0], copies)
            u = np.tile(equations.interior[0], copies)
            total = total + np.nan_to_num(data.reaction({"u": u, "x": x, "t": t, "grad": grad}, finite=False))
        return total

    error = 0.0
    if not data.homogeneous:
        error += float(mismatch(data.boundary, space.boundary_nodes).max()) / interval.degree
    if data.source is not None or (data.reaction is not None and "t" in data.reaction.asks):
        gaps = mismatch(frozen_forcing, space.nodes)
        residual = np.zeros((interval.degree, count))
        np.maximum.at(residual, shares, gaps)
        response = equations.length * residual if corrector is None else corrector(residual)
        error += float(abs(response).max()) / interval.degree
    return error


@functools.lru_cache(256)
def _looks(degree: int, kind: str, looks: int) -> tuple[Array, Array, Array]:
    """Where in a slab to look, how to interpolate there from the nodes, and the nearest node to each."""
    nodes = time_rule(degree, kind).nodes
    fractions = np.append(1e-6, (np.arange(looks) + 0.382) / max(looks, 1))
    at_nodes, between = (legendre.legvander(2 * s - 1, degree - 1) for s in (nodes, fractions))
    return fractions, between @ np.linalg.inv(at_nodes), abs(fractions[:, None] - nodes).argmin(axis=1)
