"""The survey of all the data of a problem."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..._interfaces.domain import extent, scatter
from ..._problem.data import Data
from ..._record.piece import Piece
from ...toolkit import Array
from .aliasing_in_space import contrast, passed_in_space
from .aliasing_in_time import passed_in_time
from .at_start import jump_at_start, left_of_start, missed_at_start, missed_means, roughness_at_start
from .coupling import passed_on
from .features.breaks import instants, planes
from .features.samples import Witnesses
from .features.scan import Sampling
from .features.slabs import is_eventful, telling_slabs
from .in_space import SpaceCheck
from .in_time import missed_in_time
from .oscillation import Miss, worst_of
from .terms.equation import Setting, Subject
from .terms.process import slowing
from .terms.state import State
from .terms.term import Reaction, Term

_FEWEST_POINTS = 256  # spread over the domain
_MOST_POINTS = 2000  # with those on features
_ROUGHER = 30  # times the median fourth difference marks a feature
_ROUNDING = 1e-11  # of the data's size: a smaller fourth difference marks none
_STATES = 5  # slabs are looked at, where steady data act through a solution that changes
_WIDER = 1.3  # times its range at the start: a species that has spread less is much as it was surveyed
_SAME = 1e-11  # of the domain or the span: edges of different data that are nearer than this are one


class Survey:
    """What the data of a problem do between the nodes, from `start` to `end`. Each is read when it is first needed.

    Mappings are by the names of the species, and errors are in the maximum norm, in the units of each.
    """

    def __init__(self, data: Data, start: float, end: float) -> None:
        self._begin(Setting(data, start, end))

    def _begin(self, setting: Setting) -> None:
        vars(self).clear()  # of what was cached
        self._domain = setting.data.domain
        self._setting = setting
        self._subjects = {name: Subject(equation, setting) for name, equation in setting.data.equations.items()}
        self._nothing = Miss.nothing(self._domain.dim)

    def learn(self, slabs: Iterable[Mapping[str, Piece]]) -> None:
        """Begin again if a run has left the states at which the data were read: a feature may show only there."""
        if not any(subject.is_read_at_states for subject in self._subjects.values()):
            return
        setting, ranges = self._setting, dict(self._setting.ranges)
        for pieces in slabs:
            for name, (low, high) in ranges.items():
                ranges[name] = min(low, float(pieces[name].last.min())), max(high, float(pieces[name].last.max()))
        if any(np.ptp(ranges[name]) > _WIDER * np.ptp(setting.ranges[name]) for name in ranges):
            self._begin(Setting(setting.data, *setting.span, ranges))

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
        return {name: roughness_at_start(subject) for name, subject in self._subjects.items()}

    @cached_property
    def is_superlinear(self) -> bool:
        """Whether any reaction grows faster than the gradients that it asks for."""
        return any(subject.is_superlinear for subject in self._subjects.values())

    @cached_property
    def leaves_deposits(self) -> bool:
        """Whether such a reaction may act at a jump, with no Dirichlet data there to absorb what it adds."""
        heated = [subject for subject in self._subjects.values() if subject.is_superlinear]
        jumps_inside = bool(heated) and any(map(jump_at_start, self._subjects.values()))
        return jumps_inside or any(subject.equation.boundary.has_flux for subject in heated)

    @cached_property
    def slowing(self) -> float:
        """The least ratio of any diffusivity to what it has been before at the same point."""
        return slowing(term for subject in self._subjects.values() for term in subject.in_time)

    def refuse_faulty_start(self, snapshots: Mapping[str, Piece]) -> None:
        """Raise what a node would, if the initial data or a coefficient has a bad value at the start."""
        start, _ = self._setting.span
        for subject in self._subjects.values():
            for term in filter(None, [subject.initial, *subject.coefficients]):
                if term.sampling.faults.are_due(term.sampling.ticks[0]):
                    _report_fault(term, State(subject.equation, snapshots, np.array([start])))

    def refuse_faults(self, until: float, slab: Callable[[], Mapping[str, Piece]]) -> None:
        """Raise what a node would, if any datum has a bad value before a time, by which a `slab` ends."""
        for subject in self._subjects.values():
            for term in [*subject.in_time, *subject.terms]:
                if term.sampling.faults.are_due(until):
                    pieces = slab()
                    _report_fault(
                        term, State(subject.equation, pieces, np.array([pieces[subject.equation.name].start]))
                    )

    def missed_at_start(self, pieces: Mapping[str, Piece], allowed: Mapping[str, float]) -> dict[str, Miss]:
        """What snapshots at the start miss of the initial data. A jump where elements meet is left to `rough_start`."""
        return {name: missed_at_start(each, pieces[name], allowed[name]) for name, each in self._subjects.items()}

    def left_of_start(self, pieces: dict[str, Piece], name: str, times: Array, allowed: float) -> Array:
        """What is left in one species, at later times, of what snapshots at the start miss: all, if `allowed`."""
        return left_of_start(self._subjects[name], pieces, times, allowed)

    def missed_means(self, snapshot: Piece, name: str) -> Array:
        """What the interior values of a snapshot at the start lack, (n,), to hold the initial data's local means."""
        return missed_means(self._subjects[name], snapshot)

    def reached(self, pieces: Mapping[str, Piece], name: str, points: Array, x: Array) -> Array:
        """Which of the nodes x lie as near to some points as a species has spread by the end of a slab, or nearest."""
        from scipy.spatial import KDTree

        subject, end = self._subjects[name], pieces[name].end
        given = State(subject.equation, pieces, np.array([end])).given(subject.generator.species, points)
        conductivity, capacity = subject.generator.conduction(points, end, given)
        age = end - self._setting.span[0]
        spread = ((conductivity / capacity).max() * age) ** (1 / subject.equation.process.order)
        distances = KDTree(points.T).query(x.T)[0]
        return np.asarray(distances <= max(spread, distances.min()))

    def missed_in_space(self, pieces: Mapping[str, Piece], allowed: Mapping[str, float]) -> dict[str, Miss]:
        """What the spaces of one slab miss of all other data, if they had done so since the start."""
        misses = {}
        for name, subject in self._subjects.items():
            found = [check(pieces, allowed[name]) for check in self._checks[name]]
            found += passed_in_space(subject, pieces, allowed)
            if subject.exterior is not None:
                piece = pieces[name]
                error, points = subject.exterior.missed(piece.space, piece.start + 0.9 * piece.length)
                found.append(Miss(error, points if error > allowed[name] else points[:, :0], "the exterior data"))
            misses[name] = worst_of([self._nothing, *found])
        return passed_on(self._subjects, pieces, misses, allowed)

    def missed_in_time(self, pieces: Mapping[str, Piece], fading: float = 1.0) -> dict[str, float]:
        """The effect of what the data do between the time nodes of one slab.

        If the slab's own errors will fall by a factor `fading`, these are magnified by as much as they will not. What a
        rate has added stays, and what has entered from Dirichlet data mostly leaves again, but slowly.
        """
        errors = {}
        for name, subject in self._subjects.items():
            lasting = [(term, math.sqrt(fading) if term.is_value else fading) for term in subject.in_time]
            in_data = [factor * missed_in_time(subject, term, pieces) for term, factor in lasting]
            errors[name] = max([passed_in_time(subject, pieces), *in_data])
        return errors

    def left_of_passing(self, pieces: Mapping[str, Piece]) -> dict[str, float]:
        """What may last to the end, of the error from abrupt reactions and fluxes between one slab's time nodes."""
        _, end = self._setting.span
        return {name: passed_in_time(subject, pieces, end) for name, subject in self._subjects.items()}

    def contrast(self, pieces: Mapping[str, Piece]) -> float:
        """How widely any conductivity varies with the species, over their ranges at the end of one slab."""
        return max(contrast(subject, pieces) for subject in self._subjects.values())

    @property
    def varies_in_space(self) -> bool:
        """Whether any datum but the initial data can vary between the nodes."""
        return any(subject.in_space for subject in self._subjects.values())

    @property
    def is_unsteady(self) -> bool:
        """Whether any datum varies in time."""
        return bool(self._unsteady)

    def is_eventful(self, start: float, end: float) -> bool:
        """Whether any datum changes abruptly between two times, or then has a narrow feature."""
        return any(is_eventful(sampling, start, end) for sampling in self._unsteady)

    def telling_slabs(self, edges: Sequence[float]) -> list[int]:
        """The numbers of a few of the slabs with these edges, on which data are the most likely to be missed."""
        count = len(edges) - 1
        if self._unsteady:
            return telling_slabs(np.asarray(edges, float), self._unsteady)
        needs_state = any(term.needs_state for subject in self._subjects.values() for term in subject.in_space)
        needs_state |= any(subject.reactants for subject in self._subjects.values())
        return sorted({*np.linspace(count - 1, 0, _STATES if needs_state else 1).astype(int).tolist()})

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


def _report_fault(term: Term, state: State) -> None:
    names = [*state.pieces, *state.equation.gradients]
    term.sampling.faults.report(term.strict, functools.partial(state.given, names))


def _standing_out(witnesses: Witnesses) -> Array:
    """Which witnesses are on a narrow feature, or where the datum is far rougher than in most places."""
    roughness = witnesses.roughness
    usual = np.median(roughness) if len(roughness) else 0.0
    return np.asarray(witnesses.sharp | (roughness > _ROUGHER * usual + _ROUNDING))


def _samplings(terms: Iterable[Term]) -> list[Sampling]:
    return list(dict.fromkeys(term.sampling for term in terms))


def _merged(places: list[Array], length: float) -> Array:
    merged = np.sort(np.concatenate([np.empty(0), *places]))
    return np.asarray(merged[np.diff(merged, prepend=-np.inf) > _SAME * length + 8 * np.spacing(abs(merged))])
