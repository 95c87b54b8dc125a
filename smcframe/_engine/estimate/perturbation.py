"""Errors that a run and its check would share, and that the equation would amplify alike in both.

They are rounding, and what even the check misses of the data. The check is perturbed by as much, so that the equation
itself carries them into the difference between the runs.
"""

from collections.abc import Mapping

import numpy as np

from ..._precision import LAST_DIGITS, ROUNDING, TINY
from ..._record.piece import Piece, magnitude
from ...toolkit import Array
from ..discrete.model import Model
from ..slab.collocation import Collocation
from ..survey import Survey
from .assessed import Assessed

GROWING = 1  # the logarithm of an amplification that would use up the margins of the survey


def perturb_start(trajectory: Assessed) -> None:
    """Give a check's initial values the local means that their nodes miss, and move them by their rounding.

    All move one way, as the fastest growing mode of a single species does. A check of this check takes the other.
    """
    share = LAST_DIGITS * (-1) ** trajectory.generation
    first = []
    for name, track in trajectory.record.tracks.items():
        values = track.initial.first + share * abs(track.initial.first)
        means = trajectory.span.survey.missed_means(track.initial, name)
        values[: len(means)] += means
        first.append(track.initial.space.project(values[None])[0])
    trajectory.begin(first)


def source_for_space(equations: Collocation, survey: Survey, solved: Mapping[str, Piece]) -> Array:
    """A source, (count,), with as much effect as what a `solved` slab misses of the data between its nodes."""
    model, rates = equations.model, []
    misses = survey.oscillation_in_space(solved, {name: ROUNDING * piece.size for name, piece in solved.items()})
    pace = max(equations.fastest_growth, 1 / (equations.interval.end - model.start))
    for component, miss in zip(model.components, misses.values(), strict=True):
        rate = np.zeros(component.total)
        if miss.points.size:
            nodes = component.operator.nodes
            rate[: component.count] = pace * miss.error * survey.reached(solved, component.name, miss.points, nodes)
        rates.append(rate)
    return _at_unknowns(model, rates)


def source_for_time(equations: Collocation, survey: Survey, coarser: Mapping[str, Piece] | None) -> Array | float:
    """A source with as much effect as what a slab misses between its time nodes, if a `coarser` one misses no more."""
    if not survey.is_unsteady:
        return 0.0
    pieces = equations.pieces(None)
    errors = survey.oscillation_in_time(pieces)
    if coarser is not None and any(errors.values()):
        before = survey.oscillation_in_time(coarser)
        errors = {name: error if 2 * error > before[name] else 0.0 for name, error in errors.items()}
    shapes = [abs(piece.first) / max(piece.size, magnitude(piece.first), TINY) for piece in pieces.values()]
    return _at_unknowns(equations.model, list(map(np.multiply, errors.values(), shapes))) / equations.length


def _at_unknowns(model: Model, rates: list[Array]) -> Array:
    """Each species' rates at every node, (n + m,), as one row that is zero where there are Dirichlet data."""
    for component, rate in zip(model.components, rates, strict=True):
        rate[component.conditions.fixed] = 0
    return np.concatenate([rate[: each.count] for each, rate in zip(model.components, rates, strict=True)])
