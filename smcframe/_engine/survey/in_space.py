"""What a space misses of one datum, and what that does to u.

Most calls end at a cheap bound: the largest mismatch at the witnesses, acting for as long as anything lasts. Beyond
that, a datum that the nodes follow closely has a mismatch that changes sign between them, and acts only there. Any
other is compared with its interpolant on the fine lattice, with its sign, and weighed scale by scale.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._record.piece import Layout, Piece
from ...toolkit import Array
from .features.samples import Witnesses
from .features.scan import MAGNIFIED
from .oscillation import Miss, missed_value, named_points, worst_of
from .terms.equation import REMEMBERED, Subject
from .terms.green import dilated
from .terms.interpolant import Interpolant
from .terms.state import State
from .terms.term import Term
from .weights import Weigher

_FOLLOWED = 0.02  # of the datum's second difference on the lattice: a smaller mismatch hides no feature
_EXPLAINED = 0.1  # of the mismatch: if less is left in the residual, the other terms of the equation make up for it
_SUSPECT = 0.25  # of the error allowed: a block that cannot cause as much is not looked into
_MOST_FINE = 16384  # points of the lattice at which an interpolant is evaluated, the worst blocks first
_MOST_RESIDUALS = 128  # witnesses at which the residual of the equation is read
_LONG = 1 / 8  # of the span: a longer slab is looked at more than once


class _Comparison(NamedTuple):
    """A datum and its interpolant at one time."""

    witnesses: Witnesses
    compare: Callable[[Array], tuple[Array, Array]]
    values: Array
    excess: Array
    relative: Array  # the largest excess of any row over its noise, relative to its size


class _Fine(NamedTuple):
    """A mismatch on the fine lattice."""

    suspects: Array
    means: Array
    points: Array


@dataclass
class _Suspicion:
    """The mismatch of a term at its witnesses, and what may come of it."""

    witnesses: Witnesses
    compare: Callable[[Array], tuple[Array, Array]]
    weigher: Weigher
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

    def __init__(self, subject: Subject, term: Term) -> None:
        self._subject = subject
        self._term = term
        self._sampling = term.sampling
        self._lattice = term.lattice
        self._nothing = Miss.nothing(term.lattice.domain.dim)
        self._kept: Callable[[Layout], _Kept] = functools.lru_cache(REMEMBERED)(lambda layout: _Kept())

    def __call__(self, pieces: Mapping[str, Piece], allowed: float) -> Miss:
        piece = pieces[self._subject.equation.name]
        kept = self._kept(piece.layout) if self._sampling.steady else None
        if kept and kept.comparison and not kept.comparison.relative.any():
            return self._nothing
        judge = self._value if self._term.is_value else self._rate
        misses = []
        for t in self._times(piece):
            state = State(self._subject.equation, pieces, np.array([t]))
            misses.append(judge(state, allowed, kept or _Kept()))
        return worst_of(misses)

    def _times(self, piece: Piece) -> Array:
        """A few time nodes, at which the equation holds. The end is avoided, since data may switch there."""
        nodes = piece.start + piece.length * piece.rule.nodes[: max(piece.degree - 1, 1)]
        nodes = np.minimum(nodes, piece.end - min(32 * np.spacing(abs(piece.end)), piece.length / 2))
        start, end = self._subject.setting.span
        sampling = self._sampling
        if sampling.steady and not self._term.needs_state:
            return nodes[-1:]
        chosen = {len(nodes) - 1}
        if piece.length > _LONG * (end - start):
            chosen |= {0, len(nodes) // 2}
        if sampling.sharp and not sampling.steady:
            times, roughness = sampling.witnesses.times, sampling.witnesses.roughness
            within = np.flatnonzero((times > piece.start) & (times < piece.end) & sampling.witnesses.sharp)
            chosen.add(int(abs(nodes - times[within[roughness[within].argmax()]]).argmin()) if len(within) else 0)
        return nodes[sorted(chosen)]

    def _value(self, state: State, allowed: float, kept: _Kept) -> Miss:
        if kept.gaps is None:
            x = self._sampling.witnesses_at(state.times[0]).x
            data, holds = self._sampling.read(x, state.times.repeat(x.shape[1]))
            gaps = holds * abs(data - state.values(self._subject.equation.name, x)[0])
            kept.gaps = x, np.maximum(gaps - self._sampling.noise[0], 0)
        return missed_value(*kept.gaps, allowed, self._term.name)

    def _compare(self, on: Interpolant, t: float) -> _Comparison:
        sampling, rows = self._sampling, self._term.rows
        witnesses = sampling.witnesses_at(t)
        compare = self._term.mismatch(on, t, None)
        values, excess = compare(witnesses.x)
        sizes = np.where(sampling.sizes[rows] > 0, sampling.sizes[rows], np.inf)
        above_noise = abs(excess) - MAGNIFIED * sampling.noise[rows, None]
        relative = np.fmax.reduce(above_noise / sizes[:, None], axis=0, initial=0.0)
        return _Comparison(witnesses, compare, values, excess, relative)

    def _rate(self, state: State, allowed: float, kept: _Kept) -> Miss:
        """The miss of a term that acts through u_t or a flux. Each stage costs more, and lowers the bound."""
        term = self._term
        [t] = state.times
        on = self._subject.setting.interpolant(state.piece.layout)
        if kept.comparison is None:
            kept.comparison = self._compare(on, t)
        if not kept.comparison.relative.any():
            return self._nothing
        suspicion = self._everywhere(kept.comparison, on, state, allowed)
        fine = kept.fine
        if fine and not fine.suspects[suspicion.witnesses.blocks[suspicion.suspects(allowed)]].all():
            fine = None
        kinks_u = term.is_slope or (on.sided and not term.sided)  # which a residual between the nodes does not show
        if suspicion.bound > allowed and not (fine or kinks_u or self._lattice.on_boundary):
            self._discount(suspicion, state, allowed)
        if suspicion.bound <= allowed:
            return self._nothing._replace(error=suspicion.bound, datum=term.name)

        error, points, fine = self._localised(suspicion, on, state, allowed, fine)
        if fine and not term.needs_state:
            kept.fine = fine
        error = min(error, suspicion.bound)
        if term.is_slope:  # no conductivity makes u leave its range
            error = min(error, 2 * float(np.ptp(state.piece.at(state.times))))
        return Miss(error, points if error > allowed else points[:, :0], term.name)

    def _everywhere(self, comparison: _Comparison, on: Interpolant, state: State, allowed: float) -> _Suspicion:
        """Bound the effect of each gap as if it held throughout the domain."""
        term, (witnesses, compare, values, excess, relative) = self._term, comparison
        if term.asks:
            compare = term.mismatch(on, state.times[0], state)
            values, excess = compare(witnesses.x)
        gaps = np.fmax(abs(term.weigh(values, excess, witnesses.x, state)), 0)
        weigher = Weigher(self._subject, term, state, witnesses.x, state.piece.end - self._subject.setting.span[0])
        bounds = gaps * weigher.whole()
        if bounds.max() > allowed and weigher.damp():
            bounds = gaps * weigher.whole()
        followed = np.zeros(len(gaps), bool)
        if bounds.max() > allowed:
            followed = relative <= _FOLLOWED * dilated(self._lattice, witnesses.bends)[witnesses.blocks]
        return _Suspicion(witnesses, compare, weigher, gaps, bounds, followed)

    def _discount(self, suspicion: _Suspicion, state: State, allowed: float) -> None:
        """Take off what the other terms of the equation make up for."""
        witnesses, gaps, suspects = suspicion.witnesses, suspicion.gaps, suspicion.suspects(allowed)
        shares = _unexplained(state, witnesses.x[:, suspects], gaps[suspects])
        nearby = self._lattice.largest_by_block(witnesses.blocks, gaps)[witnesses.blocks[suspects]]
        suspicion.bounds[suspects] *= shares
        gaps[suspects] *= shares
        suspicion.followed[suspects] |= gaps[suspects] <= _EXPLAINED * nearby

    def _localised(
        self, suspicion: _Suspicion, on: Interpolant, state: State, allowed: float, fine: _Fine | None
    ) -> tuple[float, Array, _Fine | None]:
        """The effect of the gaps over only the parts of the domain where they are, with their signs; and the places."""
        x, blocks, suspects = suspicion.witnesses.x, suspicion.witnesses.blocks, suspicion.suspects(allowed)
        if not self._lattice.axes:
            return suspicion.bound / len(x), named_points(x, suspicion.bounds / len(x), allowed), fine
        if suspicion.followed[suspects].all():
            effects = suspicion.gaps * suspicion.weigher.local(on.spacing(x))
            return float(effects.max()), named_points(x, effects, allowed), fine
        fine = fine or self._on_fine_lattice(suspicion.compare, state, blocks[suspects], suspicion.bounds[suspects])
        return float((fine.means * suspicion.weigher.by_block(blocks)).sum(axis=0).max()), fine.points, fine

    def _on_fine_lattice(
        self, compare: Callable[[Array], tuple[Array, Array]], state: State, blocks: Array, bounds: Array
    ) -> _Fine:
        lattice = self._lattice
        worst = lattice.largest_by_block(blocks, bounds)
        # A mismatch cancels only if it is not cut off, so blocks beside a suspect are taken too where there is room.
        ranks = worst + 1e-3 * dilated(lattice, worst)
        chosen = np.argsort(-ranks)[: min(np.count_nonzero(ranks), _MOST_FINE // lattice.block_size)]
        numbers = lattice.usable_in(chosen)
        x = lattice.points[:, numbers]
        gaps = np.nan_to_num(self._term.weigh(*compare(x), x, state), posinf=0.0, neginf=0.0)
        # The blocks that are left out may add up, or cancel: this is between the two.
        unread = np.sqrt(worst.sum() / worst[chosen].sum())
        means = unread * self._subject.response.means(lattice, numbers, gaps)
        return _Fine(ranks > 0, means, named_points(x, abs(gaps), 0.0))


def _unexplained(state: State, x: Array, gaps: Array) -> Array:
    """The share of each gap that is left in the residual. That is costly to read, so the largest speak for the rest."""
    read = np.argsort(-gaps)[:_MOST_RESIDUALS]
    found = np.minimum(abs(state.residual(x[:, read])) / gaps[read], 1)
    shares = np.full(len(gaps), found.max())
    shares[read] = found
    return shares
