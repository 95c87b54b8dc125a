"""The product way to condense walks: on a box, for a process whose coordinates are independent.

The killed process is then a product of one-dimensional ones. So its mean P(s) = E[.(X_s); alive] is a
product of small tables, one an axis, and the Feynman-Kac integral over s is a sum over a ladder of times.
"""

import math
from collections.abc import Callable

import numpy as np

from .._interfaces.streams import streams
from ..toolkit import Array
from .general import mean_modes
from .operator import Operator
from .pool import Pool

_RATIO = 3  # between the rungs of the ladder
_STRIDE = 3  # rungs from one sampled table to the next
_NOISE = 0.02  # the tables' relative error, against which the weights are regularised


class Product:
    """Serves slabs of any length and degree from one ladder of tables, with s = base * 3^rung."""

    longest = math.inf
    least_killing = 0.25

    def __init__(self, operator: Operator, paths: int | None, boost: int, seed: int, pool: Pool) -> None:
        self.space, self.seed, self.pool = operator.space, seed, pool
        factors = self.space.factors()
        distinct = list({id(factor): factor for factor in factors}.values())
        self.lines = [operator if f is self.space else Operator(operator.process, f) for f in distinct]
        self.line_of_axis = [distinct.index(factor) for factor in factors]
        self.paths = [paths or boost * max(16, len(line.rates)) for line in self.lines]
        self.to_modal = [line.on_unit_vectors(line.space.to_modal) for line in self.lines]
        self.fastest = sum(float(self.lines[line].rates.max()) for line in self.line_of_axis)
        self.base = 1.5 / self.fastest
        self.effort = 1 + sum(len(self.lines[line].rates) for line in self.line_of_axis) / 100
        self._tables: dict[tuple[int, int], Array] = {}

    @staticmethod
    def serves(operator: Operator) -> bool:
        """Whether the product way can serve this operator."""
        space = operator.space
        if not (operator.process.separable and operator.steady and space.factors()):
            return False
        return operator.opening is None and not space.domain.periodic_axes

    def corrector(self, decay: Array, length: float, transfer: Array | None = None) -> Callable[[Array], Array]:
        """r -> E integral exp(-s decay) r(X_s) ds, for residuals (q, count). `transfer` is -d flux / du, (F,)."""
        memory = min(length, 2 * abs(np.linalg.inv(decay)).sum(axis=1).max())
        rung = min(0, round(math.log(memory / 8 / self.base, _RATIO)))
        times, rungs = [], []
        while True:
            times.append(self.base * float(_RATIO) ** rung)
            rungs.append([self._table(line, rung) for line in range(len(self.lines))])
            norms = [float(abs(table).sum(axis=0).max()) for table in rungs[-1]]
            alive = math.prod(norms[line] for line in self.line_of_axis)
            if times[-1] >= memory / 2 or alive < 0.2:
                break
            rung += 1
        slowest = max(-math.log(max(alive, 1e-3)) / times[-1], 0.0)
        tables = [np.array(ladder) for ladder in zip(*rungs, strict=True)]
        mixers = _weights(decay, np.array(times), slowest, self.fastest, memory)
        return self.space.kronecker(mixers, [tables[line] for line in self.line_of_axis])

    def _table(self, line: int, rung: int) -> Array:
        """P(s) on one axis: sampled now and then while walks stay near their node, and else by the Markov property."""
        if (line, rung) not in self._tables:
            time = self.base * float(_RATIO) ** rung
            if rung % _STRIDE or time > max(self.lines[line].grid_time, self.base):
                table = np.linalg.matrix_power(self._table(line, rung - 1), _RATIO)
            else:
                task = line, time, self.paths[line], (self.seed, line, rung % 2**16)
                [sums] = self.pool.sample(_sample, self.lines, [task])
                table = self.to_modal[line] @ sums
            self._tables[line, rung] = table
        return self._tables[line, rung]


def _sample(lines: list[Operator], task: tuple[int, float, int, tuple[int, ...]]) -> Array:
    """The mean of every mode after stratified steps from each node, as (modes, nodes)."""
    line, time, paths, seed = task
    space = lines[line].space
    nodes, strata = np.arange(space.nodes.shape[1]), np.arange((paths + 1) // 2)
    lower_half = (strata + streams(seed, nodes, strata).uniform().reshape(len(nodes), -1)) / (2 * len(strata))
    uniform = np.concatenate([lower_half, 1 - lower_half], axis=1)
    owners = nodes.repeat(uniform.shape[1])
    [lower], [upper] = space.domain.bounds()
    y, weights = lines[line].process.transition(space.nodes[0, owners], lower, upper, time, uniform.ravel())
    return mean_modes(lines[line], owners, y[None], weights / uniform.shape[1], len(nodes))


def _weights(decay: Array, times: Array, slowest: float, fastest: float, memory: float) -> Array:
    """A quadrature in s: matrices W_j with sum_j W_j exp(-rate s_j) close to integral exp(-s (decay + rate)) ds.

    The fit holds for every rate of damping from `slowest` to `fastest`, and involves time alone.
    """
    ends = np.log(np.array([slowest, max(fastest, 2 * slowest)]) + 0.5 / memory)
    rates = np.exp(np.linspace(ends[0], ends[1], 3 * len(times) + 3)) - 0.5 / memory
    exact = np.linalg.inv(decay + rates[:, None, None] * np.eye(len(decay))).reshape(len(rates), -1)
    relative = (rates + 2 / memory)[:, None]
    design = relative * np.exp(-rates[:, None] * times) * times
    normal = design.T @ design + _NOISE**2 * np.eye(len(times))
    return (times[:, None] * np.linalg.solve(normal, design.T @ (relative * exact))).reshape(-1, *decay.shape)
