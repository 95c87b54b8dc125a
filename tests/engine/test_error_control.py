"""Error estimates, warnings, the adaptive mesh, and solving to an accuracy."""

import warnings

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.special import erfc

import cases
import everyday
import references
import smcframe as smc
from smcframe.bases import Jacobi, SparseGrid, SpectralElement, Zernike
from smcframe.meshes import Adaptive, Geometric, Uniform

# The tightest accuracy that is quick. The `accuracy` benchmark runs all of them at all three.
QUICK = {
    "drumhead, ball": 1e-4,
    "cosines, 7 dimensions": 1e-4,
    "fisher, star": 1e-7,
    "wave, polar": 1e-7,
    "heat kernel, hexagon": 1e-7,
    "switched source": 1e-7,
    "nagumo": 1e-7,
    "example 3, r 0.51": 1e-4,
}
DISAGREEING = ("quench", "hot end")  # with the boundary at the start, so that the first instants cannot be resolved
REQUESTS = [
    (name, accuracy) for name in cases.VARIED for accuracy in (1e-4, 1e-7, 1e-10) if accuracy >= QUICK.get(name, 0)
]


@pytest.mark.parametrize(("name", "accuracy"), REQUESTS)
def test_the_accuracy_is_met_or_warned_of(name, accuracy):
    solution, error, size, warned = cases.ask(name, accuracy)
    assert warned == (name in DISAGREEING)
    assert warned or error <= accuracy * size
    assert error <= solution.error_estimate <= max(100 * error, 1e-13 * size)


def test_example_3_with_no_mesh_chosen_by_hand():
    case = cases.example_3(0.51)
    assert case.error(smc.solve(case.problem, end=1, accuracy=1e-8), 1) < 1e-8


class Unrefinable(Jacobi):
    def refined(self):
        return None


COARSE = [
    (cases.example_1(), Jacobi(4), Uniform(0.5, 1, 10)),
    (cases.example_1(), smc.bases.Chebyshev(20), Uniform(0.5, 3, 2, nodes="lobatto")),
    (cases.example_3(0.51), Jacobi(40), Geometric(1, 8)),
    (cases.cosines(6, 1), SparseGrid(3), Uniform(0.2, 1, 4)),
    (cases.drumhead(2), Zernike(7), Uniform(0.1, 2, 6)),
    (cases.wave(smc.domains.Hexagon(), 3), SpectralElement(4), Uniform(0.02, 1, 4)),
]


@pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")
@pytest.mark.parametrize(("case", "basis", "mesh"), COARSE, ids=[f"{basis}-{mesh}" for _, basis, mesh in COARSE])
def test_the_estimate_for_a_given_basis_and_mesh(case, basis, mesh):
    solution = smc.solve(case.problem, basis, mesh)
    error = case.error(solution, mesh.end * np.append(np.logspace(-8, -1, 15), np.linspace(0.1, 1, 12)))
    assert error / 2 < solution.error_estimate < 100 * error


def test_a_basis_that_cannot_be_refined_gets_a_cautious_estimate():
    case = cases.example_1()
    solution = smc.solve(case.problem, Unrefinable(6), Uniform(0.5, 1, 10))
    assert 1 < solution.error_estimate / case.error(solution) < 1000


def test_the_estimate_includes_a_loose_iteration():
    case = cases.example_1()
    solution = smc.solve(case.problem, Jacobi(16), Uniform(0.5, 1, 10), tol=1e-3)
    assert 1e-7 < case.error(solution) < solution.error_estimate < 1e-2


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_includes_the_growth_of_errors(seed):
    """sin(2 pi x) decays, but the reaction amplifies whatever rounding leaves in sin(pi x)."""

    def exact(x, t):
        return np.sin(2 * np.pi * x[0]) * np.exp((35 - 4 * np.pi**2) * t)

    case = cases.unforced(smc.domains.Box(0, 1), exact, homogeneous=True, reaction=lambda u: 35 * u)
    solution = smc.solve(case.problem, Jacobi(24), Uniform(1, 10, 10), seed=seed)
    assert 1e-8 < case.error(solution, 1) < solution.error_estimate < 1e-3


