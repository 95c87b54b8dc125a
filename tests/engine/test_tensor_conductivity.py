"""A conductivity that is a tensor, or is given by region, against exact solutions."""

import numpy as np
import pytest

import smcframe as smc
from smcframe.testing import check_process

Box, Medium = smc.domains.Box, smc.processes.Medium
K = np.array([[2.0, 0.8], [0.8, 0.5]])
SQUARE = Box([0, 0], [1, 1])
PEAK = 10  # of the kernel
X = np.random.default_rng(0).uniform(0.05, 0.65, (2, 40))


def kernel(x, t):
    """The heat of a point source that was set off a little before t = 0, at a capacity of 2."""
    y, age = x - 0.3, (t + 0.2) / 2
    return np.exp(-np.einsum("in,ij,jn->n", y, np.linalg.inv(K), y) / (4 * age)) / age


@pytest.mark.parametrize(
    ("domain", "basis"),
    [(SQUARE, None), (SQUARE, smc.bases.Jacobi(22)), (smc.domains.Ball(2), None)],
    ids=["box", "global basis", "patches"],
)
def test_a_point_source_spreads_in_an_ellipse(domain, basis):
    problem = smc.Problem(domain, lambda x: kernel(x, 0), process=Medium(K, 2), boundary=kernel)
    solution = smc.solve(problem, basis, times=[0.1], accuracy=1e-5)
    assert abs(solution(X, 0.1) - kernel(X, 0.1)).max() < 1e-5 * PEAK


def test_a_flux_is_conormal():
    def inflow(axis, sign):
        # K grad of the kernel is along the radius.
        return smc.Neumann(lambda x, t: -sign * (x[axis] - 0.3) / (t + 0.2) * kernel(x, t))

    sides = {"x-": inflow(0, -1), "x+": inflow(0, 1), "y-": inflow(1, -1), "y+": inflow(1, 1)}
    problem = smc.Problem(SQUARE, lambda x: kernel(x, 0), process=Medium(K, 2), boundary=sides)
    assert abs(smc.solve(problem, times=[0.1], accuracy=1e-5)(X, 0.1) - kernel(X, 0.1)).max() < 1e-5 * PEAK


def test_a_wave_in_a_periodic_cube_decays_at_its_own_rate():
    tensor, k = np.array([[1, 0.3, -0.2], [0.3, 0.6, 0.1], [-0.2, 0.1, 0.4]]), np.array([1, -1, 2])
    cube = Box([0] * 3, [2 * np.pi] * 3, periodic=True)
    solution = smc.solve(smc.Problem(cube, lambda x: np.sin(k @ x), process=Medium(tensor)), end=0.3, accuracy=1e-4)
    x = np.random.default_rng(0).uniform(0, 6, (3, 20))
    assert solution(x, 0.3) == pytest.approx(np.exp(-0.3 * k @ tensor @ k) * np.sin(k @ x), abs=1e-4)


def fibres(x):
    """Conductivity 1 along the radius, and more round the centre."""
    tangent = np.array([-x[1], x[0]])
    return np.eye(2)[..., None] + 5 * tangent * tangent[:, None]


def test_fibres_that_run_round_a_disc_damp_each_harmonic_more():
    from scipy.special import j1, jn_zeros

    # The extra term is 5 u_(theta theta).
    [root] = jn_zeros(1, 1)

    def mode(x):
        return j1(root * np.hypot(*x)) * np.cos(np.arctan2(x[1], x[0]))

    solution = smc.solve(smc.Problem(smc.domains.Ball(2), mode, process=Medium(fibres)), end=0.05, accuracy=1e-5)
    assert solution(X, 0.05) == pytest.approx(np.exp(-0.05 * (root**2 + 5)) * mode(X), abs=1e-5)


