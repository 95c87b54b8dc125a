"""Turns slabs and snapshots into tables of flows."""

import weakref
from collections.abc import Mapping, Sequence

import numpy as np

from ...._errors import IncompatibleError
from ...._interfaces.domain import has_boundary
from ...._precision import beside
from ...._problem.data import Data
from ...._record.piece import Layout, Piece
from ...._record.record import Inflows, Record
from ...._results.quantities.inflows import failure
from ....toolkit import Array
from ...discrete.model import Model
from .boundary_balance import BoundaryBalance
from .witness import Witness

_MOST_SPACES = 4  # for each species, whose balances are kept: pieces are mostly read in order
_CONTINUOUS = 0.1  # of a slab's largest flow: one at its start that is further from the others' trend is singular


class LazyInflows:
    """Works out the flows of pieces, once for each, from the problem's own callables.

    Attributes:
        witness: Must be shown each finished slab.
    """

    def __init__(self, data: Data, start: float) -> None:
        self._data = data
        self._start = start
        self.witness = Witness(data)
        self._balances: dict[tuple[str, Layout], BoundaryBalance] = {}
        self._tables: weakref.WeakKeyDictionary[Piece, Array] = weakref.WeakKeyDictionary()

    def __call__(self, name: str, states: Sequence[Mapping[str, Piece]]) -> Inflows:
        """The flows of one species, on some slabs or snapshots that are each given for every species."""
        process, domain = self._data.equations[name].process, self._data.domain
        sides = tuple(domain.named_sides())
        if process.immobile or not has_boundary(domain):
            return Inflows(sides, [np.zeros((1 + pieces[name].degree, 1 + len(sides))) for pieces in states])
        if process.jumps:
            raise IncompatibleError(f"{process!r} jumps over the boundary, and so has no flux through it")
        if not process.reflects:
            raise IncompatibleError(f"{process!r} does not declare reflects = True, and so has no flux")
        if missing := [pieces for pieces in states if pieces[name] not in self._tables]:
            self.witness.confirm(name)
            for pieces in missing:
                self._tables[pieces[name]] = self._table(name, pieces)
        return Inflows(sides, [self._tables[pieces[name]] for pieces in states])

    def _table(self, name: str, pieces: Mapping[str, Piece]) -> Array:
        piece = pieces[name]
        balance = self._balance(name, piece.layout)
        if not piece.degree:
            moment = beside(piece.end, 1 if piece.end == self._start else -1)
            return balance.inflows(pieces, np.array([piece.end]), np.array([moment]))
        rule = piece.rule
        times = piece.start + piece.length * np.append(0, rule.nodes)
        moments = times.clip(beside(piece.start, 1, piece.end), beside(piece.end, -1))
        table = balance.inflows(pieces, times, moments)
        # The equations hold after the start. The flow there raises the degree, and is used if the slab's own
        # quadrature gives it no weight, as Radau's does: the total that flows in is then still the scheme's.
        trend = (rule.interpolation(np.zeros(1)) @ table[1:])[0]
        known = np.isfinite(trend)
        is_near = abs(table[0] - trend)[known] <= _CONTINUOUS * abs(table[1:, known]).max(initial=0)
        if not (is_near.all() and piece.time_nodes == "radau" and piece.degree > 1):
            table[0] = trend
        return table

    def _balance(self, name: str, layout: Layout) -> BoundaryBalance:
        if (name, layout) not in self._balances:
            if len(self._balances) >= _MOST_SPACES * len(self._data.names):
                self._balances.clear()
            self._balances[name, layout] = BoundaryBalance(self._data.equations[name], layout, self._data.names)
        return self._balances[name, layout]


def fill_steady_inflows(record: Record, model: Model, pieces: Mapping[str, Piece]) -> None:
    """Give a steady record the flows at the end of a slab, or the reason why a species has none. It never raises."""
    lazy = LazyInflows(model.data, model.start)
    for name, track in record.tracks.items():
        try:
            found = lazy(name, [pieces])
            track.inflows = Inflows(found.sides, [found.tables[0][-1:]])
        except Exception as error:  # the user's callables may fail in any way, and that must not cost the solution
            track.inflows = failure(error)
