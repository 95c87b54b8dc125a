"""What an error in one species does to the others, through their reactions."""

from collections.abc import Mapping

import numpy as np

from ..._interfaces.domain import scatter
from ..._record.piece import Piece
from .features.grid import PROBES
from .oscillation import Oscillation
from .terms.equation import EquationTerms
from .terms.state import SlabValues


def passed_on(
    equations: Mapping[str, EquationTerms],
    pieces: Mapping[str, Piece],
    misses: dict[str, Oscillation],
    allowed: Mapping[str, float],
) -> dict[str, Oscillation]:
    """The misses, raised to what those of other species cause. Only one that is not allowed is passed on, and once."""
    misses = dict(misses)
    causes = [name for name, miss in misses.items() if miss.error > allowed[name]]
    for number, cause in enumerate(causes):  # it grows as the error spreads
        for name, terms in equations.items():
            reaction = terms.equation.reaction
            if name in causes[: number + 1] or reaction is None or cause not in reaction.asks:
                continue
            error = _effect(terms, pieces, cause, misses[cause].error)
            if error > misses[name].error:
                misses[name] = misses[name]._replace(error=error, datum=f"the effect of {cause} on the reaction")
            if error > allowed[name] and name not in causes:
                causes.append(name)
    return misses


def _effect(terms: EquationTerms, pieces: Mapping[str, Piece], cause: str, error: float) -> float:
    """The lasting change in a species if another is off by `error` everywhere."""
    equation = terms.equation
    assert equation.reaction is not None
    piece = pieces[equation.name]
    t = piece.start + piece.length / 2
    state = SlabValues(equation, pieces, np.array([t]))
    x = scatter(equation.domain, PROBES)
    given = state.given({*equation.reaction.asks, *terms.generator.species}, x)
    change = abs(state.reaction(x, given | {cause: given[cause] + error}) - state.reaction(x, given))[0]
    conductivity, capacity = terms.generator.conduction(x, t, given)
    age = piece.end - terms.context.span[0]
    lifetimes = terms.green.lifetimes(np.array(np.inf), age, conductivity / capacity, state.damping(x)[0])
    return float((change * lifetimes).max())
