"""The survey of all the data of a problem."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..._callables import Constant
from ..._interfaces.domain import extent, scatter
from ..._problem.data import Data
from ..._record.piece import Piece
from ...toolkit import Array
from .at_start import left_of_start, missed_at_start
from .breaks import instants, largest_jump, planes
from .coupling import passed_on
from .in_space import SpaceCheck
from .in_time import missed_in_time
from .miss import Miss, worst_of
from .sampling import Sampling, forgiving, largest
from .subject import Setting, Subject
from .terms import Reaction, Term
from .witnesses import Witnesses

_FEWEST_POINTS = 256
_MOST_POINTS = 2000
_ROUGHER = 30  # times the median fourth difference marks a feature
_TELLING = 12  # slabs
_SAME = 1e-11  # of the domain or the span: edges of different data that are nearer than this are one


class Survey:
    """What the data of a problem do between the nodes, from `start` to `end`. Each is read when it is first needed.

    Mappings are by the names of the species, and errors are in the maximum norm, in the units of each.
    """

    def __init__(self, data: Data, start: float, end: float) -> None:
        self._domain = data.domain
        self._setting = Setting(data, start, end)
        self._subjects = {name: Subject(equation, self._setting) for name, equation in data.equations.items()}
        self._nothing = Miss.nothing(data.domain.dim)

    @cached_property
    def points(self) -> Array:
        """Witnesses inside the domain, (d, p): spread over it, and on every narrow feature."""
        found = [each.witnesses for each in self._in_space if not each.lattice.on_boundary]
        narrow = np.concatenate([self._nothing.points, *(each.x[:, _standing_out(each)] for each in found)], axis=1)
        room = _MOST_POINTS - _FEWEST_POINTS
        return np.hstack([scatter(self._domain, _FEWEST_POINTS), narrow[:, :: 1 + narrow.shape[1] // room]])

    @cached_property
    def breaks(self) -> tuple[Array, ...]:
        """For each axis, the coordinates of the planes across it on which any datum jumps or has a kink."""
        outside = [subject.exterior.breaks for subject in self._subjects.values() if subject.exterior is not None]
        breaks = []
        for axis in range(self._domain.dim):
            found = [planes(sampling, axis, self._is_reaction(sampling)) for sampling in self._in_space]
            breaks.append(_merged(found + outside, extent(self._domain)))
        return tuple(breaks)

    @cached_property
    def switches(self) -> Array:
        """The sorted times inside the span at which any datum jumps or has a kink."""
        start, end = self._setting.span
        return _merged([instants(sampling, self._is_reaction(sampling)) for sampling in self._unsteady], end - start)

    @cached_property
    def rough_start(self) -> dict[str, float]:
        """The largest jump in the initial data, or their largest disagreement with the Dirichlet data at the start."""
        sizes = {}
        for name, subject in self._subjects.items():
            jump = 0.0 if subject.initial is None else largest_jump(subject.initial.sampling)
            sizes[name] = max(jump, self._disagreement(subject))
        return sizes

    def missed_at_start(self, pieces: Mapping[str, Piece], allowed: Mapping[str, float]) -> dict[str, Miss]:
        """What snapshots at the start miss of the initial data. A jump where elements meet is left to `rough_start`."""
        return {name: missed_at_start(each, pieces[name], allowed[name]) for name, each in self._subjects.items()}

    def left_of_start(self, pieces: dict[str, Piece], name: str, times: Array, allowed: float) -> Array:
        """What is left in one species, at later times, of what snapshots at the start miss. Below `allowed` it is 0."""
        return left_of_start(self._subjects[name], pieces, times, allowed)

    def missed_in_space(self, pieces: Mapping[str, Piece], allowed: Mapping[str, float]) -> dict[str, Miss]:
        """What the spaces of one slab miss of all other data, if they had done so since the start."""
        misses = {}
        for name, subject in self._subjects.items():
            found = [check(pieces, allowed[name]) for check in self._checks[name]]
            if subject.exterior is not None:
                piece = pieces[name]
                error, points = subject.exterior.missed(piece.space, piece.start + 0.9 * piece.length)
                found.append(Miss(error, points if error > allowed[name] else points[:, :0], "the exterior data"))
            misses[name] = worst_of([self._nothing, *found])
        return passed_on(self._subjects, pieces, misses, allowed)

    def missed_in_time(self, pieces: Mapping[str, Piece]) -> dict[str, float]:
        """The effect of what the data do between the time nodes of one slab."""
        return {
            name: max((missed_in_time(subject, term, pieces) for term in subject.in_time), default=0.0)
            for name, subject in self._subjects.items()
        }

    def telling_slabs(self, edges: Sequence[float]) -> list[int]:
        """The numbers of a dozen of the slabs with these edges, on which data are the most likely to be missed."""
        times = np.asarray(edges, float)
        count = len(times) - 1
        if not self._unsteady:
            needs_state = any(term.needs_state for subject in self._subjects.values() for term in subject.in_space)
            return sorted({*np.linspace(count - 1, 0, 5 if needs_state else 1).astype(int).tolist()}) if count else []
        if count <= _TELLING:
            return list(range(count))

        def best(when: Array, scores: Array, most: int) -> list[int]:
            by_slab = np.zeros(count)
            np.maximum.at(by_slab, np.clip(np.searchsorted(times, when) - 1, 0, count - 1), scores)
            return [number for number in np.argsort(-by_slab)[:most].tolist() if by_slab[number] > 0]

        ticks = self._unsteady[0].ticks
        abruptness = np.max([sampling.abruptness for sampling in self._unsteady], axis=0)
        # A switch on an edge does no harm, and must not crowd out a fainter pulse inside a slab.
        slabs = np.searchsorted(times, ticks)
        clear = np.roll(slabs, 3) == np.roll(slabs, -3)
        chosen = [count - 1, 0, int(np.diff(times).argmax()), *best(ticks, abruptness * clear, 3)]
        chosen += best(ticks, abruptness, 2)
        for sampling in self._unsteady:
            chosen += best(sampling.witnesses.times, sampling.witnesses.roughness * sampling.witnesses.sharp, 3)
        chosen += (np.searchsorted(times, np.linspace(times[0], times[-1], 6)[1:-1]) - 1).tolist()
        return sorted(list(dict.fromkeys(chosen))[: _TELLING + 4])

    @cached_property
    def _checks(self) -> dict[str, list[SpaceCheck]]:
        return {name: [SpaceCheck(each, term) for term in each.in_space] for name, each in self._subjects.items()}

    @cached_property
    def _unsteady(self) -> list[Sampling]:
        return _samplings(term for subject in self._subjects.values() for term in subject.in_time)

    @cached_property
    def _in_space(self) -> list[Sampling]:
        terms = [term for subject in self._subjects.values() for term in subject.in_space]
        return _samplings(terms + [subject.initial for subject in self._subjects.values() if subject.initial])

    def _is_reaction(self, sampling: Sampling) -> bool:
        terms = (term for subject in self._subjects.values() for term in subject.rates)
        return any(isinstance(term, Reaction) and term.sampling is sampling for term in terms)

    def _disagreement(self, subject: Subject) -> float:
        """The largest difference on the boundary between the initial and the Dirichlet data, just after the start."""
        equation = subject.equation
        boundary = equation.boundary
        given = np.array([part.value is not None for part in boundary.parts])
        if not given.any() or not self._setting.boundary:
            return 0.0
        if isinstance(equation.initial, Constant) and isinstance(boundary.uniform, Constant):
            return abs(equation.initial.value - boundary.uniform.value)

        def read(x: Array, t: Array) -> Array:
            parts = boundary.part_at(x)
            return np.array([equation.initial(x, finite=False), boundary(x, t, False, parts)]) * given[parts]

        start, end = self._setting.span
        x = np.hstack([lattice.points[:, lattice.readable] for lattice in self._setting.boundary])
        just_after = min(start + max(1e-100, 4 * np.spacing(abs(start))), end)
        initial, data = forgiving(read, 2)(x, np.full(x.shape[1], just_after))
        size = max(
            largest(initial), largest(data), 0.0 if subject.initial is None else subject.initial.sampling.sizes[0]
        )
        difference = float(largest(initial - data))
        # A point within rounding of the boundary is not on it, to a function like distance^(order/2).
        return difference if difference > size * 1e-11 ** (equation.process.order / 2) else 0.0


def _standing_out(witnesses: Witnesses) -> Array:
    """Which witnesses are on a narrow feature, or where the datum is far rougher than in most places."""
    roughness = witnesses.roughness
    return (
        np.asarray(witnesses.sharp | (roughness > _ROUGHER * np.median(roughness) + 1e-11))
        if len(roughness)
        else witnesses.sharp
    )


def _samplings(terms: Iterable[Term]) -> list[Sampling]:
    return list(dict.fromkeys(term.sampling for term in terms))


def _merged(places: list[Array], length: float) -> Array:
    merged = np.sort(np.concatenate([np.empty(0), *places]))
    return np.asarray(merged[np.diff(merged, prepend=-np.inf) > _SAME * length + 8 * np.spacing(abs(merged))])
