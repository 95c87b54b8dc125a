"""Fitting a mesh of elements on a box to the evidence of a run."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._boxes.indicators import Indicated
from .._boxes.misses import Span, Spans, on_sides, wanting
from .._boxes.samples import Samples
from .._shared.marking import NEARLY, mark
from .._shared.spectra import Spectra
from .axis import ElementAxis
from .coarsening import coarsened
from .partition import (
    Element,
    Limits,
    balanced,
    cut_out,
    graded_round,
    graded_towards,
    node_count,
    partition,
    split,
    with_breaks,
)
from .space import BoxElementSpace

Mesh = list[list[Element]]

_MOST_PARTS = 3  # of one split: a spectrum that asks for more is too flat to be trusted
_GATHERED = 0.5  # roughness is gathered at its peak if, a few sites away, it is below this part of that
_NEIGHBOURHOOD = 2  # elements: misses in more cells this near than meet at a vertex are of one wide feature
_SPREAD_GROWTH = 1.5  # of the degree, in an element with misses all over it


class _Change(NamedTuple):
    """Parts to take the place of an element."""

    error: float
    axis: int
    element: Element
    parts: list[Element]


def adapted_mesh(
    space: BoxElementSpace, values: Array, allowed: Array, indicated: Indicated, evidence: smc.Evidence
) -> Mesh | None:
    """A mesh that suits the evidence better, if there is one. Values and allowed errors are on the grid of sites."""
    axes = space.axes
    limits = [Limits.of(axis.edges, evidence.breaks[a], len(axes)) for a, axis in enumerate(axes)]
    samples = Samples.of(axes, values, allowed)
    spectra = [samples.spectra(a) for a in range(len(axes))]
    broken = [_broken(axis, each) for axis, each in zip(axes, limits, strict=True)]
    misses = np.hstack([evidence.misses, indicated.points])
    has_news = any(broken) or misses.size > 0 or any(each.any() for each in indicated.ends)
    may_coarsen = evidence.coarsen and len(values) and not has_news
    coarser = coarsened(axes, samples, spectra, limits) if may_coarsen else None
    if coarser is None and not has_news and all(each.error.max() <= 1 for each in spectra):
        return None

    mesh = [partition(axis.edges, axis.degrees) for axis in axes]
    changes = {}
    for a, axis in enumerate(axes):
        by_spectra = _by_spectra(mesh[a], axis, samples.roughness(a), spectra[a], limits[a])
        by_indicators = _by_indicators(mesh[a], indicated.ends[a], spectra[a], limits[a])
        for e, error, parts in itertools.chain(by_spectra, by_indicators):
            if e not in broken[a]:  # the break may be all that it lacks
                changes[a, e] = _Change(error, a, mesh[a][e], parts)
    for (a, e), spans in _missed(space, misses, broken).items():
        parts = _by_misses(mesh[a][e], spans, limits[a])
        if not spans and (a, e) in changes:
            parts = max(parts, changes[a, e].parts, key=node_count)
        changes[a, e] = _Change(math.inf, a, mesh[a][e], parts)
    worst_first = sorted((change for change in changes.values() if change.parts != [change.element]), reverse=True)
    if not any(broken) and not any(change.error > 1 for change in worst_first):
        worst_first = []
    result = _affordable(coarser or mesh, worst_first, limits, [axis.periodic for axis in axes], evidence.most)
    return None if result == mesh else result


def _broken(axis: ElementAxis, limits: Limits) -> set[int]:
    """The elements that have a break inside them."""
    edges = axis.edges.tolist()
    return {bisect.bisect(edges, place) - 1 for place in set(limits.fixed).difference(edges)}


def _by_spectra(
    elements: Sequence[Element], axis: ElementAxis, roughness: Array, spectra: Spectra, limits: Limits
) -> Iterator[tuple[int, float, list[Element]]]:
    """The number of each element that is marked, its error, and the parts that should bring that to the target."""
    most_parts = np.clip(np.diff(axis.edges) // limits.narrowest, 1, _MOST_PARTS).astype(int)
    marks = mark(spectra, spectra.fall(), limits.highest, most_parts)
    for e in np.flatnonzero(spectra.error > NEARLY).tolist():
        element = elements[e]
        error = float(spectra.error[e])
        parts = int(marks.parts[e])
        degree = float(marks.degrees[e])
        is_singular = marks.is_singular[e]
        sites = slice(axis.starts[e], axis.starts[e + 1])
        rough = _gathered(element, axis.sites[sites], roughness[sites]) if is_singular else None
        if rough and (graded := graded_round(element, error, rough, limits)):
            yield e, error, graded
        elif parts > 1 and is_singular and degree > limits.highest:  # the parts will be cut again
            yield e, error, split(element, parts, limits.usual)
        elif parts > 1 or (degree <= limits.highest and not is_singular):
            yield e, error, split(element, parts, limits.degree(degree))


def _by_indicators(
    elements: Sequence[Element], ends: Array, spectra: Spectra, limits: Limits
) -> Iterator[tuple[int, float, list[Element]]]:
    """The number of each element that has a marked end, its error, and layers towards that end."""
    for e in np.flatnonzero(ends.any(axis=1)).tolist():
        error = float(max(spectra.error[e], *ends[e]))
        yield e, error, graded_towards(elements[e], error, (ends[e] > 0).tolist(), limits)


def _gathered(element: Element, sites: Array, roughness: Array) -> Span | None:
    """The span between the neighbours of an element's roughest site, if there is little roughness far from it."""
    peak = int(roughness.argmax())
    far = abs(np.arange(len(sites)) - peak) > max(2, len(sites) // 4)
    if not far.any() or roughness[far].max() > _GATHERED * roughness[peak]:
        return None
    lower = element.lower if peak <= 1 else float(sites[peak - 1])
    upper = element.upper if peak >= len(sites) - 2 else float(sites[peak + 1])
    return lower, upper


def _missed(space: BoxElementSpace, misses: Array, broken: Sequence[set[int]]) -> dict[tuple[int, int], Spans]:
    """For each (axis, element) that the misses call for, the spans to cut out of it, if any."""
    found: dict[tuple[int, int], Spans] = {}
    if not misses.size:
        return found
    lower, upper = space.domain.bounds()
    on_side = on_sides(misses, lower, upper, space.domain.periodic_axes)
    holders = [np.searchsorted(axis.edges[1:-1], x) for axis, x in zip(space.axes, misses, strict=True)]
    cells, cell_of_miss = np.unique(holders, axis=1, return_inverse=True)
    for number, cell in enumerate(cells.T.tolist()):
        if any(e in each for e, each in zip(cell, broken, strict=True)):
            continue
        corners = np.transpose([axis.edges[e : e + 2] for axis, e in zip(space.axes, cell, strict=True)])
        inside = cell_of_miss.ravel() == number
        # Cutting round each scrap of a feature that already spans many cells would only make slivers.
        is_spanned = np.count_nonzero(abs(cells.T - cell).max(axis=1) <= _NEIGHBOURHOOD) > 2 ** len(cell)
        for a, spans in wanting(misses[:, inside], corners[0], corners[1], on_side[:, inside]).items():
            found.setdefault((a, cell[a]), []).extend([] if is_spanned else spans)
    return found


def _by_misses(element: Element, spans: Spans, limits: Limits) -> list[Element]:
    parts = cut_out(element, sorted(spans), limits)
    if len(parts) > 1:
        return parts
    degree = max(math.ceil(_SPREAD_GROWTH * element.degree), limits.usual)
    if degree <= limits.highest:
        return [element._replace(degree=degree)]
    return split(element, 2, max(element.degree, limits.usual)) if element.width >= 2 * limits.narrowest else [element]


def _affordable(
    mesh: Mesh, changes: Sequence[_Change], limits: Sequence[Limits], periodic: Sequence[bool], most: int
) -> Mesh | None:
    """The mesh with its breaks, and with as many of the changes, from the first, as `most` nodes allow."""

    def counts(trial: Mesh) -> list[int]:
        return [node_count(each) + (not wraps) for each, wraps in zip(trial, periodic, strict=True)]

    planned = counts(list(map(with_breaks, mesh, limits)))
    accepted: dict[tuple[int, Element], list[Element]] = {}
    for error, a, element, parts in changes:
        if error <= 1 and not accepted and planned == counts(mesh):
            break  # nothing that matters can be afforded
        spare = most // (math.prod(planned) // planned[a]) - planned[a]
        if node_count(parts) - element.degree > spare:
            parts = [element._replace(degree=max(element.degree, min(element.degree + spare, limits[a].highest)))]
        if parts != [element]:
            accepted[a, element] = parts
            planned[a] += node_count(parts) - element.degree
    changed = [[part for e in each for part in accepted.get((a, e), [e])] for a, each in enumerate(mesh)]
    changed = list(map(with_breaks, changed, limits))
    if changed == mesh:
        return mesh
    graded = list(map(balanced, changed, limits, periodic))
    if math.prod(counts(graded)) <= most:
        return graded
    # If the breaks alone are too dear, the highest degrees pay for them.
    for highest in range(max(e.degree for each in changed for e in each), 1, -1):
        capped = [[e._replace(degree=min(e.degree, highest)) for e in each] for each in changed]
        if math.prod(counts(capped)) <= most:
            return capped
    return None
