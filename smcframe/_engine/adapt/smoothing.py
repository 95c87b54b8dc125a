"""Whether diffusion can be trusted to damp what a slab leaves unresolved."""

import math
from collections.abc import Callable

from ..._record.piece import magnitude
from ..discrete.component import Component
from ..discrete.model import Model
from ..slab.collocation import Collocation

_SPREAD = 100  # times that for a walk to cross a gap between nodes: by then diffusion has smoothed any layer
_MOST_FOLDINGS = 50  # more are beyond rounding


def is_plain(equations: Collocation, matters: Callable[[float], bool]) -> bool:
    """Whether the equations are close to linear diffusion, in which no mode takes on the errors of another.

    No reaction may act at a rate that `matters` over the span.
    """
    components, slopes = equations.model.components, equations.slopes.reaction.values()
    return all(map(_diffuses_plainly, components)) and not any(matters(magnitude(slope)) for slope in slopes)


def is_slow(model: Model) -> bool:
    """Whether a coarse layer leaves a lasting trace.

    It takes in the wrong mass if a conductivity depends on u, and a species that does not move keeps a record of it.
    """
    return any(each.conducts_by or _keeps_a_record(each, model) for each in model.components)


def of_ripples(model: Model, delay: float) -> float:
    """The factor by which the ripples fall in some time, that a global basis spreads from a layer over the domain.

    They cancel once the layer is resolved, but only if the basis is still the same.
    """
    spreading = [each for each in model.components if each.space.smooth and not each.process.jumps]
    rates = [each.operator.grid_rate for each in spreading if not each.process.immobile]
    return math.exp(min(delay * min(rates), _MOST_FOLDINGS)) if rates else math.inf


def holds_a_layer(equations: Collocation, number: int) -> bool:
    """Whether a drift, or a fast exchange with another species, may hold a layer of one species in its place.

    Such a layer does not fade. It sets the rate at which mass leaks through a wall or an interface, and all bases that
    are too coarse for it make much the same error in that.
    """
    component, slopes = equations.model.components[number], equations.slopes.reaction
    if component.drifts and equations.length > _SPREAD * component.operator.grid_time:
        return True
    is_fed = (number, number) in slopes and any(fed == number != feeder for fed, feeder in slopes)
    if not is_fed or component.process.immobile or _is_featureless(component):
        return False
    return bool(-slopes[number, number].min() * min(equations.length, component.operator.grid_time) > 1)


def _diffuses_plainly(component: Component) -> bool:
    process, equation = component.process, component.equation
    is_linear = all(part.flux is None or part.flux.is_linear for part in equation.boundary.parts)
    return process.self_similar and not process.jumps and is_linear and not equation.gradients


def _keeps_a_record(component: Component, model: Model) -> bool:
    reaction = component.equation.reaction
    moving = {each.name for each in model.components if not each.process.immobile}
    return component.process.immobile and reaction is not None and not moving.isdisjoint(reaction.asks)


def _is_featureless(component: Component) -> bool:
    """Whether a species has neither a wall that it can pass, nor a material or a reaction that may vary in space."""
    reaction = component.equation.reaction
    is_uniform = component.process.self_similar and (reaction is None or "x" not in reaction.asks)
    return is_uniform and component.closed and not len(component.conditions.flux_entries)
