"""Time and peak memory of single runs, each in a process of its own, after one run that warms it up."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from timing import best_time, clock

import cases
import smcframe as smc
from smcframe.bases import Jacobi, SparseGrid, SpectralElement
from smcframe.meshes import Geometric, Uniform

RUNS = {
    "Example 1, degree 16": (cases.example_1, Jacobi(16), Uniform(0.5, 1, 10), None),
    "Example 2, alpha = 1, 2000 slabs": (
        lambda: cases.example_2(1),
        Jacobi(14),
        Uniform(500, 2000, 10),
        None,
    ),
    "Example 3, r = 0.51, degree 80, at t = 1": (
        lambda: cases.example_3(0.51),
        Jacobi(80),
        Geometric(1, 12),
        None,
    ),
    "Example 4, 5^5 nodes": (cases.example_4, Jacobi(4), Uniform(0.2, 1, 6), None),
    "Example 4, sparse level 5": (cases.example_4, SparseGrid(5), Uniform(0.2, 1, 5), None),
    "cosines, d = 10, sparse level 4": (lambda: cases.cosines(10), SparseGrid(4), Uniform(0.2, 1, 4), None),
    "Example 5 (I), 3529 nodes": (cases.star, SpectralElement(12), Uniform(2, 40, 3), 1e-8),
    "Example 5 (II), 249697 nodes": (cases.spinodal, SpectralElement(4, 72), Uniform(0.5, 100, 2), 1e-4),
}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(name):
    make, basis, mesh, tol = RUNS[name]
    case = make()
    problem = getattr(case, "problem", case)
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # no basis resolves the noise of Example 5 (II)
    smc.solve(problem, SpectralElement(4, 36) if "(II)" in name else basis, mesh, tol=tol, callback=lambda s: True)
    seconds, solution = clock(lambda: smc.solve(problem, basis, mesh, tol=tol, progress=False))
    megabytes = peak_megabytes()
    if "(II)" in name:
        energies = [cases.energy(solution, t, 0.0025, 50) for t in np.linspace(0, 0.5, 21)]
        outcome = f"energy {'falls' if (np.diff(energies) < 0).all() else 'RISES'} to {energies[-1]:.2f}"
    elif "(I)" in name:
        errors = [abs(solution(cases.STAR_POINTS, t) - values).max() for t, (values, _) in cases.STAR_VALUES.items()]
        outcome = f"{errors[0]:.0e} at t = 0.2, {errors[1]:.0e} at t = 2"
    else:
        outcome = f"{case.error(solution, 1 if 'at t = 1' in name else None):.0e}"
    iterations = np.mean([slab.iterations for slab in solution.slabs])
    print(f"| {name} | {outcome} | {iterations:.1f} | {seconds:.2g} | {megabytes:.0f} |", flush=True)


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


def main(only=None):
    print("| run | error | iterations a slab | seconds | MB |\n|---|---|---|---|---|", flush=True)
    for name in RUNS:
        if only is None or only in name:
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(name,))
            process.start()
            process.join()
    if only is None:
        start_up()
