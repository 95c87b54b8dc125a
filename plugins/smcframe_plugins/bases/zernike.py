"""Weighted Zernike polynomials on the disc and the ball."""

from typing import Self

import smcframe as smc
from smcframe.toolkit import integer

from ._ball.space import BallSpace

_MOST_DEGREE = {2: 300, 3: 60}  # by dimension: the tables then take about half a gigabyte
_FIRST_DEGREE = {2: 8, 3: 6}  # by dimension: a few hundred nodes, for `accuracy=` to start from


class Zernike(smc.Basis):
    """Polynomials times (1 - |x|^2)^(alpha/2) on a disc or a ball, for any order 0 < alpha <= 2.

    The modes are (1 - |x|^2)^(alpha/2) V(x) P_n^(alpha/2, d/2 + l - 1)(2 |x|^2 - 1), where V is a solid
    harmonic of degree l. The fractional Laplacian takes each to a multiple of its polynomial part.
    Boundary data may be non-zero only for alpha = 2.

    Args:
        degree: The highest degree l + 2 n of the polynomials: at most 300 on a disc, and 60 in a ball.
    """

    def __init__(self, degree: int) -> None:
        self.degree = integer("degree", degree, 0)
        if self.degree > _MOST_DEGREE[2]:
            limits = f"{_MOST_DEGREE[2]} on a disc and {_MOST_DEGREE[3]} in a ball"
            raise ValueError(f"degree must be at most {limits}, got {degree}: the tables would not fit in memory")

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.is_ball or domain.dim not in (2, 3):
            raise smc.IncompatibleError("it needs a ball in two or three dimensions")
        if self.degree > _MOST_DEGREE[domain.dim]:
            raise smc.IncompatibleError(f"its degree must be at most {_MOST_DEGREE[domain.dim]} in a ball")
        if needs.order < 2 and not needs.homogeneous:
            raise smc.IncompatibleError("it cannot honour non-zero exterior data, and needs boundary=0")
        return BallSpace(domain, self.degree, needs.order, lifted=needs.order == 2)

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        shells = self.degree // 2 + 1
        directions = 2 * (self.degree + 1) ** min(domain.dim - 1, 2)
        return shells * directions

    def refined(self) -> Self | None:
        degree = self.degree + 2 * max(1, (self.degree + 2) // 6)  # a third more, in whole shells
        return type(self)(degree) if degree <= _MOST_DEGREE[2] else None

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        if not domain.is_ball or domain.dim not in (2, 3):
            return None
        # For ordinary diffusion on a disc it comes just after elements, which are many times as fast on any feature.
        return 2.9 if domain.dim == 2 and needs.order == 2 else 3, cls(_FIRST_DEGREE[domain.dim])

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(4), cls(7)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Zernike]
