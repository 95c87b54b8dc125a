"""One short step along one axis of a box, sampled from every node: all the chance that there is in the product way.

The step is kept as the table of its mean, E[f(X); alive], which acts on a row of values from the right.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._generator.operator import NaturalBoundary, Operator
from ..._interfaces.process import Process
from ..._interfaces.space import Space, padded
from ..._interfaces.streams import streams
from ...toolkit import Array
from ..general import mean_modes

_STEP = 0.25  # the step's duration, times the fastest rate: one that is longer costs iterations
_EDGE = np.finfo(float).eps  # keeps uniform numbers off 0 and 1
_FFT_EFFORT = 30  # an FFT along an axis costs about as much as dense tables of this many nodes


class Ends(NamedTuple):
    """Something said of each end of an axis."""

    lower: float
    upper: float


class Sampling(NamedTuple):
    """How many walkers leave each node, and the seed of their streams."""

    paths: int
    seed: tuple[int, ...]


class BoundedAxis:
    """An interval whose ends absorb or reflect.

    Args:
        process: A separable process.
        space: The space on the interval.
        absorbs: Whether each end has Dirichlet data. None means that both have, and that the tables leave them out.

    Attributes:
        free: Whether each node of the tables is an unknown.
        mass: The weights at those nodes, if the ends are among them.
        closed: Whether both ends reflect.
        fastest: A bound on the rate at which L damps a function.
        duration: Of the step.
        effort: The cost of applying a table to one value, in multiplications.
    """

    crossing_time = math.inf

    def __init__(self, process: Process, space: Space, absorbs: Ends | None) -> None:
        self._absorbs = absorbs or Ends(True, True)
        self.closed = not any(self._absorbs)
        if absorbs is None:
            self._operator = Operator(process, space)
            self.free = np.ones(self._operator.count, bool)
        else:
            weak = space.weak_form()
            assert weak is not None
            self.mass = weak.mass
            self._ends = space.nodes.shape[1] + np.argsort(space.boundary_nodes[0])
            self.free = np.ones(len(self.mass), bool)
            self.free[self._ends] = np.logical_not(absorbs)
            self._operator = Operator(process, space, NaturalBoundary(weak.faces(), ~self.free))
        responses = self._operator.on_unit_vectors(self._operator)[self.free]
        self.fastest = float(abs(responses).sum(axis=0).max())
        self.duration = _STEP / self.fastest if all(self._absorbs) else self._reflected_duration()
        self.effort = len(self.free)

    def sample(self, sampling: Sampling) -> Array:
        """The table of the step, with no transfer at the ends."""
        operator = self._operator
        [lower], [upper] = operator.space.domain.bounds()
        starts = np.flatnonzero(self.free)
        uniform, weights = _lattice(starts, sampling)
        owners = starts.repeat(len(uniform) // len(starts))
        x = operator.nodes[0, owners]
        if all(self._absorbs):
            y, alive = operator.process.transition(x, lower, upper, self.duration, uniform)
        else:
            y, alive = _fold(x + _displacement(operator.process, self.duration, uniform), lower, upper, self._absorbs)
        means = mean_modes(operator, owners, y[None], weights * alive, operator.count)
        return np.asarray(self.free[:, None] * (operator.on_unit_vectors(operator.space.to_modal) @ means))

    def killing(self, transfer: Ends) -> Array:
        """The rate at which a transfer through the ends kills a walk at each node."""
        rates = np.zeros(len(self.free))
        if any(transfer):
            rates[self._ends] = transfer / self.mass[self._ends]
        return rates

    def _reflected_duration(self) -> float:
        """The one duration in which a walk from a reflecting end moves as far as the weak form has it.

        With diffusivity a, and mass m at the end, the walk moves by 2 sqrt(a s / pi) and the weak form by a s / m.
        """
        end = self._ends[self.free[self._ends]][0]
        x = self._operator.nodes
        speed = abs(self._operator(x - x[0, end])[0, end])
        return float(4 * self.mass[end] / (math.pi * speed))


class PeriodicAxis:
    """A circle with evenly spaced nodes. Steps from all of them are alike, so their mean only scales each wave.

    Attributes:
        crossing_time: The time in which a walk forgets where it started. The rest are those of `BoundedAxis`.
    """

    def __init__(self, process: Process, space: Space) -> None:
        self._operator = Operator(process, space)
        count = self._operator.count
        response = self._operator(padded(space, np.eye(1, count)))
        self.fastest = float(abs(response).sum()) or 1.0  # a single node has no rate
        self.duration = _STEP / self.fastest
        self.crossing_time = count**2 / self.fastest
        self.effort = _FFT_EFFORT

    def sample(self, sampling: Sampling) -> Array:
        """The factor by which the step scales the waves with wavenumbers 0, 1, ..., n // 2."""
        [lower], [upper] = self._operator.space.domain.bounds()
        uniform, weights = _lattice(np.zeros(1, int), sampling)
        turns = _displacement(self._operator.process, self.duration, uniform) / (upper - lower)
        wavenumbers = np.arange(self._operator.count // 2 + 1)
        return np.asarray(np.cos(2 * np.pi * wavenumbers[:, None] * turns) @ weights)


def _lattice(nodes: Array, sampling: Sampling) -> tuple[Array, Array]:
    """Uniform numbers for the walkers of each node in turn, and weights that sum to 1 for each node.

    They are a randomly shifted lattice and its mirror image, drawn out towards 0 and 1 so that the rare long steps
    are well sampled. The weights are the slope of that map, and undo it.
    """
    pairs = (sampling.paths + 1) // 2
    shifts = streams(sampling.seed, nodes, np.zeros(1, int)).uniform()
    even = (np.arange(pairs) + shifts[:, None]) / pairs
    drawn_out = even - np.sin(2 * np.pi * even) / (2 * np.pi)
    uniform = np.concatenate([drawn_out, 1 - drawn_out], axis=1).clip(_EDGE, 1 - _EDGE)
    weights = np.tile(np.sin(np.pi * even) ** 2, 2)
    return uniform.ravel(), (weights / weights.sum(axis=1, keepdims=True)).ravel()


def _displacement(process: Process, duration: float, uniform: Array) -> Array:
    displacement = process.displacement(duration, uniform)
    assert displacement is not None
    return displacement


def _fold(y: Array, lower: float, upper: float, absorbs: Ends) -> tuple[Array, Array]:
    """The method of images: points of the line mirrored into the interval, with a sign for each absorbing mirror."""
    copy, offset = np.divmod(y - lower, upper - lower)
    folded = np.where(copy % 2, upper - offset, lower + offset)
    sign_changes = absorbs.lower * (copy // 2) + absorbs.upper * ((copy + 1) // 2)
    return folded, 1 - 2 * (sign_changes % 2)
