"""Three bumps merge in a star: the paper's Example 5 (I).

u_t = Laplacian u + u - u^3 within R = 7 + 2 sin(3 theta), with u = 0 on the boundary.

    python phase_field_in_a_star.py    (10 s)
"""

import matplotlib.pyplot as plt
import numpy as np
from _gallery import run

import smcframe as smc


def initial(x):
    bumps = [(1, 3.5, 2), (1, -3.5, 2), (2, 0, -3)]
    return sum(height * np.exp(-((x[0] - a) ** 2) - (x[1] - b) ** 2) for height, a, b in bumps)


def energy(u, grad):
    return (grad**2).sum(axis=0) / 2 + (u**2 - 1) ** 2 / 4


def main(quick):
    problem = smc.Problem(smc.domains.Star(), initial, reaction=lambda u: u - u**3)
    basis = smc.bases.SpectralElement(10 if quick else 12)
    solution = smc.solve(problem, basis, smc.meshes.Uniform(2, 40, 3), tol=1e-8, sampling="frozen")

    figure, axes = plt.subplot_mosaic("abcE;defE", figsize=(11, 4.4), width_ratios=[1, 1, 1, 1.3], layout="constrained")
    for name, t in zip("abcdef", (0.2, 0.4, 0.6, 1, 1.5, 2), strict=True):
        solution.plot(t, ax=axes[name], vmin=0, vmax=1, colorbar=False).set_axis_off()
    figure.colorbar(axes["a"].images[0], ax=[axes["c"], axes["f"]], label="u", shrink=0.7)
    times = np.linspace(0, 2, 41)
    energies = [solution.integrate(energy, t) for t in times]
    axes["E"].plot(times, energies)
    axes["E"].set(xlabel="t", ylabel="energy")
    return {
        "u(0, 0) at t = 2": solution([0, 0], 2),
        "energy at t = 2": energies[-1],
        "largest rise": np.diff(energies).max(),
    }


if __name__ == "__main__":
    run(main)
