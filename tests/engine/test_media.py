"""Materials, and processes that depend on time."""

import numpy as np
import pytest
from scipy.optimize import brentq

import cases
import references
import smcframe as smc
from smcframe.bases import Chebyshev, Jacobi, SpectralElement, Zernike
from smcframe.domains import Ball, Box
from smcframe.meshes import Geometric, Uniform
from smcframe.processes import Brownian, Diffusion, Medium

ROD = Box([0], [1])


def layers(joint, conductivity, capacity):
    """The slowest mode of a rod of unit properties up to `joint`, and these beyond, with its ends at zero."""
    ratio = np.sqrt(capacity / conductivity)

    def mismatch(k):
        return 1 / np.tan(k * joint) + conductivity * ratio / np.tan(k * ratio * (1 - joint))

    top = np.pi / max(joint, ratio * (1 - joint))
    k = brentq(mismatch, 1e-9 * top, top * (1 - 1e-13), xtol=1e-300, rtol=1e-15)

    def exact(x, t):
        left, right = (
            np.sin(k * x[0]) / np.sin(k * joint),
            np.sin(k * ratio * (1 - x[0])) / np.sin(k * ratio * (1 - joint)),
        )
        return (
            np.where(x[0] < joint, left, right)
            * np.exp(-(k**2) * t)
            * np.sin(k * ratio * (1 - joint))
            * np.sin(k * joint)
        )

    medium = Medium(lambda x: np.where(x[0] < joint, 1, conductivity), lambda x: np.where(x[0] < joint, 1, capacity))
    return cases.unforced(ROD, exact, homogeneous=True, process=medium), 1 / k**2


@pytest.mark.parametrize(("conductivity", "capacity"), [(1e6, 7), (1e-6, 1e-5), (1e-6, 3)])
@pytest.mark.parametrize("basis", [None, SpectralElement(14, 1, [0.37])], ids=repr)
def test_layers_of_high_contrast(conductivity, capacity, basis):
    case, lifetime = layers(0.37, conductivity, capacity)
    solution = smc.solve(case.problem, basis, end=lifetime, accuracy=1e-9)
    assert case.error(solution) < 1e-9 * case.exact(cases.inside(ROD), 0).max()


def test_heat_is_shared_by_capacity_where_the_data_jump():
    def left(inside, outside):
        return lambda x: np.where(x[0] < 0.3, inside, outside)

    medium = Medium(left(2, 0.5), capacity=left(5, 1))
    problem = smc.Problem(
        ROD, left(1, 0), process=medium, source=lambda x, t: left(0, 2)(x) * (t < 1), boundary=smc.Neumann()
    )
    assert smc.solve(problem, times=[60], accuracy=1e-9)(0.8, 60) == pytest.approx((1.5 + 1.4) / 2.2, abs=1e-9)


@pytest.mark.parametrize("basis", [Jacobi(16), Chebyshev(16), SpectralElement(9, 2)], ids=repr)
def test_coefficients_that_vary_in_space_and_time(basis):
    def exact(x, t):
        return np.exp(-t) * np.sin(x[0] + 2 * x[1])

    def source(x, t):
        slope = np.exp(-t) * np.cos(x[0] + 2 * x[1])
        heating = t * slope - 5 * (1 + t * x[0]) * exact(x, t)
        return -exact(x, t) - heating / (2 + x[1] + t) + (x[1] + 2 * t) * slope

    medium = Medium(lambda x, t: 1 + t * x[0], lambda t, x: 2 + x[1] + t, lambda x, t: np.array([x[1], t]))
    case = cases.unforced(Box([0, 0], [1, 1]), exact, process=medium, source=source)
    assert case.error(smc.solve(case.problem, basis, Uniform(1, 2, 9))) < 1e-9


class Quickening(Brownian):
    """Its diffusivity is 1 + 40 t."""

    def generator(self, u):
        return (1 + 40 * u.t) * u.laplacian()


