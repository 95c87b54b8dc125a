"""Pseudo-transient continuation: follow the transient loosely, and then take long backward Euler steps to its end."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from ..._errors import ConvergenceError
from ..._interfaces.mesh import Interval, Report, TimeMesh
from ..._interfaces.space import Space, all_nodes
from ..._precision import DIFFERENCE_ROUNDING, LAST_DIGITS, ROUNDING, TINY
from ..._problem.data import Data
from ..._record.piece import magnitude
from ...toolkit import Array
from ..adapt.budget import Budget
from ..adapt.controller import AdaptiveController, Freedom
from ..adapt.target import Target
from ..adapt.tolerances import Tolerances
from ..discrete.model import Model
from ..drivers.events import PILOT
from ..drivers.marches import Choices, Marches, suggested_mesh, usual_tolerances
from ..drivers.warning import warn
from ..march.attempts import Breakdown
from ..march.march import Ending
from ..march.run import Run
from ..march.span import Span
from ..march.trajectory import Trajectory
from ..slab.collocation import Collocation
from ..slab.iteration import SolvedSlab
from ..slab.stopping import Tolerance

GROWTH = 16  # of each horizon over the last
_MOST_HORIZONS = 12  # horizons after which a solution that is still changing is taken never to settle
_LONG = GROWTH**2  # diffusion times: a step that leaves this little of any mode that diffusion damps


class Path(Trajectory):
    """A trajectory that keeps only its last state, and adds up how far each species has `travelled`."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, "radau", keep=())
        self.travelled = np.zeros(len(model.components))

    def add(self, solved: SolvedSlab) -> None:
        super().add(solved)
        self.travelled += [magnitude(piece.values - piece.first) for piece in solved.pieces.values()]
        if self.travelled.max() > 1 / math.sqrt(TINY):
            raise Breakdown("it is about to overflow", final=True)

    def estimate_errors(self) -> None:
        """Do nothing: the transient is followed loosely, and is not checked."""


class _OneStep(TimeMesh):
    """A backward Euler step."""

    def next_slab(self, last: Report | None) -> Interval:
        return Interval(self.start, self.end, 1)


class UnstableState(Exception):
    """The stability guard has cut a long step down to this length."""

    def __init__(self, length: float) -> None:
        self.length = length
        self.duration = -4 * math.log(ROUNDING) * length  # in which rounding would grow to the state's size


class _Settling(AdaptiveController):
    def prepare(self, trajectory: Trajectory, equations: Collocation) -> Tolerance:
        state = trajectory.state
        if self.guards_stability and state.pieces > state.fewest and not (state.failures or state.kept):
            raise UnstableState(equations.length)
        return Tolerance(self.tol)


