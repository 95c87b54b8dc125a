"""A broken wave curls into a spiral in a FitzHugh-Nagumo medium, whose recovery variable v does not diffuse.

u_t = Laplacian u + (u - u^3 / 3 - v) / 0.3 and v_t = 0.3 (u + 0.7 - v / 2), in a square with no flux. The check is a
cosine series in space with SciPy's Runge-Kutta method in time.

    python spiral_wave.py    (20 s)
"""

import numpy as np
from _gallery import panels, run
from scipy.fft import dctn, idctn
from scipy.integrate import solve_ivp
from scipy.special import expit

import smcframe as smc


def excited(x):
    return 2.8 * expit(x[1]) - 1.03


def refractory(x):
    return 1.2 * expit(-x[0]) - 0.67


def excitation(u, v):
    return (u - u * u * u / 3 - v) / 0.3


def recovery(u, v):
    return 0.3 * (u + 0.7 - v / 2)


def by_cosines(half, end):
    """The centres, (2, n, n), of a grid of cells, and u there at the end."""
    count = 5 * half
    centres = half * ((2 * np.arange(count) + 1) / count - 1)
    x = np.array(np.meshgrid(centres, centres, indexing="ij"))
    squares = (np.pi * np.arange(count) / (2 * half)) ** 2

    def rate(t, state):
        u, v = state.reshape(x.shape)
        laplacian = idctn(-(squares[:, None] + squares) * dctn(u))
        return np.ravel([laplacian + excitation(u, v), recovery(u, v)])

    state = solve_ivp(rate, (0, end), np.ravel([excited(x), refractory(x)]), t_eval=[end], rtol=1e-5, atol=1e-7).y
    return x, state.reshape(x.shape)[0]


def main(quick):
    half = 8 if quick else 25
    end = 3 if quick else 28
    medium = smc.System(
        smc.domains.Box([-half, -half], [half, half]),
        u=smc.Species(excited, reaction=excitation, boundary=smc.Neumann()),
        v=smc.Species(refractory, process=smc.processes.Immobile(), reaction=recovery),
    )
    basis = smc.bases.Legendre(6 * half)
    solution = smc.solve(medium, basis, smc.meshes.Uniform(end, 4 * end, 5), tol=1e-4, sampling="frozen")

    early, late, recovering = panels(1, 3)
    solution["u"].plot(end / 4, ax=early, cmap="inferno", vmin=-2, vmax=2)
    solution["u"].plot(end, ax=late, cmap="inferno", vmin=-2, vmax=2)
    solution["v"].plot(end, ax=recovering, cmap="viridis")
    x, expected = by_cosines(half, end)
    return {"largest difference from the cosine series": abs(solution["u"](x, end) - expected).max()}


if __name__ == "__main__":
    run(main)
