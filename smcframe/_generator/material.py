"""The coefficients that a generator hands to `Field.transport`, guarded and read at points."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._callables import ByName, is_masked
from .._errors import IncompatibleError
from .._interfaces.domain import Domain, girth
from .._interfaces.field import Coefficient, Field
from .._problem.foreign import adapted
from .._problem.gridded import Gridded, warn_of_axis
from .._problem.regions import constant, is_by_region, piecewise
from ..toolkit import Array
from .conductivity import NumberOrTensor, as_tensor, asymmetric, indefinite


class Properties(NamedTuple):
    """A material at p points, for each of k functions. The batch axis has length 1 where all k agree."""

    conductivity: Array  # (k, p): of a tensor, the mean of its diagonal
    capacity: Array  # (k, p)
    velocity: Array | None  # (d, k, p)
    tensor: Array | None  # (d, d, k, p): the conductivity, if it is given as one

    def principal_part(self, u: Field) -> Array:
        """The terms of the transport that hold second derivatives, in strong form."""
        if self.tensor is None:
            return np.asarray(self.conductivity / self.capacity * u.laplacian())
        pairs = zip(*np.triu_indices(len(self.tensor)), strict=True)
        terms = ((2 - (i == j)) * self.tensor[i, j] * u.derivative(int(i), int(j)) for i, j in pairs)
        return np.asarray(sum(terms) / self.capacity)


class Material:
    """A conductivity, a capacity and a velocity. Under a symmetry, the first two are times the girth.

    Attributes:
        asks: The names that any of them asks for.
    """

    def __init__(
        self, given: tuple[Coefficient, Coefficient, Coefficient | None], domain: Domain, species: tuple[str, ...]
    ) -> None:
        conductivity, capacity, velocity = given
        dim = domain.dim
        self._conductivity = _guard("conductivity", conductivity, domain, (*species, "x", "t"), [(), (dim, dim)])
        self._capacity = _guard("capacity", capacity, domain, ("x", "t"), [()])
        self._velocity = None if velocity is None else _guard("velocity", velocity, domain, ("x", "t"), [(dim,)])
        callables = [c for c in (self._conductivity, self._capacity, self._velocity) if isinstance(c, ByName)]
        self.asks = frozenset(name for each in callables for name in each.asks)
        self.uniform_conductivity = not isinstance(self._conductivity, ByName)
        self._domain = domain
        if domain.symmetry:
            self.asks, self.uniform_conductivity = self.asks | {"x"}, False

    def at(self, x: Array, t: Array, species: Mapping[str, Array]) -> Properties:
        """The properties at points (d, p) and times (k, 1) or (k, p), where each species has values (k, p)."""
        conductivity = self.conductivity(x, t, species)
        is_tensor = conductivity.ndim == 4
        return Properties(
            np.trace(conductivity) / len(x) if is_tensor else conductivity,
            self.capacity(x, t),
            None if self._velocity is None else _read(self._velocity, x, t, {}),
            conductivity if is_tensor else None,
        )

    def capacity(self, x: Array, t: Array) -> Array:
        return self._swept(_positive("capacity", _read(self._capacity, x, t, {}), x, {}), x)

    def conductivity(self, x: Array, t: Array, species: Mapping[str, Array]) -> Array:
        """Numbers (k, p), or tensors (d, d, k, p)."""
        asked = {name: species[name] for name in species if name in self.asks}
        values = _read(self._conductivity, x, t, asked)
        if values.ndim == 2:
            return self._swept(_positive("conductivity", values, x, asked), x)
        distinct = values[..., :1] if self.uniform_conductivity else values
        if (skew := asymmetric(distinct)).any():
            raise ValueError(f"conductivity must be symmetric, but is {_described(values, skew, x, asked)}")
        if (fails := indefinite(distinct)).any():
            message = f"conductivity must be positive definite, but is {_described(values, fails, x, asked)}"
            raise NotPositiveError(message, depends_on_u=bool(asked))
        return self._swept(values, x)

    def _swept(self, values: Array, x: Array) -> Array:
        return values * girth(self._domain, x) if self._domain.symmetry else values

    def conductivity_divergence(
        self, x: Array, t: Array, species: Callable[[Array], Mapping[str, Array]], step: Array | float
    ) -> Array:
        """div(conductivity), (d, k, p), by central differences. `species` gives their values at any points."""
        rises = []
        for axis, direction in enumerate(np.eye(len(x))[..., None]):
            ahead, behind = (self.conductivity(y, t, species(y)) for y in (x + step * direction, x - step * direction))
            rises.append(as_tensor(ahead, len(x))[axis] - as_tensor(behind, len(x))[axis])
        return np.asarray(sum(rises) / (2 * step))


class NotPositiveError(ValueError):
    """A conductivity or a capacity is zero or negative. If it depends on u, a stray iterate may be the cause."""

    def __init__(self, message: str, depends_on_u: bool = False) -> None:
        super().__init__(message)
        self.depends_on_u = depends_on_u


def _guard(
    name: str, given: Any, domain: Domain, offered: tuple[str, ...], shapes: list[tuple[int, ...]]
) -> ByName | Array:
    """A coefficient whose value at one point has one of these shapes."""

    def entry(label: str, datum: Any) -> ByName:
        guarded = _guard(label, datum, domain, offered, shapes)
        return guarded if isinstance(guarded, ByName) else constant(label, guarded, guarded.shape)

    if is_by_region(given):
        return piecewise(name, given, domain, entry)
    if () in shapes:
        given = adapted(name, given, domain, is_initial=False)
    if isinstance(given, Gridded):
        warn_of_axis(name, given)
    if callable(given) and len(shapes) > 1:
        return NumberOrTensor(name, given, offered, domain.dim)
    if callable(given):
        return ByName(name, given, offered, default="x", shape=shapes[0], strict=True)
    if is_masked(given):
        raise ValueError(f"{name} must have no masked value")
    value = np.asarray(given, float)
    if value.shape == (1, 1) and domain.dim > 1:
        raise IncompatibleError(f"its {name} is a tensor in one dimension, and this domain has {domain.dim}")
    if value.size == np.prod(shapes[0]):
        return value.reshape(shapes[0])
    if value.shape not in shapes:
        needed = " or ".join(map(str, shapes))
        raise IncompatibleError(f"its {name} has shape {value.shape}, and this domain needs {needed}")
    return value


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
        message = f"{name} must be positive, but is {_described(values, -values, x, species)}"
        raise NotPositiveError(message, depends_on_u=bool(species))
    return values


def _described(values: Array, faults: Array, x: Array, species: Mapping[str, Array]) -> str:
    """The value, the place and the state at which `faults`, (k, p), is greatest."""
    row, point = np.unravel_index(faults.argmax(), faults.shape)
    value = values[..., row, point]
    shown = np.array2string(value, precision=6).replace("\n", "") if value.ndim else f"{value:.6g}"
    state = "".join(f", {key} = {each[row, point]:.6g}" for key, each in species.items())
    return f"{shown} at x = {np.array2string(x[:, point], precision=6)}{state}"
