"""Finds a jump in a coefficient, by bisection along a few chords of the domain."""

from collections.abc import Callable

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

_CHORDS = 16  # an interface that crosses a good part of the domain meets one of them
_SAMPLES = 128  # along a chord: a layer that is thinner than their gaps can be missed
_MOST_ENTRIES = 2_000_000  # of the matrices at all samples, which leaves fewer chords in many dimensions
_LEAST_JUMP = 0.01  # relative to the coefficient beside it: a smaller one changes an answer as little
_HALVINGS = 30  # to 1e-11 of the domain: a steep coefficient is smooth on that scale
_LAST_HALVINGS = 10  # a jump keeps its height through these, where a cusp such as sqrt(|x|) loses it


def find_jump(coefficient: Callable[[Array], Array], domain: smc.Domain, x: Array) -> Array | None:
    """A point (d,) at which matrices (d, d, n) jump, if there is one on chords through some of the points x."""
    left, right = _neighbours(domain, x)
    at_left = coefficient(left)
    at_right = coefficient(right)
    earlier = np.zeros(left.shape[1])
    for remaining in range(_HALVINGS, 0, -1):
        middle = (left + right) / 2
        change = _size(at_right - at_left)
        if remaining == _LAST_HALVINGS:
            earlier = change
        suspect = (change > _LEAST_JUMP * _size(at_left)) & (change > earlier / 2) & (domain.distance(middle) > 0)
        if not suspect.any():
            return None
        kept = (array[..., suspect] for array in (left, middle, right, at_left, at_right, earlier))
        left, middle, right, at_left, at_right, earlier = kept

        at_middle = coefficient(middle)
        in_left_half = _size(at_middle - at_left) > _size(at_right - at_middle)
        left, right = np.where(in_left_half, [left, middle], [middle, right])
        at_left, at_right = np.where(in_left_half, [at_left, at_middle], [at_middle, at_right])
    return np.asarray(left[:, _size(at_right - at_left).argmax()])


def _neighbours(domain: smc.Domain, x: Array) -> tuple[Array, Array]:
    """Pairs of successive samples, each (d, n), that lie in the domain."""
    dim = len(x)
    count = 1 if dim == 1 else int(np.clip(_MOST_ENTRIES // (_SAMPLES * dim**2), 1, _CHORDS))
    rng = np.random.default_rng(0)
    lower, upper = (np.asarray(bound)[:, None] for bound in domain.bounds())
    origins = x[:, rng.integers(x.shape[1], size=count)]
    headings = (upper - lower) * rng.normal(size=(dim, count))

    to_bounds = np.array([lower - origins, upper - origins]) / headings
    back = to_bounds.min(axis=0).max(axis=0)
    forth = to_bounds.max(axis=0).min(axis=0)
    along = back[:, None] + (forth - back)[:, None] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    samples = origins[..., None] + headings[..., None] * along

    inside = domain.distance(samples.reshape(dim, -1)).reshape(count, _SAMPLES) > 0
    both = inside[:, :-1] & inside[:, 1:]
    return samples[..., :-1][:, both], samples[..., 1:][:, both]


def _size(matrices: Array) -> Array:
    return np.asarray(abs(matrices).max(axis=(0, 1)))
