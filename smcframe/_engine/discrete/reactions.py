"""The terms that couple the species, at the nodes: reactions, and fluxes through the boundary."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...toolkit import Array
from .component import Component
from .points import EvaluationPoints
from .unknowns import Unknowns

_CHUNK = 16384  # points in one call of a reaction, so that its temporaries stay in the processor's cache


def gradients(unknowns: Unknowns, component: Component, values: Sequence[Array]) -> dict[str, Array]:
    """The gradients that a reaction asks for, each (d, k, p), from every species' values (k, n + m)."""
    asked = component.equation.gradients.items()
    return {key: _gradient(unknowns, component, unknowns.number[name], values) for key, name in asked}


def reactants(unknowns: Unknowns, component: Component, values: Sequence[Array]) -> dict[str, Array]:
    """The species that a reaction asks for, each (k, p)."""
    assert component.equation.reaction is not None
    where = _evaluation_points(component)
    names = [name for name in component.equation.reaction.asks if name in unknowns.number]
    return {name: where.gather(unknowns.seen_by(component, name, values[unknowns.number[name]])) for name in names}


def reaction(component: Component, given: Mapping[str, Array], times: Array, finite: bool) -> Array:
    """What the reaction adds to u_t, (k, count), given its `reactants` and `gradients`."""
    law, where = component.equation.reaction, _evaluation_points(component)
    assert law is not None
    flat = {name: array.reshape(*array.shape[:-2], -1) for name, array in given.items()}
    if "x" in law.asks or not law.asks:
        flat["x"] = where.repeated(len(times))
    if "t" in law.asks:
        flat["t"] = times.repeat(where.points.shape[1])
    count = len(times) * where.points.shape[1]
    if count <= 2 * _CHUNK:
        read = law(flat, finite)
    else:
        read = np.empty(count)
        for part in (slice(first, first + _CHUNK) for first in range(0, count, _CHUNK)):
            read[part] = law({name: array[..., part] for name, array in flat.items()}, finite)
    return where.spread(read.reshape(len(times), -1), component.operator.capacity(times))


def varies_in_space(unknowns: Unknowns, component: Component, values: Sequence[Array], time: Array) -> bool:
    """Whether the reaction would differ if the values (1, n + m) that it is given were met at other points."""
    law = component.equation.reaction
    if law is None or "x" not in law.asks:
        return False
    x = _evaluation_points(component).points
    given = reactants(unknowns, component, values) | gradients(unknowns, component, values)
    flat = {name: array[..., 0, :] for name, array in given.items()} | {"t": time.repeat(x.shape[1])}
    try:
        here, moved = (law(flat | {"x": each}, finite=False) for each in (x, np.roll(x, x.shape[1] // 3, axis=1)))
    except ValueError:
        return True
    return not np.array_equal(here, moved)


def at_flux_nodes(unknowns: Unknowns, component: Component, values: Sequence[Array]) -> dict[str, Array]:
    """The species that the fluxes through the boundary ask for, each (k, flux entries)."""
    nodes, asks = component.conditions.flux_nodes, component.equation.boundary.flux_asks
    return {
        name: unknowns.seen_by(component, name, values[number])[:, nodes]
        for name, number in unknowns.number.items()
        if name in asks
    }


def fluxes(unknowns: Unknowns, component: Component, values: Sequence[Array], times: Array, finite: bool) -> Array:
    """The flux into a species through the boundary, (k, flux entries)."""
    return component.conditions.flux(at_flux_nodes(unknowns, component, values), times, finite)


def flux_rate(component: Component, flux: Array, times: Array) -> Array:
    """What such a flux adds to u_t, (k, count)."""
    return component.conditions.gathered(flux) / component.operator.mass(times)


def _evaluation_points(component: Component) -> EvaluationPoints:
    law = component.equation.reaction
    may_jump = bool(component.equation.gradients) or (law is not None and "x" in law.asks)
    return component.evaluation_points(sided=may_jump)


def _gradient(unknowns: Unknowns, viewer: Component, number: int, values: Sequence[Array]) -> Array:
    space, own, where = unknowns.components[number].space, values[number], _evaluation_points(viewer)
    axes = range(unknowns.domain.dim)
    if space is viewer.space and where.sites is None:
        return where.gather(viewer.gradient(own))
    if space is viewer.space and where.sites is not None and (weak := space.weak_form()) is not None:
        return np.array([weak.slopes(own, axis).take(where.sites, axis=1) for axis in axes])
    return np.array([space.evaluate(own, where.points, (axis,)) for axis in axes])
