"""Noise separates into two phases in a hexagon: the paper's Example 5 (II).

u_t = 0.0025 Laplacian u + 50 (u - u^3), from values uniform in (-0.5, 0.5) at 250000 nodes.

    python spinodal_decomposition.py    (40 s)
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from _gallery import run

import smcframe as smc

problem = smc.Problem(
    smc.domains.Hexagon(),
    initial=lambda x: np.random.default_rng(0).uniform(-0.5, 0.5, x.shape[1]),
    process=smc.processes.Brownian(0.0025),
    reaction=lambda u: 50 * u * (1 - u * u),
)


def energy(u, grad):
    return 0.0025 * (grad**2).sum(axis=0) / 2 + 50 * (u**2 - 1) ** 2 / 4


def main(quick):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # no basis resolves noise
    basis = smc.bases.SpectralElement(4, elements=16 if quick else 72)
    solution = smc.solve(problem, basis, smc.meshes.Uniform(0.5, 100, 2), tol=1e-4, sampling="frozen")

    times = (0, 0.005, 0.01, 0.02, 0.1, 0.5)
    for ax, t in zip(plt.subplots(2, 3, figsize=(9, 4.6), layout="constrained")[1].flat, times, strict=True):
        solution.plot(t, ax=ax).set_axis_off()
    return {f"energy at t = {t}": solution.integrate(energy, t) for t in times}


if __name__ == "__main__":
    run(main)
