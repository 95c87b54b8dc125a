"""A diffusion with variable covariance and drift."""

import dataclasses
import functools
import inspect
import itertools
import sys
import warnings
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, Pointwise, vector

from ._constants import everywhere
from ._jumps import find_jump

_SPREADS = 6  # the reach squared, over a step's mean square length: few paths then leave their ball
_DRIFTS = 4  # the reach, over the distance that the drift covers in a step
_SAFE_REACH = 0.6  # of the reach: hardly any path from a step this short touches the boundary unseen
_DIFFERENCE = 0.05  # of a typical step's length: the distance over which the coefficients' slopes are taken
_MOST_TURNS = 20  # beyond this many turns of a path, their errors are taken to cancel
_LONGEST_STEP = 10  # times the bias and the lifetime: coefficients that are flat here may vary further on
_MARGIN = 1.01  # keeps the point at which the later drift is read strictly within reach
_ASYMMETRY = 1e-12  # relative: as much as rounding explains
_ON_BOUNDARY = 1e-14  # of the largest coordinate: how far inside rounding may put a point of the boundary
_POINT_SETS = 4  # a solve alternates between nodes and probes, on one space or two


class _IndefiniteError(ValueError):
    """A covariance has no Cholesky factor."""


class _Terms(NamedTuple):
    """A generator at n points: diffusivity * Laplacian, if it is isotropic, and the factor of each other derivative."""

    diffusivity: Array | None
    derivatives: dict[tuple[int, ...], Array]


class _Remembered(NamedTuple):
    owner: Callable[[], Array | None]
    x: Array
    terms: _Terms


class Diffusion(smc.Process):
    """The diffusion whose generator is trace(covariance Hessian) / 2 + drift . gradient.

    A flux at the boundary is the conormal one, (covariance / 2) grad u . normal. Layers of different materials are a
    `Medium`, so a covariance that jumps gets a warning.

    Args:
        covariance: A symmetric positive definite matrix (d, d), a number that multiplies the identity,
            or a callable that takes points (d, n) to matrices (d, d, n). That may be singular on the boundary.
        drift: A vector (d,), a callable that takes points (d, n) to vectors (d, n), or None.
    """

    reflects = True
    _remembered: tuple[_Remembered, ...] = ()
    _examined: smc.Domain | None = None

    def __init__(
        self, covariance: ArrayLike | Callable[..., Any], drift: ArrayLike | Callable[..., Any] | None = None
    ) -> None:
        self.covariance = covariance
        self.drift = drift
        for name, coefficient in (("covariance", covariance), ("drift", drift)):
            _warn_of_names(name, coefficient)
        if not callable(covariance):
            shape = np.shape(covariance)
            if shape not in ((), (1,)) and (len(shape) != 2 or shape[0] != shape[1]):
                raise ValueError(f"covariance must be a number, a square matrix or a callable, got shape {shape}")
            self.covariance = vector("covariance", _flat(covariance)).reshape(shape if len(shape) == 2 else ())
            _root(np.atleast_2d(self.covariance)[..., None])
        if drift is not None and not callable(drift):
            self.drift = vector("drift", drift)

    def generator(self, u: smc.Field) -> Array:
        terms = self._terms_at(u.x, u.domain)
        self._warn_of_jump(u)
        result = np.zeros(()) if terms.diffusivity is None else terms.diffusivity * u.laplacian()
        for axes, factor in terms.derivatives.items():
            result = result + factor * u.derivative(*axes)
        return result

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        """An Euler-Maruyama step, short enough to stay within reach."""
        covariance, drift = self._coefficients(x)
        speed = _SPREADS * np.trace(covariance) / reach + _DRIFTS * np.linalg.norm(drift, axis=0)
        duration = np.minimum(limit, reach / speed)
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
            return self.step(x, _SAFE_REACH * reach, limit, rng)  # exact, but for the rare path that leaves and returns
        covariance, drift = self._coefficients(x)
        variance = np.trace(covariance)
        gap = np.minimum(_DIFFERENCE * np.sqrt(variance * bias * lifetime), reach / 2)
        turning = np.zeros(len(reach))  # the rate at which the drift changes along a path
        bending = np.zeros(len(reach))  # and the covariance
        for axis in np.eye(len(x))[..., None]:
            covariance_ahead, drift_ahead = self._coefficients(x + gap * axis)
            covariance_behind, drift_behind = self._coefficients(x - gap * axis)
            slope = np.linalg.norm(drift_ahead - drift_behind, axis=0) / 2
            curvature = np.linalg.norm(drift_ahead + drift_behind - 2 * drift, axis=0)
            turning += slope / gap + (curvature * np.sqrt(variance) / gap**2) ** (2 / 3)
            slope = abs(covariance_ahead - covariance_behind).max(axis=(0, 1)) / 2
            curvature = abs(covariance_ahead + covariance_behind - 2 * covariance).max(axis=(0, 1))
            bending += (slope**2 / variance + curvature) / gap**2

        # The drift's errors can add up over every turn of the path, where the covariance's do not.
        turns = np.clip(turning * lifetime, 1, _MOST_TURNS)
        rate = turning * np.sqrt(turns / (2 * bias)) + bending / bias + 1 / (_LONGEST_STEP * bias * lifetime)
        move = self.step(x, _SAFE_REACH * reach, np.minimum(limit, 1 / rate), rng)
        stride = move.position - x
        overshoot = np.maximum(1, _MARGIN * np.linalg.norm(stride, axis=0) / reach)
        _, later = self._coefficients(x + stride / overshoot)
        return dataclasses.replace(move, position=move.position + (later - drift) * move.duration / 2)

    def _terms_at(self, x: Array, domain: smc.Domain) -> _Terms:
        """The terms of the generator, remembered for as long as the array that holds these points lives.

        A later solve has points of its own, and so reads the callables afresh. Threads can only lose an entry.
        """
        owner = x.base if isinstance(x.base, np.ndarray) else x
        for entry in self._remembered:
            if entry.owner() is owner and np.array_equal(entry.x, x):
                return entry.terms
        covariance, drift = self._coefficients(x)
        terms = _terms(covariance, drift)
        is_plainly_definite = terms.diffusivity is not None and (terms.diffusivity > 0).all()
        if callable(self.covariance) and not is_plainly_definite:
            _require_definite(covariance, x, domain)
        living = [entry for entry in self._remembered if entry.owner() is not None]
        self._remembered = (_Remembered(weakref.ref(owner), x.copy(), terms), *living)[:_POINT_SETS]
        return terms

    def _warn_of_jump(self, u: smc.Field) -> None:
        """Look once in each domain for a jump in the covariance, which is seldom meant."""
        if not callable(self.covariance) or self._examined is u.domain or not u.x.size:
            return
        dim = len(u.x)
        covariance = Pointwise("covariance", self.covariance, ("x",), (dim, dim))
        jump = find_jump(functools.partial(covariance, finite=False), u.domain, u.x)
        if jump is not None:
            where = ", ".join(f"{coordinate:.6g}" for coordinate in jump)
            warnings.warn(
                f"the covariance of this Diffusion jumps at x = ({where}). Across a jump a Diffusion keeps the "
                "gradient of u continuous, and not the flux. For layers of different materials, use "
                "processes.Medium(conductivity=...), where the conductivity is half the covariance.",
                stacklevel=_depth_in_library(),
            )
        self._examined = u.domain

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_remembered"}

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


