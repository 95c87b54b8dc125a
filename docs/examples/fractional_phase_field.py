"""One phase field in a hexagon, under three orders of diffusion.

u_t + 0.12^alpha (-Laplacian)^(alpha/2) u = u - u^3, with u = 0 outside, for alpha = 0.5, 1.2 and 2. The check is a
run of lower degree, or for alpha = 2 one on spectral elements.

    python fractional_phase_field.py    (35 s)
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from _gallery import run

import smcframe as smc


def initial(x):
    """Lobes of either sign, which vanish on the hexagon's sides."""
    slant = x[1] / np.sqrt(3)
    bubble = (1 - 4 * slant**2) * (1 - (x[0] + slant) ** 2) * (1 - (x[0] - slant) ** 2)
    return bubble * np.sin(2.5 * x[0] + 0.2) * np.sin(2.5 * x[1] + 0.5)


def solve(alpha, basis, end):
    process = smc.processes.Stable(alpha, 0.12**alpha)
    problem = smc.Problem(smc.domains.Hexagon(), initial, process=process, reaction=lambda u: u - u**3)
    return smc.solve(problem, basis, smc.meshes.Uniform(end, 2 * end, 4), tol=1e-6)


def main(quick):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # convergence is algebraic, and is measured below
    degree = 11 if quick else 22
    end = 1 if quick else 4
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
    radii, angles = np.random.default_rng(0).random((2, 2000))
    x = 0.85 * np.sqrt(radii) * np.array([np.cos(2 * np.pi * angles), np.sin(2 * np.pi * angles)])
    results = {}
    for ax, alpha in zip(axes, (0.5, 1.2, 2), strict=True):
        solution = solve(alpha, smc.bases.WeightedPolynomials(degree), end)
        solution.plot(end, ax=ax, cmap="RdBu_r", vmin=-1, vmax=1, colorbar=False).set_axis_off()
        ax.set_title(f"α = {alpha}")
        if alpha == 2:
            name, basis = "spectral elements", smc.bases.SpectralElement(12)
        else:
            name, basis = "a lower degree", smc.bases.WeightedPolynomials(degree - 4)
        difference = solution(x, end) - solve(alpha, basis, end)(x, end)
        results[f"alpha {alpha}, difference from {name}"] = abs(difference).max()
    figure.colorbar(axes[0].images[0], ax=axes, label=f"u at t = {end}", shrink=0.8)
    return results


if __name__ == "__main__":
    run(main)
