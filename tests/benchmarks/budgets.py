"""Time and peak memory of single runs, each in a process of its own, after a short run that warms it up.

A row is chosen by any part of its name. With "small", the long runs take about a sixteenth of the nodes.
"""

import functools
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from timing import best_time, clock

import cases
import everyday
import smcframe as smc
from smcframe.bases import Jacobi, SparseGrid, SpectralElement
from smcframe.domains import Box
from smcframe.meshes import Explicit, Geometric, Uniform


@dataclass(frozen=True)
class Budget:
    solve: Callable
    judge: Callable  # says how good a solution is
    target: str = ""


def given(problem, basis, mesh, **options):
    return functools.partial(smc.solve, problem, basis, mesh, progress=False, **options)


def known(case, basis, mesh, times=None, **options):
    return Budget(given(case.problem, basis, mesh, **options), lambda solution: f"{case.error(solution, times):.0e}")


def star():
    def judge(solution):
        errors = {t: abs(solution(cases.STAR_POINTS, t) - values).max() for t, (values, _) in cases.STAR_VALUES.items()}
        return ", ".join(f"{error:.0e} at t = {t}" for t, error in errors.items())

    return Budget(given(cases.star(), SpectralElement(12), Uniform(2, 40, 3), tol=1e-8), judge)


def spinodal(shrink):
    def judge(solution):
        energies = [cases.energy(solution, t, 0.0025, 50) for t in np.linspace(0, 0.5, 21)]
        return f"energy {'falls' if (np.diff(energies) < 0).all() else 'RISES'} to {energies[-1]:.2f}"

    warnings.simplefilter("ignore", smc.ResolutionWarning)  # no basis resolves its noise
    solve = given(cases.spinodal(), SpectralElement(4, 72 // shrink), Uniform(0.5, 100, 2), tol=1e-4)
    return Budget(solve, judge, "12 s, 1000 MB")


def circling_flow(basis, mesh, target, **options):
    def judge(solution):
        task = everyday.circling_flow()
        return f"{abs(solution(task.points, 1) - task.values).max():.0e}"

    problem, _ = everyday.stirred()
    return Budget(given(problem, basis, mesh, **options), judge, target)


def stiff_reversible():
    def judge(solution):
        error = abs(solution["a"]([0, 0.5, 1], 0.2) - [1.128491328, 0.988678981, 0.884200892]).max()
        return f"{error:.0e}, and {abs(solution.integrate(lambda a, b: a + 2 * b, 0.2) - 2):.0e} in a + 2 b"

    return Budget(given(cases.stiff_reversible(), None, None, times=[0.2], accuracy=1e-7), judge, "3 s")


def spreading_stripes(shrink):
    """Gray-Scott from one seed, off the centre and tilted, until its stripes fill a periodic box."""
    side, end = 2.5 / shrink, 8000 / shrink

    def seed(x):
        across, up = (x - side / 2) / 0.1
        return np.exp(-((across**2 + 1.4 * up**2 + 0.4 * across * up + 0.2 * across) ** 2))

    def judge(solution):
        ticks = (np.arange(200) + 0.5) * side / 200
        v = solution["v"](np.array(np.meshgrid(ticks, ticks)), end)
        tiles = 10 // shrink
        peaks = v.reshape(tiles, 200 // tiles, tiles, -1).max(axis=(1, 3))
        return f"the pattern is in {(peaks > 0.2).sum()} of {tiles**2} tiles"

    def species(initial, diffusivity, reaction):
        return smc.Species(initial, process=smc.processes.Brownian(diffusivity), reaction=reaction)

    system = smc.System(
        Box([0, 0], [side, side], periodic=True),
        u=species(lambda x: 1 - seed(x) / 2, 2e-5, lambda u, v: 0.04 * (1 - u) - u * v * v),
        v=species(lambda x: seed(x) / 4, 1e-5, lambda u, v: u * v * v - 0.1 * v),
    )
    mesh = Explicit(np.r_[0:100:5, 100 : end + 1 : 25], 3)
    solve = given(system, Jacobi(256 // shrink - 1), mesh, tol=1e-3, keep=np.linspace(0, end, 11))
    return Budget(solve, judge, "60 s, 1500 MB")


# Each is given the factor by which to shrink each axis.
RUNS = {
    "Example 1, degree 16": lambda _: known(cases.example_1(), Jacobi(16), Uniform(0.5, 1, 10)),
    "Example 2, alpha = 1, 2000 slabs": lambda _: known(cases.example_2(1), Jacobi(14), Uniform(500, 2000, 10)),
    "Example 3, r = 0.51, at t = 1": lambda _: known(cases.example_3(0.51), Jacobi(80), Geometric(1, 12), 1),
    "Example 4, degree 4": lambda _: known(cases.example_4(), Jacobi(4), Uniform(0.2, 1, 6)),
    "Example 4, sparse level 5": lambda _: known(cases.example_4(), SparseGrid(5), Uniform(0.2, 1, 5)),
    "cosines, d = 10, sparse level 4": lambda _: known(cases.cosines(10), SparseGrid(4), Uniform(0.2, 1, 4)),
    "Example 5 (I)": lambda _: star(),
    "Example 5 (II)": spinodal,
    "Diffusion on many elements": lambda shrink: circling_flow(
        SpectralElement(8, 40 // shrink), Uniform(1, 10, 4), "", tol=1e-7
    ),
    "circling flow, default call": lambda _: circling_flow(None, None, "2 s", times=[1], accuracy=1e-6),
    "stiff reversible reaction, default call": lambda _: stiff_reversible(),
    "Gray-Scott, until the box is full": spreading_stripes,
}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(name, shrink):
    budget = RUNS[name](shrink)
    with warnings.catch_warnings(action="ignore"):
        budget.solve(callback=lambda solution: True)
    began = time.process_time()
    seconds, solution = clock(budget.solve)
    busy = time.process_time() - began
    megabytes = peak_megabytes()
    first = solution[solution.keys()[0]] if isinstance(solution, smc.SystemSolution) else solution
    iterations = np.mean([slab.iterations for slab in solution.slabs])
    work = f"{first.nodes.shape[1]} | {len(solution.slabs)} | {iterations:.1f}"
    cost = f"{seconds:.3g} | {busy:.3g} | {megabytes:.0f}"
    print(f"| {name} | {budget.judge(solution)} | {work} | {cost} | {budget.target} |", flush=True)


def start_up():
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    example = readme.split("```python\n")[1].split("```")[0]
    with tempfile.TemporaryDirectory() as cache:

        def run(code):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return lambda: subprocess.run(
                [sys.executable, "-c", code], env=environment, check=True, capture_output=True
            )

        print(f"\nimport smcframe: {best_time(run('import smcframe')):.2f} s")
        first, later = clock(run(example))[0], best_time(run(example))
        print(f"the README's example: {first:.1f} s the first time, {later:.1f} s afterwards")


def main(*words):
    parts = [word for word in words if word != "small"]
    names = [name for name in RUNS if not parts or any(part in name for part in parts)]
    if not names:
        return f"no row is chosen: the names are {'; '.join(RUNS)}"
    print("| run | error | nodes | slabs | iterations a slab | seconds | CPU seconds | MB | target |")
    print("|---|---|---|---|---|---|---|---|---|", flush=True)
    failed = []
    for name in names:
        process = multiprocessing.get_context("spawn").Process(
            target=measure, args=(name, 4 if "small" in words else 1)
        )
        process.start()
        process.join()
        if process.exitcode:
            failed.append(name)
    if not parts:
        start_up()
    return f"failed: {'; '.join(failed)}" if failed else None