def _flat(matrix: Any) -> Array:
    """As np.ravel, which would unmask a list of masked rows."""
    rows = matrix if isinstance(matrix, list | tuple) else [matrix]
    return np.ma.concatenate([np.ravel(row) for row in rows])


def _warn_of_names(name: str, coefficient: Any) -> None:
    """Warn if a callable asks for t or u, as one of a Medium may: it would be given the position instead."""
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):  # an annotation may hold a name that only type checkers import
        from annotationlib import Format

        options["annotation_format"] = Format.FORWARDREF
    try:
        parameters = inspect.signature(coefficient, **options).parameters.values()
    except (TypeError, ValueError):  # a constant, or a compiled callable
        return
    asked = [each.name for each in parameters if each.default is each.empty]
    if {"t", "u"}.intersection(asked):
        warnings.warn(
            f"the {name} of a Diffusion is given the position alone, whatever it calls that, and this one asks for "
            f"{' and '.join(asked)}. For coefficients that depend on t or u, use processes.Medium.",
            stacklevel=_depth_in_library(),
        )


def _terms(covariance: Array, drift: Array) -> _Terms:
    """The terms that do not vanish."""
    dim = len(drift)
    derivatives: dict[tuple[int, ...], Array] = {(i,): drift[i] for i in range(dim) if drift[i].any()}
    if np.array_equal(covariance, np.eye(dim)[..., None] * covariance[0, 0]):
        return _Terms(covariance[0, 0] / 2, derivatives)
    for i, j in itertools.combinations_with_replacement(range(dim), 2):
        if covariance[i, j].any():
            derivatives[i, j] = covariance[i, j] / (2 if i == j else 1)
    return _Terms(None, derivatives)


def _require_definite(covariance: Array, x: Array, domain: smc.Domain) -> None:
    """On the boundary it may be singular, as that of a price or of a variance is at zero."""
    try:
        _root(covariance)
    except _IndefiniteError as error:
        least = np.linalg.eigvalsh(covariance.transpose(2, 0, 1))[:, 0]
        is_inside = domain.distance(x) > _ON_BOUNDARY * np.abs(domain.bounds()).max()
        wrong = np.where(is_inside, least <= 0, least < -_ASYMMETRY * abs(covariance).max())
        if wrong.any():
            raise ValueError(
                f"{error}, but is not at x = {np.array2string(x[:, wrong.argmax()], precision=6)}"
            ) from None


def _depth_in_library() -> int:
    """The `stacklevel` at which a warning from the caller points to the user's own line."""
    frame = inspect.currentframe()
    depth = 0
    outermost = 0
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] in ("smcframe", "smcframe_plugins"):
            outermost = depth
        frame = frame.f_back
        depth += 1
    return outermost + 1


def _at(name: str, coefficient: Any, x: Array, shape: tuple[int, ...]) -> Array:
    """The coefficient at the points x. A constant has a last axis of length 1."""
    if callable(coefficient):
        return Pointwise(name, coefficient, ("x",), shape)(x)
    return everywhere(name, coefficient, shape)


def _root(covariance: Array) -> Array:
    """Cholesky factors, (d, d, n), or the reason why there are none."""
    if abs(covariance - covariance.swapaxes(0, 1)).max(initial=0) > _ASYMMETRY * abs(covariance).max(initial=0):
        raise ValueError("covariance must be symmetric")
    if len(covariance) == 1 and (covariance > 0).all():
        return np.sqrt(covariance)
    try:
        return np.linalg.cholesky(covariance.transpose(2, 0, 1)).transpose(1, 2, 0)
    except np.linalg.LinAlgError:
        raise _IndefiniteError("covariance must be positive definite throughout the domain") from None


def _wavy_covariance(x: Array) -> Array:
    return (np.eye(len(x)) + 0.3)[..., None] * (1.5 + 0.5 * np.sin(x[0]))


def _inward_drift(x: Array) -> Array:
    return 0.5 - x


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Diffusion]
