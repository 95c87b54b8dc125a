"""The fractional Laplacian on plane domains, against known values. Errors are relative; times include set-up."""

import functools
import warnings

import numpy as np
from timing import clock

import smcframe as smc
from plane_domains import CASES, L_SQUARES, Tiles, eigenvalues, space_on
from smcframe.bases import WeightedPolynomials
from smcframe.meshes import Geometric, Uniform
from smcframe.processes import Stable

DEGREES = {"square": 16, "hexagon": 16, "star": 28}


def run(case, alpha, degree):
    mesh = Uniform(0.5, 5, 5)
    return smc.solve(case.problem(alpha), WeightedPolynomials(degree), mesh, tol=1e-8, workers=1, progress=False)


def known_values(name):
    case = CASES[name]
    run(case, 1, 2)  # to compile
    for alpha, known in case.known.items():
        seconds, solution = clock(functools.partial(run, case, alpha, DEGREES[name]))
        error = abs(solution(case.points, 0.5) - known.values).max() / max(known.values)
        space = space_on(case.domain, DEGREES[name], alpha)
        eigenvalue = abs(eigenvalues(space, alpha)[0] / known.eigenvalue - 1)
        row = f"{space.nodes.shape[1]} | {eigenvalue:.0e} | {error:.0e} | {seconds:.1f}"
        print(f"| {name} | {alpha} | {DEGREES[name]} | {row} |", flush=True)


def exit_times_on_an_l():
    points = np.array([[-0.4, 0.5, -0.1], [-0.4, -0.6, -0.1]])
    print("\n| alpha | point of the L | mean exit time | by walks | gap, in standard errors |\n|---|---|---|---|---|")
    for alpha in (0.5, 1, 1.5):
        problem = smc.Problem(Tiles(L_SQUARES), 0, process=Stable(alpha), source=1)
        solution = smc.solve(problem, WeightedPolynomials(16), Geometric(15, 5, ratio=0.4), tol=1e-7, progress=False)
        walks = smc.estimate(problem, points, 15, paths=200_000)
        for (x, y), ours, theirs, stderr in zip(points.T, solution(points, 15), walks.mean, walks.stderr, strict=True):
            gap = (ours - theirs) / stderr
            print(f"| {alpha} | ({x}, {y}) | {ours:.5f} | {theirs:.5f} +- {stderr:.5f} | {gap:.1f} |", flush=True)


def main(only=None):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # errors fall only as a power of the degree
    print("| domain | alpha | degree | nodes | first eigenvalue | the run | seconds |\n|---|---|---|---|---|---|---|")
    for name in CASES:
        if only is None or only in name:
            known_values(name)
    if only is None or only == "L":
        exit_times_on_an_l()
