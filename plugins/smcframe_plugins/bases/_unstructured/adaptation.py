"""Adapting elements on a mesh to the evidence of a run."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.reference import lattice
from .._shared.coarsening import is_worthwhile
from .._shared.cuts import MOST_LAYERS
from .._shared.rounding import last_place
from .bisection import Leaves
from .blame import LAYER, NARROWEST, Blame
from .corners import STRONG, corner_powers
from .errors import Errors, MeshSpace
from .junctions import with_junctions
from .layers import CORNER_RATIOS
from .layout import Layout
from .marking import Marking, Marks
from .plan import Plan, listed
from .roots import Roots

_AIM = 0.25  # of the allowed error: what a change of basis aims at, so that it lasts
_FIRST_NODES = ((6, 2000), (5, 5000), (4, 20_000), (3, 60_000), (2, 900_000))  # the most, for each degree
_MANY_CUBES = 200  # cells: so many quadrilaterals or hexahedra are not split before a run asks for it
_MOST_RELAXING = 10  # the factor by which an aim that is too dear is raised at once
_NEAR_ENOUGH = 0.1  # e-foldings: a corner that is resolved gets no new layer for so little
_FLATTEST = 0.1  # the sine of an angle of a cube: layers that leave less cost more iterations than they save nodes


class Choice(NamedTuple):
    """A degree and a layout."""

    degree: int
    layout: Layout

    @property
    def nodes(self) -> int:
        return self.layout.nodes(self.degree)


def first_choice(roots: Roots) -> Choice:
    """The mesh as it is, ready for layers at its singular corners, with a degree that falls as its cells multiply."""
    powers = corner_powers(roots)
    strong = np.flatnonzero((powers > 0) & (powers < STRONG))
    leaves = Leaves.of(roots).fattened(strong)
    plan = Plan(leaves.splits, leaves.shares, np.stack([strong, 0 * strong], axis=1))
    layout = Layout(roots, plan, 1 if roots.are_cubes and len(roots.mesh.cells) > _MANY_CUBES else 2, leaves)
    return Choice(next((degree for degree, most in _FIRST_NODES if layout.nodes(degree) <= most), 1), layout)


def adapted(space: MeshSpace, evidence: smc.Evidence) -> Choice | None:
    """A choice that suits the evidence better than the space's. None if that will do, or none is in reach."""
    if evidence.junctions.size and (choice := _at_junctions(space, evidence.junctions)):
        return choice if choice.nodes <= evidence.most else None
    present = Choice(space.elements.degree, space.layout)
    errors = Errors(space, evidence)
    worst = float(max(errors.error.max(), errors.hidden.max()))
    if worst <= 1 and not evidence.misses.size:
        if not evidence.coarsen or not len(evidence.values):
            return None
        choice = _best(space, Marking(Blame(errors, may_grade=False), _AIM, coarsen=True), evidence.misses)
        return choice if is_worthwhile(choice.nodes, present.nodes) else None
    aim = _AIM if worst > 1 else 1.0
    blame = Blame(errors)
    while True:
        choice = _best(space, Marking(blame, aim, evidence.coarsen), evidence.misses)
        if blame.facet_errors.any() and choice.layout.flatness < min(_FLATTEST, space.layout.flatness / 2):
            blame = Blame(errors, may_grade=False)
        elif choice.nodes <= evidence.most:
            return None if choice.degree == present.degree and choice.layout.key == space.layout.key else choice
        elif aim >= worst:
            return None
        else:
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


def _best(space: MeshSpace, marking: Marking, misses: Array) -> Choice:
    """Of the degrees that are worth a trial, the one that takes the fewest nodes."""
    choices = [_applied(space, marking.marks(degree), misses) for degree in marking.degrees()]
    return min(choices, key=lambda choice: choice.nodes)


