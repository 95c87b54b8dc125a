"""The general way to condense walks: dense tables, for any process and any space of modest size.

From every node, walks of duration tau give G(tau), the mean integral of each mode along the path, and
P(tau), its mean value at the end. Longer walks follow from the Markov property: G(2 tau) = G + P G and
P(2 tau) = P P.

The tables are kept in a basis that is orthonormal at the nodes. In a space's own modes, which may be as ill-conditioned
as radial functions or monomials, their products would lose every digit.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import expm

from .._errors import IncompatibleError
from .._generator.operator import Operator
from .._interfaces.space import padded
from .._interfaces.streams import streams
from .._montecarlo.walk import SHELL, walk
from ..toolkit import Array, kernel
from .precision import in_single_precision
from .way import Draws, LinearSystem, Preconditioner, Way, of_one_species

_MOST_ENTRIES = 2.5e7  # of one table: 200 MB, of which a ladder holds a dozen
_STRIDE = 3  # levels from one sampled pair of tables to the next
_PATHS_ON_A_LINE = 128, 400  # the range for twice the nodes: nodes crowd at the ends, where noise matters most
_PATHS_ELSEWHERE = 16, 64  # the range for the paths that give each mode as many as the upper end
_MANY_MODES = 600  # beyond which sampling is most of a run: half the paths cost a third more iterations
_WALKERS = 4096  # to a task: enough to hide the cost of Python's calls
_LONGEST_WALK = 8  # slab lengths: it ends the doubling where growth all but cancels the decay in time
_DECAYED = 1e-3  # walks are doubled until the decay in time leaves less than this
_ESCAPED = 1e-4  # or until the Frobenius norm of P is less than this
_COMPILED_UP_TO = 64  # modes: with so few, Python's calls would cost more than the arithmetic
_SINGLE_FROM = 300  # modes, from which tables are in single precision, unless the walks have had to be boosted
_MODES_PER_EFFORT = 100  # tables of this size cost as much as the rest of an iteration
_SETUP = 2500  # corrections of a node that cost as much as its rows of the tables,
_SETUP_A_PATH = 25  # and as each of its walks
_CACHED_ENTRIES = 2**18  # modes times points that are evaluated at once, so that they stay in the cache
_LEAST_POINTS = 512  # evaluated at once, however many modes there are


class _NodalBasis:
    """Functions of a space that vanish at the boundary nodes, and whose values at the nodes are orthonormal.

    They are the cardinal functions, unless nodes outnumber modes. Then they come from a QR factorisation of the modes.

    Attributes:
        coefficients: The modal coefficients of each function, (size, modes).
    """

    def __init__(self, operator: Operator) -> None:
        space = self._space = operator.space
        cardinals = operator.on_unit_vectors(space.to_modal)
        used = cardinals.any(axis=0)  # modes that only carry boundary data take no part
        self.coefficients = cardinals
        self._analysis: Array | None = None
        self._synthesis: Array | None = None
        if used.sum() < operator.count:
            at_nodes = space.modes(space.nodes)[used]
            q, r = np.linalg.qr(at_nodes.T)
            self.coefficients = q.T @ cardinals
            self._analysis = cardinals[:, used] @ r.T
            self._synthesis = q.T

    def coordinates(self, values: Array) -> Array:
        """The coordinates, (k, size), of the space's projection of values at the nodes, (k, n)."""
        return values if self._analysis is None else values @ self._analysis

    def values(self, coordinates: Array) -> Array:
        """The values at the nodes, (k, n), of the functions with these coordinates."""
        if self._synthesis is None:
            return self._space.project(padded(self._space, coordinates))[:, : coordinates.shape[1]]
        return coordinates @ self._synthesis


class General(Way):
    """Serves slabs of any length and degree from one ladder of tables, with tau = base * 2^level."""

    def __init__(self, operators: Sequence[Operator], draws: Draws) -> None:
        [self.operator] = [operator] = operators
        paths, multiplier, self.seed, self.pool = draws
        nodes = operator.count
        if nodes * operator.modes > _MOST_ENTRIES:
            raise IncompatibleError(
                f"together they have only the general way of walking, whose dense tables would take "
                f"{nodes * operator.modes * 8e-9:.1f} GB each for {nodes} nodes; it suits a few thousand"
            )
        self.base = operator.grid_time
        self.effort = 1 + operator.modes / _MODES_PER_EFFORT
        self.paths = paths or multiplier * _usual_paths(operator)
        self.setup = (_SETUP + _SETUP_A_PATH * self.paths) * self.effort * nodes
        self._basis = _NodalBasis(operator)
        is_large = len(self._basis.coefficients) >= _SINGLE_FROM
        self._precision = np.float32 if is_large and multiplier == 1 else np.float64
        self._sampled: dict[int, tuple[Array, Array]] = {}
        self._squared: dict[int, Array] = {}

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        decay, length = system.decay, system.length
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
        doubled = self._doubling(dampings, survivals)
        basis = self._basis
        return of_one_species(lambda residual: basis.values(self.base * doubled(basis.coordinates(residual))))

    def _doubling(self, dampings: list[Array], survivals: list[Array]) -> Callable[[Array], Array]:
        """`_double` for these tables, in the fastest form for their size."""
        if len(survivals[0]) <= _COMPILED_UP_TO:
            arrays = [np.array(each, order="C") for each in (dampings, survivals)]
            return lambda coordinates: _double_compiled(np.ascontiguousarray(coordinates), *arrays)
        doubled = partial(_double, dampings=np.array(dampings, self._precision), survivals=survivals)
        return partial(in_single_precision, doubled, 1.0) if self._precision is np.float32 else doubled

    def _survives(self, level: int) -> bool:
        return bool(np.linalg.norm(self._survival(level)) > _ESCAPED)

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
            integral, survival = np.concatenate(list(self.pool.sample(_sample, self.operator, tasks)), axis=2)
            self._sampled[level] = self._in_basis(integral / self.base), self._in_basis(survival)
        return self._sampled[level]

    def _in_basis(self, means: Array) -> Array:
        """A table, from the means of each mode over the walks from each node, (modes, n)."""
        return self._basis.coordinates(self._basis.coefficients @ means).astype(self._precision)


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
        shell=SHELL,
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
