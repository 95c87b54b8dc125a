"""Brownian motion leaves a square: the paper's Table 1, and its figure of where the walks leave.

The chance of leaving by time T solves u_t = Laplacian u on (-1, 1)^2, with u = 0 at first and 1 on the boundary.

    python exit_from_a_square.py    (10 s)
"""

import numpy as np
from _gallery import panels, run

import smcframe as smc


def equal_steps(x, end, steps, rng):
    """The paper's walk. Returns where each walker stops, as a complex number, and whether that is outside."""
    z, left = x[0] + 1j * x[1], np.zeros(x.shape[1], bool)
    for _ in range(steps):
        z = z + ~left * np.sqrt(4 * end / steps) * np.exp(2j * np.pi * rng.random(len(z)))
        left = np.maximum(abs(z.real), abs(z.imag)) >= 1
    return z, left


def main(quick):
    rng, results = np.random.default_rng(0), {}
    starts = rng.uniform(-1, 1, (2, 10_000 if quick else 100_000))
    problem = smc.Problem(smc.domains.Box([-1, -1], [1, 1]), 0, boundary=1)
    table, density = panels(1, 2)
    for end in (0.2, 0.5, 1):
        for steps in (20, 50, 100):
            z, left = equal_steps(starts, end, steps, rng)
            results[f"T = {end}, {steps} steps, %"] = 100 * left.mean()
        limit = results[f"T = {end}, estimate, %"] = 100 * smc.estimate(problem, starts, end, paths=2).mean.mean()
        [line] = table.plot([20, 50, 100], list(results.values())[-4:-1], "o-", label=f"T = {end}")
        table.axhline(limit, color=line.get_color(), linestyle=":")
    table.set(xlabel="equal steps (dotted: smc.estimate)", ylabel="walks that leave, %")
    table.legend(frameon=False)

    turned = z[left] * np.exp(0.75j * np.pi)  # so that the angle is zero at the corner A
    side, angle = np.divmod(np.angle(turned) % (2 * np.pi), np.pi / 2)
    density.hist(side + (1 + np.tan(angle - np.pi / 4)) / 2, 80, density=True)
    density.set(xticks=range(5), xticklabels="ABCDA", xlabel="where, for T = 1 and 100 steps", ylabel="density")
    return results


if __name__ == "__main__":
    run(main)
