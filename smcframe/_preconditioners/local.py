"""The local way to condense walks: short walks from cell to cell, kept as a sparse matrix.

A step from time s to s + ds leaves the block integral exp(-s decay) ds on the corners of the cell that its
sample falls in. All such blocks are polynomials in one q x q matrix, so at most q numbers describe each.
"""

import math
from collections.abc import Sequence, Sized

import numpy as np
from scipy.linalg import expm

from .._errors import IncompatibleError
from .._generator.operator import Operator
from .._interfaces.streams import node_keys, streams
from .._montecarlo.walk import quadrature
from ..toolkit import Array, kernel
from .cell_walk import STEP_TABLES, Grid, sample_rows
from .way import Draws, LinearSystem, Preconditioner, Way, of_one_species

_STIFFEST = 100.0  # the largest slab length times mean rate that is worth more paths; beyond it, split
_BLOCK = 1024  # rows to a task
_TICKS = 256  # of the table in time
_UNIT_STEPS = 4096  # in each table of steps: a power of 2, so that a mask picks one
_MEMORY = 6  # times the norm of the inverse of the decay: a residual is not felt for longer
_HORIZON_SHARE = 0.6  # of the memory: longer walks fill the matrix and save no iterations
_HORIZON_GROWTH = 0.4  # crossings of a cell, for each cell that a disturbance spreads over: long slabs stall without
_LEAST_PATHS = 30  # a third as many cost up to a third more iterations
_PATHS_PER_CELL = 1.5  # more, for each cell that a disturbance spreads over
_LEAST_BLOCK = 0.07  # of the largest singular value in time: smaller blocks are lost in the walks' noise
_THREADED_FROM = 8 * _BLOCK  # rows, from which a product repays waking the threads
_SPECIALISED_FROM = 50_000  # rows, from which a product repays a compilation for its own sizes


class Local(Way):
    """Time and memory are linear in the number of nodes. Each length and degree of slab has its own walks."""

    effort = 3.0  # a correction costs about twice the rest of an iteration
    grain = 1.0  # coarse, since every new rate of killing needs new walks

    def __init__(self, operators: Sequence[Operator], draws: Draws) -> None:
        [operator] = operators
        cells = operator.space.cells()
        assert cells is not None
        if operator.space.domain.periodic_axes:
            raise IncompatibleError(
                "walks from cell to cell cannot wrap round a periodic axis; sampling='spliced' would"
            )
        self.paths, self.multiplier, self.seed, self.pool = draws
        self.count = operator.count
        steps, unit_duration = _unit_steps(operator, self.seed)
        self.grid = Grid.build(operator.space, cells, steps, unit_duration)
        # A ball of radius r takes r^2 / (4 diffusivity) to leave.
        self.rate = float(np.average(cells.stiffness, weights=cells.area)) / (4 * unit_duration)
        self.longest = _STIFFEST / self.rate

    @staticmethod
    def serves(operator: Operator) -> bool:
        return operator.process.self_similar and not operator.process.jumps and operator.space.cells() is not None

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        decay, length = system.decay, system.length
        memory = min(length, _MEMORY * abs(np.linalg.inv(decay)).sum(axis=1).max())
        cells_wide = math.sqrt(memory * self.rate)  # how far a disturbance spreads within the slab
        horizon = min(_HORIZON_SHARE * memory, (1 + _HORIZON_GROWTH * cells_wide) / self.rate)
        paths = self.paths or self.multiplier * round(_LEAST_PATHS + _PATHS_PER_CELL * cells_wide)
        clock, blocks = _time_table(decay * horizon)
        blocks = np.ascontiguousarray(blocks.transpose(1, 0, 2) * horizon).reshape(len(decay), -1)
        tasks = [
            (np.arange(first, min(first + _BLOCK, self.count)), horizon, paths, clock, (self.seed,))
            for first in range(0, self.count, _BLOCK)
        ]
        matrices = list(self.pool.sample(_sample, self.grid, tasks))
        shares = np.array_split(np.arange(len(tasks)), self.pool.workers if self.count > _THREADED_FROM else 1)
        ranks = self._sized(clock.shape[1])
        times = self._sized(len(decay))

        def precondition(residual: Array) -> Array:
            size = abs(residual).max() or 1.0
            rows = np.ascontiguousarray((residual / size).T, dtype=np.float32)
            sums = np.empty((self.count, blocks.shape[1]), np.float32)

            def multiply(share: Array) -> None:
                for i in share:
                    _multiply(matrices[i], rows, sums[i * _BLOCK : (i + 1) * _BLOCK], ranks, times)

            list(self.pool.threads(multiply, shares))
            return (size * blocks) @ sums.T.astype(float)

        return of_one_species(precondition)

    def _sized(self, size: int) -> Sized:
        """Something of this length. That of a tuple is known to the compiler."""
        return (0,) * size if self.count > _SPECIALISED_FROM else np.zeros(size)


