"""Problems with one narrow or brief feature at a random place, and their answers by series and closed forms.

Each takes a random generator and a width, and returns a `Case`. The first point of a case is on or beside the feature.
"""

from typing import NamedTuple

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy.integrate import quad
from scipy.special import exp1, j1

import smcframe as smc
from smcframe._engine.survey import Survey
from smcframe._problem.problem import guarded

Box, Medium, Diffusion = smc.domains.Box, smc.processes.Medium, smc.processes.Diffusion
ROD = Box([0], [1])
PLATE = Box([0, 0], [1, 1])
STEADY = 5.0  # a time by which a unit rod or plate has settled


class Case(NamedTuple):
    problem: smc.Problem | smc.System
    end: float
    x: np.ndarray
    right: np.ndarray

    def error(self, solution):
        species = solution["u"] if isinstance(self.problem, smc.System) else solution
        return abs(species(self.x, self.end) - self.right).max()


def survey(problem, end=1.0, start=0.0):
    return Survey(guarded(problem), start, end)


def within(s, middle, width):
    return 1.0 * (abs(s - middle) < width / 2)


def waves(terms):
    return pi * np.arange(1, terms + 1)


def hat(k, middle, width):
    """The sine coefficients of `within`."""
    return 4 * sin(k * middle) * sin(k * width / 2) / k


def bell(k, middle, width):
    """Those of exp(-((x - middle) / width)^2)."""
    return 2 * width * sqrt(pi) * exp(-((k * width) ** 2) / 4) * sin(k * middle)


def points(rng, first):
    return np.column_stack([first, rng.uniform(0.02, 0.98, (np.size(first), 20))])


def sines(k, coefficients, x):
    """The sum of a sine series in as many dimensions as x has."""
    total = coefficients @ sin(np.outer(k, x[-1]))
    for coordinates in x[-2::-1]:
        total = (total * sin(np.outer(k, coordinates))).sum(axis=-2)
    return total


def rod_source(rng, width):
    c = rng.uniform(0.05, 0.95)
    x, k = points(rng, c), waves(40000)
    problem = smc.Problem(ROD, 0, source=lambda x, t: within(x[0], c, width) / width + sin(pi * x[0]))
    right = sines(k, (hat(k, c, width) / width + (k == pi)) * -np.expm1(-0.3 * k**2) / k**2, x)
    return Case(problem, 0.3, x, right)


def rod_bell(rng, width):
    c = rng.uniform(0.05, 0.95)
    x, k = points(rng, c), waves(20000)
    problem = smc.Problem(ROD, 0, source=lambda x, t: exp(-(((x[0] - c) / (width / 2)) ** 2)) / width)
    return Case(problem, 0.3, x, sines(k, bell(k, c, width / 2) / width * -np.expm1(-0.3 * k**2) / k**2, x))


def rod_start(rng, width):
    c = rng.uniform(0.05, 0.95)
    x, k = points(rng, c), waves(200)
    problem = smc.Problem(ROD, lambda x: sin(pi * x[0]) + 0.01 * within(x[0], c, width) / width)
    return Case(problem, 0.01, x, sines(k, (0.01 * hat(k, c, width) / width + (k == pi)) * exp(-0.01 * k**2), x))


def rod_absorber(rng, width):
    c = rng.uniform(0.1, 0.9)
    x, m = points(rng, c - width), sqrt(5 / width)
    problem = smc.Problem(ROD, 1, reaction=lambda u, x: -(m**2) * within(x[0], c, width) * u, boundary=1)
    gaps = np.array([c - width / 2, 1 - c - width / 2])
    even, odd = cos(0.5j * m * width).real, np.sinh(m * width / 2)
    faces = np.array([[even, -odd], [even, odd]])
    slopes = m * np.array([[odd, -even], [odd, even]])
    on_faces = faces @ np.linalg.solve(faces + gaps[:, None] * slopes, [1, 1])
    x = x[:, within(x[0], c, width) == 0]
    return Case(problem, STEADY, x, np.interp(x[0], [0, gaps[0], 1 - gaps[1], 1], [1, *on_faces, 1]))


def rod_layer(rng, width):
    c = rng.uniform(0.1, 0.9)
    x = points(rng, c - width)
    process = Medium(lambda x: np.where(within(x[0], c, width), width, 1))
    problem = smc.Problem(ROD, lambda x: x[0], process=process, boundary=lambda x, t: x[0])
    places = np.array([0, c - width / 2, c + width / 2, 1])
    resistance = np.append(0, np.cumsum(np.diff(places) / [1, width, 1]))
    return Case(problem, 2 * STEADY, x, np.interp(x[0], places, resistance / resistance[-1]))


def rod_store(rng, width):
    """An insulated rod keeps its heat, which a thin layer of large capacity shares."""
    c = rng.uniform(0.6, 0.9)
    process = Medium(capacity=lambda x: 1 + within(x[0], c, width) / width)
    problem = smc.Problem(ROD, lambda x: cos(pi * x[0]), process=process, boundary=smc.Neumann())
    mean = cos(pi * c) * np.sinc(width / 2) / 2
    return Case(problem, 2 * STEADY, points(rng, c), np.full(21, mean))


