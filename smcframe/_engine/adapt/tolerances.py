"""How large an error a slab may make, in time and in space, for the accuracy to be met where it is demanded."""

from dataclasses import dataclass

import numpy as np

from ...toolkit import Array
from ..discrete.fronts import growth_rates, has_pulled_front
from ..discrete.initial import is_noise
from ..discrete.layers import unresolved_layers
from ..discrete.model import Model
from ..discrete.reactions import Jacobian, jacobian_at
from ..march.controller import DEVELOPED, Controller
from ..march.stepping import PLAINLY
from ..march.trajectory import Trajectory
from ..slab.collocation import ROUNDING, TINY, Collocation
from ..slab.iteration import SolvedSlab
from . import marking, smoothing
from .target import Target

MARGIN = 2  # a basis aims at errors this much below those allowed, so that the next slabs need not be solved twice
_AT_THE_END = 8  # times smaller at least is the error at a slab's end, where demanded times are, than within it
_FADED = 20  # times smaller at least is an error in space, where nothing amplifies it, by a demanded time far off
_SLOWLY = 0.5  # the power of the relaxation where errors fade only like 1 / t
_DEPOSITED = 0.25  # the same where a reaction is superlinear in the gradient, whose deposit goes like a layer's width,
_LASTING = 12  # and by how much that is divided, since no diffusion removes a deposit
_CONTRAST = 5  # of the conductivities that u brings about: with more, a layer spreads behind a steep front,
_DISPLACED = 4  # at which what is left of an early error shows so many times larger,
_WITHIN_FRONT = 0.02  # and a larger relative error is a displacement of any size
_OPENING = 8  # times its spectrum's tail may a slab be out, early on, if it opens a layer that grows like sqrt(t)
_SINGULAR = 0.05  # a spectrum in time that falls by less over its last two degrees shows such a layer
_SPIKE = 10  # times the error allowed: a basis that is shown a unresolved layer as so high a spike grades towards it
_LEAST_ERROR = 3 * ROUNDING  # to ask of a slab: its spectrum shows no less above the noise of the iteration


@dataclass(frozen=True)
class Tolerances:
    """Relative errors to allow on one slab."""

    space: float
    time: float
    iteration: float


