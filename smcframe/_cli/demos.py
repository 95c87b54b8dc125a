"""`smcframe demo`: showcases that use only the public interface."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import smcframe as smc

from .._extras import optional
from ..toolkit import Array


def interval() -> smc.Solution:
    """u_t = u_xx + u sin u + source on (0, 1), whose solution is sin(pi x) cos t"""

    def exact(x: Array, t: Array | float) -> Array:
        return np.sin(np.pi * x[0]) * np.cos(t)

    def source(x: Array, t: Array) -> Array:
        u = exact(x, t)
        return np.pi**2 * u - u * np.tan(t) - u * np.sin(u)

    domain = smc.domains.Box([0], [1])
    problem = smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: u * np.sin(u), source=source)
    solution = smc.solve(problem, smc.bases.Jacobi(16), smc.meshes.Uniform(0.5, 1, 10))
    _print_error(solution, exact)
    return solution


def hypercube() -> smc.Solution:
    """u_t = Laplacian u + u - u^3 + source in ten dimensions, on a sparse grid"""

    def exact(x: Array, t: Array | float) -> Array:
        return np.exp(-t) * np.cos(np.pi * x / 2).prod(axis=0)

    def source(x: Array, t: Array) -> Array:
        return (10 * np.pi**2 / 4 - 2) * exact(x, t) + exact(x, t) ** 3

    domain = smc.domains.Box([-1] * 10, [1] * 10)
    problem = smc.Problem(domain, lambda x: exact(x, 0), reaction=lambda u: u - u**3, source=source)
    solution = smc.solve(problem, smc.bases.SparseGrid(4), smc.meshes.Uniform(0.2, 1, 4))
    _print_error(solution, exact)
    return solution


def disc() -> smc.Solution:
    """u_t + (-Laplacian)^(1/2) u = 6 u - u^3 on the unit disc"""
    problem = smc.Problem(
        smc.domains.Ball(2),
        lambda x: np.sqrt(np.maximum(1 - x[0] ** 2 - x[1] ** 2, 0)) * (x[0] + x[1] ** 2),
        process=smc.processes.Stable(1),
        reaction=lambda u: 6 * u - u**3,
    )
    solution = smc.solve(problem, smc.bases.Zernike(28), smc.meshes.Uniform(0.6, 4, 6))
    print(f"estimated error: {solution.error_estimate:.1e}")
    return solution


def star() -> smc.Solution:
    """u_t = Laplacian u + u - u^3 in a star, from three bumps"""

    def initial(x: Array) -> Array:
        bumps = np.array([(1, 3.5, 2), (1, -3.5, 2), (2, 0, -3)])
        return bumps[:, 0] @ np.exp(-((x[0] - bumps[:, 1:2]) ** 2) - (x[1] - bumps[:, 2:]) ** 2)

    problem = smc.Problem(smc.domains.Star(), initial, reaction=lambda u: u - u**3)
    solution = smc.solve(problem, smc.bases.SpectralElement(12), smc.meshes.Uniform(2, 40, 3), tol=1e-8)
    _print_energy(solution, 1, 1)
    return solution


def spinodal() -> smc.Solution:
    """u_t = 0.0025 Laplacian u + 50 (u - u^3) in a hexagon, from noise"""
    problem = smc.Problem(
        smc.domains.Hexagon(),
        lambda x: np.random.default_rng(0).uniform(-0.5, 0.5, x.shape[1]),
        process=smc.processes.Brownian(0.0025),
        reaction=lambda u: 50 * u * (1 - u * u),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smc.ResolutionWarning)  # no basis resolves noise
        solution = smc.solve(problem, smc.bases.SpectralElement(4, 36), smc.meshes.Uniform(0.3, 60, 2), tol=1e-4)
    _print_energy(solution, 0.0025, 50)
    return solution


def turing() -> smc.Solution:
    """Turing spots of two species in a star with no flux, with nothing chosen but the accuracy"""
    activator = smc.Species(
        lambda x: 1 + 0.2 * np.exp(-((x[0] - 1) ** 2) - 2 * x[1] ** 2),
        process=smc.processes.Brownian(0.04),
        reaction=lambda u, v: 0.1 - u + u * u * v,
        boundary=smc.Neumann(),
    )
    substrate = smc.Species(
        0.9, process=smc.processes.Brownian(0.8), reaction=lambda u, v: 0.9 - u * u * v, boundary=smc.Neumann()
    )
    solution = smc.solve(smc.System(smc.domains.Star(3.5, 1), u=activator, v=substrate), end=60, accuracy=1e-2)
    mean = solution.integrate(lambda u: u, 60) / solution.integrate(lambda u: np.ones_like(u), 60)
    print(f"mean of u, which is 1 in any steady state: {mean:.3f}")
    return solution["u"]


DEMOS: dict[str, Callable[[], smc.Solution]] = {
    demo.__name__: demo for demo in (interval, star, spinodal, disc, hypercube, turing)
}


def run_demo(name: str, output: Path) -> None:
    print(DEMOS[name].__doc__)
    began = time.perf_counter()
    solution = DEMOS[name]()
    corrections = sum(slab.iterations for slab in solution.slabs)
    seconds = time.perf_counter() - began
    print(f"{solution.nodes.shape[1]} nodes, {corrections} corrections by random walks, {seconds:.1f} s")
    figure = optional("matplotlib.figure", "plot").Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    solution.plot(ax=left)
    solution.plot_convergence(ax=right)
    figure.savefig(output, dpi=110)
    print(f"picture: {output}")


def _print_error(solution: smc.Solution, exact: Callable[[Array, Array], Array]) -> None:
    rng = np.random.default_rng(0)
    lower, upper = solution.domain.bounds()
    x = rng.uniform(lower, upper, (1000, len(lower))).T
    t = rng.uniform(solution.start, solution.end, 1000)
    print(f"largest error at 1000 random points and times: {abs(solution(x, t) - exact(x, t)).max():.1e}")


def _print_energy(solution: smc.Solution, diffusivity: float, strength: float) -> None:
    def density(u: Array, grad: Array) -> Array:
        return diffusivity * (grad**2).sum(axis=0) / 2 + strength * (u**2 - 1) ** 2 / 4

    for t in np.array([0, 0.1, 0.5, 1]) * solution.end:
        print(f"energy at t = {t:g}: {solution.integrate(density, t):.5f}")
