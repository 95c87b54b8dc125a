"""Solid harmonics in two and three dimensions, and quadrature on the circle and the sphere."""

import numpy as np

from smcframe.toolkit import Array

from .._shared.jets import Jet, coordinate, squared_radius, times
from .._shared.quadrature import gauss


def sphere_rule(dim: int, degree: int) -> tuple[Array, Array]:
    """Directions (d, n) and weights (n,) that integrate products of two harmonics up to `degree`."""
    count = 2 * degree + 2
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    circle = np.array([np.cos(angles), np.sin(angles)])
    weights = np.full(count, 2 * np.pi / count)
    if dim == 2:
        return circle, weights
    heights, bands = gauss(degree + 1)
    rings = (circle[:, None] * np.sqrt(1 - heights**2)[:, None]).reshape(2, -1)
    return np.vstack([rings, heights.repeat(count)]), np.outer(bands, weights).ravel()


def solid_harmonics(s: Array, degree: int, axes: tuple[int, ...] = ()) -> list[Jet]:
    """For each l up to `degree`, the jet of the real harmonic polynomials of degree l, as (count, n).

    They are orthogonal on the sphere. Recurrences in Cartesian coordinates keep them regular everywhere.
    """
    one = [np.full((1, s.shape[1]), float(entry == 0)) for entry in range(2 ** len(axes))]
    plane = [x + 1j * y for x, y in zip(coordinate(s, 0, axes), coordinate(s, 1, axes), strict=True)]
    sectoral = [one]  # (x + i y)^m
    for _ in range(degree):
        sectoral.append(times(sectoral[-1], plane))
    powers = [np.concatenate(entries) for entries in zip(*sectoral, strict=True)]
    cosines = [entry.real.copy() for entry in powers]
    sines = [entry.imag.copy() for entry in powers]
    if len(s) == 2:
        pairs = list(zip(cosines, sines, strict=True))
        return [one, *([np.array([cosine[m], sine[m]]) for cosine, sine in pairs] for m in range(1, degree + 1))]

    height = coordinate(s, 2, axes)
    squared = squared_radius(s, axes)
    harmonics = [one]
    zonal = one  # its row m goes with the power m
    older = [entry[:0] for entry in one]
    for level in range(1, degree + 1):
        m = np.arange(level)[:, None]
        a = np.sqrt((4 * level**2 - 1) / (level**2 - m**2))
        b = (a * np.sqrt(((level - 1) ** 2 - m**2) / abs(4 * (level - 1) ** 2 - 1)))[:-1]
        newer = [np.concatenate([a * up, first]) for up, first in zip(times(height, zonal), one, strict=True)]
        for entry, down in zip(newer, times(squared, older), strict=True):
            entry[:-2] -= b * down
        zonal, older = newer, zonal
        even = times(zonal, [entry[: level + 1] for entry in cosines])
        odd = times([entry[1:] for entry in zonal], [entry[1 : level + 1] for entry in sines])
        harmonics.append([np.concatenate(pair) for pair in zip(even, odd, strict=True)])
    return harmonics
