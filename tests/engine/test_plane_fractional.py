"""The stable process on plane domains with patches, by WeightedPolynomials."""

import numpy as np
import pytest
from smcframe_example.annulus import Annulus

import smcframe as smc
from plane_domains import CASES, L_SQUARES, Sector, Tiles, Triangle, eigenvalues, exit_times, lens, space_on
from smcframe.bases import WeightedPolynomials
from smcframe.meshes import Geometric, Uniform
from smcframe.processes import Stable

# Solutions are not the weight times a smooth function, so no degree resolves them to rounding.
pytestmark = pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")


@pytest.mark.parametrize("alpha", [0.5, 1.5])
@pytest.mark.parametrize(("name", "degree", "bound"), [("square", 11, 1e-5), ("hexagon", 11, 1e-5), ("star", 11, 1e-3)])
def test_first_eigenvalue_and_exit_time(name, degree, bound, alpha):
    case = CASES[name]
    space = space_on(case.domain, degree, alpha)
    assert eigenvalues(space, alpha)[0] == pytest.approx(case.known[alpha].eigenvalue, rel=bound)
    exit_time = exit_times(space, alpha, np.zeros((2, 1)))
    assert exit_time == pytest.approx(case.known[alpha].exit_time, rel=max(2e-4, 3 * bound))


@pytest.mark.parametrize(("name", "alpha", "degree"), [("square", 0.5, 16), ("hexagon", 1.5, 11)])
def test_allen_cahn(name, alpha, degree):
    case = CASES[name]
    solution = smc.solve(case.problem(alpha), WeightedPolynomials(degree), Uniform(0.5, 5, 5), tol=1e-8)
    assert solution(case.points, 0.5) == pytest.approx(case.known[alpha].values, abs=2e-4)


def test_a_system_of_two_orders():
    """The second species only follows the first, so it can also be solved for alone."""
    case = CASES["square"]
    basis = WeightedPolynomials(8)
    mesh = Uniform(0.5, 3, 5)
    u = smc.Species(case.initial, process=Stable(1.5), reaction=lambda u: 3 * u - u**3)
    v = smc.Species(0, process=Stable(0.7), reaction=lambda u, v: u - v)
    both = smc.solve(smc.System(case.domain, u=u, v=v), basis, mesh, tol=1e-9)
    assert both["u"](case.points, 0.5) == pytest.approx(case.known[1.5].values, abs=2e-4)

    follower = smc.Problem(case.domain, 0, process=Stable(0.7), reaction=lambda u: -u, source=both["u"].__call__)
    alone = smc.solve(follower, basis, mesh, tol=1e-9)
    assert both["v"](case.points, 0.5) == pytest.approx(alone(case.points, 0.5), abs=1e-7)


def test_the_default_call_chooses_it():
    case = CASES["square"]
    solution = smc.solve(case.problem(1.5), end=0.5, accuracy=2e-2)
    assert isinstance(solution.basis, WeightedPolynomials)
    assert abs(solution(case.points, 0.5) - case.known[1.5].values).max() < solution.error_estimate < 2e-2


