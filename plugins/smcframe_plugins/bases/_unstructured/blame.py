"""Which errors are those of a singular corner, or of a boundary layer. Geometric layers cure those best."""

import math

import numpy as np

from smcframe.toolkit import Array

from .._elements.elements import LEAST_GAP
from .._elements.reference import lattice
from .._shared.cuts import LAYER_RATIO
from .._shared.marking import NEARLY
from .._shared.spectra import LOWEST
from .corners import STRONG
from .errors import Errors

LAYER = -math.log(LAYER_RATIO)  # the e-foldings by which one layer narrows an element
NARROWEST = 10 * 12**2 * LEAST_GAP  # roundings across an element: it leaves room for a higher degree and one more layer
LEANING = 0.5  # how well the signs of the upper modes must agree at an end, for the roughness to lie there
STEEP = 0.2  # the decay from which a boundary layer is better graded than left to a higher degree
_ACROSS = 1.5  # times the error along a facet: a larger one across it is a boundary layer's


class Blame:
    """The errors by cube of a layout's base, (d, E): in an extruded mesh, the worst of each column.

    Args:
        errors: Those of the elements.
        may_grade: Whether facets may get layers.

    Attributes:
        error, decay, lean, hidden: As those of `Errors`.
        upright: The first three of those along the columns, each (levels,), and the hidden errors, (2, levels).
        room: The e-foldings by which each cube may yet be narrowed.
        is_singular: Whether each cube's error is that of a singularity at one of its corners, (E,).
        facet_errors: The error of a boundary layer at each facet of the mesh.
        is_layer: Whether each cube is a thin layer along a facet, and errs most across it, (E,).
        is_graded: Whether each cube touches a facet that has such an error, (E,).
    """

    def __init__(self, errors: Errors, may_grade: bool = True) -> None:
        self.space = space = errors.space
        dim, count = space.layout.base.dim, len(space.layout.base.leaf)
        columns = [each.reshape(len(each), count, -1) for each in (errors.error, errors.decay, errors.lean)]
        hidden = errors.hidden.reshape(-1, 2, *columns[0].shape[1:])
        self.error, self.decay, self.lean = (_at_worst(each[:dim], columns[0][:dim], 2) for each in columns)
        self.hidden = hidden[:dim].max(axis=3)
        self.upright = [_at_worst(each[-1], columns[0][-1], 0) for each in columns] + [hidden[-1].max(axis=1)]
        self._widths = space.elements.widths[:dim].reshape(dim, count, -1).min(axis=2)
        self.room = np.log(np.maximum(self._widths / (NARROWEST * space.elements.rounding), 1))
        self.is_singular = self._at_corners()
        self.facet_errors = self._along_facets() * may_grade
        # The facet with layers that each cube's leaf touches, if any.
        facets = np.full(len(space.layout.leaves.root), -1)
        has_layers = np.append(space.layout.facet_depths, 0)[space.touched] > 0
        np.maximum.at(facets, space.layout.base.leaf, np.where(has_layers, space.touched, -1).max(axis=(1, 2)))
        facets = facets[space.layout.base.leaf]
        across = _at_worst(self._widths, self.error, 0)
        self.is_layer = (facets >= 0) & (across < LAYER_RATIO * self._widths.max(axis=0))
        if may_grade:  # a mismatch between the layers of a facet is the ringing of one that is thinner still
            chosen = (facets >= 0) & (self.room.min(axis=0) > 3 * LAYER) & ~self.is_singular
            np.maximum.at(self.facet_errors, facets[chosen], self.hidden.max(axis=(0, 1))[chosen])
            self.hidden = self.hidden * ~chosen
        vertices = space.layout.base.vertices
        is_graded = np.zeros(vertices.max() + 1, bool)
        is_graded[vertices[(np.append(self.facet_errors, 0)[space.touched] > 0).any(axis=2)]] = True
        self.is_graded = is_graded[vertices].any(axis=1)

    def _at_corners(self) -> Array:
        space = self.space
        vertex, which = space.corners
        power = space.powers[vertex]
        # Amplitudes then fall like the mode's number to -(2 power + 1). Allow for a smooth part that adds two.
        is_slow = self.decay.max(axis=0) >= 0.5 ** ((2 * power + 3) * 2 / space.elements.degree)
        towards = self.lean * (2 * lattice(len(self.lean), 1)[which].T - 1)
        is_there = (towards.min(axis=0) > 0) & (towards.max(axis=0) > LEANING)
        is_shown = np.where(power < STRONG, is_slow | (space.elements.degree <= LOWEST), is_slow & is_there)
        is_wrong = np.maximum(self.error.max(axis=0), self.hidden.max(axis=(0, 1))) >= NEARLY
        is_fat = ~np.isin(vertex, space.layout.leaves.vertices[space.layout.leaves.is_slender])
        has_layers = space.layout.corner_depths[vertex] > 0
        return np.asarray((vertex >= 0) & is_fat & (has_layers | (is_wrong & is_shown)))

    def _along_facets(self) -> Array:
        borders, count = self.space.borders, len(self.space.layout.facet_depths)
        along = np.array([np.delete(self.error, axis, axis=0).max(axis=0) for axis in range(len(self.error))])
        is_steep = (self.error > np.maximum(NEARLY, _ACROSS * along)) & (self.decay > STEEP)
        is_there = self.lean[:, None] * np.array([[-1], [1]]) > LEANING
        found = np.maximum(self.error[:, None] * (is_steep[:, None] & is_there), self.hidden) * ~self.is_singular
        found *= self.room[:, None] > 3 * LAYER
        is_on = borders >= 0
        errors = np.zeros(count)
        np.maximum.at(errors, borders[is_on], found[is_on])
        measures = np.broadcast_to((self._widths.prod(axis=0) / self._widths)[:, None], found.shape)
        covered, whole = (np.bincount(borders[is_on], (measures * each)[is_on], count) for each in (found > 0, 1))
        return np.where(covered < whole / 2, 0, errors)  # a short stretch is better bisected


def _at_worst(values: Array, errors: Array, axis: int) -> Array:
    """The values where the errors are largest along an axis."""
    return np.take_along_axis(values, errors.argmax(axis=axis, keepdims=True), axis=axis).squeeze(axis)
