"""How many times the usual error a slab may make, because parabolic smoothing damps it before a target time."""

import bisect
import math
from collections.abc import Sequence

from ..._interfaces.mesh import Interval
from ..._precision import EPSILON
from ..discrete.model import Model
from ..discrete.regime import Regime
from ..march.growth import amplifies
from ..march.span import Span
from ..march.trajectory import Trajectory
from ..slab.collocation import Collocation
from .target import Target

FADED = 20  # times smaller at least is an error in space, where nothing amplifies it, by a target time far off
_GRADED = 4  # lengths of a slab: if a breakpoint is longer ago, its initial layer is not what limits the slabs
_FADING = 16  # times its age: the time after which an initial layer's errors begin to fade, as the square of the time
_PLAIN_FADING = 3  # times its age, under plain diffusion: with less, second marches cost what the first ones save
_LASTING = 12  # divides the relaxation under a superlinear gradient term, whose effect no diffusion removes
_SPREAD = 100  # times that for a walk to cross a gap between nodes: by then diffusion has smoothed any layer


def of_initial_layer(
    span: Span, target: Target, trajectory: Trajectory, equations: Collocation, regime: Regime
) -> float:
    """The relaxation in the thin layer that the start or a breakpoint opens.

    An implicit step damps what it cannot resolve of that, and so does diffusion, long before a time that is far off.
    """
    slab = equations.interval
    is_singular = target.is_in_layer(slab.start)
    recent = max((each.end - each.start for each in trajectory.record.slabs[-3:]), default=0.0)
    is_plain = regime.is_plain_diffusion and not amplifies(span, regime.fastest_reaction)
    lifetimes = lifetimes_left(target, slab, recent, span.breakpoints, span.end, is_plain)
    lifetimes = max(1.0, lifetimes * span.survey.slowing)  # errors fade by the clock of diffusion
    if lifetimes > 1 and is_singular and span.survey.is_superlinear_at_jump:
        return max(1.0, math.sqrt(lifetimes) / _LASTING)  # such errors go like the width that is left unresolved
    # A coarse layer takes in the wrong mass as far as the conductivity varies with u, and that fades only like 1 / t.
    lasting = 1.0 if regime.feeds_the_immobile else min(1.0, regime.contrast - 1)
    return lifetimes**2 / max(1.0, lasting * lifetimes)


def lifetimes_left(
    target: Target, slab: Interval, recent: float, breakpoints: Sequence[float], end: float, is_plain: bool
) -> float:
    """The time until the next target time, over that in which a slab's errors begin to fade.

    Args:
        target: The target.
        slab: The slab.
        recent: The length of the longest of the last few slabs.
        breakpoints: The start, and the times at which the data jump or have a kink.
        end: The end of the span.
        is_plain: Whether the equations are plain diffusion, in which no mode takes on the errors of another.
    """
    opened = breakpoints[bisect.bisect_right(breakpoints, slab.start) - 1]
    age = slab.end - opened
    if target.times is None:
        return (target.layer_end(slab.start, slab.end) - opened) / age
    # Short slabs show that something besides the layer is going on, unless a jump is known to have made it.
    graded = 1.0 if target.is_in_layer(slab.start) else min(1.0, _GRADED * max(slab.end - slab.start, recent) / age)
    return graded**2 * (target.following(slab.end, end) - slab.end) / ((_PLAIN_FADING if is_plain else _FADING) * age)


def in_space(span: Span, target: Target, model: Model, time: float, growth: float) -> float:
    """The relaxation at any time, since diffusion damps what a basis does not resolve."""
    if target.times is None or amplifies(span, growth):
        return 1.0
    following = target.following(time, span.end)
    if any(following - time < component.settling_time for component in model.components):
        return 1.0
    return 1 + FADED * (following - time) / (following - span.start or 1.0)


def of_ripples(model: Model, delay: float) -> float:
    """The factor by which the Gibbs ripples fall in some time, that a global basis spreads from a layer.

    They cancel once the layer is resolved, but only if the basis is still the same.
    """
    spreading = [each for each in model.components if each.space.smooth and not each.process.jumps]
    rates = [each.operator.grid_rate for each in spreading if not each.process.immobile]
    return math.exp(min(delay * min(rates), -math.log(EPSILON))) if rates else math.inf


def holds_a_layer(regime: Regime, number: int, length: float) -> bool:
    """Whether a drift, or a fast exchange with another species, may hold a boundary layer in place over a slab.

    Such a layer does not fade. It sets the rate at which mass leaks through a wall or an interface, and all bases that
    are too coarse for it make much the same error in that.
    """
    component = regime.model.components[number]
    if component.process.immobile:
        return False
    if regime.jacobian.drifts(number) and length > _SPREAD * component.operator.grid_time:
        return True
    exchange = regime.exchange(number)
    is_fast = exchange * length > 1 and exchange * component.operator.grid_time > 1
    return is_fast and not regime.is_featureless(number)
