"""Whole solves by the product way, on boxes with fluxes and periodic axes, against separation of variables."""

import numpy as np
import pytest
from scipy.optimize import brentq

import smcframe as smc
from smcframe.bases import Chebyshev, Legendre
from smcframe.domains import Box
from smcframe.meshes import Uniform
from smcframe.processes import Brownian, Stable


def error(solution, exact, box, t):
    x = box.lower[:, None] + (box.upper - box.lower)[:, None] * np.random.default_rng(0).random((box.dim, 50))
    return abs(solution(x, t) - exact(x, t)).max()


@pytest.mark.parametrize("basis", [Legendre(16), Chebyshev(16)], ids=repr)
@pytest.mark.parametrize("transfer", [1e-3, 1, 1e6])
def test_a_cooled_periodic_strip(basis, transfer):
    diffusivity = 0.2
    root = brentq(lambda w: diffusivity * w * np.sin(w) - transfer * np.cos(w), 0, np.pi / 2, xtol=1e-15)

    def exact(x, t):
        across = np.cos(root * x[0]) * np.exp(-diffusivity * root**2 * t)
        return across * (1 + np.sin(np.pi * x[1]) * np.exp(-diffusivity * np.pi**2 * t))

    box = Box([0, 0], [1, 2], periodic=[False, True])
    boundary = {"x-": smc.Neumann(), "x+": smc.Robin(transfer)}
    problem = smc.Problem(box, lambda x: exact(x, 0), process=Brownian(diffusivity), boundary=boundary)
    solution = smc.solve(problem, basis, Uniform(0.5, 1, 12), sampling="frozen")
    assert len(solution.slabs) == 1
    assert error(solution, exact, box, 0.5) < 1e-9


@pytest.mark.parametrize(("alpha", "dim"), [(0.1, 1), (1, 2), (1.7, 3)])
def test_periodic_waves_decay_at_the_rate_of_their_order(alpha, dim):
    wave = 2 * np.pi / 3 * np.array([2, -1, 1])[:dim]

    def exact(x, t):
        return 2 + np.cos(wave @ x + 0.3) * np.exp(-0.4 * np.linalg.norm(wave) ** alpha * t)

    box = Box([0] * dim, [3] * dim, periodic=True)
    problem = smc.Problem(box, lambda x: exact(x, 0), process=Stable(alpha, 0.4))
    assert error(smc.solve(problem, Legendre(7), Uniform(0.2, 1, 12)), exact, box, 0.2) < 1e-11
