"""Conduction and advection in a material."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, ByName, positive, vector

from ._constants import everywhere
from .diffusion import Diffusion

_ASYMMETRY = 1e-12  # of the trace: as much as rounding explains
_DIFFERENCE = 1e-3  # of the least reach: the distance over which the conductivity's gradient is taken


class Medium(smc.Process):
    """A material, whose generator is div(conductivity grad u) / capacity - velocity . grad u.

    Each coefficient is a constant, a callable that asks by name for `x` and `t`, or a dictionary of these by region,
    with "*" for the rest. They may jump where elements meet. The conductivity and the capacity may also be a `Gridded`
    or a DataArray. The reaction and the source remain rates of u: they are not divided by the capacity.

    Args:
        conductivity: A positive number, or a symmetric positive definite tensor: (d, d), or (d, d, n) from a callable.
            It may also ask for `u`, or in a system for any species.
        capacity: Positive.
        velocity: A vector (d,), a callable that gives vectors (d, n), or None.
    """

    reflects = True

    def __init__(
        self,
        conductivity: ArrayLike | Callable[..., Any] | Mapping[Any, Any] = 1,
        capacity: float | Callable[..., Any] | Mapping[Any, Any] = 1,
        velocity: ArrayLike | Callable[..., Any] | Mapping[Any, Any] | None = None,
    ) -> None:
        self.conductivity = _each("conductivity", conductivity, _scalar_or_tensor)
        self.capacity = _each("capacity", capacity, _scalar)
        self.velocity = None if velocity is None else _each("velocity", velocity, _vector)

    def generator(self, u: smc.Field) -> Array:
        return u.transport(self.conductivity, self.capacity, self.velocity)

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        """The step of the diffusion that has the same generator where the conductivity is smooth."""
        drift = functools.partial(self._whole_drift, _DIFFERENCE * reach.min())
        return Diffusion(self._covariance, drift).step(x, reach, limit, rng)

    def accurate_step(self, lifetime: float, bias: float) -> Callable[..., smc.Step]:
        if callable(self.conductivity) or isinstance(self.conductivity, dict):
            raise smc.IncompatibleError(
                "classical Monte Carlo cannot serve a Medium whose conductivity varies: its walks would not see a "
                "jump in it. solve would work, or for a smooth conductivity a Diffusion with its gradient as drift."
            )
        return Diffusion(self._covariance, self._drift).accurate_step(lifetime, bias)

    def _covariance(self, x: Array) -> Array:
        return 2 * self._tensor(x) / self._at("capacity", x)

    def _tensor(self, x: Array) -> Array:
        """The conductivity, (d, d, n)."""
        square = len(x), len(x)
        if isinstance(self.conductivity, np.ndarray):
            return self._at("conductivity", x, square)
        try:
            return np.eye(len(x))[..., None] * self._at("conductivity", x)
        except ValueError as error:  # a callable shows its shape only when it is called
            with contextlib.suppress(ValueError):
                return self._at("conductivity", x, square)
            raise error

    def _drift(self, x: Array) -> Array:
        return np.zeros(x.shape) if self.velocity is None else -self._at("velocity", x, (len(x),))

    def _whole_drift(self, gap: float, x: Array) -> Array:
        """The drift from the velocity and from the conductivity's gradient, by differences over `gap`."""
        shifts = gap * np.eye(len(x))[..., None]
        rises = [(self._tensor(x + shift) - self._tensor(x - shift))[axis] for axis, shift in enumerate(shifts)]
        return np.sum(rises, axis=0) / (2 * gap) / self._at("capacity", x) + self._drift(x)

    def _at(self, name: str, x: Array, shape: tuple[int, ...] = ()) -> Array:
        coefficient = getattr(self, name)
        if isinstance(coefficient, dict):
            raise smc.IncompatibleError(
                f"walks through space cannot read a {name} by region; solve with sampling='spliced' would work"
            )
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


def _each(name: str, given: Any, checked: Callable[[str, Any], Any]) -> Any:
    """A coefficient, or each entry of a dictionary by region, as `checked` returns it."""
    if isinstance(given, Mapping) and not hasattr(given, "data_vars"):
        return {key: checked(f"{name}[{key!r}]", entry) for key, entry in given.items()}
    return checked(name, given)


def _scalar_or_tensor(name: str, given: Any) -> float | Array | Callable[..., Any]:
    if not isinstance(given, list | tuple | np.ndarray) or getattr(given, "ndim", 1) == 0:
        return _scalar(name, given)
    rows = [vector(name, row) for row in given]
    if not rows or any(len(row) != len(rows) for row in rows):
        raise TypeError(
            f"{name} must be a real number, a square matrix or a callable, got {given!r:.80}. For a value along each "
            "axis, use np.diag; for values on a grid, smcframe.Gridded"
        )
    tensor = np.array(rows)
    if abs(tensor - tensor.T).max() > _ASYMMETRY * abs(tensor.trace()):
        raise ValueError(f"{name} must be symmetric, got {tensor.tolist()!r:.80}")
    if np.linalg.eigvalsh(tensor)[0] <= 0:
        raise ValueError(f"{name} must be positive definite, got {tensor.tolist()!r:.80}")
    return tensor


def _vector(name: str, given: Any) -> Array | Callable[..., Any]:
    return given if callable(given) else vector(name, given)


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
