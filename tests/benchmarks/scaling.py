"""How time and memory grow with the work, and what a second worker gains."""

import gc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from timeit import timeit

import numpy as np
from timing import best_times

import cases
import smcframe as smc
from memory import traced
from smcframe.bases import Jacobi, SpectralElement
from smcframe.meshes import Uniform


def slabs(factor):
    return smc.solve(cases.wave(cases.cube(2)).problem, Jacobi(8), Uniform(20 * factor, 100 * factor, 6), workers=1)


def paths(factor, workers=1):
    return smc.solve(
        cases.star(), SpectralElement(12), Uniform(0.05, 1, 3), tol=1e-6, paths=100 * factor, workers=workers
    )


def nodes(factor):
    # The step shrinks with the spacing, so that slabs are equally stiff.
    basis, mesh = SpectralElement(4, round(19 * factor**0.5)), Uniform(0.01 / factor, 4, 2)
    return smc.solve(cases.spinodal(), basis, mesh, tol=1e-4, workers=1)


def estimate(factor, workers=1, executor=None):
    problem = cases.unforced(cases.cube(10), cases.paraboloid).problem
    return smc.estimate(problem, np.zeros((10, 1)), 0.1, paths=52_428 * factor, workers=workers, executor=executor)


def ratio(above, below):
    return np.divide(*best_times([above, below], 0))


def main(only=None):
    warnings.simplefilter("ignore", smc.ResolutionWarning)
    print("| ten times the | time | memory |\n|---|---|---|")
    names = {slabs: "slabs", paths: "paths", nodes: "spectral-element nodes", estimate: "paths of `estimate`"}
    for work, name in names.items():
        small, large = partial(work, 1), partial(work, 10)
        small()
        # Ten small runs are timed as one: the best of many short times would be luckier than any long one.
        time = 10 * ratio(large, partial(timeit, small, setup=gc.enable, number=10))
        print(f"| {name} | x {time:.1f} | x {traced(large)[0] / traced(small)[0]:.1f} |", flush=True)
    print("\n| sampling | two workers against one |\n|---|---|")
    with ProcessPoolExecutor(2) as processes:
        for name, work, two in (
            ("frozen, on the star, threads", partial(paths, 10), {"workers": 2}),
            ("`estimate`, d = 10, threads", partial(estimate, 8), {"workers": 2}),
            ("`estimate`, d = 10, processes", partial(estimate, 8), {"workers": 2, "executor": processes}),
        ):
            print(f"| {name} | x {ratio(work, partial(work, **two)):.2f} |", flush=True)
