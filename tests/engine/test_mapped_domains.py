"""Spectral elements on the star, the hexagon and other polar domains."""

import numpy as np
import pytest

import cases
import smcframe as smc
from shapes import Ell, Triangle, torsion, towards_vertices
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
    with pytest.warns(smc.ResolutionWarning, match="does not resolve"):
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
    solution = smc.solve(smc.Problem(domain, domain.distance), SpectralElement(degree), Uniform(end, 16, 4), tol=1e-9)
    assert np.log(solution([0, 0], 0.75 * end) / solution([0, 0], end)) / (end / 4) == pytest.approx(
        eigenvalue, rel=bound
    )


def test_a_slab_too_stiff_for_walks_through_space_is_split():
    case = cases.unforced(Hexagon(), cases.paraboloid)
    solution = smc.solve(case.problem, SpectralElement(6), Explicit([0, 2], 2), sampling="frozen")
    assert len(solution.slabs) > 1
    assert case.error(solution) < 1e-10


@pytest.mark.parametrize("domain", [Hexagon(), Star(), Triangle(0.05)], ids=repr)
def test_spliced_walks_take_a_long_slab_whole(domain):
    case = cases.unforced(domain, cases.paraboloid)
    solution = smc.solve(case.problem, SpectralElement(10), Explicit([0, 100], 2), tol=1e-12)
    assert len(solution.slabs) == 1
    assert case.error(solution) < 1e-10 * abs(solution([0.1, 0.01], 100))


@rough
def test_example_5_is_the_same_under_both_samplings():
    frozen, spliced = (
        smc.solve(cases.star(), SpectralElement(8), Uniform(0.2, 4, 3), tol=1e-13, sampling=sampling)
        for sampling in ("frozen", "spliced")
    )
    x = cases.inside(Star(), 500)
    assert (frozen.sampling, spliced.sampling) == ("frozen", "spliced")
    assert abs(frozen(x, 0.2) - spliced(x, 0.2)).max() < 1e-11


HEXAGON = Hexagon(), np.exp(1j * np.pi / 3 * np.arange(6))
ELL = Ell(), [-1 - 1j, 1 - 1j, 1, 0, 1j, -1 + 1j]
SLIVER = Triangle(0.05), [0, 1, 0.05j]


def error_of_the_steady_state(solution, domain, vertices):
    """Relative to its size, under a unit source."""
    exact, bound = torsion(vertices)
    x = towards_vertices(domain)
    return (abs(solution(x, solution.end) - exact(x)).max() + bound) / exact(x).max()


@rough  # three long slabs reach the steady state, and do not resolve the way there
@pytest.mark.parametrize(
    ("polygon", "basis"), [(HEXAGON, SpectralElement(8, 1, layers=4)), (ELL, SpectralElement(10, 1, layers=12))]
)
def test_a_unit_source_with_graded_corners(polygon, basis):
    solution = smc.solve(smc.Problem(polygon[0], 0, source=1), basis, Uniform(3000, 3, 1), tol=1e-9)
    assert error_of_the_steady_state(solution, *polygon) < 1e-6


@pytest.mark.parametrize(("polygon", "end", "accuracy"), [(HEXAGON, 4, 1e-4), (SLIVER, 0.02, 1e-3)])
def test_corners_are_graded_as_the_accuracy_needs(polygon, end, accuracy):
    solution = smc.solve(smc.Problem(polygon[0], 0, source=1), times=[end], accuracy=accuracy)
    assert error_of_the_steady_state(solution, *polygon) < accuracy


def test_an_insulated_star():
    def initial(x):
        return 0.1 + x[0] * np.exp(-(x**2).sum(axis=0) / 2)

    problem = smc.Problem(Star(), initial, reaction=lambda u: u - u**3, boundary=smc.Neumann())
    solution = smc.solve(problem, times=[3], accuracy=1e-7)
    expected = [0.861802017, 0.793357403, 0.890730787]  # from an independent solver, at two resolutions
    assert solution(np.array([[0, -2, 0], [0, 1, 4.8]]), 3) == pytest.approx(expected, abs=1e-7)


def test_heat_crosses_a_hexagon_between_named_sides():
    """u = y + 2 takes its own values on the top and the bottom, and its own flux on the other four."""
    height = np.sqrt(3) / 2
    boundary = {"top": 2 + height, "bottom": 2 - height, "*": smc.Neumann(-0.5)}
    boundary |= dict.fromkeys(["upper left", "upper right"], smc.Neumann(0.5))
    problem = smc.Problem(Hexagon(), lambda x: x[1] + 2, boundary=boundary)
    solution = smc.solve(problem, SpectralElement(4, layers=2), Uniform(1, 1, 2), tol=1e-12)
    x = towards_vertices(Hexagon())
    assert abs(solution(x, 1) - x[1] - 2).max() < 1e-11


def test_an_adapted_mesh_is_saved_and_loaded(tmp_path):
    solution = smc.solve(smc.Problem(Hexagon(), 0, source=1), times=[0.1], accuracy=1e-3)
    assert solution.basis.arguments()["refinement"]["corners"][:, 1].any()
    solution.save(tmp_path / "graded.npz")
    x = towards_vertices(Hexagon())
    assert np.array_equal(smc.load(tmp_path / "graded.npz")(x, 0.1), solution(x, 0.1))


def test_fresh_sampling_is_refused():
    with pytest.raises(smc.IncompatibleError, match=r"fresh.*SpectralElement.*frozen"):
        smc.solve(cases.star(), SpectralElement(4), Uniform(1, 1, 2), sampling="fresh")


@pytest.mark.parametrize(
    ("process", "sampling", "kind"),
    [
        (smc.processes.Brownian(), None, "SpectralElement"),
        (smc.processes.Brownian(), "frozen", "Zernike"),
        (smc.processes.Stable(1.5), None, "Zernike"),
    ],
)
def test_a_disc_gets_elements_wherever_walks_can_be_spliced(process, sampling, kind):
    problem = smc.Problem(smc.domains.Ball(2), 0, process=process)
    assert type(smc.solve(problem, end=1, sampling=sampling).basis).__name__ == kind


def test_the_default_call_resolves_a_narrow_spot_on_a_disc():
    def spread(x, t):  # which is far below the accuracy at the rim
        return np.exp(-((x - 0.2) ** 2).sum(axis=0) / (1e-3 + 4 * t)) * 1e-3 / (1e-3 + 4 * t)

    solution = smc.solve(smc.Problem(smc.domains.Ball(2), lambda x: spread(x, 0)), times=[2e-3], accuracy=1e-5)
    x = np.random.default_rng(0).uniform(0, 0.4, (2, 500))
    assert solution(x, 2e-3) == pytest.approx(spread(x, 2e-3), abs=1e-5)