class Continuation:
    """Carries the initial data to the state that they lead to.

    Attributes:
        path: The trajectory so far.
        adapts: Whether the basis adapts from step to step.
        is_doubtful: Whether its failure may be that of a coarse basis: a slow drift, or a weak instability.
        step: The length of the next backward Euler step.
        change: What the last such step changed, relative to the size of the species.
    """

    def __init__(self, run: Run, choices: Choices, diffusion_time: float) -> None:
        self._run = run
        self._diffusion_time = diffusion_time
        self._tol = choices.tol
        self._marches = Marches(run, Target(PILOT, None), choices)
        self.path = Path(self._marches.model)
        self.adapts = self.is_doubtful = False
        self._is_marginal = False  # whether the stability guard has been shown to err on this state
        self.change = math.inf
        self.step = _LONG * diffusion_time

    def approach(self, accuracy: float) -> None:
        """Follow the transient, over ever longer horizons, and settle at its end to this accuracy in space."""
        path, horizon = self.path, min(self._diffusion_time, _reaction_time(self.path))
        has_moved = has_lingered = False
        for _ in range(_MOST_HORIZONS + round(math.log(self._diffusion_time / horizon, GROWTH))):
            change = self._follow(path, path.record.end + horizon, accuracy)
            horizon *= GROWTH
            if change > PILOT:
                has_moved, self._is_marginal = True, False
                continue
            try:
                self.step = horizon
                if self.settle(path, Target(accuracy, None), ROUNDING, within=PILOT * GROWTH):
                    break
            except UnstableState as unstable:
                self._leave(unstable, accuracy)
                has_lingered |= has_moved and not self._is_marginal
            horizon = max(horizon, self.step)
        else:
            raise self._still_changing(path)
        if has_lingered:
            warn(
                "the solution came near an unstable steady state on its way, so the state that it went on to may be "
                "a matter of chance: break any symmetry of the initial data"
            )

    def settle(self, path: Path, target: Target | None, level: float, within: float = math.inf) -> bool:
        """Take long steps until they change no species by more than a `level` of its size.

        Args:
            path: The trajectory.
            target: What the basis is to be adapted to, if it adapts. With None it stays as it is.
            level: The relative change that counts as none.
            within: A change that shows the state to be still far off, so that False is returned.
        """
        earlier, has_grown = math.inf, False
        for _ in range(2 * _MOST_HORIZONS):
            change = self.change = self._step(path, target, level)
            length = self.step / self._diffusion_time
            # Noise does not grow with the step, as a slow drift does. A drift at the rate of rounding is none.
            is_noise = has_grown and change <= np.sqrt(ROUNDING) and earlier / 2 < change < 2 * earlier
            if length >= _LONG and (change <= max(level, min(LAST_DIGITS * length, np.sqrt(ROUNDING))) or is_noise):
                return True
            if has_grown := length < _LONG or change > earlier / GROWTH:
                self.step *= GROWTH
            if change > within:
                return False
            earlier = change
        raise self._still_changing(path)

    def failure(self, cause: str, is_doubtful: bool = False) -> ConvergenceError:
        path, self.is_doubtful = self.path, is_doubtful
        return ConvergenceError(
            f"no steady state was found: {cause}. The last state reached is this error's `partial`.", path.solution()
        )

    def _still_changing(self, path: Path) -> ConvergenceError:
        cause = f"the solution is still changing at t = {path.record.end:.3g}, {_trend(path)}"
        return self.failure(cause, is_doubtful=True)

    def _follow(self, path: Path, end: float, accuracy: float) -> float:
        """March on with an adaptive mesh. Returns the relative change."""
        marches = self._marches
        is_first, layers = not self.path.accepted, marches.target.initial_layers
        target = Target(accuracy, (end,), ((0.0, end / 2),) if layers and is_first else ())
        usual = replace(usual_tolerances(PILOT, self._tol, 0), space=usual_tolerances(accuracy, self._tol, 0).space)
        span = self._span(end)
        controller = AdaptiveController(span, target, usual, self._budget(span), marches.free)
        if is_first:
            span.survey.refuse_faulty_start({name: track.initial for name, track in path.record.tracks.items()})
            controller.fit(path)
            self.adapts = controller.adapts
        controller.adapts = self.adapts
        return self._march(path, suggested_mesh(end, usual.time), controller, path.statistics.scales)

    def _step(self, path: Path, target: Target | None, level: float) -> float:
        """One backward Euler step. Errors now count against the present sizes, not those of the transient."""
        start, statistics = path.record.end, path.statistics
        span, aim = self._span(start + self.step), replace(target or Target(PILOT, None), times=(start + self.step,))
        largest = [track.size for track in path.record.tracks.values()]
        statistics.floors = list(map(max, statistics.floors, [DIFFERENCE_ROUNDING * size for size in largest]))
        statistics.scales = list(map(max, statistics.floors, map(magnitude, path.first_values())))
        space = usual_tolerances(aim.accuracy, self._tol, 0).space
        usual = Tolerances(space, time=PILOT, iteration=self._tol or max(level / 4, ROUNDING))
        controller = _Settling(span, aim, usual, self._budget(span), Freedom(basis=False, mesh=False, tol=False))
        controller.adapts = self.adapts and target is not None
        controller.guards_stability = not self._is_marginal
        return self._march(path, _OneStep(span.end, start), controller, statistics.scales)

    def _leave(self, unstable: UnstableState, accuracy: float) -> None:
        """Go on for as long as rounding takes to grow, and refuse a state that stays put though it is unstable."""
        path = self.path
        path.state = replace(path.state, done=path.state.pieces)
        self.step = unstable.length
        if self._follow(path, path.record.end + unstable.duration, accuracy) <= PILOT:
            self.refute(unstable, accuracy)

    def refute(self, unstable: UnstableState, accuracy: float) -> None:
        """Go on without the stability guard, which errs near neutral stability; or fail, if a displacement grows."""
        path, displaced = self.path, self.displaced()
        path.state = replace(path.state, done=path.state.pieces)
        gaps = list(map(magnitude, map(np.subtract, displaced.first_values(), path.first_values())))
        with contextlib.suppress(ConvergenceError):
            self._follow(displaced, unstable.duration, accuracy)
            self._is_marginal = bool((displaced.travelled <= GROWTH * np.array(gaps)).all())
        if not self._is_marginal:
            cause = (
                "the initial data lead to an unstable one. Perturb them, to choose "
                "which way the solution is to leave it"
            )
            raise self.failure(cause, is_doubtful=unstable.length > _reaction_time(path)) from None

    def displaced(self) -> Path:
        """A path from a little beside the present state. A species that is absent stays so, unless all are."""
        settled = self.path.first_values()
        displaced = Path(self.path.model)
        displaced.statistics.floors = list(self.path.statistics.floors)
        shapes = [abs(values) + (0 if any(map(np.any, settled)) else np.sqrt(TINY)) for values in settled]
        parts = zip(displaced.model.components, settled, shapes, strict=True)
        displaced.begin([values + PILOT * _uneven(each.space, shape) for each, values, shape in parts])
        return displaced

    def _march(self, path: Path, mesh: TimeMesh, controller: AdaptiveController, scales: list[float]) -> float:
        path.travelled[:] = 0
        try:
            ending = replace(self._run, span=controller.span).march(path, mesh, controller)
        except Breakdown as breakdown:
            raise self.failure(
                f"the march could not get past t = {path.record.end:.6g}, {_trend(path)} ({breakdown})"
            ) from None
        if ending is Ending.SPENT:
            raise OutOfBudget
        return float((path.travelled / np.maximum(np.maximum(scales, path.statistics.scales), TINY)).max())

    def _span(self, end: float) -> Span:
        whole = self._run.span
        return Span(whole.data, 0.0, end, (end,), (), whole.survey)

    def _budget(self, span: Span) -> Budget:
        return Budget(span, self._run.meter.budget)


