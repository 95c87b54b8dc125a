"""hp marking: the degree, and the size of each cell at that degree, that would meet an aim at the least cost.

Cells may grow as well as shrink. Unless resolution may be given up, they grow only as far as a higher degree allows.
"""

import math
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._shared.cuts import Cuts
from .._shared.marking import NEARLY, layers_for, narrowing
from .._shared.rounding import TINY
from .._shared.spectra import LOWEST
from .blame import LAYER, LEANING, NARROWEST, STEEP, Blame
from .layers import CORNER_RATIOS

_HIGHEST = {2: 12, 3: 8}  # degree, by dimension: beyond it, more elements cost less
_MOST_RAISED = 2  # degrees at once
_NARROW = 0.25  # of the cubes: a feature that is unresolved in fewer is closed in on before the degree rises
_COST_DOUBLES = 20  # the degree at which a node costs twice what it does at the lowest
_FORESIGHT = math.log(20)  # the degree is chosen for errors that must fall this much further, as they tend to
_FORESEEN = 1.5  # the most halvings along an axis that count: a feature that asks for more is narrow, and costs little
_LEAST_FALL = 6  # e-foldings over its length that a smooth spectrum is expected to reach once it is resolved
_AHEAD = math.log(4)  # layers are cheap, and each change of them starts a transient, so they aim this much lower
_SPARE = math.log(2)  # what a cell that grows keeps in hand, lest it be cut again at once
_MOST_FALL = math.log(30)  # that cells are cut for at once
_MOST_SHRINKING = 2  # the factor by which a cell narrows at once: spectra steepen as they resolve
_MOST_GROWTH = 4  # likewise, for one that widens
_MOST_PARTS = 4  # that one level of an extruded mesh is cut into at once
_RING_RATE = 2 * math.atanh(math.sqrt(CORNER_RATIOS[0]))  # at which a corner's spectrum decays in a layer round it
_MOST_DEEPENING = 7  # e-foldings by which the cubes at a corner narrow at once


class Marks(NamedTuple):
    """What a better layout has. Every change may be negative.

    Attributes:
        degree: The degree.
        halvings: How many more times to halve the leaf round each cube of the base, (E,).
        corners: By how many e-foldings to narrow the cubes at each vertex, or NaN if it needs no layers.
        facets: By how many layers, not rounded, to narrow those along each facet of the mesh.
        heights: Where the columns of an extruded mesh are cut.
    """

    degree: int
    halvings: Array
    corners: Array
    facets: Array
    heights: Array


