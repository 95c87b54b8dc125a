"""The built-in bases grade their meshes towards sites whose indicators are above 1."""

import numpy as np
import pytest

import smcframe as smc
from smcframe.bases import Jacobi, SpectralElement
from smcframe.domains import Ball, Box, Hexagon

SQUARE = Box([0, 0], [1, 1])
NEEDS = smc.Needs()


def adapted(basis, domain, where, indicator=50.0, coarsen=False, most=10**5):
    """The basis's answer to a resolved function, and to indicators at the sites that `where` picks."""
    space = basis.build(domain, NEEDS)
    sites = space.weak_form().sites
    assert where(sites).any()
    evidence = smc.Evidence(
        space=space,
        values=np.ones((1, sites.shape[1])),
        allowed=np.full((1, sites.shape[1]), 1e-3),
        misses=sites[:, :0],
        breaks=(np.empty(0),) * domain.dim,
        coarsen=coarsen,
        most=most,
        indicators=indicator * where(sites),
    )
    return basis.adapted(evidence)


def nodes(basis, domain):
    return basis.build(domain, NEEDS).nodes


def nearest(basis, domain, distance):
    """The least distance of an interior node from a place, but for nodes that are at it."""
    gaps = distance(nodes(basis, domain))
    return gaps[gaps > 1e-12].min()


def left(x):
    return x[0] < 1e-12


@pytest.mark.parametrize("basis", [Jacobi(8), SpectralElement(6)], ids=repr)
def test_indicators_up_to_1_change_nothing(basis):
    assert adapted(basis, SQUARE, left, 1.0) is basis


@pytest.mark.parametrize("coarsen", [False, True])
@pytest.mark.parametrize("place", [0, 0.5, 1])
@pytest.mark.parametrize("basis", [SpectralElement(6), SpectralElement([6, 6])], ids=repr)
def test_a_whole_facet_of_a_box_is_graded_across_and_not_along(basis, place, coarsen):
    def distance(x):
        return abs(x[0] - place)

    graded = adapted(basis, SQUARE, lambda x: distance(x) < 1e-12, 1.1, coarsen)
    assert nearest(graded, SQUARE, distance) < nearest(basis, SQUARE, distance) / 1.5
    assert graded.arguments()["degree"][1] == [6, 6]


def test_both_ends_of_one_element_are_graded():
    rod = Box(0, 1)
    x = nodes(adapted(SpectralElement(8, 1), rod, lambda x: (x[0] == 0) | (x[0] == 1)), rod)
    assert x.min() < 1e-3
    assert x.max() > 1 - 1e-3


def test_a_corner_alone_is_graded_along_both_axes():
    x = nodes(adapted(SpectralElement(6), SQUARE, lambda x: (x < 1e-12).all(axis=0)), SQUARE)
    assert x.min(axis=1).max() < 1e-3


def test_a_small_global_basis_raises_only_the_axis_across_a_side():
    assert adapted(Jacobi(8), SQUARE, left).degree == (24, 8)


def test_a_large_global_basis_hands_over_to_graded_elements():
    graded = adapted(Jacobi((60, 8)), SQUARE, left)
    assert isinstance(graded, SpectralElement)
    assert nearest(graded, SQUARE, lambda x: x[0]) < nearest(Jacobi((60, 8)), SQUARE, lambda x: x[0]) / 2
    assert len(graded.arguments()["degree"][1]) == 1


def test_the_boundary_of_a_disc_is_graded_across_and_not_along():
    disc = Ball(2)
    basis = SpectralElement(10)
    graded = adapted(basis, disc, lambda x: disc.distance(x) < 1e-6)
    assert nearest(graded, disc, disc.distance) < nearest(basis, disc, disc.distance) / 10
    assert graded.build(disc, NEEDS).boundary_nodes.shape == basis.build(disc, NEEDS).boundary_nodes.shape


@pytest.mark.parametrize("side", range(6))
def test_each_side_of_a_hexagon_is_graded_from_its_own_end_of_the_patches(side):
    def distance(x):
        angle = np.pi / 6 + side * np.pi / 3
        return 3**0.5 / 2 - np.array([np.cos(angle), np.sin(angle)]) @ x

    basis = SpectralElement(6)
    graded = adapted(basis, Hexagon(), lambda x: distance(x) < 1e-12)
    assert nearest(graded, Hexagon(), distance) < nearest(basis, Hexagon(), distance) / 10


@pytest.mark.parametrize("domain", [SQUARE, Hexagon()], ids=repr)
def test_nodes_close_in_on_a_site_within_an_element(domain):
    basis = SpectralElement(6)
    x = nodes(basis, domain)
    site = x[:, [np.hypot(x[0] - 0.27, x[1] - 0.22).argmin()]]

    def distance(x):
        return np.hypot(*(x - site))

    graded = adapted(basis, domain, lambda x: distance(x) < 1e-12)
    assert nearest(graded, domain, distance) < nearest(basis, domain, distance) / 4


@pytest.mark.parametrize("domain", [SQUARE, Hexagon()], ids=repr)
def test_grading_keeps_within_the_most_nodes(domain):
    basis = SpectralElement(6)
    most = 2 * basis.size(domain, NEEDS)
    graded = adapted(basis, domain, lambda x: domain.distance(x) < 1e-12, most=most)
    assert graded.size(domain, NEEDS) <= most
