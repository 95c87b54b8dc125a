"""Tensor and sparse grids in two to ten dimensions."""

import numpy as np
import pytest

import cases
import smcframe as smc
from memory import traced
from smcframe.bases import Chebyshev, Jacobi, Legendre, SparseGrid
from smcframe.meshes import Uniform


@pytest.mark.parametrize(
    ("basis", "nodes", "bound"),
    [(Jacobi(2), 3**5, 1e-7), (Jacobi(4), 5**5, 1e-10), (SparseGrid(5), 5503, 1e-6)],
    ids=repr,
)
def test_example_4(basis, nodes, bound):
    case = cases.example_4()
    solution = smc.solve(case.problem, basis, Uniform(0.2, 1, 6))
    assert solution.nodes.shape == (5, nodes)
    assert case.error(solution) < bound


@pytest.mark.parametrize(("ridge", "lift"), [(0, "boundary"), (1, "boundary"), (1, "formula")])
def test_ten_dimensions(ridge, lift):
    case = cases.cosines(10, ridge)
    solution = smc.solve(case.problem, SparseGrid(4, lift), Uniform(0.2, 1, 4))
    x = cases.inside(case.problem.domain, 200)
    x = np.hstack([x, 0.3 * x])  # random points see little of the bump in the middle
    assert abs(solution(x, 0.13) - case.exact(x, 0.13)).max() < 2e-5


def test_boundary_data_are_read_on_the_boundary_only():
    case = cases.cosines(4, 1)
    formula = case.problem.boundary
    case.problem.boundary = lambda x, t: np.where(abs(x).max(axis=0) == 1, formula(x, t), np.nan)
    assert case.error(smc.solve(case.problem, SparseGrid(5), Uniform(0.2, 1, 5))) < 1e-7


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize(("dim", "level"), [(8, 3), (8, 4), (10, 3), (10, 4)])
def test_solutions_decay_on_sparse_grids(dim, level):
    problem = smc.Problem(cases.cube(dim), lambda x: (1 - x**2).prod(axis=0) * (1 + np.sin(7 * x).sum(axis=0) / dim))
    solution = smc.solve(problem, SparseGrid(level), Uniform(0.9, 12, 3), tol=1e-7)
    first, last = (solution(np.zeros(dim), t) for t in (0.75, 0.9))
    assert abs(solution(solution.nodes[:, ::10], 0.9)).max() < 1e-7
    assert np.log(first / last) / 0.15 == pytest.approx(dim * np.pi**2 / 4, rel=0.03)


def test_a_constant_source_defeats_a_sparse_grid_and_is_warned_of():
    with pytest.warns(smc.ResolutionWarning, match="SparseGrid.*raise its degree or level"):
        smc.solve(smc.Problem(cases.cube(10), 0, source=1), SparseGrid(3), Uniform(0.2, 1, 4))


@pytest.mark.parametrize("basis", [Jacobi, Legendre, Chebyshev])
def test_unequal_sides_degrees_and_moving_data(basis):
    case = cases.heat_kernel(smc.domains.Box([-1, 0, 0.2], [2, 1, 0.3]), 0.5)
    solution = smc.solve(case.problem, basis([18, 10, 4]), Uniform(0.2, 1, 10))
    assert solution.nodes.shape == (3, 19 * 11 * 5)
    assert case.error(solution) < 1e-10


def test_degree_64_in_two_dimensions_with_nothing_quadratic():
    case = cases.wave(cases.cube(2), 10)
    smc.solve(case.problem, Chebyshev(30), Uniform(0.1, 1, 4))  # compile first
    peak, solution = traced(lambda: smc.solve(case.problem, Chebyshev(64), Uniform(0.5, 2, 10)))
    assert len(solution.slabs) == 2
    assert case.error(solution) < 1e-11
    assert peak < 8 * 65**4 / 4


def test_the_product_way_and_the_general_way_agree():
    class Undeclared(smc.processes.Brownian):
        separable = False

    case, x = cases.wave(cases.cube(2)), cases.inside(cases.cube(2))
    product = smc.solve(case.problem, Jacobi(6), Uniform(0.3, 2, 4))
    case.problem.process = Undeclared()
    general = smc.solve(case.problem, Jacobi(6), Uniform(0.3, 2, 4))
    assert abs(product.slabs[0].corrections[1] / general.slabs[0].corrections[1] - 1) > 0.01
    assert abs(product(x, 0.2) - general(x, 0.2)).max() < 1e-12


