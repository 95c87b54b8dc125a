"""The default call on problems that people bring, and what a user is told when their own basis misses a feature."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import hyp1f1

import everyday
import references
import smcframe as smc
from everyday_kinds import INSIDE, KINDS, ON_A_PLATE, arguments_of, drawn
from smcframe.bases import Jacobi
from smcframe.meshes import Geometric, Uniform

COSTLY = {"crossing_spot"}  # left to the accuracy benchmark
MOVED = [
    "gaussian_source_1d",
    "thin_absorber",
    "two_layers_smoothed",
    "insulating_film",
    "short_pulse",
    "call_in_log_price",
    "fokker_planck",
    "burgers",
    "standing_shock",
    "fractional_far_patch",
    "small_heater_2d",
    "laser_spot_2d",
]


@pytest.mark.parametrize(
    ("name", "seed"), [(name, 0) for name in KINDS if name not in COSTLY] + [(n, 1) for n in MOVED]
)
def test_the_default_call_meets_its_accuracy_and_knows_its_error(name, seed):
    kind = KINDS[name]
    task = kind.make(**arguments_of(name, seed))
    outcome = task.solve(times=[task.end], accuracy=kind.accuracy)
    assert task.margin < kind.accuracy * outcome.size / 5
    assert kind.may_warn or not outcome.warning
    assert outcome.error <= kind.accuracy * outcome.size
    assert 1.3 * outcome.error <= outcome.estimate


# The narrowest features that are promised to be seen, as fractions of the span, the interval or a side.
NARROWEST = {1: 1 / 2000, 2: 1 / 200, 3: 1 / 40}
ON_A_ROD = {"place": INSIDE}
HIDDEN = {
    "source on a rod": (everyday.gaussian_source_1d, ON_A_ROD, NARROWEST[1]),
    "smooth source on a plate": (everyday.laser_spot_2d, ON_A_PLATE, NARROWEST[2]),
    "sharp source on a plate": (everyday.small_heater_2d, ON_A_PLATE, NARROWEST[2]),
    "source in a cube": (everyday.spot_in_a_cube, ON_A_PLATE | {"back": INSIDE}, NARROWEST[3]),
    "moving spot": (everyday.crossing_spot, {"first": INSIDE, "last": INSIDE}, NARROWEST[2]),
    "reaction": (everyday.thin_absorber, ON_A_ROD, NARROWEST[1]),
    "boundary data": (everyday.hot_patch_on_edge, ON_A_ROD, NARROWEST[2]),
    "exterior data": (everyday.fractional_far_patch, {"place": (1.5, 5)}, 4 * NARROWEST[1]),
    "conductivity": (everyday.insulating_film, ON_A_ROD, NARROWEST[1]),
    "covariance": (everyday.slow_layer, ON_A_ROD, NARROWEST[1]),
    "drift": (everyday.narrow_drift, ON_A_ROD, NARROWEST[1]),
    "pulse": (everyday.short_pulse, ON_A_ROD, NARROWEST[1]),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("datum", HIDDEN)
def test_a_feature_between_the_nodes_is_not_missed_quietly(datum, seed):
    make, places, narrowest = HIDDEN[datum]
    widths = (narrowest, narrowest * (1, 3, 8)[seed])
    task = make(**drawn(datum, places | {"width": widths}, seed))
    outcome = task.solve(Jacobi(8 if task.problem.domain.dim == 3 else 12), Geometric(task.end, 5, 0.3))
    assert outcome.error > 1e-3 * outcome.size or outcome.error > 0.1 * np.ptp(task.values)  # it is indeed missed
    assert outcome.warning
    assert outcome.error <= 10 * outcome.estimate


def test_a_front_that_starts_from_a_step_arrives_on_time():
    def step(s):
        return (1 + np.sign(5 - s)) / 2

    x = np.linspace(1, 99, 200)[None]
    stages = [(30, lambda u, s: u * (1 - u))]
    right, margin = references.by_lines(x, references.even_grid([0, 5, 100], 0.125), step, stages)
    problem = smc.Problem(
        smc.domains.Box(0, 100), lambda x: 1.0 * (x[0] < 5), reaction=lambda u: u * (1 - u), boundary={"x-": 1, "x+": 0}
    )
    solution = smc.solve(problem, times=[30], accuracy=1e-4)
    assert abs(solution(x, 30) - right).max() - margin < min(1e-4, solution.error_at(30))


def test_a_layer_at_the_start_is_not_taken_for_two_runs_that_have_parted():
    x = np.linspace(0.01, 0.99, 100)[None]
    stages = [(1, lambda u, s: 30 * u * (1 - u))]
    right, margin = references.by_lines(
        x, references.even_grid([0, 1], 0.01), lambda s: 1.0 * (s * (1 - s) > 0), stages
    )
    problem = smc.Problem(smc.domains.Box(0, 1), 1, reaction=lambda u: 30 * u * (1 - u))
    solution = smc.solve(problem, times=[1], accuracy=1e-5)
    assert abs(solution(x, 1) - right).max() - margin < solution.error_at(1) < 1e-5


def test_mass_that_a_drift_gathers_is_no_invasion():
    """An Ornstein-Uhlenbeck density, long after it has settled."""
    process = smc.processes.Medium(0.05, velocity=lambda x: -x)
    problem = smc.Problem(
        smc.domains.Box(-2, 2), lambda x: np.exp(-10 * (x[0] - 0.4) ** 2), process=process, reaction=lambda u: u
    )
    solution, x = smc.solve(problem, times=[100], accuracy=1e-6), np.linspace(-2, 2, 101)
    assert abs(solution(x, 100) - np.exp(-10 * x**2)).max() < 1e-6
    assert solution.nodes.shape[1] < 100


@pytest.mark.parametrize("keep", [None, [60]])
def test_rounding_that_grows_ahead_of_a_front_is_warned_of(keep):
    with pytest.warns(smc.ResolutionWarning, match="amplified rounding"):
        smc.solve(everyday.invasion(clip=True), Jacobi(400), Uniform(60, 120, 10), keep=keep)


def test_the_estimate_counts_rounding_that_grows_ahead_of_a_front():
    outcome = everyday.fisher_long(clip=True).solve(Jacobi(400), Uniform(60, 120, 10))
    assert outcome.warning
    assert outcome.error <= 10 * outcome.estimate


@pytest.mark.parametrize(
    ("make", "degree", "mesh"),
    [
        (everyday.invasion, 40, Uniform(60, 30, 4)),
        (everyday.invasion, 150, Uniform(60, 60, 4)),
        (lambda: everyday.standing_shock().problem, 16, Uniform(1, 10, 4)),
        (lambda: everyday.standing_shock().problem, 41, Uniform(1, 10, 4)),
    ],
)
def test_a_coarse_basis_is_not_mistaken_for_a_blow_up(make, degree, mesh):
    """Whether it limps to the end or breaks down, the user must hear of the basis."""
    with pytest.raises((smc.ConvergenceError, smc.ResolutionWarning), match=r"basis|Jacobi") as caught:
        smc.solve(make(), Jacobi(degree), mesh)
    assert "appears to blow up" not in str(caught.value)


def test_a_true_blow_up_is_called_one():
    """With no flux, u = 1 / (1 - t)."""
    problem = smc.Problem(smc.domains.Box([0], [1]), 1, reaction=lambda u: u * u, boundary=smc.Neumann())
    with pytest.raises(smc.ConvergenceError, match="appears to blow up") as caught:
        smc.solve(problem, times=[2])
    assert caught.value.partial.end == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("seed", "end", "accuracy"), [(1e-3, 1000, 1e-2), (1e-6, 1000, 1e-6)])
def test_an_instability_of_a_flux_is_not_stepped_over(seed, end, accuracy):
    wall = {"x-": smc.Neumann(), "x+": smc.Neumann(lambda u: u * (u - 1) * (2 - u))}
    solution = smc.solve(smc.Problem(smc.domains.Box(0, 1), 1 + seed, boundary=wall), times=[end], accuracy=accuracy)
    assert solution(0.37, end) == pytest.approx(2, abs=accuracy)


@pytest.mark.parametrize(("pull", "accuracy"), [(30, 1e-2), (30, 1e-4), (40, 1e-4)])
def test_a_particle_leaks_from_a_trap_at_the_right_rate(pull, accuracy):
    """After one mean lifetime, 1 / e survive. That is the first root of Kummer's function."""
    lifetime = 1 / brentq(lambda rate: hyp1f1(-rate / 2 / pull, 0.5, pull / 2), 0, 1, xtol=1e-20)
    trap = smc.Problem(smc.domains.Box(-1, 1), 1, process=smc.processes.Medium(velocity=lambda x: pull * x))
    solution = smc.solve(trap, times=[lifetime], accuracy=accuracy)
    assert solution(0.1, lifetime) == pytest.approx(np.exp(-1), abs=accuracy)


def test_an_invasion_crosses_a_hostile_strip():
    def reaction(u, x):
        return np.where(abs(x[0] - 15) < 5, -4, 1) * u - u**3

    def start(x):
        return np.exp(-(x[0] ** 2) / 4)

    x = np.linspace(1, 29, 100)[None]
    stages = [(28, lambda u, s: (reaction(u, [s - 1e-9]) + reaction(u, [s + 1e-9])) / 2)]
    right, margin = references.by_lines(x, references.even_grid([0, 10, 20, 30], 0.1), lambda s: start([s]), stages)
    problem = smc.Problem(smc.domains.Box(0, 30), start, reaction=reaction, boundary={"x-": 1, "x+": 0})
    assert right[-20] > 0.01
    assert abs(smc.solve(problem, times=[28], accuracy=1e-3)(x, 28) - right).max() - margin < 1e-3
