"""The corrector that spliced walks make of a network, a tape and a slab."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...toolkit import Array
from ..fields import Moment
from ..operator import Operator
from ..pool import Pool
from .network import Network, Weights
from .replay import gather, weigh
from .shifts import shifts
from .tape import Tape, sample

_PATHS = 32  # pairs drawn at a vertex: more save no iterations on curved elements, and few on a square
_UNEVEN = 1.5  # if no two edges that meet differ more in conductivity, walks for a uniform one are as good
_STEP = 1.25  # or else they are sampled for conductivities rounded to powers of this. Steps of 4 cost iterations
_UNROLLED = 4  # up to this many species get kernels of their own, which are twice as fast but take time to compile
_THREADED = 50_000  # with fewer weights than this, a shift is not worth a thread


class _Laid(NamedTuple):
    """A network's weights, in the order of a tape."""

    tape: Tape
    entries: Array  # (ways, entries, S): the weights of the edges, out of each entry's vertex and into it
    mass: Array  # (V, S)
    leak: Array  # (V, S)
    nodes: Array  # (V,): the node of the space that each vertex is
    coupling: Array  # (V, S, S): the mass of the row's species, where the column's is unknown
    columns: Array  # (V, S): where each unknown is among those of all species, or -1


class Spliced:
    """Spliced walks for one or more species on the same space.

    What is sampled depends on the arguments and on the moment at hand, never on earlier calls.

    Args:
        operators: One for each species.
        paths: About how many pairs of walks are spliced at a node. By default, 32.
        boost: A factor on `paths`.
        seed: The seed.
        pool: The threads.
    """

    def __init__(self, operators: Sequence[Operator], paths: int | None, boost: int, seed: int, pool: Pool) -> None:
        self._operators = operators
        self._paths = (paths or _PATHS) * boost
        self._seed = seed
        self._pool = pool
        self._network = Network(operators)
        self._starts = [0, *itertools.accumulate(operator.count for operator in operators)]
        self._fixed = np.flatnonzero(np.concatenate([_fixed(operator) for operator in operators]))
        self._species = (0,) * len(operators) if len(operators) <= _UNROLLED else np.arange(len(operators))
        self._unbranched = np.bincount(self._network.ends.ravel()).max(initial=0) <= 2
        self._levels: Array | None = None
        self._laid: _Laid | None = None

    def corrector(self, derivative: Array, killing: Array, moment: Moment) -> Callable[[Sequence[Array]], list[Array]]:
        """An approximate inverse of D + L + killing, which takes a residual (q, count) for each species.

        Args:
            derivative: The slab's time matrix D, (q, q).
            killing: The rate (S, S, n + m) at which each species is lost for a unit of each, at every node.
            moment: The one time, and the values, at which the generators are read.
        """
        laid = self._lay(moment)
        tape = laid.tape
        time = shifts(derivative)
        size = len(self._operators)
        weights = np.zeros((len(time.values), *laid.entries.shape, size), complex)
        _diagonal(weights)[...] = laid.entries
        stays = np.empty((len(time.values), *laid.coupling.shape), complex)
        stays[...] = laid.coupling * killing.take(laid.nodes, axis=2).transpose(2, 0, 1)
        _diagonal(stays)[...] += time.values[:, None, None] * laid.mass + laid.leak

        def weigh_shifts(some: slice) -> None:
            row = np.empty((tape.widest + 2, size, size), complex)
            weigh(tape.rows, tape.far, tape.splices, tape.factors, weights[some], stays[some], row, self._species)

        group = 1 if laid.entries.size * size >= _THREADED else len(weights)
        groups = [slice(k, k + group) for k in range(0, len(weights), group)]
        list(self._pool.threads(weigh_shifts, groups))

        def correct(residuals: Sequence[Array]) -> list[Array]:
            parts = time.split @ (residuals[0] if size == 1 else np.concatenate(residuals, axis=1))

            def gather_shifts(some: slice) -> None:
                own = parts[2 * some.start : 2 * some.stop]
                x = np.empty((len(laid.mass) + 1, size), complex)
                gather(tape.near, tape.far, weights[some], stays[some], laid.mass, laid.columns, own, x, self._species)

            list(self._pool.threads(gather_shifts, groups))
            if len(self._fixed):
                parts[:, self._fixed] = 0
            return [time.join @ parts[:, start:stop] for start, stop in itertools.pairwise(self._starts)]

        return correct

    def _lay(self, moment: Moment) -> _Laid:
        if self._laid is not None and all(operator.steady for operator in self._operators):
            return self._laid
        network = self._network
        weights = network.weights(moment)
        tape = self._tape(weights)
        ways, _, size = weights.edges.shape
        entries = np.empty((ways, len(tape.far), size))
        oriented = np.where(tape.reversed[:, None], weights.edges[::-1], weights.edges)
        for way, s in itertools.product(range(ways), range(size)):
            entries[way, :, s] = np.bincount(tape.homes, oriented[way, :, s], len(tape.far))
        mass = weights.mass.take(tape.order, axis=0)
        leak = weights.leak.take(tape.order, axis=0)
        free = network.free.take(tape.order, axis=0)
        nodes = network.nodes.take(tape.order)
        columns = np.where(free, nodes[:, None] + self._starts[:-1], -1).astype(np.int32)
        self._laid = _Laid(tape, entries, mass, leak, nodes, mass[:, :, None] * free[:, None], columns)
        return self._laid

    def _tape(self, weights: Weights) -> Tape:
        """The tape for these weights, which is the last one if they round to the same."""
        network = self._network
        levels = self._rounded(weights)
        if self._laid is not None and np.array_equal(levels, self._levels):
            return self._laid.tape
        self._levels = levels
        self._laid = None  # free the old tape first
        return sample(network.ends, network.conductance * _STEP**levels, len(network.nodes), self._paths, self._seed)

    def _rounded(self, weights: Weights) -> Array:
        """The conductivity of each edge to sample for, as a power of the step. It is 1 wherever that will do."""
        network = self._network
        even = np.zeros(len(network.conductance), np.int16)
        if self._unbranched:  # nothing is left to chance, so any tape is exact
            return even
        conductivity = weights.edges.sum(axis=0) / network.conductance[:, None]
        largest = conductivity.max(axis=0)
        shares = (conductivity[:, largest > 0] / largest[largest > 0]).max(axis=1)
        beside = np.zeros(len(network.nodes))
        for end in network.ends:
            np.maximum.at(beside, end, shares)
        if (beside[network.ends] <= _UNEVEN * shares).all():
            return even
        return np.asarray(np.rint(np.log(shares) / np.log(_STEP)), np.int16)


def _fixed(operator: Operator) -> Array:
    return np.zeros(operator.count, bool) if operator.opening is None else operator.opening.fixed


def _diagonal(matrices: Array) -> Array:
    """A view of the diagonals that can be written to."""
    return np.asarray(np.einsum("...aa->...a", matrices))
