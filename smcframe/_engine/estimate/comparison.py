"""The largest difference between two runs over the domain, through time."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..._interfaces.domain import Domain, scatter
from ..._points import GOLDEN
from ..._record.piece import Layout, Piece
from ..._record.record import ErrorProfile, Track
from ...toolkit import Array
from ..survey import PROBES
from .assessed import Assessed

_MOMENTS = 4  # between the time nodes of each slab, among them the first and the last gap, where errors peak
_CROWDING = (1e-1, 1e-2, 1e-3, 1e-5, 1e-8)  # shares of the way from the boundary, where fractional errors peak
_BATCH = 2**21  # values at a time


def differences(ours: Track, theirs: Track, times: Sequence[float], breakpoints: Sequence[float] = ()) -> ErrorProfile:
    """Off the first run's nodes, at the edges of the second's slabs, between them, and at the given times.

    Each piece of the second run lies within one of the first. If only snapshots were kept, those are compared.
    A slab that begins at one of the `breakpoints` is read more closely, since a layer's error peaks early in it.
    """
    moments, is_knot, gaps = [], [], []
    pairs = [(ours.initial, theirs.initial), *((ours.piece_at(piece.end), piece) for piece in theirs.pieces)]
    probes = _probes(ours.initial.layout)
    for _, group in itertools.groupby(pairs, lambda pair: (pair[0].layout, pair[1].layout)):
        for batch in _batches(list(group)):
            chosen = [_moments(own, other, times, other.start in breakpoints) for own, other in batch]
            own_values = np.concatenate([own.at(at) for (own, _), (at, _) in zip(batch, chosen, strict=True)])
            other_values = np.concatenate([other.at(at) for (_, other), (at, _) in zip(batch, chosen, strict=True)])
            gaps.append(_gaps(batch[0][0].layout, own_values, batch[0][1].layout, other_values, probes))
            moments += [at for at, _ in chosen]
            is_knot += [knots for _, knots in chosen]
    every, knots = np.concatenate(gaps), np.flatnonzero(np.concatenate(is_knot))
    between = np.maximum(np.maximum.reduceat(every, knots[:-1] + 1), every[knots[:-1]]) if len(knots) > 1 else every[:0]
    return ErrorProfile(np.concatenate(moments)[knots], every[knots], between)


def distance(ours: Piece, theirs: Piece) -> float:
    """The largest difference between the last values of two pieces, off the nodes of the first."""
    return float(_gaps(ours.layout, ours.last[None], theirs.layout, theirs.last[None], _probes(ours.layout))[0])


def probed_differences(ours: Assessed, theirs: Assessed, name: str) -> ErrorProfile:
    """Those in one species at the start, where they count as none, and wherever both runs were probed."""
    times = [time for time in ours.probed if time in theirs.probed]
    gaps = np.array([0.0, *(abs(ours.probed[time][name] - theirs.probed[time][name]).max() for time in times)])
    return ErrorProfile(np.array([ours.record.start, *times]), gaps, gaps[1:])


def _batches(pairs: list[tuple[Piece, Piece]]) -> Iterator[list[tuple[Piece, Piece]]]:
    count = max(1, _BATCH // ((_MOMENTS + 1) * (len(pairs[0][1].first) + 4 * PROBES)))
    return (pairs[first : first + count] for first in range(0, len(pairs), count))


def _moments(own: Piece, other: Piece, times: Sequence[float], closely: bool) -> tuple[Array, Array]:
    """The times of the second piece at which to compare, in order, and whether each is an edge or a given time."""
    if not other.degree:
        return np.array([other.end]), np.ones(1, bool)
    nodes = np.append(0, own.rule.nodes)
    gaps = np.linspace(0, own.degree - 1, _MOMENTS).round().astype(int)
    gaps = np.union1d(gaps, np.arange(min(own.degree, _MOMENTS + 1) if closely else 0))
    between = other.start + other.length * (GOLDEN * nodes[gaps] + (1 - GOLDEN) * nodes[gaps + 1])
    knots = [*(time for time in times if other.start < time < other.end), other.end]
    moments = np.concatenate([between, knots])
    order = np.argsort(moments, kind="stable")
    return moments[order], order >= len(between)


def _gaps(own: Layout, own_values: Array, other: Layout, other_values: Array, probes: Array) -> Array:
    """The largest difference, (k,), between two batches of functions."""
    space, count = other.space, other.space.nodes.shape[1]
    gaps = abs(own.space.evaluate(own_values, probes) - space.evaluate(other_values, probes)).max(axis=1)
    if space.domain.dim <= 3 and not space.exterior:
        return np.maximum(gaps, abs(own.space.resample(own_values, space) - other_values).max(axis=1))
    some = np.unique(np.linspace(0, count - 1, count if space.domain.dim <= 3 else 2 * PROBES).astype(int))
    return np.maximum(
        gaps, abs(own.space.evaluate(own_values, space.nodes[:, some]) - other_values[:, some]).max(axis=1)
    )


def _probes(layout: Layout) -> Array:
    domain = layout.space.domain
    if domain.dim <= 3 and layout.needs.order == 2:
        return _spread(domain, PROBES)
    return crowded(domain)


def _spread(domain: Domain, count: int) -> Array:
    """Points all over the domain, and last its middle: a basis on a ball has no node there, and errs most."""
    middle = np.mean(domain.bounds(), axis=0)[:, None]
    return np.hstack([scatter(domain, count), middle[:, domain.distance(middle) > 0]])


def crowded(domain: Domain) -> Array:
    """Points spread over the domain, and points that crowd its boundary."""
    spread = _spread(domain, 4 * PROBES)
    near = spread[:, : 100 if domain.dim in (2, 3) else 20]
    edge = domain.project(near)
    layers = np.concatenate([edge + (near - edge) * share for share in _CROWDING], axis=1)
    return np.concatenate([spread, layers[:, domain.distance(layers) > 0]], axis=1)
