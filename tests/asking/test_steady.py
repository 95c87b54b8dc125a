"""`steady`, against closed forms and published values."""

import math
import pickle

import numpy as np
import pytest

import smcframe as smc
from smcframe.domains import Ball, Box
from smcframe.processes import Medium, Stable

ROD, SQUARE = Box(0, 1), Box([0, 0], [1, 1])
CLOSED = smc.Neumann()
POISSON = smc.Problem(ROD, 0, source=2)


def bratu(strength):
    return smc.Problem(SQUARE, 0, reaction=lambda u: strength * np.exp(u))


def bistable(initial):
    return smc.Problem(ROD, initial, reaction=lambda u: u * (u - 1) * (2 - u), boundary=CLOSED)


def harmonic(x):
    return np.exp(x[0]) * np.cos(x[1])


def test_a_steady_state_is_read_with_no_time(tmp_path):
    solution = smc.steady(POISSON)
    solution.save(tmp_path / "steady.smc")
    for each in solution, smc.load(tmp_path / "steady.smc"), pickle.loads(pickle.dumps(solution)):
        assert [each(0.3), each.max(), each.mean(), each.inflow()] == pytest.approx([0.21, 0.25, 1 / 6, -2], rel=1e-6)
        assert each.error_estimate < 1e-6


def test_bratus_problem():
    solution = smc.steady(bratu(6), accuracy=1e-8)
    found = solution([[0.5, 0.25, 0.2], [0.5, 0.5, 0.3]])
    assert abs(found - [0.7971090627518, 0.5921962473197, 0.4259594517043]).max() <= solution.error_estimate < 1e-8


def test_a_chip_by_its_peak_and_its_flow():
    def material(x):
        middle = (x[0] > 0.01) & (x[0] < 0.02)
        return np.select([x[1] < 1e-3, x[1] > 1.55e-3, middle & (x[1] < 1.5e-3), middle], [0, 3, 1, 2], 4)

    chip = smc.Problem(
        Box([0, 0], [0.03, 3.55e-3]),
        298.15,
        process=Medium(lambda x: np.array([0.3, 130, 4, 390, 0.8])[material(x)]),
        source=lambda x: (material(x) == 1) * np.where((x[0] > 0.012) & (x[0] < 0.015), 3e9, 5e8),
        boundary={"y+": smc.Robin(5000, 298.15), "y-": smc.Robin(10, 298.15), "*": CLOSED},
    )
    goal = smc.steady(chip, accuracy=1e-4, goal=lambda s: [s.max() - 298.15, s.inflow(side="y+")]).goal
    np.testing.assert_allclose(goal.value, [72.915, -6236.713], rtol=1e-4)


@pytest.mark.parametrize(
    ("domain", "basis"),
    [
        (Ball(2), None),
        (Ball(3), None),
        (Box([0] * 3, [1] * 3), None),
        (Box([0] * 4, [0.4] * 4), smc.bases.SparseGrid(5)),
        (SQUARE, smc.bases.Jacobi(10)),
        (smc.domains.Hexagon(), None),
        (smc.domains.Shape([[0, 0], [1, 0], [1, 0.5], [0.5, 0.5], [0.5, 1], [0, 1]]), None),
    ],
    ids=repr,
)
def test_a_harmonic_function(domain, basis):
    solution = smc.steady(smc.Problem(domain, 0, boundary=harmonic), basis, accuracy=1e-4)
    point = np.full((domain.dim, 1), 0.137) + 0.02 * np.arange(domain.dim)[:, None]
    assert abs(solution(point) - harmonic(point)) <= solution.error_estimate <= 1e-4 * np.e


def test_the_mean_exit_time_of_cauchys_process():
    assert abs(smc.steady(smc.Problem(Box(-1, 1), 0, process=Stable(1), source=1))(0.6) - 0.8) < 1e-6


def test_a_closed_domain_keeps_its_total():
    spot = smc.Problem(ROD, lambda x: np.exp(-(((x[0] - 0.4) / 0.02) ** 2)), boundary=CLOSED)
    assert abs(smc.steady(spot, accuracy=1e-9)(0.3) - 0.02 * np.sqrt(np.pi)) < 1e-9


def test_a_slow_leak_is_not_taken_for_a_closed_domain():
    leaky = smc.Problem(ROD, 0, source=1e-7, boundary=smc.Robin(1e-7))
    assert abs(smc.steady(leaky)(0.5) - 0.5) < 1e-6


@pytest.mark.parametrize("rate", [1e-8, 1e-10, 1e-12])
def test_slow_growth_is_not_taken_for_rest(rate):
    slow = smc.Problem(ROD, lambda x: 0.1 + 0.1 * x[0], reaction=lambda u: rate * u * (1 - u), boundary=CLOSED)
    assert abs(smc.steady(slow)(0.3) - 1) < 1e-6


