"""Values that are not finite, or not positive where they must be, in places that only the survey reads."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from ....toolkit import Array
from .grid import Grid
from .reading import Reader

StrictReader: TypeAlias = Callable[[Mapping[str, Array]], object]  # from x, t and the species; it raises at a fault


class Faults:
    """Reads a datum on a grid, and notes where it fails.

    Args:
        read: A reader that gives NaN where the datum fails.
        grid: The grid.
        ticks: Times from the first to the last that may be read.
    """

    def __init__(self, read: Reader, grid: Grid, ticks: Array) -> None:
        self._read = read
        self._grid = grid
        self._ticks = ticks
        self._first: tuple[Array, Array] | None = None
        self._sound: tuple[Array, Array] | None = None

    def read(self, x: Array, t: Array) -> Array:
        """The values at points of the grid."""
        values = self._read(x, t)
        failed = np.isnan(values).any(axis=0)
        if self._sound is None and not failed.all():
            self._sound = x[:, [failed.argmin()]], t[[failed.argmin()]]
        if failed.any():
            self._note(x[:, failed], t[failed])
        return values

    def are_due(self, time: float) -> bool:
        """Whether a fault has been noted at or before a time."""
        return self._first is not None and bool(self._first[1] <= time)

    def report(self, strict: StrictReader, species: Callable[[Array], Mapping[str, Array]]) -> None:
        """Read the first fault as the solver would at a node, with the true values of the `species` there.

        A callable that itself raises, or that fails everywhere off the nodes, may be meant for the nodes alone.
        """
        if self._first is not None and self._sound is not None:
            places = (self._sound, self._first)
            sound, faulty = (_guards_error(strict, {**species(x), "x": x, "t": t}) for x, t in places)
            if faulty is not None and sound is None:
                raise faulty
        self._first = None

    def _note(self, x: Array, t: Array) -> None:
        """Keep the earliest of some failures, and trace it back to where it begins."""
        earlier = t < (np.inf if self._first is None else self._first[1])
        if earlier.any() and (found := self._earliest(x[:, earlier], t[earlier])) is not None:
            times = np.append(self._ticks[self._ticks < found[1]], found[1])
            self._first = self._earliest(found[0].repeat(len(times), axis=1), times) or found

    def _earliest(self, x: Array, t: Array) -> tuple[Array, Array] | None:
        """The first at which the datum fails over some extent: by bisection, since one fault may spoil a call."""
        order = np.argsort(t, kind="stable")
        if not self._fails_round(x, t):
            return None
        while len(order) > 1:
            early, late = np.array_split(order, 2)
            order = early if self._fails_round(x[:, early], t[early]) else late
        return x[:, order], t[order]

    def _fails_round(self, x: Array, t: Array) -> bool:
        """Whether it fails on both sides of any point and time, as it does not at a mere singularity."""
        first, last = self._ticks[[0, -1]]
        delay = (last - first) / len(self._ticks) ** 2
        sides = [self._read(self._grid.beside(x, sign), np.clip(t + sign * delay, first, last)) for sign in (1, -1)]
        return bool(np.isnan(sides).any(axis=1).all(axis=0).any())


def _guards_error(strict: StrictReader, given: Mapping[str, Array]) -> ValueError | None:
    """The error with which the value is refused. One that the callable raised has that as its cause."""
    try:
        strict(given)
    except Exception as error:
        return error if isinstance(error, ValueError) and error.__cause__ is None else None
    return None