class Marking:
    """Predicts from the spectra.

    Args:
        blame: The errors of the present layout.
        aim: The error to aim at, in units of what is allowed.
        coarsen: Whether errors that are smaller may rise to it.
    """

    def __init__(self, blame: Blame, aim: float, coarsen: bool) -> None:
        self._blame = blame
        self._space = blame.space
        self._layout = blame.space.layout
        self._degree = blame.space.elements.degree
        self._dim = self._layout.base.dim
        self._highest = max(self._degree, _HIGHEST[self._space.elements.dim])
        self._aim = aim
        self._coarsen = coarsen
        self._falls = self._fall(blame.error)
        self._is_excused = blame.is_singular | blame.is_graded  # layers will mend these
        # Layers look alike however they are bisected, so only a higher degree resolves them.
        self._is_layer = self._layout.is_ring | (blame.is_layer & ~blame.is_graded)
        # Smaller errors wait, since much of them may be the ringing of a feature that is not yet resolved.
        self._unforeseen = max(self._falls[:, ~self._is_excused].max(initial=0) - _MOST_FALL, 0)

    def degrees(self) -> list[int]:
        """The one that is predicted to cost least in the end; and the lowest that will do, if that is worth a trial."""
        may_lower = self._coarsen and self._falls.max() <= 0 and self._degree > LOWEST
        for_rings = self._degree + self._falls[:, self._is_layer].max(initial=-math.inf) / _RING_RATE
        is_rough = (self._falls.max(axis=0) > self._unforeseen) & ~self._is_excused
        is_rough &= ~self._is_layer
        is_narrow = self._unforeseen > 0 and is_rough.any() and is_rough.mean() < _NARROW
        highest = self._degree if is_narrow else min(self._degree + _MOST_RAISED, self._highest)
        lowest = math.ceil(min(max(self._degree - may_lower, for_rings), highest))
        best = min(range(lowest, highest + 1), key=self._cost)
        return [best] if self._unforeseen or best <= max(lowest, self._degree) else [best, max(lowest, self._degree)]

    def marks(self, degree: int) -> Marks:
        blame, unforeseen = self._blame, self._unforeseen
        halvings = self._halvings(np.where(self._falls > 0, (self._falls - unforeseen).clip(0), self._falls), degree)
        is_hidden = blame.hidden.any(axis=(0, 1)) & ~self._is_excused
        halvings[is_hidden] = np.maximum(halvings[is_hidden], self._dim)
        most = self._dim * np.minimum(blame.room.min(axis=0), math.log(_MOST_SHRINKING)) / math.log(2)
        halvings = np.minimum(halvings, np.floor(most + 1e-9)).astype(int)
        corners = np.full(len(self._layout.corner_depths), np.nan)
        np.fmax.at(corners, self._space.corners[0][blame.is_singular], self._at_corners(degree))
        return Marks(degree, halvings, corners, self._facet_layers(degree), self._heights(degree, _MOST_PARTS))

    def _fall(self, error: Array) -> Array:
        """The e-foldings by which each error is to fall. One that is well within what is allowed need not."""
        fall = np.log(np.maximum(error, TINY) / self._aim)
        return np.where(error >= NEARLY, fall.clip(0), (fall + _SPARE).clip(max=0) if self._coarsen else 0)

    def _cost(self, degree: int) -> float:
        layout, leaves = self._layout, self._layout.leaves
        foreseen = np.maximum(self._falls, self._fall(self._blame.error * math.exp(_FORESIGHT)))
        halvings = -leaves.depth.astype(float)
        np.maximum.at(halvings, layout.base.leaf, self._halvings(foreseen, degree).clip(max=_FORESEEN * self._dim))
        if not layout.roots.can_be_bisected:
            halvings[:] = self._dim * np.ceil(max(halvings.max(), 0) / self._dim)
        elif halvings.any():
            halvings = leaves.graded(leaves.depth + halvings) - leaves.depth
        cubes = np.bincount(layout.base.leaf)
        growth = np.where(leaves.is_quadrilateral & (halvings > 0), np.maximum(3, 0.75 * 2**halvings), 2**halvings)
        added = np.minimum(cubes, (leaves.vertices >= 0).sum(axis=1)) * (growth - 1)
        count = cubes.sum() + added.sum()
        count *= 2**self._dim if halvings.max() > 0 and layout.parts == 1 and not layout.is_split else 1
        count += self._dim * self._at_corners(degree).clip(0).sum() / LAYER
        count *= len(self._heights(degree, _MOST_PARTS**3)) - 1
        return float(count * degree**self._space.elements.dim * (1 + degree / _COST_DOUBLES))

    def _narrowing(self, decay: Array, fall: Array, degree: int) -> Array:
        least_rate = _LEAST_FALL / max(self._degree, _LEAST_FALL)
        rate = np.maximum(-np.log(decay), np.where(fall > 0, least_rate, 0))
        return np.maximum(narrowing(rate, fall + self._degree * rate, degree), 1 / _MOST_GROWTH).round(9)

    def _halvings(self, falls: Array, degree: int) -> Array:
        narrowings = self._narrowing(self._blame.decay, np.where(self._is_excused, falls.clip(max=0), falls), degree)
        wanted = self._dim * np.log2(narrowings.max(axis=0))
        # One halving gains far more than the margin of the aim, so a cube that is within what is allowed may wait.
        least = (wanted > 0) & (self._blame.error.max(axis=0) > 1)
        halvings = np.where(wanted > 0, np.maximum(np.round(wanted), least), np.ceil(wanted))
        halvings = np.where(self._is_layer & (degree < self._highest), halvings.clip(max=0), halvings)
        has_layers = self._blame.is_singular & (self._layout.corner_depths[self._space.corners[0]] > 0)
        return np.where(has_layers, -self._dim * math.log2(_MOST_GROWTH), halvings)

    def _at_corners(self, degree: int) -> Array:
        """For each singular cube. Its error goes like the gap between its first nodes, to the corner's power."""
        blame, chosen = self._blame, self._blame.is_singular
        power = self._space.powers[self._space.corners[0][chosen]]
        falls = self._falls[:, chosen].max(axis=0)
        falls = np.where(falls > 0, falls + _AHEAD, (falls + _AHEAD).clip(max=0))
        foldings = falls / power - 2 * math.log(degree / self._degree)
        foldings = np.where(blame.hidden[..., chosen].any(axis=(0, 1)), np.maximum(foldings, LAYER), foldings)
        return np.clip(foldings, -_MOST_DEEPENING / 2, _MOST_DEEPENING)

    def _facet_layers(self, degree: int) -> Array:
        borders, errors = self._space.borders, self._blame.facet_errors
        across = np.log(self._narrowing(self._blame.decay, self._falls.clip(max=0), degree)) / LAYER
        layers = np.full(len(errors), -1.0)
        np.maximum.at(layers, borders[borders >= 0], np.broadcast_to(across[:, None], borders.shape)[borders >= 0])
        layers = np.where(self._layout.facet_depths > 0, layers, np.nan)
        return np.where(errors > 0, layers_for(errors, self._aim), layers)

    def _heights(self, degree: int, most_parts: int) -> Array:
        if not self._layout.roots.is_extruded:
            return np.array([0.0, 1.0])
        heights = self._layout.heights
        error, decay, lean, hidden = self._blame.upright
        narrowings = np.maximum(self._narrowing(decay, self._fall(error), degree), hidden.any(axis=0))
        parts = np.ceil(narrowings.clip(max=most_parts)).astype(int)
        is_at_end = (lean * np.array([[-1], [1]]) > LEANING) & (decay > STEEP)
        layers = np.maximum(is_at_end * np.ceil(np.log2(parts) / 2), layers_for(hidden, self._aim)).astype(int)
        parts[is_at_end.any(axis=0)] = 1
        gaps = np.diff(heights)
        height = np.ptp(self._layout.roots.whole.points[2])
        has_room = gaps * height > math.exp(3 * LAYER) * NARROWEST * self._space.elements.rounding
        cuts = [
            Cuts(heights[at : at + 2], parts[at], tuple(layers[:, at])).edges()[1:-1] for at in has_room.nonzero()[0]
        ]
        kept = [0.0]
        longest = gaps[0] / narrowings[0]
        for lower, upper, most in zip(heights[1:], heights[2:], gaps[1:] / narrowings[1:], strict=False):
            longest = min(longest, most)
            if upper - kept[-1] > longest:  # or else this level joins those below it
                kept.append(lower)
                longest = most
        return np.unique(np.concatenate([kept, [1], *cuts]))
