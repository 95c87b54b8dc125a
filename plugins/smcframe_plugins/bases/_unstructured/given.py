"""The layout that the arguments of a basis give on a domain."""

from collections import deque
from dataclasses import replace

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.cuts import MOST_LAYERS
from .corners import SMOOTHEST, STRONG, corner_powers
from .layout import Layout
from .patches import mesh_of
from .plan import Plan, depths, listed
from .roots import Roots, roots_of

_RECENT: deque[Layout] = deque(maxlen=6)  # a run asks for the size of a basis several times, and then builds it


def layout_of(domain: smc.Domain, plan: Plan | None, parts: int, layers: int) -> Layout:
    """With so many more layers at every corner, and half as many where a solution is smoothest."""
    mesh = mesh_of(domain)
    if mesh is None:
        raise smc.IncompatibleError("its refinement was made for a domain with a mesh or patches")
    roots = roots_of(mesh)
    plan = plan or Plan()
    if layers:
        plan = _with_layers(Layout(roots, plan, parts), layers)
    key = roots, parts, plan.key()
    return next((layout for layout in list(_RECENT) if layout.key == key), None) or remembered(
        Layout(roots, plan, parts)
    )


def roots_to_refine(domain: smc.Domain) -> Roots | None:
    """Those of a domain with a mesh, or with patches and an obtuse corner, whose layers would run across as sheets."""
    if domain.is_box or (mesh := mesh_of(domain)) is None:
        return None
    roots = roots_of(mesh)
    return roots if domain.cell_mesh() is not None or _is_obtuse(corner_powers(roots)).any() else None


def _is_obtuse(powers: Array) -> Array:
    return np.asarray((powers > 0) & (powers < 0.999 * SMOOTHEST))


def remembered(layout: Layout) -> Layout:
    """The layout, which is kept for a basis that asks for it soon."""
    _RECENT.append(layout)
    return layout


def _with_layers(layout: Layout, layers: int) -> Plan:
    """A corner of a slender cell gets them only if it is singular, since the cell must first be cut down."""
    powers = corner_powers(layout.roots)
    leaves = layout.leaves.fattened(np.flatnonzero((powers > 0) & (powers < STRONG)))
    added = np.zeros(len(leaves.points) + 1, int)
    added[: len(powers)] = np.where(_is_obtuse(powers), layers, layers // 2) * (powers > 0)
    added[leaves.vertices[leaves.is_slender] if powers.any() else []] = 0
    found = depths(layout.plan.corners, len(added))
    corners = listed(np.where(added > 0, (found.clip(0) + added).clip(max=MOST_LAYERS), found))
    return replace(layout.plan, splits=leaves.splits, shares=leaves.shares, corners=corners)
