"""Pickles that release 0.2.0 wrote."""

import pickle
from pathlib import Path

import pytest

import smcframe as smc

DATA = Path(__file__).parents[1] / "data"


def test_an_estimate():
    estimate = pickle.loads((DATA / "version_2_estimate.pickle").read_bytes())
    assert isinstance(estimate, smc.Estimate)
    assert abs(estimate.mean - 0.4745) < 4 * estimate.stderr


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
def test_a_solution_on_elements():
    solution = pickle.loads((DATA / "version_2_elements.pickle").read_bytes())
    plate = smc.Problem(smc.domains.Box([0, 0], [1, 1]), 1)
    again = smc.solve(plate, solution.basis, smc.meshes.Uniform(0.1, 1, 2))
    assert solution([0.3, 0.4]) == pytest.approx(again([0.3, 0.4]), abs=1e-10)
