"""Spliced walks for some species on a space: when they are sampled, and when they are only weighed again."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._generator.fields import Context
from ..._generator.operator import Operator
from ..._parallel.pool import Pool
from ...toolkit import Array
from .network import Network, Weights
from .preconditioner import Preconditioner, TapeWeights, lay_out
from .shifts import shifts
from .tape import Tape, sample

_PATHS = 32  # pairs drawn at a vertex: more save no iterations on curved elements, and few on a square
_UNEVEN = 1.5  # if no two edges that meet differ more in conductivity, walks for a uniform one are as good
_STEP = 1.25  # or else they are sampled for conductivities rounded to powers of this. Steps of 4 cost iterations


class Spliced:
    """Spliced walks for one or more species on the same space.

    What is sampled depends on the arguments and on the moment at hand, never on earlier calls.

    Args:
        operators: One for each species.
        paths: About how many pairs of walks are spliced at a node. By default, 32.
        multiplier: A factor on `paths`.
        seed: The seed.
        pool: The threads.
    """

    def __init__(
        self, operators: Sequence[Operator], paths: int | None, multiplier: int, seed: int, pool: Pool
    ) -> None:
        self._operators = operators
        self._paths = (paths or _PATHS) * multiplier
        self._seed = seed
        self._pool = pool
        self._network = Network(operators)
        self._unbranched = np.bincount(self._network.ends.ravel()).max(initial=0) <= 2
        self._levels = np.zeros(0)
        self._laid: TapeWeights | None = None
        self._lasts = False  # whether the weights are the same at every moment

    def preconditioner(
        self, derivative: Array, killing: Array, context: Context, velocities: Array | None = None
    ) -> Callable[[Sequence[Array]], list[Array]]:
        """An approximate inverse of D + L + killing, which takes a residual (q, count) for each species.

        Args:
            derivative: The slab's time matrix D, (q, q).
            killing: The rate (S, S, n + m) at which each species is lost for a unit of each, at every node.
            context: The one time, and the values, at which the generators are read.
            velocities: With which each species is carried besides its process's own drift, (S, d, n + m).
        """
        lasts = velocities is None and all(operator.steady for operator in self._operators)
        if self._laid is None or not (lasts and self._lasts):
            weights = self._network.weights(context, velocities)
            self._lasts = lasts
            self._laid = lay_out(self._network, weights, self._tape(weights))
        return Preconditioner(self._laid, shifts(derivative), killing, self._pool)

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
