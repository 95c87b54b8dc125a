"""Local tolerances: how large an error a slab may make, in time and in space, for the target to be met."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._precision import ROUNDING, TINY
from ...toolkit import Array
from ..discrete.fronts import growth_rates, has_pulled_front
from ..discrete.initial import is_noise
from ..discrete.layers import unresolved_layers
from ..march.controller import Attempt
from ..march.growth import DEVELOPED, sensitivity
from ..march.span import Span
from ..march.stepping import PLAINLY
from ..march.trajectory import Trajectory
from . import marking, relaxation
from .marking import Demand
from .target import Target

MARGIN = 2  # a basis aims at errors this much below those allowed, so that the next slabs need not be solved twice
AT_THE_END = 8  # times smaller at least is the error at a Radau slab's end, where target times are, than within it
_CONTRAST = 5  # of a conductivity: with more, a steep front magnifies what is left of early errors about as much
_WITHIN_FRONT = 0.02  # the relative error beyond which such a front may be displaced by any amount
_SINGULAR = 0.05  # a spectrum in time that falls by less over its last two degrees shows a layer like sqrt(t)
_LEAST_ERROR = 3 * ROUNDING  # to ask of a slab: its spectrum shows no less above the noise of the iteration


@dataclass(frozen=True)
class Tolerances:
    """Relative errors to allow on one slab."""

    space: float
    time: float
    iteration: float


class LocalTolerances:
    """Those of one solved slab: relaxed where errors fade before a target time, and tightened where they grow."""

    def __init__(self, span: Span, target: Target, usual: Tolerances, trajectory: Trajectory, attempt: Attempt) -> None:
        self._span = span
        self._target = target
        self._usual = usual
        self._trajectory = trajectory
        self._equations, self._solved = attempt
        self.scales = target.scales(trajectory.statistics.scales)
        self._model = attempt.equations.model
        self._regime = attempt.equations.regime_of([piece.last for piece in attempt.solved.pieces.values()])

    def in_time(self) -> float:
        """How many times the usual tolerance in time the slab may use."""
        relaxed = AT_THE_END if self._target.times is not None and self._equations.time_nodes == "radau" else 1.0
        if self._opens_a_layer():
            relaxed /= AT_THE_END  # its spectrum's tail understates the early errors
        if self._in_layer > 1:  # the error that a change of basis reveals must pass in time too
            relaxed *= self._by_smoothing
        return self._factor(self._usual.time, relaxed)

    def in_space(self, fronts: dict[int, Array], is_chasing: bool) -> list[Demand]:
        """What each species demands of the basis. A pulled front is not relaxed, unless the run `is_chasing` a jump."""
        equations, tolerance = self._equations, self._tolerance_in_space()
        rows = equations.rows[1:] if self._target.times else equations.rows
        demands = []
        for number, (component, piece) in enumerate(
            zip(self._model.components, self._solved.pieces.values(), strict=True)
        ):
            scale = self.scales[number]
            sizes: Array | float = scale
            if number in fronts:
                remaining = self._span.end - piece.end
                sizes = marking.local_sizes(equations.jacobian, number, piece.last, fronts[number], scale, remaining)
                if not is_chasing:
                    sizes *= min(1.0, self._usual.space / tolerance)  # what is let off would grow there
            if (near_jumps := self.near_jumps[number]) is not None:
                sizes = sizes * marking.at_sites(component, near_jumps)
            values = marking.at_sites(component, piece.values[rows])
            demands.append(Demand(values, np.maximum(tolerance * sizes, TINY), self._of_layers(number)))
        return demands

    @cached_property
    def near_jumps(self) -> list[Array | None]:
        """How many times the usual error each node of each species may have, (n + m,), if the Dirichlet data jump."""
        parts = zip(self._model.components, self.scales, strict=True)
        time, accuracy = self._equations.times[-1], self._target.accuracy
        return [marking.relaxation_near(each, each.jump_points(time, accuracy * scale)) for each, scale in parts]

    @cached_property
    def _in_layer(self) -> float:
        return relaxation.of_initial_layer(self._span, self._target, self._trajectory, self._equations, self._regime)

    @property
    def _by_smoothing(self) -> float:
        growth = self._equations.jacobian.steepest
        return relaxation.in_space(self._span, self._target, self._model, self._solved.end, growth)

    @property
    def _delay(self) -> float:
        """The time from the slab's end until accuracy is next demanded."""
        return self._target.following(self._solved.end, self._span.end) - self._solved.end

    def _tolerance_in_space(self) -> float:
        factor = self._factor(self._usual.space, self._by_smoothing)
        numbers, length = range(len(self._model.components)), self._equations.length
        if factor > 1 and any(relaxation.holds_a_layer(self._regime, number, length) for number in numbers):
            factor = 1.0
        if factor > relaxation.FADED:
            factor = min(factor, relaxation.FADED * relaxation.of_ripples(self._model, self._delay))
        return self._usual.space * factor

    def _factor(self, tolerance: float, relaxed: float) -> float:
        """How many times a tolerance the slab may use, of which `relaxed` is for reasons of the caller's."""
        factor, start = relaxed * self._in_layer, self._solved.start
        if not self._target.is_in_layer(start):
            factor = min(factor, max(1.0, PLAINLY / tolerance))  # even at times that nobody asked about
        elif self._regime.contrast > _CONTRAST:
            factor = relaxed * max(1.0, self._in_layer / _CONTRAST)
            if start not in self._span.breakpoints:
                factor = min(factor, max(1.0, _WITHIN_FRONT / tolerance))
        factor *= sensitivity(self._span, self._equations, [piece.values for piece in self._solved.pieces.values()])
        return max(factor, min(1.0, _LEAST_ERROR / tolerance))

    def _opens_a_layer(self) -> bool:
        """Whether the slab is singular at its start, which is a breakpoint, and accuracy is demanded there."""
        start = self._solved.start
        if self._target.times is not None or start not in self._span.breakpoints or self._target.is_in_layer(start):
            return False
        spectra = [piece.coefficient_sizes for piece in self._solved.pieces.values() if piece.degree > 2]
        return any(sizes[-1] > _SINGULAR * sizes[-3] for sizes in spectra)

    def _of_layers(self, number: int) -> Array | None:
        """The errors of a species' unresolved layers over that allowed, at the sites, if any is too large."""
        component = self._model.components[number]
        if component.facets is None:
            return None
        allowed = max(self._usual.space, _LEAST_ERROR) * max(self.scales[number], TINY)
        excess = np.zeros(component.total)
        layers = unresolved_layers(self._model, self._solved.pieces, component.name)
        excess[component.facets.nodes[: len(layers.heights)]] = layers.left(self._delay) / allowed
        if (near_jumps := self.near_jumps[number]) is not None:
            excess[near_jumps > 1] = 0  # no mesh balances the fluxes round a jump
        return marking.at_sites(component, excess) if (excess > 1).any() else None


