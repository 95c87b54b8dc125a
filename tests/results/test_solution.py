"""Values, gradients and integrals of a solution."""

import pickle

import numpy as np
import pytest
from scipy.special import beta

import cases
import smcframe as smc
from smcframe.bases import Jacobi, SparseGrid, SpectralElement, Zernike
from smcframe.meshes import Uniform

HEAT = cases.heat()


@pytest.fixture(scope="module")
def line():
    return smc.solve(HEAT.problem, Jacobi(14), Uniform(0.3, 3, 10))


@pytest.fixture(scope="module")
def square():
    return smc.solve(cases.wave(cases.cube(2)).problem, Jacobi(12), Uniform(0.2, 2, 8))


@pytest.mark.parametrize(
    ("x", "shape"),
    [
        (0.5, ()),
        ([0.5], (1,)),
        ([0.2, 0.5], (2,)),
        ([[0.2, 0.5]], (2,)),
        ([], (0,)),
        (np.empty((1, 0)), (0,)),
        ([0, 1], (2,)),
    ],
)
def test_shapes_on_a_line(line, x, shape):
    assert line(x, 0.1).shape == shape
    assert line.gradient(x, 0.1).shape == (1, *shape)
    assert np.ravel(line(x, 0.1)) == pytest.approx(HEAT.exact(np.reshape(x, (1, -1)), 0.1), abs=1e-11)


@pytest.mark.parametrize("shape", [(), (0,), (2,), (3, 4)])
def test_shapes_in_a_square(square, shape):
    x = np.random.default_rng(0).uniform(-1, 1, (2, *shape))
    assert square(x, 0.15).shape == shape
    assert square(x, 0.15) == pytest.approx(np.sin(x[0] + 0.3) * np.cos(0.7 * x[1]), abs=1e-11)
    assert square.gradient(x, 0.15)[1] == pytest.approx(-0.7 * np.sin(x[0] + 0.3) * np.sin(0.7 * x[1]), abs=1e-10)


def test_a_time_for_each_point_and_the_history_of_one(line):
    x, t = np.linspace(0, 1, 7), np.linspace(0, 0.3, 7)
    assert line(x, t) == pytest.approx(HEAT.exact(x[None], t), abs=1e-11)
    assert line(0.5, t) == pytest.approx(HEAT.exact([0.5], t), abs=1e-11)


@pytest.mark.parametrize("t", [0.1 * 3, np.float32(0.3), 0.3 + 1e-15, 0, -1e-18])
def test_the_ends_of_the_span_up_to_rounding(line, t):
    assert line(np.float32(0.5), t) == pytest.approx(HEAT.exact([0.5], round(float(t), 3)), abs=1e-11)


def test_vertices_and_the_outside(square):
    assert square([[1, -1], [1, -1 - 1e-16]], 0) == pytest.approx(np.sin([1, -1]) * np.cos(0.7))
    assert np.isnan(square([[1.001, 0], [0, -5]], 0.1)).all()
    assert np.isnan(square.gradient([1.001, 0], 0.1)).all()


@pytest.mark.parametrize(
    ("x", "t", "words"),
    [
        ([0, 0], 0.21, "t must lie between 0.0 and 0.2"),
        (np.zeros((5, 2)), 0.1, r"shape \(2, n\)"),
        (np.zeros((2, 5)), [0.1, 0.2], "one time"),
        ([0, np.nan], 0.1, "x must be finite"),
        ([0, 0], "late", "t must hold real numbers"),
    ],
)
def test_mistakes(square, x, t, words):
    with pytest.raises((ValueError, TypeError), match=words):
        square(x, t)


def test_integrands_ask_by_name(line):
    height = np.exp(-0.1 * np.pi**2)
    assert line.integrate(lambda u: u, 0.1) == pytest.approx(2 / np.pi * height, abs=1e-12)
    assert line.integrate(np.square, 0.1) == pytest.approx(height**2 / 2, abs=1e-12)
    assert line.integrate(lambda grad: grad[0] ** 2, 0.1) == pytest.approx((np.pi * height) ** 2 / 2, abs=1e-11)
    assert line.integrate(lambda t, x: x[0] * t, 0.1) == pytest.approx(0.05)
    assert line.integrate(lambda: 3, 0.1) == pytest.approx(3)


