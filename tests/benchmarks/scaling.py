"""How time and memory grow with the work, and what a second worker gains."""

import tracemalloc
import warnings

import numpy as np
from race import best_time, clock

import cases
import smcframe as smc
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


def estimate(factor, workers=1):
    problem = smc.Problem(
        cases.cube(10), lambda x: (x**2).sum(axis=0), boundary=lambda x, t: (x**2).sum(axis=0) + 20 * t
    )
    return smc.estimate(problem, np.zeros((10, 1)), 0.1, paths=52_428 * factor, workers=workers)


def peak(run):
    tracemalloc.start()
    run()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def main(only=None):
    warnings.simplefilter("ignore", smc.ResolutionWarning)
    print("| ten times the | time | memory |\n|---|---|---|")
    names = {slabs: "slabs", paths: "paths", nodes: "spectral-element nodes", estimate: "paths of `estimate`"}
    for work, name in names.items():
        small, large = (lambda: work(1)), (lambda: work(10))  # noqa: B023
        small()
        memory = peak(large) / peak(small)
        print(
            f"| {name} | x {min(clock(large)[0] for _ in range(2)) / best_time(small):.1f} | x {memory:.1f} |",
            flush=True,
        )
    print("\n| sampling | two workers against one |\n|---|---|")
    for name, work in (
        ("frozen, on the star", lambda n: paths(10, n)),
        ("`estimate`, d = 10", lambda n: estimate(2, n)),
    ):
        print(f"| {name} | x {best_time(lambda: work(1)) / best_time(lambda: work(2)):.2f} |", flush=True)  # noqa: B023
