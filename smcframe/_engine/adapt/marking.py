"""What a basis is given, so that it can mark its elements and adapt."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._interfaces.basis import Basis, Evidence
from ..._interfaces.domain import extent
from ..._interfaces.space import Space, all_nodes
from ..._precision import TINY
from ...toolkit import Array
from ..discrete.component import Component
from ..discrete.fronts import leading_edge
from ..discrete.jacobian import Jacobian
from ..discrete.model import Model
from ..survey import Oscillation

_FINE = 20_000  # nodes in the plane: what these miss far and wide converges too slowly to be worth more
_FAR_AND_WIDE = 0.15  # of each side
_NEAR_JUMP = 0.05  # of the domain's extent: beyond this from a jump in the Dirichlet data, the accuracy holds
_NEAR_PATCH = 0.3  # of the distance between two such jumps: beyond this too it holds
_CONFINEMENT = 1.5  # the power of the distance by which an error near a jump has fallen further off
_ELEMENT_GAPS = 10  # about the width of an element, over the gap between its first two nodes


class Demand(NamedTuple):
    """What one species asks of its basis.

    Attributes:
        values: Functions to resolve, (k, sites).
        allowed: The error to allow in them: one number, or one a site.
        indicators: Errors that no spectrum shows, over that allowed, (sites,).
    """

    values: Array
    allowed: Array | float
    indicators: Array | None = None


def adapted(
    model: Model,
    demands: Sequence[Demand],
    misses: Mapping[str, Oscillation],
    breaks: tuple[Array, ...],
    most: int,
    coarsen: bool = False,
) -> Basis | None:
    """The basis that the model's own prefers, which may be itself; or None if it does not adapt.

    Args:
        model: The model.
        demands: Each species' demand.
        misses: For each species, where the data are not resolved.
        breaks: Where the data jump or have a kink.
        most: The most nodes to allow.
        coarsen: Whether the basis may give up resolution.
    """
    layouts = dict.fromkeys(component.layout for component in model.components)
    basis: Basis | None = None
    for layout in layouts:
        numbers = [number for number, component in enumerate(model.components) if component.layout is layout]
        missed = [misses[name].points for number in numbers if (name := model.data.names[number]) in misses]
        own = [demands[number] for number in numbers]
        indicators = [each.indicators for each in own if each.indicators is not None]
        evidence = Evidence(
            space=layout.space,
            values=np.concatenate([each.values for each in own]),
            allowed=np.concatenate([np.broadcast_to(each.allowed, each.values.shape) for each in own]),
            indicators=np.max(indicators, axis=0) if indicators else np.empty(0),
            misses=np.concatenate([layout.space.nodes[:, :0], *missed], axis=1),
            breaks=breaks,
            coarsen=coarsen and len(layouts) == 1,
            most=most,
            junctions=np.hstack([model.components[number].conditions.junctions for number in numbers]),
        )
        basis = model.basis.adapted(evidence)
        if basis is not model.basis:
            break
    return basis


def worth_refining(miss: Oscillation, space: Space) -> Oscillation:
    """The miss, without its points if they still lie far and wide on a fine plane grid, as along a curved jump."""
    lower, upper = space.domain.bounds()
    if space.domain.dim != 2 or space.nodes.shape[1] < _FINE or not miss.points.size:
        return miss
    is_spread = (np.ptp(miss.points, axis=1) > _FAR_AND_WIDE * (upper - lower)).all()
    return miss._replace(points=miss.points[:, :0]) if is_spread else miss


def at_sites(component: Component, values: Array) -> Array:
    """Values at the nodes, (..., n + m), as a basis is shown them."""
    weak = component.space.weak_form()
    return values if weak is None else values[..., weak.site_nodes]


def initial_rows(component: Component, first: Array) -> Array:
    """The initial data, (1, sites), from each element's own side."""
    weak = component.space.weak_form()
    if weak is None or weak.sites.shape == all_nodes(component.space).shape:
        return at_sites(component, first[None])
    values = component.equation.initial(weak.sites, finite=False)
    return np.where(np.isfinite(values), values, at_sites(component, first))[None]


def local_sizes(jacobian: Jacobian, number: int, values: Array, rate: Array, size: float, remaining: float) -> Array:
    """The size against which an invading species' errors count at each site.

    It is the local value, down to the smallest that could still grow to matter, or could outweigh the leading edge.
    """
    growth = min(float(rate.max()) * remaining, -np.log(TINY))  # errors cross a hostile region too
    least = np.maximum(size * np.exp(-growth), leading_edge(jacobian, number, values, rate))
    return at_sites(jacobian.unknowns.components[number], np.maximum(abs(values), least))


def relaxation_near(component: Component, jumps: Array) -> Array | None:
    """How many times the usual error each node may have, for being near jumps in the Dirichlet data.

    No basis resolves such a jump. It is enough to confine it so that its error does not spread far.
    """
    if not jumps.size:
        return None
    from scipy.spatial import KDTree

    tree = KDTree(jumps.T)
    distances = tree.query(all_nodes(component.space).T)[0]
    innermost = _ELEMENT_GAPS * distances[distances > 0].min()
    reach = _NEAR_JUMP * extent(component.space.domain)
    if len(jumps) == 2:  # in three dimensions, jumps lie along curves
        reach = min(reach, _NEAR_PATCH * tree.query(jumps.T, 2)[0][:, 1].min())
    return np.maximum(reach / np.maximum(distances, innermost), 1) ** _CONFINEMENT
