"""The solution as a function of space and time."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.basis import Basis
from .._interfaces.domain import Domain
from .._points import rounding
from .._record.record import ErrorProfile, Record, Slab, Track
from ..toolkit import Array, number
from . import reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

Estimator: TypeAlias = Callable[[Record], None]


class Result:
    """What the solutions of a `Problem` and of a `System` share."""

    def __init__(self, record: Record, estimator: Estimator | None = None) -> None:
        self._run = record
        self._estimator = estimator

    @property
    def _record(self) -> Record:
        """The part of the run that this object stands for."""
        return self._run

    @property
    def domain(self) -> Domain:
        """Where the equation holds."""
        return reading.domain_of(self._record)

    @property
    def start(self) -> float:
        """The time of the initial data."""
        return self._record.start

    @property
    def end(self) -> float:
        """The last time that was reached."""
        return self._record.end

    @property
    def slabs(self) -> Sequence[Slab]:
        """The finished slabs, in order."""
        return self._record.slabs

    @property
    def sampling(self) -> str:
        """How the walks were drawn."""
        return self._record.sampling

    @property
    def error_estimate(self) -> float:
        """The estimated largest error, in the units of u, over the whole domain and the whole span."""
        return float(np.max([math.nan if errors is None else errors.overall for errors in self._errors()]))

    def error_at(self, t: float) -> float:
        """The estimated largest error over the domain at one time, in the units of u."""
        [time] = reading.within_span(self._record, np.array([number("t", t)]), rounding(t))
        return float(np.max([math.nan if errors is None else errors.at(time) for errors in self._errors()]))

    def _errors(self) -> list[ErrorProfile | None]:
        tracks = self._record.tracks.values()
        if self._estimator is not None and any(track.errors is None for track in tracks):
            self._estimator(self._run)
        return [track.errors for track in tracks]

    def integrate(self, f: Callable[..., Any], t: float) -> float:
        """The integral over the domain at time t of f, which asks by name for what a reaction may."""
        return reading.integral(self._record, f, t)


class Solution(Result):
    """What `solve` and `load` return. Call it for values anywhere in the domain, at any time of the span."""

    def __init__(self, record: Record, estimator: Estimator | None = None, name: str | None = None) -> None:
        super().__init__(record, estimator)
        self._name = name or next(iter(record.tracks))

    @property
    def _track(self) -> Track:
        return self._run.tracks[self._name]

    @property
    def _record(self) -> Record:
        return dataclasses.replace(self._run, tracks={self._name: self._track}, is_system=False)

    @property
    def basis(self) -> Basis:
        """The basis, as given or as the solver chose it. If it changed during the run, the last."""
        return self._track.latest.layout.basis

    @property
    def nodes(self) -> Array:
        """The interior points, (d, n), at which the equation was imposed. If they changed, the last."""
        return self._track.latest.space.nodes.copy()

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The values, (n,), at points (d, n), at one time or at one time a point.

        In one dimension x may be (n,), and points (d, a, b) give values (a, b). Points wrap along a periodic axis.
        Outside the domain the value is NaN, or the exterior data for a process that jumps.
        """
        return reading.values(self._record, self._name, x, t)

    def gradient(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The gradient, (d, n), at points (d, n). Outside the domain it is NaN."""
        return reading.gradient(self._record, self._name, x, t)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution and its error estimate to exactly `path`, atomically, for `load` to read."""
        from .storage import save

        save(self, path)

    def plot(
        self,
        t: ArrayLike | None = None,
        *,
        ax: Axes | None = None,
        plane: tuple[int, int] = (0, 1),
        through: ArrayLike | None = None,
        **style: Any,
    ) -> Axes:
        """Draw a curve in one dimension, a filled field in two, or a slice in more. Needs the `plot` extra.

        Args:
            t: The time; by default, the last. In one dimension it may be several.
            ax: The Matplotlib Axes to draw on, which is returned. By default, a new one.
            plane: The two coordinates that vary in a slice.
            through: A point that the slice passes through. By default, the middle of the domain.
            **style: For Matplotlib's `plot` or `imshow`, such as `color`, `cmap`, `vmin` and `vmax`. A
                field also takes `colorbar=False`.
        """
        from .plotting import plot

        return plot(self, self.end if t is None else t, ax, plane, through, style)

    def plot_convergence(self, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the size of each correction against its iteration, one curve a slab. Returns the Axes."""
        from .plotting import plot_convergence

        return plot_convergence(self, ax, style)

    def animate(
        self, path: str | os.PathLike[str], times: ArrayLike | None = None, *, fps: float = 10, **options: Any
    ) -> None:
        """Write a GIF on fixed scales, by default of 40 evenly spaced times. `options` are those of `plot`."""
        from .plotting import animate

        animate(self, path, np.linspace(self.start, self.end, 40) if times is None else times, fps, options)

    def to_xarray(
        self, points: int | Sequence[int | ArrayLike] | None = None, times: ArrayLike | None = None
    ) -> DataArray:
        """The values on a regular grid over the domain's bounds, ready for netCDF. Needs the `io` extra.

        Args:
            points: How many points to put on every axis, or a count or the coordinates for each axis.
                By default, from 201 in one dimension down to 3 in ten.
            times: By default, the edges of the slabs, or 51 evenly spaced times if there are more.

        Returns:
            The array `u`, with dimensions t, x, y, z, or t, x0, x1, ... beyond three.
        """
        from .export import to_xarray

        return to_xarray(self, points, times)

    def to_vtk(self, path: str | os.PathLike[str], t: float | None = None) -> None:
        """Write `u` at one time, by default the last, as .vtu or .vtk. Needs the `io` extra.

        The mesh is that of the nodes on a mapped domain, and otherwise a regular grid.
        """
        from .export import to_vtk

        to_vtk(self, path, self.end if t is None else t)

    def __getstate__(self) -> dict[str, Any]:
        self._errors()
        return vars(self) | {"_estimator": None}

    def __repr__(self) -> str:
        count = len(self.slabs)
        iterations = sum(slab.iterations for slab in self.slabs)
        estimate = "" if self._track.errors is None else f", error about {self.error_estimate:.0e}"
        return (
            f"<Solution on {self.domain!r} for {self.start:g} <= t <= {self.end:g}: {self.basis!r}, "
            f"{self.nodes.shape[1]} nodes, {count} slab{'s' * (count != 1)}, {iterations} iterations{estimate}>"
        )


class SystemSolution(Result):
    """The solution of a `System`. `solution[name]` is the `Solution` of one species."""

    def __getitem__(self, name: str) -> Solution:
        if name not in self._run.tracks:
            raise KeyError(f"there is no species {name!r}: the species are {', '.join(self)}")
        return Solution(self._run, self._estimator, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._run.tracks)

    def __len__(self) -> int:
        return len(self._run.tracks)


def wrap(record: Record, estimator: Estimator | None = None) -> Solution | SystemSolution:
    """The user's view of a record, which may still grow.

    Args:
        record: The run.
        estimator: Fills the `errors` of every track of the record that it is given, when they are first wanted.
    """
    return SystemSolution(record, estimator) if record.is_system else Solution(record, estimator)
