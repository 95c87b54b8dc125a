"""The first guess on a slab."""

import numpy as np

from .._results.slab import Slab
from ..toolkit import Array


def first_guess(first: Array, previous: Slab | None, offsets: Array, count: int) -> Array:
    """Values, (q, nodes), at times `offsets` after the last slab, by extrapolating it.

    Its Legendre series is cut off where the terms, which grow outside the slab, are least at the `count`
    interior nodes.
    """
    if previous is None:
        return np.tile(first, (len(offsets), 1))
    sizes, noise = previous._coefficient_sizes(count), previous.corrections[-1]
    fractions = np.minimum(offsets / (previous.end - previous.start), 1e3)
    growth = previous._rule.polynomials(1 + fractions)[1:13].T - 1
    terms = [max(size, noise) * factor for size, factor in zip(sizes[1:], growth[-1].tolist(), strict=False)]
    # Neighbours count together, since a function that is nearly odd or even has tiny alternate terms.
    pairs = [term + following for term, following in zip(terms, [*terms[1:], terms[-1]], strict=True)]
    kept = pairs.index(min(pairs)) + 1
    if max(terms[:kept]) > 2 * max(sizes):
        kept = 0
    weights = growth[:, :kept] @ previous._rule.to_legendre[1 : kept + 1, 1:]
    return first + weights @ (previous._values - previous._first)