@pytest.mark.parametrize(("lower", "upper"), [(0, 0.3), (0.4, 0.45), (0.49, 0.5), (0.7001, 0.7011)])
def test_an_integrand_may_jump_on_an_interval(line, lower, upper):
    exact = np.exp(-0.1 * np.pi**2) * (np.cos(np.pi * lower) - np.cos(np.pi * upper)) / np.pi
    assert line.integrate(lambda u, x: u * (lower < x[0]) * (x[0] < upper), 0.1) == pytest.approx(exact, abs=1e-11)


def test_the_length_on_which_u_exceeds_a_level(line):
    assert line.integrate(lambda u: u > 0.5, 0) == pytest.approx(2 / 3, abs=1e-11)


def test_an_integrand_that_is_all_rounding_is_no_cause_for_a_warning(line):
    assert 0 < line.integrate(lambda u: ((u + 1e3) - 1e3 - u) ** 2, 0.1) < 1e-26


def test_a_singular_integrand_is_warned_of_if_it_diverges(line):
    assert line.integrate(lambda x: x[0] ** -0.5, 0.1) == pytest.approx(2, rel=1e-7)
    with pytest.warns(smc.ResolutionWarning, match="too singular"):
        line.integrate(lambda x: 1 / x[0], 0.1)


def test_rules_that_agree_by_symmetry_are_not_believed():
    ramp = smc.solve(
        smc.Problem(cases.cube(2), lambda x: x[0], boundary=lambda x, t: x[0]), Jacobi(5), Uniform(1, 1, 1)
    )
    with pytest.warns(smc.ResolutionWarning, match="may be out by"):
        assert ramp.integrate(lambda u: u > 0.02, 1) == pytest.approx(1.96, abs=0.015)


@pytest.mark.parametrize(("dim", "width"), [(2, 0.03), (3, 0.15)])
def test_a_narrow_weight_is_resolved_and_a_jump_is_warned_of(dim, width):
    flat = smc.solve(smc.Problem(cases.cube(dim), 1, boundary=1), Jacobi(4), Uniform(1, 1, 1))
    sensed = flat.integrate(lambda u, x: u * np.exp(-((x - 0.21) ** 2).sum(axis=0) / width**2), 1)
    assert sensed == pytest.approx((np.sqrt(np.pi) * width) ** dim, rel=1e-6)
    with pytest.warns(smc.ResolutionWarning, match="may be out by"):
        flat.integrate(lambda u, x: u * (x[0] > 0.123), 1)


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize(
    ("problem", "basis", "mass"),
    [
        (cases.dome(1, 0.3), Jacobi(5), beta(0.5, 1.15)),
        (cases.dome(2, 0.3), Zernike(4), np.pi / 1.15),
        (cases.dome(3, 1), Zernike(3), np.pi**2 / 4),
        (cases.dome(2, 2), SpectralElement(10, 1), np.pi / 2),
        (smc.Problem(cases.cube(6), lambda x: (1 - x**2).prod(axis=0)), SparseGrid(1), (4 / 3) ** 6),
        (smc.Problem(cases.cube(6), lambda x: (1 - x**2).prod(axis=0)), Jacobi(1), (4 / 3) ** 6),
    ],
)
def test_the_mass_of_the_initial_data(problem, basis, mass):
    assert smc.solve(problem, basis, Uniform(1e-3, 1, 1)).integrate(lambda u: u, 0) == pytest.approx(mass, rel=1e-10)


def test_reprs(line):
    assert repr(HEAT.problem) == "Problem(Box([0], [1]), process=Brownian(), initial=<lambda>, boundary=0)"
    assert repr(line).startswith("<Solution on Box([0], [1]) for 0 <= t <= 0.3: Jacobi(14), 15 nodes, 3 slabs")


def test_a_solution_can_return_from_another_process(line):
    copy = pickle.loads(pickle.dumps(line))
    assert (copy(0.3, 0.2), copy.error_estimate) == (line(0.3, 0.2), line.error_estimate)


def test_a_singularity_in_the_plane_that_rules_only_creep_towards_is_warned_of():
    flat = smc.solve(smc.Problem(smc.domains.Ball(2), 1, boundary=1), SpectralElement(7), Uniform(1, 1, 1))
    with pytest.warns(smc.ResolutionWarning, match="too singular"):
        flat.integrate(lambda x: np.hypot(*x) ** -1.9, 1)
