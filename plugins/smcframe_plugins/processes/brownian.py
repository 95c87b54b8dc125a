"""Brownian motion."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

import smcframe as smc
from smcframe.toolkit import Array, positive

from ._spheres import sphere_step

_OUT_OF_REACH = 6  # standard deviations beyond the typical radius: a Gaussian path gets there once in 1e8
_FARTHEST_IMAGE = 5  # standard deviations: images beyond this change a survival by less than rounding
_QUANTILE_RANGE = 1e-300, 1 - 1e-16  # within which the inverse of the normal distribution is finite


class Brownian(smc.Process):
    """Brownian motion, for which L = -diffusivity Laplacian.

    Args:
        diffusivity: A positive number.
    """

    separable = True
    self_similar = True
    reflects = True

    def __init__(self, diffusivity: float = 1) -> None:
        if isinstance(diffusivity, dict) or callable(diffusivity):
            raise TypeError("diffusivity must be a real number. One that varies is the conductivity of a Medium")
        self.diffusivity = positive("diffusivity", diffusivity)

    def generator(self, u: smc.Field) -> Array:
        return self.diffusivity * u.laplacian()

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        return sphere_step(2.0, self.diffusivity, x, reach, limit, rng)

    def accurate_step(self, lifetime: float, bias: float) -> Callable[..., smc.Step]:
        return self._heat_ball_step

    def _heat_ball_step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        """Cross the largest heat ball that fits, which is exact in both space and time."""
        dim = len(x)
        rate = 2 * dim * self.diffusivity
        height = np.minimum(math.e * reach**2 / rate, limit)
        heading = rng.normal(dim)
        squared = np.einsum("in,in->n", heading, heading)
        level = (squared + 2 * rng.exponential()) / dim  # Gamma(d/2 + 1, scale 2/d): `squared` is chi-squared
        duration = height * np.exp(-level)
        jump = np.sqrt(rate * duration * level / squared)

        # The sample may share these numbers: only its own law matters.
        level = level * dim / (dim + 2)
        moment = rng.uniform()
        delay = height * moment * np.exp(-level)
        offset = np.sqrt(rate * delay * level / squared) * rng.uniform() ** (1 / dim)
        weight = height * (dim / (dim + 2)) ** (dim / 2 + 1)

        # Heat balls never use up the time. Once the boundary is out of reach, one Gaussian step does.
        spread = np.sqrt(2 * self.diffusivity * limit)
        if (last := spread * (math.sqrt(dim) + _OUT_OF_REACH) < reach).any():
            gaussian = [spread, spread * np.sqrt(moment), limit, moment * limit, limit]
            jump, offset, duration, delay, weight = np.where(last, gaussian, [jump, offset, duration, delay, weight])
        return smc.Step(x + jump * heading, duration, x + offset * heading, delay, weight)

    def transition(self, x: Array, lower: float, upper: float, duration: float, uniform: Array) -> tuple[Array, Array]:
        """A Gaussian step that lands inside, weighted by the chance that it does and that its bridge survives."""
        spread = math.sqrt(2 * self.diffusivity * duration)
        below = (x - lower) / spread
        above = (upper - x) / spread
        width = (upper - lower) / spread
        short = ndtr(-below)
        inside = ndtr(above) - short
        step = ndtri(np.clip(short + inside * uniform, *_QUANTILE_RANGE))
        survival = np.ones(len(x))
        for shift in width * np.arange(1 + int(_FARTHEST_IMAGE / width)):  # the method of images
            for gap, towards in ((below + shift, -step), (above + shift, step)):
                survival -= np.exp(-2 * gap * (gap - towards))
                if shift:
                    survival += np.exp(-2 * shift * (shift - towards))
        return np.clip(x + spread * step, lower, upper), inside * np.maximum(survival, 0)

    def displacement(self, duration: float, uniform: Array) -> Array:
        return np.asarray(math.sqrt(2 * self.diffusivity * duration) * ndtri(uniform))


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Brownian]
