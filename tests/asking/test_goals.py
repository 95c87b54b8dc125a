"""`goal=`, `atol=`, `budget=` and `adapt=`."""

import math
import pickle

import numpy as np
import pytest

import smcframe as smc
from smcframe.domains import Box

ROD = Box(0, 1)
QUENCHED = smc.Problem(ROD, 1)
WAVES = np.pi * np.arange(1, 400, 2)
DECAYS = np.exp(-0.1 * WAVES**2)
PEAK_AND_FLOW = np.array([(4 / WAVES * np.sin(WAVES / 2) * DECAYS).sum(), -8 * DECAYS.sum()])
CHAIN = smc.System(
    ROD,
    a=smc.Species(lambda x: np.sin(np.pi * x[0]), reaction=lambda a: -a),
    b=smc.Species(0, reaction=lambda a: 1e-6 * a),
)
CHAIN_PEAKS = np.exp(-0.1 * np.pi**2) * np.array([np.exp(-0.1), -1e-6 * np.expm1(-0.1)])
DRIVEN = smc.Problem(ROD, 0, source=lambda t: np.sin(t))


def peak_and_flow(solution):
    return [solution.max(), solution.inflow()]


def nodes(solution):
    return solution.slabs[-1].nodes


@pytest.mark.parametrize("accuracy", [1e-2, 1e-5, 1e-9])
def test_a_goal_is_within_its_stated_error(accuracy):
    goal = smc.solve(QUENCHED, end=0.1, accuracy=accuracy, goal=peak_and_flow).goal
    assert (abs(goal.value - PEAK_AND_FLOW) <= goal.error).all()
    assert (goal.error <= accuracy * abs(goal.value)).all()


def test_the_estimate_of_u_stays_true_under_a_goal():
    solution = smc.solve(QUENCHED, end=0.1, goal=peak_and_flow)
    assert solution.error_estimate > 0.01


def test_a_goal_keeps_its_shape_through_a_file_and_a_pickle(tmp_path):
    solution = smc.solve(QUENCHED, end=0.1, keep=[0.05], goal=lambda s: s([[0.2, 0.5, 0.7]], [[0.05], [0.1]]))
    solution.save(tmp_path / "goal.smc")
    for again in smc.load(tmp_path / "goal.smc"), pickle.loads(pickle.dumps(solution)):
        assert again.goal.value.shape == again.goal.error.shape == (2, 3)
        np.testing.assert_array_equal(again.goal.value, solution.goal.value)
        np.testing.assert_array_equal(again.goal.error, solution.goal.error)


def test_each_number_of_a_system_has_its_own_size():
    goal = smc.solve(CHAIN, end=0.1, accuracy=1e-8, goal=lambda s: [s["a"].max(), s["b"].max()]).goal
    np.testing.assert_allclose(goal.value, CHAIN_PEAKS, rtol=1e-8)


def test_a_goal_sees_a_narrow_source():
    centre, width = 0.6137, 3e-4
    problem = smc.Problem(ROD, 0, source=lambda x: np.exp(-(((x[0] - centre) / width) ** 2)), boundary=smc.Neumann())
    goal = smc.solve(problem, end=1, accuracy=1e-4, goal=lambda s: s.mean()).goal
    assert abs(goal.value - width * np.sqrt(np.pi)) <= goal.error <= 1e-4 * goal.value


def test_a_goal_of_zero_needs_an_absolute_tolerance():
    def slope(solution):
        return solution(0.3) - solution(0.7)

    with pytest.warns(smc.ResolutionWarning, match="pass atol="):
        smc.solve(QUENCHED, end=0.1, goal=slope)
    assert abs(smc.solve(QUENCHED, end=0.1, goal=slope, atol=1e-6).goal.value) < 1e-6


def test_a_goal_on_a_given_basis_and_mesh_is_met_or_warned_of():
    with pytest.warns(smc.ResolutionWarning, match="refine the given basis"):
        goal = smc.solve(QUENCHED, smc.bases.Jacobi(6), smc.meshes.Uniform(0.1, 2, 3), goal=peak_and_flow).goal
    assert (abs(goal.value - PEAK_AND_FLOW) <= goal.error).all()


