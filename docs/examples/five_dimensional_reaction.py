"""Reaction and diffusion in five dimensions: the paper's Example 4.

u_t = Laplacian u + u^(3/2) + source on (-1, 1)^5, with u = exp(prod(x_i) / 8) prod(1 - x_i^2) cos t up to t = 0.2.

    python five_dimensional_reaction.py    (5 s)
"""

import numpy as np
from _gallery import panels, run

import smcframe as smc


def exact(x, t):
    return np.exp(x.prod(axis=0) / 8) * (1 - x**2).prod(axis=0) * np.cos(t)


def source(x, t):
    others = np.array([np.delete(x, i, axis=0).prod(axis=0) for i in range(5)]) / 8
    curvature = (others**2 - (4 * others * x + 2) / (1 - x**2)).sum(axis=0)
    u = exact(x, t)
    return -u * np.tan(t) - curvature * u - u**1.5


domain = smc.domains.Box([-1] * 5, [1] * 5)
problem = smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: abs(u) ** 1.5, source=source)


def main(quick):
    (by_paths, by_nodes), results = panels(1, 2), {}
    mesh, x = smc.meshes.Uniform(0.2, 1, 6), np.random.default_rng(0).uniform(-1, 1, (5, 2000))
    for paths in (6, 16, 64, 256):
        smc.solve(problem, smc.bases.Jacobi(2), mesh, paths=paths).plot_convergence(ax=by_paths, label=f"{paths} paths")
    for color, n in enumerate((3, 5) if quick else (2, 3, 4, 5, 7)):
        solution = smc.solve(problem, smc.bases.Jacobi(n - 1), mesh)
        error = results[f"{n}^5 nodes, error"] = abs(solution(x, 0.13) - exact(x, 0.13)).max()
        by_nodes.axhline(error, color=f"C{color}", linestyle=":")
        solution.plot_convergence(ax=by_nodes, color=f"C{color}", label=f"${n}^5$ nodes")
    by_paths.set(title="$3^5$ nodes")
    by_nodes.set(title="dotted: final error off the nodes")
    by_nodes.legend(loc="upper right", facecolor="white", edgecolor="white", framealpha=1)
    return results


if __name__ == "__main__":
    run(main)
