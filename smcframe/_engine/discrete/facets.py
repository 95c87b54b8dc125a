"""The nodes at which a weak form balances fluxes: those on the boundary, and those where elements meet."""

import numpy as np

from ..._interfaces.domain import extent
from ..._interfaces.space import Space
from ...toolkit import Array


class Facets:
    """The sides of the elements of a space with a weak form. A global basis has one element.

    Args:
        space: The space.
        fixed: The numbers of the nodes that have Dirichlet data.

    Attributes:
        nodes: The free nodes that lie on one side only, and not where two cross, (p,).
        sites: Their sites, (s,).
        normals: Out of each site's element, (d, s).
        widths: The width, across the side, that each site stands for.
    """

    def __init__(self, space: Space, fixed: Array) -> None:
        weak = space.weak_form()
        assert weak is not None
        on_side = np.bincount(weak.site_nodes) > 1
        on_side[space.nodes.shape[1] :] = True
        # A function that is 1 on every side is steepest straight across each, and flat where they cross.
        step = on_side[None].astype(float)
        gradient = np.concatenate([weak.slopes(step, axis) for axis in range(space.domain.dim)])
        steepness = np.sqrt((gradient**2).sum(axis=0))
        is_crossing = on_side.copy()
        is_crossing[weak.site_nodes[steepness * extent(space.domain) > 1]] = False
        is_plain = on_side & ~is_crossing
        is_plain[fixed] = False
        self.nodes = np.flatnonzero(is_plain)
        self.sites = np.flatnonzero(is_plain[weak.site_nodes] & (steepness > 0))
        self.normals = gradient[:, self.sites] / steepness[self.sites]
        self.widths = 0.5 / steepness[self.sites]  # the end weight of a Gauss-Lobatto rule
        self._owners = np.searchsorted(self.nodes, weak.site_nodes[self.sites])

    def total(self, at_sites: Array) -> Array:
        """The sum over each node's `sites`, (p,)."""
        return np.bincount(self._owners, at_sites, len(self.nodes)).astype(float)  # with no sites, it gives integers
