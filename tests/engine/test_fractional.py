"""The stable process on the interval, the disc and the ball."""

import numpy as np
import pytest
from scipy.special import betainc, gamma, hyp1f1, j0, jn_zeros

import cases
import smcframe as smc
from smcframe.bases import Jacobi, Zernike
from smcframe.meshes import Explicit, Geometric, Uniform
from smcframe.processes import Stable

# These solutions are not the weight times a smooth function, or start from data that no basis holds.
rough = pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")

# By Rayleigh-Ritz, for alpha = 0.4, 1 and 1.5.
EIGENVALUES = {
    1: (0.95721043, 1.15777388, 1.59750355),
    2: (1.25524673, 2.00611903, 3.27593754),
    3: (1.44899418, 2.75475474, 5.05975993),
}


@rough
@pytest.mark.parametrize(
    ("dim", "basis", "bound"), [(1, Jacobi(160), 1e-7), (2, Zernike(30), 1e-5), (3, Zernike(12), 2e-4)]
)
@pytest.mark.parametrize(("column", "alpha"), list(enumerate([0.4, 1, 1.5])))
def test_first_eigenvalue(dim, basis, bound, column, alpha):
    eigenvalue = EIGENVALUES[dim][column]
    end = (34 if alpha < 1 else 10) / eigenvalue
    solution = smc.solve(cases.dome(dim, alpha), basis, Uniform(end, 10, 9), tol=1e-11)
    middle = np.zeros((dim, 1))
    assert np.log(solution(middle, 0.9 * end) / solution(middle, end)) / (0.1 * end) == pytest.approx(
        eigenvalue, rel=bound
    )


@rough
@pytest.mark.parametrize(
    ("dim", "alpha", "basis", "values", "bound"),
    [
        (1, 1.2, Jacobi(80), [1.4003593, 1.2326629, 0.8033238], 2e-7),
        (2, 1, Zernike(40), [1.169630, 1.007746, 0.634063], 1e-5),
    ],
)
def test_unforced_allen_cahn(dim, alpha, basis, values, bound):
    solution = smc.solve(cases.dome(dim, alpha, lambda u: 3 * u - u**3), basis, Uniform(1, 4, 8))
    assert solution(np.outer([0.6, 0.8] if dim == 2 else [1], [0, 0.5, 0.8]), 1) == pytest.approx(values, abs=bound)


@pytest.mark.parametrize(("dim", "alpha"), [(2, 0.3), (2, 1), (2, 1.8), (2, 2), (3, 0.7), (3, 2)])
def test_manufactured_solutions_that_are_not_radial(dim, alpha):
    case = cases.fractional_ball(dim, alpha)
    assert case.error(smc.solve(case.problem, Zernike(10), Uniform(0.5, 1, 8))) < 1e-11


@pytest.mark.parametrize(("dim", "basis"), [(1, Jacobi(6)), (2, Zernike(6)), (3, Zernike(4))])
@pytest.mark.parametrize("alpha", [0.6, 2])
@rough
def test_mean_exit_time_of_a_shifted_ball(dim, basis, alpha):
    ball = smc.domains.Ball(dim, 3, [5] * dim)
    solution = smc.solve(smc.Problem(ball, 0, process=Stable(alpha, 7), source=1), basis, Uniform(30, 6, 4))
    x = cases.inside(ball)
    constant = gamma(dim / 2) / (2**alpha * gamma(1 + alpha / 2) * gamma((dim + alpha) / 2))
    assert solution(x, 30) == pytest.approx(constant / 7 * (9 - ((x - 5) ** 2).sum(axis=0)) ** (alpha / 2), abs=1e-8)


def test_brownian_motion_in_a_disc_with_boundary_data():
    case = cases.wave(smc.domains.Ball(2, 1.5, [1, -2]))
    assert case.error(smc.solve(case.problem, Zernike(14), Uniform(0.5, 1, 10))) < 1e-10


@rough
@pytest.mark.parametrize("alpha", [0.5, 1, 1.6])
def test_exit_to_the_right_is_the_steady_state(alpha):
    problem = smc.Problem(cases.cube(1), 0, process=Stable(alpha), boundary=lambda x, t: x[0] > 0)
    solution, x = smc.solve(problem, Jacobi(20), Geometric(30, 6, ratio=0.5)), np.linspace(-0.99, 0.99, 41)
    exact = 0.5 + np.arcsin(x) / np.pi if alpha == 1 else betainc(alpha / 2, alpha / 2, (1 + x) / 2)
    assert solution(x, 30) == pytest.approx(exact, abs=1e-7)
    assert list(solution([-3, 1.5], 30)) == [0, 1]


def test_exterior_data_that_change_in_time():
    def poisson_kernel(x, t):
        return (t + 1) / ((t + 1) ** 2 + (x[0] - 0.3) ** 2)

    case = cases.unforced(cases.cube(1), poisson_kernel, process=Stable(1))
    solution = smc.solve(case.problem, Jacobi(60), Uniform(1, 2, 8))
    assert case.error(solution) < solution.error_estimate < 1e-3


