"""The Process interface."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..toolkit import Array
from .field import Field
from .plugin import Plugin

if TYPE_CHECKING:
    from .streams import Streams  # brings in numba


@dataclass(frozen=True)
class Step:
    """One step of n walkers, with a one-point rule for integrating along it.

    The mean of `weight * f(sample, delay)` should be that of the integral of f(X_s, s) over the step.

    Attributes:
        position: Where the step ends, (d, n). A walker that lands outside the domain has left it.
        duration: How long it takes, (n,).
        sample: Where the path is at a random moment of the step, (d, n). The default suits a Gaussian step.
        delay: When that moment is, from the start of the step, (n,). By default, at random.
        weight: The weight of the sample, (n,). By default, the duration.
    """

    position: Array
    duration: Array
    sample: Array | None = None
    delay: Array | None = None
    weight: Array | None = None


Stepper: TypeAlias = Callable[[Array, Array, Array, "Streams"], Step]
Clock: TypeAlias = Callable[[Array], Array]


class Process(Plugin):
    """A Markov process, whose generator is -L. Implement `generator` and `step`.

    Attributes:
        order: The order of L: 2 if there is diffusion, alpha for an alpha-stable process.
        jumps: Declares that paths can jump over the boundary, so that data are needed on the exterior.
        separable: Declares that the coordinates are independent copies of one symmetric process on the
            line. Such a process implements `transition`, and gets the product way on boxes.
        self_similar: Declares that a step which `limit` does not cut short is the step with reach 1 from
            the origin, with lengths times `reach` and times times `reach ** order`. Such a process, if it
            does not jump, can take the local way on spaces that have cells.
        reflects: Declares that the generator takes a flux: it is built from `Field.laplacian`, second derivatives
            or `Field.transport`, whose weak forms let nothing through the boundary.
        immobile: Declares that the generator is zero, so that there is no boundary condition and nothing to walk.
    """

    order: float = 2.0
    jumps: bool = False
    separable: bool = False
    self_similar: bool = False
    reflects: bool = False
    immobile: bool = False

    @abstractmethod
    def generator(self, u: Field) -> Array:
        """The generator, (k, n), of the k functions of `u` at its n points: u_t = generator(u) + reaction + source.

        To refuse a domain, raise `IncompatibleError` here.
        """

    @abstractmethod
    def step(self, x: Array, reach: Array, limit: Array, rng: Streams) -> Step:
        """Move n walkers one step.

        A bias of some percent does no harm: it slows the iteration and leaves the answer as it is.

        Args:
            x: Their positions, (d, n).
            reach: The radius, (n,), of a ball round each that lies in the domain. Except by a jump, the
                path should seldom leave that ball before the step ends.
            limit: The longest that each step may last, (n,).
            rng: The only source of randomness.

        Raises:
            IncompatibleError: To refuse, as a process that depends on t or u may, for a step is told neither. It then
                needs spliced walks, and so a space with a weak form.
        """

    def accurate_step(self, lifetime: float, bias: float) -> Stepper:
        """A function like `step` for classical Monte Carlo, where the walks' bias reaches the answer.

        The default suits a method of weak order one: it calls `step` with a shorter reach and limit.

        Args:
            lifetime: The mean duration of the walks.
            bias: The relative bias that the caller can accept.

        Raises:
            IncompatibleError: To refuse, if no step is that accurate. `estimate` and plain sampling then refuse too.
        """
        return lambda x, reach, limit, rng: self.step(x, 0.6 * reach, np.minimum(limit, bias * lifetime), rng)

    def transition(self, x: Array, lower: float, upper: float, duration: float, uniform: Array) -> tuple[Array, Array]:
        """Move one coordinate of a `separable` process, killed at the ends of (lower, upper).

        Returns positions y inside the interval, and weights w, each (n,) like `x`, such that the mean of
        w f(y) over `uniform` in (0, 1) is E[f(X_duration); still alive].
        """
        raise NotImplementedError(f"{type(self).__name__} declares that it is separable, but has no transition")

    def displacement(self, duration: float, uniform: Array) -> Array | None:
        """How far one coordinate of a `separable` process moves on the whole line, (n,), for `uniform` in (0, 1).

        Mirrored at the ends of an interval this is the reflected transition, and wrapped the periodic one. So it
        gets the product way on boxes with fluxes or periodic axes. By default, None.
        """
        return None

    def subordination(self) -> tuple[Process, Clock] | None:
        """For a `separable` process run on a random clock: that process, and the clock's Laplace exponent.

        The exponent takes the rates at which that process damps waves to the rates at which this one does. It gets
        the product way on boxes that are periodic on every axis. By default, None.
        """
        return None
