"""A ladder of times, the tables P(s) of one axis at its rungs, and the quadrature in s that sums them.

A walk that is shorter than the sampled step takes that step with a probability. A longer one follows from the
Markov property, P(s + t) = P(s) P(t).
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._interfaces.process import Clock
from ...toolkit import Array
from .axis_steps import BoundedAxis, Ends, PeriodicAxis

_MOST_KILLING = 0.5  # in one step at an end with a transfer: more could not be split from the motion
_VANISHED = 1e-8  # of a wave: products of less are subnormal in single precision, which is slow on some processors
_FITTED_RATES = 2  # for each weight of the quadrature
_RATE_RATIO = 2  # between them at most, since wide rungs would leave gaps in the fit
_RIDGE = 4e-4  # keeps the weights from cancelling one another where rungs are nearly alike
_CROWDING = 1.15  # the power that draws the chosen rungs towards the long times, which correct most of the error
_SMOOTH = 3  # times the slowest rate that a slab tells apart: most of a guess's error decays more slowly


class Spacing(NamedTuple):
    """Which times a sum over the ladder takes.

    Attributes:
        ratio: Between the times of neighbouring rungs.
        first: The first time, times the fastest rate.
        last: The share of the memory that the last time must reach.
        stride: The most rungs, on average, from one that is taken to the next.
        neglect: The power of its rate by which a rough function counts less in the fit.
    """

    ratio: int
    first: float
    last: float
    stride: int
    neglect: float

    def chosen(self, first: int, last: int) -> list[int]:
        """The rungs to take from the first to the last. They lie a little closer towards the last."""
        if self.stride == 1:
            return list(range(first, last + 1))
        gaps = math.ceil((last - first) / self.stride)
        return sorted({round(last - (last - first) * (gap / max(gaps, 1)) ** _CROWDING) for gap in range(gaps + 1)})


CLOSE = Spacing(ratio=4, first=1.5, last=1 / 2, stride=1, neglect=0)
"""Closer times save no iterations."""
WIDE = Spacing(ratio=2, first=6, last=1 / 12, stride=4, neglect=0.3)
"""Half as many tables. They leave a third of the error, which costs little where a reaction leaves as much."""


class Ladder(ABC):
    """The tables of one axis, at the times base * ratio^rung.

    Attributes:
        fastest: A bound on the rate at which a function decays.
        closed: Whether no walk ever ends.
    """

    def __init__(self, base: float, ratio: int, fastest: float, closed: bool) -> None:
        self._base = base
        self._ratio = ratio
        self.fastest = fastest
        self.closed = closed
        self._tables: dict[int, Array] = {}
        self._remainders: dict[tuple[int, bool], float] = {}

    def time(self, rung: int) -> float:
        return self._base * float(self._ratio) ** rung

    def table(self, rung: int) -> Array:
        if rung not in self._tables:
            self._tables[rung] = self._new_table(rung)
        return self._tables[rung]

    def remainder(self, rung: int, less_mean: bool) -> float:
        """A bound on how much a table leaves of any function, or on a closed axis of its departure from the mean."""
        if (rung, less_mean) not in self._remainders:
            self._remainders[rung, less_mean] = self._norm(self.table(rung), less_mean)
        return self._remainders[rung, less_mean]

    @abstractmethod
    def _new_table(self, rung: int) -> Array: ...

    @abstractmethod
    def _norm(self, table: Array, less_mean: bool) -> float: ...


class BoundedLadder(Ladder):
    """Dense tables. A transfer kills the walks that stand on an end, so a new transfer needs no new walks."""

    def __init__(self, axis: BoundedAxis, step: Array, base: float, ratio: int, transfer: Ends) -> None:
        self._axis = axis
        self._step = _conserving(step, axis.mass) if axis.closed else step
        self._killing = axis.killing(transfer)
        super().__init__(base, ratio, axis.fastest + float(self._killing.max()), axis.closed and not any(transfer))

    def _new_table(self, rung: int) -> Array:
        time = self.time(rung)
        chance = time / self._axis.duration
        if chance > 1 or time * self._killing.max() > _MOST_KILLING:
            table = np.linalg.matrix_power(self.table(rung - 1), self._ratio)
        else:
            spared = np.exp(-time / 2 * self._killing)
            table = spared[:, None] * (chance * self._step + (1 - chance) * np.diag(self._axis.free)) * spared
        return _conserving(table, self._axis.mass) if self.closed else table

    def _norm(self, table: Array, less_mean: bool) -> float:
        if less_mean:
            table = table - self._axis.mass[:, None] / self._axis.mass.sum()
        return float(abs(table).sum(axis=0).max())


class PeriodicLadder(Ladder):
    """Tables that are multipliers, one for each wavenumber."""

    def __init__(self, axis: PeriodicAxis, step: Array, base: float, ratio: int) -> None:
        self._duration = axis.duration
        self._step = abs(step / step[0])
        super().__init__(base, ratio, axis.fastest, closed=True)

    def _new_table(self, rung: int) -> Array:
        table = self._step ** (self.time(rung) / self._duration)
        return np.where(table < _VANISHED, 0.0, table)

    def _norm(self, table: Array, less_mean: bool) -> float:
        return float(table[1:].max(initial=0)) if less_mean else 1.0


def time_weights(
    decay: Array, times: Array, span: tuple[float, float], memory: float, clock: Clock | None, neglect: float
) -> Array:
    """A quadrature in s: matrices W_j with sum_j W_j exp(-rate s_j) close to integral exp(-s (decay + rate)) ds.

    The fit involves time alone, and holds for every rate of damping within `span`. On a random clock, the rate
    in the integral is `clock(rate)`. Rates far below 1 / `memory` are all alike to the integral.
    """
    slowest, fastest = span
    floor = 0.5 / memory if clock is None else 0.1 / times[-1]
    lowest = slowest + floor
    highest = max(fastest, 2 * slowest) + floor
    count = max(_FITTED_RATES * (len(times) + 1), math.ceil(math.log(highest / lowest, _RATE_RATIO)))
    rates = np.maximum(lowest * (highest / lowest) ** (np.arange(count) / (count - 1)) - floor, 0)
    felt = rates if clock is None else clock(rates)

    # Errors count relative to the integral, whose size is about 1 / (rate + 2 / memory).
    roughness = 1 + (felt - felt[0]) / (_SMOOTH * (felt[0] + 1 / memory))
    importance = ((felt + 2 / memory) / roughness**neglect)[:, None]
    exact = np.linalg.inv(decay + felt[:, None, None] * np.eye(len(decay))).reshape(count, -1)
    design = importance * np.exp(-rates[:, None] * times)
    scales = design.max(axis=0)
    design /= scales
    weights = np.linalg.solve(design.T @ design + _RIDGE * np.eye(len(times)), design.T @ (importance * exact))
    return np.asarray(weights / scales[:, None]).reshape(-1, *decay.shape)


def _conserving(table: Array, mass: Array) -> Array:
    """The table, mended so that it keeps the total mass and constants, which noise and rounding would let drift."""
    shares = mass / mass.sum()
    table = table + (shares - table @ shares)[:, None]
    return np.asarray(table + shares[:, None] * (1 - table.sum(axis=0)))
