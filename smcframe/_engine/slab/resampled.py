"""Fresh and plain sampling, which walk again in every iteration."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.domain import Domain
from ..._interfaces.process import Process, Step
from ..._interfaces.space import padded
from ..._interfaces.streams import Streams
from ..._montecarlo.feynman_kac import Payoff, Walks, average, unbiased_walks
from ..._montecarlo.walk import SHELL
from ..._parallel.pool import Pool
from ..._record.piece import Piece
from ...toolkit import Array
from ..discrete.model import Model
from .collocation import Collocation
from .pointwise import AlongWalks
from .stopping import SlabFailure

_PLAIN_PATHS = 1000  # for an error of a few percent
_FEWEST_FRESH_PATHS = 200  # with fewer, the noise of a correction exceeds the error that it corrects
_GRID_TIMES = 3  # the longest step of a fresh walk: a longer one passes over the residual's detail
_NEAR_FLOOR = 1e-3  # of the first correction: a stall above it, and above its square, is no floor
_PICARD_SHARE = 0.1  # of the standard error: a smaller change from Picard's iteration is lost in it


class _Shared(NamedTuple):
    """What workers are sent once."""

    domain: Domain
    process: Process
    model: Model


class Resampled:
    """The paper's sampling, or classical Monte Carlo, for one equation with Dirichlet data."""

    longest = math.inf
    effort = 1.0
    setup = 0.0
    can_add_paths = False

    def __init__(self, model: Model, sampling: str, paths: int | None, seed: int, pool: Pool) -> None:
        self.name = sampling
        self.component = component = model.components[0]
        if obstacle := _obstacle(model, sampling):
            raise IncompatibleError(f"sampling={sampling!r} cannot serve {obstacle}. The default sampling would work.")
        self.setting = _Shared(model.domain, component.process, model)
        self.seed = seed
        self.pool = pool
        per_axis = component.count ** (1 / model.domain.dim)
        fresh_paths = max(_FEWEST_FRESH_PATHS, 2 * round(2 * per_axis**2))
        self.paths = paths or (fresh_paths if sampling == "fresh" else _PLAIN_PATHS)

    def sweeps(self, equations: Collocation, tol: float, multiplier: int) -> "_Fresh | _Plain":
        return (_Fresh if self.name == "fresh" else _Plain)(self, equations, tol)

    def steps_over_instability(self, equations: Collocation, multiplier: int) -> bool:
        return False

    def too_noisy(self, equations: Collocation, multiplier: int) -> bool:
        return False


def _obstacle(model: Model, sampling: str) -> str | None:
    component = model.components[0]
    if len(model.components) > 1:
        return "a system"
    if component.conditions.natural is not None or model.domain.periodic_axes:
        return "a flux, a periodic axis or an immobile process: its walks end at Dirichlet data"
    if not component.operator.steady:
        return "a generator that depends on time or on u: its walks are told neither"
    if sampling == "fresh" and not component.space.smooth:
        return f"{model.basis!r}: unlike frozen walks, fresh ones do not see the residual on its functions' creases"
    return None


class _Unmixed:
    def __init__(self, sampling: Resampled, equations: Collocation, tol: float) -> None:
        self.sampling = sampling
        self.equations = equations
        self.tol = tol
        self.x = np.tile(sampling.component.space.nodes, len(equations.times))
        self.t = equations.times.repeat(sampling.component.count)
        # A slab is named by its times, so that a resumed run draws the same walks.
        name = np.array([equations.interval.start, equations.interval.end]).view(np.uint64).tolist()
        self.seed = (sampling.seed, *name)

    def mix(self, iterate: Array, correction: Array, sizes: list[float]) -> Array:
        return iterate

    def _in_space(self, correction: Array) -> Array:
        space, count = self.sampling.component.space, self.sampling.component.count
        return space.project(padded(space, correction.reshape(-1, count)))[:, :count]


