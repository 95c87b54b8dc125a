"""The first guess on a slab."""

import functools

import numpy as np
from numpy.polynomial import legendre

from .._results.slab import Slab
from ..toolkit import Array


def first_guess(first: Array, previous: Slab | None, offsets: Array) -> Array:
    """Values, (q, nodes), at times `offsets` after the last slab, by extrapolating it.

    Its Legendre series is cut off where the terms, which grow outside the slab, are least.
    """
    if previous is None:
        return np.tile(first, (len(offsets), 1))
    coefficients = previous._legendre()
    sizes = abs(coefficients).max(axis=1)
    fractions = np.round(offsets / (previous.end - previous.start), 12)
    growth = _growth(tuple(np.minimum(fractions, 1e3).tolist()), min(previous.degree, 12))
    terms = np.maximum(sizes, previous.corrections[-1])[1 : growth.shape[1] + 1] * growth[-1]
    # Neighbours count together, since a function that is nearly odd or even has tiny alternate terms.
    kept = int(np.argmin(terms + np.append(terms[1:], terms[-1]))) + 1
    if terms[:kept].max() > 2 * sizes.max():
        kept = 0
    return first + growth[:, :kept] @ coefficients[1 : kept + 1]


@functools.lru_cache(64)
def _growth(fractions: tuple[float, ...], degree: int) -> Array:
    """P_k(1 + 2 fraction) - P_k(1) for k from 1 to `degree`."""
    return legendre.legvander(1 + 2 * np.array(fractions), degree)[:, 1:] - 1
