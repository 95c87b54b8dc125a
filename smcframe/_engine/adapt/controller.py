"""The controller that adapts the basis between slabs, to the spectrum of the solution and to the survey of the data."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from operator import truediv
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis
from ..._interfaces.domain import scatter
from ..._precision import ROUNDING, TINY
from ...toolkit import Array
from ..discrete.model import Model
from ..discrete.serving import node_count
from ..march.controller import LARGE, Attempt, Controller, TimeWeights, Verdict
from ..march.growth import pulled_fronts
from ..march.march import MOST_REPEATS
from ..march.span import Span
from ..march.trajectory import Trajectory
from ..slab.collocation import Collocation
from ..slab.iteration import SolvedSlab
from ..slab.resolution import error_in_space
from ..slab.stopping import Tolerance
from ..survey import PROBES, Oscillation
from . import marking
from .budget import FEWEST_NODES, MOST_AT_START, Budget
from .marking import Demand
from .target import Target
from .tolerances import AT_THE_END, MARGIN, LocalTolerances, Tolerances, at_start

_WIDE_MARGIN = 30  # times below the errors allowed is what a small basis aims at, since it is cheap to carry along
_COARSEN_EVERY = 4  # slabs: each change of basis costs new walks
_FAR_OFF = 10  # times the error allowed: a first slab that seems this far off is not worth going on from
_WORTHWHILE = 6  # the least gain from two refinements that shows a basis to be on its way to resolving something
_SMEARED = 0.1  # of what is missed in space: data that are missed by more in time need a shorter slab first
_BRIEF = 1e-3  # of the span: on a shorter slab the data may be singular, so that no length would do


class Freedom(NamedTuple):
    """Which choices the user left to the solver."""

    basis: bool
    mesh: bool
    tol: bool


class AdaptiveController(Controller):
    """Meets a target by solving, estimating, marking and refining, with whatever is the solver's to choose.

    Attributes:
        adapts: Whether the basis adapts between slabs. If not, it can only be refined as a whole.
    """

    def __init__(self, span: Span, target: Target, usual: Tolerances, budget: Budget, free: Freedom) -> None:
        super().__init__(span, usual.iteration, free.tol)
        self.adapts = False
        self._target = target
        self._usual = usual
        self._budget = budget
        self._free = free
        self._first_errors: list[float] = []  # in space, over those allowed, of each try at the first slab
        self._first_is_judged = False
        self._fitted: Model | None = None  # to the initial data
        self._latest: tuple[Attempt, LocalTolerances] | None = None

    def fit(self, trajectory: Trajectory) -> None:
        """Move a trajectory that has not begun to a basis that resolves the initial data."""
        errors = []
        for _ in range(2 * MOST_REPEATS if self._free.basis else 0):
            model, tracks = trajectory.model, trajectory.record.tracks
            demands = at_start(self.span, self._target, self._usual, trajectory)
            enough = {name: float(np.max(each.allowed)) for name, each in zip(tracks, demands, strict=True)}
            found = self.span.survey.oscillation_at_start({name: each.initial for name, each in tracks.items()}, enough)
            found = {name: found[name] for name, each in zip(tracks, demands, strict=True) if len(each.values)}
            most = min(MOST_AT_START, self._budget.most_nodes(trajectory))
            basis = marking.adapted(model, demands, found, self._breaks, most)
            self.adapts = basis is not None
            if basis is None:
                errors.append(max((each.error / enough[name] for name, each in found.items()), default=0.0))
                is_unseen = errors[-1] * self._usual.space > 1  # a narrow feature gains nothing until it is found
                basis = _refined(model) if errors[-1] > MARGIN and (_gaining(errors) or is_unseen) else None
            trajectory.move_to(_on(model, basis))
            if trajectory.model is model:
                break
        self._fitted = trajectory.model

    def prepare(self, trajectory: Trajectory, equations: Collocation) -> Tolerance:
        """The iteration's tolerance is relative to each species' own size, and an absolute target may be tighter."""
        level, overshoot = super().prepare(trajectory, equations)
        if not (self._free.tol and self._target.is_absolute):
            return Tolerance(level, overshoot)
        sizes = equations.guessed_sizes
        share = min(1.0, *map(truediv, self._target.scales(sizes), sizes))
        return Tolerance(max(share * level, ROUNDING), overshoot)

    def screen(self, trajectory: Trajectory, attempt: Attempt) -> Model:
        """Before the first slab is judged in time, the basis takes what the data alone demand."""
        model, solved = trajectory.model, attempt.solved
        if not self._free.basis or trajectory.latest is not None:
            return model
        sizes = np.maximum(trajectory.statistics.scales, [piece.size for piece in solved.pieces.values()])
        scales = np.array(self._target.scales(sizes.tolist()))
        found = self._oscillation(solved, scales)
        if self.adapts and (not any(each.points.size for each in found.values()) or self._smears(solved, found)):
            return model
        demands = [Demand(marking.at_sites(each, np.empty((0, each.total))), 1.0) for each in model.components]
        most = min(self._budget.most_nodes(trajectory), max(MOST_AT_START, 2 * model.components[0].total))
        basis = marking.adapted(model, demands, found, self._breaks, most)
        return self._refined_if_far_off(model, solved, found, scales) if basis is None else _on(model, basis)

    def weigh(self, trajectory: Trajectory, attempt: Attempt, is_adaptive: bool) -> TimeWeights:
        local, pieces = self._local(trajectory, attempt), attempt.solved.pieces
        relaxed = local.in_time() if self._free.mesh else 1.0
        fading = max(1.0, relaxed / AT_THE_END)
        oscillation = (
            self.span.survey.oscillation_in_time(pieces, fading) if is_adaptive else dict.fromkeys(pieces, 0.0)
        )
        if self._free.mesh and self._free.basis:
            relaxed *= self._budget.haste(trajectory)
        units = [relaxed * scale for scale in local.scales]
        return TimeWeights(units, list(oscillation.values()), local.near_jumps)

    def review(self, trajectory: Trajectory, attempt: Attempt, is_accepted: bool) -> Verdict:
        model, (equations, solved) = trajectory.model, attempt
        if is_accepted and self._free.mesh:
            self._budget.refuse_to_crawl(trajectory)
        if not self.adapts:
            return Verdict(model)
        if not is_accepted:
            return Verdict(self._ahead_of_need(trajectory, attempt))
        # On a basis that is too coarse, errors have filled an empty region by the end of the slab.
        last = [piece.last for piece in solved.pieces.values()]
        fronts = pulled_fronts(self.span, equations) | pulled_fronts(self.span, equations, last)
        local = self._local(trajectory, attempt)
        demands = local.in_space(fronts, self._chases_a_jump(trajectory))
        found = self._oscillation(solved, np.array(local.scales))
        basis, again = self._marked(trajectory, demands, found)
        following = _on(model, basis)
        return Verdict(following, again and following is not model, has_front=bool(fronts))

    def _marked(
        self, trajectory: Trajectory, demands: Sequence[Demand], found: Mapping[str, Oscillation]
    ) -> tuple[Basis | None, bool]:
        """The basis to go on with, and whether the slab just solved already needs it."""
        model, most = trajectory.model, self._budget.most_nodes(trajectory)

        def adapted(margin: float, coarsen: bool = False) -> Basis | None:
            aims = [each._replace(allowed=each.allowed / margin) for each in demands]
            return marking.adapted(model, aims, found, self._breaks, most, coarsen)

        if 2 * model.count < LARGE and trajectory.accepted:
            return (None, False) if adapted(1) is model.basis else (adapted(_WIDE_MARGIN), True)
        coarsen = model.count >= LARGE and (len(trajectory.accepted) + 1) % _COARSEN_EVERY == 0
        ahead = adapted(MARGIN, coarsen)
        if ahead is None or ahead is model.basis:
            return None, False
        if adapted(1) is model.basis:
            return None if _is_premature(model, ahead) else ahead, False
        # The values at the start of the slab must not lose what they need.
        return adapted(MARGIN) if coarsen else ahead, True

    def _ahead_of_need(self, trajectory: Trajectory, attempt: Attempt) -> Model:
        """If the solution may steepen, a small basis takes at once what the end of a refused slab will need."""
        model, equations = trajectory.model, attempt.equations
        if not (2 * model.count < LARGE and equations.jacobian.steepest > 0):
            return model
        if self._target.is_in_layer(equations.interval.start) or pulled_fronts(self.span, equations):
            return model
        demands = self._local(trajectory, attempt).in_space({}, is_chasing=False)
        return _on(model, marking.adapted(model, demands, {}, self._breaks, LARGE))

    def _local(self, trajectory: Trajectory, attempt: Attempt) -> LocalTolerances:
        if self._latest is None or self._latest[0] is not attempt:
            self._latest = attempt, LocalTolerances(self.span, self._target, self._usual, trajectory, attempt)
        return self._latest[1]

    def _smears(self, solved: SolvedSlab, found: Mapping[str, Oscillation]) -> bool:
        """Whether a slab is far too long for its data, as for a moving spot, whose track is not to be refined."""
        if not self._free.mesh or solved.end - solved.start < _BRIEF * self.span.length:
            return False
        in_time = self.span.survey.oscillation_in_time(solved.pieces)
        return any(in_time[name] > _SMEARED * each.error > 0 for name, each in found.items())

    def _refined_if_far_off(
        self, model: Model, solved: SolvedSlab, found: Mapping[str, Oscillation], scales: Array
    ) -> Model:
        """A basis that does not adapt is refined at the first slab, while that is far off and refining helps."""
        if self._first_is_judged:
            return model
        x, allowed = scatter(model.domain, PROBES), np.maximum(self._usual.space * scales, TINY)
        in_space = [
            error_in_space(model, solved.pieces, name, x, allowed[number]) for name, number in model.number.items()
        ]
        errors = self._first_errors
        errors.append(float((np.maximum(in_space, [each.error for each in found.values()]) / allowed).max()))
        finer = _on(model, _refined(model)) if errors[-1] > _FAR_OFF and _gaining(errors) else model
        self._first_is_judged = finer is model  # so shorter tries at it are not
        return finer

    @cached_property
    def _breaks(self) -> tuple[Array, ...]:
        """Planes on which elements could meet: only those of a box can."""
        domain = self.span.data.domain
        return self.span.survey.breaks if domain.is_box and domain.dim <= 3 else (np.empty(0),) * domain.dim

    def _oscillation(self, solved: SolvedSlab, scales: Array) -> dict[str, Oscillation]:
        allowed = dict(zip(solved.pieces, (self._usual.space * scales).tolist(), strict=True))
        found = self.span.survey.oscillation_in_space(solved.pieces, allowed)
        return {name: marking.worth_refining(each, solved.pieces[name].space) for name, each in found.items()}

    def _chases_a_jump(self, trajectory: Trajectory) -> bool:
        """Whether refining has made the first slab fail. A shorter one has a thinner layer, and so on for ever."""
        return trajectory.latest is None and trajectory.state.failures > 0 and trajectory.model is not self._fitted


def _on(model: Model, basis: Basis | None) -> Model:
    """The model on another basis, or the same one if there is none that can serve."""
    if basis is None or basis is model.basis:
        return model
    try:
        return Model(model.data, basis, model.start)
    except IncompatibleError:
        return model


def _refined(model: Model) -> Basis | None:
    """The next finer basis, if it is always affordable and a still finer one could check it."""
    finer = model.basis.refined()
    return None if finer is None or finer.refined() is None or node_count(model.data, finer) > FEWEST_NODES else finer


def _is_premature(model: Model, ahead: Basis) -> bool:
    """Whether a large global basis that will still do is to be raised. That costs more than a slab solved twice."""
    is_global = all(component.space.smooth for component in model.components)
    return is_global and model.count >= LARGE and node_count(model.data, ahead) > node_count(model.data, model.basis)


def _gaining(errors: list[float]) -> bool:
    return len(errors) < 3 or errors[-1] < errors[-3] / _WORTHWHILE