def test_runs_that_were_far_apart_may_agree_later_if_u_only_diffuses():
    problem = smc.Problem(smc.domains.Box(0, 1), 1, process=smc.processes.Brownian(0.02))
    with pytest.warns(smc.ResolutionWarning):
        solution = smc.solve(problem, Jacobi(3), Adaptive(3, 1e-4))
    assert solution.error_at(1) > 0.1
    assert solution.error_at(3) < 0.01


def spike(x, t=0):
    return np.exp(-(((x[0] - 0.54) / 0.005) ** 2))


@pytest.mark.parametrize(
    ("data", "mesh", "words"),
    [
        (
            {"initial": lambda x: np.sin(30 * np.pi * x[0])},
            Uniform(1e-4, 1, 6),
            r"initial data.*Jacobi\(12\)",
        ),
        ({"initial": spike}, Uniform(0.1, 1, 6), "initial data"),
        ({"initial": 0, "source": spike}, Uniform(0.1, 1, 6), "in space"),
        (
            {"initial": 0, "boundary": lambda x, t: np.sin(40 * t)},
            Uniform(1, 2, 4),
            "in time.*steps or degree",
        ),
    ],
)
def test_a_plainly_coarse_run_says_what_to_raise(data, mesh, words):
    with pytest.warns(smc.ResolutionWarning, match=words) as caught:
        smc.solve(smc.Problem(smc.domains.Box(0, 1), **data), Jacobi(8), mesh)
    assert caught[0].filename == __file__


def test_an_accuracy_out_of_reach_is_warned_of():
    case = cases.example_1()
    with pytest.warns(smc.ResolutionWarning, match="1e-09 was not reached.*given basis") as caught:
        solution = smc.solve(case.problem, Jacobi(4), end=0.5, accuracy=1e-9)
    assert caught[0].filename == __file__
    assert case.error(solution) < solution.error_estimate < 1e-3
    with pytest.warns(smc.ResolutionWarning, match="given mesh"):
        smc.solve(case.problem, mesh=Uniform(0.5, 1, 2), accuracy=1e-9)
    with pytest.warns(smc.ResolutionWarning, match="1e-17 was not reached"):
        assert case.error(smc.solve(case.problem, end=0.5, accuracy=1e-17)) < 1e-13


def test_the_zero_solution():
    solution = smc.solve(smc.Problem(cases.cube(2), 0, reaction=cases.allen_cahn), end=1, accuracy=1e-8)
    assert solution([0.1, 0.2], 0.5) == solution.error_estimate == 0


def test_adaptive_steps_grow_near_a_steady_state_and_stay_on_a_ladder():
    problem = smc.Problem(cases.cube(1), lambda x: np.cos(np.pi * x[0] / 2), reaction=lambda u: 5 * u - u**3)
    solution = smc.solve(problem, Jacobi(30), Adaptive(1e4, 1e-8))
    rungs = np.log2([1e4 / (slab.end - slab.start) for slab in solution.slabs[:-1]])
    assert len(solution.slabs) < 40
    assert rungs.min() < 4
    assert rungs == pytest.approx(rungs.round(), abs=1e-6)


@pytest.mark.parametrize(("on", "off"), [(0, 0.1), (0, 0.1501), (0.2113, 0.2119)])
def test_adaptive_steps_find_a_switch(on, off):
    case = cases.switched_source(off, on)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smc.ResolutionWarning)
        solution = smc.solve(case.problem, Jacobi(24), Adaptive(0.3, 1e-9))
    assert case.error(solution, 0.3) < 1e-8 * (off - on)


def test_adaptive_steps_pass_a_jump_in_the_boundary_data():
    problem = smc.Problem(smc.domains.Box(0, 1), 0, boundary=lambda x, t: 1000 * (x[0] < 0.5) * (t > 0.0371))
    with pytest.warns(smc.ResolutionWarning):
        solution = smc.solve(problem, Jacobi(24), Adaptive(0.1371, 1e-9))
    assert solution(0.5, 0.1371) == pytest.approx(262.7562698, abs=1e-6)


