"""Legendre polynomials."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from ._shared.polynomials import jacobi
from ._shared.quadrature import gauss
from ._tensors.basis import TensorBasis
from ._tensors.line import AxisLine


class Legendre(TensorBasis):
    """Legendre polynomials on each axis of a box, at the Gauss-Lobatto nodes.

    A periodic axis has trigonometric modes instead, on degree + 1 evenly spaced nodes.

    Args:
        degree: For every axis or for each. An axis has degree + 1 interior nodes, and so polynomials up to
            degree + 2.
    """

    def _line(self, domain: smc.Domain, degree: int) -> AxisLine:
        return _LegendreLine(domain, degree)


class _LegendreLine(AxisLine):
    def __init__(self, domain: smc.Domain, degree: int) -> None:
        super().__init__(domain, gauss(degree + 1, 1, 1)[0])
        self.transform = np.linalg.inv(jacobi(np.append(self.inner, [-1, 1]), degree + 3, 0, 0))

    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        return jacobi(s, len(self.inner) + 2, 0, 0, order)


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Legendre]
