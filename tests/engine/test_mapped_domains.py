"""Spectral elements on the star, the hexagon and other polar domains."""

import numpy as np
import pytest

import cases
import smcframe as smc
from smcframe.bases import SpectralElement
from smcframe.domains import Hexagon, Polar, Star
from smcframe.meshes import Explicit, Uniform

rough = pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")


def test_example_5_on_the_star():
    solution = smc.solve(cases.star(), SpectralElement(12), Uniform(2, 40, 3))
    for (t, (values, energy)), bound in zip(cases.STAR_VALUES.items(), (1e-5, 1e-6), strict=True):
        assert solution(cases.STAR_POINTS, t) == pytest.approx(values, abs=bound)
        assert cases.energy(solution, t) == pytest.approx(energy, abs=1e-5)
    assert (np.diff([cases.energy(solution, t) for t in np.linspace(0, 2, 61)]) < 0).all()


def test_example_5_on_a_small_hexagon():
    with pytest.warns(smc.ResolutionWarning, match="initial data"):
        solution = smc.solve(cases.spinodal(), SpectralElement(4, 20), Uniform(0.3, 60, 2), tol=1e-4)
    u = solution(cases.inside(Hexagon(), 2000), 0.3)
    assert min((u > 0.9).mean(), (u < -0.9).mean()) > 0.2
    assert (np.diff([cases.energy(solution, t, 0.0025, 50) for t in np.linspace(0, 0.3, 16)]) < 0).all()


LENS = Polar(lambda angle: 1 + 0.4 * abs(np.sin(angle - 0.3)), [0.3, 0.3 - np.pi])


@pytest.mark.parametrize(
    ("domain", "degree", "number", "end"),
    [
        (Star(), 14, 0.3, 0.2),
        (Hexagon(), 10, 2, 0.1),
        (LENS, 11, 1, 0.02),
        (smc.domains.Ball(2, 2, [3, 1]), 10, 1, 0.05),
    ],
    ids=repr,
)
def test_moving_boundary_data(domain, degree, number, end):
    case = cases.wave(domain, number)
    solution = smc.solve(case.problem, SpectralElement(degree), Uniform(end, 2, 6), tol=1e-11)
    special = np.hstack([np.mean(domain.bounds(), axis=0)[:, None], domain.project(cases.inside(domain, 50))])
    special = np.hstack(
        [special, *(patch.map(np.array([0.0, 1, 1]), np.array([0.0, 0, 1])) for patch in domain.patches())]
    )
    assert case.error(solution) < 1e-8
    assert abs(solution(special, end) - case.exact(special, end)).max() < 1e-8
    slope = number * np.cos(number * special[0] + 2 * end) * np.cos(0.7 * number * special[1])
    assert abs(solution.gradient(special, end)[0] - slope).max() < 1e-6


def test_unforced_hexagon():
    solution = smc.solve(cases.unforced_hexagon(), SpectralElement(12), Uniform(1, 4, 6), tol=1e-10)
    assert solution(cases.HEXAGON_POINTS, 1) == pytest.approx(cases.HEXAGON_VALUES, abs=1e-5)


@rough
@pytest.mark.parametrize(
    ("domain", "degree", "eigenvalue", "bound"),
    [(Hexagon(), 9, 7.155339134, 3e-6), (Star(), 9, 0.146161571, 1e-6)],
    ids=repr,
)
def test_first_eigenvalue(domain, degree, eigenvalue, bound):
    end = 6 / eigenvalue
    solution = smc.solve(smc.Problem(domain, domain.distance), SpectralElement(degree), Uniform(end, 4, 4), tol=1e-9)
    assert np.log(solution([0, 0], 0.75 * end) / solution([0, 0], end)) / (end / 4) == pytest.approx(
        eigenvalue, rel=bound
    )


def test_a_slab_too_stiff_for_the_walks_is_split():
    case = cases.unforced(Hexagon(), cases.paraboloid)
    solution = smc.solve(case.problem, SpectralElement(6), Explicit([0, 2], 2))
    assert len(solution.slabs) > 1
    assert case.error(solution) < 1e-10


def test_fresh_sampling_is_refused():
    with pytest.raises(smc.IncompatibleError, match=r"fresh.*SpectralElement.*frozen"):
        smc.solve(cases.star(), SpectralElement(4), Uniform(1, 1, 2), sampling="fresh")
