"""The paper's one-dimensional examples, and problems with no manufactured source."""

import warnings

import numpy as np
import pytest

import cases
import smcframe as smc
from smcframe.bases import Chebyshev, Jacobi, Legendre
from smcframe.meshes import Explicit, Geometric, Uniform


@pytest.mark.parametrize("basis", [Jacobi, Legendre, Chebyshev])
@pytest.mark.parametrize(("degree", "bound"), [(16, 1e-11), (128, 1e-10)])
def test_example_1(basis, degree, bound):
    case = cases.example_1()
    solution = smc.solve(case.problem, basis(degree), Uniform(0.5, 1, 10))
    [slab] = solution.slabs
    assert case.error(solution) < bound
    assert slab.iterations <= 40
    assert solution.nodes.shape == (1, degree + 1)


def test_seeds_set_the_corrections_but_not_the_answer():
    case, x = cases.example_1(), np.linspace(0, 1, 50)
    one, again, other = (smc.solve(case.problem, Jacobi(16), Uniform(0.5, 1, 10), seed=seed) for seed in (1, 1, 2))
    assert one.slabs[0].corrections == again.slabs[0].corrections
    assert (one(x, 0.3) == again(x, 0.3)).all()
    assert abs(one.slabs[0].corrections[3] / other.slabs[0].corrections[3] - 1) > 1e-3
    assert abs(one(x, 0.3) - other(x, 0.3)).max() < 1e-13


def test_the_walks_do_the_correcting():
    class Motionless(smc.processes.Brownian):
        def transition(self, x, lower, upper, duration, uniform):
            return x, np.ones(len(x))

    problem = smc.Problem(smc.domains.Box(0, 1), lambda x: x[0] * (1 - x[0]), process=Motionless())
    with pytest.raises(smc.ConvergenceError, match="walks are too noisy"):
        smc.solve(problem, Jacobi(40), Uniform(0.5, 1, 6))


def test_too_few_paths_are_reported():
    with pytest.raises(smc.ConvergenceError, match="raise paths"):
        smc.solve(cases.example_1().problem, Jacobi(128), Uniform(0.5, 1, 10), paths=2, sampling="frozen")


def test_a_tolerance_below_rounding_is_reported():
    with pytest.raises(smc.ConvergenceError, match="rounding stops"):
        smc.solve(cases.example_1().problem, Jacobi(16), Uniform(0.5, 1, 10), tol=1e-30)


def test_fresh_sampling():
    case = cases.example_1()
    solution = smc.solve(case.problem, Jacobi(10), Uniform(0.5, 1, 6, nodes="lobatto"), sampling="fresh", paths=400)
    assert case.error(solution) < 1e-8


def test_fresh_sampling_of_a_stable_process():
    case = cases.example_2(0.4)
    solution = smc.solve(case.problem, Jacobi(10), Uniform(0.2, 2, 6, nodes="lobatto"), sampling="fresh", paths=50)
    assert case.error(solution) < 1e-8


def test_fresh_sampling_with_a_gradient_and_boundary_data():
    case = cases.burgers(0.5)
    assert case.error(smc.solve(case.problem, Jacobi(8), Uniform(0.1, 1, 4), sampling="fresh")) < 1e-6


def test_fresh_sampling_that_stalls_is_reported():
    with pytest.raises(smc.ConvergenceError, match="raise paths"):
        smc.solve(cases.example_1().problem, Jacobi(10), Uniform(0.5, 1, 6), sampling="fresh", paths=4)


def test_plain_sampling_converges_as_the_root_of_the_paths():
    case, counts = cases.example_1(), [100, 400, 1600, 6400]

    def error(paths, seed):
        solution = smc.solve(case.problem, Jacobi(6), Uniform(0.1, 1, 2), sampling="plain", paths=paths, seed=seed)
        return np.mean((solution(solution.nodes, 0.1) - case.exact(solution.nodes, 0.1)) ** 2)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smc.ResolutionWarning)
        errors = [np.sqrt(np.mean([error(paths, seed) for seed in range(3)])) for paths in counts]
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.12)