def _unit_steps(operator: Operator, seed: int) -> tuple[Array, float]:
    """Tables of the process's steps in the unit ball, (tables, steps, 5), and their mean duration.

    A row holds the jump, the sample and the relative duration. Neighbouring rows are stratified.
    """
    origin = np.zeros((2, _UNIT_STEPS))
    no_limit = np.full(_UNIT_STEPS, 1e300)
    tables = []
    for number in range(STEP_TABLES):
        rng = streams((seed, 1), np.array([number]), np.arange(_UNIT_STEPS), balanced=True)
        rng.uniform(number)  # so that the tables are stratified along different strides
        move = operator.process.step(origin.copy(), np.ones(_UNIT_STEPS), no_limit, rng)
        sample, _, _ = quadrature(move, origin, rng)
        tables.append(np.vstack([move.position, sample, move.duration]).T)
    steps = np.array(tables)
    duration = float(steps[..., 4].mean())
    steps[..., 4] /= duration
    return steps, duration


def _time_table(decay: Array) -> tuple[Array, Array]:
    """integral_0^s exp(-s decay) ds for s in [0, 1], as sum_b clock[tick, b] blocks[b]."""
    tick = expm(-decay / _TICKS)
    powers = [np.eye(len(decay))]
    for _ in range(_TICKS):
        powers.append(powers[-1] @ tick)
    integrals = np.linalg.solve(decay, powers[0] - np.array(powers)).reshape(_TICKS + 1, -1)
    _, sizes, blocks = np.linalg.svd(np.diff(integrals, axis=0), full_matrices=False)
    blocks = blocks[sizes > _LEAST_BLOCK * sizes[0]]
    return np.ascontiguousarray(integrals @ blocks.T), blocks.reshape(-1, *decay.shape)


def _sample(grid: Grid, task: tuple[Array, float, int, Array, tuple[int, ...]]) -> tuple[Array, Array, Array]:
    nodes, horizon, paths, clock, seed = task
    return sample_rows(grid, nodes, node_keys(seed, nodes), horizon, paths, clock)


@kernel
def _multiply(matrix: tuple[Array, Array, Array], rows: Array, sums: Array, ranks: Sized, times: Sized) -> None:
    """sums[i, b q + k] = sum_j weights[i, j, b] rows[j, k], for the sparse matrix `weights`."""
    starts, columns, weights = matrix
    rank = len(ranks)
    degree = len(times)
    flat_weights = weights.ravel()
    flat_rows = rows.ravel()
    for i in range(len(starts) - 1):
        first = np.uint64(starts[i])
        last = np.uint64(starts[i + 1])
        for b in range(rank):
            for k in range(0, degree, 2):
                other = min(k + 1, degree - 1)
                even = odd = np.float32(0)
                for entry in range(first, last):
                    weight = flat_weights[np.uint64(entry * rank + b)]
                    even += weight * flat_rows[np.uint64(columns[entry] * degree + k)]
                    odd += weight * flat_rows[np.uint64(columns[entry] * degree + other)]
                sums[i, b * degree + k] = even
                sums[i, b * degree + other] = odd