class _Fresh(_Unmixed):
    """The paper's method: new walks integrate the true residual of the interpolant, at time t - s."""

    patience = 12
    _count = 0
    _recent: tuple[Array, ...] = ()

    def correction(self, change: Array | None) -> Array:
        sampling, equations = self.sampling, self.equations
        self._count += 1
        grid_time = sampling.component.operator.grid_time
        longest = min(_GRID_TIMES * grid_time, equations.length / (2 * equations.rule.degree))
        step = functools.partial(_short_step, sampling.component.process, longest)
        seed = (*self.seed, self._count)
        walks = Walks(self.x, self.t, equations.interval.start, sampling.paths, seed, step, SHELL, balanced=True)
        payoff = functools.partial(_residual_payoff, _sent(equations, change))
        correction = self._in_space(average(sampling.pool, sampling.setting, payoff, walks)[0])
        self._recent = (*self._recent[-3:], correction)
        return correction

    def at_floor(self, levels: list[float], waited: int) -> bool:
        # The floor is the noise of the residual that the interpolant has between its nodes.
        if waited < 3 or max(levels[-3:]) > _NEAR_FLOOR * max(levels[0], _NEAR_FLOOR):
            return False
        # There each correction mostly undoes the last, while on a slow descent they point the same way.
        unit = abs(self._recent[-1]).max()
        return sum(float(np.vdot(a / unit, b / unit)) for a, b in itertools.pairwise(self._recent)) <= 0

    def failure(self, level: float) -> SlabFailure:
        cause = f"the corrections of fresh sampling stalled at {level:.1e} of the solution"
        return SlabFailure(f"{cause}; raise paths from {self.sampling.paths}, or the degrees", final=True)


class _Plain(_Unmixed):
    """Classical Monte Carlo for u itself, with Picard iteration over the same walks."""

    patience = 6
    _walks: Walks | None = None
    _settled = False

    def correction(self, change: Array | None) -> Array:
        sampling, equations = self.sampling, self.equations
        if self._walks is None:
            start = equations.interval.start
            self._walks = unbiased_walks(sampling.setting, self.x, self.t, start, sampling.paths, self.seed)
        payoff = functools.partial(_plain_payoff, _sent(equations, change))
        mean, stderr = average(sampling.pool, sampling.setting, payoff, self._walks)
        correction = self._in_space(mean - equations.terms.values(change)[0][:, : sampling.component.count].ravel())
        is_linear = sampling.component.equation.reaction is None
        self._settled = is_linear or abs(correction).max() <= _PICARD_SHARE * stderr.max()
        return correction

    def at_floor(self, levels: list[float], waited: int) -> bool:
        return self._settled

    def failure(self, level: float) -> SlabFailure:
        return SlabFailure(f"Picard's iteration stalled at {level:.1e} of the solution")


def _short_step(process: Process, longest: float, x: Array, reach: Array, limit: Array, rng: Streams) -> Step:
    return process.step(x, reach, np.minimum(limit, longest), rng)


def _sent(equations: Collocation, change: Array | None) -> functools.partial[Piece]:
    """The iterate, as a function of its layout: a worker has that already."""
    interval, [first], [values] = equations.interval, equations.first, equations.terms.values(change)
    return functools.partial(
        Piece, start=interval.start, end=interval.end, time_nodes=equations.time_nodes, first=first, values=values
    )


def _equation(iterate: functools.partial[Piece], model: Model) -> functools.partial[AlongWalks]:
    [component] = model.components
    return functools.partial(AlongWalks, component, iterate(component.layout))


def _residual_payoff(iterate: functools.partial[Piece], setting: _Shared) -> Payoff:
    at = _equation(iterate, setting.model)
    return Payoff(source=lambda x, t: at(x, t).residual())


def _plain_payoff(iterate: functools.partial[Piece], setting: _Shared) -> Payoff:
    [component], at = setting.model.components, _equation(iterate, setting.model)
    equation, first = component.equation, iterate(component.layout).first
    return Payoff(
        initial=lambda x: component.space.evaluate(first[None], x)[0],
        boundary=None if equation.homogeneous else equation.boundary,
        source=(lambda x, t: at(x, t).forcing()) if equation.source or equation.reaction else None,
    )
