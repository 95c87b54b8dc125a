"""A quadrature over all the lines that cross a plane domain, and the chords in which they cross it."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from smcframe.toolkit import Array

from .._shared.quadrature import sine_gauss
from .boundary import Boundary

_TICKS = np.linspace(-1, 1, 5)  # on each panel: it turns so little that a line touches it at most once between two
_CROWDED_DIRECTIONS = 4 / 3  # Gauss's rule needs this many more directions than even ones
_SHARE_POWER = 0.6  # a strip needs more than its share of the lines, since they crowd its sides
_FEWEST_LINES = 4  # added to the share of the lines that each strip gets
_SAME = 1e-7  # directions, or offsets, as close as this are one
_ASKEW = 0.37  # of a step: even directions are turned by this, off the axes and their bisectors


class Lines(NamedTuple):
    """The lines (x + i offset) direction, for real x, that have one number of chords."""

    direction: Array  # (lines,), complex and of length 1
    offset: Array  # (lines,)
    weight: Array  # (lines,): for the mean over directions of the integral over offsets
    ends: Array  # (lines, chords, 2): the x at which each chord begins and ends

    def only(self, chosen: Array | slice) -> "Lines":
        return Lines(*(field[chosen] for field in self))


def lines_across(boundary: Boundary, density: int) -> Iterator[Lines]:
    """A rule with about `density` directions and as many offsets, in groups by the number of chords."""
    directions, shares = _directions(boundary, density)
    touching, touched_panel, touched_at = _tangencies(boundary, directions)
    rules = []
    brackets = []
    count = 0
    for number, (direction, share) in enumerate(zip(directions, shares, strict=True)):
        touches = touched_panel[touching == number], touched_at[touching == number]
        offsets, widths = _offsets(boundary, direction, boundary.at(*touches), density)
        line, *bracket = _brackets(boundary, direction, offsets, *touches)
        brackets.append((count + line, *bracket))
        rules.append((np.full(len(offsets), direction), offsets, share * widths))
        count += len(offsets)
    direction, offset, weight = map(np.concatenate, zip(*rules, strict=True))
    line, panel, start, end = map(np.concatenate, zip(*brackets, strict=True))

    def height(t: Array, panel: Array, line: Array) -> Array:
        return (boundary.at(panel, t) / direction[line]).imag - offset[line]

    found = find_root(height, (start, end), args=(panel, line))
    # A line through the very joint of two panels can miss both by rounding.
    nearer_end = np.where(abs(height(start, panel, line)) < abs(height(end, panel, line)), start, end)
    x = (boundary.at(panel, np.where(found.success, found.x, nearer_end)) / direction[line]).real
    x = x[np.lexsort((x, line))]
    crossings = np.bincount(line, minlength=count)
    for each in np.unique(crossings[crossings > 0]):
        chosen = crossings == each
        ends = x[chosen.repeat(crossings)].reshape(-1, each // 2, 2)
        lines = Lines(direction[chosen], offset[chosen], weight[chosen], ends)
        yield lines.only(np.diff(ends.reshape(len(ends), -1)).min(axis=1) > boundary.frame.tolerance)


def _directions(boundary: Boundary, density: int) -> tuple[Array, Array]:
    """Directions over half a turn, and their shares. The integrand is rough in those of edges and of corners' sides."""
    rough = [*np.angle(boundary.panels[boundary.straight, 1])]
    rough += [np.angle(corner.bisector) + side * corner.angle / 2 for corner in boundary.corners for side in (-1, 1)]
    if not rough:
        return np.exp(1j * np.pi * (np.arange(density) + _ASKEW) / density), np.full(density, 1 / density)
    cuts = np.sort(np.mod(rough, np.pi))
    angles, widths = _between(np.append(cuts, cuts[0] + np.pi), _CROWDED_DIRECTIONS * density, power=1, fewest=1)
    return np.exp(1j * angles), widths / np.pi


def _between(cuts: Array, density: float, power: float, fewest: int) -> tuple[Array, Array]:
    """A rule that crowds towards each of the sorted cuts from both sides."""
    nodes = []
    weights = []
    for start, end in itertools.pairwise(cuts):
        if end - start > _SAME:
            share = (end - start) / (cuts[-1] - cuts[0])
            t, widths = sine_gauss(fewest + math.ceil(round(density * share**power, 4)))
            nodes.append(start + (end - start) * t)
            weights.append((end - start) * widths)
    return np.concatenate(nodes), np.concatenate(weights)


def _tangencies(boundary: Boundary, directions: Array) -> tuple[Array, Array, Array]:
    """For each place where a line touches a curved panel: the number of its direction, that of the panel, and t."""

    def climb(t: Array, panel: Array, number: Array) -> Array:
        return (boundary.at(panel, t, derivative=1) / directions[number]).imag

    rising = climb(_TICKS, np.arange(len(boundary.panels))[:, None], np.arange(len(directions))[:, None, None]) > 0
    number, panel, tick = np.nonzero(np.diff(rising))
    found = find_root(climb, (_TICKS[tick], _TICKS[tick + 1]), args=(panel, number))
    return number, panel, np.where(found.success, found.x, _TICKS[tick])


def _offsets(boundary: Boundary, direction: complex, touches: Array, density: int) -> tuple[Array, Array]:
    """Offsets and their weights. The integrand is rough where a line touches the boundary or meets a corner."""
    every = np.arange(len(boundary.panels))
    arriving = (boundary.at(every, 1.0, derivative=1) / direction).imag > 0
    leaving = (boundary.at(boundary.following, -1.0, derivative=1) / direction).imag > 0
    joints = boundary.at(every, 1.0)[arriving != leaving]
    rough = np.concatenate([touches, joints, [corner.place for corner in boundary.corners]])
    return _between(np.sort((rough / direction).imag), density, _SHARE_POWER, _FEWEST_LINES)


def _brackets(boundary: Boundary, direction: complex, offsets: Array, panel: Array, t: Array) -> tuple[Array, ...]:
    """For each crossing: the number of its line, that of its panel, and a value of t on either side of it.

    The boundary is cut at the ticks and at the given tangencies, so that a line crosses each piece at most once.
    """
    every = np.arange(len(boundary.panels))
    panel = np.append(every.repeat(len(_TICKS)), panel)
    t = np.append(np.tile(_TICKS, len(every)), t)
    order = np.lexsort((t, panel))
    panel = panel[order]
    t = t[order]
    # Both panels at a joint take its height from one of them, so that every line has an even number of crossings.
    places = np.where(t == 1, boundary.at(boundary.following[panel], -1.0), boundary.at(panel, t))
    above = (places / direction).imag > offsets[:, None]
    line, piece = np.nonzero(np.diff(above) & (np.diff(panel) == 0))
    return line, panel[piece], t[piece], t[piece + 1]
