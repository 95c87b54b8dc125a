"""Data that are given as an array on a grid."""

from __future__ import annotations

import copy
import sys
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._callables import is_masked, warn_user
from .._interfaces.domain import Domain, scatter
from .._points import rounding, shaped_points
from ..toolkit import Array, positive
from .splines import Axis, Spline

_DEGREES = {"cubic": 3, "linear": 1}
_POSITIONS = ("x", "y", "z", "x0")  # names by which the only axis of a DataArray says that it is a position
_PROBES = 4096  # points at which a grid is tried against a domain that does not fill its bounds


class Gridded:
    """An array on a rectilinear grid, as a callable of x.

    It serves wherever a callable of x does. As a source or as boundary data it is constant in time. The grid must
    cover the domain, and one of cell centres does.

    Args:
        values: The array, whose axes are x, y, ... in that order, as `np.meshgrid(..., indexing="ij")` makes them.
            Or an `xarray.DataArray`, which brings its own coordinates, named x, y, z or x0, x1, ...
            If coordinates are given as well, its axes are matched to them.
        *coordinates: For each axis, its coordinates. They may descend, and need not be evenly spaced.
        method: "cubic" is a spline that is smooth enough for the solver to reach its accuracy, but overshoots beside
            a jump. "linear" never leaves the range of the values.
        period: The period of every axis, or a period or None for each. Initial data, sources and boundary conditions
            take it from the domain; it is for a process's coefficients, and for use inside your own callables.
    """

    _names: tuple[Any, ...] = ()  # of the axes, where a DataArray alone says what they are

    def __init__(
        self,
        values: ArrayLike,
        *coordinates: ArrayLike,
        method: Literal["cubic", "linear"] = "cubic",
        period: float | Sequence[float | None] | None = None,
    ) -> None:
        if method not in _DEGREES:
            raise ValueError(f"method must be 'cubic' or 'linear', got {method!r}")
        if is_data_array(values) and coordinates:
            values = _aligned(values, coordinates)
        elif is_data_array(values):
            values, coordinates, self._names = _named_axes(values)
        array = _finite_reals("values", values)
        ticks = [_finite_reals(f"the coordinates of axis {axis}", each) for axis, each in enumerate(coordinates)]
        _match(array, ticks)
        self._axes = []
        for axis, length in enumerate(_periods(period, len(ticks))):
            order = _ascending(axis, ticks[axis])
            array = array.take(order, axis)
            self._axes.append(Axis(ticks[axis][order], rounding(coordinates[axis]), length))
            self._refuse_gap(axis, "values")
        self._values = array
        self._method = method
        self._spline: Spline | None = None

    def __call__(self, x: ArrayLike) -> Array:
        """The values, (n,), at points (d, n). In one dimension x may be (n,), and points (d, a, b) give (a, b)."""
        points = shaped_points(len(self._axes), x)
        flat = points.reshape(len(points), -1)
        for index, axis in enumerate(self._axes):
            if (astray := ~axis.reaches(flat[index])).any():
                raise ValueError(
                    f"{self!r} does not cover x = {np.array2string(flat[:, astray.argmax()], precision=6)}: "
                    f"axis {index} runs from {axis.ticks[0]:g} to {axis.ticks[-1]:g}"
                )
        if self._spline is None:
            self._spline = Spline(self._values, self._axes, _DEGREES[self._method])
        return self._spline(flat).reshape(points.shape[1:])[()]

    def __repr__(self) -> str:
        return f"<Gridded of shape {self._values.shape}>"

    def __sizeof__(self) -> int:
        return super().__sizeof__() + self._values.nbytes

    def _refuse_gap(self, index: int, name: str) -> None:
        axis = self._axes[index]
        if not axis.fills_period():
            raise ValueError(
                f"the grid of {name} does not cover the period, {axis.period:g}, of axis {index}: "
                f"it runs from {axis.ticks[0]:g} to {axis.ticks[-1]:g}"
            )


def on_domain(name: str, data: Gridded, domain: Domain) -> Gridded:
    """The data, wrapped along the domain's periodic axes. A grid that does not cover the domain is refused."""
    if len(data._axes) != domain.dim:
        raise ValueError(f"{name} is a grid with {len(data._axes)} axes, and {domain!r} has {domain.dim}")
    lower, upper = domain.bounds()
    if domain.periodic_axes:
        data = copy.copy(data)
        data._spline = None
        data._axes = [
            axis.wrapping(lower[index], upper[index]) if index in domain.periodic_axes else axis
            for index, axis in enumerate(data._axes)
        ]
    corners = np.transpose([lower, upper])
    fills_bounds = domain.is_box or domain.is_ball  # the bounds of another domain may be loose
    for index, axis in enumerate(data._axes):
        data._refuse_gap(index, name)
        if axis.covers(corners[index]).all():
            continue
        needed = corners[index] if fills_bounds else scatter(domain, _PROBES)[index]
        if not axis.covers(needed).all():
            raise ValueError(
                f"the grid of {name} does not cover the domain: axis {index} runs from {axis.ticks[0]:g} to "
                f"{axis.ticks[-1]:g}, and {domain!r} from {needed.min():g} to {needed.max():g}"
            )
    return data


