"""A diffusion with variable covariance and drift."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, Pointwise, vector


class Diffusion(smc.Process):
    """The diffusion whose generator is trace(covariance Hessian) / 2 + drift . gradient.

    Args:
        covariance: A symmetric positive definite matrix (d, d), a number that multiplies the identity,
            or a callable that takes points (d, n) to matrices (d, d, n).
        drift: A vector (d,), a callable that takes points (d, n) to vectors (d, n), or None.
    """

    reflects = True

    def __init__(
        self, covariance: ArrayLike | Callable[..., Any], drift: ArrayLike | Callable[..., Any] | None = None
    ) -> None:
        self.covariance, self.drift = covariance, drift
        if not callable(covariance):
            shape = np.shape(covariance)
            if shape not in ((), (1,)) and (len(shape) != 2 or shape[0] != shape[1]):
                raise ValueError(f"covariance must be a number, a square matrix or a callable, got shape {shape}")
            self.covariance = vector("covariance", np.ravel(covariance)).reshape(shape if len(shape) == 2 else ())
            _root(np.atleast_2d(self.covariance)[..., None])
        if drift is not None and not callable(drift):
            self.drift = vector("drift", drift)

    def generator(self, u: smc.Field) -> Array:
        covariance, drift = self._coefficients(u.x)
        _root(covariance)
        result = np.zeros(())
        for i in range(len(u.x)):
            result = result + covariance[i, i] / 2 * u.derivative(i, i)
            for j in range(i):
                if covariance[i, j].any():
                    result += covariance[i, j] * u.derivative(j, i)
            if drift[i].any():
                result += drift[i] * u.derivative(i)
        return result

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        """An Euler-Maruyama step, short enough to stay within reach."""
        covariance, drift = self._coefficients(x)
        duration = np.minimum(limit, reach / (6 * np.trace(covariance) / reach + 4 * np.linalg.norm(drift, axis=0)))
        noise = np.sqrt(duration) * np.einsum("ijn,jn->in", _root(covariance), rng.normal(len(x)))
        moment = rng.uniform()
        sample = x + drift * moment * duration + np.sqrt(moment) * noise
        return smc.Step(x + drift * duration + noise, duration, sample, moment * duration)

    def accurate_step(self, lifetime: float, bias: float) -> Callable[..., smc.Step]:
        return functools.partial(self._heun_step, lifetime, bias)

    def _heun_step(
        self, lifetime: float, bias: float, x: Array, reach: Array, limit: Array, rng: smc.Streams
    ) -> smc.Step:
        """A step of second order in the drift and first in the covariance, over which neither varies much."""
        if not (callable(self.covariance) or callable(self.drift)):
            return self.step(x, 0.6 * reach, limit, rng)  # exact, but for the rare path that leaves and returns
        covariance, drift = self._coefficients(x)
        variance, turning, bending = np.trace(covariance), np.zeros(len(reach)), np.zeros(len(reach))
        gap = np.minimum(0.05 * np.sqrt(variance * bias * lifetime), reach / 2)
        for axis in np.eye(len(x))[..., None]:
            (a1, b1), (a2, b2) = self._coefficients(x + gap * axis), self._coefficients(x - gap * axis)
            slope, curvature = np.linalg.norm(b1 - b2, axis=0) / 2, np.linalg.norm(b1 + b2 - 2 * drift, axis=0)
            turning += slope / gap + (curvature * np.sqrt(variance) / gap**2) ** (2 / 3)
            slope, curvature = abs(a1 - a2).max(axis=(0, 1)) / 2, abs(a1 + a2 - 2 * covariance).max(axis=(0, 1))
            bending += (slope**2 / variance + curvature) / gap**2
        # The drift's errors can add up over every turn of the path, where the covariance's do not.
        rate = turning * np.sqrt(np.clip(turning * lifetime, 1, 20) / (2 * bias)) + bending / bias
        move = self.step(x, 0.6 * reach, np.minimum(limit, 1 / (rate + 1 / (10 * bias * lifetime))), rng)
        stride = move.position - x
        _, later = self._coefficients(x + stride / np.maximum(1, 1.01 * np.linalg.norm(stride, axis=0) / reach))
        return dataclasses.replace(move, position=move.position + (later - drift) * move.duration / 2)

    def _coefficients(self, x: Array) -> tuple[Array, Array]:
        dim = len(x)
        covariance = self.covariance
        if not callable(covariance) and np.ndim(covariance) == 0:
            covariance = np.eye(dim) * np.asarray(covariance)
        drift = np.zeros(dim) if self.drift is None else self.drift
        return _at("covariance", covariance, x, (dim, dim)), _at("drift", drift, x, (dim,))

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(2), cls(_wavy_covariance, _inward_drift)]


def _at(name: str, coefficient: Any, x: Array, shape: tuple[int, ...]) -> Array:
    """The coefficient at the points x. A constant has a last axis of length 1."""
    if callable(coefficient):
        return Pointwise(name, coefficient, ("x",), shape)(x)
    if coefficient.shape != shape:
        raise smc.IncompatibleError(f"its {name} has shape {coefficient.shape}, and this domain needs {shape}")
    return np.asarray(coefficient)[..., None]


def _root(covariance: Array) -> Array:
    """Cholesky factors, (d, d, n), or the reason why there are none."""
    if abs(covariance - covariance.swapaxes(0, 1)).max(initial=0) > 1e-12 * abs(covariance).max(initial=0):
        raise ValueError("covariance must be symmetric")
    if len(covariance) == 1 and (covariance > 0).all():
        return np.sqrt(covariance)
    try:
        return np.linalg.cholesky(covariance.transpose(2, 0, 1)).transpose(1, 2, 0)
    except np.linalg.LinAlgError:
        raise ValueError("covariance must be positive definite throughout the domain") from None


def _wavy_covariance(x: Array) -> Array:
    return (np.eye(len(x)) + 0.3)[..., None] * (1.5 + 0.5 * np.sin(x[0]))


def _inward_drift(x: Array) -> Array:
    return 0.5 - x


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Diffusion]