class OutOfBudget(Exception):
    """The budget ran out before a state had settled."""


def diffusion_time(model: Model) -> float:
    """About how long the slowest species takes to cross the domain, as a power of 2."""
    operators = [each.operator for each in model.components if not each.process.immobile]
    dim = model.domain.dim
    times = [each.grid_time * each.count ** (each.process.order / dim) for each in operators]
    return float(2 ** round(math.log2(max(times, default=min(_reaction_time(Path(model)), 1 / ROUNDING)))))


def surveyed_span(data: Data, diffusion_time: float) -> Span:
    """A span that is long enough to show whether the data vary in time, which they must not."""
    span = Span(data, 0.0, _LONG * diffusion_time)
    if name := span.survey.unsteady_datum:
        raise ValueError(f"a steady state needs data that do not vary in time, unlike {name}: use solve")
    return span


def _reaction_time(path: Path) -> float:
    """A few times the time scale of the fastest reaction at the present state, as a power of 2; or infinity."""
    jacobian = path.model.jacobian([values[None] for values in path.first_values()], np.zeros(1))
    rate = max(map(magnitude, jacobian.reaction.values()), default=0.0)
    return 2 ** round(math.log2(GROWTH / rate)) if rate > ROUNDING else math.inf


def _trend(path: Path) -> str:
    sizes = [max(slab.sizes) for slab in path.accepted]
    if len(sizes) > 1 and sizes[-1] == max(sizes) > 2 * sizes[len(sizes) // 2 - 1]:
        return f"where it has grown to {sizes[-1]:.3g}, as it does where a source exceeds every loss, or in a blow-up"
    return "as it does if it oscillates or travels for ever"


def _uneven(space: Space, shape: Array) -> Array:
    """A shape that is made lopsided along each axis, so that it also shifts a pattern."""
    lower, upper = np.array(space.domain.bounds(), float)[..., None]
    waves = np.sin(2 * np.pi * (all_nodes(space) - lower) / (upper - lower) + 1).mean(axis=0)
    return space.project((shape * (1 + waves / 2))[None])[0]
