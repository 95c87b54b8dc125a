"""Finer elements on patches: a higher degree, sheets cut evenly or in layers, and sheets round what was missed."""

import math
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._elements.elements import LEAST_GAP
from .._shared.cuts import LAYER_DECAY, LAYER_RATIO, Cuts
from .._shared.marking import NEARLY, layers_for, mark
from .._shared.spectra import LOWEST, TARGET
from .estimator import Errors, Sheets
from .families import Families

_HIGHEST = 14  # degree: beyond it, more elements cost less
_MOST_FALL = (
    300  # the largest factor in a smooth error that sheets are cut for at once: spectra steepen as they resolve
)
_LEAST_FALL = 6  # e-foldings over its length that a smooth spectrum is expected to reach once it is resolved
_LEANING = 0.7  # how well the signs of the upper modes must agree at an end, for the roughness to lie there
_MOST_PARTS = 4  # that one sheet is split into in one change of basis
_MOST_LAYERS = 5  # that are added at one corner in one change of basis
_SMOOTHEST_CORNER = 2.0  # the power of the distance from a right angle or a sharper one, which a source leaves
_COST_DOUBLES = 30  # the degree at which a node costs twice what it does at the lowest
_NARROWEST = 1e-9  # of a patch's side: the least width to cut a sheet to
_ZOOM = 8  # a sheet that is cut round a miss is at least this part of the one that held it
_WIDESPREAD = 0.5  # of a sheet: misses that need this much of it have it halved, and not cut round them
_MOST_RELAXING = 10  # the factor by which an aim that is too dear is raised at once


class Plan(NamedTuple):
    """A mesh: its degree, and the edges of each family's elements."""

    degree: int
    partitions: list[Array]

    def nodes(self, families: Families) -> int:
        return families.nodes([len(edges) - 1 for edges in self.partitions], self.degree)


class Refinement:
    """Predicts, from the spectra, the cheapest mesh that would bring every error down to the target.

    Args:
        errors: Those of the present mesh.
        places: Further places at which to cut each family.
        end_errors: The errors to grade away at the lower and the upper end of each sheet, (2, sheets).
    """

    def __init__(self, errors: Errors, places: list[Array], end_errors: Array) -> None:
        self._errors = errors
        self._places = places
        self._end_errors = end_errors
        self._strips = sheets = errors.sheets
        self._degree = sheets.mesh.degree
        self._room = sheets.width / narrowest(sheets)
        lean, line = errors.locate_roughness(np.arange(len(sheets.mesh.number)))
        self._end = np.where(abs(lean) > _LEANING, np.sign(lean), 0)
        self._power = self._corner_powers(sheets.mesh.rule.nodes[line])
        self._singular = self._power > 0

    def plan(self, most: int) -> Plan | None:
        """Aims lower and lower until there are at most so many nodes. None if nothing is left to gain."""
        mesh = self._strips.mesh
        worst = float(max(self._errors.error.max(), self._end_errors.max()))
        aim = TARGET if worst > 1 else 1.0
        while True:
            plan = self._cheapest(aim)
            nodes = plan.nodes(mesh.families)
            if nodes <= most:
                return plan if nodes > Plan(self._degree, mesh.partitions).nodes(mesh.families) else None
            if aim >= worst:
                return None
            aim = max(2 * aim, min(math.sqrt(aim * worst), _MOST_RELAXING * aim))

    def _corner_powers(self, line: Array) -> Array:
        """For an element whose roughness sits in a corner, the power of the distance that u has there; else 0."""
        mesh = self._strips.mesh
        powers = np.zeros(line.shape)
        for corner in mesh.families.corners:
            power = min(math.pi / corner.angle, _SMOOTHEST_CORNER)
            # Amplitudes then fall like the mode's number to -(2 power + 1). Allow for a smooth part that adds two.
            fastest = 0.5 ** ((2 * power + 3) * 2 / self._degree)
            for patch, *ends in corner.vertices:
                element = mesh.at_vertex(patch, *ends)
                signs = 2 * np.array(ends) - 1
                there = (self._end[:, element] == signs) & (line[:, element] * signs[::-1] > 0)
                powers[there & (self._errors.decay[:, element] >= fastest), element] = power
        return powers

    def _cheapest(self, aim: float) -> Plan:
        """The degree is chosen for the whole way to the aim, but sheets are cut only as far as can be foreseen."""
        fall = self._errors.spectra.fall(aim).reshape(2, -1) * (self._errors.error >= NEARLY)
        # The layers at a corner need a degree that suits the strength of the singularity.
        for_layers = math.ceil(fall[self._singular].max(initial=0) / -math.log(LAYER_DECAY))
        lowest = max(self._degree, min(max(for_layers, LOWEST), _HIGHEST))

        def cost(degree: int) -> float:
            parts = self._cuts(fall, degree, _MOST_PARTS**3).sum(axis=0)
            return self._strips.nodes(parts, degree) * (1 + degree / _COST_DOUBLES)

        degree = min(range(lowest, max(lowest, _HIGHEST) + 1), key=cost) if fall.any() else self._degree
        unforeseen = max(fall[~self._singular].max(initial=0) - math.log(_MOST_FALL), 0)
        fall = np.where(self._singular, fall, np.maximum(fall - unforeseen, 0))
        least_layers = layers_for(self._end_errors, aim)
        return Plan(degree, self._partitions(self._cuts(fall, degree, _MOST_PARTS, least_layers)))

    def _cuts(self, fall: Array, degree: int, most_parts: int, least_layers: Array | int = 0) -> Array:
        """Each sheet's even parts and its layers at each end, (3, sheets), for log(error) to fall so far."""
        sheets = self._strips
        least_rate = _LEAST_FALL / max(self._degree, _LEAST_FALL)
        marks = mark(self._errors.spectra, fall.ravel(), degree, most_parts, least_rate)
        parts = np.where(marks.error_if_whole < NEARLY, 1, marks.parts).reshape(2, -1)
        at_end = (self._end != 0) & marks.is_singular.reshape(2, -1)
        layers = np.where(at_end, np.ceil(np.log2(parts)), 0)

        power = self._power[self._singular]
        left = fall[self._singular] - 2 * power * math.log(degree / self._degree)
        layers[self._singular] = np.clip(np.ceil(left / power / -math.log(LAYER_RATIO)), 0, _MOST_LAYERS)
        parts[at_end | self._singular] = 1

        end = np.where(sheets.backwards, -self._end, self._end)
        even = np.clip(sheets.worst(parts), 1, np.clip(self._room, 1, most_parts).astype(int))
        deepest = np.log(np.maximum(self._room / even, 1)) // -math.log(LAYER_RATIO)
        depths = np.maximum([sheets.worst(layers * (end == sign)) for sign in (-1, 1)], least_layers)
        return np.array([even, *np.minimum(depths, deepest)], int)

    def _partitions(self, cuts: Array) -> list[Array]:
        sheets = self._strips
        partitions = []
        for family, (edges, places) in enumerate(zip(sheets.mesh.partitions, self._places, strict=True)):
            pieces = [edges, places]
            for gap, (parts, *layers) in enumerate(cuts.T[sheets.starts[family] : sheets.starts[family + 1]].tolist()):
                if not ((edges[gap] < places) & (places < edges[gap + 1])).any():
                    pieces.append(Cuts(edges[gap : gap + 2], parts, tuple(layers)).edges())
            partitions.append(np.unique(np.concatenate(pieces)))
        return partitions


