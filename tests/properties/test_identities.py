"""Identities of the built-ins that go beyond the kit's laws: exactness, and random shapes."""

import logging

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev
from scipy.special import eval_jacobi, gamma

import smcframe as smc
from smcframe.testing import check_domain, check_mesh, checks

nested = settings(suppress_health_check=[HealthCheck.nested_given])  # the kit is Hypothesis too
seeds = st.integers(0, 2**32)
tensor_bases = st.sampled_from([smc.bases.Jacobi, smc.bases.Legendre, smc.bases.Chebyshev])


def random_box(rng, dim):
    lower = rng.uniform(-3, 3, dim)
    return smc.domains.Box(lower, lower + rng.uniform(0.2, 4, dim))


def assert_exact(space, factors, rng):
    """The product of one polynomial an axis is interpolated, differentiated and integrated exactly."""

    def exact(x, *axes):
        return np.prod([p.deriv(axes.count(a))(x[a]) for a, p in enumerate(factors)], axis=0)

    def close(got, wanted):
        assert abs(got - wanted).max() <= 1e-9 * max(abs(wanted).max(), abs(values).max())

    dim, values = len(factors), exact(np.hstack([space.nodes, space.boundary_nodes]))[None]
    x = rng.uniform(*space.domain.bounds(), (20, dim)).T
    for axes in [(), (dim - 1,), (0, 0), (0, dim - 1)]:
        close(space.evaluate(values, x, axes)[0], exact(x, *axes))
    close(space.laplacian(values)[0], sum(exact(space.nodes, a, a) for a in range(dim)))
    integral = np.prod([np.diff(p.integ()(p.domain)) for p in factors])
    close(np.array(space.integrate(lambda y: space.evaluate(values, y)[0])), np.array(integral))


def polynomials(rng, box, degrees):
    return [
        Chebyshev(rng.normal(size=n + 1), side)
        for n, side in zip(degrees, zip(*box.bounds(), strict=True), strict=True)
    ]


@given(tensor_bases, st.lists(st.integers(0, 9), min_size=1, max_size=3), seeds)
def test_tensor_bases_are_exact_on_their_polynomials(basis, degrees, seed):
    box = random_box(rng := np.random.default_rng(seed), len(degrees))
    assert_exact(basis(degrees).build(box, smc.Needs()), polynomials(rng, box, np.add(degrees, 2)), rng)


@given(
    st.lists(st.integers(0, 2), min_size=1, max_size=5).filter(lambda levels: sum(levels) <= 4),
    st.booleans(),
    seeds,
)
def test_sparse_grids_are_exact_on_the_smolyak_space(levels, homogeneous, seed):
    box = random_box(rng := np.random.default_rng(seed), len(levels))
    inner = polynomials(rng, box, [2 ** (level + 1) - 2 for level in levels])
    bubbles = [p * Chebyshev([1, 0, -1], p.domain) for p in inner]
    assert_exact(smc.bases.SparseGrid(sum(levels)).build(box, smc.Needs(homogeneous=homogeneous)), bubbles, rng)


@given(
    st.lists(st.integers(0, 2), min_size=2, max_size=5).filter(lambda levels: sum(levels) <= 4),
    st.sampled_from(["boundary", "formula"]),
    seeds,
)
def test_sparse_lifts_are_exact_on_theirs(levels, lift, seed):
    box = random_box(rng := np.random.default_rng(seed), len(levels))
    basis = smc.bases.SparseGrid(sum(levels) + (lift == "boundary"), lift)
    assert_exact(basis.build(box, smc.Needs()), polynomials(rng, box, [level and 2**level for level in levels]), rng)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("dim", "level"), [(2, 4), (4, 3)])
def test_the_sparse_grid_is_chaospy_s(dim, level):
    ours = smc.bases.SparseGrid(level).build(smc.domains.Box([0] * dim, [1] * dim), smc.Needs()).nodes
    import chaospy

    logging.getLogger("chaospy").setLevel(logging.ERROR)
    theirs = chaospy.generate_quadrature(
        level, chaospy.Iid(chaospy.Uniform(), dim), rule="fejer_2", sparse=True, growth=True
    )[0]
    assert set(map(tuple, ours.T.round(10))) == set(map(tuple, theirs.T.round(10)))


