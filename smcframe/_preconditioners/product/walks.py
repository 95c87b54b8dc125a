"""The product way to condense walks: on a box, for a process whose coordinates are independent.

Its mean P(s) = E[.(X_s); alive] is then a product of small tables, one an axis, and the Feynman-Kac integral over
s is a sum over a ladder of times. If the process runs on a random clock, only the weights of that sum change.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ..._generator.operator import Operator
from ..._interfaces.domain import extent, has_boundary
from ..._interfaces.process import Clock, Process
from ..._interfaces.space import all_nodes
from ...toolkit import Array
from ..precision import in_single_precision
from ..way import Draws, LinearSystem, Preconditioner, Way, of_one_species
from .axis_steps import BoundedAxis, Ends, PeriodicAxis, Sampling
from .box_sides import BoxSides
from .ladder import CLOSE, WIDE, BoundedLadder, Ladder, PeriodicLadder, Spacing, time_weights
from .periodic_grid import PeriodicGrid

_Linear: TypeAlias = Callable[[Array], Array]

_PATHS = 16  # from each node of an axis: more save no iterations
_FIRST_SHARE = 1 / 4  # of the memory: the most that the first rung may take, so that a short slab has two
_SPENT = 0.2  # the ladder ends early with the first rung that leaves less than this of any function
_UNSTABLE = 1e3  # or, before it overflows, with one that noise lets amplify a function this much
_NEGLIGIBLE = 1e-3  # a remainder below this is noise, and says nothing of the slowest rate
_LARGE = 1000  # nodes, from which applying the tables costs more than calling for them
_COSTLY = 80  # nodes, summed over the bounded axes, from which the tables are a large part of an iteration
_WIDEST_SINGLE = 1e8  # the ratio of the last time to the first, beyond which rounding in single precision would grow
_LADDERS_KEPT = 16  # each new transfer needs a ladder, and a nonlinear flux can bring many
_SLIGHT_BIOT = 4  # transfer times extent over diffusivity: below this, how it varies costs few iterations
_QUANTILES = (np.arange(16) + 0.5) / 16  # enough to tell the diffusivity to a tenth
_NODES_PER_EFFORT = 200  # summed over the axes: tables of this size cost as much as the rest of an iteration


class Product(Way):
    """Serves slabs of any length, degree and transfer from one sampled step along each axis."""

    def __init__(self, operators: Sequence[Operator], draws: Draws) -> None:
        [self._operator] = [operator] = operators
        paths, multiplier, seed, pool = draws
        self._sides = BoxSides(operator)
        self._grid = _periodic_grid(operator)
        process, self._clock = _walker(operator)

        self._twins = self._find_twins()
        self._axes = {number: self._axis(process, number) for number in sorted(set(self._twins))}
        tasks = [(number, Sampling(paths or multiplier * _PATHS, (seed, number))) for number in self._axes]
        self._steps = dict(zip(self._axes, pool.sample(_sample, self._axes, tasks, light=True), strict=True))

        axes = [self._axes[number] for number in self._twins]
        self._is_large = operator.count >= _LARGE and len(axes) > 1
        tabulated = sum(axis.effort for axis in axes if isinstance(axis, BoundedAxis))
        self._may_thin = tabulated >= _COSTLY and multiplier == 1 and self._single_precision
        self._fastest = sum(axis.fastest for axis in axes)
        self._ladders: dict[tuple[int, Ends, Spacing], Ladder] = {}
        self.effort = 1 + sum(axis.effort for axis in axes) / _NODES_PER_EFFORT

    @staticmethod
    def serves(operator: Operator, transfer: Array | None = None) -> bool:
        """Whether the product way can serve this operator, and this transfer if one is given."""
        space = operator.space
        process, _ = _walker(operator)
        if not (process.separable and operator.steady and space.factors()):
            return False
        if operator.natural is None and not space.domain.periodic_axes:
            return True
        sides = BoxSides(operator)
        moves = process.displacement(1.0, _QUANTILES)
        if moves is None or not sides.whole:
            return False
        diffusivity = float(np.mean(moves**2)) / 2
        if transfer is not None and not sides.even(transfer, _SLIGHT_BIOT * diffusivity / extent(space.domain)):
            return False
        if (grid := _periodic_grid(operator)) is not None:
            return grid.regular
        return _has_weak_kronecker(operator)

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        """Each side of the box takes the mean of its transfer."""
        decay, length = system.decay, system.length
        spacing = WIDE if system.is_rough and self._may_thin else CLOSE
        transfers = self._sides.transfers(*system.transfers)
        ladders = [self._ladder(number, ends, spacing) for number, ends in zip(self._twins, transfers, strict=True)]
        inverse = np.linalg.inv(decay)
        memory = min(length, 2 * abs(inverse).sum(axis=1).max())  # how long a residual is felt
        horizon = memory if self._clock is None else max(axis.crossing_time for axis in self._axes.values())

        fastest = sum(ladder.fastest for ladder in ladders)
        rungs, slowest = self._climb(ladders, spacing, fastest, horizon)
        times = np.array([0.0, *map(ladders[0].time, rungs)])
        mixers = time_weights(decay, times, (slowest, fastest), memory, self._clock, spacing.neglect)

        walks = self._sum(mixers, ladders, rungs)
        if all(ladder.closed for ladder in ladders):
            walks = functools.partial(_with_exact_mean, walks, inverse, self._shares)
        return of_one_species(walks)

    def _climb(
        self, ladders: list[Ladder], spacing: Spacing, fastest: float, horizon: float
    ) -> tuple[list[int], float]:
        """The rungs that walks up to the horizon need, and the slowest rate at which the last shows anything to decay.

        If no walk ever ends, that leaves out the mean.
        """
        closed = all(ladder.closed for ladder in ladders)
        first = round(
            math.log(min(spacing.first / fastest, _FIRST_SHARE * horizon) / ladders[0].time(0), spacing.ratio)
        )
        for last in itertools.count(first):
            time = ladders[0].time(last)
            remainders = [ladder.remainder(last, closed) for ladder in ladders]
            left = max(remainders) if closed else math.prod(remainders)
            if time >= spacing.last * horizon or left < _SPENT or not max(remainders) < _UNSTABLE:
                break
        return spacing.chosen(first, last), max(0.0, -math.log(max(left, _NEGLIGIBLE)) / time)

    def _sum(self, mixers: Array, ladders: list[Ladder], rungs: list[int]) -> _Linear:
        """The sum over the ladder. The first mixer is for s = 0, which needs no table."""
        single = self._single_precision and ladders[0].time(rungs[-1]) <= _WIDEST_SINGLE * ladders[0].time(rungs[0])
        precision = np.float32 if single else np.float64
        unit = abs(mixers).max() if single else 1.0
        mixers = (mixers / unit).astype(precision)
        stacks = {ladder: np.array([ladder.table(rung) for rung in rungs], precision) for ladder in set(ladders)}
        moved = self._kronecker(mixers[1:], [stacks[ladder] for ladder in ladders])
        fixed = self._sides.fixed

        def walks(residual: Array) -> Array:
            correction = mixers[0] @ residual
            correction += moved(residual)
            if len(fixed):
                correction[:, fixed] = 0
            return np.asarray(correction)

        return functools.partial(in_single_precision, walks, unit) if single else walks

    def _kronecker(self, mixers: Array, tables: Sequence[Array]) -> _Linear:
        space = self._operator.space
        if self._grid is not None:
            return self._grid.kronecker(mixers, tables)
        if self._operator.natural is None:
            return space.kronecker(mixers, tables)
        weak = space.weak_form()
        kronecker = None if weak is None else weak.kronecker(mixers, tables)
        assert kronecker is not None
        return kronecker

    @functools.cached_property
    def _single_precision(self) -> bool:
        """A space with no weak form may have been written for release 0.1.0, whose tables were always double."""
        return self._is_large and (self._grid is not None or self._operator.space.weak_form() is not None)

    @functools.cached_property
    def _shares(self) -> Array:
        """Each node's share of the domain. Without a natural boundary, only a periodic box asks."""
        weak = None if self._operator.natural is None else self._operator.space.weak_form()
        mass = np.ones(self._operator.count) if weak is None else weak.mass
        return np.asarray(mass / mass.sum())

    def _find_twins(self) -> list[int]:
        """For each axis, the first that is like it, whose walks it shares."""
        lines = self._operator.space.factors()
        kinds = [(id(line), self._sides.absorbs(number)) for number, line in enumerate(lines)]
        return [kinds.index(kind) for kind in kinds]

    def _axis(self, process: Process, number: int) -> BoundedAxis | PeriodicAxis:
        space = self._operator.space
        line = space.factors()[number]
        if number in space.domain.periodic_axes:
            return PeriodicAxis(process, line)
        return BoundedAxis(process, line, self._sides.absorbs(number))

    def _ladder(self, number: int, transfer: Ends, spacing: Spacing) -> Ladder:
        """The tables of an axis. They depend on nothing but these arguments, so any may be dropped and made again."""
        ladder = self._ladders.pop((number, transfer, spacing), None)
        if ladder is None:
            axis, base = self._axes[number], spacing.first / self._fastest
            if isinstance(axis, PeriodicAxis):
                ladder = PeriodicLadder(axis, self._steps[number], base, spacing.ratio)
            else:
                ladder = BoundedLadder(axis, self._steps[number], base, spacing.ratio, transfer)
        self._ladders[number, transfer, spacing] = ladder
        if len(self._ladders) > _LADDERS_KEPT + len(self._axes):
            del self._ladders[next(iter(self._ladders))]
        return ladder