def test_a_tensor_that_depends_on_u_obeys_kirchhoffs_transform():
    def exact(x):  # u + u^2 / 2 is a quadratic whose Hessian K annihilates
        return np.sqrt(1 + 2 * (1 + 0.5 * x[0] ** 2 - 0.625 * 2 * x[0] * x[1])) - 1

    medium = Medium(lambda u: K[..., None] * (1 + u))
    problem = smc.Problem(SQUARE, exact, process=medium, boundary=lambda x, t: exact(x))
    assert smc.solve(problem, end=1, accuracy=1e-5)(X, 1) == pytest.approx(exact(X), abs=1e-5)


class Layers(Box):
    def __init__(self):
        super().__init__([0, 0], [1, 1])

    def named_regions(self):
        return {"crystal": lambda x: x[0] < 0.4}


def refracted(x):
    """A steady state: the slope along the interface and the flux across it are continuous."""
    return x[1] + (x[0] - 0.4) * np.where(x[0] < 0.4, 1, (K[0, 0] + K[0, 1]) / 0.5)


@pytest.mark.parametrize("crystal", [K, lambda x: K[..., None] + 0 * x[0]], ids=["constant", "callable"])
def test_a_tensor_in_one_region_refracts_the_flow(crystal):
    medium = Medium({"crystal": crystal, "*": 0.5}, capacity={"crystal": lambda t: 1 + t, "*": 0.1})
    problem = smc.Problem(Layers(), refracted, process=medium, boundary=lambda x, t: refracted(x))
    assert smc.solve(problem, end=1, accuracy=1e-5)(X, 1) == pytest.approx(refracted(X), abs=1e-5)


def test_a_velocity_by_region():
    class Pipe(Box):
        def named_regions(self):
            return {"inlet": lambda x: x[0] < 0.5}

    medium = Medium(velocity={"inlet": 2, "*": [0]})
    solution = smc.solve(smc.Problem(Pipe(0, 1), 0, process=medium, boundary={"x-": 0, "x+": 1}), times=[5])
    assert solution(0.5, 5) == pytest.approx((np.e - 1) / (2 * np.e - 1), abs=2e-6)


def test_estimate_walks_with_a_constant_tensor_and_refuses_regions():
    problem = smc.Problem(SQUARE, lambda x: kernel(x, 0), process=Medium(K, 2), boundary=kernel)
    mean, stderr = smc.estimate(problem, X[:, :3], 0.05, paths=4000)
    assert (abs(mean - kernel(X[:, :3], 0.05)) < 4 * stderr).all() and stderr.max() < 0.1
    for medium in (Medium({"crystal": 2, "*": 1}), Medium(capacity={"crystal": 2, "*": 1})):
        with pytest.raises(smc.IncompatibleError, match="solve"):
            smc.estimate(smc.Problem(Layers(), 1, process=medium), X[:, :1], 0.1, paths=10)


def test_a_tensor_that_varies_obeys_the_laws():
    check_process(Medium(fibres), SQUARE)


@pytest.mark.parametrize(
    ("conductivity", "error", "message"),
    [
        ([[1, 1], [0, 1]], ValueError, "must be symmetric"),
        ({"crystal": [[1, 2], [2, 1]], "*": 1}, ValueError, r"conductivity\['crystal'\] must be positive definite"),
        ([1, 2], TypeError, "np.diag"),
        (np.eye(3), smc.IncompatibleError, r"shape \(3, 3\), and this domain needs \(\) or \(2, 2\)"),
        (lambda x: np.array([[1, 1], [0, 1]]), ValueError, "must be symmetric, but is .* at x = "),
        (lambda x: np.array([[1 + 0 * x[0], 2 * x[0]], [2 * x[0], 1 + 0 * x[0]]]), ValueError, "definite, but is"),
        (lambda x: x, ValueError, r"returned shape \(2, \d+\).* A tensor has shape \(d, d, n\)"),
        ({"cristal": 1, "*": 2}, ValueError, "no such region"),
        ({"crystal": 1}, ValueError, "conductivity gives no value at x = "),
    ],
)
def test_a_bad_conductivity_is_refused(conductivity, error, message):
    with pytest.raises(error, match=message):
        smc.solve(smc.Problem(Layers(), 1, process=Medium(conductivity)), end=1)
