"""Stored files of version 2 open, and hold the known answers."""

from pathlib import Path

import numpy as np
import pytest

import cases
import smcframe as smc
from smcframe.bases import Jacobi, SpectralElement, Stretched
from smcframe.domains import Box
from smcframe.meshes import Uniform
from smcframe.processes import Brownian, Immobile

DATA = Path(cases.__file__).parent / "data" / "version_2"
END = 0.1


def cosine(x, t):
    return np.exp(-(np.pi**2) * t) * np.cos(np.pi * x[0])


def deposit(x, t):
    return (cosine(x, 0) - cosine(x, t)) / np.pi**2


def ripple(x, t):
    return np.exp(-2 * t) * np.sin(x[0] + 1) * np.sin(x[1])


def parabola(x, t):
    return x[0] ** 2 + 2 * t


def bump(x, t):
    return np.exp(-((x[0] - 0.4) ** 2) / (1e-4 + 0.04 * t)) / np.sqrt(1 + 400 * t)


def start(exact):
    return lambda x: exact(x, 0)


def system():
    a = smc.Species(start(cosine), boundary=smc.Neumann())
    b = smc.Species(0, process=Immobile(), reaction=lambda a: a)
    return smc.solve(smc.System(Box(0, 1), a=a, b=b), Jacobi(12), Uniform(END, 2, 8))


def adapted():
    problem = smc.Problem(Box(0, 1), start(bump), process=Brownian(0.01), boundary=bump)
    return smc.solve(problem, end=END, accuracy=1e-7)


def periodic():
    box = Box([0, 0], [2 * np.pi, np.pi], periodic=[True, False])
    return smc.solve(smc.Problem(box, start(ripple)), Jacobi((4, 12)), Uniform(END, 1, 6))


def flux():
    problem = smc.Problem(Box(0, 1), start(parabola), boundary={"x-": smc.Neumann(), "x+": smc.Neumann(2)})
    return smc.solve(problem, SpectralElement(4, breaks=[0.3]), Uniform(END, 2, 2))


def stretched():
    return smc.solve(smc.Problem(Box(0, 1), start(cosine), boundary=cosine), Stretched(40), Uniform(END, 2, 8))


def kept():
    problem = smc.Problem(Box(0, 1), start(cosine), boundary=cosine)
    return smc.solve(problem, Jacobi(12), Uniform(END, 4, 8), keep=[0.03, 0.05])


# Each has a file, made by `run().save(DATA / f"{run.__name__}.npz")`.
STORED = {
    system: {"a": cosine, "b": deposit},
    adapted: {"u": bump},
    periodic: {"u": ripple},
    flux: {"u": parabola},
    stretched: {"u": cosine},
    kept: {"u": cosine},
}


@pytest.mark.parametrize("run", STORED)
def test_version_2_files_open(run):
    whole = smc.load(DATA / f"{run.__name__}.npz")
    assert whole.sampling in ("frozen", "spliced")
    x = cases.inside(whole.domain)
    for name, exact in STORED[run].items():
        solution = whole[name] if run is system else whole
        for t in (0, 0.03, END):
            assert abs(solution(x, t) - exact(x, t)).max() <= 2 * solution.error_estimate + 1e-13 < 1e-6
            assert solution.error_at(t) <= solution.error_estimate


def test_a_file_of_kept_times_holds_no_others():
    with pytest.raises(ValueError, match=r"only t = 0, 0\.03, 0\.05, 0\.1$"):
        smc.load(DATA / "kept.npz")(0.5, 0.075)