def _walker(operator: Operator) -> tuple[Process, Clock | None]:
    """The process that takes the steps, and the random clock, if any, that makes it the operator's."""
    process = operator.process
    if not (process.separable or has_boundary(operator.space.domain)):
        return process.subordination() or (process, None)
    return process, None


def _periodic_grid(operator: Operator) -> PeriodicGrid | None:
    space = operator.space
    if not space.domain.periodic_axes:
        return None
    lower, upper = space.domain.bounds()
    ticks = [(line.nodes if operator.natural is None else all_nodes(line))[0] for line in space.factors()]
    return PeriodicGrid(operator.nodes, ticks, {axis: upper[axis] - lower[axis] for axis in space.domain.periodic_axes})


def _has_weak_kronecker(operator: Operator) -> bool:
    weak = operator.space.weak_form()
    lines = operator.space.factors()
    if weak is None or any(line.weak_form() is None for line in lines):
        return False
    identities = [np.eye(all_nodes(line).shape[1])[None] for line in lines]
    return weak.kronecker(np.ones((1, 1, 1)), identities) is not None


def _sample(axes: dict[int, BoundedAxis | PeriodicAxis], task: tuple[int, Sampling]) -> Array:
    number, sampling = task
    return axes[number].sample(sampling)


def _with_exact_mean(walks: _Linear, inverse: Array, shares: Array, residual: Array) -> Array:
    """Walks that never end keep the mean, whose integral in time is therefore known."""
    mean = residual @ shares
    correction = walks(residual - mean[:, None])
    correction += (inverse @ mean - correction @ shares)[:, None]
    return correction
