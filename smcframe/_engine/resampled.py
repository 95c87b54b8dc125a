"""Fresh and plain sampling, which walk again in every iteration."""

import functools
import itertools
import math

import numpy as np

from .._errors import IncompatibleError
from .._interfaces.process import Process, Step
from .._interfaces.space import padded
from .._interfaces.streams import Streams
from .._walks.feynman_kac import Payoff, Walks, average, unbiased_walks
from .._walks.pool import Pool
from ..toolkit import Array
from .collocation import Collocation
from .iteration import SlabFailure
from .model import Model
from .old_slab import Slab
from .pointwise import forcing, true_residual


class Resampled:
    longest, effort, can_boost = math.inf, 1.0, False

    def __init__(self, model: Model, fresh: bool, paths: int | None, seed: int, tol: float, pool: Pool) -> None:
        if fresh and not model.space.smooth:
            raise IncompatibleError(
                f"sampling='fresh' cannot serve {model.basis!r}: walks do not see the residual that sits on "
                "the creases of its functions. sampling='frozen' would work."
            )
        self.model, self.fresh, self.seed, self.tol, self.pool = model, fresh, seed, tol, pool
        per_axis = model.count ** (1 / len(model.space.nodes))
        self.paths = paths or (2 * max(100, round(2 * per_axis**2)) if fresh else 1000)

    def tolerance(self, equations: Collocation) -> float:
        return self.tol

    def too_noisy(self, equations: Collocation, boost: int) -> bool:
        return False

    def sweeps(self, equations: Collocation, boost: int) -> "_Fresh | _Plain":
        # A slab is named by its times, so that a resumed run draws the same walks.
        name = np.array([equations.interval.start, equations.interval.end]).view(np.uint64).tolist()
        return (_Fresh if self.fresh else _Plain)(self, equations, (self.seed, *name))


class _Unmixed:
    def __init__(self, sampling: Resampled, equations: Collocation, seed: tuple[int, ...]) -> None:
        self.sampling, self.model, self.equations, self.seed = sampling, sampling.model, equations, seed

    def mix(self, iterate: Array, correction: Array) -> Array:
        return iterate

    def _in_space(self, correction: Array) -> Array:
        space, count = self.model.space, self.model.count
        return space.project(padded(space, correction.reshape(-1, count)))[:, :count]


class _Fresh(_Unmixed):
    """The paper's method: new walks integrate the true residual of the interpolant, at time t - s."""

    patience = 12
    _count = 0
    _recent: tuple[Array, ...] = ()

    def correction(self, change: Array | None) -> Array:
        equations, self._count = self.equations, self._count + 1
        longest = min(3 * self.model.operator.grid_time, equations.length / (2 * equations.rule.degree))
        step = functools.partial(_short_step, self.model.process, longest)
        start, seed = equations.interval.start, (*self.seed, self._count)
        walks = Walks(equations.x, equations.t, start, self.sampling.paths, seed, step, 0.01, balanced=True)
        payoff = functools.partial(_residual_payoff, equations.slab(change, []))
        self._recent = (*self._recent[-3:], self._in_space(average(self.sampling.pool, self.model, payoff, walks)[0]))
        return self._recent[-1]

    def at_floor(self, sizes: list[float], waited: int, scale: float) -> bool:
        # The floor is the noise of the residual that the interpolant has between its nodes.
        if waited < 3 or max(sizes[-3:]) > max(1e-3 * sizes[0], 1e-6 * scale):
            return False
        # There each correction mostly undoes the last, while on a slow descent they point the same way.
        pairs = itertools.pairwise(self._recent)
        return sum(float(np.vdot(a / scale, b / scale)) for a, b in pairs) <= 0

    def failure(self, level: float) -> SlabFailure:
        cause = f"the corrections of fresh sampling stalled at {level:.1e} of the solution"
        return SlabFailure(f"{cause}; raise paths from {self.sampling.paths}, or the degrees", final=True)


class _Plain(_Unmixed):
    """Classical Monte Carlo for u itself, with Picard iteration over the same walks."""

    patience = 6
    _walks: Walks | None = None
    _noise = 0.0

    def correction(self, change: Array | None) -> Array:
        equations = self.equations
        if self._walks is None:
            start, paths = equations.interval.start, self.sampling.paths
            self._walks = unbiased_walks(self.model, equations.x, equations.t, start, paths, self.seed)
        slab = equations.slab(change, [])
        mean, stderr = average(self.sampling.pool, self.model, functools.partial(_plain_payoff, slab), self._walks)
        self._noise = math.inf if self.model.data.reaction is None else 0.1 * float(stderr.max())
        return self._in_space(mean - slab._values[:, : self.model.count].ravel())

    def at_floor(self, sizes: list[float], waited: int, scale: float) -> bool:
        return sizes[-1] <= self._noise

    def failure(self, level: float) -> SlabFailure:
        return SlabFailure(f"Picard's iteration stalled at {level:.1e} of the solution")


def _short_step(process: Process, longest: float, x: Array, reach: Array, limit: Array, rng: Streams) -> Step:
    return process.step(x, reach, np.minimum(limit, longest), rng)


def _residual_payoff(slab: Slab, model: Model) -> Payoff:
    return Payoff(source=functools.partial(true_residual, model, slab))


def _plain_payoff(slab: Slab, model: Model) -> Payoff:
    data = model.data
    return Payoff(
        initial=lambda x: model.space.evaluate(slab._first[None], x)[0],
        boundary=None if data.homogeneous else data.boundary,
        source=functools.partial(forcing, model, slab) if data.source or data.reaction else None,
    )
