"""Frozen sampling: walks are drawn once, condensed to an operator, and reused."""

import functools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._errors import IncompatibleError
from .._interfaces.space import padded
from .._record.time_rule import time_rule
from .._walks.general import General
from .._walks.local import Local
from .._walks.pool import Pool
from .._walks.product import Product
from ..toolkit import Array
from .collocation import Collocation
from .iteration import ROUNDING, SlabFailure
from .mixing import Anderson
from .model import Model, incompatible


class Way(Protocol):
    """A way to condense walks."""

    longest: float
    """The longest slab that it can serve."""
    least_killing: float
    """The least killing rate, times the slab's length, that is worth its own corrector. It also spaces the rates."""
    effort: float
    """The relative cost of correcting one value."""

    def corrector(self, decay: Array, length: float) -> Callable[[Array], Array]:
        """r -> E integral exp(-s decay) r(X_s) ds, for residuals r of shape (q, n) on a slab of this length."""


class Frozen:
    """Keeps the condensed walks of a run. A `boost` multiplies the default number of paths."""

    def __init__(self, model: Model, paths: int | None, seed: int, tol: float, pool: Pool) -> None:
        self.tol, self.can_boost = tol, paths is None
        self._way = functools.partial(_way, model, paths, seed, pool)
        self._corrector = functools.lru_cache(min(16, 2 + 200_000 // model.count))(
            functools.partial(_condense, self._way)
        )
        way = self._way(1)
        self.longest, self.effort, self._grain = way.longest, way.effort, way.least_killing

    def corrector(self, equations: Collocation, boost: int) -> Callable[[Array], Array]:
        """The walks' approximate inverse of D + L + c, where c kills walks at the reaction's rate of decay."""
        length, killing = self._rounded(equations)
        return self._corrector(boost, length, equations.rule.degree, equations.kind, killing)

    def resolvent(self, length: float, boost: int) -> Callable[[Array], Array]:
        """The walks' approximate inverse of 1 / length + L, for rows (1, n)."""
        return self._corrector(boost, length, 1, "radau", 0.0)

    def _rounded(self, equations: Collocation) -> tuple[float, float]:
        """The slab's length, and c times it, rounded so that slabs that are nearly alike share their walks."""
        mantissa, exponent = math.frexp(equations.length)
        length = math.ldexp(round(mantissa * 1000) / 1000, exponent)
        least, most = equations.decay_rates
        lowest = -0.7 * max(equations.rule.slowest, 0)  # growth is a negative rate, and must leave exp(-s D) decaying
        killing = (max(least * length, lowest) + most * length) / 2
        if abs(killing) < self._grain:
            killing = 0.0
        else:
            rung = round(math.log(abs(killing)) / self._grain)
            killing = max(math.copysign(math.exp(self._grain * rung), killing), lowest)
        return length, killing

    def tolerance(self, equations: Collocation) -> float:
        """`tol`, tightened where the walks are killed faster than the reaction decays: corrections are then short."""
        least, most = (max(rate * equations.length, 0) + equations.rule.degree for rate in equations.decay_rates)
        return max(self.tol * 2 * least / (least + most), min(self.tol, ROUNDING))

    def too_noisy(self, equations: Collocation, boost: int) -> bool:
        """Whether the walks are to blame for a failure: they struggle even with a linear, decaying reaction."""
        length, killing = self._rounded(equations)
        degree, killing, operator = equations.rule.degree, max(killing, 0.0), equations.model.operator
        decay = equations.derivative + killing / length * np.eye(degree)
        correct = self._corrector(boost, length, degree, equations.kind, killing)
        rough = padded(operator.space, np.random.default_rng(0).normal(size=equations.interior.shape))
        error, mix = (operator.space.project(rough)[:, : equations.model.count], Anderson(equations.interior.size))
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(30):
                correction = correct(operator.inside(error) - decay @ error)
                error = mix(error + correction, correction)
        return not abs(error).max() < 1e-4

    def sweeps(self, equations: Collocation, boost: int) -> "_Sweeps":
        too_noisy = functools.partial(self.too_noisy, equations, boost)
        return _Sweeps(equations, self.corrector(equations, boost), self.tol, too_noisy)


def _way(model: Model, paths: int | None, seed: int, pool: Pool, boost: int) -> Way:
    """The model's walks. They outlast a march, since a refinement marches on each model twice."""
    settings = paths, seed, pool, boost
    if model.walks is None or model.walks[0] != settings:
        model.walks = settings, _choose_way(model, *settings)
    way: Way = model.walks[1]
    return way


def _choose_way(model: Model, paths: int | None, seed: int, pool: Pool, boost: int) -> Way:
    """The fastest way that the process and the space declare they can take."""
    process, operator = model.process, model.operator
    if process.separable and model.space.factors():
        return Product(operator, paths, boost, seed, pool)
    if process.self_similar and not process.jumps and (cells := model.space.cells()):
        return Local(operator, cells, paths, boost, seed, pool)
    try:
        return General(operator, paths, boost, seed, pool)
    except IncompatibleError as error:
        raise incompatible(model.data, model.basis, error) from None


def _condense(
    way: Callable[[int], Way], boost: int, length: float, degree: int, kind: str, killing: float
) -> Callable[[Array], Array]:
    decay = (time_rule(degree, kind).derivative + killing * np.eye(degree)) / length
    return way(boost).corrector(decay, length)


class _Sweeps:
    patience = 15

    def __init__(
        self, equations: Collocation, corrector: Callable[[Array], Array], tol: float, too_noisy: Callable[[], bool]
    ) -> None:
        self.equations, self.corrector, self.tol, self.too_noisy = equations, corrector, tol, too_noisy
        self._mixing = Anderson(equations.interior.size)

    def correction(self, change: Array | None) -> Array:
        return self.corrector(self.equations.residual(change))

    def mix(self, iterate: Array, correction: Array) -> Array:
        return self._mixing(iterate, correction)

    def at_floor(self, sizes: list[float], waited: int, scale: float) -> bool:
        stuck_low = waited == self.patience and self.tol >= ROUNDING and max(sizes[-3:]) <= 100 * ROUNDING * scale
        return stuck_low and not self.too_noisy()  # then it is rounding that holds them

    def failure(self, level: float) -> SlabFailure:
        if level <= 100 * ROUNDING and self.tol < ROUNDING:
            return SlabFailure(f"rounding stops the corrections at {level:.0e}, above tol={self.tol:g}", final=True)
        return SlabFailure(f"the corrections stalled at {level:.1e} of the solution")
