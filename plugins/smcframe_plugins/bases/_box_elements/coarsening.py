"""Giving up the nodes of a mesh on a box that its functions no longer need."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from .._boxes.samples import Samples
from .._shared.coarsening import degree_of_union, disjoint_pairs, is_worthwhile
from .._shared.spectra import TARGET, Spectra
from .axis import ElementAxis
from .partition import STEEPEST, Element, Limits, node_count, partition

_ROUNDS = 3  # of merging in pairs, in one change of basis


def coarsened(
    axes: Sequence[ElementAxis], samples: Samples, spectra: Sequence[Spectra], limits: Sequence[Limits]
) -> list[list[Element]] | None:
    """The elements of each axis with lower degrees and fewer edges, or None if too little would be saved.

    Only elements that are within the target change, and they stay within it.
    """
    mesh = []
    for a, axis in enumerate(axes):
        elements = partition(axis.edges, spectra[a].enough())
        needed = functools.cache(functools.partial(_needed_between, a, axis, samples, spectra[a], limits[a].highest))
        for _ in range(_ROUNDS):
            elements = _merged(elements, needed, limits[a])
        mesh.append(elements)
    nodes = math.prod(int(axis.degrees.sum()) for axis in axes)
    return mesh if is_worthwhile(math.prod(map(node_count, mesh)), nodes) else None


def _merged(elements: list[Element], needed: Callable[[float, float], int], limits: Limits) -> list[Element]:
    """Merge pairs whose union keeps the mesh balanced, and holds the functions with fewer nodes."""
    widths = [math.inf, *(element.width for element in elements), math.inf]

    def may_merge(i: int) -> bool:
        first, second = elements[i : i + 2]
        if first.upper in limits.fixed or second.upper - first.lower > STEEPEST * min(widths[i], widths[i + 3]):
            return False
        return needed(first.lower, second.upper) < min(limits.highest, first.degree + second.degree)

    result = list(elements)
    for i in reversed(disjoint_pairs(len(elements), may_merge)):
        ends = elements[i].lower, elements[i + 1].upper
        result[i : i + 2] = [Element(*ends, needed(*ends))]
    return result


def _needed_between(
    a: int, axis: ElementAxis, samples: Samples, spectra: Spectra, highest: int, lower: float, upper: float
) -> int:
    """The degree of one element between two edges of axis a, or the highest if no lower one will do."""
    row = slice(*np.searchsorted(axis.edges, [lower, upper]))
    if spectra.error[row].max() > TARGET:
        return highest
    return degree_of_union(samples.lines_through(a, row), np.diff(axis.edges)[row], axis.degrees[row].tolist(), highest)
