"""Each plugin passes the kit, and solves a problem with a known answer."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, jn_zeros, y0

import smcframe as smc
from smcframe.testing import checks

PLUGINS = [smc.meshes.Graded(), smc.domains.Annulus(), smc.processes.JumpDiffusion(), smc.bases.Sine()]
PLUGINS += [smc.bases.Radial(8)]
X = np.random.default_rng(0).uniform(0, 1, (1, 200))
INTERVAL = smc.domains.Box([0], [1])


@pytest.mark.parametrize("check", [check for plugin in PLUGINS for check in checks(plugin)], ids=str)
def test_conformance(check):
    check()


def test_sine_series_on_a_graded_mesh():
    def exact(x, t):
        return 1 + x[0] + np.sin(3 * np.pi * x[0]) * np.exp(-9 * np.pi**2 * t)

    problem = smc.Problem(INTERVAL, lambda x: exact(x, 0), boundary=lambda x, t: 1 + x[0])
    solution = smc.solve(problem, smc.bases.Sine(8), smc.meshes.Graded(0.05, 6, 10))
    assert [slab.end for slab in solution.slabs] == pytest.approx(0.05 * (np.arange(1, 7) / 6) ** 2)
    assert abs(solution(X, 0.03) - exact(X, 0.03)).max() < 1e-10


def test_slowest_mode_of_the_annulus():
    def mode(k, r):
        return j0(k * r) * y0(k) - y0(k * r) * j0(k)

    k = brentq(mode, 2, 4, args=(2,))
    problem = smc.Problem(smc.domains.Annulus(1, 2), lambda x: mode(k, np.hypot(*x)))
    solution = smc.solve(problem, smc.bases.SpectralElement(12, 1), smc.meshes.Uniform(0.05, 2, 7))
    x = (1 + X) * np.vstack([np.cos(50 * X), np.sin(50 * X)])
    assert abs(solution(x, 0.04) - mode(k, 1 + X[0]) * np.exp(-0.04 * k**2)).max() < 1e-9
    assert np.isnan(solution([0, 0], 0.04))


def test_radial_functions_converge_on_a_disc():
    k = jn_zeros(0, 1)[0]
    problem = smc.Problem(smc.domains.Ball(2), lambda x: j0(k * np.hypot(*x)))
    x = X * np.vstack([np.cos(50 * X), np.sin(50 * X)])
    for across, tolerance in (8, 2e-3), (18, 6e-5):
        solution = smc.solve(problem, smc.bases.Radial(across), smc.meshes.Uniform(0.1, 2, 6), tol=1e-9)
        assert abs(solution(x, 0.1) - j0(k * X[0]) * np.exp(-0.1 * k**2)).max() < tolerance
        assert max(slab.iterations for slab in solution.slabs) < 15


def test_radial_functions_carry_a_front_through_a_ring():
    def exact(x, t):  # Ablowitz and Zeppetella's wave of Fisher's equation
        return (1 + np.exp((0.6 * x[0] + 0.8 * x[1]) / 6**0.5 - 5 * t / 6)) ** -2

    ring = smc.domains.Annulus(1, 2)
    problem = smc.Problem(ring, lambda x: exact(x, 0), reaction=lambda u: u * (1 - u), boundary=exact)
    solution = smc.solve(problem, smc.bases.Radial(22), smc.meshes.Uniform(1, 2, 6), tol=1e-9)
    x = (1 + X) * np.vstack([np.cos(50 * X), np.sin(50 * X)])
    assert abs(solution(x, 0.8) - exact(x, 0.8)).max() < 1e-6


RATE, WIDTH, SPEED = 5.0, 0.7, 0.8


def travelling_wave(x, t):
    """A plane wave, which the jumps only damp. It is also its own exterior data."""
    return np.sin(3 * (x[0] + SPEED * t)) * np.exp((RATE * (np.sinc(3 * WIDTH / np.pi) - 1) - 4.5) * t)


def jumping(covariance, **data):
    process = smc.processes.JumpDiffusion(smc.processes.Diffusion(covariance, [SPEED]), RATE, WIDTH)
    return smc.Problem(INTERVAL, process=process, **data)


WAVE = jumping(1, initial=lambda x: travelling_wave(x, 0), boundary=travelling_wave)


def test_jumps_with_exterior_data():
    solution = smc.solve(WAVE, smc.bases.Jacobi(14), smc.meshes.Uniform(0.2, 2, 10))
    assert abs(solution(X, 0.17) - travelling_wave(X, 0.17)).max() < 1e-10


def test_jumps_by_classical_monte_carlo():
    mean, stderr = smc.estimate(WAVE, X[:, :3], 0.1, paths=4000)
    assert (abs(mean - travelling_wave(X[:, :3], 0.1)) < 4 * stderr).all()


def test_the_general_operator_with_a_reaction():
    def exact(x, t):
        return np.sin(np.pi * x[0]) * np.cos(t)

    def source(x, t):
        near, far = np.maximum(x[0] - WIDTH, 0), np.minimum(x[0] + WIDTH, 1)
        landed = (np.cos(np.pi * near) - np.cos(np.pi * far)) / (2 * np.pi * WIDTH) * np.cos(t)
        u, slope = exact(x, t), np.pi * np.cos(np.pi * x[0]) * np.cos(t)
        generator = -(1 + x[0] ** 2) / 2 * np.pi**2 * u + SPEED * slope + RATE * (landed - u)
        return -u * np.tan(t) - generator - (u - u**3)

    problem = jumping(
        lambda x: 1 + x[0] ** 2, initial=lambda x: exact(x, 0), source=source, reaction=lambda u: u - u**3
    )
    solution = smc.solve(problem, smc.bases.Jacobi(14), smc.meshes.Uniform(0.5, 1, 9))
    assert abs(solution(X, 0.4) - exact(X, 0.4)).max() < 1e-10
