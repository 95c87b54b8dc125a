"""The flows through the boundary of a run, which are worked out only if they are asked for."""

from .lazy import LazyInflows, fill_steady_inflows

__all__ = ["LazyInflows", "fill_steady_inflows"]
