"""Where the equations amplify errors enough to matter over a span."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...toolkit import Array
from ..discrete.fronts import growth_rates, has_pulled_front
from ..slab.collocation import Collocation
from ..slab.stability import local_growth
from .span import Span

DEVELOPED = 0.1  # of its size: a solution that varies more is no small perturbation of a uniform state
AMPLIFYING = 3  # the logarithm of a growth that would undo the damping of errors by diffusion


def amplifies(span: Span, rate: float) -> bool:
    """Whether errors that grew at a rate would grow much over the span."""
    return rate * span.length > AMPLIFYING


def pulled_fronts(span: Span, equations: Collocation, later: Sequence[Array] | None = None) -> dict[int, Array]:
    """The rates of growth of the species that invade an empty region, at a slab's start or with `later` values."""
    components, values = equations.model.components, later or equations.first
    rates = growth_rates(equations.jacobian, later) if later else equations.growth_rates
    return {
        number: rate
        for number, rate in rates.items()
        if has_pulled_front(components[number], values[number], rate, equations.guessed_sizes[number], span.length)
    }


def sensitivity(span: Span, equations: Collocation, values: Iterable[Array]) -> float:
    """The share of the usual error that a slab with these values may make.

    Near an unstable uniform state, errors grow with the perturbation, and so count against its size.
    """
    parts = zip(values, equations.first, equations.guessed_sizes, strict=True)
    changes = [(np.ptp(rows) + abs(rows[-1] - first).max(), size) for rows, first, size in parts]
    if any(change > DEVELOPED * size for change, size in changes):
        return 1.0
    variation = max(change / size for change, size in changes)
    remaining = span.end - equations.interval.start
    growth = local_growth(equations.jacobian, 1 / remaining).real
    return max(variation / DEVELOPED, math.exp(-growth * remaining))
