"""How time and memory grow with the work, and what a second worker gains.

A row is chosen by any part of its name, or by "ten times" or "two workers".
"""

import gc
import inspect
import time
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
        cases.star(),
        SpectralElement(12),
        Uniform(0.05, 1, 3),
        tol=1e-6,
        paths=100 * factor,
        sampling="frozen",
        workers=workers,
    )


def nodes(factor):
    # The step shrinks with the spacing, so that slabs are equally stiff.
    basis, mesh = SpectralElement(4, round(19 * factor**0.5)), Uniform(0.01 / factor, 4, 2)
    return smc.solve(cases.spinodal(), basis, mesh, tol=1e-4, workers=1)


def species(factor):
    """A ring of species, each of which mildly feeds on the next. One alone is logistic."""
    names = [f"s{number}" for number in range(factor)]

    def member(number):
        own, prey = names[number], names[(number + 1) % factor]

        def reaction(**values):
            return values[own] * (1 - values[prey] / 2)

        asked = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in sorted({own, prey})]
        reaction.__signature__ = inspect.Signature(asked)
        process = smc.processes.Brownian(0.1 + 0.01 * number)
        return smc.Species(lambda x: np.cos(np.pi * x / 2).prod(axis=0), process=process, reaction=reaction)

    system = smc.System(cases.cube(2), **{name: member(number) for number, name in enumerate(names)})
    return smc.solve(system, Jacobi(32), Uniform(1, 10, 4), tol=1e-8, workers=1)


def large(workers=1):
    return smc.solve(cases.spinodal(), SpectralElement(4, 72), Uniform(0.1, 20, 2), tol=1e-4, workers=workers)


def estimate(factor, workers=1, executor=None):
    problem = cases.unforced(cases.cube(10), cases.paraboloid).problem
    return smc.estimate(problem, np.zeros((10, 1)), 0.1, paths=52_428 * factor, workers=workers, executor=executor)


GROWING = {
    "slabs": slabs,
    "species": species,
    "spectral-element nodes": nodes,
    "paths": paths,
    "paths of `estimate`": estimate,
}
SHARED = {
    "a large run, Example 5 (II)": large,
    "frozen, on the star": partial(paths, 10),
    "`estimate`, d = 10, threads": partial(estimate, 8),
    "`estimate`, d = 10, processes": partial(estimate, 8),
}


def ten_times(name):
    once, tenfold = partial(GROWING[name], 1), partial(GROWING[name], 10)
    once()
    # Ten small runs are timed as one: the best of many short times would be luckier than any long one.
    above, below = best_times([tenfold, partial(timeit, once, setup=gc.enable, number=10)], 0, time.process_time, 2)
    print(f"| {name} | x {10 * above / below:.1f} | x {traced(tenfold)[0] / traced(once)[0]:.1f} |", flush=True)


def two_workers(name):
    with ProcessPoolExecutor(2) as processes:
        options = {"executor": processes} if name.endswith("processes") else {}
        one, two = best_times([SHARED[name], partial(SHARED[name], workers=2, **options)], 0, rounds=2)
    print(f"| {name} | {one:.2g} s | {two:.2g} s | x {one / two:.2f} |", flush=True)


def main(*words):
    def chosen(table, title):
        return [name for name in table if not words or any(word == title or word in name for word in words)]

    growing, shared = chosen(GROWING, "ten times"), chosen(SHARED, "two workers")
    if not growing and not shared:
        return f"no row is chosen: the names are {'; '.join([*GROWING, *SHARED])}"
    warnings.simplefilter("ignore", smc.ResolutionWarning)
    if growing:
        print("| ten times the | CPU time | memory |\n|---|---|---|")
    for name in growing:
        ten_times(name)
    if shared:
        print("\n| run | one worker | two | gain |\n|---|---|---|---|")
    for name in shared:
        two_workers(name)
    return None
