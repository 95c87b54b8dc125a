"""Adapting elements on patches to the evidence of a run."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .coarsening import coarsened
from .errors import Errors, Strips
from .mesh import PatchMesh
from .refinement import Plan, Refinement, narrowest, round_misses

_LOCAL = 4  # elements: as many as a small feature touches if it lies on a vertex
_FLAT = 0.05  # a spectrum that falls by less than this from end to end has only glimpsed a feature


def adapted_plan(strips: Strips, evidence: smc.Evidence) -> Plan | None:
    """A mesh that suits the evidence better than that of the strips. None if that will do, or none is in reach."""
    mesh = strips.mesh
    errors = Errors(strips, evidence.values, evidence.allowed)
    breaks = list(map(np.union1d, mesh.families.fractions(evidence.breaks), _along_edges(strips, evidence.junctions)))
    missing = _missing(strips, breaks)
    if any(map(len, missing)):  # data that jump spoil the spectra, so their breaks come first
        plan = Plan(mesh.square.degree, list(map(np.union1d, mesh.partitions, missing)))
        if plan.nodes(mesh.families) <= evidence.most:
            return _checked(mesh, plan)
    if errors.error.max() > 1 or evidence.misses.size:
        places = round_misses(strips, _unexplained(errors, evidence.misses))
        return _checked(mesh, Refinement(errors, places).plan(evidence.most))
    if not evidence.coarsen:
        return None
    fixed = [_nearest(edges, places) for edges, places in zip(mesh.partitions, breaks, strict=True)]
    return _checked(mesh, coarsened(errors, fixed))


def _unexplained(errors: Errors, misses: Array) -> Array:
    """The misses, less those that the spectra show too and can better cure: widespread ones, and smooth ones."""
    if not misses.size:
        return misses
    elements = errors.strips.mesh.locate(misses).element
    shown = errors.error.max(axis=0)[elements] > 1
    if len(np.unique(elements[shown])) <= _LOCAL:
        shown &= errors.decay.max(axis=0)[elements] ** errors.strips.mesh.square.degree < _FLAT
    return misses[:, ~shown]


def _along_edges(strips: Strips, points: Array) -> list[Array]:
    """For each family, where to cut it so that elements meet at these points of the boundary."""
    places: list[list[float]] = [[] for _ in strips.mesh.partitions]
    if points.size:
        elements, within = strips.mesh.locate(points)
        along = abs(within).argmin(axis=1)
        numbers = strips.number[along, elements]
        ticks = within[np.arange(len(along)), along] * np.where(strips.backwards[along, elements], -1, 1)
        fractions = strips.lower[numbers] + strips.width[numbers] * (1 + np.clip(ticks, -1, 1)) / 2
        for family, fraction in zip(np.searchsorted(strips.starts, numbers, side="right") - 1, fractions, strict=True):
            places[family].append(fraction)
    return [np.array(each) for each in places]


def _missing(strips: Strips, breaks: list[Array]) -> list[Array]:
    """Those of each family's breaks that lie clear of its edges, and of each other."""
    if not any(map(len, breaks)):
        return breaks
    least = narrowest(strips).max()
    missing = []
    for edges, places in zip(strips.mesh.partitions, breaks, strict=True):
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
