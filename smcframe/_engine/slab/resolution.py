"""Whether a slab is resolved, judged from itself: by its spectrum in time, and its residual between the nodes."""

import math
from collections.abc import Mapping

import numpy as np

from ..._precision import LAST_DIGITS, ROUNDING
from ..._record.piece import Piece
from ...toolkit import Array
from ..discrete.model import Model
from ..survey import SlabValues
from .collocation import Collocation
from .iteration import SolvedSlab

_TAIL = 3  # times the first term that is cut off: a bound on all of them, at any rate of decay that matters
_VERY_LONG = 1e3  # a condition number beyond which the generator's own rounding outweighs that of the corrections
_GENERATOR_NOISE = 20  # times the corrections: twice the most rounding that a drifting column and a reactor show
_LOOSEST = 1e-3  # of the slope: however loose the iteration, a larger coefficient is not its noise


def spectrum(piece: Piece, correction: float, relaxation: Array | None = None) -> list[float]:
    """The largest Legendre coefficient of each degree in time, each node's divided by its `relaxation`, (n + m,).

    Those within the last `correction` are set to zero.
    """
    sizes = piece.coefficient_sizes
    if relaxation is not None:
        sizes = abs(piece.legendre() / relaxation)[:, : piece.space.nodes.shape[1]].max(axis=1).tolist()
    clock = math.ulp(max(abs(piece.start), abs(piece.end))) / piece.length
    noise = max(min(correction, _LOOSEST * sizes[1]), LAST_DIGITS * sizes[0], 4 * clock * sizes[1])
    return [size if size > noise else 0.0 for size in sizes]


def truncation(sizes: list[float]) -> float:
    """The likely size of the terms that were cut off from a series with these coefficients."""
    before, last = sizes[-2:]
    if len(sizes) <= 3:
        return _TAIL * last * min(1.0, last / before) if before else last
    # Terms are compared two degrees apart, since a function that is nearly odd or even has tiny alternate ones.
    earlier = max(sizes[-4:-2])
    ratio = min(1.0, math.sqrt(max(before, last) / earlier)) if earlier else 1.0
    if 0 < last < before < sizes[-3]:
        ratio = min(ratio, math.sqrt(last / sizes[-3]))
    return _TAIL * ratio * max(last, before * ratio)


def iteration_error(equations: Collocation, solved: SolvedSlab) -> float:
    """The relative error that the iteration may have left in modes that do not decay.

    Those converge last, so they may hold twice the last correction, and far more of one at the level of rounding.
    """
    parts = zip(solved.corrections.values(), solved.pieces.values(), equations.guessed_sizes, strict=True)
    level = max(corrections[-1] / max(piece.size, guessed) for corrections, piece, guessed in parts)
    concealed = (level if solved.stalled else min(level, ROUNDING)) * (equations.condition_number - 1)
    concealed *= _GENERATOR_NOISE if equations.condition_number > _VERY_LONG else 1
    return concealed + 2 * level * min(1.0, equations.length * equations.fastest_growth)


def error_in_space(model: Model, pieces: Mapping[str, Piece], name: str, x: Array, enough: float) -> float:
    """The error that the residual at the points x suggests. One below `enough` is bounded more cheaply.

    At a time node the residual is that of space alone. What the nodes miss is rough, and so decays in the time that
    a walk takes to cross the gap between them, or sooner under a stiff reaction.
    """
    piece, component = pieces[name], model.components[model.number[name]]
    time = piece.start + piece.length * piece.rule.nodes[[(piece.degree - 1) // 2]]
    lifetime = piece.end - model.start
    if not component.process.immobile:
        lifetime = min(lifetime, component.operator.grid_time)
    state = SlabValues(component.equation, pieces, time)
    errors = lifetime * abs(state.residual(x))
    if errors.max() > enough:
        errors /= 1 + lifetime * state.damping(x)[0]
    readable = np.isfinite(errors)  # data may fail between the nodes
    return float(errors[readable].max()) if readable.any() else math.inf
