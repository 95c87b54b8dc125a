"""What every way of condensing walks is given, and what it gives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from .._generator.fields import Context
from .._parallel.pool import Pool
from .._record.time_rule import TimeRule
from ..toolkit import Array

Preconditioner: TypeAlias = Callable[[Sequence[Array]], list[Array]]  # from each species' residual to its correction


class Draws(NamedTuple):
    """How walks are sampled: `paths` from each node, or by default `multiplier` times as many as suit the space."""

    paths: int | None
    multiplier: int
    seed: int
    pool: Pool


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """The equations (D + killing + L) correction = residual on one slab, for S species on one space.

    Attributes:
        rule: The slab's nodes in time.
        length: Its length.
        context: The one time, and the values, at which the generators are read.
        killing: One rate; or the rate (S, S, n + m) at which each species is lost for a unit of each, at every node.
        transfers: For each species, -d flux / du at each entry of the boundary's faces, (F,), or None. A killing at
            every node includes them.
        velocities: With which each species is carried besides its process's own drift, (S, d, n + m).
        is_rough: Whether the true killing varies enough to slow the iteration, so that coarse walks are as good.
    """

    rule: TimeRule
    length: float
    context: Context
    killing: float | Array = 0.0
    transfers: tuple[Array | None, ...] = (None,)
    velocities: Array | None = None
    is_rough: bool = False

    @property
    def derivative(self) -> Array:
        """The matrix D, (q, q)."""
        return self.rule.derivative / self.length

    @property
    def decay(self) -> Array:
        """D + killing, for one rate."""
        return np.asarray(self.derivative + self.killing * np.eye(self.rule.degree))


class Way(ABC):
    """Walks that are sampled once, and condensed for any number of slabs.

    Attributes:
        longest: The longest slab that they can serve.
        effort: The relative cost of correcting one value.
        setup: The cost of sampling them, on that scale, where that is much.
        grain: The spacing of the logarithms of the rates of killing that are worth telling apart.
    """

    longest = math.inf
    effort = 1.0
    setup = 0.0
    grain = 0.25

    @abstractmethod
    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        """r -> E integral exp(-s (D + killing)) r(X_s) ds, for a residual (q, count) of each species."""


def of_one_species(precondition: Callable[[Array], Array]) -> Preconditioner:
    return lambda residuals: [precondition(np.ascontiguousarray(residuals[0]))]
