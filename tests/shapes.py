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


def torsion(vertices):
    """The u with Laplacian -1 that vanishes on an anticlockwise polygon, and a bound on its error.

    It is -|z|^2 / 4 plus a rational function with poles that crowd towards each vertex, fitted on the boundary.
    By the maximum principle its error is no more than its misfit there.
    """
    vertices = np.asarray(vertices, complex)
    before, after = np.roll(vertices, 1), np.roll(vertices, -1)
    inner = np.angle((before - vertices) / (after - vertices)) % (2 * np.pi)
    outward = -np.exp(1j * (np.angle(after - vertices) + inner / 2))
    counts = np.where(inner > np.pi, 64, 24)
    depths = [np.exp(4 * (np.sqrt(np.arange(1, n + 1)) - np.sqrt(n))) for n in counts]
    poles = np.concatenate([z + way * depth for z, way, depth in zip(vertices, outward, depths, strict=True)])

    def terms(z):
        columns = np.hstack([np.concatenate(depths) / (z[:, None] - poles), z[:, None] ** np.arange(24)])
        return np.hstack([columns.real, columns.imag])

    def boundary(count):
        shares = np.r_[np.geomspace(1e-13, 0.05, count), np.linspace(0.05, 0.5, count // 3)]
        return (vertices + np.r_[shares, 1 - shares][:, None] * (after - vertices)).ravel()

    weights = np.linalg.lstsq(terms(boundary(120)), abs(boundary(120)) ** 2 / 4, rcond=1e-15)[0]

    def u(x):
        z = x[0] + 1j * x[1]
        return terms(z) @ weights - abs(z) ** 2 / 4

    return u, abs(u([boundary(317).real, boundary(317).imag])).max()


def towards_vertices(domain, count=500):
    """Points of each patch: some anywhere, and as many at distances down to 1e-9 from its vertices."""
    rng = np.random.default_rng(0)
    near = abs(rng.integers(2, size=(2, count)) - 10 ** rng.uniform(-9, 0, count) * rng.random((2, count)))
    u, v = np.hstack([rng.random((2, count)), near])
    return np.hstack([patch.map(u, v) for patch in domain.patches()])
