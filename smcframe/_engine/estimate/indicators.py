"""Error indicators: what one slab shows of its own errors, with no second run."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...toolkit import Array
from ..discrete.layers import unresolved_layers
from ..discrete.model import Model
from ..slab.iteration import SolvedSlab
from ..slab.resolution import error_in_space, spectrum, truncation
from ..survey import Oscillation, Survey


class Indicator(NamedTuple):
    """A rough size of error in one species, in its units, what it is an error in, and the slab that shows it."""

    error: float
    subject: str
    start: float
    end: float


def of_spectrum(solved: SolvedSlab) -> dict[str, Indicator]:
    """The error that each species' spectrum in time suggests."""
    spectra = {name: spectrum(piece, solved.corrections[name][-1]) for name, piece in solved.pieces.items()}
    return _on(solved, {name: truncation(sizes) for name, sizes in spectra.items()}, "the solution")


def of_residual(model: Model, solved: SolvedSlab, x: Array, enough: Mapping[str, float]) -> dict[str, Indicator]:
    """The error that the residual at the points x suggests, or that of the flux at facets."""
    pieces = solved.pieces
    inside = {name: error_in_space(model, pieces, name, x, enough[name]) for name in pieces}
    heights = {name: float(unresolved_layers(model, pieces, name).heights.max(initial=0)) for name in pieces}
    smooth, layered = _on(solved, inside, "the solution"), _on(solved, heights, "a thin layer")
    return {name: max(smooth[name], layered[name]) for name in pieces}


def of_data_in_space(survey: Survey, solved: SolvedSlab, enough: Mapping[str, float]) -> dict[str, Indicator]:
    """The effect of what the data do between the nodes."""
    found = survey.oscillation_in_space(solved.pieces, enough)
    return {name: Indicator(each.error, placed(each), solved.start, solved.end) for name, each in found.items()}


def of_data_in_time(survey: Survey, solved: SolvedSlab) -> dict[str, Indicator]:
    """The effect of what the data do between the time nodes."""
    return _on(solved, survey.oscillation_in_time(solved.pieces), "the data")


def of_aliasing(survey: Survey, solved: SolvedSlab) -> dict[str, Indicator]:
    """What lasts of the errors from jumps and peaks in reactions and fluxes, on which two runs can agree."""
    return _on(solved, survey.lasting_aliasing(solved.pieces), "the reaction")


def placed(oscillation: Oscillation) -> str:
    """The datum, and the middle one of the places at which it is missed."""
    points = oscillation.points
    if not points.size:
        return oscillation.datum
    middle = points[:, abs(points - points.mean(axis=1, keepdims=True)).sum(axis=0).argmin()]
    return f"{oscillation.datum} near x = {np.array2string(middle, precision=4)}"


def _on(solved: SolvedSlab, errors: Mapping[str, float], subject: str) -> dict[str, Indicator]:
    return {name: Indicator(error, subject, solved.start, solved.end) for name, error in errors.items()}
