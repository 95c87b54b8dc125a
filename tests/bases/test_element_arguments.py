"""What the arguments of SpectralElement mean, and which are refused."""

import numpy as np
import pytest

import smcframe as smc
from shapes import Ell
from smcframe._results.codec import decode, encode
from smcframe.bases import SpectralElement
from smcframe.domains import Ball, Box, Hexagon, Star
from smcframe.testing import checks

LINE = Box(0, 1)
PLATE = Box([0, 0], [1, 2])


def ticks(basis, domain, axis=0):
    space = basis.build(domain, smc.Needs())
    x = np.hstack([space.nodes, space.boundary_nodes])
    assert basis.size(domain, smc.Needs()) == x.shape[1]
    assert np.array_equal(decode(encode(basis)).build(domain, smc.Needs()).nodes, space.nodes)
    return np.unique(x[axis].round(13))


@pytest.mark.parametrize(
    ("basis", "expected"),
    [
        (SpectralElement(2), [0, 0.25, 0.5, 0.75, 1]),
        (SpectralElement(1, 2, [0.2]), [0, 0.1, 0.2, 0.6, 1]),
        (SpectralElement(1, 1, 0.2), [0, 0.2, 1]),
        (SpectralElement(1, 1, np.array([0.7, 1, 0.1 + 0.2, 0.3, 0])), [0, 0.3, 0.7, 1]),
        (SpectralElement([1, 2], 1, [0.2]), [0, 0.2, 0.6, 1]),
        (SpectralElement([[2, 1]], 1, [[0.2]]), [0, 0.1, 0.2, 1]),
        (SpectralElement([2], 1, [0.2]), [0, 0.1, 0.2, 0.6, 1]),
        (SpectralElement(1, 2, layers=4), [0, 1 / 32, 1 / 8, 0.5, 7 / 8, 31 / 32, 1]),
    ],
    ids=repr,
)
def test_nodes_on_an_interval(basis, expected):
    assert ticks(basis, LINE) == pytest.approx(expected)


def test_each_axis_has_its_own_degrees_and_breaks():
    basis = SpectralElement([2, [1, 2], 2], 1, [[], [0.5], None])
    box = Box([0, 0, 0], [1, 2, 4], periodic=[False, False, True])
    assert ticks(basis, box, 0) == pytest.approx([0, 0.5, 1])
    assert ticks(basis, box, 1) == pytest.approx([0, 0.5, 1.25, 2])
    assert ticks(basis, box, 2) == pytest.approx([0, 2])


def test_breaks_follow_a_family_through_patches_that_run_against_it():
    basis = SpectralElement(1, 1, [[0.1], [0.3], [0.4], [0.2]])
    assert ticks(basis, Ell(), 0) == pytest.approx([-1, -0.9, 0, 0.4, 1])
    assert ticks(basis, Ell(), 1) == pytest.approx([-1, -0.7, 0, 0.8, 1])


def test_layers_go_to_corners_and_most_to_wide_ones():
    assert ticks(SpectralElement(1, 2, layers=2), Ell()) * 32 == pytest.approx(
        [-32, -28, -16, -4, -1, 0, 1, 4, 16, 28, 32]
    )
    for smooth in (Star(), Ball(2)):
        assert np.array_equal(ticks(SpectralElement(4, layers=3), smooth), ticks(SpectralElement(4), smooth))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"degree": 1500}, "at most 128"),
        ({"degree": [[4, 1500]]}, "at most 128"),
        ({"degree": [4, 0]}, "at least 1"),
        ({"degree": []}, "empty"),
        ({"degree": [[[4]]]}, "integer"),
        ({"degree": 4.5}, "integer"),
        ({"degree": 4, "breaks": [0.5, np.nan]}, "finite"),
        ({"degree": 4, "breaks": "0.5"}, "real numbers"),
        ({"degree": 4, "layers": -1}, "at least 0"),
        ({"degree": 4, "layers": 10**9}, "at most 20"),
    ],
)
def test_impossible_arguments(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        SpectralElement(**arguments)


@pytest.mark.parametrize(
    ("basis", "domain", "words"),
    [
        (SpectralElement(4, 1, [1.5]), LINE, "1.5 lies outside axis 0"),
        (SpectralElement(4, 1, [0.2, 0.5]), PLATE, "one sequence for each of the 2 axes"),
        (SpectralElement([4, 4, 4]), PLATE, "degrees for 3 axes"),
        (SpectralElement([4, 5, 6], 1, [0.5, 0.5]), LINE, "3 degrees.*2 gaps"),
        (SpectralElement([4, 5, 6], 1, [0.6, 0.5]), LINE, "must ascend"),
        (SpectralElement(12, 1, [0.5, 0.5 + 1e-14]), LINE, "too near rounding"),
        (SpectralElement(12, layers=20), Hexagon(), "too near rounding"),
        (SpectralElement(4, 1, [0.5]), Hexagon(), r"3 families.*\(0, 1\), \(1, 2\), \(2, 0\)"),
        (SpectralElement(4, 1, [[0.5], [], [2]]), Hexagon(), "2 lies outside"),
        (SpectralElement([4, 5]), Hexagon(), "one number"),
        (SpectralElement(4), Box([0] * 4, [1] * 4), "up to three"),
        (SpectralElement(4), Ball(3), "patches"),
    ],
)
def test_arguments_that_do_not_fit_the_domain(basis, domain, words):
    with pytest.raises(smc.IncompatibleError, match=words):
        basis.build(domain, smc.Needs())


def test_size_builds_nothing():
    assert SpectralElement(2, 10**12).size(LINE, smc.Needs()) == 2 * 10**12 + 1
    assert SpectralElement(2, 10**12).size(PLATE, smc.Needs()) == (2 * 10**12 + 1) ** 2


def test_the_repr_is_short_and_old_arguments_are_as_they_were():
    basis = SpectralElement([4, 9] * 150, 1, np.linspace(0, 1, 301))
    assert repr(basis) == "SpectralElement(<4 to 9>, elements=1, breaks=<301 in all>)"
    assert SpectralElement(5).arguments() == {"degree": 5, "elements": 2}


def test_refining_keeps_the_breaks():
    finer = SpectralElement([1, 2], 1, [0.2]).refined()
    assert np.array_equal(ticks(finer, LINE), ticks(SpectralElement([3, 4], 1, [0.2]), LINE))
    assert SpectralElement(128, 1, [0.2]).refined().size(LINE, smc.Needs()) == 4 * 128 + 1


def test_the_sides_of_the_hexagon():
    sides = Hexagon(2).named_sides()
    x = np.array([[0.9, 1.5, 2], [np.sqrt(3), -np.sqrt(3) / 2, 0]])
    named = [[name for name, holds in sides.items() if holds(x)[point]] for point in range(3)]
    assert named == [["top"], ["lower right"], ["upper right", "lower right"]]


@pytest.mark.parametrize(
    ("basis", "domain"),
    [
        (SpectralElement([[4, 6], 5], 1, [[0.4], [0.5, 1.2]]), PLATE),
        (SpectralElement(4, 1, [[0.4], [0.3], [], [0.6]]), Ell()),
    ],
    ids=repr,
)
def test_uneven_plane_elements_obey_the_laws_and_have_cells(basis, domain):
    laws = checks(basis, domain)
    assert "cells_match_the_laplacian" in [law.name for law in laws]
    for law in laws:
        law()
