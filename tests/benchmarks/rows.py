"""The rows of the race, each side at the fastest settings that were found to meet the row's error."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import everyday_peers
import numpy as np
import peers

import cases
import references
import smcframe as smc
from smcframe.bases import Jacobi, SpectralElement, Stretched
from smcframe.domains import Box
from smcframe.meshes import Explicit, Uniform
from smcframe.processes import Brownian


@dataclass(frozen=True)
class Row:
    title: str
    problem: smc.Problem | smc.System
    times: list  # at which the error is measured
    target: float  # the largest error, which is also the default call's accuracy
    points: np.ndarray
    reference: Callable  # of points and a time
    picked: dict  # the arguments of the hand-picked solve
    peer_name: str
    peer: Callable

    def error(self, solution):
        def values(t):
            if isinstance(solution, smc.SystemSolution):
                return np.array([species(self.points, t) for _, species in solution.items()])
            return solution(self.points, t)

        return max(abs(values(t) - self.reference(self.points, t)).max() for t in self.times)


def example_1(route="odeint"):
    case, times = cases.example_1(), [0.19, 0.5]
    return Row(
        "Example 1",
        case.problem,
        times,
        1e-10,
        cases.inside(case.problem.domain),
        case.exact,
        {"basis": Jacobi(10), "mesh": Uniform(0.5, 1, 7), "tol": 1e-9},
        f"Chebyshev collocation, LSODA by `{route}`",
        functools.partial(peers.chebyshev_lsoda, case.problem, times, 11, 3e-11, route),
    )


def example_1_against_py_pde():
    row = example_1()
    peer = functools.partial(peers.finite_differences, row.problem, row.times, 150_000, 1e-11)
    return replace(row, peer_name="py-pde", peer=peer)


def example_2(route="odeint"):
    case, times = cases.example_2(1), [0.7, 3.1, 12.9, 55.5, 170.3, 333.3, 500.0]
    mesh = Explicit(np.r_[0, 1, 2, 4:20:2, 20:116:4, 116:501:6], 24)
    return Row(
        "Example 2",
        case.problem,
        times,
        1e-10,
        cases.inside(case.problem.domain),
        case.exact,
        {"basis": Jacobi(9), "mesh": mesh, "tol": 1e-9, "paths": 1000},
        f"Jacobi collocation, LSODA by `{route}`",
        functools.partial(peers.jacobi_lsoda, case.problem, times, 10, 1e-11, route),
    )


def example_4():
    case = cases.example_4()
    return Row(
        "Example 4",
        case.problem,
        [0.2],
        1e-10,
        cases.inside(case.problem.domain),
        case.exact,
        {"basis": Jacobi(4), "mesh": Uniform(0.2, 1, 5), "tol": 1e-9},
        "fast diagonalisation, Radau IIA",
        functools.partial(peers.fast_diagonalisation, case.problem, [0.2], 5, 5, 1e-8),
    )


def star():
    return Row(
        "Example 5 (I)",
        cases.star(),
        list(cases.STAR_VALUES),
        1e-5,
        cases.STAR_POINTS,
        lambda x, t: cases.STAR_VALUES[t][0],
        {"basis": SpectralElement(10), "mesh": Explicit([0, 0.2, 0.6, 2], [7, 6, 6]), "tol": 1e-5},
        "NGSolve",
        functools.partial(peers.ngsolve_star, None, [2], 1.5, 8, 0.2 / 45, 5),
    )


def fronts():
    problem = smc.Problem(
        cases.cube(1),
        lambda x: 0.53 * x[0] - 0.47 * np.sin(1.5 * np.pi * x[0]),
        process=Brownian(0.01),
        reaction=cases.allen_cahn,
        boundary=lambda x, t: x[0],
    )
    peer = functools.partial(everyday_peers.chebyshev_fronts, problem, 70)
    return Row(
        "metastable fronts",
        problem,
        [70],
        1e-6,
        cases.inside(problem.domain),
        peer(130, 1e-12),
        {
            "basis": Stretched(64),
            "mesh": Explicit([0, 5, 9, 35, 39, 51, 70], [8, 8, 10, 6, 10, 10]),
            "tol": 8e-5,
            "sampling": "spliced",
        },
        "Chebyshev collocation, LSODA",
        functools.partial(peer, 70, 1e-3),
    )


def phases():
    def initial(x):
        across, up = np.pi * x
        return 0.3 * np.sin(3 * across) * np.sin(2 * up) + 0.2 * np.sin(across) * np.sin(5 * up)

    problem = smc.Problem(Box([0, 0], [1, 1]), initial, process=Brownian(0.001), reaction=cases.allen_cahn)
    peer = functools.partial(everyday_peers.sine_phases, problem, 10)
    return Row(
        "phases in a square",
        problem,
        [10],
        1e-6,
        cases.inside(problem.domain, 1000),
        peer(127, 500, "matrix"),
        {
            "basis": Stretched((79, 77)),
            "mesh": Explicit([0, 0.4, 1.6, 2.3, 3.7, 5.2, 6.7, 8.1, 10], [4, 5, 4, 4, 5, 4, 4, 4]),
            "tol": 9e-6,
            "sampling": "frozen",
        },
        "sine transform, ETDRK4",
        functools.partial(peer, 70, 116, "matrix"),
    )


def shock():
    viscosity, end = 0.01 / np.pi, 1.6037 / np.pi
    problem = smc.Problem(
        cases.cube(1),
        lambda x: -np.sin(np.pi * x[0]),
        process=Brownian(viscosity),
        reaction=lambda u, grad: -u * grad[0],
    )
    x = cases.inside(problem.domain, 100)
    return Row(
        "the thin shock",
        problem,
        [end],
        1e-6,
        np.hstack([x, x / 30]),
        lambda x, t: references.steepened_sine(x, t, viscosity),
        {"basis": SpectralElement(24, 1, [-0.1, -0.02, 0, 0.02, 0.1]), "mesh": Uniform(end, 3, 12), "tol": 4e-6},
        "differences, banded LSODA, Richardson",
        functools.partial(everyday_peers.differenced_shock, problem, end, 700, 3, 1e-7),
    )


def gray_scott():
    system = cases.gray_scott()
    peer = functools.partial(everyday_peers.fourier_gray_scott, system, 100)
    return Row(
        "Gray-Scott, periodic",
        system,
        [100],
        1e-6,
        cases.inside(system.domain),
        peer(96, 500),
        {
            "basis": Jacobi((27, 31)),
            "mesh": Explicit([0, 8, 19, 32, 47, 64, 82, 100], 5),
            "tol": 2e-5,
            "sampling": "frozen",
        },
        "FFT, ETDRK4",
        functools.partial(peer, 36, 184),
    )


def gray_scott_against_py_pde():
    row = gray_scott()
    return replace(
        row,
        target=1e-3,
        picked={"basis": Jacobi(17), "mesh": Uniform(100, 3, 5), "tol": 4e-3, "sampling": "frozen"},
        peer_name="py-pde",
        peer=functools.partial(everyday_peers.py_pde_gray_scott, row.problem, 100, 124, 5000),
    )


ROWS = {
    "fronts": fronts,
    "phases": phases,
    "star": star,
    "shock": shock,
    "gray-scott": gray_scott,
    "gray-scott-py-pde": gray_scott_against_py_pde,
    "example-1": example_1,
    "example-1-solve_ivp": functools.partial(example_1, "solve_ivp"),
    "example-1-py-pde": example_1_against_py_pde,
    "example-2": example_2,
    "example-2-solve_ivp": functools.partial(example_2, "solve_ivp"),
    "example-4": example_4,
}
