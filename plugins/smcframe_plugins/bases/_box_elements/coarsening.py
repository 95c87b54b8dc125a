"""Giving up the nodes of a mesh on a box that its functions no longer need."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from smcframe.toolkit import Array

from .._boxes.axis import along
from .._boxes.samples import Samples
from .._shared.spectra import TARGET, WORTHWHILE, Spectra
from .axis import ElementAxis
from .partition import STEEPEST, Element, Limits, arrays, node_count, partition

_MERGED_DEGREE = 1.3  # times the higher of two degrees: a hopeful guess at what their union needs
_ROUNDS = 3  # of merging in pairs


def coarsened(
    axes: Sequence[ElementAxis], samples: Samples, spectra: Sequence[Spectra], limits: Sequence[Limits]
) -> list[list[Element]] | None:
    """The elements of each axis with lower degrees and fewer edges, or None if too little would be saved.

    Only elements that are within the target change, and they stay within it.
    """
    nodes = math.prod(int(axis.degrees.sum()) for axis in axes)
    lowered = [partition(axis.edges, each.enough()) for axis, each in zip(axes, spectra, strict=True)]
    busy = [set(axis.edges[:-1][each.error > TARGET].tolist()) for axis, each in zip(axes, spectra, strict=True)]
    if math.prod(map(_hoped_for, lowered, busy, limits)) > WORTHWHILE * nodes:
        return None
    for a, axis in enumerate(axes):
        for _ in range(_ROUNDS):
            before = len(lowered[a])
            lowered[a] = _merged(lowered[a], _pairs(lowered[a], busy[a], limits[a]), a, axis, samples, limits[a])
            if len(lowered[a]) == before:
                break
    return lowered if math.prod(map(node_count, lowered)) <= WORTHWHILE * nodes else None


def _pairs(elements: Sequence[Element], busy: set[float], limits: Limits) -> list[int]:
    """The first of each of some disjoint pairs of neighbours that might be merged."""
    widths = [math.inf, *(element.width for element in elements), math.inf]
    fixed = set(limits.fixed)
    pairs = [-2]
    for i in range(len(elements) - 1):
        first = elements[i]
        second = elements[i + 1]
        if pairs[-1] == i - 1 or first.upper in fixed or first.lower in busy or second.lower in busy:
            continue
        stays_balanced = second.upper - first.lower <= STEEPEST * min(widths[i], widths[i + 3])
        if stays_balanced and _MERGED_DEGREE * max(first.degree, second.degree) <= limits.highest:
            pairs.append(i)
    return pairs[1:]


def _hoped_for(elements: Sequence[Element], busy: set[float], limits: Limits) -> float:
    """The nodes of an axis after one round of merging, if all goes well."""
    degrees = [element.degree for element in elements]
    pairs = (degrees[i : i + 2] for i in _pairs(elements, busy, limits))
    return sum(degrees) - sum(max(sum(pair) - _MERGED_DEGREE * max(pair), 0) for pair in pairs)


def _merged(
    elements: list[Element], pairs: list[int], a: int, axis: ElementAxis, samples: Samples, limits: Limits
) -> list[Element]:
    """Merge those pairs whose union proves to hold the functions with fewer nodes."""
    if not pairs:
        return elements
    trial = list(elements)
    for i in reversed(pairs):
        trial[i : i + 2] = [Element(elements[i].lower, elements[i + 1].upper, limits.highest)]
    enough = _enough_on(ElementAxis(*arrays(trial), axis.periodic), a, axis, samples)
    result = list(elements)
    for earlier, i in reversed(list(enumerate(pairs))):
        degree = int(enough[i - earlier])
        if degree < min(limits.highest, elements[i].degree + elements[i + 1].degree):
            result[i : i + 2] = [trial[i - earlier]._replace(degree=degree)]
    return result


def _enough_on(trial: ElementAxis, a: int, axis: ElementAxis, samples: Samples) -> Array:
    """The degrees that the functions need on a coarser axis, where the strictest of the merged elements holds."""
    firsts = np.searchsorted(axis.edges, trial.edges[:-1])
    moved = Samples(
        [*samples.axes[:a], trial, *samples.axes[a + 1 :]],
        along(a, functools.partial(axis.sample, trial.sites), samples.values),
        np.minimum.reduceat(samples.allowed, firsts, axis=a + 1),
        np.maximum.reduceat(samples.size, firsts, axis=a + 1),
    )
    # A spectrum says nothing of what falls between its nodes, so compare at the old ones too.
    lost = along(a, functools.partial(trial.sample, axis.sites), moved.values) - samples.values
    holds = np.maximum.reduceat(samples.worst(a, lost), axis.starts[firsts]) <= 2 * TARGET
    return np.where(holds, moved.spectra(a).enough(), trial.degrees)
