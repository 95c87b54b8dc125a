"""How long an error counts for: from what is found on slabs to a profile through time."""

from collections.abc import Iterable

import numpy as np

from ..._record.record import ErrorProfile
from ...toolkit import Array
from ..march.trajectory import Course, Finding
from .singular import FIRST_INSTANTS

_GROWTH = 5  # the logarithm of the amplification that can part two runs
_NO_GROWTH = 1  # and of one that cannot keep up with diffusion


def onward(times: Array, findings: Iterable[Finding]) -> Array:
    """At each time, the largest error among the findings on slabs that began before it."""
    errors = np.zeros(len(times))
    for finding in findings:
        errors = np.maximum(errors, finding.error * (times > finding.start))
    return errors


def within(times: Array, findings: list[Finding]) -> Array:
    """Between each time and the next, the error of the finding on the slab that holds them."""
    errors = np.zeros(len(times) - 1)
    for finding in findings:
        errors[np.searchsorted(times, finding.start) : np.searchsorted(times, finding.end)] = finding.error
    return errors


def ages(times: Array, changes: list[float]) -> Array:
    """How long before each time the last sudden change was. The start is one."""
    return np.asarray(times - np.take(changes, np.maximum(np.searchsorted(changes, times) - 1, 0)))


def may_part(course: Course) -> bool:
    """Whether two runs that have been far apart may agree later by chance, and not because their errors have faded."""
    if course.tally.growth > _GROWTH:
        return True
    [first, *others] = course.model.components
    only_diffuses = first.process.self_similar and not first.equation.gradients and course.tally.growth < _NO_GROWTH
    return course.heeds_data and (bool(others) or not only_diffuses)  # a mesh of the user's may well miss a transient


def parted(errors: ErrorProfile, far: float, changes: list[float]) -> Array:
    """At each time, the largest error above `far` so far, but for those of a layer, which fades.

    A layer opens at each of the sudden `changes`. It is over when its errors have become small, or it has grown old.
    """
    times, at_times, between = errors.times, errors.at_times, errors.between
    age = times - np.take(changes, np.searchsorted(changes, times, side="right") - 1)
    is_over = ((at_times < far / 5) & (age > 0)) | (age > FIRST_INSTANTS * np.ptp(times))
    spells = np.split(is_over, np.searchsorted(times, changes))
    past_layer = np.concatenate([np.maximum.accumulate(spell) for spell in spells])[:-1]
    return np.append(0, np.maximum.accumulate(np.where(past_layer & (between > far), between, 0)))


def until(profile: ErrorProfile, end: float) -> ErrorProfile:
    """Where the finer run broke down, as it can near a blow-up, nothing is known."""
    if profile.times[-1] >= end:
        return profile
    return ErrorProfile(
        np.append(profile.times, end), np.append(profile.at_times, np.inf), np.append(profile.between, np.inf)
    )