@pytest.mark.parametrize("rate", [1e-7, 1e-8])
def test_slow_growth_of_an_immobile_species(rate):
    film = smc.System(
        Box(0, 1e-6),
        a=smc.Species(0, boundary=1, process=smc.processes.Brownian(1e-9)),
        b=smc.Species(0.1, process=smc.processes.Immobile(), reaction=lambda a, b: rate * a * b * (1 - b)),
    )
    assert abs(smc.steady(film)["b"](3e-7) - 1) < 1e-6


def test_sources_that_balance_in_a_closed_domain():
    width = 0.05
    spot = smc.Problem(
        ROD, 0, source=lambda x: np.exp(-(((x[0] - 0.4) / width) ** 2)) / (width * np.sqrt(np.pi)) - 1, boundary=CLOSED
    )
    solution = smc.steady(spot)
    assert abs(solution(0) - solution(1) - 0.1) < 1e-6
    assert abs(solution.mean()) < 1e-6


def test_a_kink_that_is_barely_stable():
    diffusivity = 1e-2  # the leading eigenvalue is -7e-5
    phases = smc.Problem(
        ROD,
        lambda x: 2 * x[0] - 1,
        process=smc.processes.Brownian(diffusivity),
        reaction=lambda u: u - u**3,
        boundary=lambda x: np.tanh((x[0] - 0.5) / np.sqrt(2 * diffusivity)),
    )
    assert abs(smc.steady(phases, accuracy=1e-4)(0.53) - np.tanh(0.03 / np.sqrt(2 * diffusivity))) < 1e-4


def test_the_final_size_of_an_epidemic():
    epidemic = smc.System(
        ROD,
        s=smc.Species(0.99, reaction=lambda s, i: -2 * s * i, boundary=CLOSED),
        i=smc.Species(0.01, reaction=lambda s, i: 2 * s * i - i, boundary=CLOSED),
    )
    spared = smc.steady(epidemic, accuracy=1e-7)["s"](0.5)
    assert abs(math.log(spared / 0.99) + 2 * (1 - spared)) < 1e-7


@pytest.mark.parametrize(("initial", "due"), [(1 + 1e-9, 2), (1 - 1e-9, 0), (1.3, 2)])
def test_the_initial_data_choose_among_stable_states(initial, due):
    assert abs(smc.steady(bistable(initial))(0.5) - due) < 1e-6


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (bratu(7), "blow-up"),
        (bistable(1), "unstable"),
        (smc.Problem(ROD, 0, reaction=lambda u: u - u**3, boundary=CLOSED), "unstable"),
        (smc.Problem(ROD, 0, source=1, boundary=CLOSED), "source exceeds every loss"),
        (smc.Problem(ROD, 1, reaction=lambda u: u, boundary=CLOSED), "has grown"),
    ],
)
def test_no_steady_state(problem, words):
    with pytest.raises(smc.ConvergenceError, match=f"no steady state.*{words}") as caught:
        smc.steady(problem)
    assert np.isfinite(caught.value.partial.max())
    assert repr(caught.value.partial)


def test_a_limit_cycle_spends_the_budget():
    brusselator = smc.System(
        ROD,
        u=smc.Species(1.5, reaction=lambda u, v: 1 + u * u * v - 4 * u, boundary=CLOSED),
        v=smc.Species(3, reaction=lambda u, v: 3 * u - u * u * v, boundary=CLOSED),
    )
    with pytest.raises(smc.ConvergenceError, match=r"no steady state.*oscillates"):
        smc.steady(brusselator, budget=0.5)


def test_data_that_vary_in_time_are_refused():
    with pytest.raises(ValueError, match="do not vary in time"):
        smc.steady(smc.Problem(ROD, 0, source=lambda t: np.sin(t)))


def test_a_coarse_basis_is_warned_of():
    with pytest.warns(smc.ResolutionWarning, match="refine the given basis"):
        smc.steady(bratu(6), smc.bases.Jacobi(4), accuracy=1e-8)


def test_a_steady_state_is_a_datum_of_another_problem():
    first = smc.steady(POISSON, accuracy=1e-9)
    assert abs(smc.steady(smc.Problem(ROD, 0, source=first))(0.5) - 5 / 192) < 1e-7
    assert abs(smc.solve(smc.Problem(ROD, first, source=2), end=1)(0.5) - 0.25) < 1e-6


def test_a_checkpoint_gives_the_same_bits(tmp_path):
    whole = smc.steady(bistable(lambda x: 1.2 + np.cos(np.pi * x[0])))
    for _ in range(2):
        again = smc.steady(bistable(lambda x: 1.2 + np.cos(np.pi * x[0])), checkpoint=tmp_path / "run")
        assert again(0.3) == whole(0.3)


def test_a_faulty_goal_costs_no_state():
    with pytest.raises(ValueError, match="goal must return finite") as caught:
        smc.steady(POISSON, goal=lambda s: math.nan)
    assert abs(caught.value.partial(0.5) - 0.25) < 1e-3
