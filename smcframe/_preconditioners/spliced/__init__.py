"""Spliced walks: one sampling on a graph of the nodes serves every slab length, degree and killing rate."""

from .walks import Spliced

__all__ = ["Spliced"]
