"""Finds an interface between materials that lies inside an element, where no degree can resolve it."""

import numpy as np

from ..._interfaces.domain import slack
from ..._interfaces.space import Space, all_nodes
from ...toolkit import Array
from ..discrete.component import Component
from ..discrete.conditions import ON_BOUNDARY
from ..discrete.model import Model
from ..survey import Survey

_JUMP = 1e-5  # of its size: a coefficient that differs more across a plane is not merely steep


def stray_interface(model: Model, survey: Survey) -> str:
    """Where a material jumps inside an element, and what to do about it; or nothing."""
    aside = ON_BOUNDARY * slack(model.domain)
    for component in model.components:
        material = component.operator.cache.material
        if material is None or "x" not in material.asks:
            continue
        for axis, planes in enumerate(survey.breaks):
            for plane in planes.tolist():
                if _is_facet(component.space, axis, plane, aside):
                    continue
                if name := _jumping(component, survey.points, axis, plane, aside):
                    return (
                        f"the {name} jumps at x[{axis}] = {plane:.12g}, inside an element of {model.basis!r}: list "
                        "that among the breaks of a SpectralElement, or leave the basis to the solver"
                    )
    return ""


def _is_facet(space: Space, axis: int, plane: float, aside: float) -> bool:
    """Whether elements meet on a plane, so that its nodes have sites on both sides."""
    weak = space.weak_form()
    if space.smooth or weak is None:
        return False
    coordinates = all_nodes(space)[axis, weak.site_nodes]
    offsets = (weak.sites[axis] - coordinates)[abs(coordinates - plane) <= aside]
    return bool((offsets < 0).any() and (offsets > 0).any())


def _jumping(component: Component, points: Array, axis: int, plane: float, aside: float) -> str:
    """The name of a coefficient that jumps across a plane, if any does."""
    material, context = component.operator.cache.material, component.operator.context
    assert material is not None
    below, above = points.copy(), points.copy()
    below[axis], above[axis] = plane - aside, plane + aside
    inside = np.minimum(component.space.domain.distance(below), component.space.domain.distance(above)) > 0
    state = {name: np.full((1, inside.sum()), values.mean()) for name, values in context.species.items()}
    one, other = (material.at(x[:, inside], context.t[:, None], state) for x in (below, above))
    pairs = {"conductivity": (one.conductivity, other.conductivity), "capacity": (one.capacity, other.capacity)}
    if one.velocity is not None and other.velocity is not None:
        speed = abs(one.velocity).max(initial=0.0)  # a floor, since a velocity may pass through zero
        pairs["velocity"] = one.velocity + 2 * speed, other.velocity + 2 * speed
    return next((name for name, (a, b) in pairs.items() if (abs(a - b) > _JUMP * abs(a)).any()), "")
