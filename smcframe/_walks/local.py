"""The local way to condense walks: short walks from cell to cell, kept as a sparse matrix.

A step from time s to s + ds leaves the block integral exp(-s decay) ds on the corners of the cell that its
sample falls in. All such blocks are polynomials in one q x q matrix, so at most q numbers describe each.
"""

import math
from collections.abc import Callable, Sized

import numpy as np
from scipy.linalg import expm

from .._interfaces.space import Cells
from .._interfaces.streams import node_keys, streams
from ..toolkit import Array, kernel
from .cell_walk import Grid, sample_rows
from .operator import Operator
from .pool import Pool
from .walk import quadrature

_STIFFEST = 100.0  # the largest slab length times mean rate that is worth more paths; beyond it, split
_BLOCK = 1024  # rows to a task
_TICKS = 256  # of the table in time
_UNIT_STEPS = 4096


class Local:
    """Time and memory are linear in the number of nodes. Each length and degree of slab has its own walks."""

    effort = 3.0
    least_killing = 1.0  # coarse, since every new rate of killing needs new walks

    def __init__(self, operator: Operator, cells: Cells, paths: int | None, boost: int, seed: int, pool: Pool) -> None:
        self.paths, self.boost, self.seed, self.pool = paths, boost, seed, pool
        self.count = operator.space.nodes.shape[1]
        steps, unit_duration = _unit_steps(operator, seed)
        self.grid = Grid.build(operator.space, cells, steps, unit_duration)
        # A ball of radius r takes r^2 / (4 diffusivity) to leave.
        self.rate = float(np.average(cells.stiffness, weights=cells.area)) / (4 * unit_duration)
        self.longest = _STIFFEST / self.rate

    def corrector(self, decay: Array, length: float) -> Callable[[Array], Array]:
        memory = min(length, 6 * abs(np.linalg.inv(decay)).sum(axis=1).max())
        cells_wide = math.sqrt(memory * self.rate)  # how far a disturbance spreads within the slab
        horizon = min(0.6 * memory, (1 + 0.4 * cells_wide) / self.rate)
        paths = self.paths or self.boost * round(30 + 1.5 * cells_wide)
        clock, blocks = _time_table(decay * horizon)
        blocks = np.ascontiguousarray(blocks.transpose(1, 0, 2) * horizon).reshape(len(decay), -1)
        tasks = [
            (np.arange(first, min(first + _BLOCK, self.count)), horizon, paths, clock, (self.seed,))
            for first in range(0, self.count, _BLOCK)
        ]
        matrices = list(self.pool.sample(_sample, self.grid, tasks))
        shares = np.array_split(np.arange(len(tasks)), self.pool.workers if self.count > 8 * _BLOCK else 1)
        # As a tuple's length a size is known to the compiler, which pays for a compilation on a large mesh.
        sizes = [(0,) * size if self.count > 50_000 else np.zeros(size) for size in (clock.shape[1], len(decay))]

        def correct(residual: Array) -> Array:
            size = abs(residual).max() or 1.0
            rows = np.ascontiguousarray((residual / size).T, dtype=np.float32)
            sums = np.empty((self.count, blocks.shape[1]), np.float32)

            def multiply(share: Array) -> None:
                for i in share:
                    _multiply(matrices[i], rows, sums[i * _BLOCK : (i + 1) * _BLOCK], sizes[0], sizes[1])

            list(self.pool.threads(multiply, shares))
            return (size * blocks) @ sums.T.astype(float)

        return correct


def _unit_steps(operator: Operator, seed: int) -> tuple[Array, float]:
    """Four tables of the process's steps in the unit ball, (4, steps, 5), and their mean duration.

    A row holds the jump, the sample and the relative duration. Neighbouring rows are stratified.
    """
    origin, tables = np.zeros((2, _UNIT_STEPS)), []
    for number in range(4):
        rng = streams((seed, 1), np.array([number]), np.arange(_UNIT_STEPS), balanced=True)
        rng.uniform(number)  # so that the tables are stratified along different strides
        move = operator.process.step(origin.copy(), np.ones(_UNIT_STEPS), np.full(_UNIT_STEPS, 1e300), rng)
        tables.append(np.vstack([move.position, quadrature(move, origin, rng)[0], move.duration]).T)
    steps = np.array(tables)
    duration = float(steps[..., 4].mean())
    steps[..., 4] /= duration
    return steps, duration


def _time_table(decay: Array) -> tuple[Array, Array]:
    """integral_0^s exp(-s decay) ds for s in [0, 1], as sum_b clock[tick, b] blocks[b]."""
    tick, powers = expm(-decay / _TICKS), [np.eye(len(decay))]
    for _ in range(_TICKS):
        powers.append(powers[-1] @ tick)
    integrals = np.linalg.solve(decay, powers[0] - np.array(powers)).reshape(_TICKS + 1, -1)
    _, sizes, blocks = np.linalg.svd(np.diff(integrals, axis=0), full_matrices=False)
    blocks = blocks[sizes > 0.07 * sizes[0]]
    return np.ascontiguousarray(integrals @ blocks.T), blocks.reshape(-1, *decay.shape)


def _sample(grid: Grid, task: tuple[Array, float, int, Array, tuple[int, ...]]) -> tuple[Array, Array, Array]:
    nodes, horizon, paths, clock, seed = task
    return sample_rows(grid, nodes, node_keys(seed, nodes), horizon, paths, clock)


@kernel
def _multiply(matrix: tuple[Array, Array, Array], rows: Array, sums: Array, ranks: Sized, times: Sized) -> None:
    """sums[i, b q + k] = sum_j weights[i, j, b] rows[j, k], for the sparse matrix `weights`."""
    starts, columns, weights = matrix
    rank, degree = len(ranks), len(times)
    flat_weights, flat_rows = weights.ravel(), rows.ravel()
    for i in range(len(starts) - 1):
        first, last = np.uint64(starts[i]), np.uint64(starts[i + 1])
        for b in range(rank):
            for k in range(0, degree, 2):
                other = min(k + 1, degree - 1)
                even = odd = np.float32(0)
                for entry in range(first, last):
                    weight = flat_weights[np.uint64(entry * rank + b)]
                    even += weight * flat_rows[np.uint64(columns[entry] * degree + k)]
                    odd += weight * flat_rows[np.uint64(columns[entry] * degree + other)]
                sums[i, b * degree + k], sums[i, b * degree + other] = even, odd
