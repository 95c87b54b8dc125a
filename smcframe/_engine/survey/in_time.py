"""What a slab misses of one datum between its time nodes, and what that does to u.

A switch before the first node leaves no trace in the solution's spectrum, and nor does a pulse between two nodes.
"""

import functools
from collections.abc import Mapping

import numpy as np

from ..._precision import beside
from ..._record.piece import Piece
from ..._record.time_rule import time_rule
from ...toolkit import Array
from .features.reading import forgiving, largest, on_grid
from .features.scan import MAGNIFIED
from .terms.equation import EquationTerms
from .terms.state import SlabValues
from .terms.term import Source, Term
from .weights import DualWeight

_CLOCK = 2**12  # roundings of the clock: a mismatch that a shift of this many explains is none
_EARLY = np.array([1e-9, 1e-6, 1e-4, 0.003, 0.04, 0.2, 0.55])  # of the time to the first node: where to look before it


def oscillation_in_time(terms: EquationTerms, term: Term, pieces: Mapping[str, Piece]) -> float:
    """The effect on u, at worst within the slab, of a term's departure from its polynomial in time."""
    piece = pieces[terms.equation.name]
    scan = term.scan
    clock = max(abs(piece.start), abs(piece.end))
    tick = np.spacing(clock)
    if piece.length < _CLOCK * tick:
        return 0.0
    fractions, nodes, interpolate = _sample_times(term, piece)
    times = np.clip(piece.start + piece.length * fractions, beside(piece.start, 1, clock), beside(piece.end, -1, clock))
    x, _, narrow = scan.watched
    if term.needs_state and not term.grid.on_boundary:  # where the solution is small, so may the term's effect be
        peak = abs(piece.last[: piece.space.nodes.shape[1]]).argmax()
        x = np.column_stack([x, piece.space.nodes[:, peak]])
        narrow = np.append(narrow, False)
    state = SlabValues(terms.equation, pieces, times[nodes[[len(nodes) // 2]]])

    if term.asks:
        given = {name: np.tile(each, len(times)) for name, each in state.given(term.asks, x).items()}
        values = on_grid(forgiving(lambda y, t: term.actual(y, t, given), term.actual_rows, whole=True), x, times)
    else:
        values = on_grid(term.surveyed, x, times)
    excess = values - interpolate @ values[:, nodes]
    change = largest(values - values[:, nodes[-1:]], axis=(1, 2))
    noise = scan.noise[term.rows].max() if term.asks else scan.noise[term.rows]
    noise = MAGNIFIED * noise + _CLOCK * tick / piece.length * change
    excess = np.where(abs(excess) > noise[:, None, None], excess, 0.0)
    if not excess.any():
        return 0.0
    if term.is_value:
        return float(abs(excess[0]).max())

    gaps = np.nan_to_num(term.weigh(values, excess, x, state), posinf=0.0, neginf=0.0)
    if isinstance(term, Source) and terms.equation.reaction is not None:
        # A source that was made to fit a solution is as rough as the reaction that it offsets.
        forcing = values[0] + SlabValues(terms.equation, pieces, times).reaction(x)
        together = np.nan_to_num(forcing - interpolate @ forcing[nodes])
        gaps = np.where(abs(together).max(axis=0) < abs(gaps).max(axis=0), together, gaps)
    peaks = abs(gaps).max(axis=0)
    impulses = abs(np.cumsum((gaps[1:] + gaps[:-1]) * np.diff(times)[:, None], axis=0)).max(axis=0) / 2
    durations = np.maximum(impulses / np.where(peaks > 0, peaks, 1.0), tick)
    weight = DualWeight(terms, term, state, x, durations)
    weight.damp()
    return float((peaks * weight.whole(np.where(narrow, scan.footprint, np.inf))).max())


def _sample_times(term: Term, piece: Piece) -> tuple[Array, Array, Array]:
    """Increasing fractions of the slab, which of them are nodes, and the matrix that interpolates from those to all."""
    fractions, nodes, interpolate = _usual_sample_times(piece.degree, piece.time_nodes, term.is_value)
    first, last = np.searchsorted(term.scan.ticks, [piece.start, piece.end])
    if not term.scan.abruptness[max(first - 3, 0) : last + 3].any():
        return fractions, nodes, interpolate
    ticks = (term.scan.ticks[first:last] - piece.start) / piece.length
    return _arranged(piece.degree, piece.time_nodes, term.is_value, np.append(fractions, ticks))


@functools.lru_cache(64)
def _usual_sample_times(degree: int, kind: str, is_value: bool) -> tuple[Array, Array, Array]:
    nodes = time_rule(degree, kind).nodes
    between = nodes[:-1] + np.diff(nodes) * np.array([[1], [2]]) / 3
    late = 1 - (1 - np.append(0, nodes)[-2]) * _EARLY[2:-2]
    return _arranged(degree, kind, is_value, np.concatenate([[0], nodes, nodes[0] * _EARLY, between.ravel(), late]))


def _arranged(degree: int, kind: str, is_value: bool, fractions: Array) -> tuple[Array, Array, Array]:
    """A rate is known at the nodes. Values of u are known at the start as well."""
    rule = time_rule(degree, kind)
    fractions = np.unique(fractions)
    nodes = np.searchsorted(fractions, np.append(0, rule.nodes) if is_value else rule.nodes)
    return fractions, nodes, rule.interpolation(fractions, from_start=is_value)