def test_the_last_basis_in_reach_is_not_taken_on_trust(monkeypatch):
    """The error sits in a layer at the boundary, and falls slowly."""
    problem, x = cases.dome(1, 1.2, lambda u: 3 * u - u**3), 1 - np.logspace(-6, 0, 200)
    reference = smc.solve(problem, Jacobi(160), Geometric(1, 8))
    monkeypatch.setattr("smcframe._engine.estimate.finer.MOST_NODES", 250)
    with pytest.warns(smc.ResolutionWarning, match="1e-06 was not reached"):
        chosen = smc.solve(problem, end=1, accuracy=1e-6)
    for solution in (chosen, smc.solve(problem, Jacobi(34), Geometric(1, 8))):
        assert max(abs(solution(x, t) - reference(x, t)).max() for t in (1e-3, 0.03, 1)) < solution.error_estimate


def test_a_coarse_basis_that_breaks_down_is_refined():
    case = cases.unforced(cases.cube(1), lambda x, t: 1e-3 + np.exp(-40 * (x[0] - t) ** 2))

    def source(x, t):
        s = x[0] - t
        return (80 * s + 80 - 6400 * s**2) * np.exp(-40 * s**2) - np.sqrt(case.exact(x, t))

    problem = smc.Problem(cases.cube(1), case.problem.initial, reaction=np.sqrt, source=source, boundary=case.exact)
    with pytest.raises(smc.ConvergenceError, match="NaN"):
        smc.solve(problem, Jacobi(16), Uniform(0.5, 5, 6))
    assert case.error(smc.solve(problem, end=0.5, accuracy=1e-1)) < 1e-1


def test_an_interrupted_check_keeps_the_whole_solution():
    def source(x, t):
        if ends and ends[-1] == 0.3:
            raise KeyboardInterrupt
        return 0

    ends, case = [], cases.heat()
    case.problem.source = source
    with pytest.raises(KeyboardInterrupt) as caught:
        smc.solve(case.problem, end=0.3, callback=lambda solution: ends.append(solution.end))
    assert case.error(caught.value.partial, 0.3) < 1e-6


def test_fast_growth_on_one_long_slab():
    def exact(x, t):
        return np.sin(np.pi * x[0]) * np.exp((300 - np.pi**2) * t)

    case = cases.unforced(smc.domains.Box(0, 1), exact, homogeneous=True, reaction=lambda u: 300 * u)
    solution = smc.solve(case.problem, end=1, accuracy=1e-6)
    assert case.error(solution, 1) < 1e-6 * exact([0.5], 1)


@pytest.mark.parametrize("settings", [{"end": 10, "accuracy": 1e-3}, {"basis": Jacobi(24), "mesh": Uniform(10, 2, 6)}])
def test_an_unstable_state_does_not_pass_for_a_stable_one(settings):
    def initial(x):
        return 0.5 + 1e-6 * np.sin(np.pi * x[0])

    problem = smc.Problem(smc.domains.Box(0, 1), initial, boundary=0.5, reaction=lambda u: 80 * u * (1 - u) * (u - 0.5))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smc.ResolutionWarning)
        solution = smc.solve(problem, **settings)
    assert solution(0.5, 10) == pytest.approx(0.9028, abs=1e-3)  # by finite differences