def _applied(space: MeshSpace, marks: Marks, misses: Array) -> Choice:
    """The marks as a layout, with the cells halved across round any misses."""
    layout, base = space.layout, space.layout.base
    rough = np.flatnonzero(marks.halvings > 0)
    samples = lattice(base.dim, 1) - 0.5
    cubes = np.append(np.arange(len(base.leaf)), rough.repeat(len(samples)))
    places = np.vstack([base.corners.mean(axis=1), base.in_roots(rough, samples).reshape(-1, base.dim)])
    halvings = marks.halvings[cubes]
    heights = marks.heights
    if misses.size:
        element, within = space.elements.locate(misses)
        missed, level = np.divmod(element, len(space.elements) // len(base.leaf))
        cubes = np.append(cubes, missed)
        places = np.vstack([places, base.in_roots(missed, within[:, None, : base.dim].clip(-1, 1))[:, 0]])
        halvings = np.append(halvings, np.full(len(missed), base.dim))
        if layout.roots.is_extruded:
            lower, upper = layout.heights[level], layout.heights[level + 1]
            heights = np.union1d(heights, [lower, (lower + upper) / 2, upper])
    leaves, parts = layout.leaves, layout.parts
    if layout.roots.can_be_bisected:
        leaves = _bisected(layout, base.leaf[cubes], places, halvings)
    elif halvings.max() > 0:
        parts *= 2
    facets = listed(_facet_depths(space, marks.facets, leaves))
    plan = Plan(
        leaves.splits, leaves.shares, listed(_corner_depths(layout, marks.corners, leaves)), facets, heights[1:-1]
    )
    return Choice(marks.degree, Layout(layout.roots, plan, max(parts, 2) if len(facets) else parts, leaves))


def _bisected(layout: Layout, cells: Array, places: Array, halvings: Array) -> Leaves:
    """Leaves that are so many halvings finer at some places of these cells. To coarsen, they are grown afresh."""
    leaves = layout.leaves
    depths = (leaves.depth[cells] + halvings).clip(0)
    wanted = np.zeros(len(leaves.root), int)
    np.maximum.at(wanted, cells, depths)
    if not is_worthwhile((2.0 ** (wanted - leaves.depth).clip(max=0)).sum(), len(wanted)):
        return leaves.refined(cells, places, depths)
    corners = layout.plan.corners[:, 0]
    trunk = Leaves.of(layout.roots)
    count = max(corners.max(initial=0) + 1 - len(trunk.points), 0)  # the splits that made a corner stay
    trunk = trunk.split(leaves.splits[:count], leaves.shares[:count])[0].fattened(corners)
    return trunk.refined(trunk.holding(leaves.root[cells], places), places, depths)


def _corner_depths(layout: Layout, changes: Array, leaves: Leaves) -> Array:
    """The layers at each vertex, which make up for any change in the leaves there."""
    marked = np.flatnonzero(~np.isnan(changes))
    shallowest = []
    for each in (layout.leaves, leaves):
        shallowest.append(np.full(len(each.points) + 1, np.inf))
        np.minimum.at(shallowest[-1], each.vertices, each.depth[:, None])
    depths = layout.corner_depths.copy()
    reaches = np.append(0, -np.log(CORNER_RATIOS[:-2]).cumsum())  # the e-foldings of so many layers
    grown = _foldings(shallowest[0][marked] - shallowest[1][marked], layout)
    wanted = reaches.take(depths[marked], mode="clip") + changes[marked] + grown
    depths[marked] = np.searchsorted(reaches, wanted - _NEAR_ENOUGH * (changes[marked] <= 0))
    depths = np.pad(depths, (0, len(leaves.points)), constant_values=-1)[: len(leaves.points)]
    if layout.roots.dim == 2:
        widths = np.full(len(depths) + 1, np.inf)  # of the cubes at each vertex, but for layers
        np.minimum.at(
            widths, leaves.vertices, np.where(leaves.keys < 0, np.inf, leaves.lengths).min(axis=1)[:, None] / 4
        )
        room = np.log(widths[:-1] / (NARROWEST * last_place(layout.roots.whole.points)))
        depths = np.minimum(depths, np.searchsorted(reaches[1:], room))
    return depths


def _facet_depths(space: MeshSpace, changes: Array, leaves: Leaves) -> Array:
    """Likewise. Facets that meet get as many, since a thin layer cannot end without frustums that are nearly flat."""
    layout, roots = space.layout, space.layout.roots
    marked = np.flatnonzero(~np.isnan(changes))
    depths = np.zeros(len(changes), int)
    if len(marked):
        means = []
        for each in (layout.leaves, leaves):
            facets = roots.facets_at(each.root, each.corners)[each.vertices >= 0] + 1
            levels = np.broadcast_to(each.depth.repeat((each.vertices >= 0).sum(axis=1))[:, None], facets.shape)
            means.append(
                np.bincount(facets.ravel(), levels.ravel())[marked + 1] / np.bincount(facets.ravel())[marked + 1]
            )
        depths[marked] = _rounded(
            layout.facet_depths[marked], changes[marked] + _foldings(means[0] - means[1], layout) / LAYER
        )
        facets, ends = np.nonzero((depths[:, None] > 0) & (roots.facet_vertices >= 0))
        count = len(depths) + roots.facet_vertices.max() + 1
        links = (facets, len(depths) + roots.facet_vertices[facets, ends])
        chain = connected_components(coo_array((np.ones(len(facets)), links), (count, count)), directed=False)[1]
        deepest = np.zeros(count, int)
        np.maximum.at(deepest, chain[: len(depths)], depths)
        depths = deepest[chain[: len(depths)]]
    return np.where(depths > 0, depths, -1)


def _foldings(halvings: Array, layout: Layout) -> Array:
    return np.asarray(halvings * math.log(2) / layout.roots.dim)


def _rounded(depths: Array, changes: Array) -> Array:
    return np.clip(depths.clip(0) + np.ceil(changes.round(6)), 0, MOST_LAYERS).astype(int)
