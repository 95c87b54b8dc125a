"""Answers to everyday problems, from NumPy and SciPy alone. Those that are not exact come with their own error."""

import itertools

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.interpolate import BarycentricInterpolator, make_interp_spline
from scipy.optimize import brentq
from scipy.special import erfc, roots_legendre


def spike(s, place, width):
    """A Gaussian of unit area, which is above 1 / e of its height over `width`."""
    return 2 * np.exp(-((2 * (s - place) / width) ** 2)) / (width * np.sqrt(np.pi))


def step(s, place, width):
    """The integral of `spike`."""
    return erfc(2 * (place - s) / width) / 2


def ramp(s, place, width):
    """The integral of `step`."""
    return (s - place) * step(s, place, width) + width**2 / 8 * spike(s, place, width)


def warmed_by_spot(x, end, path, width):
    """The unit cube, cold at first and on its faces, under a unit `spike` centred at path(t): by images."""
    nodes, weights = roots_legendre(600)
    reach = np.log1p(16 * end / width**2)
    spreads = width**2 * np.exp(reach * (nodes + 1) / 2)  # the squared widths to which earlier heat has spread
    centres = path(end - (spreads - width**2) / 16)
    kernel = np.ones((x.shape[1], len(nodes)))
    for s, centre in zip(x[:, :, None], centres, strict=True):
        images = itertools.product(range(-14, 15, 2), (1, -1))
        kernel *= sum(sign * spike(s, shift + sign * centre, np.sqrt(spreads)) for shift, sign in images)
    return kernel @ (weights * spreads) * reach / 32


def indicator_modes(place, width, count):
    """The wavenumbers and the sine coefficients, on (0, 1), of what is 1 over `width` and 0 elsewhere."""
    k = np.pi * np.arange(1, count + 1)
    return k, 4 * np.sin(k * place) * np.sin(k * width / 2) / k


def insulated_top_hat(x, spread, lower, upper):
    """What was 1 between two places of an insulated rod, by images. The spread is diffusivity times time."""
    images = np.arange(-8, 9, 2)[:, None] + np.array([x[0], -x[0]])[:, None]
    width = 4 * np.sqrt(spread)
    return (step(images, lower, width) - step(images, upper, width)).sum(axis=(0, 1))


def steepened_sine(x, t, viscosity):
    """Burgers' equation from -sin(pi x): the integral of Cole and Hopf, by the trapezium rule."""
    shift = np.linspace(-2, 2, 2001 + 2 * round(20 / np.sqrt(viscosity)))[:, None]
    origin = np.pi * (x[0] - shift)
    exponent = -(np.cos(origin) / np.pi + shift**2 / (2 * t)) / (2 * viscosity)
    return -np.average(np.sin(origin), axis=0, weights=np.exp(exponent - exponent.max(axis=0)))


def heated_half_line(x, t, conductivity, wall, far):
    """From `far` everywhere, with a hotter wall and a conductivity(u) of at most 1: Boltzmann's similarity solution."""
    reach = 14  # in x / sqrt(t)

    def slopes(s, state):
        u, flux = state
        slope = flux / conductivity(max(u, far))
        return slope, -s / 2 * slope

    def shot(flux):
        return solve_ivp(slopes, [0, reach], [wall, flux], "LSODA", rtol=1e-11, atol=1e-13, dense_output=True).sol

    flux = brentq(lambda flux: shot(flux)(reach)[0] - far, -30, -1e-3, xtol=1e-13)
    return shot(flux)(np.minimum(x[0] / np.sqrt(t), reach))[0]


def even_grid(breaks, spacing):
    """A family of grids for `by_lines`, with a node on each break."""
    cells = np.r_[0, np.cumsum(np.ceil(np.diff(breaks) / spacing))]
    return lambda factor: np.interp(np.arange(factor * cells[-1] + 1) / factor, cells, breaks)


def clustered_grid(place, width, cells):
    """A family of grids on (0, 1) for `by_lines`, finest round one place."""
    lower, upper = np.arcsinh((np.array([0, 1]) - place) / width)
    return lambda factor: place + width * np.sinh(np.linspace(lower, upper, factor * cells + 1))


