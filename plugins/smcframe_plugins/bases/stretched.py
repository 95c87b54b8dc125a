"""Polynomials on nodes that are spread more evenly."""

from typing import Self

import smcframe as smc

from ._tensors.basis import TensorBasis
from ._tensors.line import AxisLine
from ._tensors.stretching import StretchedLine


class Stretched(TensorBasis):
    """Like `Legendre`, with the nodes drawn away from the ends by the map of Kosloff and Tal-Ezer.

    For fronts and patterns inside a box it needs up to a third fewer nodes on each axis, and for layers at the
    boundary more. The map grows with the degree, and matters from about 50.

    Args:
        degree: For every axis or for each. An axis has degree + 1 interior nodes.
    """

    def _line(self, domain: smc.Domain, degree: int) -> AxisLine:
        return StretchedLine(domain, degree + 1)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(4), cls(30)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Stretched]
