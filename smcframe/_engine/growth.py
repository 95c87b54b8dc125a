"""How fast the equation amplifies small perturbations.

A long implicit step damps a mode that should grow. If the mode is still small, neither the spectrum nor a
second run shows that, and an unstable state passes for a stable one. So such steps are never taken.
"""

import math

import numpy as np

from ..toolkit import Array
from .collocation import Collocation
from .frozen import Frozen


def outgrows(equations: Collocation, sampling: Frozen, boost: int) -> bool:
    """Whether some perturbation grows too fast for the slab's degree to follow."""
    fastest = equations.rule.degree / 2 / equations.length
    # Diffusion only damps, so the reaction's own rate is a bound, and usually settles the matter.
    if -equations.decay_rates[0] <= fastest or equations.size == 0:
        return False
    slopes = np.nan_to_num(equations.slopes(slice(None)), posinf=0, neginf=0)
    return any(_leading_rate(equations, sampling, boost, row) > fastest for row in slopes if row.max() > fastest)


def _leading_rate(equations: Collocation, sampling: Frozen, boost: int, slope: Array) -> float:
    """The largest eigenvalue of slope - L, by power iteration with the walks as a short implicit step."""
    operator = equations.model.operator
    step = sampling.resolvent(2.0 ** math.floor(-math.log2(max(abs(slope)))), boost)
    mode, rate = step(np.maximum(slope, 0)[None]), math.inf
    for _ in range(100):
        mode /= abs(mode).max()
        smoothed, change = step(mode), step(operator.inside(mode) + slope * mode)
        rate, before = float(np.vdot(mode, change) / np.vdot(mode, smoothed)), rate
        if abs(rate - before) * equations.length < 0.01:
            break
        mode += 0.7 * (change - rate * smoothed)
    return rate
