"""The preconditioner of one slab: a network's weights, laid along a tape and weighed for the slab's shifts."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._parallel.pool import Pool
from ...toolkit import Array
from .network import Network, Weights
from .replay import gather, weigh
from .shifts import Shifts
from .tape import Tape

_UNROLLED = 4  # up to this many species get kernels of their own, which are faster but take time to compile
_THREADED = 50_000  # with fewer weights than this, a shift is not worth a thread
_SINGLE_FROM = 300_000  # weights, which no longer fit the cache: in single precision they are read faster


class TapeWeights(NamedTuple):
    """A network's weights, with the vertices in the order of a tape."""

    network: Network
    tape: Tape
    entries: Array  # (ways, entries, S): the weights of the edges, out of each entry's vertex and into it
    mass: Array  # (V, S)
    leak: Array  # (V, S)
    nodes: Array  # (V,): the node of the space that each vertex is
    columns: Array  # (V, S): where each unknown is among those of all species, or -1 where there are Dirichlet data


def lay_out(network: Network, weights: Weights, tape: Tape) -> TapeWeights:
    ways, _, size = weights.edges.shape
    oriented = np.where(tape.reversed[:, None], weights.edges[::-1], weights.edges)
    entries = np.empty((ways, len(tape.far), size))
    for way, s in itertools.product(range(ways), range(size)):
        entries[way, :, s] = np.bincount(tape.homes, oriented[way, :, s], len(tape.far))
    mass, leak, free, nodes = (
        each.take(tape.order, axis=0) for each in (weights.mass, weights.leak, network.free, network.nodes)
    )
    columns = np.where(free, nodes[:, None] + network.starts[:-1], -1).astype(np.int32)
    return TapeWeights(network, tape, entries, mass, leak, nodes, columns)


class Substitution:
    """Takes a residual (q, count) for each species to its correction, by forward and back substitution.

    The shifts do not interact, so sharing them among threads changes no bit.
    """

    def __init__(self, laid: TapeWeights, shifts: Shifts, killing: Array, pool: Pool) -> None:
        self._laid = laid
        self._shifts = shifts
        self._pool = pool
        vertices, size = laid.mass.shape
        count = len(shifts.values)
        self._species = (0,) * size if size <= _UNROLLED else np.arange(size)
        batch = 1 if laid.entries.size * size >= _THREADED else count
        self._batches = [slice(first, first + batch) for first in range(0, count, batch)]
        self._chances = np.zeros((count, *laid.entries.shape, size), complex)
        _diagonal(self._chances)[...] = laid.entries
        coupling = laid.mass[:, :, None] * (laid.columns >= 0)[:, None]
        self._stays = np.empty((count, vertices, size, size), complex)
        self._stays[...] = coupling * killing.take(laid.nodes, axis=2).transpose(2, 0, 1)
        _diagonal(self._stays)[...] += shifts.values[:, None, None] * laid.mass + laid.leak
        list(pool.threads(self._weigh, self._batches))
        if size == 1 and laid.entries.size >= _SINGLE_FROM:  # a change of species may need the range of a double
            self._chances = self._chances.astype(np.complex64)

    def __call__(self, residuals: Sequence[Array]) -> list[Array]:
        network = self._laid.network
        parts = self._shifts.split @ (residuals[0] if len(residuals) == 1 else np.concatenate(residuals, axis=1))
        list(self._pool.threads(lambda batch: self._gather(batch, parts), self._batches))
        if len(network.fixed):
            parts[:, network.fixed] = 0
        return [self._shifts.join @ parts[:, start:stop] for start, stop in itertools.pairwise(network.starts)]

    def _weigh(self, batch: slice) -> None:
        tape = self._laid.tape
        row = np.empty((tape.widest + 2, *self._stays.shape[2:]), complex)
        chances = self._chances[batch]
        weigh(tape.rows, tape.far, tape.splices, tape.factors, chances, self._stays[batch], row, self._species)

    def _gather(self, batch: slice, parts: Array) -> None:
        laid = self._laid
        gather(
            laid.tape.near,
            laid.tape.far,
            self._chances[batch],
            self._stays[batch],
            laid.mass,
            laid.columns,
            parts[2 * batch.start : 2 * batch.stop],
            np.empty((len(laid.mass) + 1, len(self._species)), complex),
            self._species,
        )


def _diagonal(matrices: Array) -> Array:
    """A view of the diagonals that can be written to."""
    return np.asarray(np.einsum("...aa->...a", matrices))