@pytest.mark.parametrize(("depth", "accuracy"), [(60, 1e-3), (120, 1e-6)])
def test_decay_and_regrowth(depth, accuracy):
    def exact(x, t):
        return np.sin(np.pi * x[0]) * np.exp(depth * (t**2 - t))

    case = cases.unforced(
        smc.domains.Box(0, 1), exact, homogeneous=True, reaction=lambda u, t: (np.pi**2 + depth * (2 * t - 1)) * u
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", smc.ResolutionWarning)
        solution = smc.solve(case.problem, end=1, accuracy=accuracy)
    assert case.error(solution) < solution.error_estimate
    assert case.error(solution) < accuracy or any("was not reached" in str(warning.message) for warning in caught)


def test_a_narrow_bump_in_the_plane_is_not_overlooked(monkeypatch):
    monkeypatch.setattr("smcframe._engine.march.meter.DEFAULT_SECONDS", 0.04)

    def initial(x):
        return np.sin(np.pi * x).prod(axis=0) + np.exp(-((x[0] - 0.43) ** 2 + (x[1] - 0.57) ** 2) / 0.005**2)

    with pytest.warns(smc.ResolutionWarning):
        smc.solve(smc.Problem(smc.domains.Box([0, 0], [1, 1]), initial), end=1e-3, accuracy=1e-3)


def test_a_narrow_smooth_bump_is_resolved():
    def exact(x, t):
        return np.exp(-((x[0] - 0.1) ** 2) / (4 * (t + 2e-4))) / np.sqrt(1 + t / 2e-4)

    case = cases.unforced(cases.cube(1), exact)
    assert case.error(smc.solve(case.problem, end=0.01, accuracy=1e-5), [0, 1e-5, 1e-3, 0.01]) < 1e-5


def test_a_stiff_corner_of_the_domain_does_not_end_the_iteration_early():
    """The reaction vanishes on the exact solution, and is stiff only near one end."""
    case = cases.heat()
    case.problem.reaction = lambda u, x, t: 1e7 * (x[0] > 0.9) * (case.exact(x, t) - u)
    assert case.error(smc.solve(case.problem, Jacobi(12), Uniform(0.01, 1, 4), tol=1e-5)) < 1e-4


def test_a_march_that_would_never_finish_is_stopped(monkeypatch):
    monkeypatch.setattr("smcframe._engine.adapt.budget.DEFAULT_SECONDS", 0.4)
    problem = smc.Problem(cases.cube(1), 0, reaction=lambda u: 1 + np.sin(1e9 * u))
    with pytest.raises(smc.ConvergenceError, match="slabs are so short"):
        smc.solve(problem, Jacobi(8), end=1, accuracy=1e-8)


def test_the_first_slab_is_not_refined_along_the_whole_track_of_a_moving_spot():
    task = everyday.crossing_spot(0.473, 0.349, 0.0198)
    solution = smc.solve(task.problem, times=[task.end], accuracy=1e-3, callback=lambda solution: True)
    assert solution.nodes.shape[1] < 30_000


@pytest.mark.parametrize("hours", [0.5, 0.25])
def test_a_month_of_brief_daily_doses(hours):
    problem = smc.Problem(cases.cube(1), 0, source=lambda x, t: 1.0 * (t % 24 < hours), boundary=smc.Neumann())
    assert smc.solve(problem, times=[720], accuracy=1e-4)(0, 720) == pytest.approx(30 * hours, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "mesh", "complaint"),
    [
        (lambda x, t: 200 * np.exp(-(((t - 0.655) / 0.001) ** 2)), Uniform(1, 10, 4), "t = 0.6 to 0.7"),
        (
            lambda x, t: 2e3 * np.exp(-(((t - 0.7) / 0.02) ** 2) - ((x[0] - 0.37) / 0.002) ** 2),
            Uniform(1, 20, 14),
            "0.37",
        ),
    ],
)
def test_keeping_few_times_hides_nothing_that_the_data_did(source, mesh, complaint):
    problem = smc.Problem(smc.domains.Box(0, 1), 1, source=source, boundary=smc.Neumann())
    with pytest.warns(smc.ResolutionWarning, match=complaint):
        solution = smc.solve(problem, Jacobi(6), mesh, keep=[1])
    assert solution.error_at(1) > 0.2  # the heat that was missed is 0.35 and 0.25


def test_a_thermostat_that_chatters_is_stopped(monkeypatch):
    monkeypatch.setattr("smcframe._engine.adapt.budget.DEFAULT_SECONDS", 0.16)
    monkeypatch.setattr("smcframe._engine.adapt.budget._MANY_SLABS", 50)
    ends = {"x-": smc.Neumann(lambda u: np.where(u < 0.5, 2, 0.5)), "x+": 0}
    with pytest.raises(smc.ConvergenceError, match="thermostat") as caught:
        smc.solve(smc.Problem(smc.domains.Box(0, 1), 0, boundary=ends), end=1, accuracy=1e-4)
    partial, onset = caught.value.partial, np.pi / 64  # until then the heated end is at 4 sqrt(t / pi)
    assert partial.end > onset
    assert partial(0, onset / 4) == pytest.approx(0.25, abs=1e-4)
    assert partial(0, partial.end) == pytest.approx(0.5, abs=1e-4)


