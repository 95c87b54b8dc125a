"""One finished slab of a solution."""

import numpy as np

from .._record.time_rule import time_rule
from ..toolkit import Array


class Slab:
    """The solution from one time to the next, and how the iteration found it.

    Attributes:
        start: The time at which it begins.
        end: The time at which it ends.
        degree: Its degree in time.
        corrections: The largest entry of each of the walks' corrections, in the units of u.
    """

    def __init__(
        self, start: float, end: float, kind: str, first: Array, values: Array, corrections: tuple[float, ...]
    ) -> None:
        self.start, self.end, self.degree, self.corrections = start, end, len(values), corrections
        self._rule = time_rule(self.degree, kind)
        self._first, self._values = first, values  # (nodes,) at the start, and (degree, nodes) after it
        self._sizes: list[float] | None = None

    @property
    def iterations(self) -> int:
        """How many corrections it took."""
        return len(self.corrections)

    def __repr__(self) -> str:
        return f"Slab(start={self.start:g}, end={self.end:g}, degree={self.degree}, iterations={self.iterations})"

    def _polynomials(self, times: Array) -> Array:
        """The slab's Legendre polynomials, (degree + 1, p), at p times."""
        return self._rule.polynomials((times - self.start) / (self.end - self.start))

    def _legendre(self) -> Array:
        """The Legendre coefficients in time, (degree + 1, nodes)."""
        # Going by the change since the start keeps a large offset out of the higher coefficients.
        coefficients = self._rule.to_legendre[:, 1:] @ (self._values - self._first)
        coefficients[0] += self._first
        return coefficients

    def _coefficient_sizes(self, count: int) -> list[float]:
        """The largest Legendre coefficient of each degree, over the first `count` nodes."""
        if self._sizes is None:
            self._sizes = abs(self._legendre()[:, :count]).max(axis=1).tolist()
        return self._sizes

    def _at(self, times: Array) -> Array:
        """The values at every node, (p, nodes), at p times."""
        weights = self._polynomials(times).T @ self._rule.to_legendre[:, 1:]
        return self._first + weights @ (self._values - self._first)

    def _size(self) -> float:
        return float(np.abs(self._values).max())
