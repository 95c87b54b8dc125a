"""The terms that couple the species: reactions and fluxes at the nodes, and their slopes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._record.piece import NUDGE, magnitude
from ...toolkit import Array
from .component import Component
from .model import Model
from .points import EvaluationPoints

SLOPE_NOISE = 1e-6  # of the largest slope: less growth may be the error of the difference quotients
_CHUNK = 16384  # points in one call of a reaction, so that its temporaries stay in the processor's cache
_SUDDEN = 1e-3  # of the largest rate: a nudge that changes it by more may have crossed a jump
_FURTHER = 400  # nudges, over which a slope goes on adding to the rate, and a jump does not

_Step: TypeAlias = tuple[str, int | None, float]  # what is nudged, along which axis if it is a gradient, and how far


@dataclass
class Jacobian:
    """Derivatives of the rates at k times, by the numbers of the species that changes and of the one it depends on.

    Attributes:
        reaction: Those of the reactions, (k, count).
        flux: Those of the fluxes, (k, flux entries).
        drift: Those of a reaction by the species' own gradient, (d, k, count), which act as a drift.
        through_fluxes: A bound on the rate at which the fluxes amplify any perturbation.
    """

    reaction: dict[tuple[int, int], Array] = field(default_factory=dict)
    flux: dict[tuple[int, int], Array] = field(default_factory=dict)
    drift: dict[int, Array] = field(default_factory=dict)
    through_fluxes: float = 0.0

    @cached_property
    def steepest(self) -> float:
        """The greatest rate at which a reaction amplifies its own species, or 0; and what the fluxes may add."""
        own = (float(slope.max()) for (number, other), slope in self.reaction.items() if number == other)
        return max([0.0, *own]) + self.through_fluxes

    def whole(self, model: Model, number: int, other: int, times: Array) -> Array:
        """The derivative of a species' reaction and flux together by another, (k, count), or (1, 1) if it is zero."""
        slope = self.reaction.get((number, other), np.zeros((1, 1)))
        if (number, other) not in self.flux:
            return slope
        return slope + flux_rate(model.components[number], self.flux[number, other], times)


def gradients(model: Model, component: Component, values: Sequence[Array]) -> dict[str, Array]:
    """The gradients that a reaction asks for, each (d, k, stations), from every species' values (k, n + m)."""
    asked = component.equation.gradients.items()
    return {key: _gradient(model, component, model.number[name], values) for key, name in asked}


def rates(
    model: Model,
    component: Component,
    values: Sequence[Array],
    slopes: Mapping[str, Array],
    times: Array,
    finite: bool = True,
) -> Array | float:
    """What the reaction and the flux add to a species' u_t, (k, count). `slopes` are its `gradients`."""
    total: Array | float = 0.0
    if component.equation.reaction is not None:
        total = _reaction(component, _reactants(model, component, values) | dict(slopes), times, finite)
    if len(component.conditions.flux_entries):
        total = total + flux_rate(component, fluxes(model, component, values, times, finite), times)
    return total


def fluxes(model: Model, component: Component, values: Sequence[Array], times: Array, finite: bool) -> Array:
    """The flux into a species at its flux entries, (k, flux entries)."""
    return component.conditions.flux(_at_flux_nodes(model, component, values), times, finite)


def rates_of(model: Model, component: Component, values: Sequence[Array], times: Array) -> Array | float:
    """As `rates`, from the values alone, and letting NaN pass."""
    return rates(model, component, values, gradients(model, component, values), times, finite=False)


def flux_rate(component: Component, flux: Array, times: Array) -> Array:
    """What a flux, (k, flux entries), adds to u_t, (k, count)."""
    return component.conditions.gathered(flux) / component.mass(times)


def jacobian_at(model: Model, values: Sequence[Array], times: Array) -> Jacobian:
    """The slopes, by difference quotients, where the species have values (k, n + m). Undefined ones are zero."""
    sizes = [magnitude(each) for each in values]
    nudges = {name: NUDGE * (size or max(sizes) or 1.0) for name, size in zip(model.number, sizes, strict=True)}
    try:
        return _differenced(model, values, times, nudges)
    except ValueError:  # a table may end just where the values do
        ceilings = [each.max() - (1 + _FURTHER) * nudge for each, nudge in zip(values, nudges.values(), strict=True)]
        return _differenced(model, list(map(np.minimum, values, ceilings)), times, nudges)


def _differenced(model: Model, values: Sequence[Array], times: Array, nudges: Mapping[str, float]) -> Jacobian:
    slopes = Jacobian()
    for number, component in enumerate(model.components):
        if component.equation.reaction is not None:
            given = _reactants(model, component, values) | gradients(model, component, values)
            steps: list[_Step] = [(name, None, nudges[name]) for name in given if name in nudges]
            own = [key for key, name in component.equation.gradients.items() if name == component.name]
            steps += [
                (key, axis, NUDGE * (abs(given[key]).max() or 1.0)) for key in own for axis in range(len(given[key]))
            ]
            if steps:
                nudged = _reaction(component, _stacked(given, steps), np.tile(times, 1 + len(steps)), False)
                quotients = _quotients(nudged, steps)
                for (name, axis, _), quotient in zip(steps, quotients, strict=True):
                    if axis is None:
                        slopes.reaction[number, model.number[name]] = quotient
                if (growth := slopes.reaction.get((number, number))) is not None:
                    _ignore_jumps(growth, component, given, nudges[component.name], nudged[: len(times)], times)
                if own:
                    slopes.drift[number] = quotients[-model.domain.dim :]
        if len(component.conditions.flux_entries) and (given := _at_flux_nodes(model, component, values)):
            steps = [(name, None, nudges[name]) for name in given]
            nudged = component.conditions.flux(_stacked(given, steps), np.tile(times, 1 + len(steps)), False)
            for name, quotient in zip(given, _quotients(nudged, steps), strict=True):
                slopes.flux[number, model.number[name]] = quotient
    if slopes.flux:
        slopes.through_fluxes = _growth_by_fluxes(model, slopes.flux, times)
    return slopes


