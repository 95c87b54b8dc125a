"""A solution that starts like t^r: the paper's Example 3.

u_t + (-Laplacian)^0.2 u = u - u^3 + source on (-1, 1), with u = (1 - x^2)^0.2 cos(x^3 + 1) / (10 x^2 + 1) t^r.

    python initial_singularity.py    (15 s)
"""

import warnings

import numpy as np
from _gallery import fractional_allen_cahn, panels, run

import smcframe as smc


def profile(x):
    return np.cos(x**3 + 1) / (10 * x**2 + 1)


def solve(r, mesh):
    """The number of time nodes, and the error at t = 1."""
    problem, exact = fractional_allen_cahn(0.4, profile, 120, lambda t: t**r, lambda t: r * t ** (r - 1))
    solution, x = smc.solve(problem, smc.bases.Jacobi(80), mesh), np.linspace(-0.999, 0.999, 300)
    return sum(slab.degree for slab in solution.slabs), abs(solution(x, 1) - exact([x], 1)).max()


def main(quick):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # the coarse runs are meant to be coarse
    (uniform, graded), results = panels(1, 2), {}
    degrees = [2, 4] if quick else [1, 2, 3, 4, 6, 8, 12, 16]
    for r in (0.51,) if quick else (0.51, 1.51, 2.51, 3.51):
        uniform.loglog(degrees, [solve(r, smc.meshes.Uniform(1, 10, q))[1] for q in degrees], "o-", label=f"r = {r}")
    for r in (0.51, 1.11) if quick else (0.51, 0.71, 0.91, 1.11):
        nodes, errors = np.transpose([solve(r, smc.meshes.Geometric(1, n)) for n in range(12, 1, -8 if quick else -2)])
        graded.semilogy(np.sqrt(nodes), errors, "o-", label=f"r = {r}")
        results[f"r = {r}, 12 graded slabs, error"] = errors[0]
    uniform.set(xlabel="degree in time", ylabel="error at t = 1", title="ten equal slabs")
    graded.set(xlabel="square root of the number of time nodes", ylabel="error at t = 1", title="geometric slabs")
    uniform.legend(frameon=False)
    graded.legend(frameon=False)
    return results


if __name__ == "__main__":
    run(main)
