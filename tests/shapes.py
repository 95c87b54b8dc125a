"""Polygons with patches, as a user might write them."""

import numpy as np

import smcframe as smc


def quadrilateral(*corners):
    a, b, c, d = np.array(corners, float)[..., None]
    return smc.Patch(lambda u, v: (1 - v) * ((1 - u) * a + u * b) + v * ((1 - u) * d + u * c))


class Ell(smc.Domain):
    """The square (-1, 1)^2 without its upper right quarter. Its patches run in different directions."""

    def bounds(self):
        return np.array([-1.0, -1.0]), np.array([1.0, 1.0])

    def distance(self, x):
        return np.minimum(1 - np.abs(x).max(axis=0), -x.min(axis=0))

    def patches(self):
        return [
            quadrilateral((-1, -1), (0, -1), (0, 0), (-1, 0)),
            quadrilateral((0, 0), (1, 0), (1, -1), (0, -1)),
            quadrilateral((0, 1), (0, 0), (-1, 0), (-1, 1)),
        ]


class Triangle(smc.Domain):
    """The right triangle with corners (0, 0), (1, 0) and (0, height)."""

    def __init__(self, height=1.0):
        self.height = height

    def bounds(self):
        return np.zeros(2), np.array([1.0, self.height])

    def distance(self, x):
        return np.minimum(x.min(axis=0), (self.height * (1 - x[0]) - x[1]) / np.hypot(1, self.height))

    def patches(self):
        corners = np.array([[0, 0], [1, 0], [0, self.height]])
        middles = (corners + np.roll(corners, -1, axis=0)) / 2
        return [quadrilateral(corners[k], middles[k], corners.mean(axis=0), middles[k - 1]) for k in range(3)]
