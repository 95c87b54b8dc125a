"""The Basis interface."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ..toolkit import Array
from .domain import Domain
from .plugin import Plugin
from .space import Space


@dataclass(frozen=True, kw_only=True)
class Needs:
    """All that a basis is told about the equation.

    Attributes:
        order: The order of L. Below 2, solutions behave like distance^(order/2) at the boundary.
        homogeneous: Whether the boundary data are zero. If so, a space may do without boundary nodes.
    """

    order: float = 2.0
    homogeneous: bool = False


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What a run has seen of the functions that a basis must resolve, for `Basis.adapted`.

    Attributes:
        space: The space that the basis built.
        values: k >= 0 functions, (k, P), at the sites of the space's weak form, or at its n + m nodes if it has none.
        allowed: The error to allow in each, (k, P). Over an element, or a whole global basis, the largest holds.
        misses: Points, (d, p), at which data that lie between the nodes are not resolved.
        breaks: For each axis, the coordinates at which data jump or have a kink. Exterior data add some outside.
        coarsen: Whether resolution that is not needed may be given up.
        most: The most nodes that the new basis may have.
        junctions: Points of a plane domain's boundary, (2, p), at which one condition gives way to another.
        indicators: Errors that no spectrum shows, each over the error allowed, (P,), at the same sites as `values`.
            The mesh must be graded towards a site whose indicator is above 1. It is empty if there are none.
    """

    space: Space
    values: Array
    allowed: Array
    misses: Array
    breaks: tuple[Array, ...]
    coarsen: bool
    most: int
    junctions: Array = field(default_factory=lambda: np.empty((2, 0)))
    indicators: Array = field(default_factory=lambda: np.empty(0))


class Basis(Plugin):
    """A recipe for a space of functions. Implement `build`."""

    @abstractmethod
    def build(self, domain: Domain, needs: Needs) -> Space:
        """The space on `domain`. Raise `IncompatibleError`, with the reason, if there is none."""

    def size(self, domain: Domain, needs: Needs) -> int:
        """Roughly how many nodes `build` would make, so that too many can be refused first. 0 is unknown."""
        return 0

    def refined(self) -> Basis | None:
        """A clearly finer basis of the same kind, with a weak form if this has one. By default, none.

        It serves to estimate errors. It takes this basis's place only if the solver chose the basis.
        """
        return None

    def adapted(self, evidence: Evidence) -> Basis | None:
        """A basis, of any kind, that suits the evidence better; or this very one, if it will do or none is in reach.

        If the basis was left to the solver, it asks between slabs. By default there is none, and whole runs are
        repeated with `refined()`.
        """
        return None

    @classmethod
    def suggest(cls, domain: Domain, needs: Needs) -> tuple[float, Basis] | None:
        """Offer a coarse basis to start from when the user names none, with a rank: the highest is taken.

        The built-ins rank themselves from 1 to 3. Only installed plugins are asked. By default, no offer.
        """
        return None