def extreme_slopes(slopes: Mapping[tuple[int, int], Array], count: int) -> Array:
    """A matrix among `count` species whose eigenvalues grow at least as fast as those of the slopes at any node."""
    extremes = np.zeros((count, count))
    for (number, other), slope in slopes.items():
        extremes[number, other] = slope.max() if number == other else abs(slope).max()
    return extremes


def eigenvalues(matrices: Array) -> Array:
    """Those, (S, n), of n small matrices, (S, S, n)."""
    if len(matrices) == 1:
        return matrices[0]
    if len(matrices) > 2:
        return np.linalg.eigvals(matrices.transpose(2, 0, 1)).T
    (a, b), (c, d) = matrices  # LAPACK takes a hundred times as long for these
    root = np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
    return np.array([(a + d) / 2 + root, (a + d) / 2 - root])


def _growth_by_fluxes(model: Model, slopes: Mapping[tuple[int, int], Array], times: Array) -> float:
    """A flux that rises with u at some speed fills the whole domain, or else a layer of depth diffusivity / speed."""
    if all(number == other and slope.max() <= 0 for (number, other), slope in slopes.items()):
        return 0.0
    fed = [model.components[number] for number, _ in slopes]
    speeds = {
        pair: slope / each.boundary_capacity(times) for each, (pair, slope) in zip(fed, slopes.items(), strict=True)
    }
    extremes = extreme_slopes(speeds, len(model.components))
    speed = float(np.linalg.eigvals(extremes).real.max())
    if speed <= SLOPE_NOISE * abs(extremes).max():
        return 0.0
    return max(speed * each.surface_to_volume + speed**2 / each.diffusivity for each in fed)


def _ignore_jumps(
    slope: Array, component: Component, given: Mapping[str, Array], nudge: float, rate: Array, times: Array
) -> None:
    """Zero a reaction's slope by its own species where the nudge crossed a jump, which would pass for fast growth."""
    if slope.max() * nudge > _SUDDEN * magnitude(rate):
        further = _reaction(
            component, {**given, component.name: given[component.name] + _FURTHER * nudge}, times, False
        )
        slope[(slope > 0) & (abs(further - rate) < math.sqrt(_FURTHER) * nudge * slope)] = 0


def _stacked(given: Mapping[str, Array], steps: Sequence[_Step]) -> dict[str, Array]:
    """The k rows of each array, and after them k more for each step, which moves one array or one axis of it."""
    stacked = {name: np.concatenate([array] * (1 + len(steps)), axis=-2) for name, array in given.items()}
    for number, (name, axis, step) in enumerate(steps, 1):
        rows = given[name].shape[-2]
        moved = stacked[name] if axis is None else stacked[name][axis]
        moved[number * rows : (number + 1) * rows] += step
    return stacked


def _quotients(nudged: Array, steps: Sequence[_Step]) -> Array:
    blocks = nudged.reshape(1 + len(steps), -1, nudged.shape[1])
    with np.errstate(all="ignore"):
        quotients = (blocks[1:] - blocks[0]) / np.array([step for _, _, step in steps])[:, None, None]
    quotients[~np.isfinite(quotients)] = 0
    return quotients


def _where(component: Component) -> EvaluationPoints:
    reaction = component.equation.reaction
    return component.where(sided=bool(component.equation.gradients) or (reaction is not None and "x" in reaction.asks))


def _reactants(model: Model, component: Component, values: Sequence[Array]) -> dict[str, Array]:
    assert component.equation.reaction is not None
    where = _where(component)
    names = [name for name in component.equation.reaction.asks if name in model.number]
    return {name: where.gather(model.seen_by(component, name, values[model.number[name]])) for name in names}


def _at_flux_nodes(model: Model, component: Component, values: Sequence[Array]) -> dict[str, Array]:
    nodes, asks = component.conditions.flux_nodes, component.equation.boundary.flux_asks
    return {
        name: model.seen_by(component, name, values[number])[:, nodes]
        for name, number in model.number.items()
        if name in asks
    }


def _reaction(component: Component, given: Mapping[str, Array], times: Array, finite: bool) -> Array:
    reaction, where = component.equation.reaction, _where(component)
    assert reaction is not None
    flat = {name: array.reshape(*array.shape[:-2], -1) for name, array in given.items()}
    if "x" in reaction.asks or not reaction.asks:
        flat["x"] = where.repeated(len(times))
    if "t" in reaction.asks:
        flat["t"] = times.repeat(where.points.shape[1])
    count = len(times) * where.points.shape[1]
    if count <= 2 * _CHUNK:
        read = reaction(flat, finite)
    else:
        read = np.empty(count)
        for part in (slice(first, first + _CHUNK) for first in range(0, count, _CHUNK)):
            read[part] = reaction({name: array[..., part] for name, array in flat.items()}, finite)
    return where.spread(read.reshape(len(times), -1), component.capacity(times))


def _gradient(model: Model, viewer: Component, number: int, values: Sequence[Array]) -> Array:
    space, own, where = model.components[number].space, values[number], _where(viewer)
    axes = range(model.domain.dim)
    if space is viewer.space and where.sites is None:
        return where.gather(viewer.gradient(own))
    if space is viewer.space and where.sites is not None and (weak := space.weak_form()) is not None:
        return np.array([weak.slopes(own, axis).take(where.sites, axis=1) for axis in axes])
    return np.array([space.evaluate(own, where.points, (axis,)) for axis in axes])
