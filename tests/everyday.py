"""Problems that people bring, each with an answer that owes nothing to smcframe.

Arguments move and narrow each feature. The width of a Gaussian is that over which it is above 1 / e of its height.
"""

import functools
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import ndtr

import cases
import references
import smcframe as smc
from references import ramp, spike, step
from smcframe.domains import Box
from smcframe.processes import Brownian, Diffusion, Medium, Stable

ROD = Box([0], [1])
PLATE = Box([0, 0], [1, 1])
ROUNDING = 1e-12  # of the size of u: the error of a reference in closed form


@dataclass(frozen=True)
class Outcome:
    solution: smc.Solution
    error: float  # less the reference's own, so a lower bound
    estimate: float
    size: float
    warning: str


@dataclass(frozen=True)
class Task:
    problem: smc.Problem
    end: float
    points: np.ndarray
    values: np.ndarray  # at the end
    margin: float = 0.0  # the error of the values

    def solve(self, *discretisation, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", smc.ResolutionWarning)
            solution = smc.solve(self.problem, *discretisation, workers=1, progress=False, **options)
            estimate = solution.error_at(self.end)
        messages = [str(warning.message) for warning in caught if warning.category is smc.ResolutionWarning]
        earlier = [solution(self.points, t) for t in np.linspace(0, self.end, 4, endpoint=False)]
        size = abs(np.array([self.values, *earlier])).max()
        gap = abs(solution(self.points, self.end) - self.values).max()
        return Outcome(solution, max(gap - self.margin - ROUNDING * size, 0), estimate, size, " ".join(messages))


def probes(domain, place, width):
    """Random points of the domain, the feature's centre, and random points round it."""
    centre = np.reshape(place, (-1, 1))
    offsets = np.random.default_rng(3).normal(size=(domain.dim, 60)) * np.geomspace(0.1, 10, 60)
    x = np.hstack([centre, centre + width * offsets, cases.inside(domain, 100)])
    return x[:, domain.distance(x) > 0]


def falling(x, t=0):
    return 1 - x[0]


def spot(start, finish, width, end, power=1.0, ambient=0.0):
    """A Gaussian source that travels straight through the unit interval, square or cube."""
    domain = Box([0] * len(start), [1] * len(start))

    def path(t):
        return np.array([a + (b - a) * t / end for a, b in zip(start, finish, strict=True)])

    def source(x, t):
        return power * spike(x, path(t), width).prod(axis=0)

    x = probes(domain, finish, width)
    values = ambient + power * references.warmed_by_spot(x, end, path, width)
    return Task(smc.Problem(domain, ambient, source=source, boundary=ambient), end, x, values)


def gaussian_source_1d(place=0.37, width=0.01):
    return spot([place], [place], width, 1, power=10, ambient=20)


def laser_spot_2d(across=0.43, up=0.57, width=0.02):
    return spot([across, up], [across, up], width, 0.1, power=1000, ambient=300)


def spot_in_a_cube(across=0.43, up=0.57, back=0.36, width=0.1):
    return spot([across, up, back], [across, up, back], width, 0.1)


def crossing_spot(first=0.4, last=0.6, width=0.02):
    """The default is exp(-r^2 / 0.01^2). It goes from left to right, between two heights."""
    return spot([0.2, first], [0.8, last], width, 0.1)


def small_heater_2d(across=0.405, up=0.444, width=0.1):
    def source(x, t):
        return 100.0 * (np.maximum(abs(x[0] - across), abs(x[1] - up)) < width / 2)

    def series(count):
        k, first = references.indicator_modes(across, width, count)
        _, second = references.indicator_modes(up, width, count)
        rates = np.add.outer(k * k, k * k)
        response = -100 * np.expm1(-rates / 2) / rates
        return ((first * np.sin(np.outer(x[0], k))) @ response * second * np.sin(np.outer(x[1], k))).sum(axis=1)

    x = probes(PLATE, [across, up], width)
    values = series(2000)
    return Task(smc.Problem(PLATE, 0, source=source), 0.5, x, values, abs(values - series(1000)).max())


def hot_patch_on_edge(place=0.56, width=0.08):
    """Part of the bottom is held at 1 until the plate is steady. It is read away from the jumps."""

    def boundary(x, t):
        return 1.0 * ((x[1] < 1e-12) & (abs(x[0] - place) < width / 2))

    x = probes(PLATE, [place, 0.6 * width], width)
    x = x[:, x[1] > width / 2]
    k, modes = references.indicator_modes(place, width, round(25 / width))
    heights = np.outer(x[1], k)
    decay = (np.exp(-heights) - np.exp(heights - 2 * k)) / -np.expm1(-2 * k)
    return Task(smc.Problem(PLATE, 0, boundary=boundary), 2, x, (np.sin(np.outer(x[0], k)) * decay) @ modes)


def thin_absorber(place=0.37, width=0.01):
    """The layer absorbs as much whatever its width."""

    def reaction(u, x):
        return -5 * np.sqrt(np.pi) * spike(x[0], place, width) * u

    x = probes(ROD, place, width)
    grids = references.clustered_grid(place, width, 300)
    answer = references.by_lines(x, grids, np.ones_like, [(1, lambda u, s: reaction(u, [s]))])
    return Task(smc.Problem(ROD, 1, reaction=reaction, boundary=1), 1, x, *answer)


def steady_wall(process, place, width, resistance, end=5):
    """A wall between 1 and 0, read when steady. `resistance` is that from 0 up to a point."""
    x = probes(ROD, place, width)
    values = (resistance(1) - resistance(x[0])) / (resistance(1) - resistance(0))
    return Task(smc.Problem(ROD, falling, process=process, boundary=falling), end, x, values)


def two_layers_smoothed(place=0.5, width=0.01):
    """The conductivity falls from 1 to 0.1 through a joint, and its gradient is given as a drift."""

    def joint(x):
        return np.tanh((x - place) / width)

    def resistance(s):
        return s + 4.5 * width * np.logaddexp(0, 2 * (s - place) / width + np.log(0.1))

    process = Diffusion(lambda x: (1.1 - 0.9 * joint(x))[None], lambda x: -0.45 * (1 - joint(x) ** 2) / width)
    return steady_wall(process, place, width, resistance, end=20)


def insulating_film(place=0.37, width=0.01):
    process = Medium(lambda x: 1 / (1 + 0.1 * spike(x[0], place, width)))
    return steady_wall(process, place, width, lambda s: s + 0.1 * step(s, place, width))


def narrow_drift(place=0.37, width=0.01):
    process = Diffusion(2, lambda x: -spike(x, place, width) / (1 + step(x, place, width)))
    return steady_wall(process, place, width, lambda s: s + ramp(s, place, width))


def slow_layer(place=0.37, width=0.01):
    """The mean time to leave the rod, for a diffusion that lingers in one layer."""
    process = Diffusion(lambda x: 2 / (1 + 0.1 * spike(x, place, width))[None])
    x = probes(ROD, place, width)
    values = x[0] * (1 - x[0]) / 2 + 0.1 * (x[0] * (1 - place) - ramp(x[0], place, width))
    return Task(smc.Problem(ROD, 0, process=process, source=1), 5, x, values)


def short_pulse(place=0.37, width=0.01):
    """The rod's first mode is struck once. The place and the width are fractions of the span."""
    end = 0.1
    problem = smc.Problem(ROD, 0, source=lambda x, t: np.sin(np.pi * x[0]) * spike(t / end, place, width) / end)
    x = cases.inside(ROD, 50)
    decay = np.pi**2 * end
    return Task(problem, end, x, np.sin(np.pi * x[0]) * np.exp(decay * (place - 1) + (decay * width / 4) ** 2))


def nagumo_stimulus(place=37.0, width=4.0):
    """A short stretch of a cable is stimulated for a twentieth of the time."""
    cable, edges = Box([0], [100]), (place - width / 2, place + width / 2)

    def excite(u):
        return u * (1 - u) * (u - 0.1)

    def source(x, t):
        return 0.5 * (t < 2) * (abs(x[0] - place) < width / 2)

    def stimulated(u, s):
        return excite(u) + 0.5 * np.gradient(np.clip(s, *edges)) / np.gradient(s)

    x = probes(cable, place, width)
    grids = references.even_grid([0, *edges, 100], 0.2)
    answer = references.by_lines(x, grids, np.zeros_like, [(2, stimulated), (38, lambda u, s: excite(u))])
    return Task(smc.Problem(cable, 0, reaction=excite, source=source), 40, x, *answer)


def fractional_far_patch(place=5.1, width=0.2):
    """The chance that a Cauchy process leaves (-1, 1) for a distant patch, from the Poisson kernel."""
    problem = smc.Problem(
        cases.cube(1), 0, process=Stable(1), boundary=lambda x, t: 1.0 * (abs(x[0] - place) < width / 2)
    )
    x = cases.inside(problem.domain, 50)
    total, _ = quad_vec(lambda y: 1 / (np.sqrt(y * y - 1) * abs(y - x[0])), place - width / 2, place + width / 2)
    return Task(problem, 30, x, np.sqrt(1 - x[0] ** 2) * total / np.pi)


def call_in_log_price(place=0.0, volatility=0.25):
    """A European call in log(price / 50), with its strike at `place`, against the formula of Black and Scholes."""
    domain, interest, end = Box([-1.5], [1.5]), 0.03, 0.5

    def forward(x, t=0):
        return 50 * np.maximum(np.exp(x[0]) - np.exp(place - interest * t), 0)

    process = Diffusion(volatility**2, [interest - volatility**2 / 2])
    problem = smc.Problem(domain, forward, process=process, reaction=lambda u: -interest * u, boundary=forward)
    spread = volatility * np.sqrt(end)
    x = probes(domain, place, spread)
    score = (x[0] - place + interest * end) / spread
    values = np.exp(x[0]) * ndtr(score + spread / 2) - np.exp(place - interest * end) * ndtr(score - spread / 2)
    return Task(problem, end, x, 50 * values)


def american_put(place=0.0, volatility=0.25):
    """Early exercise is enforced by a penalty, in the reference too."""
    domain, interest = Box([-1.5], [1.5]), 0.05
    drift = interest - volatility**2 / 2

    def payoff(x, t=0):
        return 50 * np.maximum(np.exp(place) - np.exp(x[0]), 0)

    def reaction(u, x):
        return 1e4 * np.maximum(payoff(x) - u, 0) - interest * u

    x = probes(domain, place, volatility)
    grids = references.even_grid([-1.5, place, 1.5], volatility / 20)
    stages = [(0.5, lambda u, s: reaction(u, [s]))]
    values, margin = references.by_lines(x, grids, lambda s: payoff([s]), stages, volatility**2 / 2, -drift)
    problem = smc.Problem(domain, payoff, process=Diffusion(volatility**2, [drift]), reaction=reaction, boundary=payoff)
    return Task(problem, 0.5, x, values, margin)


def fokker_planck(place=0.7, deviation=0.02):
    """The density of an Ornstein-Uhlenbeck process, which stays Gaussian."""

    def density(x, t=0):
        variance = 0.1 + (deviation**2 - 0.1) * np.exp(-2 * t)
        return spike(x[0], place * np.exp(-t), np.sqrt(8 * variance))

    problem = smc.Problem(Box([-3], [3]), density, process=Diffusion(0.2, lambda x: x), reaction=lambda u: u)
    x = probes(problem.domain, place, deviation)
    return Task(problem, 2, x, density(x, 2))


def viscous(initial, viscosity, boundary=0):
    return smc.Problem(
        cases.cube(1), initial, process=Brownian(viscosity), reaction=lambda u, grad: -u * grad[0], boundary=boundary
    )


def burgers(viscosity=0.003):
    problem = viscous(lambda x: -np.sin(np.pi * x[0]), viscosity)
    x = probes(problem.domain, 0.001, 2 * viscosity)
    return Task(problem, 0.8, x, references.steepened_sine(x, 0.8, viscosity))


def standing_shock(place=0.0, viscosity=0.002):
    def shock(x, t=0):
        return np.tanh((place - x[0]) / (2 * viscosity))

    x = probes(cases.cube(1), place, 2 * viscosity)
    return Task(viscous(shock, viscosity, shock), 1, x, shock(x))


def invasion(width=4.0, clip=False):
    """A Fisher front runs into an empty interval, where any error grows as exp(t)."""

    def reaction(u):
        return (np.maximum(u, 0) if clip else u) * (1 - u)

    def edge(x, t=0):
        return np.exp(-((2 * x[0] / width) ** 2))

    return smc.Problem(Box([0], [200]), edge, reaction=reaction, boundary=edge)


@functools.cache
def _invaded(width, end):
    problem = invasion(width)
    x = probes(problem.domain, 2 * end - 8, 3)
    stages = [(end, lambda u, s: problem.reaction(u))]
    return x, *references.by_lines(x, references.even_grid([0, 200], 0.125), lambda s: problem.initial([s]), stages)


def fisher_long(width=4.0, end=60.0, clip=False):
    return Task(invasion(width, clip), end, *_invaded(width, end))


def measured_boundary(noise=0.5, diffusivity=2e-3):
    """A month of hourly readings at the surface of 2 m of soil, joined by lines. Each mode is advanced exactly."""
    hours = np.arange(721.0)
    readings = 10 + 6 * np.sin(np.pi * hours / 12) + np.r_[0, np.random.default_rng(1).normal(0, noise, 720)]

    def boundary(x, t):
        return np.where(x[0] < 1, np.interp(t, hours, readings), 10)

    problem = smc.Problem(Box([0], [2]), 10, process=Brownian(diffusivity), boundary=boundary)
    x = probes(problem.domain, 0.05, 0.05)
    k = np.pi / 2 * np.arange(1, 8001)
    rates = diffusivity * k * k
    lags = np.polyval(np.diff(readings), np.exp(-rates)) * np.expm1(-rates) / (k * rates)
    terms = np.sin(np.outer(x[0], k)) * lags
    values = 10 + (readings[-1] - 10) * (1 - x[0] / 2) + terms.sum(axis=1)
    return Task(problem, hours[-1], x, values, abs(terms[:, 4000:].sum(axis=1)).max())


def thin_strip(thickness=0.01):
    """A strip of length 10, heated evenly until it is steady at a height of 1."""
    strip = Box([0, 0], [10, thickness])
    x = probes(strip, [thickness, thickness / 2], thickness / 4)
    odd = np.pi * np.arange(1, 4000, 2)
    to_end = np.minimum(x[0], 10 - x[0]) / thickness
    height = x[1] / thickness
    end_effect = (np.sin(np.outer(height, odd)) * np.exp(-np.outer(to_end, odd))) @ (32 / odd**3)
    problem = smc.Problem(strip, 0, source=8 / thickness**2)
    return Task(problem, 10 * thickness**2, x, 4 * height * (1 - height) - end_effect)


def stirred(across=-0.4, up=0.0, sharpness=8.0):
    """The problem of a warm and a cold spot in a flow that circles a square, and that flow."""

    def velocity(x):
        return 1.5 * np.array([x[1] * (1 - x[0] ** 2), x[0] * (x[1] ** 2 - 1)])

    def source(x, t):
        warm = np.exp(-sharpness * ((x[0] - across) ** 2 + (x[1] - up) ** 2))
        return warm - np.exp(-sharpness * ((x[0] - 0.4) ** 2 + (x[1] - 0.2) ** 2))

    def tilted(x, t=0):
        return x[0] * (1 - x[1] ** 2)

    process = Diffusion(0.02, lambda x: -velocity(x))
    return smc.Problem(cases.cube(2), tilted, process=process, source=source, boundary=tilted), velocity


def circling_flow(across=-0.4, up=0.0, sharpness=8.0):
    problem, velocity = stirred(across, up, sharpness)
    x = cases.inside(problem.domain, 100)
    return Task(problem, 1, x, *references.stirred_square(x, 1, problem.initial, 0.01, velocity, problem.source))


def quenched(dim, end=0.1):
    """It starts at 1, and its boundary is held at 0."""
    domain, rod = Box([0] * dim, [1] * dim), cases.quench()
    x = probes(domain, [0.02] * dim, 0.02)
    return Task(smc.Problem(domain, 1), end, x, np.prod([rod.exact([s], end) for s in x], axis=0))
