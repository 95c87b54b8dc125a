"""Chebyshev polynomials, with fast transforms."""

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from ._shared.lobatto import Lobatto, chebyshev_lobatto, chebyshev_points
from ._shared.polynomials import jacobi
from ._tensors.basis import TensorBasis
from ._tensors.line import AxisLine

_FFT_FROM = 400  # nodes on an axis; below this, a matrix product is faster


class Chebyshev(TensorBasis):
    """Chebyshev polynomials on each axis of a box, at the Gauss-Lobatto nodes, with transforms by FFT.

    A periodic axis has trigonometric modes instead, on degree + 1 evenly spaced nodes.

    Args:
        degree: For every axis or for each. An axis has degree + 1 interior nodes, and so polynomials up to
            degree + 2.
    """

    def _line(self, domain: smc.Domain, degree: int) -> AxisLine:
        return _ChebyshevLine(domain, degree)


class _ChebyshevLine(AxisLine):
    def __init__(self, domain: smc.Domain, degree: int) -> None:
        self.top = degree + 2
        super().__init__(domain, chebyshev_points(self.top)[1:-1])
        self._at_one = jacobi(np.ones(1), self.top + 1, -0.5, -0.5)
        self.transform = self._by_fft(np.eye(self.top + 1))

    def rule(self) -> Lobatto:
        return chebyshev_lobatto(self.top)

    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        return jacobi(s, self.top + 1, -0.5, -0.5, order) / self._at_one

    def to_modal(self, values: Array) -> Array:
        return self._by_fft(values) if self.top >= _FFT_FROM else super().to_modal(values)

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return self.along(values[..., None], len(axes))[..., 0]

    def along(self, block: Array, order: int) -> Array:
        if self.top < _FFT_FROM:
            return super().along(block, order)
        values = np.zeros((len(block), block.shape[2], self.top + 1))
        values[..., : block.shape[1]] = block.swapaxes(1, 2)
        series = self._by_fft(values)
        for _ in range(order):  # c'_k = sum of 2 j c_j over j = k + 1, k + 3, ..., and half that for k = 0
            terms = (2 / self.half * np.arange(self.top + 1) * series)[..., :0:-1]
            for parity in (0, 1):
                terms[..., parity::2] = terms[..., parity::2].cumsum(axis=-1)
            series[..., :-1] = terms[..., ::-1]
            series[..., -1] = 0
            series[..., 0] /= 2
        series[..., 1:-1] /= 2
        return _cosine_transform(series)[..., -2:0:-1].swapaxes(1, 2)

    def _by_fft(self, values: Array) -> Array:
        """Coefficients from values, along the last axis."""
        from_right = np.concatenate([values[..., -1:], values[..., -3::-1], values[..., -2:-1]], axis=-1)
        series = _cosine_transform(from_right) / self.top
        series[..., :: self.top] /= 2
        return series


def _cosine_transform(values: Array) -> Array:
    from scipy.fft import dct

    return np.asarray(dct(values, type=1))


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Chebyshev]
