"""Features that are below the accuracy until the equation amplifies them, and pulses that are narrow and brief."""

import numpy as np
import pytest

import smcframe as smc
from smcframe.bases import Jacobi
from smcframe.domains import Box
from smcframe.meshes import Uniform

ROD = Box([0], [1])
RATE, END = 5, 3.3  # the mean grows by exp(16.5), and every other mode of an insulated unit box decays


def bell(s, middle, width):
    """Of unit integral."""
    return np.exp(-(((s - middle) / width) ** 2)) / (width * np.sqrt(np.pi))


def wave(x):
    return np.cos(np.pi * x[0])


def seeded(slot, seed):
    """A problem in which one datum feeds the mean a little, and the mean at the end."""
    rng = np.random.default_rng(seed)
    place, width, mass = rng.uniform(0.1, 0.9), rng.uniform(0.002, 0.006), 10 ** rng.uniform(-9, -7.5)
    steadily = mass * np.expm1(RATE * END) / RATE
    plate = Box([0, 0], [1, 1])
    terms, mean = {
        "initial": ({"initial": lambda x: wave(x) + mass * bell(x[0], place, width)}, mass * np.exp(RATE * END)),
        "source": ({"source": lambda x, t: mass * bell(x[0], place, width)}, steadily),
        "pulse": (
            {"source": lambda x, t: mass * bell(t, place / 3, width)},
            mass * np.exp(RATE * (END - place / 3) + (RATE * width) ** 2 / 4),
        ),
        "flux": (
            {
                "domain": plate,
                "boundary": {"y-": smc.Neumann(lambda x: mass * bell(x[0], place, 2 * width)), "*": smc.Neumann()},
            },
            steadily,
        ),
        "plane": (
            {"domain": plate, "initial": lambda x: wave(x) + mass * bell(x, place, 3 * width).prod(axis=0)},
            mass * np.exp(RATE * END),
        ),
    }[slot]
    usual = {"domain": ROD, "initial": wave, "reaction": lambda u: RATE * u, "boundary": smc.Neumann()}
    return smc.Problem(**usual | terms), mean


SLOTS = ["initial", "source", "pulse", "flux", "plane"]


@pytest.mark.parametrize(("slot", "seed"), [(slot, 0) for slot in SLOTS] + [(slot, 1) for slot in SLOTS[:3]])
def test_a_faint_feature_that_the_equation_amplifies_is_resolved(slot, seed):
    problem, mean = seeded(slot, seed)
    solution = smc.solve(problem, times=[END], accuracy=1e-4)
    error = abs(solution([0.5] * problem.domain.dim, END) - mean).max()
    assert mean > 1e-3
    assert error <= 1e-4 * max(1, mean)


@pytest.mark.parametrize("slot", SLOTS[:2])
def test_the_estimate_of_a_given_basis_counts_it(slot):
    problem, mean = seeded(slot, 2)
    solution = smc.solve(problem, Jacobi(12), Uniform(END, 12, 6))
    assert mean / 2 < abs(solution(0.5, END) - mean) < solution.error_at(END)


@pytest.mark.parametrize("basis", [None, Jacobi(10)])
def test_a_faint_feature_counts_at_early_times_too(basis):
    """The error in time of the later forcing is larger than the feature, which must not hide it."""
    problem = smc.Problem(
        ROD,
        lambda x: 1 + 1e-8 * bell(x[0], 0.37, 0.003),
        source=lambda x, t: 40 * t**9 * np.cos(9 * t),
        boundary=smc.Neumann(),
    )
    options = {"accuracy": 1e-3} if basis is None else {"basis": basis, "mesh": Uniform(1, 8, 5)}
    solution = smc.solve(problem, times=[1e-5, 1], **options)
    right = 1 + 1e-8 * bell(0.37, 0.37, np.sqrt(0.003**2 + 4e-5))
    assert abs(solution(0.37, 1e-5) - right) < solution.error_at(1e-5)


@pytest.mark.parametrize(("count", "seed"), [(2, 0), (3, 1), (8, 2)])
def test_every_one_of_several_like_pulses_is_seen(count, seed):
    rng = np.random.default_rng(seed)
    places, starts, heights = rng.uniform(3, 57, count), rng.uniform(1, 48, count), rng.uniform(2, 10, count)

    def source(x, t):
        return heights @ ((abs(x - places[:, None]) < 0.5) & (abs(t - starts[:, None]) < 0.05))

    solution = smc.solve(smc.Problem(Box(0, 60), 0.1, source=source, boundary=smc.Neumann()), times=[50], accuracy=1e-4)
    assert solution.integrate(lambda u: u, 50) == pytest.approx(6 + 0.1 * heights.sum(), abs=1e-6)