@pytest.mark.parametrize(
    ("goal", "kind", "words"),
    [
        (lambda s: 1 / 0, ZeroDivisionError, "raised by the goal"),
        (lambda s: [1, math.nan], ValueError, "goal must return finite"),
        (lambda s: None, TypeError, "goal must return"),
        (lambda s: [1, [2, 3]], ValueError, "unlike shapes"),
        (lambda s: s(s.nodes), ValueError, "one shape for every solution"),
    ],
)
def test_a_faulty_goal_costs_no_run(goal, kind, words):
    with pytest.raises(kind, match=words) as caught:
        smc.solve(QUENCHED, end=0.1, goal=goal)
    assert abs(caught.value.partial(0.5, 0.1) - PEAK_AND_FLOW[0]) < 1e-2


def test_an_absolute_tolerance_ignores_an_offset():
    kelvin = smc.Problem(ROD, 301, boundary=300)
    solution = smc.solve(kelvin, times=[0.1], atol=1e-7)
    assert abs(solution(0.5) - 300 - PEAK_AND_FLOW[0]) <= solution.error_at() <= 1e-7


def test_the_looser_tolerance_serves():
    tight = smc.solve(QUENCHED, times=[0.1], accuracy=1e-10)
    for loose in {"accuracy": 1e-10, "atol": 1e-3}, {"accuracy": 1e-3, "atol": 1e-10}:
        solution = smc.solve(QUENCHED, times=[0.1], **loose)
        assert tight.error_at() < solution.error_at() <= 1e-3


@pytest.mark.parametrize("atol", [[1e-4, 1e-15], {"b": 1e-15, "a": 1e-4}])
def test_each_species_may_have_its_own_tolerance(atol):
    solution = smc.solve(CHAIN, times=[0.1], atol=atol)
    assert abs(solution["a"](0.5) - CHAIN_PEAKS[0]) <= 1e-4
    assert abs(solution["b"](0.5) - CHAIN_PEAKS[1]) <= 1e-15


def test_a_given_basis_can_be_adapted():
    coarse = smc.bases.SpectralElement(2, elements=2)
    solution = smc.solve(QUENCHED, coarse, times=[0.1], accuracy=1e-9, adapt=True)
    assert abs(solution(0.5) - PEAK_AND_FLOW[0]) < 1e-9


def test_a_budget_stops_a_march_at_the_same_slab_every_time():
    ends = []
    for budget in 0.1, 0.1, 0.3:
        with pytest.warns(smc.ResolutionWarning, match="a larger budget=") as caught:
            ends.append(smc.solve(DRIVEN, end=1e4, budget=budget).end)
        assert caught[0].filename == __file__
    assert 0 < ends[0] == ends[1] < ends[2] < 1e4


def test_a_budget_that_allows_no_slab_says_so():
    with pytest.warns(smc.ResolutionWarning, match="ran out at t = 0,"):
        solution = smc.solve(DRIVEN, end=1, budget=1e-9)
    assert solution.end == 0
    assert solution.error_estimate < 1e-12


def test_a_larger_budget_resumes_a_checkpoint(tmp_path):
    call = {"end": 30, "checkpoint": tmp_path / "run"}
    with pytest.warns(smc.ResolutionWarning, match="budget"):
        assert smc.solve(DRIVEN, budget=0.03, **call).end < 30
    resumed = smc.solve(DRIVEN, budget=math.inf, **call)
    assert abs(resumed(0.4) - smc.solve(DRIVEN, end=30)(0.4)) < 2e-7


def test_an_interrupted_goal_resumes_to_the_same_bits(tmp_path):
    def interrupt(solution):
        if solution.end > 0.01:
            raise KeyboardInterrupt

    call = {"end": 0.1, "goal": peak_and_flow, "accuracy": 1e-7}
    with pytest.raises(KeyboardInterrupt):
        smc.solve(QUENCHED, checkpoint=tmp_path / "run", callback=interrupt, **call)
    whole = smc.solve(QUENCHED, **call).goal
    for _ in range(2):
        np.testing.assert_array_equal(smc.solve(QUENCHED, checkpoint=tmp_path / "run", **call).goal.value, whole.value)


@pytest.mark.parametrize(
    "mistake",
    [{"atol": 0}, {"atol": -1}, {"atol": [1, 2]}, {"budget": 0}, {"budget": math.nan}, {"goal": 3}, {"adapt": "yes"}],
    ids=str,
)
def test_a_mistake_names_its_argument(mistake):
    with pytest.raises((TypeError, ValueError), match=next(iter(mistake))):
        smc.solve(QUENCHED, end=0.1, **mistake)
