"""Peaks, jumps and poles in u, and features in x that show only at values that the run has yet to reach."""

import numpy as np
import pytest
from scipy.integrate import odeint, quad
from scipy.special import erf

import smcframe as smc
from smcframe.bases import Jacobi
from smcframe.domains import Box
from smcframe.meshes import Uniform
from smcframe.processes import Brownian, Immobile, Medium

ROD = Box([0], [1])
X = np.linspace(0.003, 0.997, 200)
ENDS = {"x-": 0, "x+": 1}


def stirred(initial, reaction):
    return smc.Problem(ROD, initial, reaction=reaction, boundary=smc.Neumann())


def assert_right(problem, end, accuracy, right, size=1):
    solution = smc.solve(problem, times=[end], accuracy=accuracy)
    error = abs(solution(X, end) - right).max()
    assert error < accuracy * size
    assert error < 3 * solution.error_at(end) + 1e-12


def peak(seed):
    centre = np.random.default_rng(seed).uniform(0.1, 0.9)
    return centre, lambda u: 1 + 20 * np.exp(-(((u - centre) / 0.002) ** 2))


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_of_the_reaction(seed):
    centre, rate = peak(seed)
    saved = quad(lambda u: 1 - 1 / rate(u), centre - 0.02, centre + 0.02)[0]
    assert_right(stirred(0, rate), 1, 1e-5, 1 + saved)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_of_the_conductivity(seed):
    """In the steady state, the integral of the conductivity over u is linear in x."""
    centre, conductivity = peak(seed)
    u = np.linspace(0, 1, 200_001)
    potential = u + 0.02 * np.sqrt(np.pi) * (1 + erf((u - centre) / 0.002))
    wall = smc.Problem(ROD, lambda x: x[0], process=Medium(conductivity), boundary=ENDS)
    assert_right(wall, 5, 1e-3, np.interp(X * potential[-1], potential, u))


def test_a_given_basis_or_mesh_that_misses_a_peak_is_warned_of():
    _, rate = peak(0)
    with pytest.warns(smc.ResolutionWarning, match="in time"):
        smc.solve(stirred(0, rate), Jacobi(4), Uniform(1, 1, 4))
    with pytest.warns(smc.ResolutionWarning, match="the conductivity near"):
        smc.solve(smc.Problem(ROD, lambda x: x[0], process=Medium(rate), boundary=ENDS), Jacobi(8), Uniform(1, 1, 4))


@pytest.mark.parametrize(("low", "high"), [(49.5, 50.5), (62, 70), (55, 59)])
def test_cooling_that_slows_within_a_band(low, high):
    problem = stirred(100, lambda u: -u / (1 + 5 * ((low < u) & (u < high))))
    assert_right(problem, 2, 1e-6, 100 * np.exp(-2) * (high / low) ** 5, size=100)


@pytest.mark.parametrize("knee", [0.31, 0.43, 0.57])
def test_a_kink_in_u(knee):
    assert_right(stirred(1, lambda u: -np.minimum(u, knee)), 3, 1e-6, knee * np.exp((1 - knee) / knee - 3))


@pytest.mark.parametrize("accuracy", [1e-2, 1e-3, 1e-4])
def test_monod_kinetics_do_not_step_over_their_pole(accuracy):
    def growth(food, cells):
        return cells * food / (1e-3 + food)

    culture = smc.System(
        ROD,
        food=smc.Species(10, reaction=lambda food, cells: -growth(food, cells), boundary=smc.Neumann()),
        cells=smc.Species(0.1, reaction=growth, boundary=smc.Neumann()),
    )
    assert smc.solve(culture, times=[6], accuracy=accuracy)["cells"](0.5, 6) == pytest.approx(10.1, rel=accuracy)


@pytest.mark.parametrize("seed", range(3))
def test_a_layer_that_shows_only_once_u_has_grown(seed):
    """Above u = 5, a thin layer conducts a tenth as well."""
    left = np.random.default_rng(seed).uniform(0.7, 0.9)

    def conductivity(u, x):
        return 1 / (1 + 4.5 * (1 + np.tanh(20 * (u - 5))) * ((left < x[0]) & (x[0] < left + 0.004)))

    wall = smc.Problem(ROD, 0, process=Medium(conductivity), boundary={"x-": 0, "x+": 10})
    assert_right(wall, 5, 1e-3, 10 * (X + 9 * np.clip(X - left, 0, 0.004)) / 1.036, size=10)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_of_a_flux(seed):
    """A rod that conducts this well is heated evenly."""
    centre, flux = peak(seed)
    saved = quad(lambda u: 1 - 1 / flux(u), centre - 0.02, centre + 0.02)[0]
    ends = {"x-": smc.Neumann(), "x+": smc.Neumann(flux)}
    rod = smc.Problem(ROD, 0, process=smc.processes.Brownian(1e7), boundary=ends)
    solution = smc.solve(rod, times=[1], accuracy=1e-4)
    assert abs(solution(X, 1) - 1 - saved).max() < min(1e-4, 3 * solution.error_at(1) + 1e-6)


@pytest.mark.parametrize(("middle", "width", "far_off"), [(0.472, 0.0035, 0), (0.792, 0.0033, 0), (0.33, 0.005, 20)])
def test_a_peak_of_the_conductivity_that_all_nodes_pass_at_once(middle, width, far_off):
    """The temperature is t where u spreads, and differs only far off."""
    medium = Medium(lambda temperature: 3e-4 * (1 + 10 * np.exp(-(((temperature - middle) / width) ** 2))))
    u = smc.Species(lambda x: np.exp(-(x[0] ** 2) / 0.002), process=medium, boundary=smc.Neumann())
    temperature = smc.Species(lambda x: far_off * (1 + np.tanh((x[0] - 0.8) / 0.02)), source=1, process=Immobile())
    solution = smc.solve(smc.System(ROD, u=u, temperature=temperature), times=[1], accuracy=1e-5)
    spread = 0.002 + 4 * 3e-4 * (1 + 10 * width * np.sqrt(np.pi))
    assert abs(solution["u"](X, 1) - np.exp(-(X**2) / spread) * np.sqrt(0.002 / spread)).max() < 1e-5


def test_a_loose_run_that_crosses_a_pole_is_not_called_a_blow_up():
    """The Oregonator, against the method of lines."""

    def excitation(u, v):
        return (u - u * u - 1.4 * v * (u - 0.001) / (u + 0.001)) / 0.04

    def initial(x):
        return 0.2 * (1 + 0.05 * np.cos(np.pi * x[0]))

    def by_lines(state, t):
        u, v = state.reshape(-1, 2).T
        curvatures = np.diff(np.pad([u, v], [(0, 0), (1, 1)], "edge"), 2) * len(u) ** 2
        return np.column_stack([0.05 * curvatures[0] + excitation(u, v), 0.03 * curvatures[1] + u - v]).ravel()

    x = (np.arange(200)[None] + 0.5) / 200
    first = np.column_stack([initial(x), np.full(200, 0.1)]).ravel()
    right = odeint(by_lines, first, [0, 1], ml=2, mu=2, rtol=1e-8, atol=1e-11, mxstep=10**5)[-1, 1::2]
    u = smc.Species(initial, process=Brownian(0.05), reaction=excitation, boundary=smc.Neumann())
    v = smc.Species(0.1, process=Brownian(0.03), reaction=lambda u, v: u - v, boundary=smc.Neumann())
    solution = smc.solve(smc.System(ROD, u=u, v=v), times=[1], accuracy=1e-2)
    assert abs(solution["v"](x, 1) - right).max() < 1e-2 * right.max()
