"""Generalised Jacobi functions."""

from collections.abc import Sequence
from typing import Any, Self

from numpy.typing import ArrayLike

import smcframe as smc

from ._shared.quadrature import gauss
from ._tensors.basis import TensorBasis, degrees_by_axis
from ._tensors.fractional_line import FractionalLine, checked_breaks
from ._tensors.line import AxisLine
from ._tensors.weighted_line import WeightedLine

_FIRST_DEGREE = {1: 12, 2: 8, 3: 6, 4: 2, 5: 2, 6: 2}  # by dimension: under a thousand interior nodes to start from
_SPARSE_FROM = 6  # dimensions, from which it ranks below a sparse grid


class Jacobi(TensorBasis):
    """The paper's basis: (1 - x^2)^(alpha/2) P_k^(alpha/2, alpha/2)(x) on each axis of a box.

    It follows the order alpha of the process, which may be fractional on an interval or a wholly periodic box.

    A periodic axis has trigonometric modes instead, on degree + 1 evenly spaced nodes.

    Args:
        degree: The highest k, for every axis or for each. An axis has degree + 1 interior nodes.
        exterior_breaks: For a fractional process on an interval, coordinates outside it at which the exterior
            data jump, kink or change fast. Their quadrature is split there. `accuracy=` finds them itself.
    """

    def __init__(self, degree: int | Sequence[int], exterior_breaks: ArrayLike = ()) -> None:
        super().__init__(degree)
        self.exterior_breaks = checked_breaks(exterior_breaks)

    def arguments(self) -> dict[str, Any]:
        arguments = super().arguments()
        if not len(self.exterior_breaks) and type(self).__init__ is Jacobi.__init__:
            del arguments["exterior_breaks"]  # so that it is stored as it is in version 1 files
        return arguments

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if needs.order < 2 and domain.is_box and domain.dim == 1 and not domain.periodic_axes:
            [degree] = degrees_by_axis(self.degree, domain)
            return FractionalLine(domain, degree, needs.order, not needs.homogeneous, self.exterior_breaks)
        return super().build(domain, needs)

    def refined(self) -> Self | None:
        finer = super().refined()
        if finer is None or not len(self.exterior_breaks):
            return finer
        return type(self)(finer.degree, exterior_breaks=self.exterior_breaks)

    def adapted(self, evidence: smc.Evidence) -> smc.Basis | None:
        if type(self) is not Jacobi:  # a subclass may mean something else by its arguments
            return None
        if isinstance(evidence.space, FractionalLine):
            breaks = evidence.space.more_breaks(evidence)
            return None if breaks is None else Jacobi(self.degree, exterior_breaks=breaks)
        return super().adapted(evidence)

    def _line(self, domain: smc.Domain, degree: int) -> AxisLine:
        return _JacobiLine(domain, gauss(degree + 1, 1, 1)[0])

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        if not domain.is_box or domain.dim not in _FIRST_DEGREE:
            return None
        rank = 3 if domain.dim < _SPARSE_FROM else 1
        return rank, cls(_FIRST_DEGREE[domain.dim])


class _JacobiLine(WeightedLine, AxisLine):
    """For order 2, where the nodes are Legendre's."""


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Jacobi]
