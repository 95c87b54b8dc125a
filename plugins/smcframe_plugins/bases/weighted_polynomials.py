"""Weighted polynomials, for the fractional Laplacian on plane domains."""

from typing import Self

import smcframe as smc
from smcframe.toolkit import integer

from ._weighted.area_rule import PatchRules
from ._weighted.boundary import Frame
from ._weighted.space import WeightedSpace

_MOST_DEGREE = 40  # set-up time grows like the sixth power of the degree, and takes minutes here
_MOST_REFINED = 36  # the solver is not to spend more on a check than about a minute
_GROWTH = 5 / 3  # of the degree: errors fall as a power of it, and `refined` must at least halve them


class WeightedPolynomials(smc.Basis):
    """Polynomials times a weight that vanishes like distance^(alpha/2), on any plane domain that offers patches.

    It serves the fractional Laplacian with zero exterior data. The outline may have curves, corners and holes; the
    last two get a few modes of their own. Errors fall as a power of the degree.

    Args:
        degree: The highest total degree of the polynomials, at most 40.
    """

    def __init__(self, degree: int) -> None:
        self.degree = integer("degree", degree, 0)
        if self.degree > _MOST_DEGREE:
            raise ValueError(f"degree must be at most {_MOST_DEGREE}, got {degree}: the set-up would take too long")

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.patches():
            raise smc.IncompatibleError("it needs a plane domain that offers patches")
        if not needs.homogeneous:
            data = "exterior" if needs.order < 2 else "boundary"
            raise smc.IncompatibleError(f"it cannot honour non-zero {data} data or a flux, and needs boundary=0")
        return WeightedSpace(domain, self.degree, needs.order)

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        return PatchRules(Frame(domain)).size(self.degree) if domain.patches() else 0

    def refined(self) -> Self | None:
        degree = max(self.degree + 4, int(_GROWTH * self.degree) + 1)
        return type(self)(degree) if degree <= _MOST_REFINED else None

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        return (1, cls(6)) if needs.order < 2 and domain.patches() else None

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(3)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [WeightedPolynomials]
