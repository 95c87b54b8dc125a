"""Turing spots in a star that nothing leaves: Schnakenberg's activator u and substrate v.

u_t = 0.04 Laplacian u + 0.1 - u + u^2 v and v_t = 0.8 Laplacian v + 0.9 - u^2 v, with no flux. The uniform state
(1, 0.9) is stable without diffusion. With it, ripples grow, and linear theory says which grow fastest.

    python turing_spots.py    (20 s)
"""

import matplotlib.pyplot as plt
import numpy as np
from _gallery import run

import smcframe as smc

DIFFUSIVITIES = np.array([0.04, 0.8])
JACOBIAN = np.array([[0.8, 1], [-1.8, -1]])  # of the reactions, at the uniform state


def ripples(x):
    """A small sum of plane waves, which run in every direction with wavelengths from 1.2 to 12."""
    rng = np.random.default_rng(0)
    wavenumbers = rng.uniform(0.5, 5, 60)
    angles, phases = rng.uniform(0, 2 * np.pi, (2, 60))
    waves = wavenumbers * np.array([np.cos(angles), np.sin(angles)])
    return 0.002 * np.cos(x.T @ waves + phases).sum(axis=1)


def schnakenberg(domain):
    activator = smc.Species(
        lambda x: 1 + ripples(x),
        process=smc.processes.Brownian(DIFFUSIVITIES[0]),
        reaction=lambda u, v: 0.1 - u + u * u * v,
        boundary=smc.Neumann(),
    )
    substrate = smc.Species(
        0.9,
        process=smc.processes.Brownian(DIFFUSIVITIES[1]),
        reaction=lambda u, v: 0.9 - u * u * v,
        boundary=smc.Neumann(),
    )
    return smc.System(domain, u=activator, v=substrate)


def fastest_wavelength():
    wavenumbers = np.linspace(0.5, 5, 2000)
    matrices = JACOBIAN - wavenumbers[:, None, None] ** 2 * np.diag(DIFFUSIVITIES)
    growth = np.linalg.eigvals(matrices).real.max(axis=1)
    return 2 * np.pi / wavenumbers[growth.argmax()]


def wavelength(activator, t):
    """For a pattern of one wavenumber k, the integral of |grad u|^2 is k^2 times that of (u - its mean)^2."""
    mean = activator.integrate(lambda u: u, t) / activator.integrate(lambda u: 1 + 0 * u, t)
    variance = activator.integrate(lambda u: (u - mean) ** 2, t)
    steepness = activator.integrate(lambda grad: (grad**2).sum(axis=0), t)
    return 2 * np.pi * np.sqrt(variance / steepness)


def main(quick):
    domain = smc.domains.Star(2.8, 0.8) if quick else smc.domains.Star()
    times = (10, 15, 20) if quick else (16, 22, 80)
    solution = smc.solve(schnakenberg(domain), times=times, accuracy=1e-2)

    figure, axes = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
    for ax, t in zip(axes, times, strict=True):
        solution["u"].plot(t, ax=ax, cmap="magma", vmin=0, vmax=3.2, colorbar=False).set_axis_off()
    figure.colorbar(axes[0].images[0], ax=axes, label="u", shrink=0.8)
    results = {f"wavelength at t = {t}": wavelength(solution["u"], t) for t in times}
    return results | {"wavelength of linear theory": fastest_wavelength()}


if __name__ == "__main__":
    run(main)
