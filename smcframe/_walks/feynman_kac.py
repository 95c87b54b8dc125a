"""The Feynman-Kac average, which serves point estimates and fresh and plain sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, overload

import numpy as np

from .._interfaces.domain import Domain
from .._interfaces.process import Process, Stepper
from .._interfaces.streams import streams
from ..toolkit import Array
from .pool import Pool
from .walk import walk

# Once glibc has freed one block this large, it stops returning a batch's temporaries to the system after every
# step. That saves a fifth of the time of a walk. The block is never touched, so it costs no memory.
np.empty(30 * 2**20, np.uint8)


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
    process, some = setting.process, np.arange(0, len(t), max(1, len(t) // 16))
    rng = streams((*seed, 1), some, np.arange(32))
    pilot = walk(setting.domain, process.step, x[:, some].repeat(32, 1), (t[some] - start).repeat(32), rng, 0.01)
    lifetime = float(pilot.elapsed.reshape(-1, 32).mean(axis=1).max()) or 1.0
    bias = min(0.02, 0.5 / np.sqrt(paths))
    # Near the boundary a solution varies like distance^(order/2).
    shell = (bias / 8) ** (2 / process.order)
    return Walks(x, t, start, paths, (*seed, 0), process.accurate_step(lifetime, bias), shell)


def average(pool: Pool, setting: Any, payoff: Callable[[Any], Payoff], walks: Walks) -> tuple[Array, Array]:
    """The mean, (n,), of `payoff(setting)` over the walks from each point, and its standard error."""
    points = len(walks.t)
    count, mean, squares = np.zeros(points), np.zeros(points), np.zeros(points)
    for nodes, paths, batch_mean, batch_squares in pool.sample(_batch, setting, _Batches(payoff, walks)):
        # Chan's update: merging deviations, not raw squares, keeps the variance of data with an offset.
        shift, share = batch_mean - mean[nodes], paths / (count[nodes] + paths)
        squares[nodes] += batch_squares + shift**2 * count[nodes] * share
        mean[nodes] += shift * share
        count[nodes] += paths
    return mean, np.sqrt(squares / (walks.paths * max(walks.paths - 1, 1)))


class _Batches(Sequence[Any]):
    """The walks cut into batches of bounded size. They are made on demand, so memory is bounded too."""

    def __init__(self, payoff: Callable[[Any], Payoff], walks: Walks) -> None:
        self.payoff, self.walks = payoff, walks
        walkers = int(np.clip(2**18 // len(walks.x), 256, 2**15))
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
        node, path = self.nodes[index // len(self.paths)], self.paths[index % len(self.paths)]
        nodes = range(node, min(node + self.nodes.step, self.nodes.stop))
        return self.payoff, self.walks, nodes, range(path, min(path + self.paths.step, self.paths.stop))


def _batch(setting: Setting, task: tuple[Callable[[Any], Payoff], Walks, range, range]) -> tuple[Any, ...]:
    make, walks, *ranges = task
    nodes, paths = (np.arange(r.start, r.stop) for r in ranges)
    payoff, domain = make(setting), setting.domain
    x, t = walks.x[:, nodes].repeat(len(paths), axis=1), walks.t[nodes].repeat(len(paths))
    total = np.zeros(len(t))

    visits: list[tuple[Array, ...]] = []

    def pay() -> None:
        if visits and payoff.source is not None:
            walkers, points, times, weights = (np.concatenate(part, axis=-1) for part in zip(*visits, strict=True))
            total[:] += np.bincount(walkers, weights * payoff.source(points, t[walkers] - times), len(t))
            visits.clear()

    def visit(*samples: Array) -> None:
        if len(samples[0]):
            visits.append(samples)
        if len(visits) * len(samples[0]) > 8192 or len(visits) > 64:  # few late walkers share one call
            pay()

    rng = streams(walks.seed, nodes, paths, walks.balanced)
    end = walk(domain, walks.step, x, t - walks.start, rng, walks.shell, payoff.source and visit)
    pay()
    if payoff.initial is not None:
        total[~end.exited] += payoff.initial(end.position[:, ~end.exited])
    if payoff.boundary is not None and end.exited.any():
        exits = end.position[:, end.exited]
        astray = domain.distance(exits) > 0 if setting.process.jumps else np.ones(exits.shape[1], bool)
        exits[:, astray] = domain.project(exits[:, astray])
        total[end.exited] += payoff.boundary(exits, np.maximum(t - end.elapsed, walks.start)[end.exited])
    by_node = total.reshape(len(nodes), len(paths))
    mean = by_node.mean(axis=1)
    return nodes, len(paths), mean, ((by_node - mean[:, None]) ** 2).sum(axis=1)
