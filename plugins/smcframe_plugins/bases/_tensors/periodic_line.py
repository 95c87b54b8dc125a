"""Trigonometric polynomials at evenly spaced nodes."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import fft

import smcframe as smc
from smcframe.toolkit import Array

from .._boxes.axis import Axis, multiply
from .._shared.lobatto import upper_modes
from .line import AxisLine, Line

FFT_FROM = 128  # nodes, if their count has only small factors; below this, a matrix product is faster
_ANY_FFT_FROM = 700  # nodes, from which a transform beats a matrix product even with a large prime factor


class PeriodicAxis(Axis):
    """Calculus by Fourier multipliers.

    An even count has a Nyquist mode, whose slope vanishes at every node. `diffusion` damps it separately, at the
    mean conductivity of each line, and so stays symmetric and conservative.
    """

    def __init__(self, lower: float, upper: float, ticks: Array) -> None:
        count = len(ticks)
        step = np.full(count, (upper - lower) / count)
        links = np.array([np.arange(count), np.arange(1, count + 1) % count])
        super().__init__(np.array([lower, upper]), ticks, True, step, links, step)
        self.wavenumbers = 2 * np.pi / (upper - lower) * np.arange(count // 2 + 1)
        self.by_fft = count >= (FFT_FROM if fft.next_fast_len(count, real=True) == count else _ANY_FFT_FROM)
        self._matrices: dict[int, Array] = {}

    def derivative(self, block: Array, order: int) -> Array:
        """A derivative of positive order."""
        block = block - block[:, :1]
        if self.by_fft:
            return self._transformed(block, order)
        if order not in self._matrices:
            self._matrices[order] = self._transformed(np.eye(len(self.ticks))[None], order)[0]
        return multiply(self._matrices[order], block)

    def _transformed(self, block: Array, order: int) -> Array:
        series = fft.rfft(block, axis=1)
        series *= (1j**order * self.wavenumbers**order)[:, None]
        return np.asarray(fft.irfft(series, len(self.ticks), axis=1, overwrite_x=True))

    def slope(self, block: Array) -> Array:
        return self.derivative(block, 1)

    def divergence(self, flux: Array) -> Array:
        return self.derivative(flux, 1)

    def second(self, block: Array) -> Array:
        return self.derivative(block, 2)

    def diffusion(self, block: Array, conductivity: Array) -> Array:
        result = super().diffusion(block, conductivity)
        if len(self.ticks) % 2 == 0:
            amplitude = (block[:, ::2] - block[:, 1::2]).mean(axis=1, keepdims=True) / 2
            damping = self.wavenumbers[-1] ** 2 * conductivity.mean(axis=1, keepdims=True) * amplitude
            result[:, ::2] -= damping
            result[:, 1::2] += damping
        return result

    def spectrum(self, block: Array) -> Array:
        return np.asarray(abs(fft.rfft(block, axis=1)) * (2 / len(self.ticks)))

    def high_pass(self, block: Array) -> Array:
        series = fft.rfft(block, axis=1) * upper_modes(len(self.wavenumbers))[:, None]
        return np.asarray(fft.irfft(series, len(self.ticks), axis=1))

    @functools.cached_property
    def modes(self) -> tuple[Array, Array, Array]:
        count = len(self.wavenumbers)
        return np.array([count - 1]), np.zeros(count, int), np.arange(count)


class PeriodicLine(AxisLine):
    """The modes 1, cos(w), sin(w), cos(2 w), ..., as many as there are nodes, with w from 0 to 2 pi.

    Attributes:
        order: The order of the equation that it was built for.
    """

    wraps = True
    axis: PeriodicAxis

    def __init__(self, domain: smc.Domain, count: int, order: float = 2) -> None:
        super().__init__(domain, 2 * np.arange(count) / count - 1, ())
        self.order = order
        self.axis = PeriodicAxis(self.lower, self.upper, self.nodes[0])

    @functools.cached_property
    def transform(self) -> Array:  # type: ignore[override]
        return self.to_modal(np.eye(len(self.inner)))

    def to_modal(self, values: Array) -> Array:
        count = len(self.inner)
        series = fft.rfft(values) * (2 / count)
        coefficients = np.empty(values.shape)
        coefficients[:, 0] = series[:, 0].real / 2
        coefficients[:, 1::2] = series[:, 1:].real
        coefficients[:, 2::2] = -series[:, 1 : (count + 1) // 2].imag
        if count % 2 == 0:
            coefficients[:, -1] /= 2
        return coefficients

    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        count = len(self.inner)
        waves = np.empty((count // 2 + 1, len(s)), complex)
        waves[0] = 1j**order
        waves[1:] = np.exp(1j * np.pi * ((s + 1) % 2))
        np.cumprod(waves, axis=0, out=waves)
        if order:
            waves *= (np.pi * np.arange(len(waves)))[:, None] ** order
        modes = np.empty((count, len(s)))
        modes[0] = order == 0
        modes[1::2] = waves[1:].real
        modes[2::2] = waves[1 : (count + 1) // 2].imag
        return modes

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return self.along(values[..., None], len(axes))[..., 0]

    def along(self, block: Array, order: int) -> Array:
        return self.axis.derivative(block, order) if order else block.copy()

    def fractional_laplacian(self, values: Array, alpha: float, x: Array | None = None) -> Array:
        at_nodes = periodic_fractional_laplacian([self], values, alpha)
        return at_nodes if x is None else self.evaluate(at_nodes, x)

    def quadrature(self, count: int) -> tuple[Array, Array]:
        """The midpoint rule, with twice the count, which matches the exactness of Gauss's."""
        points = 2 * count
        return self.place((2 * np.arange(points) + 1) / points - 1), np.full(points, self.half / count)


def periodic_fractional_laplacian(lines: Sequence[Line], values: Array, alpha: float) -> Array:
    """(-Laplacian)^(alpha/2) at the nodes of a product of periodic lines."""
    shape = tuple(len(line.inner) for line in lines)
    axes = tuple(range(1, len(shape) + 1))
    series = fft.rfftn((values - values[:, :1]).reshape(len(values), *shape), axes=axes)
    series *= _symbol(shape, tuple(line.half for line in lines), alpha)
    return np.asarray(fft.irfftn(series, shape, axes=axes, overwrite_x=True)).reshape(values.shape)


@functools.lru_cache(4)
def _symbol(shape: tuple[int, ...], halves: tuple[float, ...], alpha: float) -> Array:
    """|wavenumber|^alpha, laid out as a real transform is."""
    cycles = [*(fft.fftfreq(count, 1 / count) for count in shape[:-1]), np.arange(shape[-1] // 2 + 1)]
    squares = [(np.pi * each / half) ** 2 for each, half in zip(cycles, halves, strict=True)]
    return np.asarray(functools.reduce(np.add.outer, squares) ** (alpha / 2))
