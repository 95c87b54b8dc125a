"""Sparse grids."""

import functools
import logging
import warnings
from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer

from ._smolyak import count
from ._sparse_space import SparseSpace

_HIGHEST = 8  # an axis then has 511 nodes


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
        self.level, self.lift = integer("level", level, 0), lift
        if lift not in ("boundary", "formula"):
            raise ValueError(f"lift must be 'boundary' or 'formula', got {lift!r}")

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.is_box:
            raise smc.IncompatibleError("a sparse grid needs a box")
        if needs.order != 2:
            raise smc.IncompatibleError("it has no fractional Laplacian")
        if self.level > _HIGHEST:
            raise ValueError(f"level must be at most {_HIGHEST}, got {self.level}")
        return SparseSpace(domain, _levels(self.level), None if needs.homogeneous else self.lift)

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        sizes = [2**level for level in range(self.level + 1)]
        return count(sizes, domain.dim) + (0 if needs.homogeneous else count([1, 2, *sizes[1:]], domain.dim))

    def refined(self) -> Self | None:
        return type(self)(self.level + 1, self.lift) if self.level < _HIGHEST else None

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        return (
            (2, cls(2 if domain.dim <= 20 else 1)) if domain.is_box and domain.dim >= 4 and needs.order == 2 else None
        )

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(3), cls(2, lift="formula")]


@functools.cache
def _levels(top: int) -> list[Array]:
    """The nodes that each level adds to (-1, 1), from chaospy's nested Fejer rule of the second kind."""
    root = logging.getLogger()
    handlers, threshold = root.handlers[:], root.level
    try:
        with warnings.catch_warnings(), np.errstate(over="ignore"):
            warnings.simplefilter("ignore")
            import chaospy  # takes seconds, and reconfigures the root logger

            nodes = np.sort(chaospy.quadrature.fejer_2(2 ** (top + 1) - 2, (-1, 1))[0][0])
    finally:
        for added in set(root.handlers) - set(handlers):
            added.close()
        root.handlers[:] = handlers
        root.setLevel(threshold)
    nodes = (nodes - nodes[::-1]) / 2  # exactly symmetric, with an exact zero
    return [nodes[2 ** (top - level) - 1 :: 2 ** (top - level + 1)] for level in range(top + 1)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [SparseGrid]
