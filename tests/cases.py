"""Problems with known answers, shared by the tests and the benchmarks.

Sources are derived here with SciPy alone, so that no answer rests on the code under test.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import eval_jacobi, gammaln, roots_jacobi

import smcframe as smc


@dataclass(frozen=True)
class Case:
    problem: smc.Problem
    exact: Callable

    def error(self, solution, times=None, count=400):
        """The largest error at random points, and by default at times that are no nodes, and the last."""
        x = inside(self.problem.domain, count)
        if times is None:
            times = solution.start + (solution.end - solution.start) * np.array([0.013, 0.21, 0.47, 0.83, 1])
        return max(abs(solution(x, t) - self.exact(x, t)).max() for t in np.atleast_1d(times))


def inside(domain, count=400, seed=7):
    """Random points of the domain, (d, count)."""
    lower, upper = domain.bounds()
    x = np.random.default_rng(seed).uniform(lower, upper, (20 * count, domain.dim)).T
    return x[:, domain.distance(x) > 0][:, :count]


def allen_cahn(u):
    return u - u**3


def cube(dim):
    return smc.domains.Box([-1] * dim, [1] * dim)


def heat():
    """sin(pi x) on (0, 1), decaying."""
    problem = smc.Problem(smc.domains.Box([0], [1]), lambda x: np.sin(np.pi * x[0]))
    return Case(problem, lambda x, t: np.sin(np.pi * x[0]) * np.exp(-(np.pi**2) * t))


def example_1():
    def exact(x, t):
        return np.sin(np.pi * x[0]) * np.cos(t)

    def source(x, t):
        u = exact(x, t)
        return -np.sin(np.pi * x[0]) * np.sin(t) + np.pi**2 * u - u * np.sin(u)

    domain = smc.domains.Box([0], [1])
    return Case(
        smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: u * np.sin(u), source=source), exact
    )


def fractional_laplacian(alpha, profile, terms):
    """(-Laplacian)^(alpha/2) of (1 - x^2)^(alpha/2) profile(x), as a Chebyshev series."""
    a, k = alpha / 2, np.arange(terms)[:, None]
    nodes, weights = roots_jacobi(terms + 10, a, a)
    table = eval_jacobi(k, a, a, nodes)
    coefficients = table @ (weights * profile(nodes)) / (table**2 @ weights)
    coefficients *= np.exp(gammaln(k + alpha + 1) - gammaln(k + 1))[:, 0]
    return np.polynomial.Chebyshev.interpolate(lambda x: coefficients @ eval_jacobi(k, a, a, x), terms)


def _separable(alpha, profile, terms, amplitude, rate):
    laplacian, remembered = fractional_laplacian(alpha, profile, terms), {}

    def exact(x, t):
        return np.maximum(1 - x[0] ** 2, 0) ** (alpha / 2) * profile(x[0]) * amplitude(t)

    def source(x, t):
        if remembered.get("x") != x.tobytes():  # the same nodes come again and again
            shape = np.maximum(1 - x[0] ** 2, 0) ** (alpha / 2) * profile(x[0])
            remembered.update(x=x.tobytes(), parts=(shape, laplacian(x[0])))
        (shape, curvature), height = remembered["parts"], amplitude(t)
        return shape * rate(t) + curvature * height - allen_cahn(shape * height)

    process = smc.processes.Stable(alpha)
    return Case(
        smc.Problem(cube(1), lambda x: exact(x, 0.0), process=process, reaction=allen_cahn, source=source),
        exact,
    )


def example_2(alpha):
    def amplitude(t):
        return np.exp(np.cos(t)) / (1 + t**2)

    return _separable(
        alpha, np.sin, 18, amplitude, lambda t: -amplitude(t) * (np.sin(t) + 2 * t / (1 + t**2))
    )


def example_3(r, alpha=0.4):
    def profile(x):
        return np.cos(x**3 + 1) / (10 * x**2 + 1)

    return _separable(alpha, profile, 120, lambda t: t**r, lambda t: r * t ** (r - 1))


def example_4(dim=5):
    def exact(x, t):
        return np.exp(x.prod(axis=0) / 8) * (1 - x**2).prod(axis=0) * np.cos(t)

    def source(x, t):
        bubbles = 1 - x * x
        product = x.prod(axis=0) / 8
        shape = np.exp(product) * bubbles.prod(axis=0)
        others = np.array([np.delete(x, i, axis=0).prod(axis=0) for i in range(dim)]) / 8
        curvature = (others * others - (4 * product + 2) / bubbles).sum(axis=0)
        u = shape * np.cos(t)
        return -shape * np.sin(t) - curvature * u - u * np.sqrt(u)

    return Case(
        smc.Problem(cube(dim), lambda x: exact(x, 0), reaction=lambda u: abs(u) ** 1.5, source=source), exact
    )


def cosines(dim, ridge=0.0):
    """A product of cosines in many dimensions, plus a ridge function that gives non-zero boundary data."""

    def parts(x, t):
        return np.exp(-t) * np.cos(np.pi * x / 2).prod(axis=0), ridge * np.exp(-t) * np.sin(
            x.mean(axis=0) + 0.5
        )

    def exact(x, t):
        return sum(parts(x, t))

    def source(x, t):
        bump, wave = parts(x, t)
        return (dim * np.pi**2 / 4 - 1) * bump + (1 / dim - 1) * wave - allen_cahn(bump + wave)

    boundary = (lambda x, t: parts(x, t)[1]) if ridge else 0
    return Case(
        smc.Problem(cube(dim), lambda x: exact(x, 0), reaction=allen_cahn, source=source, boundary=boundary),
        exact,
    )


def fisher(domain=None):
    """A travelling front, with no source, along the first axis of any domain."""

    def exact(x, t):
        return (1 + np.exp(x[0] / np.sqrt(6) - 5 * t / 6)) ** -2

    domain = domain or smc.domains.Box([-5], [5])
    return Case(
        smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: u * (1 - u), boundary=exact), exact
    )


def wave(domain, number=1.0):
    """A manufactured wave in the plane, with boundary data that change in time."""

    def exact(x, t):
        return np.sin(number * x[0] + 2 * t) * np.cos(0.7 * number * x[1])

    def source(x, t):
        rate = 2 * np.cos(number * x[0] + 2 * t) * np.cos(0.7 * number * x[1])
        return rate + 1.49 * number**2 * exact(x, t) - allen_cahn(exact(x, t))

    return Case(
        smc.Problem(domain, lambda x: exact(x, 0), reaction=allen_cahn, source=source, boundary=exact), exact
    )


def fractional_ball(dim, alpha):
    """(1 - |x|^2)^(alpha/2) times a smooth function that is not radial: a series of explicit modes."""
    modes = [(level, n, 0.25 ** (level + 2 * n) / (1 + level)) for level in range(7) for n in range(3)]

    def polynomial(x, eigenvalues):
        plane, squared, total = (
            x[0] + 1j * (0.6 * x[1] + 0.8 * x[2] if dim == 3 else x[1]),
            (x**2).sum(axis=0),
            0,
        )
        for level, n, size in modes:
            rest = dim / 2 + level + n
            logs = gammaln(1 + alpha / 2 + n) + gammaln(rest + alpha / 2) - gammaln(n + 1) - gammaln(rest)
            radial = eval_jacobi(n, alpha / 2, dim / 2 + level - 1, 2 * squared - 1)
            total = (
                total
                + size * (2**alpha * np.exp(logs)) ** eigenvalues * ((1 + 0.5j) * plane**level).real * radial
            )
        return total

    def exact(x, t):
        return np.maximum(1 - (x**2).sum(axis=0), 0) ** (alpha / 2) * polynomial(x, False) * np.cos(t)

    def source(x, t):
        return -exact(x, 0) * np.sin(t) + polynomial(x, True) * np.cos(t) - allen_cahn(exact(x, t))

    process, ball = smc.processes.Stable(alpha), smc.domains.Ball(dim)
    return Case(
        smc.Problem(ball, lambda x: exact(x, 0), process=process, reaction=allen_cahn, source=source), exact
    )


def star():
    """Example 5 (I): three bumps in a star."""

    def initial(x):
        bumps = [(1, 3.5, 2), (1, -3.5, 2), (2, 0, -3)]
        return sum(height * np.exp(-((x[0] - a) ** 2) - (x[1] - b) ** 2) for height, a, b in bumps)

    return smc.Problem(smc.domains.Star(), initial, reaction=lambda u: u - u * u * u)


# From NGSolve at order 10, confirmed to 1e-9 by a polar Galerkin code: values at the points, and the energy.
STAR_POINTS = np.array([[0, 3.5, 0, -5], [0, 2, -3, 3]])
STAR_VALUES = {
    0.2: ([0.009268451, 0.624807755, 1.038774043, 0.109982017], 40.7575881),
    2: ([0.570337336, 0.602372098, 0.771594533, 0.440515799], 31.4602301),
}


def energy(solution, t, diffusivity=1.0, strength=1.0):
    return solution.integrate(
        lambda u, grad: diffusivity * (grad**2).sum(axis=0) / 2 + strength * (u**2 - 1) ** 2 / 4, t
    )


def spinodal():
    """Example 5 (II): noise in a hexagon."""
    return smc.Problem(
        smc.domains.Hexagon(),
        lambda x: np.random.default_rng(0).uniform(-0.5, 0.5, x.shape[1]),
        process=smc.processes.Brownian(0.0025),
        reaction=lambda u: 50 * u * (1 - u * u),
    )


def unforced_hexagon():
    def initial(x):
        angles = np.pi / 6 + np.arange(6)[:, None] * np.pi / 3
        bubble = (1 - (np.cos(angles) * x[0] + np.sin(angles) * x[1]) / (np.sqrt(3) / 2)).prod(axis=0)
        return bubble * (np.sin(3 * x[0] + 1) * np.cos(2 * x[1]) + 0.3 * x[1])

    return smc.Problem(
        smc.domains.Hexagon(), initial, process=smc.processes.Brownian(0.01), reaction=allen_cahn
    )


# At t = 1, from NGSolve with graded corners.
HEXAGON_POINTS = np.array([[0, 0.5, -0.6], [0, 0, 0.2]])
HEXAGON_VALUES = [0.9161480, 0.6413229, -0.3454854]


def dome(dim, alpha, reaction=None):
    """(1 - |x|^2)^(alpha/2) in the unit ball, with no source."""

    def initial(x):
        return np.maximum(1 - (x**2).sum(axis=0), 0) ** (alpha / 2)

    return smc.Problem(smc.domains.Ball(dim), initial, process=smc.processes.Stable(alpha), reaction=reaction)
