"""The first guess on a slab."""

import functools

import numpy as np

from .._record.time_rule import TimeRule
from ..toolkit import Array
from .old_slab import Slab


def first_guess(first: Array, previous: Slab | None, rule: TimeRule, length: float, count: int) -> Array:
    """Values, (q, nodes), at the time nodes of a slab of this length, by extrapolating the last one.

    Its Legendre series is cut off where the terms, which grow outside the slab, are least at the `count`
    interior nodes.
    """
    if previous is None:
        return np.tile(first, (rule.degree, 1))
    sizes, noise = previous._coefficient_sizes(count), previous.corrections[-1]
    growth = _growth(previous._rule, rule, round(min(length / (previous.end - previous.start), 1e3), 12))
    terms = [max(size, noise) * factor for size, factor in zip(sizes[1:], growth[-1].tolist(), strict=False)]
    # Neighbours count together, since a function that is nearly odd or even has tiny alternate terms.
    pairs = [term + following for term, following in zip(terms, [*terms[1:], terms[-1]], strict=True)]
    kept = pairs.index(min(pairs)) + 1
    if max(terms[:kept]) > 2 * max(sizes):
        kept = 0
    weights = growth[:, :kept] @ previous._rule.to_legendre[1 : kept + 1, 1:]
    return first + weights @ (previous._values - previous._first)


@functools.lru_cache(64)
def _growth(last: TimeRule, rule: TimeRule, ratio: float) -> Array:
    """How much the last slab's Legendre polynomials of degree 1 to 12 have risen since its end, (q, degrees)."""
    return last.polynomials(1 + ratio * rule.nodes)[1:13].T - 1
