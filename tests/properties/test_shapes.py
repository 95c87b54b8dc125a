"""Random polygons, and their elements under random refinement."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smcframe as smc
from smcframe.domains import Ball, Extruded, Meshed, Shape

seeds = st.integers(0, 2**32)


def polygon(rng):
    """Star-shaped about the origin, and clear of a disc of radius 0.1 there. It runs either way round."""
    count = rng.integers(4, 14)
    angles = 2 * np.pi * (np.arange(count) + 0.5 * rng.random(count)) / count
    vertices = (rng.uniform(0.35, 1, count) * np.array([np.cos(angles), np.sin(angles)])).T
    return vertices[:: rng.choice([1, -1])]


def area(vertices):
    (x, y), (following_x, following_y) = vertices.T, np.roll(vertices, -1, axis=0).T
    return abs(x @ following_y - y @ following_x) / 2


def refined(domain, rng, rounds=3):
    """A space whose basis has been shown random misses, and then errors all along its boundary."""
    basis = smc.bases.SpectralElement(3, layers=int(rng.integers(3)))
    for done in range(rounds):
        space = basis.build(domain, smc.Needs())
        sites = space.weak_form().site_nodes
        nothing = np.empty((0, len(sites)))
        evidence = smc.Evidence(
            space=space,
            values=nothing,
            allowed=nothing,
            misses=rng.choice(space.nodes, 2, axis=1),
            breaks=(),
            coarsen=False,
            most=10**6,
            indicators=2.0 * (sites >= space.nodes.shape[1]) * (done == rounds - 1 and domain.dim == 2),
        )
        basis = basis.adapted(evidence)
    finer = basis.build(domain, smc.Needs())
    assert finer.nodes.shape[1] > space.nodes.shape[1]
    return finer


@given(seeds)
def test_cells_fill_a_polygon_and_each_of_its_regions(seed):
    rng = np.random.default_rng(seed)
    vertices, radius = polygon(rng), rng.uniform(0.01, 0.05)
    wedge = np.array([(0, 0), *vertices[:2]])
    shape = Shape(
        vertices,
        regions={
            "disc": Ball(2, radius),
            "wedge": wedge,
            "band": rng.normal(size=(3, 2)) * 0.1 + [(-3, 0), (3, -1), (3, 1)],
        },
    )
    weak = smc.bases.SpectralElement(7).build(shape, smc.Needs()).weak_form()
    areas = {name: weak.site_mass[holds(weak.sites)].sum() for name, holds in shape.named_regions().items()}
    sector = abs(np.angle(complex(*vertices[0]) / complex(*vertices[1]))) / 2 * radius**2
    assert weak.mass.sum() == pytest.approx(area(vertices), rel=1e-9)
    assert areas["disc"] == pytest.approx(np.pi * radius**2, rel=1e-9)
    assert areas["wedge"] == pytest.approx(area(wedge) - sector, rel=1e-9)


@given(seeds)
def test_refined_elements_conform_and_obey_the_divergence_theorem(seed):
    vertices = polygon(rng := np.random.default_rng(seed))
    shape = Shape(vertices)
    space = refined(shape, rng)
    weak, faces = space.weak_form(), space.weak_form().faces()
    # A facet with a hanging node would have no neighbour, and count as boundary.
    assert faces.weights.sum() == pytest.approx(np.hypot(*(vertices - np.roll(vertices, 1, axis=0)).T).sum(), rel=1e-11)
    assert abs(shape.distance(space.boundary_nodes)).max() < 1e-14
    nodes = np.hstack([space.nodes, space.boundary_nodes])
    outflow = 2 * weak.mass - weak.divergence(weak.sites[:, None])[0] * weak.mass  # of the field x, at each node
    assert outflow[space.nodes.shape[1] :].sum() == pytest.approx(2 * area(vertices), rel=1e-11)
    assert abs(outflow[: space.nodes.shape[1]]).max() < 1e-13
    assert weak.mass @ weak.average(weak.slopes(nodes[:1], 0))[0] == pytest.approx(area(vertices), rel=1e-11)


@given(seeds, st.booleans())
def test_linear_functions_are_exact_round_a_curved_hole(seed, is_solid):
    rng = np.random.default_rng(seed)
    shape = Shape(polygon(rng), holes=[Ball(2, 0.08)])
    domain = Extruded(shape, 0.3) if is_solid else shape
    space = refined(domain, rng, 1 if is_solid else 3)
    slope = rng.normal(size=domain.dim)
    values = (slope @ np.hstack([space.nodes, space.boundary_nodes]))[None]
    x = rng.uniform(*domain.bounds(), (300, domain.dim)).T
    x = x[:, domain.distance(x) > 0]
    assert abs(space.evaluate(values, x) - slope @ x).max() < 1e-13
    assert abs(space.evaluate(values, x, (1,)) - slope[1]).max() < 1e-8
    assert abs(domain.distance(space.boundary_nodes)).max() < 1e-14


@pytest.mark.parametrize("kind", ["tetrahedra", "hexahedra"])
def test_a_solid_mesh_conforms_after_bisection_and_layers(kind):
    points = np.array(list(np.ndindex(2, 2, 3)), float)
    paths = [np.cumsum([0, *steps]) for steps in itertools.permutations([1, 3, 6])]  # Kuhn's six tetrahedra
    cube = np.array(paths if kind == "tetrahedra" else [[0, 6, 9, 3, 1, 7, 10, 4]])
    solid = Meshed((points, np.vstack([cube, cube + 1])))
    space = refined(solid, np.random.default_rng(0), 2)
    arguments = {"refinement": {"facets": [[facet, 2] for facet in (0, 1, 2)]}}
    for each in (space, smc.bases.SpectralElement(3, **arguments).build(solid, smc.Needs())):
        assert each.weak_form().mass.sum() == pytest.approx(2, rel=1e-12)
        assert each.weak_form().faces().weights.sum() == pytest.approx(10, rel=1e-12)
