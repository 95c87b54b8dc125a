"""The record of a run, which the engine fills and a `Solution` wraps."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..toolkit import Array
from .piece import Piece


def as_written(time: float) -> float:
    """The decimal that a time stands for if it came as a float32, such as 0.02 for 0.0199999996; or else the time."""
    with np.errstate(over="ignore"):
        single = np.float32(time)
    return float(str(single)) if float(single) == time else float(time)


def written_span(start: float, end: float) -> tuple[float, float]:
    """A span that also holds the decimals that its ends stand for."""
    return min(start, as_written(start)), max(end, as_written(end))


@dataclass(frozen=True, repr=False)
class Slab:
    """One step of the march, and how the iteration found it.

    Attributes:
        start: The time at which it begins.
        end: The time at which it ends.
        degree: Its degree in time.
        corrections: The largest entry of each of the walks' corrections, in the units of u.
    """

    start: float
    end: float
    degree: int
    corrections: tuple[float, ...]

    @property
    def iterations(self) -> int:
        """How many corrections it took."""
        return len(self.corrections)

    def __repr__(self) -> str:
        return f"Slab(start={self.start:g}, end={self.end:g}, degree={self.degree}, iterations={self.iterations})"


@dataclass(frozen=True)
class ErrorProfile:
    """The estimated largest error over the domain, through time, in the units of u.

    Attributes:
        times: Increasing times, (K + 1,), from the start of the run to its end.
        at_times: The error at each, (K + 1,).
        between: The largest error between each and the next, (K,).
    """

    times: Array
    at_times: Array
    between: Array

    @property
    def overall(self) -> float:
        return float(np.concatenate([self.at_times, self.between]).max())

    def at(self, time: float) -> float:
        """The error at one time of the span."""
        nearest = int(abs(self.times - time).argmin())
        gap = min(abs(self.times[nearest] - time), abs(as_written(self.times[nearest]) - as_written(time)))
        if gap <= 8 * np.spacing(abs(time)):
            return float(self.at_times[nearest])
        return float(self.between[np.clip(np.searchsorted(self.times, time) - 1, 0, len(self.between) - 1)])


@dataclass(frozen=True, eq=False)
class Goal:
    """The numbers of which the accuracy was demanded.

    Attributes:
        value: What the callable returns for this solution, as an array.
        error: The estimated error of each entry, in its own units.
    """

    value: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Inflows:
    """What flows into one species through the boundary in unit time.

    Attributes:
        sides: The names of the sides.
        tables: For each of some pieces, (1 + degree, 1 + sides): at its start and its time nodes, through the whole
            boundary and then through each side.
    """

    sides: tuple[str, ...]
    tables: list[Array]


@dataclass
class Track:
    """One species through time.

    Attributes:
        initial: The snapshot at the start.
        exterior: Its values outside the domain, as a callable of points and times, if its process jumps.
        slabs: Every finished slab.
        pieces: A piece for each slab; or, if only chosen times are kept, a snapshot for each and one for the end.
        errors: The estimated errors, if they have been found since the last slab was added.
        size: The largest value at any node so far.
        inflows: Those of `initial` and of every piece, or the reason why there are none; or None if the record is
            to find them.
    """

    initial: Piece
    exterior: Callable[[Array, Array], Array] | None = None
    slabs: list[Slab] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    errors: ErrorProfile | None = None
    size: float = 0.0
    inflows: Inflows | str | None = None

    def __post_init__(self) -> None:
        self.size = max(self.size, self.initial.size, *(piece.size for piece in self.pieces))

    @property
    def latest(self) -> Piece:
        return self.pieces[-1] if self.pieces else self.initial

    def piece_at(self, time: float) -> Piece:
        """The piece that holds a time of the span. If only snapshots were kept, the first that is not before it."""
        if time <= self.initial.start:
            return self.initial
        return self.pieces[bisect_left(self.pieces, time, key=lambda piece: piece.end)]


@dataclass
class Record:
    """Every species through time. They share their slabs, and each has its own spaces.

    Attributes:
        tracks: By the name of the species. A scalar problem has one, named "u".
        is_system: Whether the problem was a `System`.
        sampling: "frozen", "spliced", "fresh" or "plain".
        keep: The only times, in increasing order, at which values are kept besides the first and the last; or None.
        steady: Whether it is a steady state. Each track then holds only its `initial`, at time 0.
        goal: The numbers of which the accuracy was demanded, if any.
        find_inflows: Takes the name of a species, and some slabs or snapshots with the piece of every species.
    """

    tracks: dict[str, Track]
    is_system: bool = False
    sampling: str = "frozen"
    keep: tuple[float, ...] | None = None
    steady: bool = False
    goal: Goal | None = None
    find_inflows: Callable[[str, Sequence[Mapping[str, Piece]]], Inflows] | None = None

    @property
    def slabs(self) -> list[Slab]:
        """Those of the first species. The others' differ only in their corrections."""
        return next(iter(self.tracks.values())).slabs

    @property
    def start(self) -> float:
        return next(iter(self.tracks.values())).initial.start

    @property
    def end(self) -> float:
        return self.slabs[-1].end if self.slabs else self.start

    def append(self, pieces: Mapping[str, Piece], corrections: Mapping[str, tuple[float, ...]]) -> None:
        """Add a finished slab."""
        for name, piece in pieces.items():
            track = self.tracks[name]
            if not track.slabs and track.initial.layout is piece.layout:
                track.initial = replace(track.initial, rates=piece.boundary_rates(np.array([piece.start]))[0])
            if self.keep is None:
                track.pieces.append(piece)
            else:
                if track.pieces and track.latest.end not in self.keep:
                    track.pieces.pop()
                times = [time for time in self.keep if piece.start < time < piece.end]
                track.pieces += [piece.snapshot(time) for time in (*times, piece.end)]
            track.slabs.append(Slab(piece.start, piece.end, piece.degree, corrections[name]))
            track.size = max(track.size, piece.size)
            track.errors = None
