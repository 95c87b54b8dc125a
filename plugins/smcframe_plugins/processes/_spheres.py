"""The walk on spheres, for any 0 < alpha <= 2 and any dimension."""

import math

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, kernel


def exit_time(alpha: float, dim: int) -> float:
    """The mean time to leave the unit ball from its centre, at unit diffusivity."""
    logs = math.lgamma(dim / 2) - math.lgamma(1 + alpha / 2) - math.lgamma((dim + alpha) / 2)
    return math.exp(logs) / 2**alpha


def sphere_step(alpha: float, diffusivity: float, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
    """Leave a ball by its exact exit law, in its mean exit time, with a sample of its Green function."""
    dim = len(x)
    heading = rng.direction(dim)
    overshoot = np.ones(len(reach)) if alpha == 2 else rng.beta(alpha / 2, 1 - alpha / 2) ** -0.5
    aim = rng.direction(dim)
    depth = rng.uniform() ** (1 / alpha)
    depth *= rng.uniform() ** (1 / dim) if alpha == 2 else np.sqrt(rng.beta(dim / 2, alpha / 2))
    arrays = map(np.ascontiguousarray, (x, reach, limit, heading * overshoot, aim * depth))
    return smc.Step(*_scale(alpha, exit_time(alpha, dim) / diffusivity, *arrays))


@kernel
def _scale(
    alpha: float, pace: float, x: Array, reach: Array, limit: Array, jump: Array, offset: Array
) -> tuple[Array, Array, Array]:
    """Scale steps in the unit ball to the largest ball that the boundary and the time left allow."""
    position = np.empty_like(x)
    duration = np.empty_like(reach)
    sample = np.empty_like(x)
    for i in range(len(reach)):
        radius = reach[i]
        duration[i] = pace * (radius * radius if alpha == 2 else radius**alpha)
        if duration[i] > limit[i]:
            duration[i] = limit[i]
            radius = math.sqrt(limit[i] / pace) if alpha == 2 else (limit[i] / pace) ** (1 / alpha)
        for axis in range(len(x)):
            position[axis, i] = x[axis, i] + radius * jump[axis, i]
            sample[axis, i] = x[axis, i] + radius * offset[axis, i]
    return position, duration, sample
