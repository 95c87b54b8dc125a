"""The process that stays where it is."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array


class Immobile(smc.Process):
    """No motion at all, for a species that only reacts. It has no boundary condition."""

    immobile = True

    def generator(self, u: smc.Field) -> Array:
        return np.zeros_like(u.values)

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        return smc.Step(x, limit)


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Immobile]
