"""The values at the nodes with which a run begins."""

import numpy as np

from ..._callables import Constant
from ..._interfaces.domain import slack
from ..._interfaces.space import Space
from ..._interfaces.weak_form import WeakForm
from ..._precision import DIFFERENCE_ROUNDING, FORMULA_ROUNDING, beside
from ..._problem.data import Equation
from ...toolkit import Array
from .conditions import ON_BOUNDARY, BoundaryConditions

_JUMP = 1e-9  # of the initial data's size: a larger difference between the sides of a facet is a jump


def first_values(
    equation: Equation, space: Space, conditions: BoundaryConditions, start: float, capacity: Array | None = None
) -> Array:
    """The initial data at every node, (n + m,)."""
    count, boundary = space.nodes.shape[1], space.boundary_nodes
    on_boundary = np.zeros(boundary.shape[1], bool)
    if len(on_boundary) and not space.exterior:
        on_boundary = abs(space.domain.distance(boundary)) <= ON_BOUNDARY * slack(space.domain)
    read = np.concatenate([np.arange(count), count + np.flatnonzero(on_boundary)])
    values = np.full(count + boundary.shape[1], np.nan)
    values[read] = equation.initial(np.concatenate([space.nodes, boundary[:, on_boundary]], axis=1), finite=False)
    if not np.isfinite(values[:count]).all():
        values[:count] = equation.initial(space.nodes)  # raises, and says where
    if not space.smooth and not isinstance(equation.initial, Constant) and (weak := space.weak_form()) is not None:
        values = _across_jumps(equation, weak, values, capacity)

    # Where the two disagree at the boundary the initial data win: that keeps them smooth at the start.
    initial, data = values[conditions.fixed], conditions.data(np.array([start]), finite=False)[0]
    with np.errstate(invalid="ignore"):
        agree = abs(initial - data) <= FORMULA_ROUNDING * abs(values[:count]).max()
    chosen = np.where(agree | ~np.isfinite(initial), data, initial)
    if not np.isfinite(chosen).all():  # boundary data that have only a limit at the start
        chosen = np.where(np.isfinite(chosen), chosen, conditions.data(np.array([beside(start, 1)]))[0])
    values[conditions.fixed] = chosen
    if (unknown := np.flatnonzero(~np.isfinite(values))).size:
        values[unknown] = equation.initial(boundary[:, unknown - count])
    return space.project(values[None])[0]


def is_noise(equation: Equation, x: Array) -> bool:
    """Whether the initial data are drawn at random for each call, and so are no function of the points x."""
    some = x[:, :: 1 + x.shape[1] // 16]
    forwards, backwards = equation.initial(some, finite=False), equation.initial(some[:, ::-1], finite=False)
    with np.errstate(invalid="ignore"):
        return bool(
            (abs(forwards - backwards[::-1]) > DIFFERENCE_ROUNDING * np.nanmax(abs(forwards), initial=0.0)).any()
        )


def _across_jumps(equation: Equation, weak: WeakForm, values: Array, capacity: Array | None) -> Array:
    """Where the data jump on a facet, the mean of its sides: the heat in each element is then right."""
    if is_noise(equation, weak.sites):
        return values
    weights = np.ones((1, weak.sites.shape[1])) if capacity is None else capacity
    with np.errstate(invalid="ignore"):
        mean = (weak.average(weights * equation.initial(weak.sites, finite=False)) / weak.average(weights))[0]
        jumps = np.isfinite(mean) & (abs(mean - values) > _JUMP * np.nanmax(abs(values)))
    return np.where(jumps, mean, values)
