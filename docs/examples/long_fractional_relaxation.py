"""A long run of the fractional Allen-Cahn equation: the paper's Example 2.

u_t + (-Laplacian)^(alpha/2) u = u - u^3 + source on (-1, 1), with
u = (1 - x^2)^(alpha/2) sin(x) exp(cos t) / (1 + t^2).

    python long_fractional_relaxation.py    (20 s)
"""

import warnings

import numpy as np
from _gallery import fractional_allen_cahn, panels, run

import smcframe as smc


def height(t):
    return np.exp(np.cos(t)) / (1 + t**2)


def history(ax, label, alpha, end, step, degree=6, **options):
    """Plot the largest error in each twenty-fifth of the span, and return the largest of all."""
    problem, exact = fractional_allen_cahn(
        alpha, np.sin, 18, height, lambda t: -height(t) * (np.sin(t) + 2 * t / (1 + t**2))
    )
    mesh = smc.meshes.Uniform(end, round(end / step), degree, nodes="lobatto")
    solution = smc.solve(problem, smc.bases.Jacobi(10), mesh, **options)
    x, t = np.random.default_rng(0).uniform(-1, 1, 20_000), np.linspace(0, end, 20_000)
    errors = abs(solution(x, t) - exact([x], t)).reshape(25, -1).max(axis=1)
    ax.semilogy(t.reshape(25, -1).mean(axis=1), errors, label=label)
    ax.set(xlabel="t", ylabel="largest error off the nodes")
    return errors.max()


def main(quick):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # plain sampling is meant to be noisy
    left, right = panels(1, 2, height=3.9)
    results = {f"step {h}, error": history(left, f"step {h}", 0.4, 5 if quick else 50, h) for h in (1, 0.5, 0.2, 0.1)}
    end = 5 if quick else 500
    results["classical, error"] = history(
        right, "classical Monte Carlo, α = 0.4", 0.4, end, 1, 3, sampling="plain", paths=10
    )
    for alpha in (0.4, 1):
        results[f"alpha {alpha}, error"] = history(right, f"spectral, α = {alpha}", alpha, end, 0.25, 10)
    left.legend(frameon=False, title="α = 0.4", ncols=2)
    right.legend(frameon=False, loc="upper right", bbox_to_anchor=(1, 0.85))
    return results


if __name__ == "__main__":
    run(main)
