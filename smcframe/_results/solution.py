"""The solution as a function of space and time."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.basis import Basis
from .._record.record import Record, Track
from ..toolkit import Array
from .copies import last_state
from .export import to_dataset
from .plotting import plot, plot_convergence
from .quantities.extrema import maxima
from .quantities.inflows import inflows_at
from .quantities.integrals import means
from .reading import asked, gradient_at, or_end, shaped, values_at
from .result import Estimator, Result
from .stored import layout_nodes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset


class Solution(Result):
    """What `solve` and `load` return. Call it for values anywhere in the domain, at any time of the span.

    If the run kept only chosen times, it can be read at those, and at its start and its end. Wherever `t` is left
    out, the end is meant. A steady state is read with no `t`.
    """

    def __init__(self, record: Record, estimator: Estimator | None = None, name: str | None = None) -> None:
        super().__init__(record, estimator)
        self._name = name or next(iter(record.tracks))

    @property
    def _track(self) -> Track:
        return self._run.tracks[self._name]

    @property
    def _record(self) -> Record:
        if not self._run.is_system:
            return self._run
        return dataclasses.replace(self._run, tracks={self._name: self._track}, is_system=False)

    @property
    def basis(self) -> Basis:
        """The basis, as given or as the solver chose it. If it changed during the run, the last."""
        return self._track.latest.layout.basis

    @property
    def nodes(self) -> Array:
        """The interior points, (d, n), at which the equation was imposed. If they changed, the last."""
        interior, _ = layout_nodes(self._track.latest.layout)
        return interior.copy()

    def __call__(self, x: ArrayLike, t: ArrayLike | None = None) -> Array:
        """The values, (n,), at points (d, n), at one time or at one time a point.

        In one dimension x may be (n,), and points (d, a, b) give values (a, b). Points wrap along a periodic axis.
        Times (k, 1) give a table (k, n), with a row for each time.
        Outside the domain the value is NaN, or the exterior data for a process that jumps.
        """
        return values_at(self._record, self._name, x, or_end(self._run, t))

    def gradient(self, x: ArrayLike, t: ArrayLike | None = None) -> Array:
        """The gradient, (d, n), at points (d, n). Outside the domain it is NaN."""
        return gradient_at(self._record, self._name, x, or_end(self._run, t))

    def inflow(self, t: ArrayLike | None = None, side: str | int | None = None) -> Any:
        """The total flux in through a named side, or the whole boundary, at each time. What leaves is negative.

        The flux is the one that `Neumann` gives, so for a `Medium` it is in the units of the conductivity. It is taken
        from the balance of the equation, on Dirichlet sides too, and not from the gradient.

        Raises:
            IncompatibleError: If the process has no flux, the basis has no weak form, or the file held no flows.
        """
        return shaped(inflows_at(self._run, self._name, asked(self._run, t), side), t)

    def max(self, t: ArrayLike | None = None, over: str | int | None = None) -> Any:
        """The greatest value at each time, between the nodes too: in the domain, or `over` a named region or side.

        The boundary counts as part of the domain, and the edge of a region or a side as part of that.
        """
        return shaped(maxima(self._track, asked(self._run, t), over), t)

    def min(self, t: ArrayLike | None = None, over: str | int | None = None) -> Any:
        """The least value at each time. In all else it is like `max`."""
        return shaped(0.0 - maxima(self._track, asked(self._run, t), over, sign=-1), t)

    def mean(self, t: ArrayLike | None = None, over: str | int | None = None) -> Any:
        """The mean at each time: by volume in the domain or `over` a named region, and by area `over` a named side.

        Beyond one dimension, a region or a side that cuts through elements draws a `ResolutionWarning`.
        """
        return shaped(means(self._track, asked(self._run, t), over), t)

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
            t: The time; by default, the last. In one dimension it may be several, and if the run kept only
                chosen times, the default is all of them.
            ax: The Matplotlib Axes to draw on, which is returned. By default, a new one.
            plane: The two coordinates that vary in a slice.
            through: A point that the slice passes through. By default, the middle of the domain.
            **style: For Matplotlib's `plot` or `imshow`, such as `color`, `cmap`, `vmin` and `vmax`. A
                field also takes `colorbar=False`.
        """
        return plot(self._record, t, ax, plane, through, style)[0]

    def plot_convergence(self, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the size of each correction against its iteration, one curve a slab. Returns the Axes."""
        return plot_convergence(self._record, ax, style)[0]

    def to_xarray(
        self, points: int | Sequence[int | ArrayLike] | None = None, times: ArrayLike | None = None
    ) -> DataArray:
        """The values on a regular grid over the domain's bounds, ready for netCDF. Needs the `io` extra.

        Args:
            points: How many points to put on every axis, or a count or the coordinates for each axis.
                By default, from 201 in one dimension down to 3 in ten.
            times: By default, the times that were kept; or else the edges of the slabs, or 51 evenly spaced times
                if there are more.

        Returns:
            The array `u`, or that of the species, with dimensions t, x, y, z, or t, x0, x1, ... beyond three.
            A steady state has no t.
        """
        return to_dataset(self._record, points, times)[self._name]

    def __repr__(self) -> str:
        return self._describe(f"{self.basis!r}, {self.nodes.shape[1]} nodes")


class SystemSolution(Result):
    """What `solve` and `load` return for a `System`. `solution[name]` is the `Solution` of one species.

    Iterating over it gives the names.
    """

    def __getitem__(self, name: str) -> Solution:
        if name not in self._run.tracks:
            raise KeyError(f"there is no species {name!r}: the species are {', '.join(map(repr, self))}")
        return Solution(self._run, self._estimator, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError(f"a system has a value for each species: call one, as in solution[{self.keys()[0]!r}](x, t)")

    if not TYPE_CHECKING:  # to which every attribute would seem to exist

        def __getattr__(self, name: str) -> Any:
            if name in ("gradient", "inflow", "max", "mean", "min"):
                raise AttributeError(f"each species has its own {name}: choose one, as in solution[NAME].{name}")
            return object.__getattribute__(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._run.tracks)

    def __len__(self) -> int:
        return len(self._run.tracks)

    def keys(self) -> list[str]:
        """The names of the species."""
        return list(self)

    def items(self) -> list[tuple[str, Solution]]:
        """The name and the solution of each species."""
        return [(name, self[name]) for name in self]

    def plot(
        self,
        t: ArrayLike | None = None,
        *,
        ax: Sequence[Axes] | Array | None = None,
        plane: tuple[int, int] = (0, 1),
        through: ArrayLike | None = None,
        **style: Any,
    ) -> Array:
        """Draw one panel a species, as `Solution.plot` would. `ax` holds an Axes for each, as does the result."""
        return np.array(plot(self._record, t, ax, plane, through, style), object)

    def plot_convergence(self, *, ax: Sequence[Axes] | Array | None = None, **style: Any) -> Array:
        """Draw one panel a species, as `Solution.plot_convergence` would. Returns an array of the Axes."""
        return np.array(plot_convergence(self._record, ax, style), object)

    def to_xarray(
        self, points: int | Sequence[int | ArrayLike] | None = None, times: ArrayLike | None = None
    ) -> Dataset:
        """A Dataset with a variable for each species, on the grid of `Solution.to_xarray`.

        If a species has the name of an axis, such as y, the axes are named x0, x1, ..., or failing that x_0, x_1, ...
        """
        return to_dataset(self._record, points, times)

    def __repr__(self) -> str:
        return self._describe(f"species {', '.join(self)}")


def wrap(record: Record, estimator: Estimator | None = None) -> Solution | SystemSolution:
    """The user's view of a record, which may still grow.

    Args:
        record: The run.
        estimator: Fills the `errors` of every track of the record, when they are first wanted.
    """
    return SystemSolution(record, estimator) if record.is_system else Solution(record, estimator)


def is_steady(datum: object) -> bool:
    """Whether something is a steady state, and so a function of x alone."""
    return isinstance(datum, Solution) and datum._run.steady


@dataclasses.dataclass(frozen=True)
class FinalState:
    """A solution at its end, as a callable of x. It keeps nothing else of the run, and pickling it solves nothing."""

    record: Record

    @classmethod
    def of(cls, solution: Solution) -> FinalState:
        return cls(last_state(solution._record))

    def __call__(self, x: Array) -> Array:
        [name] = self.record.tracks
        return values_at(self.record, name, x, self.record.end)
