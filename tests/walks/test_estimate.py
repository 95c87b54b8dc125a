"""Classical Monte Carlo at chosen points."""

import numpy as np
import pytest

import cases
import smcframe as smc
from memory import traced
from smcframe.processes import Diffusion, Immobile, Medium, Stable


def cosine(alpha):
    return lambda x, t: np.cos(x.sum(axis=0) * 2 / np.sqrt(len(x))) * np.exp(-(2**alpha) * t)


def scores(case, x, t, paths, seed=0):
    mean, stderr = smc.estimate(case.problem, x, t, paths=paths, seed=seed)
    return (mean - case.exact(x, t)) / stderr


@pytest.mark.parametrize(
    ("case", "t"),
    [
        (cases.unforced(smc.domains.Ball(100), cases.paraboloid), 0.004),
        (cases.unforced(smc.domains.Ball(100), cosine(0.8), process=Stable(0.8)), 0.1),
        (cases.unforced(cases.cube(1), cosine(1.4), process=Stable(1.4)), 0.3),
    ],
    ids=["brownian", "stable", "stable on a line"],
)
def test_intervals_cover_the_answer_as_often_as_they_should(case, t):
    x = np.full((case.problem.domain.dim, 10), 0.02)
    z = np.concatenate([scores(case, x, t, 400 if case.problem.process.jumps else 100, seed) for seed in range(16)])
    assert 0.9 <= (abs(z) < 1.96).mean() <= 0.99
    assert abs(z.mean()) < 0.25


def sourced(alpha):
    """u = t cos(2 x): it tests where and when the source is read."""

    def exact(x, t):
        return t * np.cos(2 * x[0])

    return cases.unforced(
        cases.cube(2), exact, process=Stable(alpha), source=lambda x, t: (1 + 2**alpha * t) * np.cos(2 * x[0])
    )


def whirl():
    """Euler's method spirals outward."""
    process = Diffusion(0.01, lambda x: 2 * np.pi * np.array([-x[1], x[0]]))
    return cases.unforced(smc.domains.Ball(2, 5), lambda x, t: (x**2).sum(axis=0) + 0.02 * t, process=process)


def well():
    def exact(x, t):
        return 1 + (x[0] ** 2 - 1) * np.exp(-2 * t)

    return cases.unforced(smc.domains.Box(-8, 8), exact, process=Diffusion(2, lambda x: -x))


def rough_covariance():
    def half(x, t=None):
        return 2 + 1.9 * np.sin(10 * x[0])

    process = Diffusion(lambda x: 2 * half(x))
    return cases.unforced(smc.domains.Box(0, 1), lambda x, t: x[0] * (1 - x[0]) / 2, process=process, source=half)


BIASES = {
    "a box in 100 dimensions": (cases.unforced(cases.cube(100), cases.paraboloid), 0.05, 1000),
    "heat": (cases.heat(), 0.1, 100_000),
    "moving data": (cases.damped_wave(), 1.0, 50_000),
    "a source": (sourced(2), 0.5, 50_000),
    "a source, stable": (sourced(0.7), 0.5, 50_000),
    "stable, on a hexagon": (
        cases.unforced(smc.domains.Hexagon(), cosine(1.5), process=Stable(1.5)),
        0.2,
        20_000,
    ),
    "a star": (cases.heat_kernel(smc.domains.Star(1, 0.3), 0.2), 0.2, 10_000),
    "a whirl": (whirl(), 1.0, 5000),
    "a long stay in a well": (well(), 60.0, 5000),
    "a rough covariance": (rough_covariance(), 0.03, 2000),
    "constant drift": (
        cases.unforced(cases.cube(1), lambda x, t: np.exp(x[0] + 4 * t), process=Diffusion(2, [3])),
        0.2,
        50_000,
    ),
    "drift": (cases.ornstein_uhlenbeck(), 0.3, 5000),
}


@pytest.mark.parametrize("name", BIASES)
def test_the_bias_is_hidden_by_the_noise(name):
    case, t, paths = BIASES[name]
    assert abs(scores(case, cases.inside(case.problem.domain, 3), t, paths)).max() < 3.5


def test_boundary_data_are_read_on_the_boundary_only():
    problem = smc.Problem(
        smc.domains.Hexagon(),
        1,
        boundary=lambda x, t: np.where(abs(problem.domain.distance(x)) < 1e-12, 1, np.nan),
    )
    assert smc.estimate(problem, [[0.5], [0]], 1, paths=200) == (1, 0)


def test_points_on_the_boundary_outside_and_at_the_start():
    mean, stderr = smc.estimate(cases.damped_wave().problem, [0, 3, 1], [1, 1, 0], paths=10)
    assert mean == pytest.approx([np.sin(2), np.nan, np.exp(-1) * np.sin(-1)], nan_ok=True)
    assert stderr == pytest.approx([0, np.nan, 0], nan_ok=True)
    jumping = smc.Problem(cases.cube(1), 0, process=Stable(1), boundary=lambda x, t: x[0] * t)
    assert smc.estimate(jumping, [3], 2, paths=10) == (6, 0)
    assert smc.estimate(jumping, [], 2, paths=10).mean.shape == (0,)


def test_an_offset_does_not_spoil_the_error_bar():
    def result(offset):
        problem = smc.Problem(cases.cube(1), lambda x: offset + np.cos(x[0]), boundary=offset)
        return smc.estimate(problem, [0.2], 0.1, paths=50_000)

    assert result(1e9).stderr == pytest.approx(result(0).stderr, rel=1e-5)


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        return traced(lambda: smc.estimate(cases.heat().problem, [0.5], 1e-4, paths=paths, workers=1))[0]

    peak(100)
    assert peak(2_000_000) < 1.2 * peak(100_000)


