"""The controller that adapts the basis between slabs, to the spectrum of the solution and to the survey of the data."""

from functools import cached_property

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis
from ..._interfaces.domain import scatter
from ...toolkit import Array
from ..discrete.model import Model
from ..discrete.serving import node_count
from ..march.controller import Controller
from ..march.observer import Verdict
from ..march.run import Span
from ..march.trajectory import Trajectory
from ..slab.collocation import TINY, Collocation
from ..slab.iteration import SolvedSlab
from ..slab.resolution import error_in_space
from ..survey import Oscillation
from . import marking
from .budget import MOST_AT_START, Budget
from .target import Target
from .tolerances import MARGIN, LocalTolerances, Tolerances

LARGE = 1000  # unknowns: fewer cost less to carry along than a change of basis does, and are never coarsened
_SMALL = LARGE // 2  # unknowns: so few are raised seldom and far,
_WIDE_MARGIN = 30  # to errors this much below those allowed
_COARSEN_EVERY = 4  # slabs: each change of basis costs new walks
_MOST_UNLOCAL = 5000  # nodes, to which a basis that does not adapt is refined before any check says so
_MOST_FITS = 30  # changes of basis for the initial data: enough to close in on a singularity by halving
_HOPELESS = 10  # times the error allowed: a first slab that seems this far off is not worth going on from
_WORTHWHILE = 6  # the least gain from two refinements that shows a basis to be on its way to resolving something
_SMEARED = 0.1  # of what is missed in space: data that are missed by more in time need a shorter slab first
_BRIEF = 1e-3  # of the span: on a shorter slab they may be singular, so that no length would do
_OVERSPENDING = 4  # the power of the overspent budget that eases the mesh: slabs then lengthen about in proportion
_PROBES = 256  # points at which the residual is read


