"""Spliced walks: fair to every pair, exact on an interval, and a good preconditioner wherever there is a graph."""

import dataclasses
import itertools

import numpy as np
import pytest

import smcframe as smc
from corrections import iterations, slab, spliced
from lattice import Lattice, opened
from smcframe._generator.fields import Context
from smcframe._generator.operator import Operator
from smcframe._parallel.pool import Pool
from smcframe._preconditioners.spliced import walks
from smcframe._preconditioners.spliced.shifts import shifts
from smcframe._preconditioners.spliced.tape import sample
from smcframe._record.time_rule import time_rule
from smcframe.bases import Jacobi, SpectralElement
from smcframe.processes import Brownian, Diffusion, Immobile, Medium

STIFFENING = 1.4  # the graph is this much stiffer than finite differences
REVERSIBLE = 1e6 * np.array([[1, -2], [-1, 2]])


def even(count):
    return np.linspace(0, 1, count)


def built(basis, domain):
    return basis.build(domain, smc.Needs())


def corrected(operators, residuals, **settings):
    return spliced(*operators).preconditioner(slab(operators, **settings))(residuals)


def noise(operator, degree=2):
    return np.random.default_rng(2).normal(size=(degree, operator.count))


LINE = Lattice(even(40) ** 3)
SQUARE = Lattice(even(30), even(30) ** 2)


def test_every_pair_is_spliced_once_on_average():
    ends = np.array(list(itertools.combinations(range(7), 2))).T
    weights = np.random.default_rng(0).uniform(0.1, 1, ends.shape[1])
    total = np.zeros((7, 7))
    for seed in range(2000):
        tape = sample(ends, weights, 7, 4, seed)
        assert tape.order[0] == 0
        first = slice(tape.rows[1, 1])
        pairs = np.sort(tape.order[tape.far[tape.splices[first, :2]]], axis=1)
        np.add.at(total, tuple(pairs.T), tape.factors[first] / 2000)
    assert tape.rows[1, 1] < 10  # of 15 pairs
    assert total[1:, 1:][np.triu_indices(6, 1)] == pytest.approx(1, abs=0.15)


def test_with_enough_paths_every_pair_is_spliced_exactly_once():
    ends = np.array(list(itertools.combinations(range(60), 2))).T
    tape = sample(ends, np.ones(ends.shape[1]), 60, 4000, 0)
    assert len(tape.factors) == 60 * 59 * 58 // 6
    assert (tape.factors == 1).all()


