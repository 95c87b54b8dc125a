"""Conduction and advection in a material."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, ByName, positive, vector

from ._constants import everywhere
from .diffusion import Diffusion

_DIFFERENCE = 1e-3  # of the least reach: the distance over which the conductivity's gradient is taken


class Medium(smc.Process):
    """A material, whose generator is div(conductivity grad u) / capacity - velocity . grad u.

    Each coefficient is a constant, or a callable that asks by name for `x` and `t`. They may jump where elements
    meet. The conductivity and the capacity may also be a `Gridded` or a DataArray. The reaction and the source remain
    rates of u: they are not divided by the capacity.

    Args:
        conductivity: Positive. It may also ask for `u`, or in a system for any species.
        capacity: Positive.
        velocity: A vector (d,), a callable that gives vectors (d, n), or None.
    """

    reflects = True

    def __init__(
        self,
        conductivity: float | Callable[..., Any] = 1,
        capacity: float | Callable[..., Any] = 1,
        velocity: ArrayLike | Callable[..., Any] | None = None,
    ) -> None:
        self.conductivity = _scalar("conductivity", conductivity)
        self.capacity = _scalar("capacity", capacity)
        self.velocity = velocity if velocity is None or callable(velocity) else vector("velocity", velocity)

    def generator(self, u: smc.Field) -> Array:
        return u.transport(self.conductivity, self.capacity, self.velocity)

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        """The step of the diffusion that has the same generator where the conductivity is smooth."""
        drift = functools.partial(self._whole_drift, _DIFFERENCE * reach.min())
        return Diffusion(self._covariance, drift).step(x, reach, limit, rng)

    def accurate_step(self, lifetime: float, bias: float) -> Callable[..., smc.Step]:
        if callable(self.conductivity):
            raise smc.IncompatibleError(
                "classical Monte Carlo cannot serve a Medium whose conductivity varies: its walks would not see a "
                "jump in it. solve would work, or for a smooth conductivity a Diffusion with its gradient as drift."
            )
        return Diffusion(self._covariance, self._drift).accurate_step(lifetime, bias)

    def _covariance(self, x: Array) -> Array:
        return np.eye(len(x))[..., None] * 2 * self._at("conductivity", x) / self._at("capacity", x)

    def _drift(self, x: Array) -> Array:
        return np.zeros(x.shape) if self.velocity is None else -self._at("velocity", x, (len(x),))

    def _whole_drift(self, gap: float, x: Array) -> Array:
        """The drift from the velocity and from the conductivity's gradient, by differences over `gap`."""
        shifts = gap * np.eye(len(x))[..., None]
        rises = [self._at("conductivity", x + shift) - self._at("conductivity", x - shift) for shift in shifts]
        return np.array(rises) / (2 * gap) / self._at("capacity", x) + self._drift(x)

    def _at(self, name: str, x: Array, shape: tuple[int, ...] = ()) -> Array:
        coefficient = getattr(self, name)
        if not callable(coefficient):
            return np.broadcast_to(everywhere(name, coefficient, shape), (*shape, x.shape[1]))
        try:
            guarded = ByName(name, coefficient, ("x",), "x", shape, strict=True)
        except TypeError:
            raise smc.IncompatibleError(
                f"walks through space need a {name} that depends on x alone; solve with sampling='spliced' would work"
            ) from None
        return guarded({"x": x})

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(2, capacity=0.5), cls(_wavy_conductivity, _rising_capacity, _outward_flow)]


def _scalar(name: str, given: Any) -> float | Callable[..., Any]:
    if getattr(given, "dims", ()):  # a DataArray
        return smc.Gridded(given)
    return given if callable(given) else positive(name, given)


def _wavy_conductivity(x: Array) -> Array:
    return 1.5 + 0.5 * np.sin(x[0])


def _rising_capacity(x: Array) -> Array:
    return 2 + np.tanh(x[0])


def _outward_flow(x: Array) -> Array:
    return x - 0.5


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Medium]
