"""What a space misses of one datum, and what that does to u.

Most calls end at a cheap bound: the largest mismatch at the sample points, acting for as long as anything lasts. Beyond
that, a datum that the nodes follow closely has a mismatch that changes sign between them, and acts only there. Any
other is compared with its interpolant on the fine grid, with its sign, and weighed scale by scale.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._precision import beside
from ..._record.piece import Layout, Piece
from ...toolkit import Array
from .features.grid import PROBES
from .features.samples import SamplePoints
from .features.scan import MAGNIFIED
from .oscillation import Oscillation, named_points, of_values, worst_of
from .terms.equation import REMEMBERED, EquationTerms
from .terms.green import dilated
from .terms.interpolant import Interpolant
from .terms.state import SlabValues
from .terms.term import Term
from .weights import DualWeight

_FOLLOWED = 0.02  # of the datum's second difference on the grid: a smaller mismatch hides no feature
_EXPLAINED = 0.1  # of the mismatch: if less is left in the residual, the other terms of the equation make up for it
_SUSPECT = 0.25  # of the error allowed: a block that cannot cause as much is not looked into
_MOST_FINE = 16384  # points of the grid at which an interpolant is evaluated, the worst blocks first
_LONG = 1 / 8  # of the span: a longer slab is looked at more than once


class _Comparison(NamedTuple):
    """A datum and its interpolant at one time."""

    samples: SamplePoints
    compare: Callable[[Array], tuple[Array, Array]]
    values: Array
    excess: Array
    relative: Array  # the largest excess of any row over its noise, relative to its size


class _Fine(NamedTuple):
    """A mismatch on the fine grid."""

    suspects: Array
    means: Array
    points: Array


@dataclass
class _Suspicion:
    """The mismatch of a term at its sample points, and what may come of it."""

    samples: SamplePoints
    compare: Callable[[Array], tuple[Array, Array]]
    weight: DualWeight
    gaps: Array  # what it adds to the equation
    bounds: Array  # on the effect of each on u
    followed: Array  # whether the nodes follow the datum closely there

    @property
    def bound(self) -> float:
        return float(self.bounds.max())

    def suspects(self, allowed: float) -> Array:
        return np.flatnonzero(self.bounds > _SUSPECT * allowed)


@dataclass
class _Kept:
    """What has been found of a steady datum on one space."""

    comparison: _Comparison | None = None
    fine: _Fine | None = None
    gaps: tuple[Array, Array] | None = None  # of Dirichlet data: points, and the differences there


class SpaceCheck:
    """Judges one term on slab after slab. Of steady data it keeps what it has found for each space."""

    def __init__(self, terms: EquationTerms, term: Term) -> None:
        self._terms = terms
        self._term = term
        self._scan = term.scan
        self._grid = term.grid
        self._nothing = Oscillation.nothing(term.grid.domain.dim)
        self._kept: Callable[[Layout], _Kept] = functools.lru_cache(REMEMBERED)(lambda layout: _Kept())

    def __call__(self, pieces: Mapping[str, Piece], allowed: float) -> Oscillation:
        piece = pieces[self._terms.equation.name]
        kept = self._kept(piece.layout) if self._scan.steady else None
        if kept and kept.comparison and not kept.comparison.relative.any():
            return self._nothing
        judge = self._value if self._term.is_value else self._rate
        misses = []
        for t in self._times(piece):
            state = SlabValues(self._terms.equation, pieces, np.array([t]))
            misses.append(judge(state, allowed, kept or _Kept()))
        return worst_of(misses)

    def _times(self, piece: Piece) -> Array:
        """A few time nodes, at which the equation holds. The end is avoided, since data may switch there."""
        nodes = piece.start + piece.length * piece.rule.nodes[: max(piece.degree - 1, 1)]
        nodes = np.minimum(nodes, beside(piece.end, -1))
        start, end = self._terms.context.span
        scan = self._scan
        if scan.steady and not self._term.needs_state:
            return nodes[-1:]
        chosen = {len(nodes) - 1}
        if piece.length > _LONG * (end - start):
            chosen |= {0, len(nodes) // 2}
        if scan.sharp and not scan.steady:
            times, roughness = scan.samples.times, scan.samples.roughness
            within = np.flatnonzero((times > piece.start) & (times < piece.end) & scan.samples.sharp)
            chosen.add(int(abs(nodes - times[within[roughness[within].argmax()]]).argmin()) if len(within) else 0)
        return nodes[sorted(chosen)]

    def _value(self, state: SlabValues, allowed: float, kept: _Kept) -> Oscillation:
        if kept.gaps is None:
            x = self._scan.samples_at(state.times[0]).x
            data, holds = self._scan.read(x, state.times.repeat(x.shape[1]))
            gaps = holds * abs(data - state.values(self._terms.equation.name, x)[0])
            kept.gaps = x, np.maximum(gaps - self._scan.noise[0], 0)
        return of_values(*kept.gaps, allowed, self._term.name)

    def _compare(self, on: Interpolant, t: float) -> _Comparison:
        scan, rows = self._scan, self._term.rows
        samples = scan.samples_at(t)
        compare = self._term.mismatch(on, t, None)
        values, excess = compare(samples.x)
        sizes = np.where(scan.sizes[rows] > 0, scan.sizes[rows], np.inf)
        above_noise = abs(excess) - MAGNIFIED * scan.noise[rows, None]
        relative = np.fmax.reduce(above_noise / sizes[:, None], axis=0, initial=0.0)
        return _Comparison(samples, compare, values, excess, relative)

    def _rate(self, state: SlabValues, allowed: float, kept: _Kept) -> Oscillation:
        """The miss of a term that acts through u_t or a flux. Each stage costs more, and lowers the bound."""
        term = self._term
        [t] = state.times
        on = self._terms.context.interpolant(state.piece.layout)
        if kept.comparison is None:
            kept.comparison = self._compare(on, t)
        if not kept.comparison.relative.any():
            return self._nothing
        suspicion = self._everywhere(kept.comparison, on, state, allowed)
        fine = kept.fine
        if fine and not fine.suspects[suspicion.samples.blocks[suspicion.suspects(allowed)]].all():
            fine = None
        kinks_u = term.is_slope or (on.sided and not term.sided)  # which a residual between the nodes does not show
        if suspicion.bound > allowed and not (fine or kinks_u or self._grid.on_boundary):
            self._discount(suspicion, state, allowed)
        if suspicion.bound <= allowed:
            return self._nothing._replace(error=suspicion.bound, datum=term.name)

        error, points, fine = self._localised(suspicion, on, state, allowed, fine)
        if fine and not term.needs_state:
            kept.fine = fine
        error = min(error, suspicion.bound)
        if term.is_slope:  # no conductivity makes u leave its range
            error = min(error, 2 * float(np.ptp(state.piece.at(state.times))))
        return Oscillation(error, points if error > allowed else points[:, :0], term.name)

    def _everywhere(self, comparison: _Comparison, on: Interpolant, state: SlabValues, allowed: float) -> _Suspicion:
        """Bound the effect of each gap as if it held throughout the domain."""
        term, (samples, compare, values, excess, relative) = self._term, comparison
        if term.asks:
            compare = term.mismatch(on, state.times[0], state)
            values, excess = compare(samples.x)
        gaps = np.fmax(abs(term.weigh(values, excess, samples.x, state)), 0)
        weight = DualWeight(self._terms, term, state, samples.x, state.piece.end - self._terms.context.span[0])
        bounds = gaps * weight.whole()
        if bounds.max() > allowed and weight.damp():
            bounds = gaps * weight.whole()
        followed = np.zeros(len(gaps), bool)
        if bounds.max() > allowed:
            followed = relative <= _FOLLOWED * dilated(self._grid, samples.bends)[samples.blocks]
        return _Suspicion(samples, compare, weight, gaps, bounds, followed)

    def _discount(self, suspicion: _Suspicion, state: SlabValues, allowed: float) -> None:
        """Take off what the other terms of the equation make up for."""
        samples, gaps, suspects = suspicion.samples, suspicion.gaps, suspicion.suspects(allowed)
        shares = _unexplained(state, samples.x[:, suspects], gaps[suspects])
        nearby = self._grid.largest_by_block(samples.blocks, gaps)[samples.blocks[suspects]]
        suspicion.bounds[suspects] *= shares
        gaps[suspects] *= shares
        suspicion.followed[suspects] |= gaps[suspects] <= _EXPLAINED * nearby

    def _localised(
        self, suspicion: _Suspicion, on: Interpolant, state: SlabValues, allowed: float, fine: _Fine | None
    ) -> tuple[float, Array, _Fine | None]:
        """The effect of the gaps over only the parts of the domain where they are, with their signs; and the places."""
        x, blocks, suspects = suspicion.samples.x, suspicion.samples.blocks, suspicion.suspects(allowed)
        if not self._grid.axes:
            return suspicion.bound / len(x), named_points(x, suspicion.bounds / len(x), allowed), fine
        if suspicion.followed[suspects].all():
            effects = suspicion.gaps * suspicion.weight.local(on.spacing(x))
            return float(effects.max()), named_points(x, effects, allowed), fine
        fine = fine or self._on_fine_grid(suspicion.compare, state, blocks[suspects], suspicion.bounds[suspects])
        return float((fine.means * suspicion.weight.by_block(blocks)).sum(axis=0).max()), fine.points, fine

    def _on_fine_grid(
        self, compare: Callable[[Array], tuple[Array, Array]], state: SlabValues, blocks: Array, bounds: Array
    ) -> _Fine:
        grid = self._grid
        worst = grid.largest_by_block(blocks, bounds)
        # A mismatch cancels only if it is not cut off, so blocks beside a suspect are taken too where there is room.
        ranks = worst + 1e-3 * dilated(grid, worst)
        chosen = np.argsort(-ranks)[: min(np.count_nonzero(ranks), _MOST_FINE // grid.block_size)]
        numbers = grid.usable_in(chosen)
        x = grid.points[:, numbers]
        gaps = np.nan_to_num(self._term.weigh(*compare(x), x, state), posinf=0.0, neginf=0.0)
        # The blocks that are left out may add up, or cancel: this is between the two.
        unread = np.sqrt(worst.sum() / worst[chosen].sum())
        means = unread * self._terms.green.means(grid, numbers, gaps)
        return _Fine(ranks > 0, means, named_points(x, abs(gaps), 0.0))


def _unexplained(state: SlabValues, x: Array, gaps: Array) -> Array:
    """The share of each gap that is left in the residual. That is costly to read, so the largest speak for the rest."""
    read = np.argsort(-gaps)[:PROBES]
    found = np.minimum(abs(state.residual(x[:, read])) / gaps[read], 1)
    shares = np.full(len(gaps), found.max())
    shares[read] = found
    return shares
