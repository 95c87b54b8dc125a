"""Coarser elements on patches: a lower degree, and neighbouring sheets merged."""

import numpy as np

from smcframe.toolkit import Array

from .._shared.coarsening import degree_of_union, disjoint_pairs, is_worthwhile
from .._shared.spectra import TARGET
from .estimator import Errors
from .refinement import Plan


def coarsened(errors: Errors, fixed: list[Array]) -> Plan | None:
    """A mesh that keeps every error within the target and each family's fixed places, if one is much smaller."""
    mesh = errors.sheets.mesh
    needed = _degrees_of_unions(errors)
    degrees = sorted({int(errors.spectra.enough().max()), mesh.degree})
    plans = [Plan(degree, _merged(errors, needed <= degree, fixed)) for degree in degrees]
    smallest = min(plans, key=lambda plan: plan.nodes(mesh.families))
    return smallest if is_worthwhile(smallest.nodes(mesh.families), mesh.elements.points.shape[1]) else None


def _merged(errors: Errors, may_join_next: Array, fixed: list[Array]) -> list[Array]:
    """The partitions, without the edges between pairs of sheets that are merged."""
    sheets = errors.sheets
    partitions = []
    for edges, start, places in zip(sheets.mesh.partitions, sheets.starts, fixed, strict=False):
        is_free = ~np.isin(edges[1:], places) & may_join_next[start : start + len(edges) - 1]
        firsts = disjoint_pairs(len(is_free), is_free.item)
        partitions.append(np.delete(edges, [first + 1 for first in firsts]))
    return partitions


def _degrees_of_unions(errors: Errors) -> Array:
    """The degree that each sheet would need if it were merged with the next: over the present one if it may not be."""
    sheets = errors.sheets
    degree = sheets.mesh.degree
    trial = degree + 2
    error = sheets.worst(errors.error)
    is_resolved = np.maximum(error[:-1], error[1:]) < TARGET
    is_resolved[sheets.starts[1:-1] - 1] = False  # the next sheet is of another family
    needed = np.full(len(error), trial)
    for sheet in np.flatnonzero(is_resolved).tolist():
        needed[sheet] = degree_of_union(_lines(errors, sheet), sheets.width[sheet : sheet + 2], [degree] * 2, trial)
    return needed


def _lines(errors: Errors, sheet: int) -> Array:
    """The functions and the shape along each line across a sheet and the next, (L, 2 p), over the error allowed."""
    sheets = errors.sheets
    lines = []
    grids = errors.local_with_shape.reshape(-1, *sheets.mesh.number.shape)
    for axis, local in enumerate((grids.swapaxes(2, 3), grids)):
        following = sheets.following[axis]
        pairs = np.minimum(sheets.number[axis], sheets.number[axis, following])
        before = np.flatnonzero((following >= 0) & (pairs == sheet))
        after = following[before]
        allowed = np.minimum(errors.allowed_with_shape[:, before], errors.allowed_with_shape[:, after])
        values = np.concatenate([local[:, before], local[:, after]], axis=3)
        values = np.where(sheets.backwards[axis, before, None, None], values[..., ::-1], values)
        scaled = (values - values[..., :1]) / allowed[..., None, None]
        lines.append(scaled.reshape(-1, scaled.shape[-1]))
    return np.concatenate(lines)
