"""The survey of all the data of a problem."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..._interfaces.domain import extent, scatter
from ..._precision import DIFFERENCE_ROUNDING, beside
from ..._problem.data import Data
from ..._record.piece import Piece
from ...toolkit import Array
from .aliasing_in_space import aliasing_in_space
from .aliasing_in_time import aliasing_in_time
from .at_start import jump_at_start, left_of_start, missed_means, oscillation_at_start, roughness_at_start
from .coupling import passed_on
from .features.breaks import instants, planes
from .features.grid import PROBES
from .features.scan import Scan
from .features.slabs import EACH, is_eventful, sampled_slabs
from .in_space import SpaceCheck
from .in_time import oscillation_in_time
from .oscillation import Oscillation, worst_of
from .terms.equation import EquationTerms, SurveyContext
from .terms.process import slowing
from .terms.state import SlabValues
from .terms.term import Reaction, Term

_WIDER = 1.3  # times its range at the start: a species that has spread less is much as it was surveyed


class Survey:
    """What the data of a problem do between the nodes, from `start` to `end`. Each is read when it is first needed.

    Mappings are by the names of the species, and errors are in the maximum norm, in the units of each.
    """

    def __init__(self, data: Data, start: float, end: float) -> None:
        self._begin(SurveyContext(data, start, end))

    def _begin(self, context: SurveyContext) -> None:
        vars(self).clear()  # of what was cached
        self._domain = context.data.domain
        self._context = context
        self._equations = {name: EquationTerms(equation, context) for name, equation in context.data.equations.items()}
        self._nothing = Oscillation.nothing(self._domain.dim)

    def learn(self, slabs: Iterable[Mapping[str, Piece]]) -> None:
        """Begin again if a run has left the states at which the data were read: a feature may show only there."""
        if not any(terms.is_read_at_states for terms in self._equations.values()):
            return
        context, ranges = self._context, dict(self._context.ranges)
        for pieces in slabs:
            for name, (low, high) in ranges.items():
                ranges[name] = min(low, float(pieces[name].last.min())), max(high, float(pieces[name].last.max()))
        if any(np.ptp(ranges[name]) > _WIDER * np.ptp(context.ranges[name]) for name in ranges):
            self._begin(SurveyContext(context.data, *context.span, ranges))

    @cached_property
    def points(self) -> Array:
        """Sample points inside the domain, (d, p): spread over it, and on every narrow feature."""
        found = [each.samples for each in self._in_space if not each.grid.on_boundary]
        return np.hstack([scatter(self._domain, 2 * PROBES), *(each.x[:, each.sharp] for each in found)])

    @cached_property
    def breaks(self) -> tuple[Array, ...]:
        """For each axis, the coordinates of the planes across it on which any datum jumps or has a kink."""
        outside = [terms.exterior.breaks for terms in self._equations.values() if terms.exterior is not None]
        breaks = []
        for axis in range(self._domain.dim):
            found = [planes(scan, axis, self._is_reaction(scan)) for scan in self._in_space]
            breaks.append(_merged(found + outside, extent(self._domain)))
        return tuple(breaks)

    @cached_property
    def breakpoints(self) -> Array:
        """The sorted times inside the span at which any datum jumps or has a kink."""
        start, end = self._context.span
        return _merged([instants(scan, self._is_reaction(scan)) for scan in self._unsteady], end - start)

    @cached_property
    def rough_start(self) -> dict[str, float]:
        """The largest jump in the initial data, or their largest disagreement with the Dirichlet data at the start."""
        return {name: roughness_at_start(terms) for name, terms in self._equations.items()}

    @cached_property
    def is_superlinear(self) -> bool:
        """Whether any reaction grows faster than the gradients that it asks for."""
        return any(terms.is_superlinear for terms in self._equations.values())

    @cached_property
    def is_superlinear_at_jump(self) -> bool:
        """Whether such a reaction may act at a jump, with no Dirichlet data there to absorb what it adds."""
        heated = [terms for terms in self._equations.values() if terms.is_superlinear]
        jumps_inside = bool(heated) and any(map(jump_at_start, self._equations.values()))
        return jumps_inside or any(terms.equation.boundary.has_flux for terms in heated)

    @cached_property
    def slowing(self) -> float:
        """The least ratio of any diffusivity to what it has been before at the same point."""
        return slowing(term for terms in self._equations.values() for term in terms.in_time)

    def refuse_faulty_start(self, snapshots: Mapping[str, Piece]) -> None:
        """Raise what a node would, if the initial data or a coefficient has a bad value at the start."""
        start, _ = self._context.span
        for terms in self._equations.values():
            for term in filter(None, [terms.initial, *terms.coefficients]):
                if term.scan.faults.are_due(term.scan.ticks[0]):
                    _report_fault(term, SlabValues(terms.equation, snapshots, np.array([start])))

    def refuse_faults(self, until: float, slab: Callable[[], Mapping[str, Piece]]) -> None:
        """Raise what a node would, if any datum has a bad value before a time, by which a `slab` ends."""
        for terms in self._equations.values():
            for term in [*terms.in_time, *terms.terms]:
                if term.scan.faults.are_due(until):
                    pieces = slab()
                    _report_fault(
                        term, SlabValues(terms.equation, pieces, np.array([pieces[terms.equation.name].start]))
                    )

    def oscillation_at_start(self, pieces: Mapping[str, Piece], allowed: Mapping[str, float]) -> dict[str, Oscillation]:
        """What snapshots at the start miss of the initial data. A jump where elements meet is left to `rough_start`."""
        return {name: oscillation_at_start(each, pieces[name], allowed[name]) for name, each in self._equations.items()}

    def left_of_start(self, pieces: dict[str, Piece], name: str, times: Array, allowed: float) -> Array:
        """What is left in one species, at later times, of what snapshots at the start miss: all, if `allowed`."""
        return left_of_start(self._equations[name], pieces, times, allowed)

    def missed_means(self, snapshot: Piece, name: str) -> Array:
        """What the interior values of a snapshot at the start lack, (n,), to hold the initial data's local means."""
        return missed_means(self._equations[name], snapshot)

    def reached(self, pieces: Mapping[str, Piece], name: str, points: Array, x: Array) -> Array:
        """Which of the nodes x lie as near to some points as a species has spread by the end of a slab, or nearest."""
        from scipy.spatial import KDTree

        terms, end = self._equations[name], pieces[name].end
        given = SlabValues(terms.equation, pieces, np.array([end])).given(terms.generator.species, points)
        conductivity, capacity = terms.generator.conduction(points, end, given)
        age = end - self._context.span[0]
        spread = ((conductivity / capacity).max() * age) ** (1 / terms.equation.process.order)
        distances = KDTree(points.T).query(x.T)[0]
        return np.asarray(distances <= max(spread, distances.min()))

    def oscillation_in_space(self, pieces: Mapping[str, Piece], allowed: Mapping[str, float]) -> dict[str, Oscillation]:
        """What the spaces of one slab miss of all other data, if they had done so since the start."""
        misses = {}
        for name, terms in self._equations.items():
            found = [check(pieces, allowed[name]) for check in self._checks[name]]
            found += aliasing_in_space(terms, pieces, allowed)
            if terms.exterior is not None:
                piece = pieces[name]
                error, points = terms.exterior.missed(piece.space, beside(piece.end, -1))
                found.append(
                    Oscillation(error, points if error > allowed[name] else points[:, :0], "the exterior data")
                )
            misses[name] = worst_of([self._nothing, *found])
        return passed_on(self._equations, pieces, misses, allowed)

    def oscillation_in_time(self, pieces: Mapping[str, Piece], fading: float = 1.0) -> dict[str, float]:
        """The effect of what the data do between the time nodes of one slab.

        If the slab's own errors will fall by a factor `fading`, these are magnified by as much as they will not. What a
        rate has added stays, and what has entered from Dirichlet data mostly leaves again, but slowly.
        """
        errors = {}
        for name, terms in self._equations.items():
            lasting = [(term, math.sqrt(fading) if term.is_value else fading) for term in terms.in_time]
            in_data = [factor * oscillation_in_time(terms, term, pieces) for term, factor in lasting]
            errors[name] = max([aliasing_in_time(terms, pieces), *in_data])
        return errors

    def lasting_aliasing(self, pieces: Mapping[str, Piece]) -> dict[str, float]:
        """What may last to the end, of the error from abrupt reactions and fluxes between one slab's time nodes."""
        _, end = self._context.span
        return {name: aliasing_in_time(terms, pieces, end) for name, terms in self._equations.items()}

    @property
    def varies_in_space(self) -> bool:
        """Whether any datum but the initial data can vary between the nodes."""
        return any(terms.in_space for terms in self._equations.values())

    @property
    def is_unsteady(self) -> bool:
        """Whether any datum varies in time."""
        return bool(self._unsteady)

    @property
    def unsteady_datum(self) -> str:
        """The name of one that does, or nothing."""
        return next((term.name for terms in self._equations.values() for term in terms.in_time), "")

    def is_eventful(self, start: float, end: float) -> bool:
        """Whether any datum changes abruptly between two times, or then has a narrow feature."""
        return any(is_eventful(scan, start, end) for scan in self._unsteady)

    def sampled_slabs(self, edges: Sequence[float]) -> list[int]:
        """The numbers of a few of the slabs with these edges, on which data are the most likely to be missed."""
        count = len(edges) - 1
        if self._unsteady:
            return sampled_slabs(np.asarray(edges, float), self._unsteady)
        needs_state = any(term.needs_state for terms in self._equations.values() for term in terms.in_space)
        needs_state |= any(terms.reactants for terms in self._equations.values())
        return sorted({*np.linspace(count - 1, 0, EACH + 1 if needs_state else 1).astype(int).tolist()})

    @cached_property
    def _checks(self) -> dict[str, list[SpaceCheck]]:
        return {name: [SpaceCheck(each, term) for term in each.in_space] for name, each in self._equations.items()}

    @cached_property
    def _unsteady(self) -> list[Scan]:
        return _scans(term for terms in self._equations.values() for term in terms.in_time)

    @cached_property
    def _in_space(self) -> list[Scan]:
        terms = [term for terms in self._equations.values() for term in terms.in_space]
        return _scans(terms + [terms.initial for terms in self._equations.values() if terms.initial])

    def _is_reaction(self, scan: Scan) -> bool:
        terms = (term for terms in self._equations.values() for term in terms.rates)
        return any(isinstance(term, Reaction) and term.scan is scan for term in terms)


def _report_fault(term: Term, state: SlabValues) -> None:
    names = [*state.pieces, *state.equation.gradients]
    term.scan.faults.report(term.strict, functools.partial(state.given, names))


def _scans(terms: Iterable[Term]) -> list[Scan]:
    return list(dict.fromkeys(term.scan for term in terms))


def _merged(places: list[Array], length: float) -> Array:
    merged = np.sort(np.concatenate([np.empty(0), *places]))
    is_distinct = np.diff(merged, prepend=-np.inf) > DIFFERENCE_ROUNDING * length + 8 * np.spacing(abs(merged))
    return np.asarray(merged[is_distinct])
