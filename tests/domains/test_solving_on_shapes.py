"""The default call on shapes, against answers from elsewhere."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, j1, y0, y1

import smcframe as smc
from shape_cases import ELL, REFERENCES, SQUARE, spot
from smcframe.domains import Ball, Extruded, Shape, Star
from smcframe.processes import Medium


@pytest.mark.parametrize("name", ["ell_source", "plate_hole", "heat_sink", "inclusion"])
def test_the_plane_references(name):
    reference = REFERENCES[name]
    assert max(reference.errors(smc.solve(reference.pose(), times=reference.times, accuracy=1e-3))) < 1e-3


def test_a_cell_with_a_nucleus_decays_as_bessel_functions_say(tmp_path):
    radius, contrast = 0.4, 9

    def mode(k, r):
        """With u = 0 at r = 1 outside the nucleus, and the value and the flux at its edge."""
        return j0(k * r) * y0(k) - y0(k * r) * j0(k), k * (y1(k * r) * j0(k) - j1(k * r) * y0(k))

    def mismatch(k):
        value, flux = mode(k, radius)
        return flux * j0(k * radius / 3) + value * contrast * k / 3 * j1(k * radius / 3)

    k = brentq(mismatch, 2, 3)

    def exact(x, t=0):
        r = np.hypot(*x)
        inner = mode(k, radius)[0] * j0(k * r / 3) / j0(k * radius / 3)
        return np.exp(-(k**2) * t) * np.where(r < radius, inner, mode(k, np.maximum(r, radius))[0])

    cell = Shape(Ball(2), regions={"nucleus": Ball(2, radius)})
    problem = smc.Problem(cell, lambda x: exact(x), process=Medium({"nucleus": contrast, "*": 1}))
    smc.solve(problem, end=0.1, accuracy=1e-6).save(tmp_path / "cell.npz")
    x = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 500))
    assert abs(smc.load(tmp_path / "cell.npz")(x, 0.1) - exact(x, 0.1)).max() < 1e-6 * abs(exact(x)).max()


def test_a_thin_film_resists_as_its_thickness_says():
    film = [(0.5, -1), (0.500001, -1), (0.500001, 2), (0.5, 2)]
    shape = Shape(SQUARE, regions={"film": film}, sides={"hot": [(0, 0), (0, 1)], "cold": [(1, 0), (1, 1)]})
    boundary = {"hot": 1, "cold": 0, "*": smc.Neumann()}
    problem = smc.Problem(shape, lambda x: 1 - x[0], process=Medium({"film": 1e-6, "*": 1}), boundary=boundary)
    assert smc.solve(problem, times=[3], accuracy=1e-3).inflow(3, "hot") == pytest.approx(0.5, rel=1e-3)


def test_a_system_in_a_solid_keeps_its_total():
    block, closed = Extruded(Shape(SQUARE), 0.5), smc.Neumann()
    u = smc.Species(
        lambda x: np.cos(np.pi * x[0]) * np.cos(2 * np.pi * x[2]) + 1, reaction=lambda u: -u, boundary=closed
    )
    v = smc.Species(0, reaction=lambda u: u, boundary=closed)
    solution = smc.solve(smc.System(block, u=u, v=v), times=[0.02], accuracy=1e-4)
    exact = np.exp(-0.02) * (1 + np.exp(-0.1 * np.pi**2) * np.cos(0.2 * np.pi) * np.cos(0.8 * np.pi))
    assert solution["u"]([0.2, 0.7, 0.4], 0.02) == pytest.approx(exact, abs=2e-4)
    assert solution["v"].integrate(lambda u: u, 0.02) == pytest.approx(0.5 * -np.expm1(-0.02), rel=1e-4)


def test_a_vertex_is_put_where_a_predicate_changes_the_condition():
    boundary = {(lambda x: x[0] > 0.31): 0, "*": smc.Neumann()}
    named = Shape(Ball(2), sides={"cold": lambda x: x[0] > 0.31})
    problems = [
        smc.Problem(Shape(Ball(2)), 0, source=1, boundary=boundary),
        smc.Problem(named, 0, source=1, boundary={"cold": 0, "*": smc.Neumann()}),
    ]
    found, tagged = (smc.solve(problem, times=[0.5], accuracy=1e-2)([0.3, 0.9], 0.5) for problem in problems)
    assert found == pytest.approx(tagged, abs=1e-3)


def test_a_checkpoint_resumes_on_an_adapted_basis(tmp_path):
    def run(**arguments):
        return smc.solve(smc.Problem(Shape(ELL), 0, source=1), times=[0.5], accuracy=1e-3, **arguments)

    run(checkpoint=tmp_path / "run", callback=lambda solution: solution.end > 0.1)
    resumed, whole = run(checkpoint=tmp_path / "run"), run()
    assert whole.basis.arguments()["refinement"]["corners"][:, 1].any()
    assert resumed([-0.1, 0.05], 0.5) == whole([-0.1, 0.05], 0.5)


def test_walks_alone_see_the_hole():
    ring = Shape(Ball(2), holes={"bore": Ball(2, 0.25)})
    mean, stderr = smc.estimate(smc.Problem(ring, 0, boundary={"bore": 1, "*": 0}), [[0.5], [0]], t=3, paths=4000)
    assert abs(mean - 0.5) < 4 * stderr < 0.04


def shown(basis, domain, u, peak=(0, 0), coarsen=False):
    """The basis, adapted to a function until it is content, and its space. It is told if it misses the peak."""
    peak = np.reshape(peak, (2, 1))
    for _ in range(30):
        space = basis.build(domain, smc.Needs())
        values = u(space.weak_form().sites)[None]
        is_missed = abs(space.weak_form().interpolate(values, peak)[0] - u(peak)) > 0.1
        evidence = {"misses": peak[:, is_missed], "breaks": (np.empty(0),) * 2, "coarsen": coarsen, "most": 10**6}
        basis, last = (
            basis.adapted(smc.Evidence(space=space, values=values, allowed=1e-5 + 0 * values, **evidence)),
            basis,
        )
        if basis is last:
            return basis, space
    pytest.fail("it never settles")


def test_patches_are_refined_locally_round_many_spots():
    centres = np.random.default_rng(1).uniform(-0.55, 0.55, (8, 2, 1))

    def spots(x):
        return (1 / (1 + ((x - centres) ** 2).sum(axis=1) / 0.01**2) ** 2).sum(axis=0)

    basis, space = shown(smc.bases.SpectralElement(7), Star(1, 0.2, 5), spots)
    assert "refinement" in basis.arguments()
    x = np.hstack(np.random.default_rng(0).normal(centres, 0.02, (8, 2, 200)))
    values = spots(np.hstack([space.nodes, space.boundary_nodes]))[None]
    assert abs(space.evaluate(values, x) - spots(x)).max() < 2e-5


def test_cells_follow_a_spot_and_are_coarsened_behind_it():
    domain = Shape(ELL)
    exact = spot(domain, (-0.5, -0.4), 0.01, speed=1)[1]
    basis, before = shown(smc.bases.SpectralElement(6), domain, lambda x: exact(x, 0), (-0.5, -0.4))
    _, after = shown(basis, domain, lambda x: exact(x, 0.9), (0.4, -0.4), coarsen=True)
    x = np.random.default_rng(0).normal([[0.4], [-0.4]], 0.01, (2, 1000))
    values = exact(np.hstack([after.nodes, after.boundary_nodes]), 0.9)[None]
    assert abs(after.evaluate(values, x) - exact(x, 0.9)).max() < 1e-5
    behind = [(np.hypot(*(space.nodes - [[-0.5], [-0.4]])) < 0.05).sum() for space in (before, after)]
    assert behind[1] < behind[0] / 10


def test_a_refinement_for_another_mesh_is_refused():
    with pytest.raises(smc.IncompatibleError, match="another mesh"):
        smc.bases.SpectralElement(4, refinement={"splits": [[0, 99]]}).build(Shape(SQUARE), smc.Needs())
