"""Features at random places, which no node sees, against their effects by series and closed forms."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import smcframe as smc
from smcframe._interfaces.space import all_nodes
from smcframe._problem.problem import guarded
from smcframe._record.piece import Layout, Piece
from smcframe._record.time_rule import time_rule
from survey.features import PLATE, ROD, round_heater, round_start, survey

Box, Jacobi, Medium = smc.domains.Box, smc.bases.Jacobi, smc.processes.Medium
SEEDS = pytest.mark.parametrize("seed", range(2))


def layout(problem, basis):
    needs = smc.Needs(order=problem.process.order, homogeneous=guarded(problem).equations["u"].homogeneous)
    return Layout(basis, needs, basis.build(problem.domain, needs))


def slab(layout, start=0.0, end=1.0, u=lambda x, t: 0 * x[0], degree=6):
    x = all_nodes(layout.space)
    values = np.array([u(x, t) for t in start + (end - start) * np.append(0, time_rule(degree, "radau").nodes)])
    return {"u": Piece(layout, start, end, "radau", values[0], values[1:])}


def miss(problem, basis, end=1.0, allowed=0.0, **keywords):
    pieces = slab(layout(problem, basis), 0.0, end, **keywords)
    return survey(problem, end).oscillation_in_space(pieces, {"u": allowed})["u"]


def place(seed, dim, width, basis):
    """The middle of a feature that lies between the nodes."""
    rng = np.random.default_rng(seed)
    nodes = basis.build(ROD, smc.Needs()).nodes[0]
    middles = rng.uniform(0.1, 0.9, 200)
    return middles[abs(middles[:, None] - nodes).min(axis=1) > width][:dim]


def patch(middle, width):
    return lambda x: 1.0 * (abs(x[: len(middle)] - middle[:, None]) < width / 2).all(axis=0)


def peak(middle, width, end, terms):
    """By the sine series, u in the middle of a unit source on a small cube, in the unit cube held at 0."""
    k = pi * np.arange(1, terms + 1)
    product, rates = np.ones(()), np.zeros(())
    for each in middle:
        product = np.multiply.outer(product, 4 * sin(k * each) ** 2 * sin(k * width / 2) / k)
        rates = np.add.outer(rates, k**2)
    return (product * -np.expm1(-rates * end) / rates).sum()


def near(estimate, truth, low=0.5, high=10):
    return low * truth <= estimate <= high * truth


@SEEDS
@pytest.mark.parametrize("end", [1e-3, 10])
@pytest.mark.parametrize(("dim", "width", "terms"), [(1, 1 / 2000, 20000), (2, 1 / 200, 800), (3, 1 / 40, 100)])
def test_a_source_as_narrow_as_the_stated_limit(seed, end, dim, width, terms):
    middle = place(seed, dim, width, Jacobi(8))
    problem = smc.Problem(Box([0] * dim, [1] * dim), 0, source=lambda x, t: patch(middle, width)(x) + x[0])
    found = miss(problem, Jacobi(8), end, allowed=1e-12)
    assert near(found.error, peak(middle, width, end, terms), 0.3, 15)
    assert found.datum == "the source"
    assert patch(middle, width)(found.points).all()
    assert patch(middle, width)(survey(problem).points).any()


@SEEDS
def test_an_absorbing_layer(seed):
    [c] = middle = place(seed, 1, 1e-3, Jacobi(8))
    problem = smc.Problem(ROD, 1, reaction=lambda u, x: -500 * patch(middle, 1e-3)(x) * u, boundary=1)
    found = miss(problem, Jacobi(8), u=lambda x, t: 1 + 0 * x[0])
    assert near(found.error, 1 - 1 / (1 + 0.5 * c * (1 - c)))
    assert found.datum == "the reaction"


@SEEDS
@pytest.mark.parametrize("conductivity", [0.01, 100])
def test_a_layer_acts_by_its_resistance(seed, conductivity):
    [c] = middle = place(seed, 1, 1e-3, Jacobi(8))
    process = Medium(lambda x: 1 + (conductivity - 1) * patch(middle, 1e-3)(x))
    found = miss(smc.Problem(ROD, 0, process=process, boundary=lambda x, t: x[0]), Jacobi(8), u=lambda x, t: x[0])
    extra = 1e-3 * (1 / conductivity - 1)
    assert near(found.error, max(c, 1 - c) * abs(extra) / (1 + extra))
    assert found.datum == "the conductivity"


@SEEDS
def test_a_narrow_drift(seed):
    [c] = middle = place(seed, 1, 1e-3, Jacobi(8))
    process = smc.processes.Diffusion(2, lambda x: 10 * patch(middle, 1e-3)(x)[None])
    found = miss(smc.Problem(ROD, 0, process=process, boundary=lambda x, t: x[0]), Jacobi(8), u=lambda x, t: x[0])
    assert near(found.error, 0.01 * c * (1 - c))


@SEEDS
def test_patches_of_an_edge(seed):
    [c] = middle = place(seed, 1, 0.005, Jacobi(8))

    def on(x):
        return patch(middle, 0.005)(x) * (x[1] == 0)

    for boundary in (lambda x, t: on(x), {on: 1, "*": smc.Neumann()}):
        problem = smc.Problem(PLATE, 0, boundary=boundary)
        assert miss(problem, Jacobi(8)).error == pytest.approx(1)
        assert survey(problem).breaks[0] == pytest.approx([c - 0.0025, c + 0.0025], abs=1e-14)
    k = pi * np.arange(1, 20001)
    heated = (4 * sin(k * c) ** 2 * sin(k * 0.0025) / k**2 * np.tanh(k)).sum()
    for boundary in ({"y-": smc.Neumann(on), "*": 0}, {on: smc.Neumann(1), "y-": smc.Neumann(), "*": 0}):
        found = miss(smc.Problem(PLATE, 0, boundary=boundary), Jacobi(8))
        assert near(found.error, heated)
        assert found.datum == "the flux"


@SEEDS
def test_narrow_initial_data(seed):
    middle = place(seed, 2, 0.005, Jacobi(8))
    problem = smc.Problem(PLATE, lambda x: 3 * patch(middle, 0.005)(x))
    seen = survey(problem)
    snapshot = slab(layout(problem, Jacobi(8)))["u"].snapshot(0)
    assert seen.oscillation_at_start({"u": snapshot}, {"u": 0})["u"].error == pytest.approx(3)
    assert seen.rough_start == {"u": pytest.approx(3)}


@pytest.mark.parametrize("seed", range(2))
def test_a_moving_spot_is_found_where_it_is_now(seed):
    def source(x, t):
        return 1.0 * (np.hypot(x[0] - 0.5 - 0.3 * cos(20 * t), x[1] - 0.5 - 0.3 * sin(20 * t)) < 0.004)

    problem = smc.Problem(PLATE, 0, source=source)
    t = np.random.default_rng(seed).uniform(0.1, 0.9)
    seen = survey(problem)
    found = seen.oscillation_in_space(slab(layout(problem, Jacobi(8)), t, t + 1e-6), {"u": 1e-9})["u"]
    assert source(found.points, t).any()
    assert [len(each) for each in (*seen.breaks, seen.breakpoints)] == [0, 0, 0]


@SEEDS
@pytest.mark.parametrize(("width", "length"), [(2, 1e-3), (0.01, 0.01)])
def test_a_pulse_between_time_nodes(seed, width, length):
    middle = place(seed, 1, 0.01, Jacobi(8))
    begin = np.random.default_rng(seed).uniform(0.3, 0.9)
    problem = smc.Problem(ROD, 0, source=lambda x, t: patch(middle, width)(x) * (t > begin) * (t < begin + length))
    seen, space = survey(problem), layout(problem, Jacobi(8))
    assert seen.breakpoints == pytest.approx([begin, begin + length], abs=1e-15)
    truth = length if width > 1 else peak(middle, width, length, 4000)
    assert near(seen.oscillation_in_time(slab(space, 0, 1, degree=1))["u"], truth)
    for start, end in [(0, begin), (begin, begin + length), (begin + length, 1)]:
        assert seen.oscillation_in_time(slab(space, start, end)) == {"u": 0}
    assert {int(100 * begin), int(100 * (begin + length))} & set(seen.sampled_slabs(np.linspace(0, 1, 101)))


def test_a_jump_where_elements_meet_is_no_miss():
    def heater(x, t):
        return 1.0 * (x[0] > 0.25) * (x[0] < 0.5) * (x[1] > 0.75)

    problem = smc.Problem(PLATE, 0, process=Medium(lambda x: 1 + 9.0 * (x[0] > 0.5)), source=heater)
    assert [each.tolist() for each in survey(problem).breaks] == [[0.25, 0.5], [0.75]]
    assert miss(problem, smc.bases.SpectralElement(elements=4, degree=5), u=lambda x, t: x[0]).error < 1e-13
    assert miss(problem, smc.bases.SpectralElement(elements=3, degree=5), u=lambda x, t: x[0]).error > 1e-3


@pytest.mark.parametrize("width", [0.3, 0.03])
@pytest.mark.parametrize("basis", [Jacobi(20), smc.bases.SpectralElement(5, 8)], ids=repr)
@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
def test_a_round_jump_is_not_overrated(basis, width):
    mesh = smc.meshes.Uniform
    heater = round_heater(np.random.default_rng(0), width)
    truth = heater.error(smc.solve(heater.problem, basis, mesh(heater.end, 3, 6)))
    assert near(miss(heater.problem, basis, heater.end).error, truth, 0.5, 30)

    start = round_start(np.random.default_rng(0), width)
    truth = start.error(smc.solve(start.problem, basis, mesh(start.end, 3, 6)))
    snapshot = slab(layout(start.problem, basis), u=lambda x, t: start.problem.initial(x))["u"].snapshot(0)
    [left] = survey(start.problem).left_of_start({"u": snapshot}, "u", np.array([start.end]), 0)
    assert near(left, truth, 0.5, 30)


def test_data_need_not_vanish_on_the_walls_of_a_periodic_channel():
    channel = Box([0, 0], [1, 1], periodic=[True, False])
    assert miss(smc.Problem(channel, 0, source=lambda x, t: 2 + sin(2 * pi * x[0]) + x[1]), Jacobi(14)).error == 0


def test_smooth_data_that_are_nearly_resolved():
    problem = smc.Problem(ROD, lambda x: sin(40 * x[0]) - sin(40) * x[0], source=lambda x, t: 1600 * sin(40 * x[0]))
    x = np.linspace(0, 1, 301)[None]
    solution = smc.solve(problem, Jacobi(34), smc.meshes.Uniform(4, 8, 5))
    assert near(
        miss(problem, Jacobi(34), 4).error, abs(solution(x, 4) - sin(40 * x[0]) + sin(40) * x[0]).max(), 0.3, 30
    )
    assert miss(problem, Jacobi(64), 4).error < 1e-12


def test_a_source_that_is_made_for_a_fractional_solution():
    def weight(x, t):
        return np.sqrt(np.maximum(1 - x[0] ** 2, 0))

    problem = smc.Problem(Box([-1], [1]), 0, process=smc.processes.Stable(1), source=lambda x, t: weight(x, t) + t)
    assert miss(problem, Jacobi(10), allowed=1e-11, u=lambda x, t: t * weight(x, t)).error < 1e-11


def test_a_kink_that_depends_on_the_state_is_no_break():
    problem = smc.Problem(
        ROD, lambda x: x[0], reaction=lambda u, x: 1e4 * np.maximum(exp(x[0]) - 1 - u, 0) - u * (x[0] > 0.9)
    )
    assert survey(problem).breaks[0].tolist() == [0.9]


def test_a_fault_does_not_hide_a_feature_beside_it():
    def source(x, t):
        if (abs(x[0] - 0.123) < 5e-4).any():
            raise RuntimeError("a gap in the table")
        return 1.0 * (abs(x[0] - 0.11) < 5e-4)

    assert near(miss(smc.Problem(ROD, 0, source=source), Jacobi(8)).error, peak([0.11], 1e-3, 1, 4000))


def test_noise_nan_and_faults_stop_nothing_and_no_call_leaves_the_domain():
    rng = np.random.default_rng(0)
    reached = []

    def source(x, t):
        reached.append([x.min(), t.min(), 1 - x.max(), 1 - t.max()])
        return np.where(abs(x[0] - 0.123) < 1e-3, np.nan, 1.0) * (t > 0.5)

    def reaction(u, x):
        if u.any():
            raise RuntimeError("out of the table")
        return u

    problem = smc.Problem(ROD, lambda x: rng.random(x.shape[1]), reaction=reaction, source=source)
    seen = survey(problem)
    pieces = slab(layout(problem, Jacobi(8)), 0.5, 1)
    assert seen.oscillation_in_space(pieces, {"u": 0})["u"].error == 0
    assert seen.oscillation_at_start({"u": pieces["u"].snapshot(0.5)}, {"u": 0})["u"].error == 0
    assert seen.breakpoints.tolist() == [0.5]
    assert seen.breaks[0].tolist() == []
    assert np.min(reached) >= 0
