"""Adapting elements on patches to the evidence of a run."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.indicators import facet_errors, marked_sites
from .coarsening import coarsened
from .estimator import Errors, Sheets
from .mesh import PatchMesh
from .refinement import Plan, Refinement, narrowest, round_misses

_LOCAL = 4  # elements: as many as a small feature touches if it lies on a vertex
_FLAT = 0.05  # a spectrum that falls by less than this from end to end has under-sampled a feature


def adapted_plan(sheets: Sheets, evidence: smc.Evidence) -> Plan | None:
    """A mesh that suits the evidence better than that of the sheets. None if that will do, or none is in reach."""
    mesh = sheets.mesh
    errors = Errors(sheets, evidence.values, evidence.allowed)
    breaks = list(map(np.union1d, mesh.families.fractions(evidence.breaks), _along_edges(sheets, evidence.junctions)))
    missing = _missing(sheets, breaks)
    if any(map(len, missing)):  # data that jump spoil the spectra, so their breaks come first
        plan = Plan(mesh.degree, list(map(np.union1d, mesh.partitions, missing)))
        if plan.nodes(mesh.families) <= evidence.most:
            return _checked(mesh, plan)
    ends, points = _indicated(sheets, evidence.indicators)
    if errors.error.max() > 1 or evidence.misses.size or ends.any() or points.size:
        places = round_misses(sheets, np.hstack([_unexplained(errors, evidence.misses), points]))
        return _checked(mesh, Refinement(errors, places, ends).plan(evidence.most))
    if not evidence.coarsen:
        return None
    fixed = [_nearest(edges, places) for edges, places in zip(mesh.partitions, breaks, strict=True)]
    return _checked(mesh, coarsened(errors, fixed))


def _indicated(sheets: Sheets, indicators: Array) -> tuple[Array, Array]:
    """The error at each end of each sheet, (2, sheets), and the marked sites that lie on no facet, (2, p)."""
    mesh = sheets.mesh
    marked = marked_sites(indicators)
    elements, *ticks = np.unravel_index(marked, mesh.number.shape)
    is_at_end = np.isin(ticks, [0, mesh.degree])
    end = (np.array(ticks) > 0) ^ sheets.backwards[:, elements]
    facets = np.where(is_at_end, end * len(sheets.width) + sheets.number[:, elements], -1)
    ends = facet_errors(indicators[marked], facets, 2 * len(sheets.width)).reshape(2, -1)
    return ends, mesh.elements.points[:, mesh.number[elements, *ticks][~is_at_end.any(axis=0)]]


def _unexplained(errors: Errors, misses: Array) -> Array:
    """The misses, less those that the spectra show too and can better cure: widespread ones, and smooth ones."""
    if not misses.size:
        return misses
    elements = errors.sheets.mesh.elements.locate(misses).element
    shown = errors.error.max(axis=0)[elements] > 1
    if len(np.unique(elements[shown])) <= _LOCAL:
        shown &= errors.decay.max(axis=0)[elements] ** errors.sheets.mesh.degree < _FLAT
    return misses[:, ~shown]


def _along_edges(sheets: Sheets, points: Array) -> list[Array]:
    """For each family, where to cut it so that elements meet at these points of the boundary."""
    places: list[list[float]] = [[] for _ in sheets.mesh.partitions]
    if points.size:
        elements, within = sheets.mesh.elements.locate(points)
        along = abs(within).argmin(axis=1)
        numbers = sheets.number[along, elements]
        ticks = within[np.arange(len(along)), along] * np.where(sheets.backwards[along, elements], -1, 1)
        fractions = sheets.lower[numbers] + sheets.width[numbers] * (1 + np.clip(ticks, -1, 1)) / 2
        for family, fraction in zip(np.searchsorted(sheets.starts, numbers, side="right") - 1, fractions, strict=True):
            places[family].append(fraction)
    return [np.array(each) for each in places]


def _missing(sheets: Sheets, breaks: list[Array]) -> list[Array]:
    """Those of each family's breaks that lie clear of its edges, and of each other."""
    if not any(map(len, breaks)):
        return breaks
    least = narrowest(sheets).max()
    missing = []
    for edges, places in zip(sheets.mesh.partitions, breaks, strict=True):
        distinct = places[np.diff(places, prepend=-1) > least]
        missing.append(distinct[abs(_nearest(edges, distinct) - distinct) > least])
    return missing


def _nearest(edges: Array, places: Array) -> Array:
    return edges[abs(edges[:, None] - places).argmin(axis=0)]


def _checked(mesh: PatchMesh, plan: Plan | None) -> Plan | None:
    """The plan, unless its elements would fold, or come too near rounding."""
    if plan is not None:
        try:
            PatchMesh(mesh.domain, plan.degree, mesh.families, plan.partitions)
        except ValueError:
            return None
    return plan