class AdaptiveController(Controller):
    """Meets a demand, with whichever of the basis and the mesh are the solver's to choose.

    Args:
        span: The problem and its span.
        target: Where the accuracy is demanded.
        tolerances: What each slab may use of it.
        budget: The work that this march may take, in values corrected.
        free: Which of "basis", "mesh" and "tol" the user left open.
    """

    def __init__(self, span: Span, target: Target, tolerances: Tolerances, budget: float, free: frozenset[str]) -> None:
        super().__init__(span, tolerances.iteration, "tol" in free)
        self._target = target
        self._local = LocalTolerances(self, target, tolerances)
        self._tolerances = tolerances
        self._budget = Budget(span, budget)
        self._free = free
        self._adapts = False
        self._first_errors: list[float] = []  # in space, over those allowed, of each try at the first slab
        self._first_is_judged = False
        self._fitted: Model | None = None  # to the initial data

    def fit(self, trajectory: Trajectory) -> bool:
        """Move a trajectory that has not begun to a basis that resolves the initial data. Returns whether that adapts."""
        errors = []
        for _ in range(_MOST_FITS if "basis" in self._free else 0):
            model, tracks = trajectory.model, trajectory.record.tracks
            first = [track.initial.first for track in tracks.values()]
            rows, allowed = self._local.at_start(model, first)
            enough = {name: float(np.max(each)) for name, each in zip(tracks, allowed, strict=True)}
            misses = self.span.survey.oscillation_at_start(
                {name: track.initial for name, track in tracks.items()}, enough
            )
            misses = {name: miss for (name, miss), row in zip(misses.items(), rows, strict=True) if len(row)}
            most = min(MOST_AT_START, self._budget.most_nodes(trajectory))
            basis = marking.adapted(model, rows, allowed, misses, self._breaks, most)
            self._adapts = basis is not None
            if basis is None:
                errors.append(max((miss.error / enough[name] for name, miss in misses.items()), default=0.0))
                unseen = errors[-1] * self._tolerances.space > 1  # a narrow feature gains nothing until it is found
                if errors[-1] > MARGIN and (_gaining(errors) or unseen):
                    basis = self._refined(model, min(most, _MOST_UNLOCAL))
            trajectory.move_to(self._model(model, basis))
            if trajectory.model is model:
                break
        self._fitted = trajectory.model
        return self._adapts

    def units(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> list[float]:
        if "mesh" not in self._free:
            return trajectory.statistics.scales
        overspent = max(1.0, trajectory.statistics.work / self._budget.work) if "basis" in self._free else 1.0
        factor = self._local.in_time(trajectory, equations, solved) * overspent**_OVERSPENDING
        return [factor * scale for scale in trajectory.statistics.scales]

    def unseen(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> list[float]:
        survey = self.span.survey
        is_eased = "mesh" in self._free and survey.is_unsteady
        fading = self._local.fading_in_time(trajectory, equations, solved) if is_eased else 1.0
        return list(survey.oscillation_in_time(solved.pieces, fading).values())

    def local_relaxation(self, trajectory: Trajectory, equations: Collocation, name: str) -> Array | None:
        return self._local.near_jumps(trajectory, equations, name)

    def preview(self, trajectory: Trajectory, solved: SolvedSlab) -> Model:
        if "basis" not in self._free or trajectory.latest is not None:
            return trajectory.model
        scales = np.maximum(trajectory.statistics.scales, [piece.size for piece in solved.pieces.values()])
        misses = self._misses(solved, scales)
        if self._adapts and (not any(miss.points.size for miss in misses.values()) or self._smears(solved, misses)):
            return trajectory.model
        rows = [marking.at_sites(each, solved.pieces[each.name].values[:0]) for each in trajectory.model.components]
        most = min(self._budget.most_nodes(trajectory), max(MOST_AT_START, 2 * trajectory.model.components[0].total))
        basis = marking.adapted(trajectory.model, rows, [1.0] * len(rows), misses, self._breaks, most)
        if basis is None:
            return self._refined_if_hopeless(trajectory, solved, misses, scales)
        return self._model(trajectory.model, basis)

    def foresee(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> Model:
        """If the solution may steepen, a small basis takes at once what the end of the refused slab will need."""
        model = trajectory.model
        if not (self._adapts and model.count < _SMALL and equations.slopes.steepest > 0):
            return model
        if self._target.is_in_layer(equations.interval.start) or self.pulled_fronts(equations):
            return model
        rows, allowed = self._local.in_space(trajectory, equations, solved, {}, is_chasing=False)
        return self._model(model, marking.adapted(model, rows, allowed, {}, self._breaks, LARGE))

    def review(self, trajectory: Trajectory, equations: Collocation, solved: SolvedSlab) -> Verdict:
        model = trajectory.model
        if "mesh" in self._free:
            self._budget.refuse_to_crawl(trajectory)
        if not self._adapts:
            return Verdict(model)
        misses = self._misses(solved, np.array(trajectory.statistics.scales))
        # On a basis that is too coarse, errors have filled an empty region by the end of the slab.
        last = [piece.last for piece in solved.pieces.values()]
        pulled_fronts = self.pulled_fronts(equations) | self.pulled_fronts(equations, last)
        trajectory.statistics.invaded |= bool(pulled_fronts)
        rows, allowed = self._local.in_space(
            trajectory, equations, solved, pulled_fronts, self._chases_a_jump(trajectory)
        )
        most = self._budget.most_nodes(trajectory)

        def adapted(margin: float, coarsen: bool = False) -> Basis | None:
            aims = [each / margin for each in allowed]
            return marking.adapted(model, rows, aims, misses, self._breaks, most, coarsen)

        def again(basis: Basis | None) -> Verdict:
            finer = self._model(model, basis)
            return Verdict(finer, again=finer is not model, afresh=bool(pulled_fronts))

        if model.count < _SMALL and trajectory.accepted:
            return Verdict(model) if adapted(1) is model.basis else again(adapted(_WIDE_MARGIN))
        coarsen = model.count >= LARGE and len(trajectory.accepted) % _COARSEN_EVERY == _COARSEN_EVERY - 1
        ahead = adapted(MARGIN, coarsen)
        if ahead is None:
            return Verdict(model)
        if ahead is model.basis or adapted(1) is model.basis:
            return Verdict(model if _is_premature(model, ahead) else self._model(model, ahead))
        # The values at the start of the slab must not lose what they need.
        return again(adapted(MARGIN) if coarsen else ahead)

    def _smears(self, solved: SolvedSlab, misses: dict[str, Oscillation]) -> bool:
        """Whether a slab is far too long for its data, as for a moving spot, whose track is not to be refined."""
        [piece, *_] = solved.pieces.values()
        if "mesh" not in self._free or piece.length < _BRIEF * (self.span.end - self.span.start):
            return False
        unseen = self.span.survey.oscillation_in_time(solved.pieces).values()
        return any(error > _SMEARED * miss.error > 0 for error, miss in zip(unseen, misses.values(), strict=True))

    def _refined_if_hopeless(
        self, trajectory: Trajectory, solved: SolvedSlab, misses: dict[str, Oscillation], scales: Array
    ) -> Model:
        """A basis that does not adapt is refined at the first slab, while that is hopeless and refining helps."""
        model, errors = trajectory.model, self._first_errors
        if self._first_is_judged:
            return model
        x, allowed = scatter(model.domain, _PROBES), np.maximum(self._tolerances.space * scales, TINY)
        in_space = [
            error_in_space(model, solved.pieces, name, x, allowed[number]) for name, number in model.number.items()
        ]
        errors.append(float((np.maximum(in_space, [miss.error for miss in misses.values()]) / allowed).max()))
        if errors[-1] > _HOPELESS and _gaining(errors):
            finer = self._model(model, self._refined(model, min(self._budget.most_nodes(trajectory), _MOST_UNLOCAL)))
            if finer is not model:
                return finer
        self._first_is_judged = True  # so shorter tries at it are not
        return model

    @cached_property
    def _breaks(self) -> tuple[Array, ...]:
        """Planes on which elements could meet: only those of a box can."""
        domain = self.span.data.domain
        return self.span.survey.breaks if domain.is_box and domain.dim <= 3 else (np.empty(0),) * domain.dim

    def _misses(self, solved: SolvedSlab, scales: Array) -> dict[str, Oscillation]:
        allowed = dict(zip(solved.pieces, (self._tolerances.space * scales).tolist(), strict=True))
        misses = self.span.survey.oscillation_in_space(solved.pieces, allowed)
        return {name: marking.worth_refining(miss, solved.pieces[name].space) for name, miss in misses.items()}

    def _chases_a_jump(self, trajectory: Trajectory) -> bool:
        """Whether refining has made the first slab fail. A shorter one has a thinner layer, and so on for ever."""
        return trajectory.latest is None and trajectory.state.failures > 0 and trajectory.model is not self._fitted

    def _refined(self, model: Model, most: float) -> Basis | None:
        """The next finer basis, if it is affordable and a still finer one could check it."""
        finer = model.basis.refined()
        return None if finer is None or finer.refined() is None or node_count(model.data, finer) > most else finer

    def _model(self, model: Model, basis: Basis | None) -> Model:
        """The model on another basis, or the same one if that basis cannot serve."""
        if basis is None or basis is model.basis:
            return model
        try:
            return Model(model.data, basis, model.start)
        except IncompatibleError:
            return model


def _is_premature(model: Model, ahead: Basis) -> bool:
    """Whether a large global basis that will still do is to be raised. That costs more than a slab solved twice."""
    is_global = all(component.space.smooth for component in model.components)
    return is_global and model.count >= LARGE and node_count(model.data, ahead) > node_count(model.data, model.basis)


def _gaining(errors: list[float]) -> bool:
    return len(errors) < 3 or errors[-1] < errors[-3] / _WORTHWHILE
