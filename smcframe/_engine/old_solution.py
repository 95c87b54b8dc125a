"""The solution as a function of space and time."""

from __future__ import annotations

import warnings
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._callables import ByName
from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import slack
from .._interfaces.space import Space
from .._points import points_and_times, rounding
from .._record.piece import Layout, Piece, snapshot
from .._record.record import ErrorProfile, Record, Track
from .._results import wrap
from ..toolkit import Array, number
from .old_slab import Slab

if TYPE_CHECKING:
    pass


class Solution:
    """What `solve` and `load` return. Call it for values anywhere in the domain, at any time of the span.

    Attributes:
        domain: The domain.
        basis: The basis, as given or as the solver chose it.
        start: The time of the initial data.
    """

    def __init__(
        self,
        basis: Basis,
        needs: Needs,
        space: Space,
        start: float,
        kind: str,
        first: Array,
        exterior: Callable[[Array, Array], Array] | None,
    ) -> None:
        self.domain, self.basis, self.start = space.domain, basis, start
        self._needs, self._space, self._kind, self._first, self._exterior = (needs, space, kind, first, exterior)
        self._slabs: list[Slab] = []
        self._estimator: Callable[[Solution], float] | None = None
        self._estimate: float | None = None
        self._layout = Layout(basis, needs, space)
        self._record = Record({"u": Track(snapshot(self._layout, start, kind, first), exterior)})
        self._public = wrap(self._record, self._fill)

    @property
    def slabs(self) -> Sequence[Slab]:
        """The finished slabs, in order."""
        return self._slabs

    @property
    def end(self) -> float:
        """The last time that was reached."""
        return self._slabs[-1].end if self._slabs else self.start

    @property
    def nodes(self) -> Array:
        """The interior points, (d, n), at which the equation was imposed."""
        return self._space.nodes.copy()

    @property
    def error_estimate(self) -> float:
        """The estimated largest error, in the units of u, over the whole domain and the whole span.

        It covers space, time and the iteration. Unless `solve` was given an `accuracy`, the first use
        costs a second, finer run, for which the problem's callables must still mean what they did.
        """
        if self._estimate is None:
            assert self._estimator is not None
            self._estimate = self._estimator(self)
        return self._estimate

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The values, (n,), at points (d, n), at one time or at one time a point.

        In one dimension x may be (n,), and points (d, a, b) give values (a, b). Outside the domain the
        value is NaN, or the exterior data for a process that jumps.
        """
        points, times, inside, shape = self._read(x, t)
        values = np.full(len(times), np.nan)
        values[inside] = self._evaluate(points[:, inside], times[inside], ())
        if self._exterior is not None and not inside.all():
            values[~inside] = self._exterior(points[:, ~inside], times[~inside])
        return values.reshape(shape)[()]

    def gradient(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The gradient, (d, n), at points (d, n). Outside the domain it is NaN."""
        points, times, inside, shape = self._read(x, t)
        gradient, within = np.full(points.shape, np.nan), points[:, inside]
        for axis in range(len(points)):
            gradient[axis, inside] = self._evaluate(within, times[inside], (axis,))
        return gradient.reshape(len(points), *shape)

    def integrate(self, f: Callable[..., Any], t: float) -> float:
        """The integral over the domain at time t of f, which asks for u, x, t and grad as a reaction does."""
        integrand = ByName("f", f)
        [time] = self._within_span(np.array([number("t", t)]), rounding(t))
        values = self._at(time)

        def at(x: Array) -> Array:
            axes = range(len(x)) if "grad" in integrand.asks else ()
            grad = np.array([self._space.evaluate(values, x, (axis,))[0] for axis in axes])
            return integrand(
                {"u": self._space.evaluate(values, x)[0], "x": x, "t": np.full(x.shape[1], time), "grad": grad}
            )

        return float(self._space.integrate(at))

    def _fill(self, record: Record) -> None:
        error = self.error_estimate
        record.tracks["u"].errors = ErrorProfile(np.array([self.start, self.end]), np.full(2, error), np.full(1, error))

    @property
    def public(self) -> Any:
        if self._estimate is not None:
            self._fill(self._record)
        return self._public

    def __repr__(self) -> str:
        count, iterations = len(self._slabs), sum(slab.iterations for slab in self._slabs)
        estimate = "" if self._estimate is None else f", error about {self._estimate:.0e}"
        return (
            f"<Solution on {self.domain!r} for {self.start:g} <= t <= {self.end:g}: {self.basis!r}, "
            f"{self._space.nodes.shape[1]} nodes, {count} slab{'s' * (count != 1)}, "
            f"{iterations} iterations{estimate}>"
        )

    def _append(self, slab: Slab) -> None:
        self._slabs.append(slab)
        piece = Piece(self._layout, slab.start, slab.end, self._kind, slab._first, slab._values)
        self._record.append({"u": piece}, {"u": slab.corrections})
        self._estimate = None

    def _size(self) -> float:
        """The largest value at any node."""
        return max([float(abs(self._first).max()), *(slab._size() for slab in self._slabs)])

    def _read(self, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array, Array, tuple[int, ...]]:
        points, times, shape = points_and_times(self.domain, x, t)
        margin = max(slack(self.domain), rounding(x) * float(np.abs(np.asarray(self.domain.bounds())).max()))
        inside = self.domain.distance(points) >= -margin if len(times) else np.ones(0, bool)
        return points, self._within_span(times, rounding(t)), inside, shape

    def _within_span(self, times: Array, epsilon: float) -> Array:
        margin = 1e-12 * (self.end - self.start) + 4 * epsilon * max(abs(self.start), abs(self.end))
        astray = (times < self.start - margin) | (times > self.end + margin)
        if astray.any():
            raise ValueError(f"t must lie between {self.start} and {self.end}, got {times[astray][0]}")
        return np.clip(times, self.start, self.end)

    def _at(self, time: float) -> Array:
        """The values at every node, (1, nodes)."""
        if time <= self.start:
            return self._first[None]
        return self._slabs[bisect_left(self._slabs, time, key=lambda slab: slab.end)]._at(np.array([time]))

    def _evaluate(self, x: Array, times: Array, axes: tuple[int, ...]) -> Array:
        if not len(times):
            return np.empty(0)
        if times.min() == times.max():
            return self._space.evaluate(self._at(times[0]), x, axes)[0]
        result = np.empty(len(times))
        numbers = np.searchsorted([slab.end for slab in self._slabs], times)
        for index in np.unique(numbers):
            slab, chosen = self._slabs[index], numbers == index
            rows = self._space.evaluate(slab._legendre(), x[:, chosen], axes)
            result[chosen] = (slab._polynomials(times[chosen]) * rows).sum(axis=0)
        return result


def unknown_exterior(x: Array, t: Array) -> Array:
    """Stands in for exterior data that were a callable, which a file cannot hold."""
    warnings.warn("a file cannot hold exterior data that are a callable: values outside are NaN", stacklevel=3)
    return np.full(len(t), np.nan)
