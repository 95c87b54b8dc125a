"""The geometry of a mesh: its maps, its distance and its tags, and what it refuses."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import smcframe as smc
from mesh_samples import rectangle
from smcframe.testing import check_domain

Meshed = smc.domains.Meshed
SAMPLES = Path(__file__).parents[1] / "data/meshes"

# The nodes after the corners, as the manuals of VTK and Gmsh list them: each is the mean of these corners.
SQUARE = "01 12 23 30"
BRICK = f"{SQUARE} 45 56 67 74 04 15 26 37"
KINDS = {
    "triangle6": (2, 3, "01 12 20"),
    "triangle10": (2, 3, "001 011 112 122 220 200 012"),
    "quad8": (2, 4, SQUARE),
    "quad9": (2, 4, f"{SQUARE} 0123"),
    "quad16": (2, 4, "001 011 112 122 223 233 330 300 000011332 111100223 222211330 333300221"),
    "tetra10": (3, 4, "01 12 20 03 13 23"),
    "tetra20": (3, 4, "001 011 112 122 220 200 330 300 332 322 331 311 012 013 023 123"),
    "wedge15": (3, 6, "01 12 20 34 45 53 03 14 25"),
    "hexahedron20": (3, 8, BRICK),
    "hexahedron27": (3, 8, f"{BRICK} 0374 1265 0154 3267 0123 4567 01234567"),
}


def bent(r):
    return r + 0.15 * np.roll(r, 1, axis=0) ** 2 + 0.1 * r[0] * r[1]


def one_cell(name):
    dim, count, means = KINDS[name]
    corners = smc.CellMesh.reference_corners(dim, count)
    nodes = np.column_stack([corners, *(corners[:, list(map(int, each))].mean(axis=1) for each in means.split())])
    return Meshed((bent(nodes).T, {name: [range(nodes.shape[1])]}))


@pytest.mark.parametrize("name", KINDS)
def test_a_curved_cell_has_the_map_of_its_nodes(name):
    domain = one_cell(name)
    r = np.random.default_rng(0).dirichlet(np.ones(domain.dim + 1), 50).T[1:]
    assert domain.cell_mesh().place(np.zeros(50, int), r) == pytest.approx(bent(r), abs=1e-14)
    assert (domain.distance(bent(r)) > 0).all()
    r[0] = 0
    assert abs(domain.distance(bent(r))).max() < 1e-14


@pytest.mark.parametrize("name", ["quad9", "hexahedron20"])
def test_the_distance_to_curved_facets_is_sharp_and_never_too_large(name):
    domain = one_cell(name)
    ticks = np.linspace(0, 1, 20_001 if domain.dim == 2 else 201)
    face = np.reshape(np.meshgrid(*[ticks] * (domain.dim - 1)), (domain.dim - 1, -1))
    surface = np.hstack([np.insert(face, axis, end, axis=0) for axis in range(domain.dim) for end in (0, 1)])
    r = np.random.default_rng(0).uniform(-0.3, 1.3, (domain.dim, 300))
    sampled = KDTree(bent(surface).T).query(bent(r).T)[0]
    distance = domain.distance(bent(r))
    assert ((distance > 0) == (abs(r - 0.5).max(axis=0) < 0.5)).all()
    assert (abs(distance) <= sampled + 1e-14).all()
    assert (np.hypot(distance, 1.2 * ticks[1]) >= 0.99 * sampled).all()


def bricks():
    """The box (0, 2) x (0, 1) x (0, 2): a brick beside two prisms, under the same again, mirrored."""
    points = np.array(list(itertools.product(range(3), range(2), range(3))), float)
    n = np.arange(18).reshape(3, 2, 3)
    floors = [[(0, 0), (1, 0), (1, 1), (0, 1)], [(1, 0), (2, 0), (2, 1)], [(1, 0), (2, 1), (1, 1)]]
    cells = [[n[i, j, k] for k in levels for i, j in floor] for levels in [(0, 1), (2, 1)] for floor in floors]
    return Meshed(
        (points, cells), regions={"upper": [3, 4, 5]}, sides={"top": [cell[: len(cell) // 2] for cell in cells[3:]]}
    )


def test_the_distance_to_flat_facets_is_exact():
    x = np.random.default_rng(0).uniform(-1, 3, (3, 2000))
    gaps = np.maximum(-x, x - np.array([[2], [1], [2]]))
    exact = np.where(gaps.max(axis=0) < 0, -gaps.max(axis=0), -np.linalg.norm(np.maximum(gaps, 0), axis=0))
    assert bricks().distance(x) == pytest.approx(exact, abs=1e-14)


@pytest.mark.parametrize(
    "make",
    [
        bricks,
        lambda: Meshed(SAMPLES / "inclusion_tri6_v22.msh", scale=1e-6),
        lambda: Meshed(SAMPLES / "plate_hole_tri6_v41.msh"),
        lambda: Meshed(SAMPLES / "bored_block_tet10_v41.msh"),
    ],
)
def test_meshes_obey_the_laws(make):
    check_domain(make())


def test_a_region_of_no_thickness_to_speak_of_is_found():
    points, cells = rectangle(3, 1)
    points[:, 0] = np.repeat([0, 0.5, 0.5 + 1e-9, 1], 2)
    film = Meshed((points, cells), regions={"film": [1, 4], "bulk": [0, 2, 3, 5]})
    x = np.array([0.5 + np.array([-1e-14, 1e-14, 9.9e-10, 1.01e-9]), np.full(4, 0.3)])
    assert film.named_regions()["film"](x).tolist() == [False, True, True, False]
    with pytest.raises(ValueError, match="no value in the region 'film'"):
        smc.Problem(film, {"bulk": 1})


SQUARE_POINTS = [(0, 0), (1, 0), (1, 1), (0, 1)]
HALVES = [(0, 1, 2), (0, 2, 3)]


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        (SQUARE_POINTS, [(0, 1, 3, 2)], r"the quad at x = \[0.5 0.5\] folds"),
        ([(0, 0), (1, -1e-6), (2, 0), (1, 1)], [range(4)], "the quad at .* is flat, in whole or at a corner"),
        ([(0, 0), (1, 0), (2, 0)], [(0, 1, 2)], r"the triangle at x = \[1. 0.\] is flat"),
        ([(0, 0), (1, 0), (0, 1), (0.5, 0.6), (0.5, 0.5), (0, 0.5)], [range(6)], "the triangle6 at .* folds"),
        (SQUARE_POINTS, [(0, 1, 2), (0, 1, 3)], r"folds: two cells overlap beside the facet at x = \[0.5 0. \]"),
        ([*SQUARE_POINTS, (2, 0)], [*HALVES, (0, 2, 4)], "more than two cells"),
        ([*SQUARE_POINTS, (0.5, 0.5)], [(0, 1, 2), (0, 4, 3), (4, 2, 3)], "does not conform: cells touch"),
        ([*SQUARE_POINTS, (0, 0), (1, 1)], [(0, 1, 2), (4, 5, 3)], r"unjoined, at the facet at x = \[0.5 0.5\]"),
        ([*SQUARE_POINTS, (0.5, 0), (1, 0.5), (0.45, 0.55)], [(0, 1, 2, 4, 5, 6), (0, 2, 3)], "curve differently"),
        (SQUARE_POINTS, [(1, 2, 4)], "point 4, but its points run from 0 to 3"),
        (np.transpose(SQUARE_POINTS), HALVES, r"rows of 2 or 3 coordinates, got shape \(2, 4\)"),
        (SQUARE_POINTS, np.zeros((300_000, 3), int), "300,000 cells, and a mesh may have 200,000"),
        (SQUARE_POINTS, [], "no cells"),
    ],
)
def test_an_unsound_mesh_is_refused_with_the_place(points, cells, cause):
    with pytest.raises(ValueError, match=cause):
        Meshed((points, cells))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sides": {"cut": [(0, 2)]}}, r"'cut' is not on the boundary.* x = \[0.5 0.5\]"),
        ({"regions": {"core": [2]}}, "from 0 to 1"),
        ({"regions": {"*": [0]}}, "stands for the rest"),
        ({"scale": 0}, "scale must be positive"),
    ],
)
def test_bad_groups_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        Meshed((SQUARE_POINTS, HALVES), **options)