@pytest.mark.parametrize(("basis", "bound"), [(Jacobi(14), 1e-10), (smc.bases.SpectralElement(9, 2), 1e-7)], ids=repr)
def test_a_full_covariance_with_drift(basis, bound):
    def covariance(x):
        return np.array([[2 + x[0] ** 2, 0.5 * x[1]], [0.5 * x[1], 1.5 + np.sin(x[0])]])

    def drift(x):
        return np.array([3 * x[1], -2 + 0 * x[0]])

    def exact(x, t):
        return np.sin(x[0] + 2 * x[1] + t)

    def source(x, t):
        k = np.array([1, 2])
        return (1 - k @ drift(x)) * np.cos(x[0] + 2 * x[1] + t) + np.einsum("i,ijn,j", k, covariance(x), k) / 2 * exact(
            x, t
        )

    case = cases.unforced(cases.cube(2), exact, process=smc.processes.Diffusion(covariance, drift), source=source)
    assert case.error(smc.solve(case.problem, basis, Uniform(0.3, 1, 8))) < bound


@pytest.mark.parametrize(
    ("basis", "dim", "words"),
    [(Jacobi(30), 10, f"{31**10} nodes.* GB.*SparseGrid.*sparse grid"), (SparseGrid(8), 50, "nodes.* GB")],
)
def test_a_grid_too_large_for_memory_is_refused(basis, dim, words):
    with pytest.raises(ValueError, match=words):
        smc.solve(smc.Problem(cases.cube(dim), 0), basis, Uniform(1, 1, 2))


def test_the_general_way_refuses_what_it_cannot_hold():
    problem = smc.Problem(cases.cube(3), 0, process=smc.processes.Diffusion(1))
    with pytest.raises(smc.IncompatibleError, match=r"Jacobi.*Diffusion.*general way"):
        smc.solve(problem, Jacobi(30), Uniform(1, 1, 2), sampling="frozen")


@pytest.mark.parametrize("degrees", [(127, 127), (127, 134)], ids=str)
def test_a_wave_is_carried_and_damped_on_a_large_periodic_box(degrees):
    """So many nodes take one transform for the Laplacian, and several calls for the reaction."""

    def exact(x, t):
        return np.exp(-0.05 * np.pi**2 * t - t**2) * np.sin(2 * np.pi * (x[0] - t) + np.pi * x[1])

    problem = smc.Problem(
        smc.domains.Box([0, 0], [1, 2], periodic=True),
        lambda x: exact(x, 0),
        process=smc.processes.Brownian(0.01),
        reaction=lambda u, t, grad: -grad[0] - 2 * t * u,
    )
    solution = smc.solve(problem, Jacobi(degrees), Uniform(0.01, 1, 5), tol=1e-11)
    x = cases.inside(problem.domain)
    assert solution(x, 0.01) == pytest.approx(exact(x, 0.01), abs=1e-10)


def test_nan_from_a_reaction_is_found_in_the_last_of_many_nodes():
    problem = smc.Problem(cases.cube(2), 0, reaction=lambda x, t: np.where((x[0] > 0.99) & (t > 0.9), np.nan, 1.0))
    with pytest.raises(smc.ConvergenceError, match="reaction returned NaN"):
        smc.solve(problem, Legendre(100), Uniform(1, 1, 5))


def test_the_few_tables_of_a_large_grid_reach_rounding_under_a_reaction():
    def exact(x, t):
        return 1 / (1 + np.exp((0.6 * x[0] + 0.8 * x[1]) / np.sqrt(6) - 5 * t / 6)) ** 2  # a travelling front

    square = smc.domains.Box([-5, -5], [5, 5])
    problem = smc.Problem(square, lambda x: exact(x, 0), reaction=lambda u: u * (1 - u), boundary=exact)
    solution = smc.solve(problem, Legendre(48), Uniform(2, 1, 16))
    x = cases.inside(square)
    assert len(solution.slabs) == 1
    assert solution(x, 2) == pytest.approx(exact(x, 2), abs=1e-12)
