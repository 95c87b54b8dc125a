"""Where a pickle of release 0.2.0 looks for `Estimate`."""

from .._montecarlo.estimate import Estimate

__all__ = ["Estimate"]
