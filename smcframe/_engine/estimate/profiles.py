"""How long an error counts for: from what is found on slabs to a profile through time."""

from collections.abc import Iterable

import numpy as np

from ..._record.record import ErrorProfile
from ...toolkit import Array
from ..march.trajectory import Indicator, Trajectory
from .singular import INITIAL_LAYER

_GROWTH = 5  # the logarithm of the amplification that can part two runs
_NO_GROWTH = 1  # and of one that cannot keep up with diffusion


def onward(times: Array, indicators: Iterable[Indicator]) -> Array:
    """At each time, the largest error among the findings on slabs that began before it."""
    errors = np.zeros(len(times))
    for indicator in indicators:
        errors = np.maximum(errors, indicator.error * (times > indicator.start))
    return errors


def within(times: Array, indicators: list[Indicator]) -> Array:
    """Between each time and the next, the error of the finding on the slab that holds them."""
    errors = np.zeros(len(times) - 1)
    for indicator in indicators:
        errors[np.searchsorted(times, indicator.start) : np.searchsorted(times, indicator.end)] = indicator.error
    return errors


def ages(times: Array, breakpoints: list[float]) -> Array:
    """How long before each time the last sudden change was. The start is one."""
    return np.asarray(times - np.take(breakpoints, np.maximum(np.searchsorted(breakpoints, times) - 1, 0)))


def may_diverge(trajectory: Trajectory) -> bool:
    """Whether two runs that have been far apart may agree later by chance, and not because their errors have faded."""
    if trajectory.statistics.growth > _GROWTH:
        return True
    [first, *others] = trajectory.model.components
    only_diffuses = (
        first.process.self_similar and not first.equation.gradients and trajectory.statistics.growth < _NO_GROWTH
    )
    return trajectory.heeds_data and (
        bool(others) or not only_diffuses
    )  # a mesh of the user's may well miss a transient


def diverged(errors: ErrorProfile, far: float, breakpoints: list[float]) -> Array:
    """At each time, the largest error above `far` so far, but for those of a layer, which fades.

    A layer opens at each of the sudden `breakpoints`. It is over when its errors have become small, or it has grown old.
    """
    times, at_times, between = errors.times, errors.at_times, errors.between
    age = times - np.take(breakpoints, np.searchsorted(breakpoints, times, side="right") - 1)
    is_over = ((at_times < far / 5) & (age > 0)) | (age > INITIAL_LAYER * np.ptp(times))
    initial_layers = np.split(is_over, np.searchsorted(times, breakpoints))
    past_layer = np.concatenate([np.maximum.accumulate(spell) for spell in initial_layers])[:-1]
    return np.append(0, np.maximum.accumulate(np.where(past_layer & (between > far), between, 0)))


def until(profile: ErrorProfile, end: float) -> ErrorProfile:
    """Where the finer run broke down, as it can near a blow-up, nothing is known."""
    if profile.times[-1] >= end:
        return profile
    return ErrorProfile(
        np.append(profile.times, end), np.append(profile.at_times, np.inf), np.append(profile.between, np.inf)
    )
