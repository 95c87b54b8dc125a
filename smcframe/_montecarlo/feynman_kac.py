"""The Feynman-Kac average, which serves point estimates and fresh and plain sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, overload

import numpy as np

from .._interfaces.domain import Domain
from .._interfaces.process import Process, Stepper
from .._interfaces.streams import streams
from .._parallel.pool import Pool
from ..toolkit import Array
from .walk import walk

_COORDINATES = 2**18  # in a batch of walkers: 2 MB an array
_MOST_WALKERS = 2**15  # in a batch: enough to hide the interpreter, and leaves tasks to share out
_FEWEST_WALKERS = 256  # in a batch, however many dimensions there are
_SAMPLES_A_CALL = 8192  # the last few walkers' samples are saved up to this many, to call the source less often
_PILOT_POINTS = 16  # roughly how many points the lifetime of the walks is measured at
_PILOT_PATHS = 32  # from each: the lifetime only sets the scale of the steps
_PILOT_SHELL = 0.01  # coarse, for the same reason
_LARGEST_BIAS = 0.02  # however few the paths
_BIAS_IN_ERRORS = 0.5  # the bias to allow, in standard errors of a payoff of unit variance
_SHELL_SHARE = 1 / 8  # of the bias: what stopping short of the boundary may add


class Setting(Protocol):
    """The large input that stays the same from one average to the next, and so is sent to workers once."""

    @property
    def domain(self) -> Domain: ...
    @property
    def process(self) -> Process: ...


@dataclass(frozen=True)
class Payoff:
    """The data of u_t + L u = source. Walks run back in time, so each is read at t - s."""

    initial: Callable[[Array], Array] | None = None
    boundary: Callable[[Array, Array], Array] | None = None
    source: Callable[[Array, Array], Array] | None = None


@dataclass(frozen=True)
class Walks:
    """How to walk: `paths` times from each of the points (x, t), back to the time `start`."""

    x: Array
    t: Array
    start: float
    paths: int
    seed: tuple[int, ...]
    step: Stepper
    shell: float
    balanced: bool = False


def unbiased_walks(setting: Setting, x: Array, t: Array, start: float, paths: int, seed: tuple[int, ...]) -> Walks:
    """Independent walks whose bias is small beside the standard error of `paths` of them."""
    process = setting.process
    if process.immobile:  # one step is exact
        return Walks(x, t, start, paths, (*seed, 0), process.step, 0.0)
    bias = min(_LARGEST_BIAS, _BIAS_IN_ERRORS / np.sqrt(paths))
    step = process.accurate_step(_lifetime(setting, x, t - start, (*seed, 1)), bias)
    # Near the boundary a solution varies like distance^(order/2).
    shell = (_SHELL_SHARE * bias) ** (2 / process.order)
    return Walks(x, t, start, paths, (*seed, 0), step, shell)


def _lifetime(setting: Setting, x: Array, horizon: Array, seed: tuple[int, ...]) -> float:
    """The mean duration of a few pilot walks, from the point where it is longest."""
    some = np.arange(0, len(horizon), max(1, len(horizon) // _PILOT_POINTS))
    rng = streams(seed, some, np.arange(_PILOT_PATHS))
    starts = x[:, some].repeat(_PILOT_PATHS, axis=1)
    pilot = walk(setting.domain, setting.process.step, starts, horizon[some].repeat(_PILOT_PATHS), rng, _PILOT_SHELL)
    return float(pilot.elapsed.reshape(-1, _PILOT_PATHS).mean(axis=1).max()) or 1.0


def average(pool: Pool, setting: Any, payoff: Callable[[Any], Payoff], walks: Walks) -> tuple[Array, Array]:
    """The mean, (n,), of `payoff(setting)` over the walks from each point, and its standard error."""
    count, mean, squares = np.zeros((3, len(walks.t)))
    for nodes, paths, batch_mean, batch_squares in pool.sample(_walk_batch, setting, _Batches(payoff, walks)):
        # Chan's update: merging deviations, not raw squares, keeps the variance of data with an offset.
        shift = batch_mean - mean[nodes]
        share = paths / (count[nodes] + paths)
        squares[nodes] += batch_squares + shift**2 * count[nodes] * share
        mean[nodes] += shift * share
        count[nodes] += paths
    return mean, np.sqrt(squares / (walks.paths * max(walks.paths - 1, 1)))


class _Batch(NamedTuple):
    """The numbered paths from the numbered nodes, whose points and times are those of `walks`."""

    payoff: Callable[[Any], Payoff]
    walks: Walks
    nodes: range
    paths: range


class _Batches(Sequence[Any]):
    """The walks cut into batches of bounded size. They are made on demand, so memory is bounded too."""

    def __init__(self, payoff: Callable[[Any], Payoff], walks: Walks) -> None:
        self.payoff = payoff
        self.walks = walks
        walkers = int(np.clip(_COORDINATES // len(walks.x), _FEWEST_WALKERS, _MOST_WALKERS))
        self.paths = range(0, walks.paths, walkers)
        self.nodes = range(0, len(walks.t), max(1, walkers // walks.paths))

    def __len__(self) -> int:
        return len(self.nodes) * len(self.paths)

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        row, column = divmod(index, len(self.paths))
        nodes = _block(self.nodes, row)
        # A batch carries its own points only, since it may have to travel to a worker.
        walks = replace(self.walks, x=self.walks.x[:, nodes], t=self.walks.t[nodes])
        return _Batch(self.payoff, walks, nodes, _block(self.paths, column))


def _block(firsts: range, number: int) -> range:
    return range(firsts[number], min(firsts[number] + firsts.step, firsts.stop))


class _SourceIntegrals:
    """The integral of the source along each walk that began at the times t."""

    def __init__(self, source: Callable[[Array, Array], Array], t: Array) -> None:
        self._source = source
        self._t = t
        self._totals = np.zeros(len(t))
        self._visits: list[tuple[Array, ...]] = []
        self._samples = 0

    def visit(self, walkers: Array, points: Array, elapsed: Array, weights: Array) -> None:
        if len(walkers):
            self._visits.append((walkers, points, elapsed, weights))
            self._samples += len(walkers)
        if self._samples > _SAMPLES_A_CALL:
            self._pay()

    def totals(self) -> Array:
        if self._visits:
            self._pay()
        return self._totals

    def _pay(self) -> None:
        joined = (np.concatenate(parts, axis=-1) for parts in zip(*self._visits, strict=True))
        walkers, points, elapsed, weights = self._visits[0] if len(self._visits) == 1 else joined
        values = self._source(points, self._t[walkers] - elapsed)
        self._totals += np.bincount(walkers, weights * values, len(self._t))
        self._visits = []
        self._samples = 0


def _walk_batch(setting: Setting, batch: _Batch) -> tuple[Array, int, Array, Array]:
    """The batch's nodes and number of paths, and at each node the mean payoff and the sum of squared deviations."""
    walks = batch.walks
    payoff = batch.payoff(setting)
    nodes = np.arange(batch.nodes.start, batch.nodes.stop)
    paths = np.arange(batch.paths.start, batch.paths.stop)
    x = walks.x.repeat(len(paths), axis=1)
    t = walks.t.repeat(len(paths))

    sources = None if payoff.source is None else _SourceIntegrals(payoff.source, t)
    rng = streams(walks.seed, nodes, paths, walks.balanced)
    end = walk(setting.domain, walks.step, x, t - walks.start, rng, walks.shell, sources.visit if sources else None)
    total = sources.totals() if sources else np.zeros(len(t))
    if payoff.initial is not None:
        total[~end.exited] += payoff.initial(end.position.compress(~end.exited, axis=1))
    if payoff.boundary is not None and end.exited.any():
        exits = _on_boundary(setting, end.position.compress(end.exited, axis=1))
        total[end.exited] += payoff.boundary(exits, np.maximum(t - end.elapsed, walks.start)[end.exited])

    by_node = total.reshape(len(nodes), len(paths))
    mean = by_node.mean(axis=1)
    return nodes, len(paths), mean, ((by_node - mean[:, None]) ** 2).sum(axis=1)


def _on_boundary(setting: Setting, exits: Array) -> Array:
    """Where the data are read for walkers that left at these points: on the boundary, unless they jumped over it."""
    astray = setting.domain.distance(exits) > 0 if setting.process.jumps else np.ones(exits.shape[1], bool)
    exits[:, astray] = setting.domain.project(exits[:, astray])
    return exits
