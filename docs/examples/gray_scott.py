"""A labyrinth grows from twenty seeds until it fills a periodic square: the Gray-Scott reaction on 256 x 256 nodes.

u_t = 2e-5 Laplacian u - u v^2 + 0.04 (1 - u) and v_t = 1e-5 Laplacian v + u v^2 - 0.1 v. Only four times are kept,
so memory does not grow with the run. The check, at the first of them, is a Fourier series in space with SciPy's
Runge-Kutta method in time.

    python gray_scott.py    (60 s)
"""

import matplotlib.pyplot as plt
import numpy as np
from _gallery import run
from scipy.fft import irfft2, rfft2
from scipy.integrate import solve_ivp
from scipy.stats.qmc import Halton

import smcframe as smc

SEEDS = Halton(2, scramble=False).random(20)  # evenly scattered, as fractions of the side


def feed(u, v):
    return 0.04 * (1 - u) - u * v * v


def growth(u, v):
    return u * v * v - 0.1 * v


def seeded(x, side):
    """A periodic bump, 0.06 by 0.04, at each seed."""
    total = 0
    for seed in SEEDS[: round(5 * side**2)]:
        across = side / np.pi * np.sin(np.pi * (x[0] / side - seed[0]))
        up = side / np.pi * np.sin(np.pi * (x[1] / side - seed[1]))
        total += np.exp(-((across / 0.06) ** 2) - (up / 0.04) ** 2)
    return total


def by_fourier(side, count, end):
    """The centres, (2, n, n), of a grid of cells, and v there at the end."""
    centres = side * (np.arange(count) + 0.5) / count
    x = np.array(np.meshgrid(centres, centres, indexing="ij"))
    squares = (2 * np.pi * np.fft.fftfreq(count, side / count)) ** 2
    damping = np.multiply.outer([2e-5, 1e-5], squares[:, None] + squares[: count // 2 + 1])

    def rate(t, state):
        u, v = fields = state.reshape(x.shape)
        return np.ravel([feed(u, v), growth(u, v)] - irfft2(damping * rfft2(fields)))

    start = np.ravel([1 - seeded(x, side) / 2, seeded(x, side) / 4])
    return x, solve_ivp(rate, (0, end), start, "RK23", [end], rtol=1e-6, atol=1e-8).y.reshape(x.shape)[1]


def main(quick):
    side = 0.5 if quick else 2
    times = (100, 200, 300, 400) if quick else (150, 600, 1200, 2400)
    count = round(128 * side)
    system = smc.System(
        smc.domains.Box([0, 0], [side, side], periodic=True),
        u=smc.Species(lambda x: 1 - seeded(x, side) / 2, process=smc.processes.Brownian(2e-5), reaction=feed),
        v=smc.Species(lambda x: seeded(x, side) / 4, process=smc.processes.Brownian(1e-5), reaction=growth),
    )
    mesh = smc.meshes.Adaptive(times[-1], 1e-3)
    solution = smc.solve(system, smc.bases.Legendre(count - 1), mesh, keep=times, tol=1e-4, sampling="frozen")

    axes = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")[1]
    for ax, t in zip(axes, times, strict=True):
        solution["v"].plot(t, ax=ax, cmap="magma", vmin=0, vmax=0.4, colorbar=False).set_axis_off()
    x, expected = by_fourier(side, count, times[0])
    return {"largest difference from the Fourier series": abs(solution["v"](x, times[0]) - expected).max()}


if __name__ == "__main__":
    run(main)
