"""How a domain's mesh is refined, as data that a basis can store."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from smcframe.toolkit import Array, vector

from .._shared.cuts import MOST_LAYERS


def _no_pairs() -> Array:
    return np.empty((0, 2), np.int64)


def _no_shares() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Plan:
    """It holds the outcome of every decision, so the same nodes come from it on any processor.

    Attributes:
        splits: The ends of the edges that are split, in order, (S, 2). Each makes a vertex, numbered after the others.
        shares: How far from its first end each is split, (S,).
        corners: Rows of a vertex and its number of layers. One with none gets a layer in a finer basis.
        facets: Rows of a facet of the mesh and its number of layers.
        levels: The shares of the height at which an extruded mesh is cut.
    """

    splits: Array = field(default_factory=_no_pairs)
    shares: Array = field(default_factory=_no_shares)
    corners: Array = field(default_factory=_no_pairs)
    facets: Array = field(default_factory=_no_pairs)
    levels: Array = field(default_factory=_no_shares)

    def __str__(self) -> str:
        layers = self.corners[:, 1].sum() + self.facets[:, 1].sum()
        return f"{len(self.splits) + len(self.levels)} cuts, {layers} layers"

    def key(self) -> tuple[bytes, ...]:
        """The same for equal plans."""
        return tuple(getattr(self, each.name).tobytes() for each in fields(self))

    def deeper(self) -> Self:
        """With one more layer at each corner, where a higher degree alone would gain too little to show the error."""
        return replace(self, corners=np.minimum(self.corners + np.array([0, 1]), [np.iinfo(int).max, MOST_LAYERS]))

    def table(self) -> dict[str, Array]:
        """The argument `refinement` of a basis."""
        table = {each.name: value for each in fields(self) if len(value := getattr(self, each.name))}
        return table if (self.shares != 0.5).any() else {name: table[name] for name in table if name != "shares"}

    @classmethod
    def read(cls, table: Any) -> Self:
        """The inverse of `table`. Whether it suits a mesh shows when it is applied."""
        if not isinstance(table, Mapping) or not set(table) <= {each.name for each in fields(cls)}:
            raise TypeError(f"refinement must be that of a basis that the solver adapted, got {table!r:.80}")
        pairs = {name: np.array(table.get(name, _no_pairs())) for name in ("splits", "corners", "facets")}
        for name, rows in pairs.items():
            if rows.dtype.kind not in "iu" or rows.shape[1:] != (2,) or (rows < 0).any():
                raise ValueError(f"the {name} of refinement must be rows of two whole numbers")
            if name != "splits" and (rows[:, 1] > MOST_LAYERS).any():
                raise ValueError(f"the {name} of refinement may have at most {MOST_LAYERS} layers")
        shares = vector("shares", table.get("shares", np.full(len(pairs["splits"]), 0.5)))
        levels = np.unique(vector("levels", table.get("levels", _no_shares())))
        if len(shares) != len(pairs["splits"]) or (abs(np.append(shares, levels) - 0.5) >= 0.5).any():
            raise ValueError("refinement must have a share for each split, and shares and levels between 0 and 1")
        return cls(shares=shares, levels=levels, **{name: rows.astype(np.int64) for name, rows in pairs.items()})


def depths(rows: Array, count: int) -> Array:
    """The number of layers of each of so many vertices or facets, from rows of a plan: -1 if it is not listed."""
    found = np.full(count, -1)
    found[rows[:, 0]] = rows[:, 1]
    return found


def listed(found: Array) -> Array:
    """The inverse of `depths`."""
    return np.stack([np.flatnonzero(found >= 0), found[found >= 0]], axis=1)