def narrowest(sheets: Sheets) -> Array:
    """The least width to cut each sheet to. It leaves `refined` room for a higher degree and another layer."""
    degree = max(sheets.mesh.degree, _HIGHEST)
    shortest = degree**2 / LAYER_RATIO * LEAST_GAP * sheets.mesh.rounding
    return np.maximum(_NARROWEST, sheets.width * sheets.worst(shortest / sheets.mesh.elements.widths))


def round_misses(sheets: Sheets, misses: Array) -> list[Array]:
    """For each family, the places at which to cut it so that nodes come to lie among the points (2, p)."""
    places: list[list[float]] = [[] for _ in sheets.mesh.partitions]
    if not misses.size:
        return [np.array(each) for each in places]
    elements, within = sheets.mesh.elements.locate(misses)
    shares = (1 + np.clip(within.T, -1, 1) * np.where(sheets.backwards[:, elements], -1, 1)) / 2
    wanted: dict[int, list[tuple[float, float]]] = {}  # for each sheet, shares of it, each with the room that it needs
    for element in np.unique(elements):
        held = shares[:, elements == element]
        widths = np.maximum(2 * np.ptp(held, axis=1), 1 / _ZOOM)
        middles = (held.min(axis=1) + held.max(axis=1)) / 2
        for sheet, middle, width in zip(sheets.number[:, element].tolist(), middles, widths, strict=True):
            if width < _WIDESPREAD:
                wanted.setdefault(sheet, []).extend((middle + side * width / 2, width / 2) for side in (-1, 1))
            elif widths.min() >= _WIDESPREAD:
                wanted.setdefault(sheet, []).append((0.5, 0.25))
    least = narrowest(sheets) / sheets.width
    for sheet, shares_wanted in wanted.items():
        taken = [0.0, 1.0]
        for share, room in shares_wanted:
            if 0 < share < 1 and min(abs(share - other) for other in taken) >= max(0.99 * room, least[sheet]):
                taken.append(share)
        family = int(np.searchsorted(sheets.starts, sheet, side="right")) - 1
        places[family] += [sheets.lower[sheet] + share * sheets.width[sheet] for share in taken[2:]]
    return [np.array(each) for each in places]
