"""Conservation laws, such as Burgers's equation, whose reaction seems to amplify errors and only gathers them.

A reaction g(u) - a(u) . grad u has a large slope by u wherever a front steepens. But its second term is a divergence,
so the integral of a perturbation's size grows no faster than g'(u), and nor does any mode.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._record.piece import NUDGE, magnitude
from ...toolkit import Array
from .model import Model
from .reactions import gradients, rates

_TRIED = -1 / 2  # times the gradient: a reaction that is neither linear nor odd in it shows so there
_LINEAR = 1e-10  # of the reaction's size: a larger departure from a straight line is not rounding


def growth_of_mass(model: Model, values: Sequence[Array], times: Array) -> float:
    """The greatest g'(u), or 0, for values (k, n + m) at k times; or infinity if the equation is not of that form."""
    if not _may_be_a_law(model):
        return math.inf
    [component], [u] = model.components, values
    nudge = NUDGE * (magnitude(u) or 1.0)
    states = [np.concatenate([u, u, u, u + nudge])]
    slopes = {
        key: np.concatenate([slope, _TRIED * slope, 0 * slope, 0 * slope], axis=1)
        for key, slope in gradients(model, component, values).items()
    }
    try:
        read = np.asarray(rates(model, component, states, slopes, np.tile(times, 4), finite=False))
    except ValueError:  # as from a table that lacks these gradients
        return math.inf
    whole, tried, flat, nudged = read.reshape(4, -1)
    if not magnitude(tried - flat - _TRIED * (whole - flat)) <= _LINEAR * magnitude(read) < math.inf:
        return math.inf
    return max(0.0, float((nudged - flat).max()) / nudge)


def _may_be_a_law(model: Model) -> bool:
    """Whether the equation is alone, alike everywhere, and has no wall through which a perturbation could flow in."""
    [component, *others] = model.components
    equation = component.equation
    if others or not equation.gradients or not component.process.self_similar:
        return False
    assert equation.reaction is not None
    return "x" not in equation.reaction.asks and component.conditions.natural is None