@given(st.floats(0.05, 1.99), st.integers(0, 30), st.floats(0.1, 10))
def test_the_fractional_eigen_relation(alpha, k, half):
    space = smc.bases.Jacobi(30).build(smc.domains.Box(-half, half), smc.Needs(order=alpha, homogeneous=True))
    s = space.nodes / half
    polynomial = eval_jacobi(k, alpha / 2, alpha / 2, s)
    result = space.fractional_laplacian((1 - s**2) ** (alpha / 2) * polynomial, alpha) * half**alpha
    assert result / (gamma(k + alpha + 1) / gamma(k + 1)) == pytest.approx(polynomial, abs=1e-8 * abs(polynomial).max())


@settings(max_examples=5)
@given(st.integers(400, 520), st.booleans(), seeds)
def test_ffts_agree_with_matrices(degree, plane, seed):
    rng = np.random.default_rng(seed)
    space = smc.bases.Chebyshev([degree, 1][: 1 + plane]).build(random_box(rng, 1 + plane), smc.Needs())
    values = rng.normal(size=(2, space.nodes.shape[1] + space.boundary_nodes.shape[1]))
    assert space.to_nodal(space.to_modal(values)) == pytest.approx(values[:, : space.nodes.shape[1]], abs=1e-9)
    for axes in [(0,), (0, 0)]:
        by_matrix = space.to_modal(values) @ space.modes(space.nodes, axes)
        assert space.derivative(values, axes) == pytest.approx(by_matrix, abs=1e-8 * abs(by_matrix).max())


@nested
@given(st.floats(-5, 5), st.floats(1e-3, 1e3), st.integers(1, 9), st.integers(1, 12), st.floats(0.1, 0.9))
def test_meshes_of_any_size_obey_the_laws(start, span, steps, degree, ratio):
    end, meshes = start + span, smc.meshes
    check_mesh(meshes.Uniform(end, steps, degree, start))
    check_mesh(meshes.Geometric(end, steps, ratio, start=start))
    check_mesh(meshes.Adaptive(end, 10.0**-degree, start))


def test_the_geometric_mesh_is_the_paper_s():
    solution = smc.solve(smc.Problem(smc.domains.Box(0, 1), 0), smc.bases.Jacobi(0), smc.meshes.Geometric(2, 4))
    assert [slab.end for slab in solution.slabs] == pytest.approx([0.016, 0.08, 0.4, 2])
    assert [slab.degree for slab in solution.slabs] == [1, 3, 4, 6]


@given(
    st.lists(st.floats(-0.12, 0.12), min_size=4, max_size=4),
    st.sampled_from([0, 0.3, -0.2]),
    st.floats(0, 6),
    st.floats(1e-3, 1e3),
)
@nested
def test_random_polar_domains(waves, crease, phase, size):
    def radius(angle):
        smooth = sum(height * np.cos(k * angle + k * k) for k, height in enumerate(waves, 1))
        return size * (1 + smooth + crease * abs(np.sin(angle - phase)))

    domain = smc.domains.Polar(radius, [phase, phase + np.pi] if crease else [])
    check_domain(domain)
    s, weights = np.polynomial.legendre.leggauss(40)
    area = sum(radius(phase + np.pi * (half + s / 2)) ** 2 @ weights for half in (0.5, 1.5)) * np.pi / 4
    space = smc.bases.SpectralElement(10, 1).build(domain, smc.Needs())
    assert space.integrate(lambda x: np.ones(x.shape[1])) == pytest.approx(area, rel=1e-8)
    laws = [
        check for check in checks(smc.bases.SpectralElement(4), domain) if check.name == "cells_match_the_laplacian"
    ]
    laws[0]()


@pytest.mark.parametrize(
    ("radius", "words"),
    [
        (np.cos, "must be positive"),
        (lambda angle: 1 + angle, "must be periodic"),
        (lambda angle: np.sqrt(np.cos(angle)), "returned NaN"),
        (lambda angle: 1 + abs(np.sin(angle - 1)), "corner.*kinks"),
        (lambda angle: 1 + abs(np.sin(angle)), "corner.*kinks"),
        (lambda angle: 1.0 + (np.sin(angle - 1) > 0), "jump"),
        (
            lambda angle: np.exp(3 * np.sin(41 * angle)),
            "folds",
        ),
        (2, "must be a callable"),
    ],
)
def test_an_impossible_radius(radius, words):
    with pytest.raises((ValueError, TypeError), match=f"radius.*{words}"):
        smc.domains.Polar(radius)
