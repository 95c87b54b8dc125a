"""Reactions that only carry u about, however steep their slopes by u, and those that merely look so."""

import math

import numpy as np
import pytest
from scipy.interpolate import interp1d

import smcframe as smc
from smcframe._engine.discrete.model import Model
from smcframe._engine.discrete.regime import Regime
from smcframe._problem.problem import guarded
from smcframe.bases import Jacobi
from smcframe.domains import Box
from smcframe.meshes import Uniform
from smcframe.processes import Brownian, Medium


def burgers(u, grad):
    return -u * grad[0]


@pytest.mark.parametrize(
    ("terms", "growth"),
    [
        ({"reaction": burgers}, 0),
        ({"reaction": lambda u, x, grad: burgers(u, grad), "process": Medium(lambda u: 1 + 0 * u)}, 0),
        ({"reaction": lambda u, grad: 3 * u - np.cos(u) * grad[0]}, 3),
        ({"reaction": lambda u, grad: u * abs(grad[0])}, math.inf),
        ({"reaction": lambda u, grad: u * grad[0] ** 3}, math.inf),
        ({"reaction": lambda u, grad: u * np.sqrt(grad[0])}, math.inf),
        ({"reaction": lambda u, grad: u * interp1d([0.1, 9], [0.1, 9])(grad[0])}, math.inf),
        ({"reaction": lambda u, x, grad: x[0] * u * grad[0]}, math.inf),
        ({"reaction": burgers, "boundary": smc.Neumann()}, math.inf),
        ({"reaction": burgers, "process": Medium(capacity=lambda x: 1 + x[0])}, math.inf),
    ],
)
def test_only_a_divergence_is_left_out_of_the_growth(terms, growth):
    problem = smc.Problem(Box(0, 1), lambda x: np.exp(x[0]), **{"boundary": lambda x, t: np.exp(x[0])} | terms)
    model = Model(guarded(problem), Jacobi(12), 0)
    values = model.components[0].first_values(0)[None]
    regime = Regime(model, model.jacobian([values], np.zeros(1)), [values.repeat(2, axis=0)])
    assert regime.mass_growth == pytest.approx(growth, abs=1e-6)


def test_an_instability_is_not_stepped_over_in_a_conservation_law():
    problem = smc.Problem(
        Box(0, 1, periodic=True),
        lambda x: 1e-9 * (2 + np.sin(2 * np.pi * x[0])),
        process=Brownian(0.5),
        reaction=lambda u, grad: u * (1 - u) + burgers(u, grad),
    )
    solution = smc.solve(problem, Jacobi(8), Uniform(60, 1, 12))
    assert solution(0.3, 60) == pytest.approx(1, abs=1e-6)
