"""The coefficients that a generator hands to `Field.transport`, guarded and read at points."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._callables import ByName, is_masked
from .._errors import IncompatibleError
from .._interfaces.field import Coefficient
from .._problem.gridded import Gridded, warn_of_axis
from ..toolkit import Array


class Properties(NamedTuple):
    """A material at p points, for each of k functions. The batch axis has length 1 where all k agree."""

    conductivity: Array  # (k, p)
    capacity: Array  # (k, p)
    velocity: Array | None  # (d, k, p)


class Material:
    """A conductivity, a capacity and a velocity.

    Attributes:
        asks: The names that any of them asks for.
    """

    def __init__(self, given: tuple[Coefficient, Coefficient, Coefficient | None], dim: int, species: tuple[str, ...]):
        conductivity, capacity, velocity = given
        self._conductivity = _guard("conductivity", conductivity, (*species, "x", "t"), ())
        self._capacity = _guard("capacity", capacity, ("x", "t"), ())
        self._velocity = None if velocity is None else _guard("velocity", velocity, ("x", "t"), (dim,))
        callables = [c for c in (self._conductivity, self._capacity, self._velocity) if isinstance(c, ByName)]
        self.asks = frozenset(name for each in callables for name in each.asks)
        self.uniform_conductivity = not isinstance(self._conductivity, ByName)

    def at(self, x: Array, t: Array, species: Mapping[str, Array]) -> Properties:
        """The properties at points (d, p) and times (k, 1) or (k, p), where each species has values (k, p)."""
        return Properties(
            self.conductivity(x, t, species),
            self.capacity(x, t),
            None if self._velocity is None else _read(self._velocity, x, t, {}),
        )

    def capacity(self, x: Array, t: Array) -> Array:
        return _positive("capacity", _read(self._capacity, x, t, {}), x, {})

    def conductivity(self, x: Array, t: Array, species: Mapping[str, Array]) -> Array:
        asked = {name: species[name] for name in species if name in self.asks}
        return _positive("conductivity", _read(self._conductivity, x, t, asked), x, asked)


class NotPositiveError(ValueError):
    """A conductivity or a capacity is zero or negative. If it depends on u, a stray iterate may be the cause."""

    def __init__(self, message: str, depends_on_u: bool = False) -> None:
        super().__init__(message)
        self.depends_on_u = depends_on_u


def _guard(name: str, given: Coefficient, offered: tuple[str, ...], shape: tuple[int, ...]) -> ByName | Array:
    if isinstance(given, Gridded):
        warn_of_axis(name, given)
    if callable(given):
        return ByName(name, given, offered, default="x", shape=shape, strict=True)
    if is_masked(given):
        raise ValueError(f"{name} must have no masked value")
    constant = np.asarray(given, float)
    if constant.size != np.prod(shape):
        raise IncompatibleError(f"its {name} has shape {constant.shape}, and this domain needs {shape}")
    return constant.reshape(shape)


def _read(coefficient: ByName | Array, x: Array, t: Array, species: Mapping[str, Array]) -> Array:
    """Values (..., k, p), with k = 1 if the coefficient depends on x alone."""
    count = x.shape[1]
    if not isinstance(coefficient, ByName):
        return np.broadcast_to(coefficient[..., None, None], (*coefficient.shape, 1, count))
    rows = 1 if set(coefficient.asks) <= {"x"} else len(t)
    given = {name: values.ravel() for name, values in species.items()}
    if "x" in coefficient.asks or not coefficient.asks:
        given["x"] = np.tile(x, rows)
    if "t" in coefficient.asks:
        given["t"] = t.ravel() if t.shape[1] == count else t.repeat(count)
    values = coefficient(given)
    return values.reshape(*values.shape[:-1], rows, count)


def _positive(name: str, values: Array, x: Array, species: Mapping[str, Array]) -> Array:
    if values.size and values.min() <= 0:
        row, point = np.unravel_index(values.argmin(), values.shape)
        state = "".join(f", {key} = {each[row, point]:.6g}" for key, each in species.items())
        where = np.array2string(x[:, point], precision=6)
        message = f"{name} must be positive, but is {values.min():.6g} at x = {where}{state}"
        raise NotPositiveError(message, depends_on_u=bool(species))
    return values
