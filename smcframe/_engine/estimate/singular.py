"""What no refinement can resolve: jumps in the values of u, and initial data that are noise."""

import itertools

import numpy as np

from ..adapt.marking import jump_points
from ..discrete.initial import is_noise
from ..discrete.model import Model
from ..march.run import Span
from ..march.stepping import PLAINLY
from ..march.trajectory import Trajectory
from ..survey import Survey

INITIAL_LAYER = 0.05  # of the span: after a jump in the values of u, accuracy is sought only from this much later
UNSTABLE_JUMP = (
    "the data jump at the start, and the reaction grows faster than the gradient, which can make any basis unstable "
    "there: smooth the jump"
)
_ASIDE = 1e-12  # of the span: where data are read on either side of a switch


def starts_from_noise(model: Model) -> bool:
    return any(is_noise(component.equation, component.space.nodes) for component in model.components)


def has_unstable_jump(trajectory: Trajectory, survey: Survey) -> bool:
    """Whether the data jump at the start, under a reaction that grows faster than the gradient."""
    tracks = trajectory.record.tracks
    return survey.is_superlinear and any(
        survey.rough_start[name] > PLAINLY * tracks[name].initial.size for name in tracks
    )


def initial_layers(span: Span, model: Model, accuracy: float) -> tuple[tuple[float, float], ...]:
    """The first instants after the initial data, or the Dirichlet data at a switch, jump by more than the accuracy."""
    breakpoints, length = np.array(span.breakpoints), span.end - span.start
    jumps = np.zeros(len(breakpoints), bool)
    jumps[0] = starts_from_noise(model)
    for component in model.components:
        size = abs(component.first_values(span.start)).max()
        jumps[0] |= span.survey.rough_start[component.name] > accuracy * size
        if len(breakpoints) > 1 and len(component.conditions.fixed):
            aside = _ASIDE * length + 64 * np.spacing(abs(breakpoints[1:]))
            before, after = (
                np.nan_to_num(component.conditions.data(breakpoints[1:] + sign * aside, False)) for sign in (-1, 1)
            )
            least = max(accuracy, 1e4 * _ASIDE) * max(size, abs(before).max(), abs(after).max())
            jumps[1:] |= abs(after - before).max(axis=1) > least
    gaps = itertools.compress(itertools.pairwise([*breakpoints.tolist(), span.end]), jumps)
    return tuple((start, start + min(INITIAL_LAYER * length, (end - start) / 2)) for start, end in gaps)


def obstacle(trajectory: Trajectory, accuracy: float) -> str:
    """Why no refinement of a finished trajectory could meet the accuracy at its end, or nothing."""
    if starts_from_noise(trajectory.latest_model):
        return "the initial data are random"
    for component in trajectory.latest_model.components:
        least = accuracy * trajectory.record.tracks[component.name].size
        if (points := jump_points(component, trajectory.record.end, least)).size:
            return (
                f"the boundary data jump, as at x = {np.array2string(points[:, 0], precision=6)}. No basis resolves "
                "such a point, and the error is far smaller away from it"
            )
    return ""