def test_a_tape_that_outgrows_its_room_is_sampled_again():
    ends = np.random.default_rng(0).permutation(np.arange(12000) // 3).reshape(2, -1)
    ends = ends[:, ends[0] != ends[1]]
    tape = sample(ends, np.ones(ends.shape[1]), 4000, 32, 0)
    assert len(tape.factors) > 10 * ends.shape[1]
    owners = np.repeat(np.arange(4000), np.diff(tape.rows[:, 0]))
    first, second, target = tape.splices.T
    assert np.array_equal(owners[target], tape.far[first])
    assert np.array_equal(tape.far[target], tape.far[second])


def test_a_graph_that_is_taken_in_small_tiles_corrects_as_well(monkeypatch):
    line, square = opened(Brownian(), Lattice(even(1000))), opened(Brownian(), SQUARE)
    [exact], count = corrected([line], [noise(line)]), iterations(square)
    monkeypatch.setattr("smcframe._preconditioners.spliced.tape._TILE", 300)
    assert corrected([line], [noise(line)])[0] == pytest.approx(exact, abs=1e-12 * abs(exact).max())
    assert iterations(square) <= count + 2


@pytest.mark.parametrize("kind", ["radau", "lobatto"])
def test_the_shifts_are_well_conditioned_and_outlast_the_growth_that_a_slab_allows(kind):
    for degree in range(1, 41):
        rule = time_rule(degree, kind)
        values, split, join = shifts(rule.derivative)
        assert join @ split == pytest.approx(np.eye(degree), abs=1e-10)
        assert np.linalg.norm(join, 2) * np.linalg.norm(split, 2) < 2e4
        assert values.real.min() > 0.7 * rule.slowest


def test_on_an_interval_stiff_species_with_their_own_boundaries_are_solved_exactly():
    conductivity = lambda x: np.where(x[0] < 0.3, 1e-3, 1)  # noqa: E731
    operators = [
        Operator(Medium(conductivity, capacity=lambda x: 1 + x[0]), LINE),
        opened(Brownian(0.1), LINE, lambda x: x[0] == 1),
        opened(Immobile(), LINE),
    ]
    rng = np.random.default_rng(0)
    exchange = 1e6 * rng.random((3, 3, 40))
    killing = np.eye(3)[..., None] * exchange.sum(axis=0) - exchange
    free = np.concatenate([np.arange(40) < 38, ~operators[1].natural.fixed, np.ones(40, bool)])
    matrix = np.block([[np.diag(rates) for rates in row] for row in killing])
    matrix += shifts(np.array([[5.0]])).values.real * np.eye(120)
    for s, operator in enumerate(operators):
        matrix[40 * s : 40 * s + operator.count, 40 * s : 40 * s + 40] -= STIFFENING * operator(np.eye(40)).T
    residual = rng.random(120)
    expected = np.zeros(120)
    expected[free] = np.linalg.solve(matrix[free][:, free], residual[free])
    residuals = [residual[None, 40 * s : 40 * s + operator.count] for s, operator in enumerate(operators)]
    found = corrected(operators, residuals, length=0.2, degree=1, killing=killing)
    assert np.hstack(found)[0] == pytest.approx(np.delete(expected, [38, 39]), rel=1e-7, abs=0)


def test_a_steady_boundary_layer_is_exact_at_the_nodes_at_any_peclet_number():
    space = Lattice(even(21))
    operator = Operator(Medium(0.01, velocity=[1]), space)
    [found] = corrected([operator], [np.full((1, 19), STIFFENING)], length=1e14, degree=1)
    x = space.nodes[0]
    assert found[0] == pytest.approx(x - np.expm1(100 * x) / np.expm1(100), rel=1e-10)


@pytest.mark.parametrize("space", [Lattice(even(201)), Lattice(even(201), even(9) / 25)])
def test_a_correction_decays_as_the_greens_function_does_with_no_floor(space):
    operator = opened(Brownian(1 / STIFFENING), space)
    x = operator.nodes[0]
    [found] = corrected([operator], [1.0 * (x == 0)[None]], length=1 / 200**2, degree=1)
    rate = 200 * np.arccosh(1.5)
    assert 0 < found[0, x == 1].max() < 1e-70
    assert np.log(found[0, x > 0.5] / found.max()) == pytest.approx(-rate * x[x > 0.5], rel=0.1)


@pytest.mark.parametrize(("size", "residual"), [(1, 1e-200), (1, 1e100), (1e-9, 1e-200), (1e9, 1e100)])
def test_units_do_not_matter(size, residual):
    axes = even(6), even(7), even(8)
    plain = Operator(Brownian(), Lattice(*axes))
    [expected] = corrected([plain], [noise(plain)])
    scale = 2.0 ** round(np.log2(size))  # so that equal weights stay equal, and the same walks are drawn
    scaled = Operator(Brownian(), Lattice(*(scale * axis for axis in axes)))
    [found] = corrected([scaled], [residual * noise(plain)], length=scale**2)
    assert found / residual / scale**2 == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("length", [1e-8, 1, 1e9])
@pytest.mark.parametrize("space", [LINE, SQUARE])
def test_a_closed_domain_converges_and_keeps_its_heat_on_any_slab(space, length):
    operator = opened(Brownian(), space)
    assert iterations(operator, length=length) <= 14
    residual = 1 + noise(operator, 1)
    [found] = corrected([operator], [residual], length=length, degree=1)
    mass = space.weak_form().mass
    assert shifts(np.array([[1 / length]])).values.real * found @ mass == pytest.approx(residual @ mass, rel=1e-12)


@pytest.mark.parametrize("counts", [(1,), (2,), (3,), (1, 1), (2, 2), (1, 20), (2, 20), (20, 20), (2, 1, 9)])
@pytest.mark.parametrize("speed", [0, 2])
def test_periodic_graphs_with_loops_and_double_edges(counts, speed):
    space = Lattice(*(even(count + 1) for count in counts), periodic=True)
    assert iterations(Operator(Medium(velocity=[speed] * len(counts)), space), length=0.1) <= 16


def test_a_space_with_no_unknowns_or_no_edges():
    [nothing] = corrected([Operator(Brownian(), Lattice(even(2)))], [np.zeros((2, 0))])
    assert nothing.shape == (2, 0)
    assert iterations(opened(Immobile(), SQUARE), opened(Immobile(), SQUARE), killing=REVERSIBLE) <= 4


@pytest.mark.parametrize(
    ("process", "most"),
    [
        (Medium(lambda x: 1e6 ** ((5 * x).astype(int).sum(axis=0) % 2), lambda x: 1 + 99 * (x[0] > 0.5)), 14),
        (Medium(0.05, velocity=lambda x: np.array([x[1] - 0.5, 0.5 - x[0]])), 16),
    ],
)
def test_materials(process, most):
    assert iterations(Operator(process, SQUARE), length=100) <= most


@pytest.mark.parametrize(
    "covariance", [np.diag([1, 100]), np.diag([1, 2.5]), lambda x: (1 + 9 * x[0]) * np.eye(2)[..., None]]
)
def test_a_diffusion_is_read_off_its_generator(covariance):
    space = built(Jacobi(20), smc.domains.Box([0, 0], [1, 1]))
    assert iterations(Operator(Diffusion(covariance, [3, -2]), space)) <= 18


@pytest.mark.parametrize(("degree", "length"), [(1, 1e-4), (2, 100), (7, 0.01), (40, 1)])
def test_curved_elements_at_any_degree_and_length(degree, length):
    operator = Operator(Brownian(), built(SpectralElement(5), smc.domains.Star()))
    assert iterations(operator, degree=degree, length=length) <= 26


def test_killing_that_varies_from_growth_to_a_million():
    operator = opened(Brownian(), SQUARE)
    killing = np.where(operator.nodes[0] < 0.5, -0.7 * time_rule(5, "radau").slowest, 1e6 * operator.nodes[1])
    assert iterations(operator, degree=5, killing=killing[None, None]) <= 16


@pytest.mark.parametrize("partner", [Brownian(0.1), Immobile(), Medium(lambda x: np.where(x[-1] > 0.5, 1e-4, 1))])
@pytest.mark.parametrize("space", [LINE, SQUARE])
def test_a_stiff_dimerisation_behind_a_front(space, partner):
    first = opened(Brownian(), space, lambda x: x[0] == 0)
    monomer = 1.0 * (first.nodes[0] > 0.4)
    killing = 1e8 * np.array([[4 * monomer, -2 + 0 * monomer], [-2 * monomer, 1 + 0 * monomer]])
    assert iterations(first, opened(partner, space), degree=3, killing=killing) <= 16


def test_species_of_very_different_sizes_and_a_fast_oscillation():
    operators = opened(Brownian(), SQUARE), opened(Brownian(0.1), SQUARE)
    sizes = np.array([1e6, 1e-6])
    for killing in (REVERSIBLE, [[0, 1e4], [-1e4, 0]]):
        assert iterations(*operators, degree=3, killing=killing * sizes[:, None] / sizes, sizes=sizes) <= 14


def test_a_species_whose_own_growth_cancels_the_shift_is_no_pivot():
    operators = [opened(Immobile(), LINE)] * 2
    [shift] = shifts(np.eye(1)).values.real
    killing = np.array([[-shift, 3], [-3, 4]])
    found = corrected(operators, [np.ones((1, 40))] * 2, degree=1, killing=killing)
    assert np.array(found)[:, 0, 0] == pytest.approx(np.linalg.solve(shift * np.eye(2) + killing, [1, 1]))


def test_a_chain_of_many_species():
    operators = [Operator(Brownian(1 / (1 + s)), LINE) for s in range(6)]
    assert iterations(*operators, killing=1e6 * (np.eye(6) - np.eye(6, k=-1))) <= 10


def test_what_is_sampled_depends_on_the_moment_and_not_on_earlier_ones(monkeypatch):
    operator = Operator(Medium(lambda u, t: (1 + t) * (1 + u)), SQUARE)
    x = SQUARE.weak_form().sites
    states = [0 * x[0], 0.5 * x[0], 1e4 * (x[0] > 0.5), 1e4 * (x[0] > 0.5), 1e4 * (x[1] > 0.3)]
    contexts = [Context(np.array([1.0 * t]), {"u": u[None]}) for t, u in enumerate(states)]
    samplings = []
    monkeypatch.setattr(walks, "sample", lambda *arguments: samplings.append(1) or sample(*arguments))
    unbroken = spliced(operator)
    for context, sampled in zip(contexts, [1, 0, 1, 0, 1], strict=True):
        samplings.clear()
        assert iterations(operator, walks=unbroken, context=context) <= 14
        assert len(samplings) == sampled
        both = [
            each.preconditioner(slab([operator], context=context))([noise(operator)])
            for each in (unbroken, spliced(operator))
        ]
        assert np.array_equal(*both)


def test_the_bits_depend_on_the_seed_and_not_on_the_workers():
    operator = Operator(Medium(velocity=[1, 2]), Lattice(even(80), even(80)))

    def run(workers, seed):
        with Pool(workers) as pool:
            precondition = spliced(operator, seed=seed, pool=pool).preconditioner(slab([operator], degree=7))
            return precondition([noise(operator, 7)])[0]

    assert np.array_equal(run(1, 0), run(3, 0))
    assert not np.array_equal(run(1, 0), run(1, 1))


def test_a_graph_with_a_broken_edge_is_refused():
    space = Lattice(even(5))
    graph = space.weak_form().graph()
    space.weak_form().graph = lambda: dataclasses.replace(graph, conductance=graph.conductance * [1, 0, 1, 1])
    with pytest.raises(smc.IncompatibleError, match="must be positive"):
        iterations(Operator(Brownian(), space))


def test_a_solve_with_drift():
    square = smc.domains.Box([0, 0], [1, 1])
    process = Medium(0.1, velocity=[1, 0])
    problem = smc.Problem(square, lambda x: np.exp(x[0]), process=process, boundary=lambda x, t: np.exp(x[0] - 0.9 * t))
    solution = smc.solve(problem, SpectralElement(8), smc.meshes.Uniform(1, 2, 8), sampling="spliced", progress=False)
    assert len(solution.slabs) == 2
    assert solution([0.31, 0.4], 1) == pytest.approx(np.exp(0.31 - 0.9), abs=1e-11)
