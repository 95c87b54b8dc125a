"""Boundary conditions: what a user writes, and which of them holds where."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._callables import ByName, Constant, Pointwise, describe
from .._interfaces.domain import Domain, girth, scatter
from ..toolkit import Array, number
from .guards import Datum, by_name, by_position
from .regions import REST, group_name
from .symmetry import on_axis

_PROBES = 2000  # points of the boundary, which show whether a part lies wholly on the axis


class Neumann:
    """A given flux into the domain: the diffusivity, or the conductivity, times the outward derivative of u.

    Args:
        flux: A number, or a callable that asks by name for any of `u`, `x` and `t`; in a system, for any species.
    """

    def __init__(self, flux: Datum = 0) -> None:
        self.flux = _checked("flux", flux)

    def __repr__(self) -> str:
        return f"Neumann({describe(self.flux)})"


class Robin:
    """Exchange with the surroundings: the flux into the domain is transfer (ambient - u).

    Args:
        transfer: The coefficient of transfer, which is not negative: a number, or a callable that asks by name for
            `x` and `t`.
        ambient: The value in the surroundings, likewise.
    """

    def __init__(self, transfer: Datum, ambient: Datum = 0) -> None:
        self.transfer = _checked("transfer", transfer)
        self.ambient = _checked("ambient", ambient)
        if isinstance(self.transfer, float) and self.transfer < 0:
            raise ValueError(f"transfer must not be negative, got {transfer}: the flux in is transfer (ambient - u)")

    def __repr__(self) -> str:
        return f"Robin({describe(self.transfer)}, ambient={describe(self.ambient)})"


def _checked(name: str, datum: Datum) -> Datum:
    """A number as a float. Anything else is guarded once the domain is known."""
    return number(name, datum) if np.isscalar(datum) or datum is None else datum


Condition: TypeAlias = Datum | Neumann | Robin
Conditions: TypeAlias = Condition | Mapping[Any, Condition]


class Flux(NamedTuple):
    """A guarded flux: `function` takes a mapping that holds x, t and each species of `asks`, and `finite=`."""

    function: Callable[..., Array]
    asks: tuple[str, ...]
    is_linear: bool = False  # whether it is known to be, in the species


class Part(NamedTuple):
    """Where a condition holds, and either its Dirichlet data or its flux. No flux at all is neither."""

    matches: Callable[[Array], Array] | None  # None matches every point
    value: Pointwise | Constant | None
    flux: Flux | None


class Boundary:
    """The conditions of one species, in the order in which they are tried. Called, it gives the Dirichlet data.

    Attributes:
        parts: The conditions.
    """

    def __init__(self, label: str, conditions: Conditions, domain: Domain, own: str, species: tuple[str, ...]) -> None:
        self._label = label
        self._domain = domain
        keyed = dict(conditions) if isinstance(conditions, Mapping) else {REST: conditions}
        if not keyed:
            raise ValueError(f"{label} is empty: give a condition for each side, or for '*'")
        self.parts = []
        for key in sorted(keyed, key=lambda key: key == REST):
            name = label if len(keyed) == 1 else f"{label}[{describe(key)}]"
            self.parts.append(Part(self._matcher(group_name(key)), *_guard(name, keyed[key], domain, own, species)))

    @property
    def is_dirichlet(self) -> Array:
        """Whether each part is Dirichlet data."""
        return np.array([part.value is not None for part in self.parts])

    @property
    def has_flux(self) -> bool:
        return any(part.value is None for part in self.parts)

    @property
    def homogeneous(self) -> bool:
        """Whether all parts are Dirichlet data of zero."""
        return all(isinstance(part.value, Constant) and part.value.value == 0 for part in self.parts)

    def revolve(self) -> None:
        """Take each flux times the girth, and let none through the axis, which is no boundary of the solid."""
        domain = self._domain
        x = domain.project(scatter(domain, _PROBES))
        is_axis = on_axis(domain, x)
        for index, (matches, value, flux) in enumerate(self.parts):
            held = is_axis[matches(x) != 0] if matches and (value or flux) else is_axis[:0]
            if len(held) and held.all():
                raise ValueError(f"{self._label} gives a condition on the axis of symmetry, which takes none")
            if flux is not None:
                swept = flux._replace(function=_Swept(flux.function, domain), asks=(*flux.asks, "x"))
                self.parts[index] = Part(matches, None, swept)
        if on_axis(domain, domain.bounds()[0]):
            self.parts.insert(0, Part(functools.partial(on_axis, domain), None, None))

    @property
    def uniform(self) -> Pointwise | Constant | None:
        """The Dirichlet data, if one number or callable gives them everywhere."""
        return self.parts[0].value if self.parts[0].matches is None else None

    def part_at(self, x: Array) -> Array:
        """The number of the part, (n,), that holds at each point of the boundary, (d, n)."""
        numbers = np.full(x.shape[1], -1)
        for index, part in enumerate(self.parts):
            open_points = np.flatnonzero(numbers < 0)
            numbers[open_points if part.matches is None else open_points[part.matches(x[:, open_points]) != 0]] = index
        if (numbers < 0).any():
            point = x[:, [numbers.argmin()]]
            sides = [name for name, matches in self._domain.named_sides().items() if np.any(matches(point))]
            side = f" on the side {sides[0]!r}," if sides else ""
            where = np.array2string(point[:, 0], precision=6)
            raise ValueError(f"{self._label} gives no condition{side} at x = {where}. Add one, or '*' for the rest.")
        return numbers

    def __call__(self, x: Array, t: Array, finite: bool = True, parts: Array | None = None) -> Array:
        """The Dirichlet data, (n,), at points (d, n) and times (n,). Where a flux holds they are 0."""
        if self.uniform is not None:
            return self.uniform(x, t, finite=finite)
        parts = self.part_at(x) if parts is None else parts
        values = np.zeros(len(t))
        for index, part in enumerate(self.parts):
            if part.value is not None:
                chosen = parts == index
                values[chosen] = part.value(x[:, chosen], t[chosen], finite=finite)
        return values

    def flux(self, given: Mapping[str, Array], parts: Array, finite: bool = True) -> Array:
        """The flux, (n,), from x, t and the species that it asks for. Where Dirichlet data hold it is 0."""
        values = np.zeros(len(parts))
        for index, part in enumerate(self.parts):
            if part.flux is not None:
                chosen = np.flatnonzero(parts == index)
                there = {name: array[..., chosen] for name, array in given.items()}
                values[chosen] = part.flux.function(there, finite=finite)
        return values

    @property
    def flux_asks(self) -> frozenset[str]:
        """The names that any flux asks for."""
        return frozenset(name for part in self.parts if part.flux is not None for name in part.flux.asks)

    def _matcher(self, key: object) -> Callable[[Array], Array] | None:
        if callable(key):
            return Pointwise(f"the key {describe(key)} of {self._label}", key, ("x",))
        if not isinstance(key, str):
            raise TypeError(f"a key of {self._label} must be a side's name, a predicate of x or '*', got {key!r}")
        if key == REST:
            return None
        sides = self._domain.named_sides()
        try:
            matches = sides[key]  # a domain's own dictionary may say why it lacks a name
        except KeyError:
            listed = f"Its sides are {', '.join(map(repr, sides))}" if sides else "It names none"
            periodic = " A periodic axis has no sides." if self._domain.periodic_axes else ""
            raise ValueError(
                f"{self._domain!r} has no side {key!r}. {listed}; a predicate of x, and '*', are keys too.{periodic}"
            ) from None
        return Pointwise(f"the side {key!r}", matches, ("x",))


def _guard(
    name: str, condition: Condition, domain: Domain, own: str, species: tuple[str, ...]
) -> tuple[Pointwise | Constant | None, Flux | None]:
    if isinstance(condition, type) and issubclass(condition, Neumann | Robin):
        raise TypeError(f"{name} is the class {condition.__name__}, not an instance of it")
    if isinstance(condition, Neumann):
        if isinstance(condition.flux, float) and condition.flux == 0:
            return None, None
        flux = by_name(f"the flux of {name}", condition.flux, domain, (*species, "x", "t"), own)
        return None, Flux(flux, flux.asks)
    if isinstance(condition, Robin):
        transfer = by_name(f"the transfer of {name}", condition.transfer, domain, ("x", "t"), "x")
        ambient = by_name(f"the ambient of {name}", condition.ambient, domain, ("x", "t"), "x")
        return None, Flux(_Exchange(name, transfer, ambient, own), (own, *transfer.asks, *ambient.asks), is_linear=True)
    return by_position(name, condition, domain, ("x", "t")), None


@dataclass(frozen=True)
class _Swept:
    flux: Callable[..., Array]
    domain: Domain

    def __call__(self, given: Mapping[str, Array], finite: bool = True) -> Array:
        return self.flux(given, finite=finite) * girth(self.domain, given["x"])


@dataclass(frozen=True)
class _Exchange:
    name: str
    transfer: ByName
    ambient: ByName
    own: str

    def __call__(self, given: Mapping[str, Array], finite: bool = True) -> Array:
        transfer = self.transfer(given, finite=finite)
        if (transfer < 0).any():
            where = np.array2string(given["x"][:, transfer.argmin()], precision=6)
            raise ValueError(f"the transfer of {self.name} is negative at x = {where}")
        return transfer * (self.ambient(given, finite=finite) - given[self.own])
