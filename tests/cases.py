"""Problems with known answers, shared by the tests and the benchmarks.

Sources are derived here with SciPy alone, so that no answer rests on the code under test.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, erfc, eval_jacobi, gammaln, jn_zeros, jv, roots_jacobi, spherical_jn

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
    return u - u * u * u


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
    return Case(smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: u * np.sin(u), source=source), exact)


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
        key, parts = remembered.get("last", (None, None))
        if key != x.tobytes():  # the same nodes come again and again
            shape = np.maximum(1 - x[0] ** 2, 0) ** (alpha / 2) * profile(x[0])
            _, parts = remembered["last"] = x.tobytes(), (shape, laplacian(x[0]))
        (shape, curvature), height = parts, amplitude(t)
        return shape * rate(t) + curvature * height - allen_cahn(shape * height)

    process = smc.processes.Stable(alpha)
    return Case(
        smc.Problem(cube(1), lambda x: exact(x, 0.0), process=process, reaction=allen_cahn, source=source),
        exact,
    )


def example_2(alpha):
    def amplitude(t):
        return np.exp(np.cos(t)) / (1 + t**2)

    return _separable(alpha, np.sin, 18, amplitude, lambda t: -amplitude(t) * (np.sin(t) + 2 * t / (1 + t**2)))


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

    return Case(smc.Problem(cube(dim), lambda x: exact(x, 0), reaction=lambda u: abs(u) ** 1.5, source=source), exact)


def cosines(dim, ridge=0.0):
    """A product of cosines in many dimensions, plus a ridge function that gives non-zero boundary data."""

    def parts(x, t):
        return np.exp(-t) * np.cos(np.pi * x / 2).prod(axis=0), ridge * np.exp(-t) * np.sin(x.mean(axis=0) + 0.5)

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
    return Case(smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: u * (1 - u), boundary=exact), exact)


def wave(domain, number=1.0):
    """A manufactured wave in the plane, with boundary data that change in time."""

    def exact(x, t):
        return np.sin(number * x[0] + 2 * t) * np.cos(0.7 * number * x[1])

    def source(x, t):
        rate = 2 * np.cos(number * x[0] + 2 * t) * np.cos(0.7 * number * x[1])
        return rate + 1.49 * number**2 * exact(x, t) - allen_cahn(exact(x, t))

    return Case(smc.Problem(domain, lambda x: exact(x, 0), reaction=allen_cahn, source=source, boundary=exact), exact)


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
            total = total + size * (2**alpha * np.exp(logs)) ** eigenvalues * ((1 + 0.5j) * plane**level).real * radial
        return total

    def exact(x, t):
        return np.maximum(1 - (x**2).sum(axis=0), 0) ** (alpha / 2) * polynomial(x, False) * np.cos(t)

    def source(x, t):
        return -exact(x, 0) * np.sin(t) + polynomial(x, True) * np.cos(t) - allen_cahn(exact(x, t))

    process, ball = smc.processes.Stable(alpha), smc.domains.Ball(dim)
    return Case(smc.Problem(ball, lambda x: exact(x, 0), process=process, reaction=allen_cahn, source=source), exact)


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

    return smc.Problem(smc.domains.Hexagon(), initial, process=smc.processes.Brownian(0.01), reaction=allen_cahn)


# At t = 1, from NGSolve with graded corners.
HEXAGON_POINTS = np.array([[0, 0.5, -0.6], [0, 0, 0.2]])
HEXAGON_VALUES = [0.9161480, 0.6413229, -0.3454854]


def dome(dim, alpha, reaction=None):
    """(1 - |x|^2)^(alpha/2) in the unit ball, with no source."""

    def initial(x):
        return np.maximum(1 - (x**2).sum(axis=0), 0) ** (alpha / 2)

    return smc.Problem(smc.domains.Ball(dim), initial, process=smc.processes.Stable(alpha), reaction=reaction)


def _insulated(initial, diffusivity, reaction):
    return smc.Species(initial, process=smc.processes.Brownian(diffusivity), reaction=reaction, boundary=smc.Neumann())


def brusselator():
    return smc.System(
        smc.domains.Box(0, 1),
        u=_insulated(lambda x: 1 + 0.5 * np.cos(np.pi * x[0]), 0.02, lambda u, v: 1 + u * u * v - 4 * u),
        v=_insulated(lambda x: 3 + 0.5 * np.cos(2 * np.pi * x[0]), 0.02, lambda u, v: 3 * u - u * u * v),
    )


def stiff_reversible():
    """2 A <-> B, a million times faster than diffusion."""
    return smc.System(
        smc.domains.Box(0, 1),
        a=_insulated(lambda x: 1 + 0.8 * np.cos(np.pi * x[0]), 1, lambda a, b: -2e6 * (a * a - 2 * b)),
        b=_insulated(lambda x: 0.5 + 0.3 * np.cos(2 * np.pi * x[0]), 0.1, lambda a, b: 1e6 * (a * a - 2 * b)),
    )


def gray_scott():
    def seed(x):
        return np.exp(-6 * np.sin(2 * np.pi * (x[0] - 0.25)) ** 2 - 9 * np.sin(2 * np.pi * (x[1] - 0.25)) ** 2) / 2

    return smc.System(
        smc.domains.Box([0, 0], [0.5, 0.5], periodic=True),
        u=_insulated(lambda x: 1 - seed(x), 2e-4, lambda u, v: 0.04 * (1 - u) - u * v * v),
        v=_insulated(seed, 1e-4, lambda u, v: u * v * v - 0.1 * v),
    )


def unforced(domain, exact, *, homogeneous=False, start=0.0, **terms):
    """The problem with no source whose initial and boundary data come from `exact`."""
    problem = smc.Problem(domain, lambda x: exact(x, start), boundary=0 if homogeneous else exact, **terms)
    return Case(problem, exact)


def paraboloid(x, t):
    return (x**2).sum(axis=0) + 2 * len(x) * t


def damped_wave(start=0.0):
    return unforced(smc.domains.Box(0, 2), lambda x, t: np.exp(-x[0]) * np.sin(2 * t - x[0]), start=start)


def burgers(viscosity=0.1):
    def exact(x, t):
        return 0.5 - 0.5 * np.tanh((x[0] - 0.5 * t) / (4 * viscosity))

    return unforced(cube(1), exact, process=smc.processes.Brownian(viscosity), reaction=lambda u, grad: -u * grad[0])


def nagumo(strength=1000.0, bias=0.48):
    """A stiff bistable front."""

    def exact(x, t):
        return 1 / (1 + np.exp(np.sqrt(strength / 2) * x[0] - strength * (0.5 - bias) * t))

    return unforced(cube(1), exact, reaction=lambda u: strength * u * (1 - u) * (u - bias))


def strong_decay(rate=3000.0):
    def exact(x, t):
        return np.sin(np.pi * x[0]) * np.exp(-(np.pi**2 + rate) * t)

    return unforced(smc.domains.Box(0, 1), exact, homogeneous=True, reaction=lambda u: -rate * u)


def heat_kernel(domain, age=0.05):
    def exact(x, t):
        return (age / (t + age)) ** (len(x) / 2) * np.exp(-((x - 0.1) ** 2).sum(axis=0) / (4 * (t + age)))

    return unforced(domain, exact)


def drumhead(dim):
    """A decaying eigenfunction of the unit disc or ball that is not radial."""
    root = jn_zeros(1, 1)[0] if dim == 2 else 4.493409457909064

    def exact(x, t):
        r = np.linalg.norm(x, axis=0)
        return (
            (jv(1, root * r) if dim == 2 else spherical_jn(1, root * r))
            * x[0]
            / np.maximum(r, 1e-300)
            * np.exp(-(root**2) * t)
        )

    return unforced(smc.domains.Ball(dim), exact, homogeneous=True)


def ornstein_uhlenbeck():
    def exact(x, t):
        return np.sin(3 * x[0] * np.exp(-t)) * np.exp(-2.25 * (1 - np.exp(-2 * t)))

    return unforced(cube(1), exact, process=smc.processes.Diffusion(1, lambda x: -x))


def quench():
    """u = 1 in (0, 1), with the ends held at 0: the data disagree at the corners."""

    def exact(x, t):
        shifts, width = np.arange(-8, 9)[:, None], 2 * np.sqrt(t)
        return ((-1.0) ** shifts * (erf((x[0] - shifts) / width) - erf((x[0] - shifts - 1) / width))).sum(axis=0) / 2

    return Case(smc.Problem(smc.domains.Box(0, 1), 1), exact)


def hot_end():
    def exact(x, t):
        shifts, width = 2 * np.arange(9)[:, None], 2 * np.sqrt(t)
        return 1000 * (erfc((shifts + x[0]) / width) - erfc((shifts + 2 - x[0]) / width)).sum(axis=0)

    return Case(smc.Problem(smc.domains.Box(0, 1), 0, boundary=lambda x, t: np.where(x[0] < 0.5, 1000, 0)), exact)


def switched_source(off=0.1, on=0.0):
    """The source is 1 between two times."""

    def response(x, t):
        if t <= 0:
            return 0 * x[0]
        if t < 0.005:  # the two ends have not yet felt each other
            z = np.array([x[0], 1 - x[0]]) / (2 * np.sqrt(t))
            return t * (1 - ((1 + 2 * z**2) * erfc(z) - 2 * z * np.exp(-(z**2)) / np.sqrt(np.pi)).sum(axis=0))
        k = np.pi * np.arange(1, 61, 2)[:, None]
        return x[0] * (1 - x[0]) / 2 - (4 / k**3 * np.sin(k * x[0]) * np.exp(-(k**2) * t)).sum(axis=0)

    problem = smc.Problem(smc.domains.Box(0, 1), 0, source=lambda x, t: (on <= t) & (t < off))
    return Case(problem, lambda x, t: response(x, t - on) - response(x, t - off))


# name: (case, final time, whether it is smooth)
VARIED = {
    "heat": (heat, 0.3, True),
    "fisher": (fisher, 3, True),
    "damped wave": (damped_wave, 4, True),
    "burgers": (burgers, 1, True),
    "nagumo": (nagumo, 0.5, True),
    "strong decay": (strong_decay, 1, True),
    "ornstein-uhlenbeck": (ornstein_uhlenbeck, 1, True),
    "heat kernel, square": (lambda: heat_kernel(cube(2)), 0.5, True),
    "heat kernel, cube": (lambda: heat_kernel(cube(3), 0.5), 0.5, True),
    "heat kernel, hexagon": (lambda: heat_kernel(smc.domains.Hexagon(), 0.2), 0.1, True),
    "drumhead, disc": (lambda: drumhead(2), 0.2, True),
    "drumhead, ball": (lambda: drumhead(3), 0.1, True),
    "fisher, star": (lambda: fisher(smc.domains.Star()), 0.5, True),
    "quench": (quench, 0.1, False),
    "hot end": (hot_end, 0.1, False),
    "switched source": (switched_source, 0.23, False),
    "example 1": (example_1, 0.5, True),
    "example 2, alpha 0.4": (lambda: example_2(0.4), 20, True),
    "example 2, alpha 1.7": (lambda: example_2(1.7), 20, True),
    "example 3, r 0.51": (lambda: example_3(0.51), 1, False),
    "example 4": (example_4, 0.2, True),
    "wave, square": (lambda: wave(cube(2), 4), 1, True),
    "wave, polar": (lambda: wave(smc.domains.Polar(lambda angle: 1 + 0.3 * np.cos(angle))), 0.05, True),
    "fractional disc": (lambda: fractional_ball(2, 0.8), 2, True),
    "cosines, 7 dimensions": (lambda: cosines(7), 0.2, True),
}


def ask(name, accuracy):
    """Solve a varied problem to an accuracy. Returns the solution, its true error, its size, and whether it warned."""
    make, end, _ = VARIED[name]
    case = make()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", smc.ResolutionWarning)
        solution = smc.solve(case.problem, end=end, accuracy=accuracy, progress=False)
    # Errors peak early in a slab and near the boundary, so those are searched too.
    slabs = solution.slabs[:: 1 + len(solution.slabs) // 20]
    early = [slab.start + share * (slab.end - slab.start) for slab in slabs for share in (0.01, 0.3)]
    times = np.concatenate([end * np.logspace(-9, -1.5, 7), np.linspace(0, end, 14)[1:], early])
    x = inside(case.problem.domain, 300)
    edge = case.problem.domain.project(x[:, :20])
    x = np.hstack([x, *(edge + share * (x[:, :20] - edge) for share in (1e-2, 1e-3, 1e-4))])
    exact = np.array([case.exact(x, t) for t in times])
    error = max(abs(solution(x, t) - values).max() for t, values in zip(times, exact, strict=True))
    size = max(abs(case.exact(solution.nodes, t)).max() for t in times)
    warned = any(warning.category is smc.ResolutionWarning for warning in caught)
    return solution, error, max(size, abs(exact).max()), warned
