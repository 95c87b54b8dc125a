"""What the solution of a problem and that of a system share."""

import math
import operator
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.domain import Domain
from .._record.record import ErrorProfile, Goal, Inflows, Record, Slab
from .archive import write_archive
from .copies import detached, inherit_errors, portable
from .export import to_vtk
from .packing import pack, pack_errors
from .plotting import animate
from .quantities.inflows import gathered
from .quantities.integrals import integrals
from .reading import asked, domain_of, or_end, shaped
from .writing import destination

Estimator: TypeAlias = Callable[[Record], None]


class Result:
    """A view of the record of a run, which may still be growing."""

    def __init__(self, record: Record, estimator: Estimator | None = None) -> None:
        self._run = record
        self._estimator = estimator

    @property
    def _record(self) -> Record:
        """The part of the run that this view shows."""
        return self._run

    @property
    def domain(self) -> Domain:
        """Where the equation holds."""
        return domain_of(self._record)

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
        """The finished slabs, in order. Those of a whole system have the corrections of its first species."""
        return self._record.slabs

    @property
    def sampling(self) -> str:
        """How the walks were drawn: "frozen", "spliced", "fresh" or "plain". A version 1 file gives "unknown"."""
        return self._record.sampling

    @property
    def goal(self) -> Goal | None:
        """The `value` and the estimated `error` of the numbers that `goal=` named, or None if there was no goal."""
        return self._record.goal

    @property
    def error_estimate(self) -> float:
        """The estimated largest error, in the units of u, over the whole domain and the whole span.

        It covers space, time and the iteration. If `solve` was given a basis, a mesh and no `accuracy`, the first
        use costs a second, finer run, for which the problem's callables must still mean what they did. With `keep` it
        covers the kept times only. For a whole system
        it is the largest of the species' own. It is NaN if it could not be found before saving or pickling.
        """
        return self._largest(lambda errors: errors.overall)

    def error_at(self, t: ArrayLike | None = None) -> Any:
        """The estimated largest error over the domain at each time. In all else it is like `error_estimate`."""
        times = asked(self._run, t, kept_only=False).tolist()
        return shaped(np.array([self._largest(operator.methodcaller("at", time)) for time in times]), t)

    def integrate(self, f: Callable[..., Any], t: ArrayLike | None = None, over: str | int | None = None) -> Any:
        """The integral of f at each time, over the domain, or `over` the region or the side of that name.

        f asks by name for what a reaction may: u, x, t and grad; or in a system any species, x, t and grad_NAME.

        On an interval the quadrature adapts to f, which may jump. In two and three dimensions finer rules are
        compared, and a `ResolutionWarning` tells if they still differ by 0.1%, as they may where f jumps. Beyond
        three, or 30000 nodes, the rule is that of the solution's own basis, unchecked. Beyond one dimension, a region
        or a side that cuts through elements draws a warning too.
        """
        return shaped(integrals(self._record, f, asked(self._run, t), over), t)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution, its flows and its error estimate to exactly `path`, atomically, for `load` to read.

        If the estimate cannot be found, the solution is saved without it, with a warning.
        """
        target = destination(path)
        arrays = pack(self._record, self._inflows())
        obstacle = self._try_to_estimate()
        write_archive(target, arrays | pack_errors(self._record))
        if obstacle:
            warnings.warn(f"{path} is saved with an error estimate of NaN, since {obstacle}", stacklevel=2)

    def animate(
        self, path: str | os.PathLike[str], times: ArrayLike | None = None, *, fps: float = 10, **options: Any
    ) -> None:
        """Write a GIF on fixed scales, with one panel a species. Needs the `plot` extra.

        Args:
            path: The file, which ends in .gif.
            times: One for each frame. By default, the times that were kept, or else 40 evenly spaced ones.
            fps: Frames a second.
            **options: Those of `plot`, but for `ax`.
        """
        animate(self._record, path, times, fps, options)

    def to_vtk(self, path: str | os.PathLike[str], t: float | None = None) -> None:
        """Write u, or every species, at one time, by default the last, as .vtu or .vtk. Needs the `io` extra.

        The mesh is that of the nodes on a mapped domain, and otherwise a rectilinear grid.
        """
        to_vtk(self._record, path, or_end(self._run, t))

    def __sizeof__(self) -> int:
        """With the values that it holds, so that Dask knows what it costs to keep or to move."""
        pieces = [piece for track in self._run.tracks.values() for piece in (track.initial, *track.pieces)]
        return super().__sizeof__() + sum(piece.first.nbytes + piece.values.nbytes for piece in pieces)

    def __copy__(self) -> Self:
        """The solution as it stands, whatever a run adds later. Nothing is solved."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _run=detached(self._run), _estimator=self._lend_errors)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.__copy__()  # all that the two share is never changed

    def __getstate__(self) -> dict[str, Any]:
        # The problem's callables stay behind, so the estimate that needs them is made now.
        if obstacle := self._try_to_estimate():
            warnings.warn(f"a solution is pickled with an error estimate of NaN, since {obstacle}", stacklevel=2)
        return vars(self) | {"_run": portable(self._record, self._inflows()), "_estimator": None}

    def _inflows(self) -> dict[str, Inflows | str]:
        return {name: gathered(self._run, name) for name in self._record.tracks}

    def _is_estimated(self) -> bool:
        return all(track.errors is not None for track in self._record.tracks.values())

    def _estimate(self) -> None:
        if self._estimator is not None and not self._is_estimated():
            self._estimator(self._run)

    def _lend_errors(self, twin: Record) -> None:
        """The estimator of a copy, which shares one check with this solution."""
        self._estimate()
        inherit_errors(twin, self._run)

    def _try_to_estimate(self) -> str:
        """Returns what stood in the way, if anything did."""
        try:
            self._estimate()
        except Exception as error:  # the user's callables may fail in any way, and that must not cost the solution
            return f"the run that checks it raised {type(error).__name__}: {error}"
        return "" if self._is_estimated() else "there is no run to check it by"

    def _largest(self, read: Callable[[ErrorProfile], float]) -> float:
        self._estimate()
        profiles = [track.errors for track in self._record.tracks.values()]
        return float(np.max([math.nan if errors is None else read(errors) for errors in profiles]))

    def _describe(self, parts: str) -> str:
        count = len(self.slabs)
        iterations = sum(slab.iterations for slab in self.slabs)
        estimate = ""
        if self._is_estimated():
            overall, final = self.error_estimate, self.error_at()
            estimate = f", error about {overall:.0e}"
            if final < overall / 10:
                estimate = f", error about {final:.0e} at the end and {overall:.0e} at worst"
        if self._run.steady:
            return f"<{type(self).__name__} on {self.domain!r}, steady: {parts}{estimate}>"
        return (
            f"<{type(self).__name__} on {self.domain!r} for {self.start:g} <= t <= {self.end:g}: {parts}, "
            f"{count} slab{'s' * (count != 1)}, {iterations} iterations{estimate}>"
        )
