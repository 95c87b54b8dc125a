"""Generalised Jacobi functions."""

import smcframe as smc

from ._line import AxisLine
from ._polynomials import gauss
from ._tensor_basis import TensorBasis
from ._weighted_line import FractionalLine, WeightedLine


class Jacobi(TensorBasis):
    """The paper's basis: (1 - x^2)^(alpha/2) P_k^(alpha/2, alpha/2)(x) on each axis of a box.

    It follows the order alpha of the process, which may be fractional on an interval.

    Args:
        degree: The highest k, for every axis or for each. An axis has degree + 1 interior nodes.
    """

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if needs.order < 2 and domain.is_box and domain.dim == 1 and not domain.periodic_axes:
            return FractionalLine(domain, self._degrees(domain)[0], needs.order, not needs.homogeneous)
        return super().build(domain, needs)

    def _line(self, domain: smc.Domain, degree: int) -> AxisLine:
        return _JacobiLine(domain, gauss(degree + 1, 1, 1)[0])

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        if not domain.is_box or domain.dim > 6:
            return None
        return 3 if domain.dim <= 5 else 1, cls({1: 12, 2: 8, 3: 6}.get(domain.dim, 2))


class _JacobiLine(WeightedLine, AxisLine):
    """For order 2, where the nodes are Legendre's."""


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Jacobi]
