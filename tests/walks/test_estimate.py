"""Classical Monte Carlo at chosen points."""

import numpy as np
import pytest

import cases
import smcframe as smc
from memory import traced
from smcframe.processes import Diffusion, Stable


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