def by_lines(x, grids, initial, stages, diffusivity=1.0, velocity=0.0):
    """Values and their error for u_t + velocity u_x = diffusivity u_xx + force(u, s), with u fixed at both ends.

    `stages` holds (duration, force) in turn. Central differences on three grids are extrapolated in pairs.
    """

    def on_grid(s):
        gaps, spans = np.diff(s), s[2:] - s[:-2]

        def rate(u, t, force):
            change = np.zeros_like(u)
            transport = 2 * diffusivity * np.diff(np.diff(u) / gaps) - velocity * (u[2:] - u[:-2])
            change[1:-1] = transport / spans + force(u, s)[1:-1]
            return change

        u = initial(s)
        for duration, force in stages:
            u = odeint(rate, u, [0, duration], (force,), ml=1, mu=1, rtol=1e-10, atol=1e-13, mxstep=10**6)[-1]
        return make_interp_spline(s, u, 5)(x[0])

    values = np.array([on_grid(grids(factor)) for factor in (1, 2, 4)])
    rough, best = values[1:] + np.diff(values, axis=0) / 3
    return best, abs(best - rough).max() / 3 + 1e-9 * abs(best).max()  # what is left is at least of second order


def stirred_square(x, end, initial, diffusivity, velocity, source):
    """Values and their error for advection and diffusion on (-1, 1)^2, with u fixed on the sides: by collocation."""

    def at_degree(degree):
        s = np.polynomial.chebyshev.chebpts2(degree + 1)
        cardinal = BarycentricInterpolator(s, np.eye(degree + 1))
        first = cardinal.derivative(s)
        second = diffusivity * first @ first
        grid = np.array(np.meshgrid(s, s, indexing="ij"))
        across, up = velocity(grid)
        heating = source(grid, 0)
        interior = (abs(grid) < 1).all(axis=0)

        def rate(t, flat):
            u = flat.reshape(heating.shape)
            return (
                interior * (second @ u + u @ second.T - across * (first @ u) - up * (u @ first.T) + heating)
            ).ravel()

        last = solve_ivp(rate, (0, end), initial(grid).ravel(), "RK23", [end], rtol=1e-9, atol=1e-10).y
        return (cardinal(x[0]) @ last.reshape(heating.shape) * cardinal(x[1])).sum(axis=1)

    rough, best = at_degree(44), at_degree(56)
    return best, abs(best - rough).max() + 1e-9


def leaking_pair(x, t, rate, ratio, diffusivities, transfer, outside):
    """b, where a <-> b at `rate` (a - `ratio` b) from a = ratio and b = 1, on (0, 1), by Talbot's inversion.

    Only a passes a wall, that at x = 1, with the flux `transfer` (`outside` - a).
    """
    exchange = rate * np.array([[1, -ratio], [-1, ratio]])

    def transform(s):
        squares, modes = np.linalg.eig((exchange + s * np.eye(2)) / np.array(diffusivities)[:, None])
        # The slow root cancels in its own formula, and the determinant gives it exactly.
        fast = abs(squares).argmax()
        squares[1 - fast] = s * (s + rate * (1 + ratio)) / np.prod(diffusivities) / squares[fast]
        roots = np.sqrt(squares)
        slopes = roots * np.tanh(roots)  # of each mode at the wall, where it is 1
        wall = np.array([modes[0] * (diffusivities[0] * slopes + transfer), modes[1] * slopes])
        amounts = np.linalg.solve(wall, [transfer * (outside - ratio) / s, 0])
        shapes = (np.exp(np.outer(x - 1, roots)) + np.exp(-np.outer(x + 1, roots))) / (1 + np.exp(-2 * roots))
        return 1 / s + shapes @ (modes[1] * amounts)

    count = 20
    angles = np.pi * np.arange(1, count) / count
    radius = 2 * count / (5 * t)
    points = np.append(radius, radius * angles * (1 / np.tan(angles) + 1j))
    weights = np.append(0.5, 1 + 1j * (angles + (angles / np.tan(angles) - 1) / np.tan(angles)))
    return radius / count * sum(w * np.exp(s * t) * transform(s) for w, s in zip(weights, points, strict=True)).real
