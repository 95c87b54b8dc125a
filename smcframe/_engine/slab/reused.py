"""Frozen and spliced sampling: walks are drawn once, condensed to an operator, and reused with Anderson mixing."""

import math

import numpy as np

from ..._interfaces.space import padded
from ..._parallel.pool import Pool
from ..._precision import DIFFERENCE_ROUNDING, ROUNDING
from ...toolkit import Array
from ..discrete.jacobian import Jacobian
from ..discrete.model import Model
from .blocks import BlockPreconditioner
from .collocation import Collocation
from .linearisation import Linearisation
from .mixing import Anderson
from .stability import steps_over_instability
from .stopping import SlabFailure

_RELINEARISE = 12  # iterations: by then a stiff reaction's Jacobian at the guess may be out of date
_PATIENCE = 15  # iterations without halving, after which a shorter slab is the cheaper cure
_LONG_PATIENCE = 40  # iterations without halving that the mixing may need to find modes that are nearly neutral
_NEARLY_NEUTRAL = 10  # a condition number that makes such modes likely
_RESCALE = 10  # the change in the species' relative sizes after which the mixing's history no longer weighs them fairly
_TRIAL_ERROR = 1e-4  # what sound walks leave of a rough error of size 1, in twice the patience


class Reused:
    """The walks of one model. A `multiplier` multiplies the default number of paths."""

    def __init__(self, model: Model, sampling: str | None, paths: int | None, seed: int, pool: Pool) -> None:
        self.preconditioners = BlockPreconditioner(model, sampling, paths, seed, pool)
        self.can_add_paths = paths is None
        self.longest = self.preconditioners.longest
        self.effort = self.preconditioners.effort
        self.setup = self.preconditioners.setup
        self._mixing: Anderson | None = None

    @property
    def name(self) -> str:
        return "spliced" if self.preconditioners.spliced else "frozen"

    def sweeps(self, equations: Collocation, tol: float, multiplier: int) -> "_Sweeps":
        size = equations.rule.degree * equations.model.count
        if self._mixing is None or self._mixing.size != size:
            self._mixing = Anderson(size)
        return _Sweeps(self, equations, tol, multiplier, self._mixing)

    def steps_over_instability(self, equations: Collocation, multiplier: int) -> bool:
        return steps_over_instability(equations, self.preconditioners, multiplier)

    def too_noisy(self, equations: Collocation, multiplier: int) -> bool:
        """Whether walks through space are to blame for a failure: they struggle even with a linear decay."""
        if self.preconditioners.spliced and self.can_add_paths:
            return False
        linear = Linearisation(equations.jacobian, equations.rule, equations.length)
        numbers = [number for number, each in enumerate(equations.model.components) if not each.process.immobile]
        return any(self._struggles(linear, number, multiplier) for number in numbers)

    def _struggles(self, linear: Linearisation, number: int, multiplier: int) -> bool:
        component, degree = linear.model.components[number], linear.rule.degree
        killing = max(linear.uniform_killing(number, 1.0), 0.0)
        precondition = self.preconditioners.alone(linear, number, multiplier, killing)
        decay = (linear.rule.derivative + killing * np.eye(degree)) / linear.length
        rough = padded(component.space, np.random.default_rng(0).normal(size=(degree, component.count)))
        rough[:, component.conditions.fixed] = 0
        error, mix = component.space.project(rough)[:, : component.count], Anderson(degree * component.count)
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(2 * _PATIENCE):
                [correction] = precondition([component.operator.inside(error) - decay @ error])
                error = mix(error + correction, correction)
        return not abs(error).max() < _TRIAL_ERROR


class _Sweeps:
    def __init__(self, sampling: Reused, equations: Collocation, tol: float, multiplier: int, mixing: Anderson) -> None:
        self.patience = _PATIENCE if equations.condition_number < _NEARLY_NEUTRAL else _LONG_PATIENCE
        self._sampling = sampling
        self._equations = equations
        self._multiplier = multiplier
        self._mixing = mixing
        self._asked = tol
        self._count = 0
        self._sizes = equations.guessed_sizes
        self._linearise(equations.jacobian)

    def correction(self, change: Array | None) -> Array:
        self._count += 1
        if self._follows_jacobian and self._count % _RELINEARISE == 0:
            jacobian = self._equations.jacobian_of(change)
            if self._linear.is_stale(jacobian):  # or else the mixing would lose its history for nothing
                self._linearise(jacobian)
        return self._preconditioner(self._equations.residual(change))

    def mix(self, iterate: Array, correction: Array, sizes: list[float]) -> Array:
        if len(sizes) == 1:
            return self._mixing(iterate, correction)
        ratios = np.log(sizes) - np.log(self._sizes)
        if np.ptp(ratios) > np.log(_RESCALE):
            self._sizes = sizes
            self._mixing.restart()
        relative = np.empty_like(correction)
        for columns, size in zip(self._equations.model.columns, self._sizes, strict=True):
            np.divide(correction[:, columns], size, out=relative[:, columns])
        return self._mixing(iterate, relative)

    def at_floor(self, levels: list[float], waited: int) -> bool:
        stuck_low = waited == self.patience and self._asked >= ROUNDING and max(levels[-3:]) <= DIFFERENCE_ROUNDING
        return stuck_low and not self._sampling.too_noisy(self._equations, self._multiplier)

    def failure(self, level: float) -> SlabFailure:
        if level <= DIFFERENCE_ROUNDING and self._asked < ROUNDING:
            return SlabFailure(f"rounding stops the corrections at {level:.0e}, above tol={self._asked:g}", final=True)
        return SlabFailure(f"the corrections stalled at {level:.1e} of the solution", level=level)

    def _linearise(self, jacobian: Jacobian) -> None:
        equations, preconditioners = self._equations, self._sampling.preconditioners
        self._linear = linear = Linearisation(jacobian, equations.rule, equations.length)
        self._preconditioner = preconditioners.preconditioner(linear, self._multiplier)
        self._follows_jacobian = preconditioners.follows_jacobian(linear)
        self._mixing.restart()
        # Where walks are killed faster than the reaction decays, corrections fall short of the error.
        spread = max(map(linear.spread, range(len(self._sizes))))
        shortfall = math.sqrt(spread) if self._follows_jacobian else (1 + spread) / 2
        shortfall *= equations.condition_number
        self.tol = max(self._asked / shortfall, min(self._asked, ROUNDING))
