"""Default calls on mesh files, against NGSolve's answers on the true shapes; and a large mesh at degree 2."""

import sys
import tempfile
import time
from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import Delaunay

import smcframe as smc

MESHES = Path(__file__).parents[1] / "data/meshes"
CLOSED = smc.Neumann()

# The file, the terms, the accuracy, the points, and the values there at each time.
CASES = {
    "plate": (
        "plate_hole_tri6_v41.msh",
        {"initial": 1, "boundary": {"hole": smc.Robin(5), "*": CLOSED}},
        1e-4,
        [[0.1, 0.1], [0.7, 0.8], [0.95, 0.5], [1.4, 0.3], [1.9, 0.9]],
        {
            0.05: [0.96847798, 0.69036727, 0.62453917, 0.98116136, 0.99987943],
            0.5: [0.30373521, 0.23590544, 0.28736252, 0.58956906, 0.72080277],
        },
    ),
    "inclusion": (
        "inclusion_tri6_v22.msh",
        {
            "initial": lambda x: 1 - x[0],
            "process": smc.processes.Medium({"core": 100, "rest": 1}),
            "boundary": {"hot": 1, "cold": 0, "wall": CLOSED},
        },
        1e-4,
        [[0.1, 0.5], [0.45, 0.55], [0.72, 0.55], [0.4, 0.9], [0.8, 0.15]],
        {
            0.01: [0.81524588, 0.55003906, 0.48473886, 0.58678634, 0.20462143],
            0.1: [0.80453313, 0.56417834, 0.51006204, 0.58858689, 0.24473281],
        },
    ),
    "block": (
        "bored_block_tet10_v41.msh",
        {"initial": 1, "boundary": {"bore": smc.Robin(5), "top": smc.Robin(2), "*": CLOSED}},
        1e-2,
        [[0.1, 0.1, 0.1], [0.65, 0.5, 0.25], [0.4, 0.8, 0.45], [0.9, 0.9, 0.05], [0.85, 0.3, 0.4]],
        {
            0.05: [0.78452483, 0.54656813, 0.48188700, 0.89146497, 0.67459023],
            0.2: [0.22418147, 0.19888495, 0.14775555, 0.34054765, 0.24759259],
        },
    ),
}


def reference_case(name):
    file, terms, accuracy, points, values = CASES[name]
    problem = smc.Problem(smc.domains.Meshed(MESHES / file), **terms)
    solution = smc.solve(problem, times=list(values), accuracy=accuracy)
    error = max(abs(solution(np.transpose(points), t) - due).max() for t, due in values.items())
    return solution, error / np.max(list(values.values()))


def large_case(folder):
    """Writes 10,082 uneven triangles of the unit square. Returns a function that reads them and solves."""
    x = np.reshape(np.meshgrid(*[np.linspace(0, 1, 72)] * 2), (2, -1)).T
    points = x + ((x > 0) & (x < 1)) * np.random.default_rng(0).uniform(-0.003, 0.003, x.shape)
    path = Path(folder, "large.msh")
    tags = {key: [np.ones(10_082, int)] for key in ("gmsh:physical", "gmsh:geometrical")}
    meshio.Mesh(points, [("triangle", Delaunay(points).simplices)], cell_data=tags).write(path, "gmsh22", binary=False)

    def mode(x):
        return np.sin(np.pi * x).prod(axis=0)

    def run():
        problem = smc.Problem(smc.domains.Meshed(path), mode)
        solution = smc.solve(problem, smc.bases.SpectralElement(2, 1), end=0.05, accuracy=1e-4)
        return solution, abs(solution(x.T, 0.05) - np.exp(-0.1 * np.pi**2) * mode(x.T)).max()

    return run


def main(names):
    with tempfile.TemporaryDirectory() as folder:
        runs = {name: lambda name=name: reference_case(name) for name in CASES} | {"large": large_case(folder)}
        for name in names or runs:
            start = time.process_time()
            solution, error = runs[name]()
            seconds = time.process_time() - start
            print(f"{name:10} {solution.nodes.shape[1]:8,} nodes  error {error:.1e}  {seconds:.1f} s")


if __name__ == "__main__":
    main(sys.argv[1:])
