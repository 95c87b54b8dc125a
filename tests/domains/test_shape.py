"""Shapes: the ways of writing them, their distances and tags, and what they refuse."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import smcframe as smc
from shape_cases import ELL, SQUARE
from smcframe.domains import Ball, Box, Extruded, Shape


def circle(s):
    return np.array([np.cos(2 * np.pi * s), np.sin(2 * np.pi * s)])


def form(domain, degree=8, **arguments):
    return smc.bases.SpectralElement(degree, **arguments).build(domain, smc.Needs()).weak_form()


def geo(kind, coordinates):
    return SimpleNamespace(__geo_interface__={"type": kind, "coordinates": coordinates})


INNER = [(0.25, 0.25), (0.75, 0.25), (0.75, 0.75), (0.25, 0.75)]


@pytest.mark.parametrize(
    ("outline", "area"),
    [
        ([*ELL[::-1], ELL[-1]], 3),
        (np.array(SQUARE) * 1e-6, 1e-12),
        (Box([0, 1], [2, 4]), 6),
        (Ball(2, 2, [5, 1]), 4 * np.pi),
        (lambda s: [[3], [1]] * circle(s), 3 * np.pi),
        (lambda s: circle(s**2), np.pi),
        (lambda s: (1 + abs(np.sin(2 * np.pi * s + 1))) * circle(s), 1.5 * np.pi + 4),
        ([(-1, -1), (1, -1), lambda s: circle(s / 2)], 2 + np.pi / 2),
        ([lambda s: np.array([2 * s - 1, 2 * np.sqrt(s * (1 - s))])], np.pi / 2),
        (geo("Polygon", [SQUARE, INNER]), 0.75),
        (geo("MultiPolygon", [[SQUARE], [np.add(INNER, 1).tolist()]]), 1.25),
        ([(0, 0), (1, 0), (1, 0.01)], 0.005),
    ],
)
def test_every_form_of_outline_has_its_area(outline, area):
    assert form(Shape(outline)).mass.sum() == pytest.approx(area, rel=2e-8, abs=0)


def test_the_distance_is_exact_and_survives_storing():
    shape = Shape(circle, holes=[Box([-0.3, -0.2], [0.1, 0.4])])
    x = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 5000))
    beyond = abs(x - [[-0.1], [0.1]]) - [[0.2], [0.3]]
    exact = np.minimum(1 - np.hypot(*x), np.hypot(*beyond.clip(0)) + beyond.max(axis=0).clip(max=0))
    assert abs(shape.distance(x) - exact).max() < 1e-12
    assert abs(shape.distance(shape.project(x))).max() < 1e-14
    assert np.array(shape.bounds()) == pytest.approx(np.array([[-1, -1], [1, 1]]), abs=1e-12)
    for copy in (Shape(**shape.arguments()), pickle.loads(pickle.dumps(shape))):
        assert (copy.distance(x) == shape.distance(x)).all()


@pytest.mark.parametrize(
    ("regions", "areas"),
    [
        ({"film": Box([-1, 0.5], [2, 0.5 + 1e-7])}, [1e-7]),
        ({"core": Ball(2, 0.3, [0.5, 0.5]), "skin": Ball(2, 0.30001, [0.5, 0.5])}, [0.09 * np.pi, 6.0001e-6 * np.pi]),
        ({"corner": Ball(2, 0.5), "left": Box([0, 0], [0.5, 1])}, [np.pi / 16, 0.5 - np.pi / 16]),
        ({"tangent": Ball(2, 0.25, [0.25, 0.4])}, [np.pi / 16]),
    ],
)
def test_regions_are_right_at_every_site(regions, areas):
    shape = Shape(SQUARE, regions=regions)
    weak = form(shape, 6, layers=1)
    for holds, area in zip(shape.named_regions().values(), areas, strict=True):
        by_element = holds(weak.sites).reshape(-1, 49)
        assert (by_element == by_element[:, :1]).all()
        assert weak.site_mass @ by_element.ravel() == pytest.approx(area, rel=1e-6)


def test_sides_end_at_vertices_and_keep_their_names_in_a_solid():
    sides = {"foot": [(0.3, 0), (1, 0), (1, 0.5)], "left": lambda x: np.isclose(x[0], 0), "cap": lambda x: x[1] > 0.9}
    shape = Shape(SQUARE, holes={"bore": Ball(2, 0.1, [0.5, 0.5])}, sides=sides)
    lengths = {"foot": 1.2, "left": 1, "cap": 1.2, "bore": 0.2 * np.pi}
    ends = dict.fromkeys(["z-", "z+"], 1 - 0.01 * np.pi)
    for domain, expected in ((shape, lengths), (Extruded(shape, 2), {k: 2 * v for k, v in lengths.items()} | ends)):
        faces = form(domain, 6).faces()
        found = {name: faces.weights @ holds(faces.beside) for name, holds in domain.named_sides().items()}
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outline": [(0, 0), (1, 1), (1, 0), (0, 1)]}, r"outline crosses or touches itself at \(0.5, 0.5\)"),
        ({"outline": [(0, 0), (1, 0), (2, 0)]}, "touches itself"),
        ({"outline": lambda s: np.array([np.cos(2 * np.pi * s + 1), np.sin(4 * np.pi * s + 2)])}, "crosses"),
        ({"outline": lambda s: circle(s / 2)}, "not closed"),
        ({"outline": lambda s: circle(s) * (1 + (abs(s - 0.5) < 0.2))}, "jumps or is rough"),
        ({"outline": np.transpose(SQUARE)}, "transpose"),
        ({"outline": [(0, 0), (1, np.nan), (0, 1)]}, "vertex 1"),
        ({"outline": [(0, 0)] * 10**6}, "at most 10,000"),
        ({"holes": {"far": Ball(2, 0.1, [3, 3])}}, r"hole 'far' lies outside .* \(3"),
        ({"holes": [Ball(2, 0.2, [0.9, 0.5])]}, r"hole 0 crosses or touches the outline at \(1,"),
        ({"holes": [Ball(2, 0.2, [0.8, 0.5])]}, r"touches the outline at \(1, 0.5\)"),
        ({"holes": [INNER, Ball(2, 0.1, [0.5, 0.5])]}, "hole 1 lies outside the outline, or in another hole"),
        ({"regions": {"a": INNER, "b": Ball(2, 0.1, [0.5, 0.5])}}, "region 'b'.* holds none"),
        ({"regions": {"*": INNER}}, "stands for the rest"),
        ({"sides": {"cut": [(0, 0), (1, 1)]}}, r"'cut' is not on the boundary at \(0.5, 0.5\)"),
        ({"sides": {"off": [(0, 0), (2, 0)]}}, r"not on the boundary at \(2, 0\)"),
        ({"sides": {"none": lambda x: x[0] > 2}}, "holds none of the boundary"),
    ],
)
def test_what_is_no_shape_is_refused_with_the_place(arguments, message):
    with pytest.raises(ValueError, match=message):
        Shape(**{"outline": SQUARE} | arguments)


def test_the_end_of_one_thin_gap_is_not_taken_for_the_side_of_another():
    regions = {
        "needle": [(-0.05140689, 0.97790229), (-0.18701641, -0.92011013), (-0.27036244, 0.55088018)],
        "disc": Ball(2, 0.726692, [-0.09125786, 0.49408974]),
        "bar": Box([-0.85870385, -0.10464191], [-0.80948985, 0.39031552]),
    }
    assert form(Shape(Box([-1, -1], [1, 1]), regions=regions), 3).mass.sum() == pytest.approx(4, rel=1e-12)
