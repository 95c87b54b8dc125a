"""Frozen sampling: walks are drawn once, condensed to an operator, and reused."""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._errors import IncompatibleError
from .._time_rule import time_rule
from .._walks.general import General
from .._walks.local import Local
from .._walks.pool import Pool
from .._walks.product import Product
from ..toolkit import Array
from .collocation import Collocation
from .iteration import ROUNDING, SlabFailure
from .mixing import Anderson
from .model import Model, incompatible


class Frozen:
    """Chooses the way to condense walks from what the process and the space declare."""

    def __init__(self, model: Model, paths: int | None, seed: int, tol: float, pool: Pool) -> None:
        process, operator = model.process, model.operator
        self.tol = tol
        self.way: Product | Local | General
        if process.separable and model.space.factors():
            self.way = Product(operator, paths, seed, pool)
        elif process.self_similar and not process.jumps and (cells := model.space.cells()):
            self.way = Local(operator, cells, paths, seed, pool)
        else:
            try:
                self.way = General(operator, paths, seed, pool)
            except IncompatibleError as error:
                raise incompatible(model.data, model.basis, error) from None
        self.longest = self.way.longest
        self._corrector = functools.lru_cache(int(np.clip(400_000 // model.count, 1, 16)))(self._build)

    def corrector(self, equations: Collocation) -> Callable[[Array], Array]:
        """The walks' approximate inverse of D + L + c, where c kills walks at the reaction's rate of decay.

        The length and c are rounded, so that slabs that are nearly alike share one.
        """
        mantissa, exponent = math.frexp(equations.length)
        length = math.ldexp(round(mantissa * 1000) / 1000, exponent)
        killing = equations.killing() * length
        if abs(killing) < self.way.least_killing:
            killing = 0.0
        else:
            grain = self.way.least_killing
            killing = math.copysign(math.exp(grain * round(math.log(abs(killing)) / grain)), killing)
        return self._corrector(length, equations.rule.degree, equations.kind, max(killing, -0.5))

    def _build(self, length: float, degree: int, kind: str, killing: float) -> Callable[[Array], Array]:
        return self.way.corrector(
            (time_rule(degree, kind).derivative + killing * np.eye(degree)) / length, length
        )

    def sweeps(self, equations: Collocation) -> "_Sweeps":
        return _Sweeps(equations, self.corrector(equations), self.tol)


class _Sweeps:
    patience = 15

    def __init__(self, equations: Collocation, corrector: Callable[[Array], Array], tol: float) -> None:
        self.equations, self.corrector, self.tol = equations, corrector, tol
        self.mix = Anderson(equations.interior.size)

    def correction(self, change: Array | None) -> Array:
        return self.corrector(self.equations.residual(change))

    def noise(self) -> float:
        return 0.0

    def stalled(self, sizes: list[float], scale: float) -> SlabFailure | None:
        level = max(sizes[-3:]) / scale
        if level > 100 * ROUNDING:
            return SlabFailure(f"the corrections stalled at {level:.1e} of the solution")
        if self.tol < ROUNDING:
            return SlabFailure(
                f"rounding stops the corrections at {level:.0e}, above tol={self.tol:g}", final=True
            )
        return None
