"""The arguments of SpectralElement: checking them, and cutting a box as they say."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer, vector

from ._shared.cuts import Cuts, gaps_between, layers_at

HIGHEST_DEGREE = 128  # the work for each node grows with the degree, and more elements serve better long before this

Degree: TypeAlias = int | tuple["Degree", ...]


def checked_degree(degree: Any, depth: int = 2) -> Degree:
    """A number, or sequences of them as tuples, nested no more than `depth` deep."""
    if _is_sequence(degree) and depth:
        if not len(degree):
            raise ValueError("degree must not be an empty sequence, nor hold one")
        return tuple(checked_degree(each, depth - 1) for each in degree)
    if integer("degree", degree) > HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {HIGHEST_DEGREE}, got {degree}: use more elements instead")
    return int(degree)


def flattened(degree: Degree) -> list[int]:
    return [degree] if isinstance(degree, int) else [one for each in degree for one in flattened(each)]


def checked_breaks(breaks: Any) -> tuple[Array, ...] | None:
    """One array for each sequence, of which a flat sequence is one. None if there is no sequence at all."""
    if breaks is None or (_is_sequence(breaks) and not len(breaks)):
        return None
    if not _is_sequence(breaks) or not any(map(_is_sequence, breaks)):
        return (vector("breaks", breaks),)
    return tuple(vector("breaks", () if each is None else each) for each in breaks)


def box_cuts(
    box: smc.Domain, degree: Degree, elements: int, breaks: Sequence[Array] | None, layers: int
) -> list[tuple[Cuts, tuple[int, ...]]]:
    """For each axis of a box, its cuts and the degree in each gap between breaks."""
    if breaks is None:
        breaks = [np.empty(0)] * box.dim
    if len(breaks) != box.dim:
        raise smc.IncompatibleError(
            f"breaks must hold one sequence for each of the {box.dim} axes, which may be empty, and holds {len(breaks)}"
        )
    if isinstance(degree, int) or (box.dim == 1 and len(degree) > 1 and len(flattened(degree)) == len(degree)):
        degree = (degree,) * box.dim
    if len(degree) != box.dim:
        raise smc.IncompatibleError(f"it has degrees for {len(degree)} axes, and the box has {box.dim}")
    axes = []
    for axis, (lower, upper) in enumerate(zip(*box.bounds(), strict=True)):
        gaps = gaps_between(lower, upper, breaks[axis], f"axis {axis}")
        depth = 0 if axis in box.periodic_axes else layers_at(False, layers)
        axes.append((Cuts(gaps, elements, (depth, depth)), _gap_degrees(degree[axis], breaks[axis], gaps, axis)))
    return axes


def require_room(edges: Array, degrees: Array, axis: int) -> None:
    """Refuse an element so narrow that its nodes would be rounded onto each other."""
    room = np.diff(edges) / (degrees**2 * np.spacing(np.maximum(abs(edges[:-1]), abs(edges[1:]))))
    if room.min() < 1:
        raise smc.IncompatibleError(
            f"its element at {edges[room.argmin()]:g} on axis {axis} is only {np.diff(edges)[room.argmin()]:.1e} "
            "wide, which is too near rounding: use fewer layers, or breaks that lie further apart"
        )


def _gap_degrees(degree: Degree, breaks: Array, gaps: Array, axis: int) -> tuple[int, ...]:
    if isinstance(degree, int):
        return (degree,) * (len(gaps) - 1)
    if (np.diff(breaks) < 0).any():
        raise smc.IncompatibleError(f"the breaks on axis {axis} must ascend, since each gap has its own degree")
    if len(degree) != len(gaps) - 1:
        raise smc.IncompatibleError(
            f"it has {len(degree)} degrees on axis {axis}, where its distinct inner breaks leave {len(gaps) - 1} gaps"
        )
    return tuple(flattened(degree))


def _is_sequence(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, list | tuple | range)
