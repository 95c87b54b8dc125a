"""What a mesh is told of a slab."""

from operator import truediv

from ..._interfaces.mesh import Report
from ..._precision import TINY
from ..slab.resolution import spectrum, truncation
from .controller import Attempt, TimeWeights
from .stepping import StepState


def report(attempt: Attempt, weights: TimeWeights, state: StepState) -> Report:
    """The slab's error and spectrum in time, each for the species that is worst off."""
    slab, solved = attempt.equations.interval, attempt.solved
    units = [max(unit, TINY) for unit in weights.units]
    spectra = [
        spectrum(piece, solved.corrections[name][-1], relaxation)
        for (name, piece), relaxation in zip(solved.pieces.items(), weights.relaxations, strict=True)
    ]
    errors = map(max, map(truncation, spectra), weights.oscillation)
    return Report(
        start=slab.start,
        end=slab.end,
        degree=slab.degree,
        count=state.count + 1,
        split=state.pieces > 1,
        retried=state.last is not None and not state.last.accepted,
        iterations=solved.iterations,
        error=max(map(truediv, errors, units)),
        spectrum=tuple(max(map(truediv, terms, units)) for terms in zip(*spectra, strict=True)),
    )