@pytest.mark.parametrize(("alpha", "end"), [(0.1, 50), (0.4, 50), (0.8, 50), (1.5, 50), (1.9, 50), (2, 50), (1, 500)])
def test_example_2(alpha, end):
    case = cases.example_2(alpha)
    solution = smc.solve(case.problem, Jacobi(14), Uniform(end, 4 * end, 10))
    assert case.error(solution, [*np.geomspace(0.1, end, 20)]) < 1e-10


@pytest.mark.parametrize(("r", "bound"), [(0.51, 5e-5), (1.11, 1e-9)])
def test_example_3(r, bound):
    case = cases.example_3(r)
    assert case.error(smc.solve(case.problem, Jacobi(80), Geometric(1, 12)), 1) < bound


@pytest.mark.parametrize("nodes", ["radau", "lobatto"])
def test_fisher_front(nodes):
    case = cases.fisher()
    solution = smc.solve(case.problem, Chebyshev(30), Explicit([0, 0.3, 1, 2], [8, 10, 12], nodes))
    assert case.error(solution) < 1e-11
    assert [(slab.start, slab.end, slab.degree) for slab in solution.slabs] == [
        (0, 0.3, 8),
        (0.3, 1, 10),
        (1, 2, 12),
    ]


def test_a_reaction_of_the_gradient():
    case = cases.burgers()
    assert case.error(smc.solve(case.problem, Legendre(44), Uniform(1, 4, 10))) < 1e-11


def test_a_reaction_of_place_and_time():
    case = cases.example_1()
    source, reaction = case.problem.source, case.problem.reaction
    problem = smc.Problem(
        case.problem.domain, case.problem.initial, reaction=lambda t, u, *, x: reaction(u) + source(x, t)
    )
    assert case.error(smc.solve(problem, Jacobi(16), Uniform(0.5, 1, 10))) < 1e-12


@pytest.mark.parametrize("case", [cases.strong_decay(), cases.nagumo()], ids=["decay", "bistable"])
def test_stiff_reactions_do_not_force_tiny_steps(case):
    solution = smc.solve(case.problem, Jacobi(120), smc.meshes.Adaptive(0.5, 1e-7))
    assert case.error(solution, [1e-4, 1e-3, 0.2, 0.5]) < 1e-6
    assert len(solution.slabs) < 30


def test_a_slab_that_fails_is_split(caplog):
    problem = smc.Problem(cases.cube(1), 0, source=1e4, reaction=lambda u: -1e4 * u**7)
    with caplog.at_level("INFO", "smcframe"), pytest.warns(smc.ResolutionWarning):
        solution = smc.solve(problem, Jacobi(80), Uniform(1, 1, 6))
    assert "the slab from t = 0 to 1 failed" in caplog.text
    assert 1 < len(solution.slabs) < 60
    assert solution(0, 1) == pytest.approx(1, abs=1e-4)


def test_a_stiff_layer_forms_from_an_unstable_state():
    problem = smc.Problem(
        cases.cube(1), lambda x: 0.01 * np.cos(np.pi * x[0] / 2), reaction=lambda u: 1000 * (u - u**3)
    )
    solution = smc.solve(problem, Jacobi(80), Uniform(1, 1, 6))
    assert len(solution.slabs) < 30
    assert solution(0.95, 1) == pytest.approx(np.tanh(0.05 * np.sqrt(500)), abs=1e-5)


def test_variable_coefficients_with_drift():
    def exact(x, t):
        return np.sin(2 * x[0] + t)

    def source(x, t):
        return np.cos(2 * x[0] + t) * (1 - 6 * x[0]) + 2 * np.exp(x[0]) * exact(x, t) - cases.allen_cahn(exact(x, t))

    process = smc.processes.Diffusion(lambda x: np.exp(x)[None], lambda x: 3 * x)
    problem = smc.Problem(
        cases.cube(1),
        lambda x: exact(x, 0),
        process=process,
        reaction=cases.allen_cahn,
        source=source,
        boundary=exact,
    )
    assert cases.Case(problem, exact).error(smc.solve(problem, Chebyshev(16), Uniform(1, 2, 10))) < 1e-11
