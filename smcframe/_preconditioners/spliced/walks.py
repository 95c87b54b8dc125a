"""Spliced walks for some species on a space: when they are sampled, and when they are only weighed again."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._generator.operator import Operator
from ...toolkit import Array
from ..way import Draws, LinearSystem, Preconditioner, Way
from .network import Network, Weights
from .shifts import shifts
from .substitution import Substitution, TapeWeights, lay_out
from .tape import Tape, sample

_PATHS = 32  # pairs drawn at a vertex: more save no iterations on curved elements, and few on a square
_UNEVEN = 1.5  # if no two edges that meet differ more in conductivity, walks for a uniform one are as good
_STEP = 1.25  # or else they are sampled for conductivities rounded to powers of this. Steps of 4 cost iterations


class Spliced(Way):
    """Spliced walks for one or more species on the same space.

    This is a randomised Cholesky factorisation of the low-order-refined operator, and a tape is its symbolic part.
    What is sampled depends on the arguments and on the system at hand, never on earlier calls.
    `draws.paths` is about how many pairs of walks are spliced at a node.
    """

    effort = 2.0

    def __init__(self, operators: Sequence[Operator], draws: Draws) -> None:
        self._operators = operators
        self._paths = (draws.paths or _PATHS) * draws.multiplier
        self._seed = draws.seed
        self._pool = draws.pool
        self._levels = np.zeros(0)
        self._laid: TapeWeights | None = None
        self._lasts = False  # whether the weights are the same in every context

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        velocities = system.velocities
        lasts = velocities is None and all(operator.steady for operator in self._operators)
        if self._laid is None or not (lasts and self._lasts):
            weights = self._network.weights(system.context, velocities)
            self._lasts = lasts
            self._laid = lay_out(self._network, weights, self._tape(weights))
        return Substitution(self._laid, shifts(system.derivative), self._killing(system), self._pool)

    @cached_property
    def _network(self) -> Network:
        return Network(self._operators)

    @cached_property
    def _unbranched(self) -> bool:
        return bool(np.bincount(self._network.ends.ravel()).max(initial=0) <= 2)

    def _killing(self, system: LinearSystem) -> Array:
        """The rates at every node, (S, S, n + m)."""
        if isinstance(system.killing, np.ndarray):
            return system.killing
        [operator], [transfer] = self._operators, system.transfers
        mass = operator.mass(system.context.t)[None]
        if transfer is None or operator.natural is None:
            return np.full(mass.shape, system.killing)
        faces = operator.natural.faces
        return np.asarray(system.killing + np.bincount(faces.nodes, transfer * faces.weights, mass.size) / mass)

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
