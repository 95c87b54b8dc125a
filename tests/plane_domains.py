"""Plane domains as a user would write them, and the fractional problems with known answers on the built-in ones."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals

import smcframe as smc
from smcframe.processes import Stable


class Tiles(smc.Domain):
    """Unit squares with these lower left corners, then scaled, turned and moved."""

    def __init__(self, squares, scale=1.0, turn=0.0, shift=(0.0, 0.0)):
        self.squares = [complex(*square) for square in squares]
        self.factor = scale * np.exp(1j * turn)
        self.shift = complex(*shift)
        sides = {
            (a + 0.5 + 0.5j + d / 2, d) for a in self.squares for d in (1, 1j, -1, -1j) if a + d not in self.squares
        }
        self.middles, self.normals = np.array(list(sides)).T[..., None]

    def bounds(self):
        corners = np.hstack([patch.map(np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])) for patch in self.patches()])
        return corners.min(axis=1), corners.max(axis=1)

    def distance(self, x):
        z = (x[0] + 1j * x[1] - self.shift) / self.factor
        seen = (z - self.middles) / self.normals
        gap = np.hypot(seen.real, np.maximum(abs(seen.imag) - 0.5, 0)).min(axis=0)
        offsets = z - np.array(self.squares)[:, None] - 0.5 - 0.5j
        inside = (np.maximum(abs(offsets.real), abs(offsets.imag)) <= 0.5 + 1e-13).any(axis=0)
        return abs(self.factor) * np.where(inside, gap, -gap)

    def patches(self):
        return [smc.Patch(functools.partial(self._square, corner)) for corner in self.squares]

    def _square(self, corner, u, v):
        z = self.shift + self.factor * (corner + u + 1j * v)
        return np.array([z.real, z.imag])


class Triangle(smc.Domain):
    """An equilateral triangle of side 1, as one patch with a collapsed side."""

    def bounds(self):
        return np.array([-0.5, 0]), np.array([0.5, np.sqrt(3) / 2])

    def distance(self, x):
        return np.minimum(x[1], (np.sqrt(3) * (0.5 - abs(x[0])) - x[1]) / 2)

    def patches(self):
        return [smc.Patch(lambda u, v: np.array([(u - 0.5) * (1 - v), np.sqrt(3) / 2 * v]))]


class Sector(smc.Domain):
    """The part of a ring of radii 1 and 2 within `half_angle` of the x axis, in one patch. At pi it has a slit."""

    def __init__(self, half_angle):
        self.half_angle = half_angle

    def bounds(self):
        return np.full(2, -2.0), np.full(2, 2.0)

    def distance(self, x):
        r = np.hypot(x[0], x[1])
        turn = np.minimum(self.half_angle - abs(np.arctan2(x[1], x[0])), np.pi / 2)
        return np.min([r - 1, 2 - r, r * np.sin(turn)], axis=0)

    def patches(self):
        return [smc.Patch(self._map)]

    def _map(self, u, v):
        angle = self.half_angle * (2 * v - 1)
        return (1 + u) * np.array([np.cos(angle), np.sin(angle)])


L_SQUARES = [(-1, -1), (0, -1), (-1, 0)]


def lens():
    """Two arcs that meet at two corners."""
    return smc.domains.Polar(
        lambda angle: np.sqrt(1 + 0.25 * np.sin(angle) ** 2) - 0.5 * abs(np.sin(angle)), [0, np.pi]
    )


class Known(NamedTuple):
    eigenvalue: float
    exit_time: float  # from the origin
    values: tuple  # of u_t + (-Laplacian)^(alpha/2) u = 3 u - u^3, at t = 0.5 and the case's points


class Case(NamedTuple):
    domain: smc.Domain
    initial: object
    points: np.ndarray
    known: dict  # by alpha

    def problem(self, alpha):
        return smc.Problem(self.domain, self.initial, process=Stable(alpha), reaction=lambda u: 3 * u - u**3)


def _hexagonal_bubble(x):
    slant = x[1] / np.sqrt(3)
    return (1 - 4 * slant**2) * (1 - (x[0] + slant) ** 2) * (1 - (x[0] - slant) ** 2)


# Two independent discretisations agreed on these, and a walk on spheres confirmed the exit times. For alpha = 0.5 and
# 1.5 the runs agreed to 4e-5 and 2e-5 on the square, 4e-5 and 4e-6 on the hexagon, and 1e-3 and 2e-4 on the star.
CASES = {
    "square": Case(
        smc.domains.Box([-1, -1], [1, 1]),
        lambda x: (1 - x[0] ** 2) * (1 - x[1] ** 2),
        np.array([[0, 0.7, -0.4], [0, 0.6, 0.2]]),
        {
            0.5: Known(1.28132, 0.9056, (1.24041, 0.68198, 1.14274)),
            1.5: Known(2.88709, 0.4776, (0.81006, 0.28978, 0.66693)),
        },
    ),
    "hexagon": Case(
        smc.domains.Hexagon(),
        _hexagonal_bubble,
        np.array([[0, 0.7, -0.2], [0, 0.1, 0.5]]),
        {
            0.5: Known(1.41351, 0.8190, (1.17488, 0.56082, 0.85774)),
            1.5: Known(3.83333, 0.3583, (0.50621, 0.18575, 0.30747)),
        },
    ),
    "star": Case(
        smc.domains.Star(),
        lambda x: np.exp(-(x[0] ** 2 + x[1] ** 2) / 4),
        np.array([[0, 6, 0], [0, 3, 3.5]]),
        {
            0.5: Known(0.52171, 2.2307, (1.39719, 0.01700, 0.23127)),
            1.5: Known(0.20226, 6.8644, (1.48291, 0.00991, 0.33461)),
        },
    ),
}


def space_on(domain, degree, alpha):
    return smc.bases.WeightedPolynomials(degree).build(domain, smc.Needs(order=alpha, homogeneous=True))


def modal_matrix(space, alpha):
    """The fractional Laplacian on rows of coefficients. Only checks form it: the solver never does."""
    return space.to_modal(space.fractional_laplacian(space.modes(space.nodes), alpha))


def eigenvalues(space, alpha):
    return np.sort(eigvals(modal_matrix(space, alpha)).real)


def exit_times(space, alpha, x):
    source = space.to_modal(np.ones((1, space.nodes.shape[1])))[0]
    return np.linalg.solve(modal_matrix(space, alpha).T, source) @ space.modes(x)