def warn_of_axis(name: str, data: Gridded) -> None:
    """A DataArray of one axis is read along x whatever the axis is called, though it may be a table of t or u."""
    if len(data._names) == 1 and data._names[0] not in _POSITIONS:
        [axis] = data._names
        warn_user(
            f"{name} is a DataArray along {axis!r}, which is read as the position x. If that is meant, write "
            f"array.rename({{{axis!r}: 'x'}}). If not, write a callable of t or u, such as {_series(axis)}."
        )


def _series(axis: str) -> str:
    return f"lambda x, t: np.interp(t, array[{axis!r}], array)"


def is_data_array(value: object) -> bool:
    """Nothing can be a DataArray unless xarray has been imported."""
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def _named_axes(array: Any) -> tuple[Array, tuple[Array, ...], tuple[Any, ...]]:
    """The values, the coordinates and the names of a DataArray's axes, in the order of a point's."""
    for time in {"t", "time"} & set(array.dims):
        if array.sizes[time] != 1:
            series = f". For a time series, write {_series(time)}" if array.ndim == 1 else ""
            raise ValueError(
                f"the DataArray holds {array.sizes[time]} times: choose one, as by array.isel({time}=-1){series}"
            )
        array = array.isel({time: 0})
    names = _order_by_name(array)
    if not names:
        raise ValueError(
            f"the DataArray's axes must be named x, y, z or x0, x1, ..., got {array.dims}: use its rename method"
        )
    if bare := [name for name in names if name not in array.coords]:
        raise ValueError(f"the DataArray has no coordinates on the axis {bare[0]}: use its assign_coords method")
    return array.transpose(*names).to_numpy(), tuple(array[name].to_numpy() for name in names), tuple(names)


def _order_by_name(array: Any) -> list[Any] | None:
    """The axes of a DataArray in the order of a point's, if their names tell it."""
    if array.ndim == 1:  # no order to mistake
        return list(array.dims)
    namings = [list("xyz"[: array.ndim]), [f"x{axis}" for axis in range(array.ndim)]]
    return next((names for names in namings if set(names) == set(array.dims)), None)


def _aligned(array: Any, coordinates: tuple[ArrayLike, ...]) -> Any:
    """A DataArray with its axes in the order of the coordinates: by what those are, or else by the axes' names."""
    lengths = [np.size(each) for each in coordinates]
    for order in ([_axis_of(array, each) for each in coordinates], _order_by_name(array)):
        if order and set(order) == set(array.dims) and [array.sizes[axis] for axis in order] == lengths:
            return array.transpose(*order)
    return array


def _axis_of(array: Any, ticks: Any) -> Any:
    """The axis of a DataArray to which coordinates belong, by their label or by their values; or None."""
    axes = [axis for axis in array.dims if getattr(ticks, "dims", None) == (axis,)]
    axes = axes or [axis for axis in array.dims if axis in array.coords and np.array_equal(array[axis], ticks)]
    return axes[0] if len(axes) == 1 else None


def _finite_reals(name: str, value: ArrayLike) -> Array:
    try:
        array = _masks_as_nan(value) if is_masked(value) else np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must form an array, but its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, got {array.dtype}")
    missing = ~np.isfinite(array)
    if missing.any():
        first = tuple(np.argwhere(missing)[0].tolist())
        raise ValueError(
            f"{name} must be finite, but {missing.sum()} are NaN, infinite or masked, the first at index {first}. "
            "Fill them, even those outside the domain: a spline reads the whole grid."
        )
    return array.astype(float)


def _masks_as_nan(value: Any) -> Array:
    if isinstance(value, list | tuple):
        return np.array([_masks_as_nan(each) for each in value])
    return np.where(np.ma.getmaskarray(value), np.nan, np.ma.getdata(value))


def _match(values: Array, ticks: list[Array]) -> None:
    if not ticks or len(ticks) != values.ndim:
        raise ValueError(
            f"Gridded(values, x, y, ...) needs the coordinates of each axis of values, whose shape is {values.shape}, "
            f"and got {len(ticks)}"
        )
    for axis, each in enumerate(ticks):
        if each.ndim != 1 or len(each) < 2:
            raise ValueError(
                f"the coordinates of axis {axis} must be a flat sequence of two or more, got shape {each.shape}"
            )
    due = tuple(map(len, ticks))
    if values.shape != due:
        hint = ": is it transposed? np.meshgrid needs indexing='ij'" if sorted(values.shape) == sorted(due) else ""
        raise ValueError(f"values has shape {values.shape}, but the coordinates make a grid of shape {due}{hint}")


def _ascending(axis: int, ticks: Array) -> Array:
    """The order that sorts the coordinates."""
    order = np.argsort(ticks)
    repeated = np.diff(ticks[order]) <= 4 * np.spacing(abs(ticks[order][1:]))
    if repeated.any():
        raise ValueError(
            f"the coordinates of axis {axis} must differ, but {ticks[order][1:][repeated][0]:g} is repeated"
        )
    return order


def _periods(period: Any, dim: int) -> list[float | None]:
    periods = list(period) if np.ndim(period) else [period] * dim
    if len(periods) != dim:
        raise ValueError(f"period must be one number, or a number or None for each of the {dim} axes, got {period!r}")
    return [None if each is None else positive("period", each) for each in periods]
