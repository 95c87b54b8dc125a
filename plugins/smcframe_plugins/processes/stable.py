"""The isotropic alpha-stable process."""

import functools
import math
from collections.abc import Callable
from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, number, positive

from ._spheres import exit_time, sphere_step
from .brownian import Brownian

_LONGEST_CUTOFF = 0.2  # of the reach: the jumps that a Gaussian stands in for must stay well inside the ball
_SAFE_SPREADS = 3  # standard deviations beyond the typical radius, which that Gaussian keeps from the boundary
_LEAST_CUTOFF = 1e-150  # this and the next two keep powers of 1 / alpha within range when alpha is small
_LARGEST_LOG_CUTOFF = 600
_LARGEST_LOG_JUMP = 200


class Stable(smc.Process):
    """The isotropic alpha-stable process, for which L = diffusivity (-Laplacian)^(alpha/2).

    Args:
        alpha: The order, with 0 < alpha <= 2. At 2 this is Brownian motion.
        diffusivity: A positive number.
    """

    self_similar = True

    def __init__(self, alpha: float, diffusivity: float = 1) -> None:
        self.alpha = number("alpha", alpha)
        self.diffusivity = positive("diffusivity", diffusivity)
        if not 0 < self.alpha <= 2:
            raise ValueError(f"alpha must lie in (0, 2], got {alpha}")
        self.order = self.alpha
        self.jumps = self.alpha < 2
        self.separable = self.reflects = not self.jumps

    def generator(self, u: smc.Field) -> Array:
        return self.diffusivity * (-u.fractional_laplacian(self.alpha) if self.jumps else u.laplacian())

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        return sphere_step(self.alpha, self.diffusivity, x, reach, limit, rng)

    def transition(self, x: Array, lower: float, upper: float, duration: float, uniform: Array) -> tuple[Array, Array]:
        return Brownian(self.diffusivity).transition(x, lower, upper, duration, uniform)

    def displacement(self, duration: float, uniform: Array) -> Array | None:
        return None if self.jumps else Brownian(self.diffusivity).displacement(duration, uniform)

    def subordination(self) -> tuple[smc.Process, Callable[[Array], Array]]:
        return Brownian(), self._laplace_exponent

    def _laplace_exponent(self, rates: Array) -> Array:
        return np.asarray(self.diffusivity * rates ** (self.alpha / 2))

    def accurate_step(self, lifetime: float, bias: float) -> Callable[..., smc.Step]:
        if not self.jumps:
            return Brownian(self.diffusivity).accurate_step(lifetime, bias)
        # The Gaussian that stands in for the short jumps first errs in its fourth moment.
        share = min(_LONGEST_CUTOFF, (2 * bias) ** (1 / (4 - self.alpha)))
        return functools.partial(self._split_step, share, lifetime * share**self.alpha / 2)

    def _split_step(
        self, share: float, grain: float, x: Array, reach: Array, limit: Array, rng: smc.Streams
    ) -> smc.Step:
        """Wait for the next long jump, exactly, while a Gaussian of equal variance takes the short ones.

        Long means beyond `share` of the reach, or beyond the length that is passed once in the time `grain`.
        """
        alpha = self.alpha
        dim = len(x)
        # Jumps longer than r come at the rate `intensity` r^-alpha.
        intensity = self.diffusivity * np.sinc(alpha / 2) / exit_time(alpha, dim)
        passed_once = math.exp(min(math.log(intensity * grain) / alpha, _LARGEST_LOG_CUTOFF))
        cutoff = np.minimum(share * reach, max(passed_once, _LEAST_CUTOFF))
        variance = intensity * alpha / (2 - alpha) * cutoff ** (2 - alpha) / dim  # of a coordinate, in unit time
        wait = rng.exponential() * cutoff**alpha / intensity
        safe = reach**2 / (variance * (math.sqrt(dim) + _SAFE_SPREADS) ** 2)
        duration = np.minimum(np.minimum(wait, limit), safe)
        drift = np.sqrt(variance * duration) * rng.normal(dim)
        moment = rng.uniform()
        length = cutoff * np.exp(np.minimum(rng.exponential() / alpha, _LARGEST_LOG_JUMP)) * (wait <= duration)
        position = x + drift + length * rng.direction(dim)
        return smc.Step(position, duration, x + np.sqrt(moment) * drift, moment * duration)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(1.2), cls(0.4, diffusivity=3), cls(2)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Stable]
