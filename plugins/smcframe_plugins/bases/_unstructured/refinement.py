"""Marking for a finer layout: layers at corners and along facets, and then the degree and bisection that cost least."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from smcframe.toolkit import Array

from .._elements.elements import LEAST_GAP
from .._elements.reference import lattice
from .._shared.cuts import LAYER_DECAY, LAYER_RATIO, MOST_LAYERS, Cuts
from .._shared.marking import NEARLY, layers_for, narrowing
from .corners import STRONG
from .errors import Errors

_HIGHEST = {2: 12, 3: 8}  # degree, by dimension: beyond it, more elements cost less
_COST_DOUBLES = 20  # the degree at which a node costs twice what it does at the lowest
_LEAST_FALL = 6  # e-foldings over its length that a smooth spectrum is expected to reach once it is resolved
_MOST_FALL = math.log(300)  # that cells are bisected for at once: spectra steepen as they resolve
_LEANING = 0.7  # how well the signs of the upper modes must agree at an end, for the roughness to lie there
_ACROSS = 3  # times the error along a facet: a larger one across it is a boundary layer's
_STEEP = 0.4  # the decay from which a boundary layer is better graded than left to a higher degree
_NEW_LAYERS = 5  # the most that are added at one corner in one change of basis
_FAT = 4  # times as long as it is wide: a thinner quadrilateral is bisected before its corners get layers
_NARROWEST = 16 * 12**2 * LEAST_GAP  # roundings across an element: it leaves room for a higher degree and more layers


class Marks(NamedTuple):
    """What a better layout has.

    Attributes:
        degree: The degree.
        halvings: How many times to halve the leaf round each cube of the base, (E,).
        corners: The number of layers at each vertex, or -1.
        facets: Likewise, along each facet of the mesh.
        heights: Where the columns of an extruded mesh are cut.
    """

    degree: int
    halvings: Array
    corners: Array
    facets: Array
    heights: Array


class Refinement:
    """Predicts, from the spectra, the cheapest layout that would bring every error down to an aim.

    Args:
        errors: Those of the present layout.
        may_grade: Whether facets may get layers.
    """

    def __init__(self, errors: Errors, may_grade: bool = True) -> None:
        self._space = space = errors.space
        self._layout = layout = space.layout
        self._degree = space.elements.degree
        self._dim = dim = layout.base.dim
        count = len(layout.base.leaf)
        by_column = [each.reshape(len(each), count, -1) for each in (errors.error, errors.decay, errors.lean)]
        hidden = errors.hidden.reshape(-1, 2, *by_column[0].shape[1:])
        self._error, self._decay, self._lean = (_at_worst(each[:dim], by_column[0][:dim], 2) for each in by_column)
        self._hidden = hidden[:dim].max(axis=3)
        self._upright = [_at_worst(each[dim:], by_column[0][dim:], 1) for each in by_column]
        self._hidden_upright = hidden[dim:].max(axis=2, initial=0)
        widths = space.elements.widths[:dim].reshape(dim, count, -1).min(axis=2)
        self._room = np.log(np.maximum(widths / (_NARROWEST * space.elements.rounding), 1))
        self._is_singular = self._at_corners()
        self._facet_errors, self._is_graded = self._along_facets(may_grade)

    def marks(self, aim: float) -> Marks:
        """The degree is chosen for the whole way to the aim, but cells are cut only as far as can be foreseen."""
        fall = _fall(self._error, aim)
        singular = fall.max(axis=0) * self._is_singular
        hidden = _fall(self._hidden.max(axis=1), aim)
        is_smooth = ~self._is_singular & ~self._is_graded
        highest = max(self._degree, _HIGHEST[self._space.elements.dim])
        # The layers at a corner need a degree that suits the strength of the singularity.
        lowest = min(max(self._degree, math.ceil(singular.max() / -math.log(LAYER_DECAY))), highest)

        def cost(degree: int) -> float:
            halvings = self._halvings(fall * is_smooth, degree)
            by_leaf = np.zeros(len(self._layout.leaves.root))
            np.maximum.at(by_leaf, self._layout.base.leaf, halvings)
            if not self._layout.roots.can_be_bisected:
                by_leaf[:] = self._dim * np.ceil(by_leaf.max() / self._dim)
            cubes = ((2**halvings + 2 ** by_leaf[self._layout.base.leaf]) / 2).sum()
            cubes *= 2**self._dim if halvings.any() and self._layout.parts == 1 and not self._layout.is_split else 1
            cubes += self._dim * self._new_layers(singular, degree).sum()
            columns = len(self._heights(aim, degree, math.inf)) - 1
            return float(cubes * columns * degree**self._space.elements.dim * (1 + degree / _COST_DOUBLES))

        degree = min(range(lowest, highest + 1), key=cost)
        unforeseen = max((fall * is_smooth).max() - _MOST_FALL, 0)
        halvings = np.ceil(self._halvings(np.maximum(fall - unforeseen, 0) * is_smooth, degree))
        halvings = np.maximum(halvings, self._dim * (hidden.any(axis=0) & is_smooth))
        room = self._dim * self._room.min(axis=0) / math.log(2)
        halvings = np.minimum(halvings, np.minimum(room, 2 * self._dim)).astype(int)

        corners = np.zeros(len(self._layout.corner_depths), int)
        np.maximum.at(corners, self._space.corners[0], self._new_layers(singular, degree))
        corners = np.where(corners > 0, self._layout.corner_depths.clip(0) + corners, self._layout.corner_depths)
        return Marks(
            degree, halvings, corners.clip(max=MOST_LAYERS - 2), self._facets(aim), self._heights(aim, degree, 4)
        )

    def _at_corners(self) -> Array:
        """Whether each cube's error is that of a singularity at one of its corners."""
        vertex, which = self._space.corners
        leaves = self._layout.leaves
        is_thin = np.zeros(len(self._space.powers) + 1, bool)
        if self._dim == 2:
            is_thin[leaves.vertices[abs(np.log(leaves.aspects)) > math.log(_FAT)]] = True
        power = self._space.powers[vertex]
        # Amplitudes then fall like the mode's number to -(2 power + 1). Allow for a smooth part that adds two.
        is_slow = self._decay.max(axis=0) >= 0.5 ** ((2 * power + 3) * 2 / self._degree)
        towards = self._lean * (2 * lattice(self._dim, 1)[which].T - 1)
        is_there = (towards.min(axis=0) > 0) & ((towards.max(axis=0) > _LEANING) | (power < STRONG))
        has_layers = self._layout.corner_depths[vertex] > 0
        is_wrong = np.maximum(self._error.max(axis=0), self._hidden.max(axis=(0, 1))) >= NEARLY
        return np.asarray((vertex >= 0) & ~is_thin[vertex] & is_wrong & (has_layers | (is_slow & is_there)))

    def _along_facets(self, may_grade: bool) -> tuple[Array, Array]:
        """The error of a boundary layer at each facet of the mesh, and whether each cube touches such a facet."""
        borders, count = self._space.borders, len(self._layout.facet_depths)
        along = np.array([np.delete(self._error, axis, axis=0).max(axis=0) for axis in range(self._dim)])
        is_steep = (self._error > np.maximum(NEARLY, _ACROSS * along)) & (self._decay > _STEEP)
        is_there = self._lean[:, None] * np.array([[-1], [1]]) > _LEANING
        found = np.maximum(self._error[:, None] * (is_steep[:, None] & is_there), self._hidden) * ~self._is_singular
        found *= may_grade & (self._room[:, None] > 3 * -math.log(LAYER_RATIO))
        lengths = np.broadcast_to(self._lengths_along(), found.shape)
        is_on = borders >= 0
        errors = np.zeros(count + 1)
        np.maximum.at(errors, borders[is_on], found[is_on])
        covered, whole = (np.bincount(borders[is_on], (lengths * each)[is_on], count + 1) for each in (found > 0, 1))
        errors[covered < whole / 2] = 0  # a short stretch is better bisected
        is_graded = np.zeros(self._layout.base.vertices.max() + 1, bool)
        is_graded[self._layout.base.vertices[(errors[self._space.touched] > 0).any(axis=2)]] = True
        return errors[:-1], np.asarray(is_graded[self._layout.base.vertices].any(axis=1))

    def _lengths_along(self) -> Array:
        """About the measure of each cube's facets across each axis, (d, 1, E)."""
        return np.exp(self._room.sum(axis=0) - self._room)[:, None]

    def _facets(self, aim: float) -> Array:
        """Facets that meet get the same number of layers, since a thin layer cannot end without flat frustums."""
        present, vertices = self._layout.facet_depths, self._layout.roots.facet_vertices
        wanted = present.clip(0) + layers_for(self._facet_errors, aim)
        if not self._facet_errors.any():
            return present
        facets, ends = np.nonzero((wanted[:, None] > 0) & (vertices >= 0))
        count = len(wanted) + vertices.max() + 1
        links = coo_array((np.ones(len(facets)), (facets, len(wanted) + vertices[facets, ends])), (count, count))
        chain = connected_components(links, directed=False)[1][: len(wanted)]
        deepest = np.zeros(count, int)
        np.maximum.at(deepest, chain, wanted)
        return np.where(wanted > 0, deepest[chain].clip(max=MOST_LAYERS), -1)

    def _narrowing(self, decay: Array, fall: Array, degree: int) -> Array:
        rate = np.maximum(-np.log(decay), _LEAST_FALL / max(self._degree, _LEAST_FALL))
        return np.where(fall > 0, np.maximum(narrowing(rate, fall + self._degree * rate, degree), 1), 1)

    def _halvings(self, fall: Array, degree: int) -> Array:
        return np.asarray(self._dim * np.log2(self._narrowing(self._decay, fall, degree).max(axis=0)))

    def _new_layers(self, fall: Array, degree: int) -> Array:
        """At the corner of each cube."""
        power = np.where(self._is_singular, self._space.powers[self._space.corners[0]], 1)
        left = np.ceil((fall / power - 2 * math.log(degree / self._degree)) / -math.log(LAYER_RATIO))
        left = np.maximum(left, self._is_singular & self._hidden.any(axis=(0, 1)))
        return np.clip(left, 0, np.minimum(self._room.min(axis=0) / -math.log(LAYER_RATIO), _NEW_LAYERS)).astype(int)

    def _heights(self, aim: float, degree: int, most_parts: float) -> Array:
        heights = self._layout.heights
        if not self._layout.roots.is_extruded:
            return heights[[0, -1]]
        [error], [decay], [lean] = self._upright
        parts = np.ceil(self._narrowing(decay, _fall(error, aim), degree).clip(max=min(most_parts, 64))).astype(int)
        is_at_end = (lean * np.array([[-1], [1]]) > _LEANING) & (decay > _STEEP)
        layers = np.maximum(is_at_end * np.ceil(np.log2(parts) / 2), layers_for(self._hidden_upright[0], aim))
        parts[is_at_end.any(axis=0)] = 1
        has_room = np.diff(heights) * self._layout.roots.extent > 64 * _NARROWEST * self._space.elements.rounding
        cuts = [
            Cuts(heights[gap : gap + 2], int(parts[gap]), (int(layers[0, gap]), int(layers[1, gap]))).edges()
            for gap in np.flatnonzero(has_room)
        ]
        return np.unique(np.concatenate([heights, *cuts]))


def _fall(error: Array, aim: float) -> Array:
    """The e-foldings by which each error must fall, if it is worth refining at all."""
    return np.asarray(np.log(np.maximum(error / aim, 1)) * (error >= NEARLY))


def _at_worst(values: Array, errors: Array, axis: int) -> Array:
    """The values where the errors are largest along an axis."""
    return np.take_along_axis(values, errors.argmax(axis=axis, keepdims=True), axis=axis).squeeze(axis)