class LocalTolerances:
    """Eases the tolerances where errors fade before a demanded time, and tightens them where errors grow.

    Args:
        watch: Knows the span, and what the reactions amplify.
        target: Where the accuracy is demanded.
        tolerances: What a slab may use of it, before any easing.
    """

    def __init__(self, watch: Controller, target: Target, tolerances: Tolerances) -> None:
        self._watch = watch
        self._span = watch.span
        self._target = target
        self._tolerances = tolerances

    def in_time(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> float:
        """How many times the tolerance in time a slab may use."""
        eased = _AT_THE_END if self._target.times is not None and equations.time_nodes == "radau" else 1.0
        if self._opens_a_layer(equations.interval.start, solved):
            eased /= _OPENING
        relaxation = self._relaxation(trajectory, equations)
        if relaxation > 1:  # the error that a change of basis reveals must pass in time too
            eased *= self._fading(trajectory.model, equations.interval.end, equations.slopes)
        return self._factor(equations, solved, self._tolerances.time, relaxation, eased)

    def fading_in_time(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> float:
        """How much of that counts on the slab's errors fading before a demanded time."""
        return max(1.0, self.in_time(trajectory, equations, solved) / _AT_THE_END)

    def in_space(
        self,
        trajectory: Trajectory,
        equations: Collocation,
        solved: SolvedSlab,
        pulled_fronts: dict[int, Array],
        is_chasing: bool,
    ) -> tuple[list[Array], list[Array | float]]:
        """For each species, the rows that its basis must resolve and the error to allow in them.

        An invader is excused nothing, unless the run `is_chasing` a jump in its initial data.
        """
        tolerance = self._tolerance_in_space(trajectory, equations, solved)
        chosen = equations.rows[1:] if self._target.times else equations.rows
        rows, allowed = [], []
        for number, (component, scale) in enumerate(
            zip(trajectory.model.components, trajectory.statistics.scales, strict=True)
        ):
            piece = solved.pieces[component.name]
            sizes: Array | float = scale
            if number in pulled_fronts:
                sizes = marking.local_sizes(
                    component, piece.last, pulled_fronts[number], scale, self._span.end - piece.end
                )
                if not is_chasing:
                    sizes *= min(1.0, self._tolerances.space / tolerance)  # what relaxation excuses would grow there
            if (relaxation := self.near_jumps(trajectory, equations, component.name)) is not None:
                sizes = sizes * marking.at_sites(component, relaxation)
            rows.append(marking.at_sites(component, piece.values[chosen]))
            allowed.append(np.maximum(tolerance * sizes, TINY))
            if (spikes := self._hidden(trajectory, solved, number, relaxation)) is not None:
                rows[-1] = np.vstack([rows[-1], spikes * allowed[-1]])
        return rows, allowed

    def at_start(self, model: Model, first: list[Array]) -> tuple[list[Array], list[Array | float]]:
        """Likewise, for the initial data."""
        span = self._span
        slopes = jacobian_at(model, [values[None] for values in first], np.array([span.start]))
        rates = growth_rates(model, slopes, first)
        rows, allowed = [], []
        for number, (component, values) in enumerate(zip(model.components, first, strict=True)):
            size = float(abs(values).max())
            sizes: Array | float = size
            if has_pulled_front(component, values, rates.get(number), size, span.end - span.start):
                sizes = marking.local_sizes(component, values, rates[number], size, span.end - span.start)
            # A small perturbation of a uniform state may be all that matters later.
            variation = min(1.0, float(np.ptp(values)) / size / DEVELOPED) if size and slopes.reaction else 1.0
            tolerance = self._tolerances.space * variation * self._fading(model, span.start, slopes) / MARGIN
            tolerance = max(tolerance, min(ROUNDING, self._tolerances.space))
            row = marking.initial_rows(component, values)
            rows.append(row[:0] if is_noise(component.equation, component.space.nodes) else row)
            allowed.append(np.maximum(tolerance * sizes, TINY))
        return rows, allowed

    def near_jumps(self, trajectory: Trajectory, equations: Collocation, name: str) -> Array | None:
        """How many times the usual error each node may have, (n + m,), if the Dirichlet data jump."""
        number = trajectory.model.number[name]
        component, least = (
            trajectory.model.components[number],
            self._target.accuracy * trajectory.statistics.scales[number],
        )
        return marking.relaxation_near(component, marking.jump_points(component, equations.times[-1], least))

    def _tolerance_in_space(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> float:
        usual, end = self._tolerances.space, equations.interval.end
        eased = self._fading(trajectory.model, end, equations.slopes)
        factor = self._factor(equations, solved, usual, self._relaxation(trajectory, equations), eased)
        if any(smoothing.holds_a_layer(equations, number) for number in range(len(equations.first))):
            factor = min(factor, 1.0)
        if factor > _FADED:
            delay = self._target.following(end, self._span.end) - end
            factor = min(factor, _FADED * smoothing.of_ripples(trajectory.model, delay))
        return usual * factor

    def _opens_a_layer(self, start: float, solved: SolvedSlab) -> bool:
        """Whether a slab is singular at its start, where the data change suddenly, and accuracy is demanded there."""
        if self._target.times is not None or start not in self._span.breakpoints or self._target.is_in_layer(start):
            return False
        spectra = [piece.coefficient_sizes for piece in solved.pieces.values() if piece.degree > 2]
        return any(sizes[-1] > _SINGULAR * sizes[-3] for sizes in spectra)

    def _hidden(
        self, trajectory: Trajectory, solved: SolvedSlab, number: int, relaxation: Array | None
    ) -> Array | None:
        """Spikes, in units of the allowed error, (sites,), where unresolved layers would spoil the demanded accuracy."""
        component = trajectory.model.components[number]
        if component.facets is None:
            return None
        layers, end = (
            unresolved_layers(trajectory.model, solved.pieces, component.name),
            solved.pieces[component.name].end,
        )
        allowed = max(self._tolerances.space, _LEAST_ERROR) * max(trajectory.statistics.scales[number], TINY)
        excess = layers.left(self._target.following(end, self._span.end) - end) / allowed
        if relaxation is not None and len(excess):
            excess[relaxation[component.facets.nodes] > 1] = 0  # no mesh balances the fluxes round a jump
        if not (excess > 1).any():
            return None
        # They are alike along a side, or else that would be refined along its length too.
        return marking.at_sites(component, component.facets.drawn(_SPIKE * (1 - np.exp(-(excess**4)))))

    def _factor(
        self, equations: Collocation, solved: SolvedSlab, tolerance: float, relaxation: float, eased: float
    ) -> float:
        """How many times a tolerance this slab may use, of which `eased` is for reasons of the caller's."""
        factor = eased * relaxation
        start = equations.interval.start
        if not self._target.is_in_layer(start):
            factor = min(factor, max(1.0, PLAINLY / tolerance))  # even at times that nobody asked about
        elif self._span.survey.contrast(solved.pieces) > _CONTRAST:
            factor = eased * max(1.0, relaxation / _DISPLACED)
            if start not in self._span.breakpoints:
                factor = min(factor, max(1.0, _WITHIN_FRONT / tolerance))
        factor *= self._watch.sensitivity(equations, [piece.values for piece in solved.pieces.values()])
        return max(factor, min(1.0, _LEAST_ERROR / tolerance))

    def _relaxation(self, trajectory: Trajectory, equations: Collocation) -> float:
        before = max((slab.end - slab.start for slab in trajectory.record.slabs[-3:]), default=0.0)
        span = self._span
        is_plain = smoothing.is_plain(equations, self._watch.amplifies)
        relaxation = self._target.relaxation(equations.interval, before, span.breakpoints, span.end, is_plain)
        relaxation = max(1.0, relaxation * span.survey.slowing**2)  # errors fade by the clock of diffusion
        if self._target.is_in_layer(equations.interval.start) and span.survey.is_superlinear_at_jump:
            return max(1.0, relaxation**_DEPOSITED / _LASTING)
        return relaxation**_SLOWLY if smoothing.is_slow(equations.model) else relaxation

    def _fading(self, model: Model, time: float, slopes: Jacobian) -> float:
        """How many times the tolerance in space may be used at a time, since diffusion damps what is not resolved."""
        span = self._span
        if self._target.times is None or self._watch.amplifies(slopes.steepest):
            return 1.0
        demanded = self._target.following(time, span.end)
        if any(demanded - time < component.settling_time for component in model.components):
            return 1.0
        return 1 + _FADED * (demanded - time) / (demanded - span.start or 1.0)
