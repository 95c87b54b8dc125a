"""Does the iteration converge, to the same answer, whatever the seed?"""

import numpy as np

import cases
import smcframe as smc
from smcframe.bases import Jacobi, SpectralElement
from smcframe.meshes import Geometric, Uniform

RUNS = {
    "Example 1": (cases.example_1().problem, Jacobi(16), Uniform(0.5, 1, 10), 1),
    "Example 2, alpha = 0.4, T = 5": (cases.example_2(0.4).problem, Jacobi(14), Uniform(5, 20, 10), 20),
    "Example 3": (cases.example_3(0.51).problem, Jacobi(80), Geometric(1, 12), 12),
    "Example 4": (cases.example_4().problem, Jacobi(4), Uniform(0.2, 1, 6), 1),
    "a small star": (cases.fisher(smc.domains.Star()).problem, SpectralElement(6), Uniform(0.2, 2, 4), 2),
}


def main(only=None):
    print("| 200 seeds | failures | most iterations | spread of the answers |\n|---|---|---|---|")
    for name, (problem, basis, mesh, slabs) in RUNS.items():
        x, answers, iterations = cases.inside(problem.domain, 50), [], []
        for seed in range(200):
            try:
                solution = smc.solve(problem, basis, mesh, seed=seed, progress=False)
            except smc.ConvergenceError:
                continue
            if len(solution.slabs) == slabs:  # a slab that had to be split counts as a failure
                answers.append(solution(x, mesh.end))
                iterations += [slab.iterations for slab in solution.slabs]
        print(
            f"| {name} | {200 - len(answers)} | {max(iterations)} | {np.ptp(answers, axis=0).max():.0e} |",
            flush=True,
        )