@pytest.mark.parametrize(
    ("domain", "alpha", "points"),
    [
        (Tiles(L_SQUARES), 1.3, [[-0.4, 0.5, -0.1], [-0.4, -0.6, -0.1]]),
        (Annulus(), 0.6, [[1.5, 0], [0, -1.2]]),
        (lens(), 1.2, [[0, 0.6], [0, 0.1]]),
        (Sector(1), 0.8, [[1.5, 1.1], [0, 1.1]]),
        (Triangle(), 1.7, [[0, 0.2], [0.3, 0.2]]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_exit_times_agree_with_walks(domain, alpha, points):
    problem = smc.Problem(domain, 0, process=Stable(alpha), source=1)
    solution = smc.solve(problem, WeightedPolynomials(8), Geometric(15, 5, ratio=0.4), tol=1e-6)
    walks = smc.estimate(problem, np.array(points), 15, paths=10_000)
    assert (abs(solution(np.array(points), 15) - walks.mean) < 4 * walks.stderr).all()


def test_a_small_hole_is_felt_at_a_low_degree():
    x = np.array([[0.03, 0.1, 0.5], [0, 0, 0]])
    problem = smc.Problem(Annulus(0.02, 1), 0, process=Stable(1.2), source=1)
    walks = smc.estimate(problem, x, 15, paths=10_000)
    assert (abs(exit_times(space_on(problem.domain, 6, 1.2), 1.2, x) - walks.mean) < 4 * walks.stderr).all()


def test_order_two_has_the_eigenvalue_of_the_laplacian():
    problem = smc.Problem(Triangle(), lambda x: x[1] * (3 * (0.5 - x[1] / np.sqrt(3)) ** 2 - 3 * x[0] ** 2))
    solution = smc.solve(problem, WeightedPolynomials(8), Uniform(0.2, 4, 8))
    decay = np.log(solution([0, 0.3], 0.15) / solution([0, 0.3], 0.2)) / 0.05
    assert decay == pytest.approx(16 * np.pi**2 / 3, rel=1e-4)


def test_gradients_integrals_and_files_follow_an_exact_solution(tmp_path):
    """In the unit disc, L takes (1 - |x|^2)^(1/2) to pi / 2 for alpha = 1."""

    def dome(x):
        return np.sqrt(np.maximum(1 - x[0] ** 2 - x[1] ** 2, 0))

    def reaction(u, x, t, grad):
        return u + np.pi / 2 * np.exp(t) + dome(x) * grad[0] + x[0] * np.exp(t)

    problem = smc.Problem(smc.domains.Ball(2), dome, process=Stable(1), reaction=reaction)
    solution = smc.solve(problem, WeightedPolynomials(4), Uniform(0.5, 1, 8))
    solution.save(tmp_path / "dome.npz")
    x = np.array([[0.1, 0.6, -0.999], [0.2, -0.7, 0]])
    for each in (solution, smc.load(tmp_path / "dome.npz")):
        assert each(x, 0.5) == pytest.approx(np.exp(0.5) * dome(x), abs=1e-5)
        assert each.gradient(x, 0.5) == pytest.approx(-np.exp(0.5) * x / dome(x), rel=1e-4, abs=1e-4)
        assert each.integrate(lambda u: u, 0.5) == pytest.approx(np.exp(0.5) * 2 * np.pi / 3, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "count", "moment"),
    [("square", 289, -1.0440509171), ("hexagon", 507, -2.1379714956), ("star", 1002, -45.047507276)],
)
def test_the_nodes_are_those_that_stored_files_expect(name, count, moment):
    x, y = space_on(CASES[name].domain, 6, 1).nodes
    assert len(x) == count
    assert (x + 2 * y) @ np.cos(np.arange(count)) == pytest.approx(moment, rel=1e-9)


class Untiled(Tiles):
    def patches(self):
        return super().patches()[1:]


class Overlapped(Tiles):
    def patches(self):
        return [*super().patches(), *[smc.Patch(lambda u, v: 0.1 + 0.8 * np.array([u, v]))] * 3]


@pytest.mark.parametrize(
    ("domain", "words"),
    [
        (Sector(np.pi), r"touches itself at \(-"),
        (Tiles([(0, 0), (1, 1)]), r"touches itself at \(1, 1\)"),
        (Untiled(L_SQUARES), "leave a gap"),
        (Overlapped([(0, 0)]), "tile the domain"),
        (smc.domains.Box([0, 0], [1, 80]), "80 times as long as wide, and the limit is 50"),
        (Tiles(L_SQUARES, shift=(1e9, 0)), "move it nearer"),
    ],
)
def test_outlines_that_cannot_be_served_are_refused(domain, words):
    with pytest.raises(smc.IncompatibleError, match=words):
        smc.solve(smc.Problem(domain, 0, process=Stable(1), source=1), WeightedPolynomials(3), Uniform(1, 1, 2))
