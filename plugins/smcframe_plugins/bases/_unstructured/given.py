"""The layout that the arguments of a basis give on a domain."""

from collections import deque
from dataclasses import replace

import numpy as np

import smcframe as smc

from .corners import SMOOTHEST, corner_powers
from .layout import Layout
from .plan import Plan, depths, listed
from .roots import roots_of

_RECENT: deque[Layout] = deque(maxlen=4)  # a run asks for the size of a basis several times, and then builds it


def layout_of(domain: smc.Domain, plan: Plan | None, parts: int, layers: int) -> Layout:
    """With so many more layers at every corner, and half as many where a solution is smoothest."""
    mesh = domain.cell_mesh()
    if mesh is None:
        raise smc.IncompatibleError("its refinement was made for a domain with a mesh")
    roots = roots_of(mesh)
    plan = plan or Plan()
    if layers:
        powers = corner_powers(roots)
        found = depths(plan.corners, max(len(powers), plan.corners[:, 0].max(initial=0) + 1))
        added = np.pad(
            np.where(powers < 0.999 * SMOOTHEST, layers, layers // 2) * (powers > 0), (0, len(found) - len(powers))
        )
        plan = replace(plan, corners=listed(np.where(added > 0, found.clip(0) + added, found)))
    for layout in list(_RECENT):
        if layout.roots is roots and layout.parts == parts and layout.plan.key() == plan.key():
            return layout
    _RECENT.append(layout := Layout(roots, plan, parts))
    return layout
