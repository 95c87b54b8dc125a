"""The first guess on a slab."""

import functools

import numpy as np

from ..._interfaces.mesh import Interval
from ..._precision import EPSILON
from ..._record.piece import Piece
from ..._record.time_rule import TimeRule, time_rule
from ...toolkit import Array

_HIGHEST = 12  # degree that is extrapolated: beyond it the polynomials grow faster than any series decays


def guessed_change(near: Piece, noise: float, slab: Interval, time_nodes: str) -> Array:
    """How the values may change from the start of a slab to each of its time nodes, (q, nodes), by a piece near it.

    A piece that covers the slab is interpolated. One that ends where it starts is extrapolated: its Legendre series
    is cut off where the terms, which grow outside it, are least. No term counts as smaller than `noise`.
    """
    rule, start, end = time_rule(slab.degree, time_nodes), slab.start, slab.end
    if near.end > start:
        values = near.at(start + (end - start) * np.append(0, rule.nodes))
        return values[1:] - values[0]
    sizes = near.coefficient_sizes
    growth = _growth(near.rule, rule, round(min((end - start) / near.length, 1 / EPSILON), 12))
    terms = [max(size, noise) * factor for size, factor in zip(sizes[1:], growth[-1].tolist(), strict=False)]
    # Neighbours count together, since a function that is nearly odd or even has tiny alternate terms.
    pairs = [term + following for term, following in zip(terms, [*terms[1:], terms[-1]], strict=True)]
    kept = pairs.index(min(pairs)) + 1
    if max(terms[:kept]) > 2 * max(sizes):  # a guess that leaves the range of u is worse than none
        kept = 0
    weights = growth[:, :kept] @ near.rule.to_legendre[1 : kept + 1, 1:]
    return weights @ (near.values - near.first)


@functools.lru_cache(64)
def _growth(last: TimeRule, rule: TimeRule, ratio: float) -> Array:
    """How much the last slab's Legendre polynomials from degree 1 up have risen since its end, (q, degrees)."""
    return last.polynomials(1 + ratio * rule.nodes)[1 : _HIGHEST + 1].T - 1
