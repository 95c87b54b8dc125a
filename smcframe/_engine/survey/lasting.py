"""What becomes of the part of the initial data that a space misses."""

import numpy as np

from ..._record.piece import Piece
from ...toolkit import Array
from .in_space import missed_at_start
from .state import State
from .subject import Subject

_MOST_POINTS = 2**15  # of the fine lattice, in the blocks with the largest mismatch
_MARGIN = 2  # a mean over a cell can be half of what a Gaussian of that width sees


def lasting_effect(subject: Subject, snapshots: dict[str, Piece], times: Array, allowed: float) -> Array:
    """The error at later times: the mean of the mismatch over the length that it has spread by then."""
    term, piece = subject.initial, snapshots[subject.equation.name]
    if term is None or not len(times):
        return np.zeros(len(times))
    on = subject.setting.interpolant(piece.layout)
    miss = missed_at_start(term, on, piece, allowed)
    lattice, witnesses = term.lattice, term.sampling.witnesses
    if miss.error <= allowed:
        return np.zeros(len(times))
    if not lattice.axes or subject.equation.process.immobile:
        return np.full(len(times), miss.error)

    def mismatch(x: Array) -> Array:
        held = on(on.read(term.surveyed, piece.start), x) if on.sided else piece.space.evaluate(piece.first[None], x)
        return np.nan_to_num(term.surveyed(x, np.full(x.shape[1], piece.start)) - held)[0]

    worst = np.zeros(len(lattice.members))
    np.maximum.at(worst, witnesses.blocks, abs(mismatch(witnesses.x)))
    numbers = lattice.members[np.argsort(-worst)[: _MOST_POINTS // lattice.members.shape[1]]].ravel()
    if lattice.usable is not None:
        numbers = numbers[lattice.usable[numbers]]
    means = _MARGIN * subject.response.means(lattice, numbers, mismatch(lattice.points[:, numbers])).max(axis=1)

    state = State(subject.equation, snapshots, np.array([piece.start]))
    given = state.given(subject.generator.species, witnesses.x)
    conductivity, capacity = subject.generator.conduction(witnesses.x, piece.start, given)
    spread = ((conductivity / capacity).min() * (times - piece.start)) ** (1 / subject.equation.process.order)
    return np.minimum(np.append(miss.error, means), miss.error)[np.searchsorted(lattice.scales, spread)]
