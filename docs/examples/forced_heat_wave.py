"""Spectral accuracy in one slab: the paper's Example 1.

u_t = u_xx + u sin u + source on (0, 1), with u = sin(pi x) cos t up to t = 0.5.

    python forced_heat_wave.py    (30 s)
"""

import warnings

import numpy as np
from _gallery import panels, run

import smcframe as smc


def exact(x, t):
    return np.sin(np.pi * x[0]) * np.cos(t)


def source(x, t):
    u = exact(x, t)
    return np.pi**2 * u - u * np.tan(t) - u * np.sin(u)


problem = smc.Problem(smc.domains.Box([0], [1]), lambda x: exact(x, 0), reaction=lambda u: u * np.sin(u), source=source)


def solve(in_space, in_time, **options):
    mesh = smc.meshes.Uniform(0.5, 1, in_time, nodes="lobatto")
    solution = smc.solve(problem, smc.bases.Jacobi(in_space), mesh, **options)
    x, t = np.random.default_rng(0).random((2, 1000)) * [[1], [0.5]]
    return solution, abs(solution(x, t) - exact([x], t)).max()


def main(quick):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # the coarse runs are meant to be coarse
    space, time, iteration = panels(1, 3)
    space.semilogy(range(0, 17, 2), [solve(n, 6)[1] for n in range(0, 17, 2)], "o-", label="degree 6 in time")
    space.semilogy(range(0, 17, 2), [solve(n, 10)[1] for n in range(0, 17, 2)], "s-", label="degree 10 in time")
    space.set(xlabel="degree in space", ylabel="largest error off the nodes")
    time.semilogy(range(1, 11), [solve(19, q)[1] for q in range(1, 11)], "o-", label="degree 19 in space")
    time.set(xlabel="degree in time", ylabel="largest error off the nodes")

    results = {"frozen, degrees 16 and 10, error": solve(16, 10)[1]}
    solve(10, 6)[0].plot_convergence(ax=iteration, label="frozen")
    for paths in () if quick else (100, 400, 1600):
        solution, results[f"fresh, {paths} paths, error"] = solve(10, 6, sampling="fresh", paths=paths)
        solution.plot_convergence(ax=iteration, label=f"fresh, {paths} paths")
    space.legend(frameon=False)
    time.legend(frameon=False)
    return results


if __name__ == "__main__":
    run(main)
