"""What no refinement can resolve: jumps in the values of u, and initial data that are noise."""

import itertools

import numpy as np

from ..._precision import beside
from ..._record.piece import NUDGE
from ..discrete.initial import is_noise
from ..discrete.model import Model
from ..discrete.regime import Regime
from ..march.span import Span
from ..march.stepping import PLAINLY
from ..march.trajectory import Trajectory
from ..survey import Survey

INITIAL_LAYER = 0.05  # of the span: after a jump in the values of u, accuracy is sought only from this much later
UNSTABLE_JUMP = (
    "the data jump at the start, and the reaction grows faster than the gradient, which can make any basis unstable "
    "there: smooth the jump"
)


def starts_from_noise(model: Model) -> bool:
    return any(is_noise(component.equation, component.space.nodes) for component in model.components)


def has_unstable_jump(trajectory: Trajectory, survey: Survey) -> bool:
    """Whether the data jump at the start, under a reaction that grows faster than the gradient."""
    tracks = trajectory.record.tracks
    return survey.is_superlinear and any(
        survey.rough_start[name] > PLAINLY * tracks[name].initial.size for name in tracks
    )


def initial_layers(span: Span, model: Model, accuracy: float, share: float) -> tuple[tuple[float, float], ...]:
    """The spans just after the initial data, or the Dirichlet data at a breakpoint, jump by more than the accuracy.

    Each lasts for a `share` of the span at most.
    """
    breakpoints, length = np.array(span.breakpoints), span.length
    jumps = np.zeros(len(breakpoints), bool)
    jumps[0] = starts_from_noise(model)
    for component in model.components:
        size = abs(component.first_values(span.start)).max()
        jumps[0] |= span.survey.rough_start[component.name] > accuracy * size
        if len(breakpoints) > 1 and len(component.conditions.fixed):
            sides = [[beside(time, side, length) for time in span.survey.breakpoints] for side in (-1, 1)]
            before, after = (np.nan_to_num(component.conditions.data(np.array(times), False)) for times in sides)
            least = max(accuracy, NUDGE) * max(size, abs(before).max(), abs(after).max())
            jumps[1:] |= abs(after - before).max(axis=1) > least
    gaps = itertools.compress(itertools.pairwise([*breakpoints.tolist(), span.end]), jumps)
    return tuple((start, start + min(share * length, (end - start) / 2)) for start, end in gaps)


def contrast_at_jumps(span: Span, model: Model) -> float:
    """How widely any conductivity varies over the values of the initial data and the Dirichlet data."""
    if not any(component.conducts_by for component in model.components):
        return 1.0
    times, ends = np.array([beside(time, 1, span.length) for time in span.breakpoints]), []
    for component in model.components:
        first = component.first_values(span.start)
        met = np.append(first, component.conditions.data(times, finite=False))
        ends.append(np.vstack([first, np.linspace(np.nanmin(met), np.nanmax(met), len(first))]))
    return Regime(model, model.jacobian([each[:1] for each in ends], times[:1]), ends).contrast


def obstacle(trajectory: Trajectory, accuracy: float) -> str:
    """Why no refinement of a finished trajectory could meet the accuracy at its end, or nothing."""
    if starts_from_noise(trajectory.latest_model):
        return "the initial data are random"
    for component in trajectory.latest_model.components:
        least = accuracy * trajectory.record.tracks[component.name].size
        if (points := component.jump_points(trajectory.record.end, least)).size:
            return (
                f"the boundary data jump, as at x = {np.array2string(points[:, 0], precision=6)}. No basis resolves "
                "such a point, and the error is far smaller away from it"
            )
    return ""
