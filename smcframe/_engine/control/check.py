"""The error estimate: the difference from a run that is finer in space and in time, and what even that does not see."""

import contextlib
import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis
from ..._limits import MOST_DEGREE
from ..._record.record import ErrorProfile
from ...toolkit import Array
from ..march.course import Course
from ..march.march import Breakdown
from ..slab.iteration import ROUNDING
from ..slab.model import Model, most_nodes, node_count
from . import shortfall
from .comparison import crowded, differences
from .following import Following, Higher
from .run import Run
from .shortfall import Finding

_MOST_NODES = 500_000  # of the finer run: it would take minutes
_MOST_TO_REPEAT = 100_000  # nodes of a run that is repeated only to find its error in time
_TIGHTER = 4  # by which the finer run's iteration is
_SAFETY = 2  # times the difference: the finer run has errors of its own, which matter where convergence is slow
_STAND_IN = 10  # times the error that the residual suggests, where there is no second opinion
_ROUNDING = 8 * np.finfo(float).eps  # of the solution's size: the least that is ever claimed
_PARTED = 0.05  # of the solution's size: two runs that have grown this far apart agree later only by chance
_GROWTH = 5  # the logarithm of the amplification that can part them


class Check(NamedTuple):
    """The second run, if one could be made, and whether its bases were finer."""

    course: Course | None
    finer: bool


def start(run: Run, model: Model, time_nodes: str, tol: float) -> Course:
    """An empty course, whose errors are estimated if they are ever asked for."""
    return run.course(model, time_nodes, functools.partial(_estimate_later, run.later(), tol))


def estimate(run: Run, course: Course, tol: float, most: float = math.inf) -> Check:
    """Fill in the errors of a course that was solved to `tol`. The finer run may have `most` nodes."""
    check = second_run(run, course, tol, most)
    record, survey = course.record, run.span.survey
    sizes = {name: track.size for name, track in record.tracks.items()}
    if check.course is None:
        edges = np.array([record.start, *(leg.end for leg in course.legs)])
        profiles = {name: ErrorProfile(edges, np.zeros(len(edges)), np.zeros(len(edges) - 1)) for name in sizes}
    else:
        theirs = check.course.record.tracks
        profiles = {name: differences(track, theirs[name], run.span.times) for name, track in record.tracks.items()}

    # What the survey finds matters only beside the differences.
    enough = {name: max(float(profiles[name].at_times[-1]), _ROUNDING * size) for name, size in sizes.items()}
    witness = check.course if check.course is not None and check.course.record.end == record.end else course
    lasting = shortfall.in_data(witness, survey, enough)
    for name, findings in shortfall.between_time_nodes(witness, survey).items():
        lasting[name] += findings
    if not check.finer:
        for name, finding in shortfall.in_space(course, crowded(course.model.domain), enough).items():
            lasting[name].append(Finding(_STAND_IN * finding.error, finding.subject, record.start, record.end))
    initial = shortfall.in_initial_data(course, survey, enough)
    snapshots = {name: track.initial for name, track in witness.record.tracks.items()}

    for name, track in record.tracks.items():
        profile = profiles[name]
        at_times = _SAFETY * profile.at_times + _onward(profile.times, lasting[name]) + _ROUNDING * track.size
        between = _SAFETY * profile.between + _onward(profile.times[1:], lasting[name]) + _ROUNDING * track.size
        if check.course is None:
            noise = sum(slab.corrections[-1] for slab in track.slabs)
            in_time = noise + sum(finding.error for finding in shortfall.in_time(course)[name])
            at_times, between = at_times + in_time, between + in_time
        unseen = survey.left_of_start(snapshots, name, profile.times, enough[name])
        at_times, between = at_times + unseen, between + unseen[:-1]
        at_times[0] = initial[name].error + _ROUNDING * track.size
        between[:1] = np.maximum(between[:1], max(at_times[0], survey.rough_start[name]))
        if course.tally.growth > _GROWTH:
            at_times, between = _once_parted(at_times, between, _PARTED * _SAFETY * track.size)
        track.errors = _until(ErrorProfile(profile.times, at_times, between), record.end)
    return check


def second_run(run: Run, course: Course, tol: float, most: float = math.inf) -> Check:
    """Solve the course's slabs again with higher degrees, and on finer bases if those can be had."""
    if not course.legs:
        return Check(None, False)
    bases = {id(leg.basis): leg.basis for leg in course.legs}
    finer = _finer(course.model, bases, most)
    if finer is not None and (second := _follow(run, course, tol, finer)) is not None:
        return Check(second, True)
    return Check(_follow(run, course, tol, bases) if course.model.count <= _MOST_TO_REPEAT else None, False)


def _estimate_later(run: Run, tol: float, course: Course) -> None:
    with run.pool:
        estimate(run, course, tol)


def _finer(model: Model, bases: dict[int, Basis], most: float) -> dict[int, Basis] | None:
    finer = {}
    for key, basis in bases.items():
        if (refined := basis.refined()) is None:
            return None
        finer[key] = refined
    largest = max(node_count(model.data, basis) for basis in finer.values())
    fits = largest <= min(most, _MOST_NODES) and (largest <= _MOST_TO_REPEAT // 10 or largest <= most_nodes(model.data))
    return finer if fits else None


def _follow(run: Run, leader: Course, tol: float, bases: dict[int, Basis]) -> Course | None:
    run, tol = run.for_check(), max(tol / _TIGHTER, ROUNDING)
    degrees = [min(leg.degree + max(2, leg.degree // 6), MOST_DEGREE) for leg in leader.legs]
    mesh = Higher(leader.record.start, [leg.end for leg in leader.legs], degrees)
    try:
        course = start(run, Model(run.span.data, bases[id(leader.legs[0].basis)], mesh.start), mesh.nodes, tol)
        course.heeds_data = leader.heeds_data
        with contextlib.suppress(Breakdown):
            run.march(course, mesh, Following(run.span, tol, leader, bases))
    except IncompatibleError:
        return None
    return course


def _onward(times: Array, findings: Iterable[Finding]) -> Array:
    """At each time, the largest error among the findings on slabs that began before it."""
    errors = np.zeros(len(times))
    for finding in findings:
        errors = np.maximum(errors, finding.error * (times > finding.start))
    return errors


def _once_parted(at_times: Array, between: Array, far: float) -> tuple[Array, Array]:
    """Let the errors never fall again, once they have risen from well below `far` to above it."""
    was_close = np.maximum.accumulate(at_times < far / 5)[:-1]
    parted = np.maximum.accumulate(np.where(was_close & (between > far), between, 0))
    return np.maximum(at_times, np.append(0, parted)), np.maximum(between, parted)


def _until(profile: ErrorProfile, end: float) -> ErrorProfile:
    """Where the finer run broke down, as it can near a blow-up, nothing is known."""
    if profile.times[-1] >= end:
        return profile
    return ErrorProfile(
        np.append(profile.times, end), np.append(profile.at_times, np.inf), np.append(profile.between, np.inf)
    )
