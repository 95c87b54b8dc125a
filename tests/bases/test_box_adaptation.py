"""Bases on boxes adapt to fixed functions in few calls and few nodes, and their true error is near what is allowed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import exp, pi, sin, tanh

import smcframe as smc

Box = smc.domains.Box
Jacobi, SpectralElement = smc.bases.Jacobi, smc.bases.SpectralElement
LINE, SQUARE = Box(0, 1), Box([0, 0], [1, 1])
NEEDS = smc.Needs()
places = st.floats(0.1, 0.9)
tolerances = st.sampled_from([1e-4, 1e-6, 1e-8])


def evidence(space, f, allowed, misses=None, breaks=None, coarsen=False, most=10**6):
    weak = space.weak_form()
    x = weak.sites if weak else np.hstack([space.nodes, space.boundary_nodes])
    values = x[:0] if f is None else f(x)[None]
    return smc.Evidence(
        space=space,
        values=values,
        allowed=allowed(values) if callable(allowed) else np.full(values.shape, allowed),
        misses=x[:, :0] if misses is None else misses(space),
        breaks=tuple(map(np.array, breaks or [[]] * len(x))),
        coarsen=coarsen,
        most=most,
    )


def fit(basis, box, f, allowed, needs=NEEDS, **more):
    """The basis at which adaptation stops, and how many changes it took."""
    for changes in range(30):
        better = basis.adapted(evidence(basis.build(box, needs), f, allowed, **more))
        if better is basis:
            return basis, changes
        basis = better
    raise AssertionError("adaptation did not stop")


def errors(space, f, x):
    return abs(space.evaluate(f(np.hstack([space.nodes, space.boundary_nodes]))[None], x)[0] - f(x))


def between_nodes(space):
    """Random points, as dense as the nodes are."""
    rng = np.random.default_rng(0)
    ticks = map(np.unique, space.weak_form().sites)
    return np.array([np.interp(rng.uniform(0, len(t) - 1, 3000), np.arange(len(t)), t) for t in ticks])


def error(basis, box, f):
    space = basis.build(box, NEEDS)
    return errors(space, f, between_nodes(space)).max()


def unseen(f, allowed, probes):
    """Misses as a survey would find them."""
    return lambda space: probes[:, errors(space, f, probes) > allowed]


def size(basis, box=LINE):
    return basis.size(box, NEEDS)


def edges(basis, axis=0):
    return np.union1d(basis.arguments()["breaks"][axis], [0, 1])


FEATURES = {
    "front": lambda place, width: lambda x: tanh((x[0] - place) / width),
    "layer": lambda place, width: lambda x: exp(-abs(x[0] - round(place)) / width) + sin(x[0]),
    "pole": lambda place, width: lambda x: np.log(width**2 + (x[0] - place) ** 2) / 10,
    "free boundary": lambda place, width: lambda x: np.maximum(x[0] - place, 0) ** 2,
}


@pytest.mark.parametrize("feature", FEATURES)
@given(places, st.floats(-4, -1), tolerances)
def test_a_feature_is_resolved_in_few_calls_and_few_nodes(feature, place, exponent, allowed):
    f = FEATURES[feature](place, 10**exponent)
    basis, changes = fit(Jacobi(12), LINE, f, allowed, coarsen=True)
    assert changes <= 10
    assert size(basis) < 260
    assert error(basis, LINE, f) < 3 * allowed


@given(places, tolerances)
def test_a_kink_that_nobody_found_is_closed_in_on_with_graded_elements(place, allowed):
    def f(x):
        return abs(x[0] - place)

    basis, changes = fit(Jacobi(12), LINE, f, allowed)
    assert changes <= 14
    assert error(basis, LINE, f) < 10 * allowed
    assert abs(np.diff(np.log(np.diff(edges(basis))))).max() < np.log(6.01)


@pytest.mark.parametrize("kind", ["Jacobi", "Legendre", "Chebyshev"])
def test_a_smooth_function_keeps_its_global_basis_and_raises_only_the_axis_that_needs_it(kind):
    def f(x):
        return sin(20 * x[0]) * (1 + x[1] ** 2)

    basis, changes = fit(getattr(smc.bases, kind)(8), SQUARE, f, 1e-8)
    assert type(basis).__name__ == kind
    assert changes <= 2
    assert basis.degree[1] == 8
    assert error(basis, SQUARE, f) < 1e-8


@given(st.floats(0, 3))
def test_a_pattern_in_a_bounded_box_takes_stretched_nodes(phase):
    allowed = 1e-6

    def f(x):
        return tanh(sin(16 * x[0] + phase) * sin(14 * x[1]))

    basis, _ = fit(Jacobi(8), SQUARE, f, allowed)
    assert type(basis) is smc.bases.Stretched
    assert error(basis, SQUARE, f) < allowed
    assert error(Jacobi(basis.degree), SQUARE, f) > 3 * error(basis, SQUARE, f)


def test_a_layer_at_a_side_keeps_the_nodes_that_crowd_there():
    def f(x):
        return exp(-150 * x[0]) * sin(3 * x[1])

    basis, _ = fit(Jacobi(46), SQUARE, f, 1e-9)
    assert type(basis) is Jacobi
    assert error(basis, SQUARE, f) < 1e-9


@given(st.integers(1, 7), tolerances)
def test_a_pattern_stays_trigonometric_whatever_modes_its_symmetry_empties(repeats, allowed):
    def f(x):
        return tanh(2 * sin(2 * pi * repeats * x[0]))

    ring = Box(0, 1, periodic=True)
    basis, _ = fit(Jacobi(16), ring, f, allowed)
    assert type(basis) is Jacobi
    assert error(basis, ring, f) < 2 * allowed


def test_a_fractional_box_adapts_by_degree_alone():
    def front(x):
        return tanh(sin(2 * pi * x[0]) / 0.05)

    basis, _ = fit(Jacobi(12), Box(0, 1, True), front, 1e-4, smc.Needs(order=1), breaks=[[0.5]])
    assert type(basis) is Jacobi
    assert error(basis, Box(0, 1, True), front) < 1e-4


def test_a_box_of_four_dimensions_is_refined_as_a_whole():
    basis = Jacobi(4)
    assert basis.adapted(evidence(basis.build(Box([0] * 4, [1] * 4), NEEDS), lambda x: sin(30 * x[0]), 1e-6)) is None


@pytest.mark.parametrize("parent", [Jacobi, smc.bases.Legendre])
def test_a_subclass_does_not_adapt(parent):
    basis = type("Mine", (parent,), {})(4)
    assert basis.adapted(evidence(basis.build(LINE, NEEDS), lambda x: sin(30 * x[0]), 1e-6)) is None


@given(st.lists(st.floats(0.01, 0.99).map(lambda x: round(x, 7)), min_size=1, max_size=5), st.booleans())
def test_breaks_become_exact_edges_and_stay(breaks, periodic):
    box = Box(0, 1, periodic)
    given_breaks = [[-1.0, *breaks, 2.0]]
    basis, changes = fit(Jacobi(12), box, None, 1e-6, breaks=given_breaks)
    assert changes == 1
    coarse, _ = fit(basis, box, lambda x: 1 + 0 * x[0], 1e-6, breaks=given_breaks, coarsen=True)
    assert size(coarse, box) < size(basis, box)
    assert set(breaks) <= set(edges(basis)) & set(edges(coarse))


@given(places, st.floats(-3.3, -2))
def test_a_bump_between_the_nodes_is_cut_out_at_once(place, exponent):
    def bump(x):
        return exp(-(((x[0] - place) / 10**exponent) ** 2))

    misses = unseen(bump, 1e-6, np.linspace(0, 1, 4001)[None])
    basis, changes = fit(Jacobi(12), LINE, bump, 1e-6, misses=misses)
    assert changes <= 8
    assert size(basis) < 300
    assert error(basis, LINE, bump) < 2e-6


def test_misses_refine_across_a_ridge_and_along_a_side():
    along = np.linspace(0.01, 0.99, 50)
    ridge = np.array([np.tile([0.401, 0.402, 0.403], 50), along.repeat(3)])
    basis = SpectralElement([8, 8], 2)
    space = basis.build(SQUARE, NEEDS)
    cut = basis.adapted(evidence(space, None, 1, misses=lambda _: ridge))
    assert np.diff(edges(cut, 0)).min() < 0.004
    assert cut.arguments()["degree"][1] == [8, 8]
    side = basis.adapted(evidence(space, None, 1, misses=lambda _: np.array([along, 0 * along])))
    assert side.arguments()["degree"] == [[12, 12], [8, 8]]


@settings(max_examples=4)
@given(places, places)
def test_a_spot_in_the_plane(x0, y0):
    def f(x):
        return np.log(1e-4 + (x[0] - x0) ** 2 + (x[1] - y0) ** 2)

    basis, changes = fit(SpectralElement(6), SQUARE, f, 1e-4, coarsen=True)
    assert changes <= 6
    assert size(basis, SQUARE) < 12_000
    assert error(basis, SQUARE, f) < 2e-4


def test_the_tail_of_a_front_is_resolved_in_proportion_to_itself():
    def f(x):
        return 1 / (1 + exp(x[0] - 20))

    box = Box(0, 90)
    basis, _ = fit(Jacobi(12), box, f, lambda values: 1e-8 * abs(values))
    x = np.linspace(0, 90, 1001)[None]
    assert (errors(basis.build(box, NEEDS), f, x) / f(x)).max() < 1e-2


@pytest.mark.parametrize(
    ("f", "breaks", "gain"),
    [
        (lambda x: tanh((x[0] - 0.37) / 0.02), [], 2),
        (lambda x: sin(60 * x[0]), [], 10),
        (lambda x: np.sqrt(1 - x[0]), [], 2),
        (lambda x: abs(x[0] - 0.37) ** 0.75, [0.37], 2),
    ],
)
def test_the_refined_mesh_is_clearly_better_with_less_than_twice_the_nodes(f, breaks, gain):
    basis, _ = fit(SpectralElement(8), LINE, f, 1e-4, breaks=[breaks], coarsen=True)
    assert error(basis.refined(), LINE, f) < error(basis, LINE, f) / gain
    assert size(basis.refined()) < 2 * size(basis)


def test_rounding_counts_as_resolved():
    basis, _ = fit(SpectralElement(8), LINE, lambda x: 300 + sin(3 * x[0]), 0.0)
    assert size(basis) < 80
    assert error(basis, LINE, lambda x: 300 + sin(3 * x[0])) < 1e-11


def test_a_jump_that_nobody_found_is_given_up_at_the_narrowest_elements():
    basis, _ = fit(Jacobi(12), LINE, lambda x: 1.0 * (x[0] > 1 / pi), 1e-6, coarsen=True)
    assert 1e-10 <= np.diff(edges(basis)).min() < 1e-9


@given(st.integers(130, 3000), places)
def test_the_budget_is_kept_and_spent(most, place):
    def f(x):
        return tanh((x[0] + x[1] / 3 - place) / 0.01)

    basis, _ = fit(Jacobi(8), SQUARE, f, 1e-8, most=most)
    assert 0.7 * most < size(basis, SQUARE) <= most


def test_the_nodes_follow_a_moving_front():
    basis = Jacobi(12)
    sizes = []
    for place in np.linspace(0.2, 0.8, 30):
        basis, _ = fit(basis, LINE, FEATURES["front"](place, 0.01), 1e-6, coarsen=True)
        sizes.append(size(basis))
    assert max(sizes) < 170
    calm, _ = fit(basis, LINE, lambda x: x[0] ** 2, 1e-6, coarsen=True)
    assert size(calm) < 15
