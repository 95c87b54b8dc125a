"""What a finished run shows of its own errors, with no second run: in its data, in space and in time."""

from collections.abc import Iterable

import numpy as np

from ...toolkit import Array
from ..discrete.layers import hidden_layers
from ..discrete.model import Model
from ..march.trajectory import Course, Finding
from ..slab.iteration import Solved
from ..slab.resolution import error_in_space, spectrum, truncation
from ..survey import Miss, Survey

_SLABS = 4  # spread over the run, on which the residual is read
_SLIGHT = 0.01  # of the error that is known: a layer that adds less is left out
_UNSEEN = 10  # times a slab's last correction: a smaller effect of the data need not be weighed closely


def note(survey: Survey, course: Course) -> None:
    """Read the latest slab of a course that keeps only chosen times, while its values are at hand."""
    solved = course.latest
    assert solved is not None
    course.noted["spectrum"].append(_of_spectrum(solved))
    course.noted["passing"].append(_of_passing(survey, solved))
    if not course.heeds_data:
        course.noted["pulses"].append(_of_pulses(survey, solved))
    if survey.is_eventful(course.record.slabs[-1].start, course.record.end):
        enough = {name: _UNSEEN * sizes[-1] for name, sizes in solved.corrections.items()}
        course.noted["data"].append(_of_data(survey, solved, enough))


def note_layers(times: tuple[float, ...], course: Course) -> None:
    """Read the latest slab for hidden layers, while its model is at hand. Those count that last until the `times`."""
    solved, end = course.latest, course.record.end
    assert solved is not None
    delay = min((time - end for time in times if time >= end), default=0.0)
    found = {name: hidden_layers(course.latest_model, solved.pieces, name) for name in solved.pieces}
    course.layers.append({name: layers.worst(delay) for name, layers in found.items()})


def in_layers(course: Course, name: str, times: Array, enough: float) -> Array:
    """At some times, the error in one species from the layers that were noted, where that is not far below `enough`."""
    errors = np.zeros(len(times))
    for slab, noted in zip(course.record.slabs, course.layers, strict=False):
        if (noted[name].heights > _SLIGHT * enough).any():
            later = slice(np.searchsorted(times, slab.start, side="right"), None)
            errors[later] = np.maximum(errors[later], noted[name].left(times[later] - slab.end))
    return errors


def in_initial_data(course: Course, survey: Survey, enough: dict[str, float]) -> dict[str, Finding]:
    """How far the interpolant of the initial data is from them."""
    record = course.record
    misses = survey.missed_at_start({name: track.initial for name, track in record.tracks.items()}, enough)
    return {
        name: Finding(miss.error, _placed(miss._replace(datum="the initial data")), record.start, record.start)
        for name, miss in misses.items()
    }


def in_data(course: Course, survey: Survey, enough: dict[str, float]) -> dict[str, list[Finding]]:
    """The effect of what the other data do between the nodes in space, on the slabs where it is likely to be worst."""
    found = [_of_data(survey, solved, enough) for solved in _telling(course, survey)]
    return _by_species(course, [*found, *course.noted["data"]])


def between_time_nodes(course: Course, survey: Survey) -> dict[str, list[Finding]]:
    """The effect of what the data do between the nodes in time, likewise, unless the mesh has seen to that."""
    slabs = [] if course.heeds_data else _telling(course, survey)
    return _by_species(course, course.noted["pulses"] or (_of_pulses(survey, solved) for solved in slabs))


def in_passing(course: Course, survey: Survey) -> dict[str, list[Finding]]:
    """What lasts of the errors from jumps and peaks in reactions and fluxes, on which two runs can agree."""
    return _by_species(course, course.noted["passing"] or (_of_passing(survey, each) for each in course.whole.values()))


def in_space(course: Course, x: Array, enough: dict[str, float]) -> dict[str, Finding]:
    """The error that the residual at the points x suggests, or a hidden layer."""
    found = dict.fromkeys(enough, Finding(0.0, "the solution", course.record.start, course.record.end))
    numbers = sorted(course.whole)
    for index in sorted({round(k * (len(numbers) - 1) / _SLABS) for k in range(1, _SLABS + 1)} if numbers else ()):
        solved, basis = course.whole[numbers[index]], course.legs[numbers[index]].basis
        pieces, model = solved.pieces, course.latest_model
        if basis is not model.basis:
            model = Model(model.data, basis, model.start)
        for name in pieces:
            error = error_in_space(model, pieces, name, x, enough[name])
            height = float(hidden_layers(model, pieces, name).heights.max(initial=0))
            found[name] = max(found[name], _on(solved, error, "the solution"), _on(solved, height, "a thin layer"))
    return found


def in_time(course: Course) -> dict[str, list[Finding]]:
    """The error that each slab's spectrum suggests."""
    return _by_species(course, course.noted["spectrum"] or map(_of_spectrum, course.whole.values()))


def _of_data(survey: Survey, solved: Solved, enough: dict[str, float]) -> dict[str, Finding]:
    misses = survey.missed_in_space(solved.pieces, enough)
    return {name: _on(solved, miss.error, _placed(miss)) for name, miss in misses.items()}


def _of_pulses(survey: Survey, solved: Solved) -> dict[str, Finding]:
    return {name: _on(solved, error, "the data") for name, error in survey.missed_in_time(solved.pieces).items()}


def _of_passing(survey: Survey, solved: Solved) -> dict[str, Finding]:
    return {name: _on(solved, error, "the reaction") for name, error in survey.left_of_passing(solved.pieces).items()}


def _of_spectrum(solved: Solved) -> dict[str, Finding]:
    spectra = {name: spectrum(piece, solved.corrections[name][-1]) for name, piece in solved.pieces.items()}
    return {name: _on(solved, truncation(sizes), "the solution") for name, sizes in spectra.items()}


def _on(solved: Solved, error: float, subject: str) -> Finding:
    [piece, *_] = solved.pieces.values()
    return Finding(error, subject, piece.start, piece.end)


def _by_species(course: Course, slabs: Iterable[dict[str, Finding]]) -> dict[str, list[Finding]]:
    found = list(slabs)
    return {name: [each[name] for each in found] for name in course.record.tracks}


def _placed(miss: Miss) -> str:
    """The datum, and the middle one of the places at which it is missed."""
    if not miss.points.size:
        return miss.datum
    middle = miss.points[:, abs(miss.points - miss.points.mean(axis=1, keepdims=True)).sum(axis=0).argmin()]
    return f"{miss.datum} near x = {np.array2string(middle, precision=4)}"


def _telling(course: Course, survey: Survey) -> list[Solved]:
    if not course.legs:
        return []
    numbers = survey.telling_slabs([course.record.start, *(leg.end for leg in course.legs)])
    at_hand = np.array(sorted(course.whole))
    nearest = {int(at_hand[abs(at_hand - number).argmin()]) for number in numbers}
    return [course.whole[number] for number in sorted(nearest)]