def at_start(span: Span, target: Target, usual: Tolerances, trajectory: Trajectory) -> list[Demand]:
    """What each species' initial data demand of the basis."""
    model, first = trajectory.model, trajectory.first_values()
    jacobian = model.jacobian([values[None] for values in first], np.array([span.start]))
    rates = growth_rates(jacobian, first)
    relaxed = usual.space * relaxation.in_space(span, target, model, span.start, jacobian.steepest) / MARGIN
    scales = target.scales([float(abs(values).max()) for values in first])
    demands = []
    for number, (component, values) in enumerate(zip(model.components, first, strict=True)):
        size = float(abs(values).max())
        sizes: Array | float = scales[number]
        if has_pulled_front(component, values, rates.get(number), size, span.length):
            sizes = marking.local_sizes(jacobian, number, values, rates[number], scales[number], span.length)
        # A small perturbation of a uniform state may be all that matters later.
        variation = min(1.0, float(np.ptp(values)) / size / DEVELOPED) if size and jacobian.reaction else 1.0
        tolerance = max(relaxed * variation, min(ROUNDING, usual.space))
        rows = marking.initial_rows(component, values)
        if is_noise(component.equation, component.space.nodes):
            rows = rows[:0]
        demands.append(Demand(rows, np.maximum(tolerance * sizes, TINY)))
    return demands
