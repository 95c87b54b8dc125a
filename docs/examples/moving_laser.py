"""A laser traces an arc on an insulated plate.

u_t = 0.01 Laplacian u + exp(-|x - c(t)|^2 / w^2) / (pi w^2) on the unit square, with w = 0.03, no flux, and a spot
c(t) that goes round a circle. The check sums the heat kernel over the spot's past, and over its mirror images.

    python moving_laser.py    (20 s)
"""

import numpy as np
from _gallery import panels, run
from scipy.integrate import quad_vec

import smcframe as smc

DIFFUSIVITY = 0.01
WIDTH = 0.03


def spot(t):
    return 0.5 + 0.3 * np.array([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])


def laser(x, t):
    return np.exp(-((x - spot(t)) ** 2).sum(axis=0) / WIDTH**2) / (np.pi * WIDTH**2)


def exact(x, t):
    def heat_from(then):
        spread = WIDTH**2 + 4 * DIFFUSIVITY * (t - then)
        centre = spot(then)[:, None]
        along_axes = sum(np.exp(-((x - image) ** 2) / spread) for image in (centre, -centre, 2 - centre))
        return along_axes.prod(axis=0) / (np.pi * spread)

    return quad_vec(heat_from, 0, t)[0]


def main(quick):
    times = (0.02, 0.04) if quick else (0.3, 0.8)
    plate = smc.domains.Box([0, 0], [1, 1])
    problem = smc.Problem(plate, 0, process=smc.processes.Brownian(DIFFUSIVITY), source=laser, boundary=smc.Neumann())
    solution = smc.solve(problem, times=times, accuracy=1e-3)

    *fields, track = panels(1, 3)
    turns = np.linspace(0, 1, 401)
    errors = []
    for ax, t in zip(fields, times, strict=True):
        solution.plot(t, ax=ax, cmap="inferno")
        expected = exact(spot(turns), t)
        track.plot(turns, solution(spot(turns), t), label=f"t = {t}")
        track.plot(turns[::8], expected[::8], "k.", markersize=3)
        x = np.hstack([spot(turns), np.random.default_rng(0).random((2, 2000))])
        errors.append(abs(solution(x, t) - exact(x, t)).max() / expected.max())
    track.set(xlabel="turns along the circle (dots: heat kernel)", ylabel="u")
    track.legend(frameon=False)
    return {"largest relative error": max(errors)}


if __name__ == "__main__":
    run(main)
