"""The error estimator: the spectrum of each element along each of its axes."""

from functools import cached_property

import numpy as np

from smcframe.toolkit import Array

from .._shared.rounding import DISPLACEMENT, ROUNDING, TINY, coefficient_noise
from .elements import Elements

_SHAPE = 1e-3  # of an element's size: the error allowed in its shape, however flat the functions are


class Geometry:
    """What the estimator needs of some elements, whatever the functions.

    Attributes:
        local: The nodes of each element, (d, E, n).
        amplitudes: Those of the elements' maps, (modes, d, E), less rounding.
    """

    def __init__(self, elements: Elements) -> None:
        self.elements = elements
        self.local = elements.spread(elements.points)
        self.amplitudes = np.maximum(amplitudes(elements, self.local).max(axis=2) - DISPLACEMENT * elements.rounding, 0)


class Resolution:
    """How well the elements resolve k functions, and their own shape.

    Attributes:
        local: The functions, (k, E, n).
        allowed: The error to allow in each, (k, E).
        allowed_in_shape: The error to allow in each element's map, (E,). It moves a function by its gradient.
        of_functions: The amplitudes of the worst function, (modes, d, E), in units of what is allowed.
        of_shape: Those of the map, likewise.
    """

    def __init__(self, geometry: Geometry, values: Array, allowed: Array) -> None:
        self.geometry = geometry
        elements = geometry.elements
        self.local = values.reshape(len(values), *elements.number.shape)
        size = abs(self.local).max(axis=2)
        self.allowed = np.maximum(allowed.reshape(self.local.shape).max(axis=2), ROUNDING * size + TINY)
        found = amplitudes(elements, self.local)
        modes = np.arange(len(found))
        steepness = (2 * (found * modes[:, None, None, None]).max(axis=0) / elements.widths[:, None]).sum(axis=0)
        self._noise = coefficient_noise(size, steepness / 2, elements.rounding)
        self.of_functions = ((found - self._noise) / self.allowed).max(axis=2, initial=0)
        least = 1 / (_SHAPE * geometry.amplitudes[1].max(axis=0))
        self.allowed_in_shape = 1 / np.maximum((steepness / self.allowed).max(axis=0, initial=0), least)
        self.of_shape = geometry.amplitudes / self.allowed_in_shape

    @cached_property
    def local_with_shape(self) -> Array:
        """The functions and then the coordinates, (k + d, E, n)."""
        return np.concatenate([self.local, self.geometry.local])

    @cached_property
    def allowed_with_shape(self) -> Array:
        """The error to allow in those, (k + d, E)."""
        return np.vstack([np.maximum(self.allowed, self._noise), *[self.allowed_in_shape] * len(self.geometry.local)])

    def locate_roughness(self, chosen: Array) -> tuple[Array, Array]:
        """Where some elements are rough along each axis, as two arrays (d, m).

        The first is 1 or -1 if the roughness is gathered at that end of the axis, for the upper modes then agree in
        sign there. The second numbers the roughest line.
        """
        elements = self.geometry.elements
        modes = np.arange(elements.degree + 1)
        upper = np.where(modes > elements.degree // 2, modes**3.0, 0)  # as fast as a corner makes them fall
        scaled = self.local_with_shape[:, chosen] / self.allowed_with_shape[:, chosen, None]
        count = elements.number.shape[1] // len(modes)
        leans = []
        lines = []
        for axis in range(elements.dim):
            local = np.moveaxis(scaled.reshape(*scaled.shape[:2], *[len(modes)] * elements.dim), (0, 2 + axis), (1, -1))
            local = local.reshape(len(chosen), len(scaled) * count, len(modes))
            series = (local - local[..., :1]) @ elements.rule.to_chebyshev.T * upper
            roughest = abs(series[..., -2:]).sum(axis=2).argmax(axis=1)
            series = series[np.arange(len(series)), roughest]
            leans.append((abs(series.sum(axis=1)) - abs(series @ (-1.0) ** modes)) / (abs(series).sum(axis=1) + TINY))
            lines.append(roughest % count)
        return np.array(leans), np.array(lines)


def amplitudes(elements: Elements, local: Array) -> Array:
    """The Chebyshev amplitudes of values (k, E, n) on the worst line along each axis, (modes, d, k, E)."""
    size, count = elements.degree + 1, local.shape[0] * local.shape[1]
    rises = np.ascontiguousarray(local.reshape(count, local.shape[2]).T)  # so that the long axis is the innermost
    rises = rises - rises[0]
    found = np.zeros((size, elements.dim, count))
    for axis in range(elements.dim):
        before, after = size**axis, size ** (elements.dim - 1 - axis)
        series = abs(elements.rule.to_chebyshev[1:] @ rises.reshape(before, size, after * count))
        found[1:, axis] = series.reshape(before, size - 1, after, count).max(axis=(0, 2))
    return found.reshape(size, elements.dim, *local.shape[:2])
