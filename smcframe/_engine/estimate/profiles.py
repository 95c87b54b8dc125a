"""How long an error counts for: from what is found on slabs to a profile through time."""

from collections.abc import Iterable

import numpy as np

from ..._record.record import ErrorProfile
from ...toolkit import Array
from ..march.growth import AMPLIFYING
from .assessed import Assessed
from .indicators import Indicator
from .perturbation import GROWING
from .singular import INITIAL_LAYER


def onward(times: Array, indicators: Iterable[Indicator]) -> Array:
    """At each time, the largest error among the indicators on slabs that began before it."""
    errors = np.zeros(len(times))
    for indicator in indicators:
        errors = np.maximum(errors, indicator.error * (times > indicator.start))
    return errors


def within(times: Array, indicators: list[Indicator]) -> Array:
    """Between each time and the next, the error of the indicator on the slab that holds them."""
    errors = np.zeros(len(times) - 1)
    for indicator in indicators:
        errors[np.searchsorted(times, indicator.start) : np.searchsorted(times, indicator.end)] = indicator.error
    return errors


def ages(times: Array, breakpoints: list[float]) -> Array:
    """How long before each time the last breakpoint was. The start is one."""
    return np.asarray(times - np.take(breakpoints, np.maximum(np.searchsorted(breakpoints, times) - 1, 0)))


def may_diverge(trajectory: Assessed) -> bool:
    """Whether two runs that have been far apart may agree later by chance, and not because their errors have faded."""
    growth = trajectory.statistics.growth
    if growth > AMPLIFYING:
        return True
    if not trajectory.heeds_data:  # a mesh of the user's may well miss a transient
        return False
    [component, *others] = trajectory.model.components
    is_fractional = component.process.jumps and not component.equation.gradients
    return growth >= GROWING or bool(others) or not (is_fractional or trajectory.is_plain_diffusion)


def at_least(errors: ErrorProfile, times: Array, floors: Array) -> ErrorProfile:
    """A profile that is raised to each floor from its time on."""
    floor = floors[np.searchsorted(times, errors.times, side="right") - 1]
    return ErrorProfile(errors.times, np.maximum(errors.at_times, floor), np.maximum(errors.between, floor[1:]))


def diverged(errors: ErrorProfile, far: float, breakpoints: list[float]) -> Array:
    """At each time, the largest error above `far` so far, but for those of a layer, which fades.

    A layer opens at each of the `breakpoints`. It is over when its errors are small, or it has grown old.
    """
    times, at_times, between = errors.times, errors.at_times, errors.between
    age = times - np.take(breakpoints, np.searchsorted(breakpoints, times, side="right") - 1)
    is_over = ((at_times < far / 5) & (age > 0)) | (age > INITIAL_LAYER * np.ptp(times))
    initial_layers = np.split(is_over, np.searchsorted(times, breakpoints))
    past_layer = np.concatenate([np.maximum.accumulate(layer) for layer in initial_layers])[:-1]
    return np.append(0, np.maximum.accumulate(np.where(past_layer & (between > far), between, 0)))


def until(profile: ErrorProfile, end: float) -> ErrorProfile:
    """Where the finer run broke down, as it can near a blow-up, nothing is known."""
    if profile.times[-1] >= end:
        return profile
    return ErrorProfile(
        np.append(profile.times, end), np.append(profile.at_times, np.inf), np.append(profile.between, np.inf)
    )