def rod_drift(rng, width):
    c = rng.uniform(0.1, 0.9)
    x = points(rng, c - width)
    process = Diffusion(2, lambda x: within(x, c, width) / width)
    problem = smc.Problem(ROD, lambda x: x[0], process=process, boundary=lambda x, t: x[0])
    low, high = c - width / 2, c + width / 2

    def rise(s):
        return np.minimum(s, low) - width * np.expm1(-np.clip((s - low) / width, 0, 1)) + np.maximum(s - high, 0) / np.e

    return Case(problem, STEADY, x, rise(x[0]) / rise(1.0))


def second_species(rng, width):
    """v has a narrow source, and u sees only v."""
    c = rng.uniform(0.1, 0.9)
    x, k = points(rng, c), waves(2000)
    v = smc.Species(0, source=lambda x, t: within(x[0], c, width) / width)
    system = smc.System(ROD, u=smc.Species(0, reaction=lambda v: 10 * v), v=v)
    return Case(system, STEADY, x, sines(k, 10 * hat(k, c, width) / width / k**4, x))


def far_patch(rng, width):
    c = rng.choice([-1, 1]) * rng.uniform(1.1, 3)
    x = 2 * points(rng, 0.5) - 1
    problem = smc.Problem(
        Box([-1], [1]), 0, process=smc.processes.Stable(1), boundary=lambda x, t: within(x[0], c, 2 * width)
    )

    def poisson(s):
        return quad(lambda y: sqrt((1 - s * s) / (y * y - 1)) / (pi * abs(y - s)), c - width, c + width)[0]

    return Case(problem, 30, x, np.array([poisson(s) for s in x[0]]))


def _after_pulse(rates, middle, length, end):
    """What is left of modes that were driven at unit rate during a pulse."""
    return exp(-rates * (end - middle - length / 2)) * -np.expm1(-rates * length) / rates


def source_pulse(rng, length):
    when = rng.uniform(0.005, 0.095)
    x = points(rng, 0.5)
    problem = smc.Problem(ROD, 0, source=lambda x, t: sin(pi * x[0]) * (1 + within(t, when, length / 10) / length))
    height = _after_pulse(pi**2, 0.05, 0.1, 0.1) + _after_pulse(pi**2, when, length / 10, 0.1) / length
    return Case(problem, 0.1, x, height * sin(pi * x[0]))


def smooth_pulse(rng, length):
    when, s = rng.uniform(0.005, 0.095), length / 20
    x = points(rng, 0.5)
    problem = smc.Problem(ROD, 0, source=lambda x, t: sin(pi * x[0]) * exp(-(((t - when) / s) ** 2)) / s)
    return Case(problem, 0.1, x, sqrt(pi) * exp(pi**4 * s**2 / 4 - pi**2 * (0.1 - when)) * sin(pi * x[0]))


def end_pulse(rng, length):
    when = rng.uniform(0.05, 0.095)
    x, k = points(rng, 0.1), waves(200)
    problem = smc.Problem(ROD, 0, boundary=lambda x, t: (x[0] < 0.5) * within(t, when, length / 10))
    return Case(problem, 0.1, x, sines(k, 2 * k * _after_pulse(k**2, when, length / 10, 0.1), x))


def flux_pulse(rng, length):
    when = rng.uniform(0.005, 0.095)
    x, k = points(rng, 0.0), waves(200) - pi / 2
    problem = smc.Problem(ROD, 0, boundary={"x-": smc.Neumann(lambda t: within(t, when, length / 10)), "*": 0})
    return Case(problem, 0.1, x, 2 * _after_pulse(k**2, when, length / 10, 0.1) @ cos(np.outer(k, x[0])))


def reaction_pulse(rng, length):
    when = rng.uniform(0.005, 0.095)
    x = points(rng, 0.5)
    problem = smc.Problem(
        ROD, lambda x: sin(pi * x[0]), reaction=lambda u, t: -10 / length * within(t, when, length / 10) * u
    )
    return Case(problem, 0.1, x, exp(-1 - 0.1 * pi**2) * sin(pi * x[0]))


def conductivity_pulse(rng, length):
    when = rng.uniform(0.005, 0.095)
    x = points(rng, 0.5)
    process = Medium(lambda t: 1 + within(t, when, length / 10) / length)
    return Case(smc.Problem(ROD, lambda x: sin(pi * x[0]), process=process), 0.1, x, exp(-0.2 * pi**2) * sin(pi * x[0]))


def stimulus(rng, width):
    """A source that is as brief as it is narrow."""
    c, when = rng.uniform(0.1, 0.9), rng.uniform(0.02, 0.09)
    x, k = points(rng, c), waves(200)
    problem = smc.Problem(ROD, 0, source=lambda x, t: within(x[0], c, width) * within(t, when, width / 10))
    return Case(problem, 0.1, x, sines(k, hat(k, c, width) * _after_pulse(k**2, when, width / 10, 0.1), x))


