"""Identities of the weak form on boxes, for global bases and for elements, with and without periodic axes."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import smcframe as smc
from smcframe_plugins.bases._box_elements.mesh import BoxElements

Box = smc.domains.Box
seeds = st.integers(0, 2**32)
KINDS = ["Jacobi", "Legendre", "Chebyshev", "elements"]


def random_box(rng, periodic=None):
    dim = rng.integers(1, 4)
    lower = rng.uniform(-2, 2, dim)
    return Box(lower, lower + rng.uniform(0.5, 3, dim), (rng.random(dim) < 0.4) if periodic is None else periodic)


def random_space(rng, kind, box, least=2):
    if kind != "elements":
        return getattr(smc.bases, kind)(rng.integers(least, least + 6, box.dim).tolist()).build(box, smc.Needs())
    edges = []
    for lower, upper in zip(*box.bounds(), strict=True):
        inner = np.cumsum(rng.uniform(0.2, 1, rng.integers(1, 4)))
        edges.append(np.r_[lower, lower + (upper - lower) * inner[:-1] / inner[-1], upper])
    return BoxElements(tuple(edges), tuple(rng.integers(least, least + 4, len(e) - 1) for e in edges)).build(box)


def all_nodes(space):
    return np.hstack([space.nodes, space.boundary_nodes])


def points(rng, box, count=20):
    return rng.uniform(*box.bounds(), (count, box.dim)).T


def smooth(box, x, axis=None):
    """A product of one wave on each periodic axis and a parabola on each other, or its slope."""
    factors = []
    for a, (lower, upper) in enumerate(zip(*box.bounds(), strict=True)):
        k = 2 * np.pi / (upper - lower)
        if a in box.periodic_axes:
            factors.append(k * np.cos(k * x[a]) if a == axis else 2 + np.sin(k * x[a]))
        else:
            factors.append(2 * x[a] + 1 if a == axis else x[a] ** 2 + x[a] + 1)
    return np.prod(factors, axis=0)[None]


@pytest.mark.parametrize("kind", KINDS)
@given(seeds)
def test_diffusion_is_conservative_and_damps_all_but_constants(kind, seed):
    rng = np.random.default_rng(seed)
    box = random_box(rng)
    weak = random_space(rng, kind, box).weak_form()
    assert weak.mass.sum() == pytest.approx(np.prod(box.upper - box.lower), rel=1e-13)
    values = rng.normal(size=(3, len(weak.mass)))
    conductivity = rng.uniform(1, 2, (1, len(weak.site_nodes)))
    heating = weak.diffusion(values, conductivity)
    assert abs(heating @ weak.mass).max() < 1e-14 * (abs(heating) @ weak.mass).max()
    assert not weak.diffusion(np.full_like(values, 1e9), conductivity).any()
    assert_allclose(weak.diffusion(values, conductivity**0), weak.diffusion(values), atol=1e-12 * abs(heating).max())
    if kind != "Chebyshev":
        form = values * weak.mass @ heating.T
        assert_allclose(form, form.T, atol=1e-13 * abs(form).max())
        assert np.diag(form).max() < 0


@given(st.integers(0, 200), seeds)
def test_stretched_nodes_hold_a_parabola_and_a_symmetric_laplacian_at_any_degree(degree, seed):
    rng, box = np.random.default_rng(seed), Box(-1, 2)
    space = smc.bases.Stretched(degree).build(box, smc.Needs())
    parabola, x, weak = smooth(box, all_nodes(space)), points(rng, box), space.weak_form()
    assert_allclose(space.evaluate(parabola, x), smooth(box, x), atol=1e-10)
    assert_allclose(space.evaluate(parabola, x, (0,)), smooth(box, x, 0), atol=1e-8)
    assert_allclose(space.laplacian(parabola), 2, atol=1e-6)
    assert parabola[0] @ weak.mass == pytest.approx(7.5, rel=1e-11)
    values = rng.normal(size=(3, len(weak.mass)))
    form = values * weak.mass @ weak.diffusion(values).T
    assert_allclose(form, form.T, atol=1e-12 * abs(form).max())


@pytest.mark.parametrize("kind", KINDS)
@given(seeds)
def test_the_discrete_divergence_theorem(kind, seed):
    rng = np.random.default_rng(seed)
    box = random_box(rng)
    space = random_space(rng, kind, box, least=14 if box.periodic_axes and box.dim < 3 else 4)
    weak = space.weak_form()
    faces = weak.faces()
    x = all_nodes(space)
    axis = rng.integers(box.dim)
    flux = np.zeros((box.dim, 1, len(weak.site_nodes)))
    flux[axis] = smooth(box, x)[:, weak.site_nodes]
    normal = 1.0 * (faces.beside[axis] == box.upper[axis]) - (faces.beside[axis] == box.lower[axis])
    outflow = np.bincount(faces.nodes, faces.weights * normal * smooth(box, x)[0, faces.nodes], len(weak.mass))
    slopes = weak.slopes(smooth(box, x), axis)
    assert_allclose(weak.divergence(flux) + outflow / weak.mass, weak.average(slopes), atol=1e-11 * flux.max())
    if not (kind == "elements" and box.periodic_axes and box.dim == 3):
        assert_allclose(slopes, smooth(box, weak.sites, axis), atol=1e-6 * flux.max())


@pytest.mark.parametrize("kind", KINDS)
@given(seeds)
def test_the_graph_has_the_energy_of_linear_functions(kind, seed):
    rng = np.random.default_rng(seed)
    box = random_box(rng, periodic=False)
    weak = random_space(rng, kind, box).weak_form()
    graph = weak.graph()
    steps = weak.sites[:, graph.edges[1]] - weak.sites[:, graph.edges[0]]
    assert_allclose(steps * graph.conductance @ steps.T, weak.mass.sum() * np.eye(box.dim), atol=1e-10)
    assert_allclose(graph.area, steps * graph.conductance, atol=1e-10)


@settings(max_examples=40)
@given(seeds, st.sampled_from(KINDS), st.sampled_from(KINDS))
def test_every_way_to_read_a_function_agrees(seed, kind, other_kind):
    rng = np.random.default_rng(seed)
    box = random_box(rng)
    space = random_space(rng, kind, box)
    other = random_space(rng, other_kind, box)
    weak = space.weak_form()
    values = rng.normal(size=(2, len(weak.mass)))
    x = points(rng, box)
    assert_allclose(space.evaluate(values, all_nodes(space)), values, atol=1e-12)
    assert_allclose(space.resample(values, other), space.evaluate(values, all_nodes(other)), atol=1e-12)
    assert_allclose(weak.interpolate(values[:, weak.site_nodes], x), space.evaluate(values, x), atol=1e-12)
    assert_allclose(space.to_modal(values) @ space.modes(x, (0,)), space.evaluate(values, x, (0,)), atol=1e-9)
    assert_allclose(space.laplacian(values), weak.diffusion(values)[:, : space.nodes.shape[1]], atol=1e-8)
    assert space.integrate(lambda y: space.evaluate(values, y)[0]) == pytest.approx(values[0] @ weak.mass, abs=1e-12)
    turns = np.isin(np.arange(box.dim), box.periodic_axes) * (box.upper - box.lower)
    assert_allclose(space.evaluate(values, x - 3 * turns[:, None]), space.evaluate(values, x), atol=1e-11)


@given(seeds, st.sampled_from([5, 8, 31, 128, 135]), st.floats(0.1, 2))
def test_waves_are_held_exactly_and_are_eigenfunctions(seed, count, alpha):
    rng = np.random.default_rng(seed)
    box = random_box(rng, periodic=True)
    counts = rng.permutation([count, 6, 7][: box.dim])
    space = smc.bases.Legendre((counts - 1).tolist()).build(box, smc.Needs(order=alpha))
    k = 2 * np.pi * rng.integers(-((counts - 1) // 2), (counts + 1) // 2) / (box.upper - box.lower)
    x = points(rng, box)
    values = np.cos(k @ space.nodes + 1)[None]
    assert space.boundary_nodes.shape[1] == 0
    assert_allclose(space.to_nodal(space.to_modal(values)), values, atol=1e-11)
    assert_allclose(space.evaluate(values, x, (0,))[0], -k[0] * np.sin(k @ x + 1), atol=1e-9)
    assert_allclose(space.laplacian(values), -(k @ k) * values, atol=1e-6)
    rate = (k @ k) ** (alpha / 2)
    assert_allclose(space.fractional_laplacian(values, alpha, x)[0], rate * np.cos(k @ x + 1), atol=1e-6)


@pytest.mark.parametrize("count", [8, 128])
def test_a_varying_conductivity_damps_the_nyquist_mode(count):
    weak = smc.bases.Jacobi(count - 1).build(Box(0, 2 * np.pi, True), smc.Needs()).weak_form()
    zigzag = (-1.0) ** np.arange(count)[None]
    assert_allclose(weak.diffusion(zigzag, 3 + np.sin(weak.sites)), -3 * (count / 2) ** 2 * zigzag)


@given(seeds)
def test_kronecker_takes_tables_over_all_nodes_of_the_factors(seed):
    rng = np.random.default_rng(seed)
    space = random_space(rng, "Chebyshev", random_box(rng))
    lines = [factor.weak_form() for factor in space.factors()]
    eyes = [np.eye(len(line.mass)) for line in lines]
    tables = [
        np.array([line.diffusion(eye) if term == axis else eye for term in range(len(lines))])
        for axis, (line, eye) in enumerate(zip(lines, eyes, strict=True))
    ]
    weak = space.weak_form()
    values = rng.normal(size=(2, len(weak.mass)))
    mixer = rng.normal(size=(2, 2))
    apply = weak.kronecker(np.array([mixer] * len(lines)), tables)
    assert_allclose(apply(values), mixer @ weak.diffusion(values), atol=1e-8)


def test_each_element_reads_its_own_side_of_a_jump_even_at_a_billionth_of_the_box():
    edges = np.r_[0, 0.3, 0.3 + np.geomspace(1e-9, 0.7, 14)]
    space = BoxElements((edges, np.array([0.0, 1])), (np.full(15, 6), np.array([3]))).build(Box([0, 0], [1, 1]))
    weak = space.weak_form()
    conductivity = np.where(weak.sites[:1] < 0.3, 1.0, 1e6)
    near = np.array([[0.3 - 1e-12, 0.3 + 1e-12], [0.5, 0.5]])
    assert_allclose(weak.interpolate(conductivity, near), [[1, 1e6]])
    x = all_nodes(space)[:1] - 0.3
    steady = np.where(x < 0, x, x / 1e6)
    imbalance = (weak.diffusion(steady, conductivity) * weak.mass)[:, : space.nodes.shape[1]]
    assert abs(imbalance).max() < 1e-5  # the nodes of the smallest element are placed to 1e-7 of its width


def test_size_counts_nodes_and_a_degree_beyond_dense_tables_is_refused():
    size = functools.partial(smc.bases.Jacobi(3000).size, needs=smc.Needs())
    assert size(Box(0, 1)) == 3003
    assert size(Box([0, 0], [1, 1], [True, False])) == 3001 * 3003
    assert smc.bases.Jacobi(4000).refined() is None
    with pytest.raises(ValueError, match="at most 4096, got 8000: a global basis keeps dense tables"):
        smc.bases.Jacobi(8000)


@pytest.mark.parametrize("lift", ["boundary", "formula"])
@pytest.mark.parametrize("level", [2, 3, 4])
def test_the_shortcuts_of_a_sparse_grid_agree_with_evaluation(lift, level):
    box, needs = smc.domains.Box([0, -1, 2, 0], [1, 2, 3, 0.3]), smc.Needs(order=2, homogeneous=False)
    space, other = (smc.bases.SparseGrid(each, lift).build(box, needs) for each in (3, level))
    values = np.random.default_rng(0).random((3, space.nodes.shape[1] + space.boundary_nodes.shape[1]))
    x = other.nodes[:, :50] + 0.003
    assert_allclose(space.laplacian(values, x), smc.Space.laplacian(space, values, x), atol=1e-8)
    assert_allclose(space.resample(values, other), smc.Space.resample(space, values, other), atol=1e-12)
