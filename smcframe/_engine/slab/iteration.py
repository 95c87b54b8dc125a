"""The slab iteration: Algorithm 1 of the paper."""

from typing import NamedTuple, Protocol

from ..._record.piece import Piece
from ...toolkit import Array
from .balance import balanced
from .collocation import Collocation
from .stopping import Stopping


class SolvedSlab(NamedTuple):
    """A slab's polynomials, and the largest entry of each correction, by species."""

    pieces: dict[str, Piece]
    corrections: dict[str, tuple[float, ...]]
    stalled: bool = False  # whether they levelled off above `tol`, and that was put down to noise

    @property
    def start(self) -> float:
        return next(iter(self.pieces.values())).start

    @property
    def end(self) -> float:
        return next(iter(self.pieces.values())).end

    @property
    def iterations(self) -> int:
        return len(next(iter(self.corrections.values())))


class Sweeps(Protocol):
    """How one kind of sampling corrects one slab."""

    def correction(self, change: Array | None) -> Array:
        """E integral exp(-s D) r(X_s) ds, by walks from every node, for the residual r of this iterate."""

    def mix(self, iterate: Array, correction: Array, sizes: list[float]) -> Array:
        """The next iterate."""


def iterate(equations: Collocation, sweeps: Sweeps, stopping: Stopping) -> SolvedSlab:
    """Correct the first guess until the slab is solved, or raise `SlabFailure`."""
    change: Array | None = None
    while True:
        correction = sweeps.correction(change)
        corrected = correction if change is None else change + correction
        stopping.add(correction, corrected)
        if stopping.is_met:
            adjusted = balanced(equations, corrected, correction, stopping.first_met)
            # A total that is far out shows that the corrections understate the error, so a few more are made.
            if adjusted is not None or stopping.has_gone_further:
                pieces = equations.pieces(corrected if adjusted is None else adjusted)
                return SolvedSlab(pieces, stopping.by_species, stalled=not stopping.is_within_tol)
        stopping.require_progress()
        change = sweeps.mix(corrected, correction, stopping.sizes)
