"""A process on a domain, seen through plane waves, whose derivatives owe nothing to a basis."""

from functools import cached_property

import numpy as np

from .._errors import IncompatibleError
from .._generator.material import Material
from .._generator.probe import depends_on
from .._interfaces.domain import Domain, extent
from .._interfaces.field import Coefficient, Field, require_jumps
from .._interfaces.process import Process
from .._interfaces.streams import Streams, streams
from ..toolkit import Array
from ._domain_laws import inside
from ._law import Draw, expect_shape

_STATE = 0.5  # the value of u that a conductivity is given: u and 1 - u are both positive there
_DIFFERENCE = 1e-6  # of the domain's extent: the step of the quotient for a conductivity's gradient
_STARTS = 20  # points from which walkers may start
USUAL_TIME = 0.5  # not 0, at which a coefficient such as t would vanish


class Waves(Field):
    """cos(k . x) and sin(k . x) on all of space, at the two times `t`.

    Attributes:
        sampled: Whether they have been read at other points, as a quadrature of jumps does.
        fractional: Whether their fractional Laplacian has been taken.
    """

    def __init__(self, domain: Domain, x: Array, k: Array, t: tuple[float, float], jumps: bool) -> None:
        super().__init__(domain, x.copy())
        self._k = k
        self._t = t
        self._jumps = jumps
        self._wave = np.exp(1j * (k @ x))
        self.sampled = False
        self.fractional = False

    @property
    def t(self) -> Array:
        return np.array(self._t)[:, None]

    def derivative(self, *axes: int) -> Array:
        wave = np.prod(1j * self._k[list(axes)]) * self._wave
        return np.array([wave.real, wave.imag])

    def laplacian(self) -> Array:
        return np.asarray(-(self._k @ self._k) * self.values)

    def transport(
        self, conductivity: Coefficient = 1, capacity: Coefficient = 1, velocity: Coefficient | None = None
    ) -> Array:
        material = Material((conductivity, capacity, velocity), self.domain, ("u",))
        state = {"u": np.full(self.values.shape, _STATE)}
        here = material.at(self.x, self.t, state)
        gap = np.minimum(_DIFFERENCE * extent(self.domain), self.domain.distance(self.x) / 2)
        result = here.principal_part(self)
        for axis, rise in enumerate(material.conductivity_divergence(self.x, self.t, lambda x: state, gap)):
            drift = rise / here.capacity
            if here.velocity is not None:
                drift = drift - here.velocity[axis]
            result = result + drift * self.derivative(axis)
        return np.asarray(result)

    def fractional_laplacian(self, alpha: float) -> Array:
        require_jumps(self._jumps)
        self.fractional = True
        return np.asarray(np.linalg.norm(self._k) ** alpha * self.values)

    def __call__(self, y: Array) -> Array:
        require_jumps(self._jumps)
        self.sampled = True
        phase = self._k @ y
        return np.array([np.cos(phase), np.sin(phase)])


class Subject:
    """A process on a domain. Its generator is only ever called at points of the domain."""

    def __init__(self, process: Process, domain: Domain) -> None:
        self.process = process
        self.domain = domain

    @cached_property
    def points(self) -> Array:
        return inside(self.domain, _STARTS)

    @cached_property
    def steady(self) -> bool:
        """Whether the generator depends on neither t nor u."""
        return not depends_on(self.process, self.domain)

    @cached_property
    def walks(self) -> bool:
        """Whether it moves through space. Steps are told neither t nor u, so a process that needs them may refuse."""
        if self.process.immobile:
            return False
        if self.steady:
            return True
        reach = self.domain.distance(self.points)
        try:
            self.process.step(self.points.copy(), reach, reach**2, rng(0, len(reach)))
        except Exception as error:
            # A refusal from within a guarded callable comes as a cause. Of any other error, the laws will tell.
            return not any(isinstance(each, IncompatibleError) for each in (error, error.__cause__))
        return True

    def waves(self, x: Array, k: Array, t: tuple[float, float] = (USUAL_TIME, USUAL_TIME)) -> Waves:
        return Waves(self.domain, x, k, t, self.process.jumps)

    def generator(self, waves: Waves) -> Array:
        result = self.process.generator(waves)
        expect_shape("the generator of two functions", result, (2, waves.x.shape[1]))
        return result

    def symbol(self, x: Array, k: Array, t: float = USUAL_TIME) -> Array:
        """The generator of exp(i k . x), over that wave, at the points x. Minus its real part is the damping rate."""
        cosine, sine = self.generator(self.waves(x, k, (t, t)))
        return np.asarray((cosine + 1j * sine) * np.exp(-1j * (k @ x)))

    def crossing_time(self, x: Array, reach: float) -> float:
        """Roughly how long the process takes to go this far from the point x, (d, 1)."""
        return float(1 / abs(self.symbol(x, np.eye(len(x))[0] / reach))[0])

    def walkers(self, draw: Draw, count: int) -> tuple[Array, Array, Array]:
        """Arguments for a step: many walkers at one point, held back by their reach or by their limit."""
        x = draw.point("x", self.points)
        reach = self.domain.distance(x)[0] * draw.choice("reach over distance", 1.0, 0.3)
        limit = self.crossing_time(x, reach) * draw.choice("limit over the time to cross the reach", 100.0, 0.02)
        return x.repeat(count, axis=1), np.full(count, reach), np.full(count, limit)


def rng(seed: int, count: int, balanced: bool = False) -> Streams:
    """Streams for `count` walkers from one node."""
    return streams((seed,), np.arange(1), np.arange(count), balanced)
