"""Day and night on a wall of brick, mineral wool and concrete, in metres, seconds and degrees Celsius.

C u_t = (k u_x)_x, where the conductivity k and the capacity C jump between the layers, and each face exchanges heat
with the air. The check is the periodic state, from the layers' transfer matrices.

    python layered_wall.py    (3 s)
"""

import numpy as np
from _gallery import panels, run
from scipy.linalg import expm

import smcframe as smc

EDGES = np.array([0, 0.1, 0.18, 0.3])
CONDUCTIVITIES = np.array([0.8, 0.04, 1.7])  # W / (m K)
CAPACITIES = np.array([1.5e6, 3e4, 2e6])  # J / (m^3 K)
OUTSIDE = 25  # the coefficient of transfer, W / (m^2 K)
INSIDE = 8
DAY = 86400


def layer(x):
    return np.searchsorted(EDGES[1:-1], x[0])


wall = smc.Problem(
    smc.domains.Box([0], [0.3]),
    initial=15,
    process=smc.processes.Medium(lambda x: CONDUCTIVITIES[layer(x)], lambda x: CAPACITIES[layer(x)]),
    boundary={
        "x-": smc.Robin(OUTSIDE, ambient=lambda t: 5 - 10 * np.cos(2 * np.pi * t / DAY)),
        "x+": smc.Robin(INSIDE, ambient=20),
    },
)


def amplitude(x, frequency, outdoors, indoors):
    """The complex amplitude of u at one point, when the air's temperatures have these amplitudes."""

    def carried_to(depth):
        """The matrix that takes u and k u_x from the outer face to a depth."""
        matrix = np.eye(2)
        crossed = np.diff(np.minimum(EDGES, depth))
        for length, conductivity, capacity in zip(crossed, CONDUCTIVITIES, CAPACITIES, strict=True):
            matrix = expm(length * np.array([[0, 1 / conductivity], [1j * frequency * capacity, 0]])) @ matrix
        return matrix

    conditions = [[OUTSIDE, -1], [INSIDE, 1] @ carried_to(EDGES[-1])]
    at_outer_face = np.linalg.solve(conditions, [OUTSIDE * outdoors, INSIDE * indoors])
    return carried_to(x)[0] @ at_outer_face


def main(quick):
    times = DAY * (9 + np.arange(1, 5) / 4)
    solution = smc.solve(wall, times=times, accuracy=1e-4 if quick else 1e-8)

    x = np.linspace(0, 0.3, 61)
    mean = np.array([amplitude(depth, 0, 5, 20) for depth in x])
    swing = np.array([amplitude(depth, 2 * np.pi / DAY, -10, 0) for depth in x])
    profiles, history = panels(1, 2)
    errors = []
    for t in times:
        expected = (mean + swing * np.exp(2j * np.pi * t / DAY)).real
        errors.append(abs(solution(x, t) - expected).max())
        solution.plot(t, ax=profiles, label=f"{t / 3600 - 216:.0f}:00")
        profiles.plot(x[::3], expected[::3], "k.", markersize=3)
    profiles.axvspan(*EDGES[1:3], color="0.92")
    profiles.set(xlabel="depth, m (dots: transfer matrices)", ylabel="°C", title="the tenth day; the wool is shaded")
    profiles.legend(frameon=False)
    days = np.linspace(0, 4, 400)
    for depth in (0.3, 0.14, 0):
        history.plot(days, solution(depth, days * DAY), label=f"{depth} m")
    history.set(xlabel="days", ylabel="°C", ylim=(-9, 21), title="the first four days")
    history.legend(frameon=False, ncols=3, loc="lower center")
    return {"largest error, K": max(errors)}


if __name__ == "__main__":
    run(main)
