"""Spectral elements on patches adapt to evidence. Errors are measured off the nodes, and down into every corner."""

import numpy as np
import pytest

import smcframe as smc
from shapes import Ell, Triangle, towards_vertices
from smcframe.bases import SpectralElement
from smcframe.domains import Ball, Box, Hexagon, Star

NEEDS = smc.Needs()
START = SpectralElement(7)


def spot(a, b, width):
    return lambda x: np.exp(-((x[0] - a) ** 2 + (x[1] - b) ** 2) / width**2)


def notch(x):
    return (((x[0] + 1j * x[1]) * np.exp(0.75j * np.pi)) ** (2 / 3)).real


def vertex(x):
    return ((1 - x[0] - 1j * x[1]) ** 1.5).real


def evidence(space, functions, allowed, misses=(), breaks=((), ()), coarsen=False, most=10**5):
    sites = space.weak_form().sites
    values = np.reshape([f(sites) for f in functions], (len(functions), sites.shape[1]))
    return smc.Evidence(
        space=space,
        values=values,
        allowed=np.full(values.shape, allowed),
        misses=np.reshape(np.array(misses, float), (2, -1)),
        breaks=tuple(np.array(each, float) for each in breaks),
        coarsen=coarsen,
        most=most,
    )


def settle(basis, domain, *arguments, **options):
    """The basis that is content with the evidence, and the number of changes that it took."""
    for changes in range(12):
        better = basis.adapted(evidence(basis.build(domain, NEEDS), *arguments, **options))
        if better is basis:
            return basis, changes
        basis = better
    raise AssertionError(f"it is still changing, at {basis!r}")


def error(basis, domain, f):
    x = towards_vertices(domain, 1500)
    space = basis.build(domain, NEEDS)
    return abs(space.evaluate(f(np.hstack([space.nodes, space.boundary_nodes]))[None], x) - f(x)).max()


@pytest.mark.parametrize(
    ("domain", "f", "allowed", "most_changes", "most_nodes"),
    [
        (Star(), spot(3.5, 2, 1), 1e-4, 1, 5000),
        (Star(1, 0.2, 5), lambda x: np.hypot(*x) ** 2 / 10, 1e-9, 2, 15_000),
        (Hexagon(), spot(0.3, 0.2, 0.03), 1e-5, 4, 15_000),
        (Hexagon(), vertex, 1e-6, 2, 8000),
        (Ell(), notch, 1e-5, 2, 40_000),
        (Ball(2), lambda x: np.exp(1000 * (np.hypot(*x) - 1)), 1e-6, 4, 15_000),
        (Triangle(0.02), lambda x: np.sin(40 * x[0]), 1e-8, 3, 15_000),
        (Box([0, 0], [1, 2]), lambda x: np.tanh(30 * (x[0] - 0.3)), 1e-6, 5, 5000),
    ],
)
def test_a_few_changes_reach_the_allowed_error(domain, f, allowed, most_changes, most_nodes):
    basis, changes = settle(START, domain, [f], allowed)
    assert error(basis, domain, f) < 1.5 * allowed
    assert changes <= most_changes
    assert basis.size(domain, NEEDS) <= most_nodes


@pytest.mark.parametrize(("domain", "f"), [(Ell(), notch), (Hexagon(), vertex)])
def test_refining_halves_the_error_at_a_corner(domain, f):
    for basis in (SpectralElement(12), settle(START, domain, [f], 1e-4)[0]):
        assert error(basis.refined(), domain, f) < error(basis, domain, f) / 2


@pytest.mark.parametrize("functions", [[], [lambda x: 0 * x[0]], [lambda x: 1e9 + x[0]]])
def test_rounding_and_nothing_at_all_need_no_change(functions):
    assert settle(START, Hexagon(), functions, 0.0) == (START, 0)


def test_the_limit_on_nodes_holds():
    basis, _ = settle(START, Hexagon(), [lambda x: abs(x[0] - 0.2)], 1e-8, most=5000)
    assert 2500 < basis.size(Hexagon(), NEEDS) <= 5000
    assert settle(START, Hexagon(), [vertex], 1e-8, misses=[0.1, 0.2], most=100) == (START, 0)


def test_grading_stops_short_of_rounding():
    basis, _ = settle(START, Ell(), [lambda x: np.hypot(*x) ** 0.05], 1e-3, most=10**6)
    assert 1e-9 <= min(np.diff(np.r_[0, each, 1]).min() for each in basis.breaks) < 1e-7
    assert basis.refined().build(Ell(), NEEDS).nodes.shape[1] > basis.size(Ell(), NEEDS)


@pytest.mark.parametrize("domain", [Ell(), Hexagon(), Star(1, 0.2, 3)], ids=repr)
def test_nodes_close_in_on_a_miss(domain):
    miss = np.array([[0.31], [-0.43]])
    basis = START
    for _ in range(3):
        basis = basis.adapted(evidence(basis.build(domain, NEEDS), [], 1.0, misses=miss))
    assert (np.hypot(*(basis.build(domain, NEEDS).nodes - miss)) < 5e-4).sum() >= 4
    assert basis.size(domain, NEEDS) < 10 * START.size(domain, NEEDS)


def test_misses_that_the_spectra_explain_raise_the_degree():
    wave = [lambda x: np.sin(x[0])]
    space = START.build(Star(), NEEDS)
    basis = START.adapted(evidence(space, wave, 1e-5, misses=0.99 * space.boundary_nodes))
    assert basis.degree > START.degree
    assert basis.arguments() == START.adapted(evidence(space, wave, 1e-5)).arguments()


def test_straight_patches_are_cut_at_breaks_and_stay_so():
    def step(x):
        return 1.0 * (x[0] > 0.3) + (x[1] > 0.6) + (x[1] > -0.2)

    basis, _ = settle(START, Ell(), [step], 1e-8, breaks=([0.3], [-0.2, 0.6, 5]), coarsen=True)
    weak = basis.build(Ell(), NEEDS).weak_form()
    assert weak.site_mass @ step(weak.sites) == pytest.approx(0.7 + 0.4 + 1.4, abs=1e-13)
    assert basis.size(Ell(), NEEDS) < START.size(Ell(), NEEDS)


@pytest.mark.parametrize("domain", [Hexagon(), Ball(2)], ids=repr)
def test_what_is_no_longer_needed_is_given_up_only_on_request(domain):
    fine, _ = settle(START, domain, [spot(0.3, 0.2, 0.05)], 1e-5)
    broad = spot(0.3, 0.2, 1)
    assert settle(fine, domain, [broad], 1e-5) == (fine, 0)
    coarse, _ = settle(fine, domain, [broad], 1e-5, coarsen=True)
    assert coarse.size(domain, NEEDS) < fine.size(domain, NEEDS) / 3
    assert error(coarse, domain, broad) < 1e-5


def test_strips_are_not_merged_across_a_kink():
    def kinked(x):
        return abs(x[1] - 0.75)

    basis, _ = settle(SpectralElement(6, 4), Ell(), [kinked], 1e-8, coarsen=True)
    assert [each.tolist() for each in basis.breaks] == [[], [], [], [0.25]]
    assert error(basis, Ell(), kinked) < 1e-13
