"""Chooses the few slabs of a finished run on which data that vary in time are the most likely to be missed."""

import numpy as np

from ....toolkit import Array
from .scan import Scan

_MOST = 16  # slabs are looked at
EACH = 4  # slabs are chosen for each sign of trouble, and at evenly spread times
_REACH = 3  # ticks on either side of a breakpoint, at which the history is abrupt too


def is_eventful(scan: Scan, start: float, end: float) -> bool:
    """Whether a slab has any of the signs of trouble by which `sampled_slabs` chooses."""
    first, last = np.searchsorted(scan.ticks, [start, end], side="right")
    times = scan.samples.times[scan.samples.sharp]
    return bool(scan.abruptness[first:last].any() or ((start <= times) & (times <= end)).any())


def sampled_slabs(edges: Array, unsteady: list[Scan]) -> list[int]:
    """The sorted numbers of some of the slabs with these edges."""
    count = len(edges) - 1
    if count <= _MOST:
        return list(range(count))

    def best(times: Array, scores: Array) -> list[int]:
        by_slab = np.zeros(count)
        np.maximum.at(by_slab, np.clip(np.searchsorted(edges, times) - 1, 0, count - 1), scores)
        return [number for number in np.argsort(-by_slab)[:EACH].tolist() if by_slab[number] > 0]

    longest = int(np.diff(edges).argmax())
    chosen = [count - 1, 0, longest]

    ticks = unsteady[0].ticks
    abruptness = np.max([scan.abruptness for scan in unsteady], axis=0)
    # A switch on an edge does no harm, and must not crowd out a fainter pulse inside a slab.
    slabs = np.searchsorted(edges, ticks)
    clear_of_edges = np.roll(slabs, _REACH) == np.roll(slabs, -_REACH)
    chosen += best(ticks, abruptness * clear_of_edges)
    chosen += best(ticks, abruptness)

    for scan in unsteady:
        samples = scan.samples
        chosen += best(samples.times, samples.roughness * samples.sharp)
    evenly = np.linspace(edges[0], edges[-1], EACH + 2)[1:-1]
    chosen += (np.searchsorted(edges, evenly) - 1).tolist()
    return sorted(list(dict.fromkeys(chosen))[:_MOST])
