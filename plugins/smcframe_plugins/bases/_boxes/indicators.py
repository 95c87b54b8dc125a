"""What error indicators say about where a box needs more nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._shared.indicators import facet_errors, marked_sites
from .._shared.rounding import SAME_PLACE, last_place
from .axis import Axis


class Indicated(NamedTuple):
    """The places that a tensor mesh must be graded towards.

    Attributes:
        ends: For each axis, the error at the lower and the upper end of each element, (E, 2), or 0 if it is unmarked.
        points: The marked sites that lie on no facet, (d, p).
    """

    ends: list[Array]
    points: Array

    @classmethod
    def of(cls, axes: Sequence[Axis], indicators: Array) -> "Indicated":
        """From indicators on the grid of sites, or from none."""
        marked = marked_sites(indicators)
        sites = np.unravel_index(marked, [len(axis.sites) for axis in axes])
        ends = np.array([_end_at_sites(axis)[each] for axis, each in zip(axes, sites, strict=True)])
        starts = np.cumsum([0, *(2 * (len(axis.edges) - 1) for axis in axes)])
        errors = facet_errors(indicators.flat[marked], np.where(ends >= 0, starts[:-1, None] + ends, -1), starts[-1])
        points = np.array([axis.sites[each] for axis, each in zip(axes, sites, strict=True)])
        by_axis = [each.reshape(-1, 2) for each in np.split(errors, starts[1:-1])]
        return cls(by_axis, points[:, (ends < 0).all(axis=0)])


def _end_at_sites(axis: Axis) -> Array:
    """For each site, 2 e at the lower end of element e, 2 e + 1 at its upper end, and -1 anywhere else."""
    ends = np.full(len(axis.sites), -1)
    if axis.periodic and len(axis.sites) == len(axis.ticks):  # a Fourier series has no facets
        return ends
    for end in (0, 1):
        is_at_end = abs(axis.sites - axis.edges[axis.site_elements + end]) <= SAME_PLACE * last_place(axis.edges)
        ends[is_at_end] = 2 * axis.site_elements[is_at_end] + end
    return ends
