"""The general way to condense walks: dense tables, for any process and any space of modest size.

From every node, walks of duration tau give G(tau), the mean integral of each mode along the path, and
P(tau), its mean value at the end. Longer walks follow from the Markov property: G(2 tau) = G + P G and
P(2 tau) = P P. The tables act on rows of modal coefficients.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import expm

from .._errors import IncompatibleError
from .._interfaces.streams import streams
from ..toolkit import Array, kernel
from .operator import Operator
from .pool import Pool
from .walk import walk

_MOST_ENTRIES = 2.5e7
_STRIDE = 3  # levels from one sampled pair of tables to the next


class General:
    """Serves slabs of any length and degree from one ladder of tables, with tau = base * 2^level."""

    longest = math.inf
    least_killing = 0.25

    def __init__(self, operator: Operator, paths: int | None, boost: int, seed: int, pool: Pool) -> None:
        self.operator, self.seed, self.pool = operator, seed, pool
        space = operator.space
        dim, nodes = space.nodes.shape
        if nodes * operator.modes > _MOST_ENTRIES:
            raise IncompatibleError(
                f"together they have only the general way of walking, whose dense tables would take "
                f"{nodes * operator.modes * 8e-9:.1f} GB each for {nodes} nodes; it suits a few thousand"
            )
        self.base, self.effort = operator.grid_time, 1 + operator.modes / 100
        # With more nodes than modes, the projection averages the walks of several nodes.
        usual = np.clip(2 * nodes, 128, 400) if dim == 1 else np.clip(64 * operator.modes / nodes, 16, 64)
        self.paths = paths or 2 * boost * int(usual / 2)
        to_modal = operator.on_unit_vectors(space.to_modal)
        self.used = to_modal.any(axis=0)  # modes that only carry boundary data take no part
        self.to_modal, self.to_nodal = to_modal[:, self.used], space.modes(space.nodes)[self.used]
        self._sampled: dict[int, tuple[Array, Array]] = {}
        self._squared: dict[int, Array] = {}

    def corrector(self, decay: Array, length: float) -> Callable[[Array], Array]:
        level = min(0, math.floor(math.log2(min(length / len(decay) ** 2, 2 / abs(decay).max()) / self.base)))
        tau = self.base * 2.0**level
        damping = expm(-tau * decay)
        mean_damping = np.linalg.solve(decay, np.eye(len(decay)) - damping) / tau
        integral = self._integral(level)
        dampings, survivals = [mean_damping], [integral]
        while tau < 8 * length and abs(damping).max() > 1e-3 and abs(self._survival(level)).max() > 1e-4:
            dampings.append(damping)
            survivals.append(self._survival(level))
            damping, tau, level = damping @ damping, 2 * tau, level + 1
        if len(integral) > 64:
            return lambda residual: _double(residual, self.to_modal, dampings, survivals, self.to_nodal)
        # With so few modes, Python's calls would cost more than the arithmetic.
        arrays = [np.array(a, order="C") for a in (self.to_modal, dampings, survivals, self.to_nodal)]
        return lambda residual: _double_compiled(np.ascontiguousarray(residual), *arrays)

    def _integral(self, level: int) -> Array:
        """G at this level."""
        if level % _STRIDE == 0:
            return self._tables(level)[0]
        half = self._integral(level - 1)
        return half + half @ self._survival(level - 1)

    def _survival(self, level: int) -> Array:
        """P at this level."""
        if level <= 0 and level % _STRIDE == 0:
            return self._tables(level)[1]
        if level not in self._squared:
            half = self._survival(level - 1)
            self._squared[level] = half @ half
        return self._squared[level]

    def _tables(self, level: int) -> tuple[Array, Array]:
        if level not in self._sampled:
            nodes = np.arange(self.operator.space.nodes.shape[1])
            blocks = np.array_split(nodes, math.ceil(len(nodes) * min(self.paths, 4096) / 4096))
            tasks = [(block, self.base * 2.0**level, self.paths, (self.seed, -level)) for block in blocks]
            tables = np.concatenate(list(self.pool.sample(_sample, self.operator, tasks)), axis=2)[:, self.used]
            self._sampled[level] = tables[0] @ self.to_modal, tables[1] @ self.to_modal
        return self._sampled[level]


def _double(residual: Array, to_modal: Array, dampings: Any, survivals: Any, to_nodal: Array) -> Array:
    """The integral along the first tau of the walks, then along twice that, and so on."""
    correction = dampings[0] @ (residual @ to_modal @ survivals[0])
    for k in range(1, len(dampings)):
        correction = correction + dampings[k] @ (correction @ survivals[k])
    return correction @ to_nodal


_double_compiled = kernel(_double)


def _sample(operator: Operator, task: tuple[Array, float, int, tuple[int, ...]]) -> Array:
    """The columns of G(tau) and P(tau) that belong to some nodes, as (2, modes, nodes)."""
    nodes, tau, paths, seed = task
    space = operator.space
    x = space.nodes[:, nodes].repeat(paths, axis=1)
    visits = []
    end = walk(
        space.domain,
        operator.process.step,
        x,
        np.full(x.shape[1], tau),
        streams(seed, nodes, np.arange(paths), balanced=True),
        shell=0.01,
        visit=lambda walkers, points, times, weights: visits.append((walkers, points, weights)),
    )
    alive = np.flatnonzero(~end.exited)
    along = [np.concatenate(part, axis=-1) for part in zip(*visits, strict=True)]
    ends = alive, end.position[:, alive], np.ones(len(alive))
    return np.array(
        [mean_modes(operator, w // paths, y, weights / paths, len(nodes)) for w, y, weights in (along, ends)]
    )


def mean_modes(operator: Operator, owners: Array, points: Array, weights: Array, count: int) -> Array:
    """For each of `count` owners, the weighted sum of every mode over its points, as (modes, count)."""
    sums = np.zeros((operator.modes, count))
    chunk = max(512, 2**18 // operator.modes)
    for start in range(0, len(owners), chunk):
        part = slice(start, start + chunk)
        modes = np.ascontiguousarray(operator.space.modes(points[:, part]))
        _accumulate(sums, owners[part], weights[part], modes)
    return sums


@kernel
def _accumulate(sums: Array, owners: Array, weights: Array, modes: Array) -> None:
    start = 0
    while start < len(owners):
        stop = start + 1
        while stop < len(owners) and owners[stop] == owners[start]:
            stop += 1
        run = weights[start:stop]
        for mode in range(len(modes)):
            row, total = modes[mode, start:stop], 0.0
            for i in range(len(run)):
                total += run[i] * row[i]
            sums[mode, owners[start]] += total
        start = stop
