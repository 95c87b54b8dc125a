"""A process's generator on a space."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._interfaces.field import Field
from .._interfaces.process import Process
from .._interfaces.space import Space, padded
from ..toolkit import Array

_TABULATED = 300  # up to this many nodes, one matrix product beats the calls that it replaces


class Operator:
    """Applies -L. It is only ever applied: never factorised, inverted or diagonalised."""

    def __init__(self, process: Process, space: Space) -> None:
        self.process, self.space = process, space

    def __call__(
        self, values: Array, x: Array | None = None, exterior: Callable[[Array], Array] | None = None
    ) -> Array:
        """-L u at the points x, or at the interior nodes, for values (k, n + m)."""
        field = Field(self.space, values, x, exterior, self.process.jumps)
        result = self.process.generator(field)
        if np.shape(result) != (len(values), field.x.shape[1]):
            raise ValueError(
                f"the generator of {self.process!r} must return shape {(len(values), field.x.shape[1])}, "
                f"got {np.shape(result)}"
            )
        return result

    def inside(self, interior: Array) -> Array:
        """-L u at the interior nodes, for values (k, n) of functions that vanish everywhere else."""
        if interior.shape[1] <= _TABULATED:
            return interior @ self._matrix
        return self(padded(self.space, interior))

    def on_unit_vectors(self, linear: Callable[[Array], Array]) -> Array:
        """The matrix, with a row for each interior node, of a linear map of values."""
        count = self.space.nodes.shape[1]
        blocks = (np.eye(min(256, count - first), count, first) for first in range(0, count, 256))
        return np.concatenate([linear(padded(self.space, block)) for block in blocks])

    @cached_property
    def modes(self) -> int:
        """How many modes the space has."""
        return len(self.space.modes(self.space.nodes[:, :1]))

    @cached_property
    def _matrix(self) -> Array:
        return self.on_unit_vectors(self)

    @cached_property
    def rates(self) -> Array:
        """How fast L damps the roughest functions of the space, at each node."""
        count = self.space.nodes.shape[1]
        if count <= _TABULATED:
            signs = np.eye(count)
        else:
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (8 if count < 50_000 else 2, count))
        rough = self.space.project(padded(self.space, signs))[:, :count]
        response = self.inside(rough)
        size = abs(response).max() or 1.0
        return size * np.sqrt(((response / size) ** 2).sum(axis=0) / (rough**2).sum(axis=0).mean())

    @cached_property
    def grid_time(self) -> float:
        """The time in which a walk crosses a fraction of the gap between nodes, where it is widest."""
        return 0.45 / float(np.sort(self.rates)[len(self.rates) // 5] or self.rates.max() or 1.0)
