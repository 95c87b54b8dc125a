"""Solid harmonics in two and three dimensions, and quadrature on the circle and the sphere."""

import math

import numpy as np

from smcframe.toolkit import Array

from ._polynomials import Jet, coordinate, gauss, times


def sphere_rule(dim: int, degree: int) -> tuple[Array, Array]:
    """Directions (d, n) and weights (n,) that integrate products of two harmonics up to `degree`."""
    count = 2 * degree + 2
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    circle, weights = np.array([np.cos(angles), np.sin(angles)]), np.full(count, 2 * np.pi / count)
    if dim == 2:
        return circle, weights
    heights, bands = gauss(degree + 1)
    rings = (circle[:, None] * np.sqrt(1 - heights**2)[:, None]).reshape(2, -1)
    return np.vstack([rings, heights.repeat(count)]), np.outer(bands, weights).ravel()


def squared_radius(s: Array, axes: tuple[int, ...]) -> Jet:
    squares = [times(coordinate(s, axis, axes), coordinate(s, axis, axes)) for axis in range(len(s))]
    return [sum(entries) for entries in zip(*squares, strict=True)]


def solid_harmonics(s: Array, degree: int, axes: tuple[int, ...] = ()) -> list[Jet]:
    """For each l up to `degree`, the jet of the real harmonic polynomials of degree l, as (count, n).

    They are orthogonal on the sphere. Recurrences in Cartesian coordinates keep them regular everywhere.
    """
    one = [np.full(s.shape[1], float(entry == 0)) for entry in range(2 ** len(axes))]
    plane = [x + 1j * y for x, y in zip(coordinate(s, 0, axes), coordinate(s, 1, axes), strict=True)]
    by_degree: list[list[Jet]] = [[] for _ in range(degree + 1)]
    sectoral = one  # (x + i y)^m
    for m in range(degree + 1):
        pair = [np.array([entry.real, entry.imag][: 1 + (m > 0)]) for entry in sectoral]
        by_degree[m].append(pair)
        if len(s) == 3:
            height, radius, older = coordinate(s, 2, axes), squared_radius(s, axes), pair
            for total in range(m + 1, degree + 1):
                a = math.sqrt((4 * total**2 - 1) / (total**2 - m**2))
                b = a * math.sqrt(((total - 1) ** 2 - m**2) / abs(4 * (total - 1) ** 2 - 1))
                terms = zip(times(height, pair), times(radius, older), strict=True)
                pair, older = [a * up - b * down for up, down in terms], pair
                by_degree[total].append(pair)
        sectoral = times(sectoral, plane)
    return [[np.concatenate(entries) for entries in zip(*jets, strict=True)] for jets in by_degree]
