"""The generator of a Diffusion: its flux, what it remembers, and its warning of a jump."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smcframe as smc
from smcframe._generator.operator import NaturalBoundary, Operator
from smcframe.bases import Legendre
from smcframe.domains import Ball, Box
from smcframe.meshes import Uniform
from smcframe.processes import Diffusion

LINE = Box(0, 1)
SQUARE = Box([0, 0], [1, 2])


def isotropic(scalar):
    return lambda x: np.eye(len(x))[..., None] * scalar(x)


def sheared(x):
    return np.array([[2 + x[0], 0.5 * x[1]], [0.5 * x[1], 3 + x[0] * x[1]]])


def apply_once(process, domain):
    space = (Legendre(3) if domain.is_box else smc.bases.Zernike(4)).build(domain, smc.Needs())
    return Operator(process, space).inside(np.ones((1, space.nodes.shape[1])))


@pytest.mark.parametrize("covariance", [sheared, isotropic(lambda x: 1 + x[0] * x[1])])
def test_the_flux_is_the_conormal_one(covariance):
    space = Legendre(6).build(SQUARE, smc.Needs())
    weak = space.weak_form()
    faces = weak.faces()
    operator = Operator(Diffusion(covariance), space, NaturalBoundary(faces, np.zeros(len(weak.mass), bool)))
    x, y = operator.nodes
    gradient = np.array([2 * x * y + y**3, x**2 + 3 * x * y**2])
    hessian = np.array([[2 * y, 2 * x + 3 * y**2], [2 * x + 3 * y**2, 6 * x * y]])
    half = covariance(operator.nodes) / 2
    normals = 1.0 * (faces.beside == SQUARE.upper[:, None]) - (faces.beside == 0)
    flux = np.einsum("if,ijf,jf->f", normals, half[..., faces.nodes], gradient[:, faces.nodes])
    inflow = np.bincount(faces.nodes, flux * faces.weights) / weak.mass
    weak_generator = operator((x**2 * y + x * y**3)[None])[0]
    assert_allclose(weak_generator + inflow, (half * hessian).sum(axis=(0, 1)), atol=1e-9)


def test_coefficients_are_read_once_for_a_set_of_points():
    sizes = []

    def drift(x):
        sizes.append(x.shape[1])
        return x

    operator = Operator(Diffusion(1, drift), Legendre(9).build(LINE, smc.Needs()))
    values = np.arange(12.0)[None]
    probes = np.array([[0.1, 0.2, 0.7, 0.8, 0.9]])
    for _ in range(3):
        operator(values)
        before = operator(values, probes)
    assert (sizes.count(10), sizes.count(5)) == (1, 1)
    probes[0] = probes[0, ::-1].copy()
    assert_allclose(operator(values, probes), before[:, ::-1])


def test_a_later_solve_reads_the_coefficients_afresh():
    parameters = {}
    process = Diffusion(isotropic(lambda x: 2 * parameters["diffusivity"] + 0 * x[0]))
    problem = smc.Problem(LINE, lambda x: np.sin(np.pi * x[0]), process=process)
    solutions = []
    for parameters["diffusivity"] in (1, 0.5):
        solutions.append(smc.solve(problem, Legendre(14), Uniform(0.1, 1, 10)))
        assert solutions[-1](0.5, 0.1) == pytest.approx(np.exp(-0.1 * np.pi**2 * parameters["diffusivity"]), abs=1e-10)


def test_a_diffusion_that_has_been_used_can_be_pickled():
    process = Diffusion(sheared)
    result = apply_once(process, SQUARE)
    assert np.array_equal(apply_once(pickle.loads(pickle.dumps(process)), SQUARE), result)


@pytest.mark.parametrize(
    "run",
    [
        lambda problem: smc.solve(problem, Legendre(8), Uniform(0.01, 2, 3)),
        lambda problem: smc.estimate(problem, [0.5], 0.001, paths=4),
    ],
    ids=["solve", "estimate"],
)
def test_a_layered_wall_gets_one_warning(run):
    process = Diffusion(isotropic(lambda x: np.where(x[0] < 0.37, 2, 0.2)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(smc.Problem(LINE, lambda x: 1 - x[0], process=process, boundary=lambda x, t: 1 - x[0]))
    [warning] = [each for each in caught if "Medium" in str(each.message)]
    assert "jumps at x = (0.37)" in str(warning.message)
    assert (warning.category, warning.filename) == (UserWarning, __file__)


@pytest.mark.parametrize(
    ("domain", "scalar"),
    [
        (LINE, lambda x: np.exp(3 * x[0]) * (1 + 0.1 * (x[0] > 0.5))),
        (LINE, lambda x: np.where(abs(x[0] - 0.9) < 0.01, 1e-9, 1e-12)),
        (SQUARE, lambda x: 1 + (x[1] > 1.8)),
        (Ball(2), lambda x: 1 + ((x**2).sum(axis=0) < 0.1)),
        (Box([0] * 3, [1] * 3), lambda x: 1 + (x[2] < 0.2)),
    ],
)
def test_jumps_are_found(domain, scalar):
    with pytest.warns(UserWarning, match="Medium"):
        apply_once(Diffusion(isotropic(scalar)), domain)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("domain", "scalar"),
    [
        (LINE, lambda x: 1.1 - 0.9 * np.tanh((x[0] - 0.5) / 1e-4)),
        (SQUARE, lambda x: 1.1 - 0.9 * np.tanh((x[0] - 0.31) / 1e-7)),
        (LINE, lambda x: x[0] ** 2),
        (LINE, lambda x: abs(x[0] - 0.41) ** 0.5),
        (LINE, lambda x: 2 + np.sin(3000 * x[0])),
        (Ball(2), lambda x: np.where((x**2).sum(axis=0) < 1.0001, 1, 5)),
    ],
)
def test_steep_covariances_get_no_warning(domain, scalar):
    assert np.isfinite(apply_once(Diffusion(isotropic(scalar)), domain)).all()


@pytest.mark.parametrize("volatility", [0.1, 0.3])  # with the second, the rate can reach zero
def test_a_covariance_may_vanish_on_the_boundary(volatility):
    """The price of a bond, when the short rate follows Cox, Ingersoll and Ross."""
    pull, mean = 0.5, 0.05
    root = np.sqrt(pull**2 + 2 * volatility**2)

    def bond(x, t):
        below = (root + pull) * np.expm1(root * t) + 2 * root
        level = (2 * root * np.exp((pull + root) * t / 2) / below) ** (2 * pull * mean / volatility**2)
        return level * np.exp(-2 * np.expm1(root * t) / below * x[0])

    rate = Diffusion(lambda x: volatility**2 * x[0], lambda x: pull * (mean - x))
    ends = {"x-": smc.Neumann(), "x+": bond}
    problem = smc.Problem(Box(0, 1), 1, process=rate, reaction=lambda u, x: -x[0] * u, boundary=ends)
    x = np.linspace(0, 1, 50)[None]
    assert abs(smc.solve(problem, times=[5], accuracy=1e-7)(x, 5) - bond(x, 5)).max() < 1e-7


def test_a_covariance_that_is_negative_inside_is_refused_with_the_place():
    with pytest.raises(ValueError, match=r"positive definite .* not at x = \[-0\."):
        smc.solve(smc.Problem(Box(-1, 1), 1, process=Diffusion(lambda x: x[0])), end=1)


@pytest.mark.parametrize("arguments", [(lambda t: 1 + t,), (1, lambda u: u), (1, lambda x, t: x * t)])
def test_coefficients_that_ask_for_more_than_the_position_are_sent_to_a_medium(arguments):
    with pytest.warns(UserWarning, match="position alone.*Medium") as caught:
        Diffusion(*arguments)
    assert caught[0].filename == __file__
