"""One datum, read over a grid and through the span: where and when it has features."""

import itertools
from functools import cached_property

import numpy as np

from ...._points import GOLDEN
from ...._precision import FORMULA_ROUNDING
from ....toolkit import Array
from .faults import Faults
from .grid import PROBES, Grid
from .reading import Reader, largest, on_grid, variation
from .samples import SamplePoints, choose
from .search import search

_TICKS = 1025  # times at which a history is read: a pulse of 1/1000 of the span covers one
_INSIDE = 1e-9  # of the span: how far a history keeps from its ends, where data may be singular
_SNAPSHOTS = 16  # of data that vary in time, each on every other point of the grid
_WATCHED = {1: 32, 2: 100, 3: 64}  # by the axes of a grid: evenly spread points whose history is read
_GLANCES = [0, 171, 397, 633, -1]  # uneven ticks, which show at little cost that most unsteady data are so

MAGNIFIED = 8  # times its noise: a datum that is this near to its interpolant agrees with it


class Scan:
    """What a datum of one or more rows is like on a grid.

    Args:
        read: A `forgiving` reader.
        grid: The grid.
        start: The start of the span.
        end: Its end. Data that do not ask for the time are given a span of no length.
        asks_x: Whether the datum can depend on the position.
        slow_clock: Whether each distinct time costs a call, so that times cannot be scattered over the points.

    Attributes:
        faults: Where it has been seen to fail.
        steady: Whether it was the same at all times.
        sizes: The largest value of each row.
        ranges: How far each row varied over the grid at any one time, or 0 if by no more than its noise.
        noise: The differences in each row that mean nothing: those of rounding, or of random data.
        sample points: Points on its features at any of the times of its snapshots.
    """

    def __init__(
        self, read: Reader, grid: Grid, start: float, end: float, asks_x: bool = True, slow_clock: bool = False
    ) -> None:
        self.read = read
        self.grid = grid
        inside = min(max(_INSIDE * (end - start), 32 * np.spacing(max(abs(start), abs(end)))), (end - start) / 4)
        self.ticks = np.linspace(start + inside, end - inside, _TICKS if end > start else 1)
        self.faults = Faults(read, grid, self.ticks)
        self._spread = grid.spread(_WATCHED.get(len(grid.axes), _WATCHED[3]))
        if grid.block == 1:
            self._spread = grid.spread(8 * PROBES)
        self.noise = self._measure_noise()

        self._leads = np.empty(0, int)
        if not asks_x or grid.block == 1:
            self._survey_few()
            return
        leads = (np.empty(0, int), np.empty(0))
        if end > start and (slow_clock or self._varies_widely()):
            self.steady = False
        else:
            numbers = grid.numbers[None]
            times = self.ticks[[len(self.ticks) // 3]]
            values = self._snapshots(numbers, times)
            if end > start:
                leads = search(
                    self.faults.read, grid, self.ticks, times[0], values.reshape(len(values), -1), self.noise
                )
            self.steady = not len(leads[0])
        if not self.steady:
            self._leads = leads[0]
            self._spread = np.union1d(self._spread, self._leads)
            numbers, times = self._staggered(*leads)
            values = self._snapshots(numbers, times)
        self._measure(values)
        self.samples = self._choose(numbers, times, values)

    @cached_property
    def sharp(self) -> bool:
        """Whether it has features narrow enough to lie between sample points that were chosen at another time."""
        return bool(self.samples.sharp.any())

    def samples_at(self, t: float) -> SamplePoints:
        """Sample points for one time. A narrow feature may have moved, so they are then chosen anew."""
        if not self.samples.moving:
            return self.samples
        numbers = self.grid.numbers[None]
        times = np.array([t])
        return self._choose(numbers, times, self._snapshots(numbers, times))

    @cached_property
    def watched(self) -> tuple[Array, Array, Array]:
        """Points (d, p) at which it varies in time, its history there, (rows, ticks, p), and which are on features."""
        x = self.grid.points[:, self._spread]
        if self.steady:
            return x[:, :0], np.empty((len(self.sizes), len(self.ticks), 0)), np.empty(0, bool)
        history = self._history
        if self.sharp:
            sharp = np.flatnonzero(self.samples.sharp)
            narrow = self.samples.x[:, sharp[np.argsort(-self.samples.roughness[sharp])[:PROBES]]]
            x = np.concatenate([x, narrow], axis=1)
            history = np.concatenate([history, on_grid(self.read, narrow, self.ticks)], axis=2)
        varies = (variation(history, axis=1) > self.noise[:, None]).any(axis=0)
        sharp_blocks = self.samples.blocks[self.samples.sharp]
        on_feature = np.ones(x.shape[1], bool)
        on_feature[: len(self._spread)] = np.isin(self._spread, np.append(self._leads, self.grid.members[sharp_blocks]))
        return x[:, varies], history[..., varies], on_feature[varies]

    @cached_property
    def abruptness(self) -> Array:
        """At each tick, how far the history is from smooth, relative to the data's size. It is 0 where it is."""
        return self._abruptness(self.watched[1], self.sizes) if self.sharp else self._spread_abruptness

    @cached_property
    def footprint(self) -> float:
        """The length, area or volume that a narrow feature would fill if it had its full height throughout."""
        if not self.sharp:
            return np.inf
        t = self.samples.times[[self.samples.roughness.argmax()]]
        values = on_grid(self.read, self.grid.points[:, self.grid.readable], t)[:, 0]
        heights = abs(self._blend(values) - np.median(np.nan_to_num(self._blend(values))))
        return float(np.nansum(heights) / (largest(heights) or np.nan) * self.grid.spacing.prod()) or np.inf

    @cached_property
    def _history(self) -> Array:
        return on_grid(self.faults.read, self.grid.points[:, self._spread], self.ticks)

    @cached_property
    def _spread_abruptness(self) -> Array:
        if self.steady:
            return np.zeros(len(self.ticks))
        return self._abruptness(self._history, largest(self._history, axis=(1, 2)))

    def _abruptness(self, history: Array, sizes: Array) -> Array:
        sixth = largest(np.diff(history, 6, axis=1), axis=2)
        floor = 64 * np.maximum(self.noise, FORMULA_ROUNDING * sizes)[:, None]
        abruptness = np.zeros(len(self.ticks))
        abruptness[3:-3] = (np.maximum(sixth - floor, 0) / np.where(sizes > 0, sizes, 1.0)[:, None]).max(axis=0)
        return abruptness

    def _measure_noise(self) -> Array:
        """Random data differ when the same points are read in another order."""
        x = self.grid.points[:, self._spread]
        t = self.ticks[[len(self.ticks) // 3]].repeat(x.shape[1])
        forwards = self.read(x, t)
        backwards = self.read(x[:, ::-1], t)[:, ::-1]
        return np.asarray(
            MAGNIFIED * largest(forwards - backwards, axis=1) + FORMULA_ROUNDING * largest(forwards, axis=1)
        )

    def _survey_few(self) -> None:
        """All that there is to know of data at the ends of an interval, or that depend on time alone."""
        self._measure(self._history)
        self.steady = not (variation(self._history, axis=1) > self.noise[:, None]).any()
        blocks = np.zeros(len(self._spread), int)
        times = self.ticks[blocks]
        x = self.grid.points[:, self._spread]
        self.samples = SamplePoints(x, blocks, times, 0 * times, blocks > 0, np.zeros(1))

    def _varies_widely(self) -> bool:
        """Whether a glance shows it to vary in time at most points, so that a search could single out nothing."""
        values = on_grid(self.read, self.grid.points[:, self._spread], self.ticks[_GLANCES])
        return bool((variation(values, axis=1) > self.noise[:, None]).any(axis=0).mean() > 0.5)

    def _staggered(self, leads: Array, lead_times: Array) -> tuple[Array, Array]:
        """The points, (k, *shape), and times of snapshots: evenly spread, at the leads, and at any pulses."""
        shape = self.grid.shape
        abruptness = self._spread_abruptness
        pulses = np.flatnonzero((abruptness > np.roll(abruptness, 1)) & (abruptness >= np.roll(abruptness, -1)))
        pulses = pulses[np.argsort(-abruptness[pulses])[: _SNAPSHOTS // 2]]
        regular = np.linspace(0, 1, _SNAPSHOTS)
        regular[1:-1] += 0.01 * np.cos(np.arange(1, _SNAPSHOTS - 1) ** 2)  # so as not to keep step with a period
        times = self.ticks[np.append((regular * (_TICKS - 1)).astype(int), pulses)]
        parities = list(itertools.islice(itertools.cycle(np.ndindex((2,) * len(shape))), len(times)))
        parities += [tuple(cell % 2 for cell in np.unravel_index(lead, shape)) for lead in leads]
        numbers = [self.grid.numbers[tuple(slice(odd, None, 2) for odd in parity)] for parity in parities]
        return np.array(numbers), np.append(times, lead_times)

    def _snapshots(self, numbers: Array, times: Array) -> Array:
        """The values, (rows, k, *shape), which are NaN at points that are not usable."""
        flat = numbers.ravel()
        t = times.repeat(numbers[0].size)
        if self.grid.usable is None:
            values = self.faults.read(self.grid.points.take(flat, axis=1), t)
        else:
            usable = self.grid.usable[flat]
            values = np.full((len(self.noise), len(flat)), np.nan)
            values[:, usable] = self.faults.read(self.grid.points.take(flat[usable], axis=1), t[usable])
        return values.reshape(-1, *numbers.shape)

    def _measure(self, values: Array) -> None:
        values = values.reshape(*values.shape[:2], -1)
        highest = np.fmax.reduce(values, axis=2)
        lowest = np.fmin.reduce(values, axis=2)
        self.sizes = largest(np.hstack([highest, lowest]), axis=1)
        self.noise = np.maximum(self.noise, FORMULA_ROUNDING * self.sizes)
        ranges = largest(highest - lowest, axis=1)
        self.ranges = np.where(ranges > self.noise, ranges, 0.0)

    def _blend(self, values: Array) -> Array:
        """One sum of the rows that vary, with weights that are unlikely to cancel a feature."""
        rows = np.flatnonzero(self.ranges)
        terms = [values[row] * (GOLDEN ** (place / 2) / self.sizes[row]) for place, row in enumerate(rows)]
        return sum(terms[1:], terms[0]) if terms else 0 * values[0]

    def _choose(self, numbers: Array, times: Array, values: Array) -> SamplePoints:
        varies = self.ranges > 0
        noise = float((self.noise[varies] / self.sizes[varies]).sum())
        return choose(self.grid, numbers, times, self._blend(values), noise)