@pytest.mark.parametrize(
    "settings",
    [{"end": 0.1, "accuracy": 1e-10}, {"basis": Jacobi(14), "mesh": Uniform(0.1, 4, 10), "sampling": "frozen"}],
)
def test_a_process_of_ones_own_that_depends_on_time(settings):
    heat = cases.heat()
    case = cases.unforced(ROD, lambda x, t: heat.exact(x, t + 20 * t**2), homogeneous=True, process=Quickening())
    assert case.error(smc.solve(case.problem, **settings)) < 1e-10


def test_a_constant_medium_needs_no_weak_form():
    case = cases.drumhead(2)
    case.problem.process = Medium(3, capacity=3)
    assert case.error(smc.solve(case.problem, Zernike(15), Uniform(0.1, 1, 10))) < 1e-8


@pytest.mark.parametrize("basis", [Jacobi(20), SpectralElement(8, 2)], ids=repr)
def test_a_jump_inside_an_element_is_located(basis):
    problem = smc.Problem(ROD, 0, process=Medium(lambda x: np.where(x[0] < 0.37, 1, 1e-3)), boundary={"x-": 1, "x+": 0})
    with pytest.warns(smc.ResolutionWarning, match=r"conductivity.*0\.37.*breaks"):
        smc.solve(problem, basis, Geometric(1, 4))