def moving_spot(rng, width):
    a, b = rng.uniform(0.1, 0.4), rng.uniform(0.6, 0.9)
    x, k, speed = points(rng, b), waves(20000), (b - a) / 0.1
    problem = smc.Problem(ROD, 0, source=lambda x, t: exp(-(((x[0] - a - speed * t) / width) ** 2)) / width)
    modes = ((exp(1j * k * b) - exp(1j * k * a - 0.1 * k**2)) / (k**2 + 1j * k * speed)).imag
    return Case(problem, 0.1, x, sines(k, 2 * sqrt(pi) * exp(-((k * width) ** 2) / 4) * modes, x))


def plate_heater(rng, width):
    c = rng.uniform(0.1, 0.9, 2)
    x, k = points(rng, c + width), waves(1500)
    problem = smc.Problem(PLATE, 0, source=lambda x, t: within(x, c[:, None], width).prod(axis=0) / width**2)
    rates = np.add.outer(k**2, k**2)
    modes = np.outer(hat(k, c[0], width), hat(k, c[1], width)) / width**2
    return Case(problem, 0.1, x, sines(k, modes * -np.expm1(-0.1 * rates) / rates, x))


def _round(k, c, width):
    """The sine coefficients of a disc of unit mass, and the rates at which they decay."""
    rates = np.add.outer(k**2, k**2)
    turn = sqrt(rates) * width / 2
    return 8 * np.outer(sin(k * c[0]), sin(k * c[1])) * j1(turn) / turn, rates


def _on_disc(x, c, width):
    return (np.hypot(x[0] - c[0], x[1] - c[1]) < width / 2) * 4 / (pi * width**2)


def round_heater(rng, width):
    c = rng.uniform(0.25, 0.75, 2)
    x, k = points(rng, c), waves(1000)
    modes, rates = _round(k, c, width)
    problem = smc.Problem(PLATE, 0, source=lambda x, t: _on_disc(x, c, width))
    return Case(problem, 0.1, x, sines(k, modes * -np.expm1(-0.1 * rates) / rates, x))


def round_start(rng, width):
    c = rng.uniform(0.25, 0.75, 2)
    x, k = points(rng, c), waves(40)
    modes, rates = _round(k, c, width)
    return Case(smc.Problem(PLATE, lambda x: _on_disc(x, c, width)), 0.01, x, sines(k, modes * exp(-0.01 * rates), x))


def edge_patch(rng, width):
    c = rng.uniform(0.1, 0.9)
    x, k = 0.06 + 0.9 * points(rng, [(c - 0.06) / 0.9, 0]), waves(400)[:, None]
    problem = smc.Problem(PLATE, 0, boundary=lambda x, t: within(x[0], c, width) * (x[1] < 1e-12))
    depth = exp(-k * x[1]) * np.expm1(-2 * k * (1 - x[1])) / np.expm1(-2 * k)
    return Case(problem, 2, x, (hat(k, c, width) * sin(k * x[0]) * depth).sum(axis=0))


def edge_flux(rng, width):
    c = rng.uniform(0.1, 0.9)
    x, k = points(rng, [c, width]), waves(4000)[:, None]
    problem = smc.Problem(PLATE, 0, boundary={"y-": smc.Neumann(lambda x: within(x[0], c, width) / width), "*": 0})
    depth = exp(-k * x[1]) * -np.expm1(-2 * k * (1 - x[1])) / (1 + exp(-2 * k)) / k
    return Case(problem, 2, x, (hat(k, c, width) / width * sin(k * x[0]) * depth).sum(axis=0))


def _spot_in(domain, rng, width):
    """The steady state of a Gaussian source in the whole plane, held on the boundary. Its radius is `width`."""
    c = rng.uniform(-0.3, 0.3, (2, 1))

    def square(x):
        return ((x - c) ** 2).sum(axis=0) / width**2

    def steady(x, t=None):
        return -(np.log(square(x)) + exp1(square(x))) / 4

    x = np.hstack([c + width / 10, rng.uniform(-0.3, 0.3, (2, 20))])
    problem = smc.Problem(domain, 0, source=lambda x, t: exp(-square(x)) / width**2, boundary=steady)
    return Case(problem, STEADY, x, steady(x))


def disc_spot(rng, width):
    return _spot_in(smc.domains.Ball(2), rng, width)


def star_spot(rng, width):
    return _spot_in(smc.domains.Polar(lambda angle: 0.8 + 0.15 * cos(5 * angle)), rng, width)


def cube_heater(rng, width):
    c = rng.uniform(0.1, 0.9, 3)
    x, k = points(rng, c), waves(120)
    problem = smc.Problem(Box([0] * 3, [1] * 3), 0, source=lambda x, t: within(x, c[:, None], width).prod(axis=0))
    modes = np.einsum("i,j,k->ijk", *(hat(k, each, width) for each in c))
    rates = np.add.outer(np.add.outer(k**2, k**2), k**2)
    return Case(problem, 0.1, x, sines(k, modes * -np.expm1(-0.1 * rates) / rates, x))
