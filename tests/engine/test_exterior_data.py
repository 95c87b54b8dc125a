"""Exterior data on an interval: what the survey finds of them, and what the basis makes of that."""

import numpy as np
import pytest
from scipy.integrate import quad

import smcframe as smc
from smcframe._engine.survey.terms.exterior import ExteriorSurvey
from smcframe._problem.data import Data
from smcframe.domains import Ball, Box
from smcframe.processes import Stable
from smcframe_plugins.bases._tensors.fractional_line import FractionalLine

LINE = Box([-1], [1])
INSIDE = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 23)[1:-1])


def survey_of(data, process, domain=LINE):
    problem = smc.Problem(domain, 0, process=process, boundary=data)
    return ExteriorSurvey(Data(domain, {"u": problem}, False).equations["u"], 0, 1)


def feature(seed):
    """A patch or a smooth bump, as narrow as the survey promises, with its Poisson integral at INSIDE."""
    rng = np.random.default_rng(seed)
    alpha = rng.uniform(0.2, 1.9)
    distance = 10 ** rng.uniform(-2, 2)
    width = max(2, distance) / 2000 * 10 ** rng.uniform(0, 2)
    side = rng.choice([-1, 1])
    reach = 6 * width if seed % 2 else width / 2
    middle = 1 + distance + reach

    def shape(y):
        return np.exp(-(((y - middle) / width) ** 2)) if seed % 2 else 1.0 * (abs(y - middle) < reach)

    def density(y, s):
        return shape(y) * np.sin(np.pi * alpha / 2) / np.pi * ((1 - s * s) / (y * y - 1)) ** (alpha / 2) / (y - s)

    steady = [quad(density, middle - reach, middle + reach, (side * s,), epsabs=0)[0] for s in INSIDE]
    return alpha, lambda x, t: shape(side * x[0]), np.array(steady)


def steady_state(space, data):
    """For the check only: the function of the space that has these exterior data and no fractional Laplacian."""
    count = space.nodes.shape[1]
    matrix = space.fractional_laplacian(np.eye(count + space.boundary_nodes.shape[1]), space.order)
    outside = data(space.boundary_nodes, 0)
    values = np.append(np.linalg.solve(matrix[:count].T, -outside @ matrix[count:]), outside)
    return space.evaluate(values[None], INSIDE[None])[0]


def evidence(space, breaks, misses):
    none = np.zeros((0, 0))
    return smc.Evidence(
        space=space, values=none, allowed=none, misses=misses, breaks=(breaks,), coarsen=False, most=9999
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_narrow_feature_is_weighed_and_then_resolved(seed):
    alpha, data, steady = feature(seed)
    survey = survey_of(data, Stable(alpha))
    space = FractionalLine(LINE, 12, alpha, True)
    error, misses = survey.missed(space, 0.5)
    assert 1 / 3 < error / abs(steady_state(space, data) - steady).max() < 3

    for _ in range(2):
        breaks = space.more_breaks(evidence(space, survey.breaks, misses))
        space = FractionalLine(LINE, 12, alpha, True, breaks or space.breaks)
        error, misses = survey.missed(space, 0.5)
    bound = 1e-9 * steady.max() + 1e-13  # below 1e-13 of the data's height the survey names no points
    assert abs(steady_state(space, data) - steady).max() < bound
    assert error < bound


def test_jumps_and_kinks_are_found_and_added_once():
    survey = survey_of(lambda x, t: (abs(x[0] - 5.1) < 0.1) + np.maximum(1 - abs(x[0] + 4), 0), Stable(1))
    assert survey.breaks == pytest.approx([-5, -4, -3, 5, 5.2], abs=1e-9)
    space = FractionalLine(LINE, 12, 1, True, survey.breaks)
    assert survey.missed(space, 0)[0] < 1e-11
    assert space.more_breaks(evidence(space, np.append(survey.breaks, 0.3), np.array([[-1, 0.5]]))) is None


@pytest.mark.parametrize("alpha", [0.3, 1, 1.8])
def test_smooth_data_are_not_missed(alpha):
    survey = survey_of(lambda x, t: (2 + t) / ((2 + t) ** 2 + x[0] ** 2), Stable(alpha))
    assert not len(survey.breaks)
    assert survey.missed(FractionalLine(LINE, 24, alpha, True), 0.4)[0] < 1e-11


def test_a_patch_nearer_than_any_interior_node_is_missed_by_its_full_height():
    survey = survey_of(lambda x, t: (x[0] > 1 + 1e-7) & (x[0] < 1 + 1.2e-7), Stable(1))
    peak = 2 * np.arctan(1.2**0.25) / np.pi - 2 * np.arctan(1.2**-0.25) / np.pi  # of the half line's Poisson integral
    assert peak / 3 < survey.missed(FractionalLine(LINE, 12, 1, True), 0)[0] < 10 * peak


def test_a_generator_that_reads_the_exterior_misses_nothing():
    class Kicked(Stable):
        def generator(self, u):
            return u(u.x + 4.2) - u.values

    survey = survey_of(lambda x, t: abs(x[0] - 5.1) < 0.01, Kicked(1))
    assert survey.missed(FractionalLine(LINE, 12, 1, True), 0)[0] == 0
    assert (abs(survey.points - 5.1) < 0.01).any()


def test_witnesses_surround_a_disc():
    points = survey_of(lambda x, t: x[0], Stable(1), Ball(2, 3, [5, 5])).points
    radii = np.hypot(*(points - 5))
    assert 3 < radii.min() < 3.1
    assert radii.max() > 300
