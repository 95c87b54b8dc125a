"""Data that are given region by region, as a dictionary with "*" for the rest."""

import itertools
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from .._callables import ByName, Constant, Pointwise, describe
from .._interfaces.domain import Domain, scatter, slack
from .._results import SystemSolution
from ..toolkit import Array
from .guards import Datum, by_position

Regional: TypeAlias = Datum | Mapping[Any, Datum]

REST = "*"
_PROBES = 1024  # points at which a dictionary with no "*" is checked when it is given
_ROUNDINGS = 4  # by which a point of the boundary is moved inside: far fewer than lie between a site and an interface
_MOST_KEPT = 2**24  # points whose regions are kept, at a few bytes each, since a solver reads the same ones again


def is_by_region(datum: object) -> TypeGuard[Mapping[Any, Any]]:
    """Whether a datum is a dictionary. A system's solution and an xarray Dataset only look like one."""
    return isinstance(datum, Mapping) and not isinstance(datum, SystemSolution) and not hasattr(datum, "data_vars")


def group_name(key: Any) -> Any:
    """A key as a name: a group that a mesh file only numbers is named by that number."""
    return str(key) if isinstance(key, numbers.Integral) and not isinstance(key, bool) else key


def positional(name: str, datum: Regional, domain: Domain, arguments: tuple[str, ...]) -> Pointwise | Constant:
    """Initial data or a source, guarded."""
    if not is_by_region(datum):
        return by_position(name, datum, domain, arguments)  # type: ignore[arg-type]
    partition = Partition(name, datum, domain)
    entries = [by_position(label, entry, domain, arguments) for label, entry in partition.entries]
    return entries[0] if partition.is_whole else _PiecewisePositional(partition, entries)


def piecewise(name: str, data: Mapping[Any, Any], domain: Domain, guard: Callable[[str, Any], ByName]) -> ByName:
    """A reaction or a coefficient, where `guard` takes the label and the datum of each entry."""
    partition = Partition(name, data, domain)
    entries = [guard(label, entry) for label, entry in partition.entries]
    return entries[0] if partition.is_whole else _PiecewiseByName(partition, entries)


