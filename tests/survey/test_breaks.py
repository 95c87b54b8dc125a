"""The planes and instants at which data jump or have a kink, and the roughness of the start."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import smcframe as smc
from survey.features import PLATE, ROD, survey, within

Box, Medium = smc.domains.Box, smc.processes.Medium
SEEDS = pytest.mark.parametrize("seed", range(2))

# Each kind of datum, made of a positive function of x[0] and t.
KINDS = {
    "source": lambda f: {"source": f},
    "reaction": lambda f: {"reaction": lambda u, x, t: -f(x, t) * u},
    "Dirichlet": lambda f: {"boundary": f},
    "flux": lambda f: {"boundary": {"y-": smc.Neumann(lambda x, t: f(x, t)), "*": 0}},
}


@SEEDS
@pytest.mark.parametrize("kind", KINDS)
def test_a_jump_and_a_kink_in_space_and_in_time(kind, seed):
    jump, kink, on, bend = np.random.default_rng(seed).uniform(0.05, 0.95, 4)

    def datum(x, t):
        return exp(x[0] - t) + (x[0] > jump) + abs(x[0] - kink) + (t > on) + abs(t - bend)

    seen = survey(smc.Problem(PLATE, 1, **KINDS[kind](datum)))
    assert seen.breaks[0] == pytest.approx(sorted([jump, kink]), abs=1e-13)
    assert seen.breaks[1].size == 0
    assert seen.breakpoints == pytest.approx(sorted([on, bend]), abs=1e-13)


@SEEDS
@pytest.mark.parametrize(("dim", "width"), [(1, 1 / 2000), (2, 1 / 200), (3, 1 / 40)])
def test_every_face_of_the_smallest_inclusion(dim, width, seed):
    middle = np.random.default_rng(seed).uniform(0.05, 0.95, (dim, 1))
    process = Medium(lambda x: 1 + x[0] + within(x, middle, width).prod(axis=0))
    breaks = survey(smc.Problem(Box([0] * dim, [1] * dim), 0, process=process)).breaks
    assert np.array(breaks) == pytest.approx(middle + np.array([-width, width]) / 2, abs=1e-15)


@pytest.mark.parametrize(
    "source",
    [
        lambda x, t: sin(40 * x[0] * x[1] + 30 * t),
        lambda x, t: np.tanh((x[0] - 0.4) / 1e-4) * np.tanh((t - 0.3) / 1e-4),
        lambda x, t: 1.0 * (np.hypot(x[0] - 0.4, x[1] - 0.5) < 0.2),
        lambda x, t: 1.0 * (x[0] > 0.2 + 0.5 * t),
        lambda x, t: abs(x[0] - 0.7 * x[1]),
    ],
    ids=["smooth", "steep", "round", "moving", "slanted"],
)
def test_what_has_no_breaks_or_switches(source):
    seen = survey(smc.Problem(PLATE, 0, source=source))
    assert [len(each) for each in (*seen.breaks, seen.breakpoints)] == [0, 0, 0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("domain", "width"), [(ROD, 1 / 30), (PLATE, 1 / 6)], ids=["rod", "plate"])
def test_a_local_pulse_in_data_that_vary_anyway(domain, width, seed):
    when, *middle = np.random.default_rng(seed).uniform(0.1, 0.9, (1 + domain.dim, 1))

    def source(x, t):
        return sin(x[0] + t) + within(x, middle, width).prod(axis=0) * within(t, when, 1e-3)

    assert survey(smc.Problem(domain, 0, source=source)).breakpoints == pytest.approx(when + np.array([-5e-4, 5e-4]))


def test_the_switches_of_all_species_late_on_the_clock():
    first = smc.Species(0, source=lambda x, t: 1.0 * (t > 1e6 + 0.25))
    second = smc.Species(0, boundary=lambda x, t: within(t, 1e6 + 0.5, 0.5))
    assert survey(smc.System(ROD, a=first, b=second), 1e6 + 1, 1e6).breakpoints.tolist() == [1e6 + 0.25, 1e6 + 0.75]


@pytest.mark.parametrize(
    ("initial", "boundary", "size"),
    [
        (1, 0, 1),
        (1, smc.Neumann(), 0),
        (lambda x: sin(pi * x[0]) * sin(pi * x[1]), 0, 0),
        (lambda x: cos(x[0]), lambda x, t: cos(x[0] + t), 0),
        (lambda x: x[0], {"x-": 0.25, "*": smc.Neumann()}, 0.25),
        (lambda x: abs(x[0] - 0.3), smc.Neumann(), 0),
        (lambda x: 2.0 * (np.hypot(x[0] - 0.4, x[1] - 0.5) < 0.01), 0, 2),
    ],
)
def test_the_roughness_of_the_start(initial, boundary, size):
    assert survey(smc.Problem(PLATE, initial, boundary=boundary)).rough_start == {"u": pytest.approx(size, abs=1e-12)}


def test_a_feature_that_stays_put_is_not_sought_again():
    counts = []

    def source(x, t):
        counts.append(len(t))
        return (2 + sin(t)) * within(x, 0.4, 0.02).prod(axis=0)

    def reads(steps):
        counts.clear()
        with pytest.warns(smc.ResolutionWarning, match="source"):
            smc.solve(smc.Problem(PLATE, 0, source=source), smc.bases.Jacobi(6), smc.meshes.Uniform(1, steps, 3))
        return sum(counts)

    assert reads(12) - reads(10) < 50_000