def test_metastable_fronts_creep_over_a_million_reaction_times():
    problem = smc.Problem(
        cases.cube(1),
        lambda x: np.tanh((x[0] + 0.4) / 0.1) * np.tanh((x[0] - 0.45) / 0.1),
        process=smc.processes.Brownian(0.004),
        reaction=lambda u: u - u**3,
        boundary=smc.Neumann(),
    )
    solution = smc.solve(problem, times=[1e6])
    known = [0.07750968, -0.99959553, 0.07731773]  # by cosines and Radau IIA, at two resolutions that agree to 1e-8
    error = abs(solution([-0.4, 0, 0.45], 1e6) - known).max()
    assert error - 2e-8 < solution.error_at(1e6) < 1e-6
    assert len(solution.slabs) < 200


def test_the_estimate_covers_the_centre_of_a_quenched_ball():
    end = 0.05
    solution = smc.solve(smc.Problem(smc.domains.Ball(3), 1), smc.bases.Zernike(6), times=[end], accuracy=0.1)
    modes = np.arange(1, 40)
    error = abs(solution([0, 0, 0], end) - 2 * (-1.0) ** (modes + 1) @ np.exp(-((np.pi * modes) ** 2) * end))
    assert error <= solution.error_at(end) <= 4 * error


@pytest.mark.parametrize("accuracy", [3e-5, 1e-5, 1e-8, 1e-10])
def test_the_estimate_covers_the_first_instants_after_a_switch(accuracy):
    solution, error, size, warned = cases.ask("switched source", accuracy)
    assert not warned
    assert error <= solution.error_estimate <= accuracy * size


@pytest.mark.parametrize(
    ("duration", "heat", "accuracy", "diffusivity"),
    [(3e-7, 0.05, 1e-4, 0.01), (4e-5, 0.3, 1e-3, 0.03), (5e-6, 1e-3, 1e-6, 0.1), (1e-6, 0.03, 1e-8, 1e-3)],
)
def test_a_burst_in_the_first_instants_after_a_jump_does_not_fade_with_the_layer(duration, heat, accuracy, diffusivity):
    def burst(x, t):
        return heat * np.sin(np.pi * x[0]) * np.exp(-t / duration) / duration

    problem = smc.Problem(smc.domains.Box(0, 1), 1, process=smc.processes.Brownian(diffusivity), source=burst)
    solution = smc.solve(problem, times=[1], accuracy=accuracy)
    k, amplitudes = references.indicator_modes(0.5, 1, 200)
    amplitudes[0] += heat / (1 - diffusivity * np.pi**2 * duration)
    x = np.linspace(0, 1, 501)
    exact = amplitudes * np.exp(-diffusivity * k**2) @ np.sin(k[:, None] * x)
    assert abs(solution(x[None], 1) - exact).max() < accuracy


def test_a_quenched_cube_is_not_resolved_long_before_it_is_asked_for():
    solution = smc.solve(smc.Problem(smc.domains.Box([0] * 3, [1] * 3), 1), times=[0.02], accuracy=1e-6)
    k, amplitudes = references.indicator_modes(0.5, 1, 40)
    x = cases.inside(solution.domain, 500)
    exact = np.prod([amplitudes * np.exp(-0.02 * k**2) @ np.sin(k[:, None] * along) for along in x], axis=0)
    assert abs(solution(x, 0.02) - exact).max() < 1e-6
    assert len(solution.slabs) <= 8


def test_the_edge_of_a_source_that_fades_at_once_is_located():
    duration, diffusivity, x = 5.82e-5, 0.0141, np.linspace(0, 1, 501)
    problem = smc.Problem(
        smc.domains.Box(0, 1),
        0,
        process=smc.processes.Brownian(diffusivity),
        source=lambda x, t: np.exp(-t / duration) / duration * (x[0] < 0.169),
        boundary=smc.Neumann(),
    )
    solution = smc.solve(problem, times=[1], accuracy=1e-7)
    exact = references.insulated_top_hat(
        x[None], diffusivity * (1 - duration), 0, 0.169
    )  # to the square of the duration
    assert abs(solution(x[None], 1) - exact).max() < 1e-7