def solving(process, domain=ROD, basis=None, **options):
    return lambda: smc.solve(
        smc.Problem(domain, lambda x: np.sin(np.pi * x[0]), process=process), basis, end=0.1, **options
    )


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: Medium(0), "conductivity must be positive"),
        (solving(Medium(lambda x: x[0] - 0.3)), r"conductivity must be positive.* at x = \[0"),
        (solving(Medium(capacity=lambda x: 0.7 - x[0])), r"capacity must be positive.* at x = \[1"),
        (solving(Medium(lambda u: u - 0.5)), "conductivity must be positive.*u = "),
        (solving(Medium(lambda t: 0.05 - t)), "conductivity must be positive"),
        (solving(Medium(capacity=lambda u: 1 + u)), "capacity asks for u"),
        (solving(Medium(velocity=[1, 2])), r"velocity has shape \(2,\)"),
        (solving(Medium(lambda x: 2 + x[0]), Ball(2), Zernike(4)), "weak form.*SpectralElement would work"),
        (solving(Medium(lambda u: 1 + u), sampling="frozen"), "spliced"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(mistake, words):
    with pytest.raises((ValueError, TypeError, smc.ConvergenceError), match=words):
        mistake()


def test_an_undershoot_that_makes_a_conductivity_negative_names_its_cure():
    def wetted(conductivity):
        problem = smc.Problem(ROD, 0, process=Medium(conductivity), boundary={"x-": 1, "x+": 0})
        return smc.solve(problem, times=[0.01, 0.04], accuracy=1e-4)

    with pytest.raises(smc.ConvergenceError, match=r"must be positive.*np\.maximum\(u, 0\)"):
        wetted(lambda u: 0.01 + u)
    solution, x = wetted(lambda u: 0.01 + np.maximum(u, 0)), np.linspace(0, 0.25, 77)
    assert solution(x, 0.01) == pytest.approx(solution(2 * x, 0.04), abs=2e-4)  # u depends on x / sqrt(t) alone


def test_the_thin_shock_on_graded_elements():
    problem = smc.Problem(
        cases.cube(1),
        lambda x: -np.sin(np.pi * x[0]),
        process=Brownian(0.01 / np.pi),
        reaction=lambda u, grad: -u * grad[0],
    )
    half = 0.5 ** np.arange(1, 9)
    solution = smc.solve(problem, SpectralElement(12, 1, np.r_[-half, 0, half[::-1]]), Uniform(1.6037 / np.pi, 16, 8))
    assert solution.gradient(0, solution.end) == pytest.approx(-152.00516, abs=1e-5)
    assert solution.sampling == "spliced"


def test_a_drifting_diffusion_on_many_nodes():
    def exact(x, t):
        return np.exp(-2.5 * t) * np.sin(x[0] + x[1] + 30 * t)

    case = cases.unforced(Box([0, 0], [1, 1]), exact, process=Diffusion([[2, 0.5], [0.5, 2]], [40, -10]))
    solution = smc.solve(case.problem, SpectralElement(4, 26), Uniform(0.005, 1, 4), tol=1e-9)
    assert solution.nodes.shape[1] > 10_000
    assert case.error(solution) < 1e-7


def test_a_data_array_serves_as_a_conductivity():
    xarray = pytest.importorskip("xarray")
    x = np.linspace(1, 0, 9)
    medium = Medium(xarray.DataArray(1 + x, {"x": x}))
    solution = smc.solve(smc.Problem(ROD, 0, process=medium, boundary={"x-": 0, "x+": 1}), times=[5])
    assert solution(0.3, 5) == pytest.approx(np.log2(1.3), abs=1e-6)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_jump_at_the_middle_node_of_an_element_is_reported(dim):
    wall = smc.processes.Medium(lambda x: np.where(x[0] < 0.5, 1.0, 10.0))
    problem = smc.Problem(smc.domains.Box([0] * dim, [1] * dim), 0, process=wall, source=1)
    with pytest.warns(smc.ResolutionWarning, match=r"jumps at x\[0\] = 0.5, inside an element"):
        smc.solve(problem, smc.bases.SpectralElement(8, 3), smc.meshes.Uniform(1, 2, 4))


def test_a_loose_accuracy_leaves_no_noise_to_shorten_the_slabs_under_a_strong_drift():
    diffusivity = 3e-4
    problem = smc.Problem(Ball(2), 0, source=1, process=Medium(diffusivity, velocity=lambda x: -x))
    solution = smc.solve(problem, times=[100], accuracy=3e-2)
    steady = (np.euler_gamma - np.log(2 * diffusivity)) / 2  # at the centre
    assert solution([0, 0], 100) == pytest.approx(steady, rel=3e-2)
    assert len(solution.slabs) < 30


def with_a_dip(width):
    return lambda u: 1 / (1 + references.spike(u, 0, width))


@pytest.mark.parametrize(
    ("conductivity", "accuracy"),
    [(with_a_dip(0.1), 3e-3), (with_a_dip(0.4), 1e-4), (lambda u: np.exp(3 * np.minimum(u, 2) - 3), 1e-4)],
    ids=["narrow dip", "wide dip", "exponential"],
)
def test_a_front_magnifies_what_is_left_of_the_first_instants(conductivity, accuracy):
    boundary = {"x-": 1, "x+": smc.Neumann()}
    problem = smc.Problem(ROD, -0.5, process=Medium(conductivity), boundary=boundary)
    solution = smc.solve(problem, times=[0.008], accuracy=accuracy)
    x = np.linspace(0, 1, 8001)[None]
    error = abs(solution(x, 0.008) - references.heated_half_line(x, 0.008, conductivity, 1, -0.5)).max()
    assert error < min(accuracy, 2 * solution.error_at(0.008))


def test_a_brief_dip_in_the_capacity_is_not_stepped_over():
    medium = Medium(1, lambda t: 1 / (1e-5 + 0.005 * references.spike(t, 0.326, 0.01)))
    problem = smc.Problem(ROD, lambda x: np.cos(np.pi * x[0]), process=medium, boundary=smc.Neumann())
    solution = smc.solve(problem, times=[1], accuracy=1e-4)
    assert solution(0, 1) == pytest.approx(np.exp(-(np.pi**2) * 0.00501), abs=1e-4)


def test_equivalent_spellings_end_on_alike_bases():
    spellings = [
        {"process": smc.processes.Brownian()},
        {"process": Medium(1)},
        {"process": Medium(lambda x: 1 + 0 * x[0])},
        {"process": Medium(lambda u: 1 + 0 * u)},
        {"process": smc.processes.Diffusion(covariance=2.0)},
        {"reaction": lambda grad: 0 * grad[0]},
    ]
    rods = [smc.Problem(Box(0, 1), 1, **spelling) for spelling in spellings]
    counts = [smc.solve(rod, times=[0.1], accuracy=1e-8).nodes.shape[1] for rod in rods]
    assert max(counts) <= 1.5 * min(counts), counts
