"""Error indicators at sites, as errors of the facets that a mesh must be graded towards."""

import numpy as np

from smcframe.toolkit import Array

from .marking import NEARLY

_UNDERSTATED = 2  # times an indicator: it falls only once the nodes have reached into its layer
_MOST_ERROR = (
    180  # of the allowed error: an indicator does not say how thin its layer is, so a larger one counts as this
)


def marked_sites(indicators: Array) -> Array:
    """The numbers of the sites to grade towards: none, unless some indicator is above 1."""
    return np.flatnonzero((indicators > NEARLY) & (indicators > 1).any())


def facet_errors(indicators: Array, facets: Array, count: int) -> Array:
    """The error to grade away at each facet, (count,), in units of what is allowed. It is 0 unless a site marks it.

    A site where facets meet marks them all, but only if none is marked already. So a side that is marked from end to
    end is graded across, and not along its length.

    Args:
        indicators: Those of the marked sites, (p,).
        facets: For each marked site, the facets of its element that it lies on, (any, p), padded with -1.
        count: The number of facets.
    """
    errors = np.zeros(count)
    is_on = facets >= 0
    for meeting in range(1, len(facets) + 1):
        is_new = (is_on.sum(axis=0) == meeting) & ~(is_on & (errors[facets] > 0)).any(axis=0)
        rows, sites = np.nonzero(is_on & is_new)
        np.maximum.at(errors, facets[rows, sites], indicators[sites])
    return np.minimum(_UNDERSTATED * errors, _MOST_ERROR)