class Partition:
    """Which entry of a dictionary holds where. Of the regions that it names, the domain's first holds.

    Attributes:
        entries: The label and the datum of each entry, in the order in which they are tried.
        is_whole: Whether "*" is the only key.
    """

    def __init__(self, name: str, data: Mapping[Any, Any], domain: Domain) -> None:
        self._name = name
        self._domain = domain
        regions = domain.named_regions()
        keyed = {group_name(key): entry for key, entry in data.items()}
        if not keyed:
            raise ValueError(f"{name} is empty: give an entry for each region, or for '*'")
        if len(keyed) < len(data):
            raise ValueError(f"{name} names a region twice, by a number and by a string")
        for key in keyed:
            if not isinstance(key, str):
                raise TypeError(f"a key of {name} must be a region's name or '*', got {describe(key)}")
            if key != REST and key not in regions:
                listed = f"Its regions are {', '.join(map(repr, regions))}" if regions else "It names none"
                raise ValueError(f"{name} has the key {key!r}, but {domain!r} has no such region. {listed}.")
        order = [key for key in regions if key in keyed and key != REST]
        self._predicates = [Pointwise(f"the region {key!r}", regions[key], ("x",)) for key in order]
        self._has_rest = REST in keyed
        self.entries = [(f"{name}[{key!r}]", keyed[key]) for key in order + [REST] * self._has_rest]
        self.is_whole = not order
        self._kept: dict[int, Array] = {}
        self._kept_points = 0
        if not self._has_rest:
            self._numbers(_probes(domain))  # refuses a gap

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}, "_kept_points": 0}  # hashes differ from one process to the next

    def assemble(self, x: Array, read: Callable[[int, Array], Array]) -> Array:
        """Values (..., n) at points (d, n), where `read` takes the number of an entry and those of its points.

        Beside a matrix, a number stands for that multiple of the identity.
        """
        numbers = self._remembered(x)
        places = [np.flatnonzero(numbers == number) for number in range(len(self.entries))]
        parts = [read(number, chosen) for number, chosen in enumerate(places)]
        shape = max((part.shape[:-1] for part in parts), key=len)
        values = np.empty((*shape, len(numbers)))
        for chosen, part in zip(places, parts, strict=True):
            values[..., chosen] = part if part.shape[:-1] == shape else np.eye(shape[0])[..., None] * part
        return values

    def _remembered(self, x: Array) -> Array:
        key = hash(x.tobytes())
        numbers = self._kept.get(key)
        if numbers is None:
            if self._kept_points > _MOST_KEPT:
                self._kept, self._kept_points = {}, 0
            numbers = self._kept[key] = self._numbers(x).astype(np.min_scalar_type(len(self.entries)))
            self._kept_points += max(len(numbers), 1024)  # an entry of the dictionary costs as much as so many
        return numbers

    def _numbers(self, x: Array) -> Array:
        """Regions are open sets, so a point of the boundary, or of an interface, may take the entry beside it."""
        domain = self._domain
        numbers = self._first_match(x)
        stray = np.flatnonzero(numbers == len(self._predicates))
        if self._has_rest:
            if domain.cell_mesh() is None:  # tags hold on the boundary too
                on_boundary = stray[abs(domain.distance(x[:, stray])) <= slack(domain)]
                self._match_beside(x, numbers, on_boundary, _ROUNDINGS * np.spacing(np.abs(domain.bounds()).max()))
            return numbers
        stray = self._match_beside(x, numbers, stray, slack(domain))
        if stray.size:
            inside = stray[domain.distance(x[:, stray]) > slack(domain)]
            if inside.size:
                raise ValueError(self._gap_at(x[:, inside[:1]]))
            numbers[stray] = self._nearest(x[:, stray])
        return numbers

    def _match_beside(self, x: Array, numbers: Array, stray: Array, step: float) -> Array:
        """Fill in the numbers of stray points from a step away, askew or along an axis. Returns those still stray."""
        askew = np.sqrt(np.arange(2, 2 + len(x)))
        for direction, sign in itertools.product([askew / np.linalg.norm(askew), *np.eye(len(x))], (1, -1)):
            numbers[stray] = self._first_match(x[:, stray] + sign * step * direction[:, None])
            stray = stray[numbers[stray] == len(self._predicates)]
        return stray

    def _first_match(self, x: Array) -> Array:
        """The number of the first predicate that holds, or the count of them if none does."""
        numbers = np.full(x.shape[1], len(self._predicates))
        for number, predicate in reversed(list(enumerate(self._predicates))):
            numbers[predicate(x) != 0] = number
        return numbers

    def _nearest(self, x: Array) -> Array:
        """For points outside the domain, the entry of a point inside that is near."""
        from scipy.spatial import KDTree

        probes = _probes(self._domain)
        numbers = self._first_match(probes)
        matched = numbers < len(self._predicates)
        return np.asarray(numbers[matched][KDTree(probes[:, matched].T).query(x.T)[1]])

    def _gap_at(self, point: Array) -> str:
        regions = [name for name, holds in self._domain.named_regions().items() if np.any(holds(point))]
        region = f" in the region {regions[0]!r}," if regions else ""
        where = np.array2string(point[:, 0], precision=6)
        return f"{self._name} gives no value{region} at x = {where}. Add an entry, or '*' for the rest."


def _probes(domain: Domain) -> Array:
    """Points spread over the domain, and one in each cell of its mesh, so that no thin region is passed over."""
    x, mesh = scatter(domain, _PROBES), domain.cell_mesh()
    if mesh is None:
        return x
    cells = np.arange(len(mesh.cells))
    within = np.full((domain.dim, len(cells)), 1 / (domain.dim + 1))  # every reference cell holds this point
    return np.hstack([x, mesh.place(cells, within)])


class _PiecewisePositional(Pointwise):
    def __init__(self, partition: Partition, entries: Sequence[Pointwise | Constant]) -> None:
        self._partition = partition
        self._entries = entries

    def __call__(self, *arrays: Array, finite: bool = True) -> Array:
        def read(number: int, chosen: Array) -> Array:
            return self._entries[number](*(array[..., chosen] for array in arrays), finite=finite)

        return self._partition.assemble(arrays[0], read)


class _PiecewiseByName(ByName):
    def __init__(self, partition: Partition, entries: Sequence[ByName]) -> None:
        self._partition = partition
        self._entries = entries
        self.asks = tuple(dict.fromkeys([*(name for entry in entries for name in entry.asks), "x"]))

    def __call__(self, given: Mapping[str, Any], finite: bool = True) -> Array:
        def read(number: int, chosen: Array) -> Array:
            entry = self._entries[number]
            return entry({name: given[name][..., chosen] for name in entry.asks or ("x",)}, finite)

        return self._partition.assemble(given["x"], read)


def constant(name: str, value: float | Array, shape: tuple[int, ...] = ()) -> ByName:
    """An entry that asks for nothing."""
    return ByName(name, _Value(value), ("x",), "x", shape, strict=True)


class _Value:
    def __init__(self, value: float | Array) -> None:
        self._value = value

    def __call__(self) -> float | Array:
        return self._value
