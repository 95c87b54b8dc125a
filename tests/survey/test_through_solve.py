"""Narrow and brief features as users meet them: the answer is right or there is a warning, and the estimate holds."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from smcframe_example.annulus import Annulus
from smcframe_example.sine import Sine

import smcframe as smc
from survey import features
from survey.features import PLATE, ROD, within

Jacobi, Uniform, Medium = smc.bases.Jacobi, smc.meshes.Uniform, smc.processes.Medium

# The stated limits.
ON_A_ROD = dict.fromkeys(
    ["rod_source", "rod_bell", "rod_start", "rod_absorber", "rod_layer", "rod_store", "second_species", "far_patch"],
    1 / 2000,
)
IN_TIME = dict.fromkeys(["source_pulse", "smooth_pulse", "end_pulse", "flux_pulse", "reaction_pulse"], 1 / 1000)
ON_A_PLATE = dict.fromkeys(["plate_heater", "round_heater", "round_start", "edge_patch", "edge_flux"], 1 / 200)
WIDTHS = {
    **ON_A_ROD,
    **IN_TIME,
    **ON_A_PLATE,
    "rod_drift": 1 / 2000,
    "conductivity_pulse": 1 / 1000,
    "stimulus": 1 / 100,
    "moving_spot": 1 / 2000,
    "disc_spot": 1 / 200,
    "star_spot": 1 / 200,
    "cube_heater": 1 / 40,
}
COARSE = {"disc_spot": smc.bases.Zernike(8), "star_spot": smc.bases.SpectralElement(3, 2)}


def drawn(name, seed):
    """A case whose feature is at the limit for seed 0, and up to four times as wide for others."""
    rng = np.random.default_rng([seed, *name.encode()])
    return getattr(features, name)(rng, WIDTHS[name] * (4 ** rng.random() if seed else 1))


def estimate(solution, t):
    return (solution["u"] if isinstance(solution, smc.SystemSolution) else solution).error_at(t)


@pytest.mark.parametrize("name", WIDTHS)
def test_a_coarse_basis_and_mesh_warn_and_the_estimate_holds(name, seed=0):
    case = drawn(name, seed)
    with pytest.warns(smc.ResolutionWarning):
        solution = smc.solve(case.problem, COARSE.get(name, Jacobi(8)), Uniform(case.end, 3, 5))
    assert estimate(solution, case.end) > case.error(solution) / 2


@pytest.mark.parametrize("name", [*ON_A_ROD, *IN_TIME, "stimulus"])
def test_the_default_call_is_right(name, seed=1):
    case = drawn(name, seed)
    solution = smc.solve(case.problem, end=case.end, times=[case.end], accuracy=1e-6)
    assert case.error(solution) < 1e-4 * abs(case.right).max()
    assert case.error(solution) < 3 * estimate(solution, case.end) + 1e-7 * abs(case.right).max()


@pytest.mark.parametrize("name", ["rod_source", "rod_start", "rod_absorber"])
def test_a_third_partys_basis_warns(name):
    case = drawn(name, 0)
    with pytest.warns(smc.ResolutionWarning, match="does not resolve the (source|initial data|reaction) near"):
        solution = smc.solve(case.problem, Sine(12), Uniform(case.end, 3, 5))
    assert estimate(solution, case.end) > case.error(solution) / 2


def test_a_drift_is_not_taken_to_jump_where_elements_meet():
    """A node has one drift, so that of a thin layer spills into the elements beside it."""
    case = drawn("rod_drift", 0)
    basis = smc.bases.SpectralElement(8, breaks=[[0, *features.survey(case.problem).breaks[0], 1]])
    with pytest.warns(smc.ResolutionWarning, match="the drift near"):
        solution = smc.solve(case.problem, basis, Uniform(case.end, 3, 5))
    assert estimate(solution, case.end) > case.error(solution) / 2


def test_beyond_three_dimensions():
    middle = np.random.default_rng(0).uniform(0.2, 0.8, (5, 1))
    cube = smc.domains.Box([0] * 5, [1] * 5)
    problem = smc.Problem(cube, 0, source=lambda x, t: within(x, middle, 0.3).prod(axis=0))
    with pytest.warns(smc.ResolutionWarning, match="the source near"):
        smc.solve(problem, smc.bases.SparseGrid(1), Uniform(1, 3, 5))


def test_what_is_missed_at_the_start_leaves_through_the_boundary():
    problem = smc.Problem(ROD, lambda x: within(x[0], 0.37, 0.001))
    with pytest.warns(smc.ResolutionWarning, match="initial data"):
        solution = smc.solve(problem, Jacobi(8), Uniform(3, 3, 5))
    assert 0.002 * sin(0.37 * pi) * exp(-3 * pi**2) < solution.error_at(3) < 1e-11


def test_a_slow_axis_keeps_what_is_missed():
    process = smc.processes.Diffusion([[2, 0], [0, 2e-4]])
    problem = smc.Problem(PLATE, 0, process=process, source=lambda x, t: within(x[1], 0.43, 0.005))
    with pytest.warns(smc.ResolutionWarning, match="source"):
        solution = smc.solve(problem, Jacobi(8), Uniform(1, 3, 5))
    k = features.waves(4000)
    rates = pi**2 + 1e-4 * k**2
    first_mode = 4 / pi * (features.hat(k, 0.43, 0.005) * sin(0.43 * k) * -np.expm1(-rates) / rates).sum()
    assert solution.error_at(1) > first_mode / 2


def smooth(x, t):
    return exp(-t) * sin(x[0] + 0.3) * cos(x[1])


def slope(x, t):
    return exp(-t) * np.array([cos(x[0] + 0.3) * cos(x[1]), -sin(x[0] + 0.3) * sin(x[1])])


def rough(x):
    return 2 + sin(60 * x[0])


RESOLVED = {
    "flux": {"boundary": {"x+": smc.Neumann(lambda u, x, t: slope(x, t)[0] + smooth(x, t) ** 3 - u**3), "*": smooth}},
    "offset reaction": {
        "reaction": lambda u, x: -rough(x) * u,
        "source": lambda x, t: (1 + rough(x)) * smooth(x, t),
    },
    "drift": {
        "process": smc.processes.Diffusion(2, lambda x: x[::-1]),
        "source": lambda x, t: smooth(x, t) - (x[::-1] * slope(x, t)).sum(axis=0),
    },
    "conductivity": {
        "process": Medium(lambda x: 1 + x[0]),
        "source": lambda x, t: (1 + 2 * x[0]) * smooth(x, t) - slope(x, t)[0],
    },
}


@pytest.mark.parametrize("terms", RESOLVED.values(), ids=RESOLVED)
def test_resolved_data_add_nothing_to_the_estimate(terms):
    problem = smc.Problem(PLATE, lambda x: smooth(x, 0), **{"source": smooth, "boundary": smooth, **terms})
    solution = smc.solve(problem, Jacobi(11), Uniform(1, 2, 10))
    x = np.random.default_rng(0).random((2, 50))
    assert abs(solution(x, 1) - smooth(x, 1)).max() < 1e-11
    assert solution.error_at(1) < 1e-11


@pytest.mark.parametrize(
    "domain",
    [smc.domains.Box([0.1, -0.7], [0.3, 0.1]), smc.domains.Ball(2), smc.domains.Star(), Annulus()],
    ids=repr,
)
def test_no_call_leaves_the_domain_or_the_span(domain):
    depths = []
    times = []

    def datum(x, t):
        depths.append(domain.distance(x).min())
        times.extend([t.min(), t.max()])
        return (x[0] > 0.2) * (t > 0.3) + abs(x[1] + 0.1)

    problem = smc.Problem(domain, lambda x: datum(x, 0 * x[0]), source=datum, boundary=datum)
    survey = features.survey(problem, 0.7)
    assert survey.breakpoints.tolist() == [0.3]
    assert 0.2 in survey.breaks[0]
    assert survey.rough_start == {"u": 0}
    assert min(depths) > -1e-14
    assert 0 <= min(times) <= max(times) <= 0.7


def test_ctrl_c_is_never_swallowed():
    def source(x, t):
        if x.shape[1] > 1000:  # only the survey reads so many
            raise KeyboardInterrupt
        return x[0]

    with pytest.raises(KeyboardInterrupt):
        smc.solve(smc.Problem(ROD, 0, source=source), Jacobi(8), Uniform(1, 2, 4))


def spoilt(fault, counts):
    """A source for u = t sin(pi x), which has a fault in a gap between the nodes, or noise everywhere."""
    rng = np.random.default_rng(0)

    def source(x, t):
        counts.append(len(t))
        in_gap = within(x[0], 0.123, 1e-3) > 0
        if fault == "raises" and in_gap.any():
            raise RuntimeError("a gap in the table")
        return (1 + pi**2 * t) * sin(pi * x[0]) + (1e-9 * rng.normal(size=len(t)) if fault == "noise" else 0)

    return source


@pytest.mark.parametrize("fault", ["noise", "raises"])
def test_faults_between_the_nodes_stop_nothing_and_cost_little(fault):
    counts = {None: [], fault: []}
    for each, calls in counts.items():
        solution = smc.solve(smc.Problem(ROD, 0, source=spoilt(each, calls)), end=1, times=[1], accuracy=1e-6)
        assert solution(0.5, 1) == pytest.approx(1, abs=1e-6)
    assert sum(counts[fault]) < 3 * sum(counts[None])
