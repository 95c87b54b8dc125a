"""What a finished run shows of its own errors, with no second run: in its data, in space and in time."""

from typing import NamedTuple

import numpy as np

from ...toolkit import Array
from ..march.course import Course
from ..slab.iteration import Solved
from ..slab.model import Model
from ..slab.resolution import error_in_space, spectrum, truncation
from ..survey import Miss, Survey

_SLABS = 4  # spread over the run, on which the residual is read


class Finding(NamedTuple):
    """A rough size of error in one species, in its units, what it is an error in, and the slab that shows it."""

    error: float
    subject: str
    start: float
    end: float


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
    found: dict[str, list[Finding]] = {name: [] for name in enough}
    for solved in _telling(course, survey):
        for name, miss in survey.missed_in_space(solved.pieces, enough).items():
            found[name].append(Finding(miss.error, _placed(miss), solved.pieces[name].start, solved.pieces[name].end))
    return found


def between_time_nodes(course: Course, survey: Survey) -> dict[str, list[Finding]]:
    """The effect of what the data do between the nodes in time, likewise, unless the mesh has seen to that."""
    found: dict[str, list[Finding]] = {name: [] for name in course.record.tracks}
    for solved in () if course.heeds_data else _telling(course, survey):
        for name, error in survey.missed_in_time(solved.pieces).items():
            found[name].append(Finding(error, "the data", solved.pieces[name].start, solved.pieces[name].end))
    return found


def in_passing(course: Course, survey: Survey) -> dict[str, list[Finding]]:
    """What lasts of the errors from jumps and peaks in the reactions, on which two runs can agree."""
    found: dict[str, list[Finding]] = {name: [] for name in course.record.tracks}
    for pieces, _ in course.whole.values():
        for name, error in survey.left_of_passing(pieces).items():
            found[name].append(Finding(error, "the reaction", pieces[name].start, pieces[name].end))
    return found


def in_space(course: Course, x: Array, enough: dict[str, float]) -> dict[str, Finding]:
    """The error that the residual at the points x suggests."""
    found = dict.fromkeys(enough, Finding(0.0, "the solution", course.record.start, course.record.end))
    numbers = sorted(course.whole)
    for index in sorted({round(k * (len(numbers) - 1) / _SLABS) for k in range(1, _SLABS + 1)} if numbers else ()):
        pieces, basis = course.whole[numbers[index]].pieces, course.legs[numbers[index]].basis
        model = course.latest_model
        if basis is not model.basis:
            model = Model(model.data, basis, model.start)
        for name, piece in pieces.items():
            error = error_in_space(model, pieces, name, x, enough[name])
            found[name] = max(found[name], Finding(error, "the solution", piece.start, piece.end))
    return found


def in_time(course: Course) -> dict[str, list[Finding]]:
    """The error that each slab's spectrum suggests."""
    found: dict[str, list[Finding]] = {name: [] for name in course.record.tracks}
    for pieces, corrections in course.whole.values():
        for name, piece in pieces.items():
            error = truncation(spectrum(piece, corrections[name][-1]))
            found[name].append(Finding(error, "the solution", piece.start, piece.end))
    return found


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
