"""Adapting elements on a mesh to the evidence of a run."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.elements import inverted
from .._elements.reference import lattice
from .bisection import Leaves
from .corners import STRONG, corner_powers
from .errors import Errors, MeshSpace
from .junctions import with_junctions
from .layout import Layout
from .plan import Plan, listed
from .refinement import Marks, Refinement
from .roots import Roots

AIM = 0.25  # of the allowed error: what a change of basis aims at, so that it lasts
_FIRST_NODES = ((7, 1000), (6, 1200), (5, 1500), (4, 20_000), (3, 60_000), (2, 900_000))  # the most, for each degree
_MANY_CUBES = 200  # cells: so many quadrilaterals or hexahedra are not split before a run asks for it
_MOST_RELAXING = 10  # the factor by which an aim that is too dear is raised at once
_FLATTEST = 0.1  # the sine of an angle of a cube: layers that leave less cost more iterations than they save nodes
_THIN = 4


class Choice(NamedTuple):
    """A degree and a layout."""

    degree: int
    layout: Layout

    @property
    def nodes(self) -> int:
        return self.layout.nodes(self.degree)


def first_choice(roots: Roots) -> Choice:
    """The mesh as it is, with a degree that falls as its cells multiply."""
    powers = corner_powers(roots)
    is_strong = (powers > 0) & (powers < STRONG)
    if roots.dim == 2:
        leaves = Leaves.of(roots)
        thin = leaves.vertices[abs(np.log(leaves.aspects)) > math.log(_THIN)]
        is_strong[thin] = False
    parts = 1 if roots.are_cubes and len(roots.mesh.cells) > _MANY_CUBES else 2
    layout = Layout(roots, Plan(corners=listed(is_strong - 1)), parts)
    return Choice(next((degree for degree, most in _FIRST_NODES if layout.nodes(degree) <= most), 1), layout)


def adapted(space: MeshSpace, evidence: smc.Evidence) -> Choice | None:
    """A choice that suits the evidence better than the space's. None if that will do, or none is in reach."""
    present = Choice(space.elements.degree, space.layout)
    if evidence.junctions.size and (choice := _at_junctions(space, evidence.junctions)):
        return choice if choice.nodes <= evidence.most else None
    errors = Errors(space, evidence)
    worst = float(max(errors.error.max(), errors.hidden.max()))
    if worst <= 1 and not evidence.misses.size:
        return None
    aim = AIM if worst > 1 else 1.0
    refinement = Refinement(errors)
    while True:
        marks = refinement.marks(aim)
        choice = _applied(space, marks, evidence.misses)
        if (marks.facets != space.layout.facet_depths).any() and _flatness(choice.layout) < min(
            _FLATTEST, _flatness(space.layout) / 2
        ):
            refinement = Refinement(errors, may_grade=False)
            continue
        if choice.nodes <= evidence.most:
            return choice if choice.nodes > present.nodes else None
        if aim >= worst:
            return None
        aim = max(2 * aim, min(math.sqrt(aim * worst), _MOST_RELAXING * aim))


def _at_junctions(space: MeshSpace, junctions: Array) -> Choice | None:
    layout = space.layout
    leaves, vertices = with_junctions(space, junctions)
    if not vertices:
        return None
    corners = np.pad(layout.corner_depths, (0, len(leaves.points) - len(layout.leaves.points)), constant_values=-1)
    corners[vertices] = corners[vertices].clip(0)
    plan = replace(layout.plan, splits=leaves.splits, shares=leaves.shares, corners=listed(corners))
    return Choice(space.elements.degree, Layout(layout.roots, plan, layout.parts, leaves))


def _applied(space: MeshSpace, marks: Marks, misses: Array) -> Choice:
    layout, base = space.layout, space.layout.base
    rough = np.flatnonzero(marks.halvings)
    samples = lattice(base.dim, 1) - 0.5
    cubes, places = rough.repeat(len(samples)), base.in_roots(rough, samples).reshape(-1, base.dim)
    halvings = marks.halvings[cubes]
    heights = marks.heights
    if misses.size:
        element, within = space.elements.locate(misses)
        missed, level = np.divmod(element, len(space.elements) // len(base.leaf))
        cubes = np.append(cubes, missed)
        places = np.vstack([places, base.in_roots(missed, within[:, None, : base.dim].clip(-1, 1))[:, 0]])
        halvings = np.append(halvings, np.full(len(missed), base.dim))
        if layout.roots.is_extruded:
            heights = np.union1d(heights, (layout.heights[level] + layout.heights[level + 1]) / 2)
    leaves, parts = layout.leaves, layout.parts
    if layout.roots.can_be_bisected:
        leaves = leaves.refined(base.leaf[cubes], places, leaves.depth[base.leaf[cubes]] + halvings)
    elif len(cubes):
        parts *= 2
    facets = listed(marks.facets)
    levels = heights[1:-1] if layout.roots.is_extruded else np.empty(0)
    plan = Plan(leaves.splits, leaves.shares, listed(marks.corners), facets, levels)
    return Choice(marks.degree, Layout(layout.roots, plan, max(parts, 2) if len(facets) else parts, leaves))


def _flatness(layout: Layout) -> float:
    """The least volume that the unit tangents span, at the middle of any cube."""
    base, dim = layout.base, layout.base.dim
    within = 1e-3 * np.vstack([np.eye(dim), -np.eye(dim)])
    places = base.in_roots(np.arange(len(base.leaf)), within).reshape(-1, dim).T
    x = layout.roots.mesh.place(layout.leaves.root[base.leaf].repeat(2 * dim), places).reshape(dim, -1, 2, dim)
    tangents = (x[:, :, 0] - x[:, :, 1]).transpose(2, 0, 1)
    return float(abs(inverted(tangents / np.linalg.norm(tangents, axis=1, keepdims=True))[1]).min())
