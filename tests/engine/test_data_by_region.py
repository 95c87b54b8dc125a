"""Initial data, sources, reactions and materials that are dictionaries by region, on a third party's domain."""

from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest

import smcframe as smc


class Rod(smc.domains.Box):
    """The unit interval in three parts. Its joints are in none of them."""

    def __init__(self):
        super().__init__([0], [1])

    def named_regions(self):
        return {
            "left": lambda x: (x[0] > 0) & (x[0] < 0.25),
            "middle": lambda x: (x[0] > 0.25) & (x[0] < 0.5),
            "7": lambda x: (x[0] > 0.5) & (x[0] < 1),
        }


ROD = Rod()
X = np.array([[0.1, 0.3, 0.45, 0.8]])
ELEMENTS = smc.bases.SpectralElement(8, breaks=[0.25, 0.5])
ONE_STEP = smc.meshes.Uniform(1, 1, 8)
STILL = smc.processes.Immobile()
JUMPS = pytest.mark.filterwarnings("ignore::smcframe.ResolutionWarning")  # no fixed grid resolves a jump


def test_a_source_in_one_region_gives_the_steady_state_of_its_greens_function():
    problem = smc.Problem(ROD, 0, source={"left": 1, "*": 0})
    x = X[0]
    exact = np.where(x < 0.25, 7 * x / 32 - x**2 / 2, (1 - x) / 32)
    assert smc.solve(problem, times=[4])(X, 4) == pytest.approx(exact, abs=1e-7)


@JUMPS
def test_entries_ask_for_what_they_like():
    reaction = {"left": lambda u: -u, "middle": lambda x, t: 2 * t * x[0], 7: 3}
    initial = {"middle": lambda x: x[0], "*": 2}
    solution = smc.solve(smc.Problem(ROD, initial, process=STILL, reaction=reaction), ELEMENTS, ONE_STEP)
    # Nodes that two regions share hold a mean, so the exact values are met at the others.
    nodes = solution.nodes[0]
    x = nodes[abs(nodes[:, None] - [0.25, 0.5]).min(axis=1) > 1e-9]
    exact = np.select([x < 0.25, x < 0.5], [2 / np.e, 2 * x], 5)
    assert solution(x[None], 1) == pytest.approx(exact, abs=1e-5)


def test_initial_data_by_region_hold_the_right_amount():
    problem = smc.Problem(ROD, {"left": 4, "middle": lambda x: x[0], "7": 0}, boundary=smc.Neumann())
    assert smc.solve(problem, times=[3], accuracy=1e-5)(X, 3) == pytest.approx(1 + 3 / 32, abs=1e-5)


def test_an_entry_is_read_in_its_own_region_only():
    def root(x, t):
        assert (x[0] >= 0.5 - 1e-9).all()
        return np.ones(len(t))

    problem = smc.Problem(ROD, 0, source={"7": root, "*": 0}, boundary=smc.Neumann())
    assert smc.solve(problem, ELEMENTS, end=1, accuracy=1e-3).integrate(lambda u: u, 1) == pytest.approx(0.5)


def exchange():
    closed = smc.Neumann()
    return smc.System(
        ROD,
        a=smc.Species(1, reaction={"left": lambda a, b: b - a, "*": 0}, boundary=closed),
        b=smc.Species(0, reaction={"left": lambda a, b: a - b, "*": 0}, source={"7": 2, "*": 0}, boundary=closed),
    )


@JUMPS
def test_a_system_by_region_equals_one_that_is_written_out():
    closed = smc.Neumann()
    written = smc.System(
        ROD,
        a=smc.Species(1, reaction=lambda a, b, x: (b - a) * (x[0] < 0.25), boundary=closed),
        b=smc.Species(
            0, reaction=lambda a, b, x: (a - b) * (x[0] < 0.25), source=lambda x, t: 2.0 * (x[0] > 0.5), boundary=closed
        ),
    )
    mesh = smc.meshes.Uniform(0.5, 2, 6)
    ours, theirs = (smc.solve(system, ELEMENTS, mesh) for system in (exchange(), written))
    for name in "ab":
        assert ours[name](X, 0.5) == pytest.approx(theirs[name](X, 0.5), abs=1e-10)


@JUMPS
def test_a_run_by_region_is_resumed_and_sent_to_workers(tmp_path):
    mesh, path = smc.meshes.Uniform(0.5, 2, 6), tmp_path / "run"
    first = smc.solve(exchange(), ELEMENTS, mesh, checkpoint=path)
    with ThreadPoolExecutor(2) as executor:
        sent = smc.solve(cloudpickle.loads(cloudpickle.dumps(exchange())), ELEMENTS, mesh, executor=executor)
    resumed = smc.solve(exchange(), ELEMENTS, mesh, checkpoint=path)
    assert sent["b"](X, 0.5).tolist() == resumed["b"](X, 0.5).tolist() == first["b"](X, 0.5).tolist()

    changed = exchange()
    changed.species["b"].source = {"middle": 2, "*": 0}
    with pytest.raises(ValueError, match="source"):
        smc.solve(changed, ELEMENTS, mesh, checkpoint=path)


def test_estimate_reads_data_by_region():
    problem = smc.Problem(ROD, 0, source={"left": 1, "middle": 0, "7": 0})
    mean, stderr = smc.estimate(problem, [[0.25]], 4, paths=20_000)
    assert abs(mean - 0.75 / 32) < 4 * stderr < 0.002


@JUMPS
def test_where_regions_overlap_the_domains_first_holds():
    class Nested(Rod):
        def named_regions(self):
            return {"core": lambda x: x[0] < 0.25, "whole": lambda x: x[0] < 2}

    for initial, expected in [({"whole": 1, "core": 5}, [5, 1, 1, 1]), ({"whole": 1}, [1, 1, 1, 1])]:
        solution = smc.solve(smc.Problem(Nested(), initial, process=STILL), ELEMENTS, ONE_STEP)
        assert solution.integrate(lambda u: u, 1) == pytest.approx(np.mean(expected))


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ({"initial": {"lefft": 1, "*": 0}}, ValueError, "'lefft'.* no such region. Its regions are 'left', 'middle'"),
        ({"source": {"left": 1, "7": 0}}, ValueError, "source gives no value in the region 'middle', at x = "),
        ({"reaction": {}}, ValueError, "reaction is empty"),
        ({"source": {7: 1, "7": 2, "*": 0}}, ValueError, "twice"),
        ({"source": {np.sin: 1}}, TypeError, "must be a region's name"),
        ({"reaction": {"left": lambda u, v: u, "*": 0}}, TypeError, r"reaction\['left'\] asks for v"),
        ({"initial": {"left": "hot", "*": 0}}, TypeError, r"initial\['left'\] must be a number"),
    ],
)
def test_a_bad_dictionary_is_refused_when_it_is_given(terms, error, message):
    with pytest.raises(error, match=message):
        smc.Problem(ROD, **{"initial": 0} | terms)


def test_a_domain_with_no_regions_says_so():
    with pytest.raises(ValueError, match="It names none"):
        smc.Problem(smc.domains.Box(0, 1), {"left": 1, "*": 0})
