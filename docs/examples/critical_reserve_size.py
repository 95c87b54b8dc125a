"""How large must a round reserve be, for a species that disperses by Levy flights and dies outside it?

u_t + (-Laplacian)^(alpha/2) u = u (1 - u) on a disc of radius R, with u = 0 outside. The species persists if
R^alpha exceeds the first eigenvalue of the unit disc, which a run with no reaction shows as its rate of decay.

    python critical_reserve_size.py    (30 s)
"""

import warnings

import numpy as np
from _gallery import panels, run

import smcframe as smc


def release(alpha, radius, mesh, reaction=lambda u: u * (1 - u)):
    """The population that grows from a release towards one side of the reserve."""

    def initial(x):
        return 0.2 * np.maximum(1 - (x**2).sum(axis=0) / radius**2, 0) ** (alpha / 2) * np.exp(2 * x[0] / radius - 1)

    problem = smc.Problem(smc.domains.Ball(2, radius), initial, process=smc.processes.Stable(alpha), reaction=reaction)
    return smc.solve(problem, smc.bases.Zernike(16), mesh)


def main(quick):
    warnings.simplefilter("ignore", smc.ResolutionWarning)  # of the thin layer at the rim, which holds few animals
    (field, threshold), results = panels(1, 2), {}
    release(1, 4, smc.meshes.Uniform(3, 3, 6)).plot(3, ax=field).set_title("α = 1, R = 4, t = 3")
    radii = np.linspace(1, 4, 3 if quick else 16)
    for alpha in (1,) if quick else (0.4, 1, 2):
        end = 30 / 2**alpha
        decay = release(alpha, 1, smc.meshes.Uniform(end, 20, 7), reaction=None)
        eigenvalue = np.log(decay([0, 0], 0.9 * end) / decay([0, 0], end)) / (0.1 * end)
        critical = results[f"alpha {alpha}, critical radius"] = eigenvalue ** (1 / alpha)
        runs = (release(alpha, radius, smc.meshes.Adaptive(300, 1e-4)) for radius in radii)
        density = [run.integrate(lambda u: u, 300) for run in runs] / (np.pi * radii**2)
        [line] = threshold.plot(radii, density, "o-", markersize=3, label=f"α = {alpha}")
        threshold.axvline(critical, color=line.get_color(), linestyle=":")
    threshold.set(xlabel="radius R (dotted: critical)", ylabel="mean density at t = 300")
    threshold.legend(frameon=False)
    return results


if __name__ == "__main__":
    run(main)
