"""Sparse grids."""

import functools
import logging
import threading
from types import ModuleType
from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer

from ._shared.orders import require_classical
from ._sparse.smolyak import count
from ._sparse.space import SparseSpace

_HIGHEST = 8  # an axis then has 511 nodes
_FEWEST_AXES = 4  # for it to offer itself: with fewer, a full grid is affordable and more accurate
_MANY_AXES = 20  # beyond this, even level 2 is too large to start from
_IMPORTING = threading.Lock()


class SparseGrid(smc.Basis):
    """A sparse grid, for boxes in many dimensions.

    Level l adds 2^l interior nodes to an axis, and the levels of a node's coordinates add up to at most
    `level`. It is accurate when u, less its boundary data, is prod(1 - x_i^2) times a function with weak
    interactions between the coordinates.

    Args:
        level: From 0 to 8.
        lift: "boundary" reads the boundary data on the boundary only. "formula" says that they are a
            smooth formula on the whole box, which may then be read inside too.
    """

    def __init__(self, level: int, lift: str = "boundary") -> None:
        self.level = integer("level", level, 0, _HIGHEST)
        self.lift = lift
        if lift not in ("boundary", "formula"):
            raise ValueError(f"lift must be 'boundary' or 'formula', got {lift!r}")

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.is_box:
            raise smc.IncompatibleError("a sparse grid needs a box")
        if domain.periodic_axes:
            raise smc.IncompatibleError("a sparse grid has no periodic axes")
        require_classical(needs.order)
        return SparseSpace(domain, _levels(self.level), None if needs.homogeneous else self.lift)

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        sizes = [2**level for level in range(self.level + 1)]
        interior = count(sizes, domain.dim)
        if needs.homogeneous:
            return interior
        # The grid of the lift takes the two ends of an axis as its level 1.
        lifting = count([1, 2, *sizes[1:]], domain.dim)
        unread = 0 if self.lift == "formula" else count([1, 0, *sizes[1:]], domain.dim)
        return interior + lifting - unread

    def refined(self) -> Self | None:
        return type(self)(self.level + 1, self.lift) if self.level < _HIGHEST else None

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        if not domain.is_box or domain.periodic_axes or domain.dim < _FEWEST_AXES or needs.order != 2:
            return None
        return 2, cls(2 if domain.dim <= _MANY_AXES else 1)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(3), cls(2, lift="formula")]


@functools.cache
def _levels(top: int) -> list[Array]:
    """The nodes that each level adds to (-1, 1), from chaospy's nested Fejer rule of the second kind."""
    with np.errstate(over="ignore"):  # in a branch that chaospy computes and throws away
        nodes = np.sort(_chaospy().quadrature.fejer_2(2 ** (top + 1) - 2, (-1, 1))[0][0])
    nodes = (nodes - nodes[::-1]) / 2  # exactly symmetric, with an exact zero
    return [nodes[2 ** (top - level) - 1 :: 2 ** (top - level + 1)] for level in range(top + 1)]


def _chaospy() -> ModuleType:
    """Import chaospy, which takes a second, and keep it from configuring the user's logging.

    It calls `logging.basicConfig`, which does nothing while the root logger has a handler. The handler that is lent
    to it is the one that logging falls back on, so other threads' messages still appear.
    """
    root = logging.getLogger()
    stand_in = logging.lastResort or logging.NullHandler()
    with _IMPORTING:
        lent = not root.handlers
        if lent:
            root.addHandler(stand_in)
        try:
            import chaospy
        finally:
            if lent:
                root.removeHandler(stand_in)
    return chaospy


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [SparseGrid]
