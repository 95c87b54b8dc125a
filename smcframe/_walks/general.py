"""The general way to condense walks: dense tables, for any process and any space of modest size.

From every node, walks of duration tau give G(tau), the mean integral of each mode along the path, and
P(tau), its mean value at the end. Longer walks follow from the Markov property: G(2 tau) = G + P G and
P(2 tau) = P P. The tables act on rows of modal coefficients.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import expm

from .._errors import IncompatibleError
from .._interfaces.space import padded
from .._interfaces.streams import streams
from ..toolkit import Array, kernel
from .operator import Operator
from .pool import Pool
from .precision import in_single_precision
from .walk import walk

_MOST_ENTRIES = 2.5e7  # of one table: 200 MB, of which a ladder holds a dozen
_STRIDE = 3  # levels from one sampled pair of tables to the next
_PATHS_ON_A_LINE = 128, 400  # the range for twice the nodes: nodes crowd at the ends, where noise matters most
_PATHS_ELSEWHERE = 16, 64  # the range for the paths that give each mode as many as the upper end
_MANY_MODES = 600  # beyond which sampling is most of a run: half the paths cost a third more iterations
_WALKERS = 4096  # to a task: enough to hide the cost of Python's calls
_SHELL = 0.01  # a walk ends at this fraction of its first distance from the boundary
_LONGEST_WALK = 8  # slab lengths: it ends the doubling where growth all but cancels the decay in time
_DECAYED = 1e-3  # walks are doubled until the decay in time leaves less than this
_ESCAPED = 1e-4  # or until less than this of any mode survives
_COMPILED_UP_TO = 64  # modes: with so few, Python's calls would cost more than the arithmetic
_SINGLE_FROM = 300  # modes, from which tables are in single precision, unless the walks have had to be boosted
_MODES_PER_EFFORT = 100  # tables of this size cost as much as the rest of an iteration
_SETUP = 2500  # corrections of a node that cost as much as its rows of the tables,
_SETUP_A_PATH = 25  # and as each of its walks
_CACHED_ENTRIES = 2**18  # modes times points that are evaluated at once, so that they stay in the cache
_LEAST_POINTS = 512  # evaluated at once, however many modes there are


class General:
    """Serves slabs of any length and degree from one ladder of tables, with tau = base * 2^level."""

    longest = math.inf
    least_killing = 0.25

    def __init__(self, operator: Operator, paths: int | None, boost: int, seed: int, pool: Pool) -> None:
        self.operator = operator
        self.seed = seed
        self.pool = pool
        space = operator.space
        nodes = operator.count
        if nodes * operator.modes > _MOST_ENTRIES:
            raise IncompatibleError(
                f"together they have only the general way of walking, whose dense tables would take "
                f"{nodes * operator.modes * 8e-9:.1f} GB each for {nodes} nodes; it suits a few thousand"
            )
        self.base = operator.grid_time
        self.effort = 1 + operator.modes / _MODES_PER_EFFORT
        self.paths = paths or boost * _usual_paths(operator)
        self.setup = (_SETUP + _SETUP_A_PATH * self.paths) * self.effort * nodes
        rough = np.random.default_rng(0).random((1, nodes))
        self._used = space.to_modal(padded(space, rough))[0] != 0  # modes that only carry boundary data take no part
        self._to_nodal = self.base * space.modes(space.nodes)[self._used]  # the base is the unit of G
        self._precision = np.float32 if len(self._to_nodal) >= _SINGLE_FROM and boost == 1 else np.float64
        self._sampled: dict[int, tuple[Array, Array]] = {}
        self._squared: dict[int, Array] = {}

    def corrector(self, decay: Array, length: float) -> Callable[[Array], Array]:
        """r -> E integral exp(-s decay) r(X_s) ds, for residuals r of shape (q, n) on a slab of this length."""
        brief = min(length / len(decay) ** 2, 2 / abs(decay).max())  # the decay changes little in this time
        level = min(0, math.floor(math.log2(brief / self.base)))
        tau = self.base * 2.0**level
        damping = expm(-tau * decay)
        mean_damping = np.linalg.solve(decay, np.eye(len(decay)) - damping) / tau
        integral = self._integral(level)
        dampings = [mean_damping]
        survivals = [integral]
        while tau < _LONGEST_WALK * length and abs(damping).max() > _DECAYED and self._survives(level):
            dampings.append(damping)
            survivals.append(self._survival(level))
            damping = damping @ damping
            tau *= 2
            level += 1
        if len(integral) <= _COMPILED_UP_TO:
            arrays = [np.array(a, order="C") for a in (dampings, survivals)]
            return lambda residual: _double_compiled(residual @ self._modal_matrix, *arrays) @ self._to_nodal
        doubled = partial(_double, dampings=np.array(dampings, self._precision), survivals=survivals)
        if self._precision is np.float32:
            doubled = partial(in_single_precision, doubled, 1.0)
        return lambda residual: doubled(self._to_modal(residual)) @ self._to_nodal

    def _to_modal(self, unknowns: Array) -> Array:
        space = self.operator.space
        return space.to_modal(padded(space, unknowns))[:, self._used]

    @cached_property
    def _modal_matrix(self) -> Array:
        return self.operator.on_unit_vectors(self._to_modal)

    def _survives(self, level: int) -> bool:
        return bool(abs(self._survival(level)).max() > _ESCAPED)

    def _integral(self, level: int) -> Array:
        """G at this level, in units of the base."""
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
            nodes = np.arange(self.operator.count)
            blocks = np.array_split(nodes, math.ceil(len(nodes) * min(self.paths, _WALKERS) / _WALKERS))
            tasks = [(block, self.base * 2.0**level, self.paths, (self.seed, -level)) for block in blocks]
            columns = list(self.pool.sample(_sample, self.operator, tasks))
            self._sampled[level] = self._in_modes(columns, 0, self.base), self._in_modes(columns, 1, 1.0)
        return self._sampled[level]

    def _in_modes(self, columns: list[Array], table: int, unit: float) -> Array:
        """One of the two tables, from its columns at each block of nodes. A few rows at a time stay in the cache."""
        used = np.flatnonzero(self._used)
        batches = np.array_split(used, math.ceil(len(used) * self.operator.count / _CACHED_ENTRIES))
        parts = [self._to_modal(np.hstack([each[table, rows] for each in columns])) / unit for rows in batches]
        return np.vstack(parts, dtype=self._precision)


def _usual_paths(operator: Operator) -> int:
    """An even number, for mirrored pairs."""
    if len(operator.nodes) == 1:
        paths = np.clip(2 * operator.count, *_PATHS_ON_A_LINE)
    else:
        # With more nodes than modes, the projection averages the walks of several nodes.
        paths = np.clip(max(_PATHS_ELSEWHERE) * operator.modes / operator.count, *_PATHS_ELSEWHERE)
        paths /= 2 if operator.modes > _MANY_MODES else 1
    return 2 * int(paths / 2)


def _double(coefficients: Array, dampings: Any, survivals: Any) -> Array:
    """The integral along the first tau of the walks, then along twice that, and so on."""
    correction = dampings[0] @ (coefficients @ survivals[0])
    for k in range(1, len(dampings)):
        correction = correction + dampings[k] @ (correction @ survivals[k])
    return correction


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
        shell=_SHELL,
        visit=lambda walkers, points, times, weights: visits.append((walkers, points, weights)),
    )
    alive = np.flatnonzero(~end.exited)
    walkers, points, weights = (np.concatenate(part, axis=-1) for part in zip(*visits, strict=True))
    integral = mean_modes(operator, walkers // paths, points, weights / paths, len(nodes))
    survival = mean_modes(operator, alive // paths, end.position[:, alive], np.full(len(alive), 1 / paths), len(nodes))
    return np.array([integral, survival])


def mean_modes(operator: Operator, owners: Array, points: Array, weights: Array, count: int) -> Array:
    """For each of `count` owners, the weighted sum of every mode over its points, as (modes, count)."""
    sums = np.zeros((operator.modes, count))
    chunk = max(_LEAST_POINTS, _CACHED_ENTRIES // operator.modes)
    order = np.argsort(owners, kind="stable")
    for start in range(0, len(owners), chunk):
        part = order[start : start + chunk]
        modes = operator.space.modes(points[:, part])
        _accumulate(sums, owners[part], weights[part], np.ascontiguousarray(modes))
    return sums


@kernel
def _accumulate(sums: Array, owners: Array, weights: Array, modes: Array) -> None:
    """Add up each run of one owner's points, a mode at a time."""
    for mode in range(len(modes)):
        total = 0.0
        for i in range(len(owners)):
            total += weights[i] * modes[mode, i]
            if i + 1 == len(owners) or owners[i + 1] != owners[i]:
                sums[mode, owners[i]] += total
                total = 0.0
