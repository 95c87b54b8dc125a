"""Layers at a wall or an interface that are thinner than the gaps between nodes.

A weak form spreads what flows into such a layer over a whole gap. That leaves u nearly smooth, and much the same on a
finer basis, so neither the spectrum nor the check shows the error. But the slope of u then fails to match the flux:
that is the flux-jump residual of a posteriori analysis.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._precision import EPSILON, TINY, beside
from ..._record.piece import Piece
from ...toolkit import Array
from .model import Model
from .reactions import fluxes

_HEIGHT = 4 / math.sqrt(math.pi)  # over the jump in slope times the depth: twice that under a steady flux
_AT_CORNERS = 0.6  # times the dimension: the factor by which the layers of all sides add up in a corner
_FORGOTTEN = 2  # times the width that a node stands for: a layer that has spread so far has lost its first shape


class BoundaryLayers(NamedTuple):
    """The layers that one species lacks at the nodes of its rim, at the end of a slab.

    Attributes:
        heights: The error at each, (p,).
        ages: The time that each layer takes to grow to its depth.
        lifetimes: The time that it takes to spread over the nodes beside it.
    """

    heights: Array
    ages: Array
    lifetimes: Array

    def left(self, delay: Array | float) -> Array:
        """The errors some time later. A basis that is refined meanwhile does not mend them.

        They fall like the root of the time until a layer has lost its shape, and then faster by its cube.
        """
        later = np.maximum(delay, TINY)
        spreading = np.sqrt(self.ages / np.maximum(later, self.ages))
        return np.asarray(self.heights * spreading * (self.lifetimes / np.maximum(later, self.lifetimes)) ** 3)

    def worst(self, delay: float) -> "BoundaryLayers":
        """Only the one that leaves the most some time later, if there are any."""
        chosen = [self.left(delay).argmax()] if len(self.heights) else []
        return BoundaryLayers(*(each[chosen] for each in self))


def unresolved_layers(model: Model, pieces: Mapping[str, Piece], name: str) -> BoundaryLayers:
    """Those of one species. Each is taken to have grown since the start."""
    component, piece = model.components[model.number[name]], pieces[name]
    weak, facets = component.space.weak_form(), component.facets
    if weak is None or facets is None:
        return BoundaryLayers(*np.empty((3, 0)))
    time = np.array([beside(piece.end, -1)])
    values = [each.last[None] for each in pieces.values()]
    try:
        found = component.operator.coefficients(model.context(component, values, time))
    except ValueError:  # u has only just left the material's range, as the next slab will say
        return BoundaryLayers(*np.empty((3, 0)))
    capacity = found.capacity[facets.sites]
    conormals = (found.conductivity[..., facets.sites] * facets.normals).sum(axis=1)
    conductivity = np.maximum((conormals * facets.normals).sum(axis=0), EPSILON * (found.conductivity.max() or 1.0))

    gradient = np.array([weak.slopes(piece.last[None], axis)[0, facets.sites] for axis in range(len(conormals))])
    mismatch = facets.total((conormals * gradient).sum(axis=0))
    if len(component.conditions.flux_entries):
        given = np.zeros(component.total)
        given[component.conditions.flux_nodes] = np.nan_to_num(fluxes(model, component, values, time, finite=False)[0])
        has_capacity = component.operator.capacity(time) is not None  # or else the coefficients are scaled by one
        mismatch -= given[facets.nodes] * (1.0 if has_capacity else facets.total(capacity))

    effusivity = facets.total(np.sqrt(conductivity * capacity))
    crossing = (facets.total(capacity * facets.widths) / effusivity) ** 2
    ages = np.minimum(piece.end - model.start, crossing)  # a deeper layer shows in u
    heights = _HEIGHT * max(1, _AT_CORNERS * model.domain.dim) * abs(mismatch) * np.sqrt(ages) / effusivity
    return BoundaryLayers(heights, ages, _FORGOTTEN**2 * crossing)