@pytest.mark.parametrize("alpha", [0.3, 1.5])
def test_a_steady_gaussian_held_by_its_exterior_data(alpha):
    def source(x, t):
        return 2**alpha * gamma((1 + alpha) / 2) / gamma(0.5) * hyp1f1((1 + alpha) / 2, 0.5, -(x[0] ** 2))

    case = cases.unforced(cases.cube(1), lambda x, t: np.exp(-(x[0] ** 2)), process=Stable(alpha), source=source)
    assert case.error(smc.solve(case.problem, Jacobi(40), Explicit([0, 1], 4))) < 1e-8


@pytest.mark.parametrize(
    ("domain", "basis", "boundary", "words"),
    [
        (cases.cube(1), smc.bases.Legendre(8), 0, "Legendre.*Stable.*Jacobi would work"),
        (cases.cube(2), Jacobi(8), 0, "Jacobi.*Stable.*smcframe.estimate"),
        (
            smc.domains.Hexagon(),
            smc.bases.SpectralElement(4),
            0,
            "smooth up to the boundary.*WeightedPolynomials.*smcframe.estimate",
        ),
        (cases.cube(3), None, 0, "no installed basis.*smcframe.estimate"),
        (smc.domains.Hexagon(), None, 1, "no installed basis.*smcframe.estimate"),
        (smc.domains.Hexagon(), smc.bases.WeightedPolynomials(4), 1, "non-zero exterior data"),
        (cases.cube(3), smc.bases.WeightedPolynomials(4), 0, "plane domain that offers patches"),
        (smc.domains.Ball(3), Zernike(61), 0, "at most 60 in a ball"),
        (smc.domains.Ball(2), Zernike(8), 1, "exterior data"),
        (smc.domains.Ball(2), Jacobi(8), 0, "needs a box.*Zernike or WeightedPolynomials would work"),
        (smc.domains.Ball(4), Zernike(8), 0, "two or three dimensions"),
    ],
)
def test_what_cannot_work_is_refused(domain, basis, boundary, words):
    with pytest.raises(smc.IncompatibleError, match=words):
        smc.solve(smc.Problem(domain, 0, process=Stable(1), boundary=boundary), basis, Uniform(1, 1, 2))


@pytest.mark.parametrize(("basis", "limit"), [(Zernike, 300), (smc.bases.WeightedPolynomials, 40)])
def test_degrees_have_a_limit(basis, limit):
    assert basis(limit).refined() is None
    with pytest.raises(ValueError, match=f"at most {limit}"):
        basis(1500)


def far_patch(start, end):
    """Exterior data 1 on a patch, for alpha = 1, with the Poisson integral that is their steady state."""

    def steady(x):
        near, far = (np.arctan(np.sqrt((1 + x) / (1 - x) * (y - 1) / (y + 1))) for y in (start, end))
        return 2 / np.pi * (far - near)

    problem = smc.Problem(cases.cube(1), 0, process=Stable(1), boundary=lambda x, t: (x[0] > start) & (x[0] < end))
    return problem, steady


@rough
def test_exterior_breaks_resolve_a_patch_and_are_stored(tmp_path):
    problem, steady = far_patch(5, 5.2)
    smc.solve(problem, Jacobi(12, exterior_breaks=[5, 5.2]), Geometric(30, 6, ratio=0.5)).save(tmp_path / "patch.npz")
    x = np.linspace(-0.99, 0.99, 41)
    assert smc.load(tmp_path / "patch.npz")(x, 30) == pytest.approx(steady(x), rel=1e-5)


@pytest.mark.parametrize("patch", [(5, 5.2), (2, 2.2), (1.013, 1.015), (17.3, 17.4)])
def test_the_default_call_finds_a_patch(patch):
    problem, steady = far_patch(*patch)
    solution = smc.solve(problem, times=[30], accuracy=1e-5)
    x = np.linspace(-0.99, 0.99, 41)
    assert abs(solution(x, 30) - steady(x)).max() < 1e-4 * steady(x).max()


@pytest.mark.parametrize("radius", [1e-15, 1, 1e15])
def test_dense_tables_in_single_precision_reach_rounding_at_any_scale(radius):
    [root] = jn_zeros(0, 1)
    disc = smc.domains.Ball(2, radius=radius)
    problem = smc.Problem(disc, lambda x: j0(root * np.hypot(*x) / radius))
    solution = smc.solve(problem, Zernike(24), Uniform(0.1 * radius**2, 1, 12))
    x = radius * np.array([[0.1, -0.5, 0.7], [0.2, 0.3, -0.6]])
    assert solution(x, solution.end) == pytest.approx(np.exp(-0.1 * root**2) * problem.initial(x), abs=1e-12)