@pytest.mark.parametrize(
    ("problem", "x", "t", "paths", "words"),
    [
        (cases.fisher().problem, [0], 1, 10, "reaction"),
        (cases.heat().problem, [0.5], -1, 10, "t must not be negative"),
        (cases.heat().problem, [0.5], 1, 1, "paths"),
        (cases.heat().problem, [[0.5], [0.5]], 1, 10, r"shape \(1, n\)"),
    ],
)
def test_mistakes(problem, x, t, paths, words):
    with pytest.raises(ValueError, match=words):
        smc.estimate(problem, x, t, paths=paths)


class Warming(smc.processes.Brownian):
    def generator(self, u):
        return (1 + u.t) * u.laplacian()


class WarmingJumps(Stable):
    def generator(self, u):
        return -u.fractional_laplacian(self.alpha) * (1 + u.t)


UNIT = smc.domains.Box(0, 1)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (smc.System(UNIT, u=smc.Species(1)), "a System"),
        (smc.Problem(UNIT, 1, boundary=smc.Neumann()), "Neumann or Robin"),
        (smc.Problem(UNIT, 1, boundary={"x-": 0, "x+": smc.Robin(2)}), "Neumann or Robin"),
        (smc.Problem(UNIT, 1, process=Warming()), "depends on t"),
        (smc.Problem(UNIT, 1, process=WarmingJumps(1.0)), "depends on t"),
        (smc.Problem(UNIT, 1, process=Medium(velocity=lambda x, t: x * t)), "depends on t"),
        (smc.Problem(UNIT, 1, process=Medium(lambda u: u)), "depends on u"),
        (smc.Problem(UNIT, 1, process=Medium(lambda x: 1 + x[0])), "conductivity varies"),
    ],
)
def test_what_plain_walks_cannot_serve_is_refused(problem, words):
    with pytest.raises(smc.IncompatibleError, match=f"{words}.*solve would work"):
        smc.estimate(problem, 0.5, 0.1, paths=10)


def test_paths_beyond_reason_are_refused():
    with pytest.raises(ValueError, match="paths must be at most 1,000,000,000,000"):
        smc.estimate(smc.Problem(UNIT, 1), 0.5, 0.1, paths=10**18)


def test_a_side_with_no_condition_is_named_though_no_walk_reaches_it():
    with pytest.raises(ValueError, match=r"no condition on the side 'x\+'"):
        smc.estimate(smc.Problem(UNIT, 1, boundary={"x-": 1}), 0.01, 1e-4, paths=10)


def agrees(problem, x, t, exact):
    mean, stderr = smc.estimate(problem, x, t, paths=8000)
    assert (abs(mean - exact) <= 4 * stderr).all()
    assert stderr.max() < 0.02


def test_dirichlet_data_by_side():
    x = np.array([0.2, 0.7])
    agrees(smc.Problem(UNIT, lambda x: 3 - x[0], boundary={"x-": 3, "*": lambda x, t: 2 + 0 * t}), x, 1.0, 3 - x)


def within_one_period(function):
    def restricted(*arguments):
        x = arguments[0]
        return np.where(abs(x[0] - 0.5) <= 0.5, function(*arguments), np.nan)

    return restricted


@pytest.mark.parametrize("alpha", [2, 1.3])
def test_a_ring(alpha):
    """u = (1 + t) cos(2 pi x), from data that are known over one period only."""
    rate = (2 * np.pi) ** alpha
    problem = smc.Problem(
        smc.domains.Box(0, 1, periodic=True),
        within_one_period(lambda x: np.cos(2 * np.pi * x[0])),
        process=Stable(alpha),
        source=within_one_period(lambda x, t: (1 + rate * (1 + t)) * np.cos(2 * np.pi * x[0])),
    )
    x = np.array([0, 0.9, -2.6])
    agrees(problem, x, 0.03, 1.03 * np.cos(2 * np.pi * x))


def test_a_channel_with_a_flow_along_it():
    def exact(x, t):
        return np.exp(-0.25 * (4 * np.pi**2 + 1) * t) * np.cos(2 * np.pi * (x[0] - 3 * t)) * np.cos(x[1])

    problem = smc.Problem(
        smc.domains.Box([0, 0], [1, 0.5], periodic=[True, False]),
        within_one_period(lambda x: exact(x, 0)),
        process=Medium(0.5, capacity=2, velocity=[3, 0]),
        boundary=within_one_period(exact),
    )
    x = np.array([[0.1, 0.8], [0.25, 0.1]])
    agrees(problem, x, 0.06, exact(x, 0.06))


def test_an_immobile_process_only_gathers_its_source_even_on_the_boundary():
    problem = smc.Problem(UNIT, lambda x: 1 + x[0], process=Immobile(), source=lambda x, t: t * (1 + x[0]))
    x = np.array([0, 0.3, 1])
    agrees(problem, x, 1.0, 1.5 * (1 + x))
    assert np.isnan(smc.estimate(problem, 1.1, 1.0, paths=2).mean).all()


def test_a_velocity_of_the_wrong_length_is_refused():
    problem = smc.Problem(smc.domains.Box([0, 0], [1, 1]), 1, process=smc.processes.Medium(0.01, velocity=[1]))
    with pytest.raises(smc.IncompatibleError, match=r"velocity has shape \(1,\)"):
        smc.estimate(problem, [0.5, 0.5], 0.1, paths=100)