def test_early_errors_do_not_fade_once_the_conductivity_has_fallen():
    medium, x = smc.processes.Medium(lambda t: 2.5e-4 + 0.188 / (1 + t / 2.5e-4) ** 2), np.linspace(0, 1, 2001)
    boundary = {"x-": smc.Neumann(), "x+": 1}
    problem = smc.Problem(smc.domains.Box(0, 1), lambda x: abs(x[0] - 0.35) < 0.003, process=medium, boundary=boundary)
    solution = smc.solve(problem, times=[1], accuracy=1e-4)
    spread = 2.5e-4 + 0.188 * 2.5e-4 / (1 + 2.5e-4)
    exact = references.insulated_top_hat(x[None], spread, 0.347, 0.353) + erfc((1 - x) / (2 * np.sqrt(spread)))
    assert abs(solution(x[None], 1) - exact).max() < 1e-4


def test_a_species_that_does_not_move_records_the_first_instants():
    u = smc.Species(lambda x: abs(x[0] - 0.5) < 0.01, boundary=smc.Neumann())
    dose = smc.Species(0, process=smc.processes.Immobile(), reaction=lambda u: u**2)
    solution = smc.solve(smc.System(smc.domains.Box(0, 1), u=u, dose=dose), times=[0.3], accuracy=1e-4)
    places = np.array([0.5, 0.509, 0.5099, 0.5101, 0.52, 0.7])

    def rate(log_t):
        t = np.exp(log_t)
        return t * references.insulated_top_hat(places[None], t, 0.49, 0.51) ** 2

    exact, _ = quad_vec(rate, -30, np.log(0.3))
    assert abs(solution["dose"](places[None], 0.3) - exact).max() < 1e-4 * exact.max()


def test_a_given_discretisation_is_judged_at_the_times_that_were_asked_for():
    case, basis, mesh = cases.quench(), Jacobi(24), Uniform(0.1, 10, 6)
    solution = smc.solve(case.problem, basis, mesh, times=[0.03, 0.1])
    assert case.error(solution, 0.03) < 1e-4
    with pytest.warns(smc.ResolutionWarning, match="at t = 0.0001 the error is about"):
        smc.solve(case.problem, basis, mesh, times=[1e-4, 0.1])


FORCINGS = {
    "source": lambda size: {"source": size},
    "flux": lambda size: {"boundary": smc.Neumann(size)},
    "ramp": lambda size: {"boundary": lambda x, t: size * t},
    "unstable": lambda size: {"source": size, "reaction": lambda u: 15 * u},
}


@pytest.mark.parametrize("forcing", FORCINGS)
def test_growth_from_zero_to_a_huge_value_overflows_nothing(forcing):
    problems = (smc.Problem(smc.domains.Box(0, 1), 0, **FORCINGS[forcing](size)) for size in (1e22, 1))
    huge, usual = (smc.solve(problem, times=[1])(0.3, 1) for problem in problems)
    assert huge == pytest.approx(1e22 * usual, rel=2e-6)


@pytest.mark.parametrize(("boundary", "right"), [(smc.Neumann(1), 2 * 20 + 1 - 1 / 12), (smc.Robin(1, 3), 3)])
def test_linear_elements_take_a_flux(boundary, right):
    problem = smc.Problem(smc.domains.Box(0, 1), 1, boundary=boundary)
    solution = smc.solve(problem, SpectralElement(1, 16), Geometric(20, 8), times=[20])
    assert abs(solution(0.5, 20) - right) < solution.error_at(20) < 1e-2


def test_the_estimate_counts_what_the_iteration_leaves_in_growing_modes():
    """The check takes its guesses from the run, and so inherits most of that."""
    problem = smc.Problem(
        smc.domains.Box(0, 1, periodic=True),
        lambda x: 0.3 * np.sin(6 * np.pi * x[0] + 1) + 0.2 * np.cos(10 * np.pi * x[0]),
        process=smc.processes.Brownian(6e-5),
        reaction=cases.allen_cahn,
    )
    x = np.linspace(0, 1, 2001)
    right = smc.solve(problem, times=[30], accuracy=1e-10)(x, 30)
    solution = smc.solve(problem, Jacobi(900), Uniform(30, 30, 8), tol=1e-5)
    assert 1e-8 < abs(solution(x, 30) - right).max() < solution.error_at(30)
