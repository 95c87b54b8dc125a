"""The weak form of spectral elements on patches, on even and on graded meshes."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smcframe as smc
from shapes import Ell, Triangle
from smcframe.bases import SpectralElement
from smcframe.domains import Ball, Hexagon, Polar, Star

LENS = Polar(lambda angle: 1 + 0.4 * abs(np.sin(angle)), [0, np.pi])
MESHES = {
    "disc": (Ball(2, 2, [30, 1]), SpectralElement(12)),
    "star": (Star(), SpectralElement(14)),
    "hexagon": (Hexagon(), SpectralElement(1, 5)),
    "ell": (Ell(), SpectralElement(5, 2)),
    "graded ell": (Ell(), SpectralElement(10, 1, layers=10)),
    "graded lens": (LENS, SpectralElement(8, 1, layers=10)),
    "uneven hexagon": (Hexagon(), SpectralElement(3, 1, [[0.1], [0.3, 0.999999], [1e-6, 0.5, 0.6]])),
    "graded triangle": (Triangle(0.02), SpectralElement(4, 2, layers=12)),
    "triangle": (Triangle(0.02), SpectralElement(4, 3)),
}
names = st.sampled_from(sorted(MESHES))
seeds = st.integers(0, 2**32)


@functools.cache
def built(name):
    domain, basis = MESHES[name]
    space = basis.build(domain, smc.Needs())
    return space, space.weak_form(), np.hstack([space.nodes, space.boundary_nodes])


@given(names, seeds)
def test_diffusion_is_symmetric_and_keeps_mass_and_constants(name, seed):
    _, weak, _ = built(name)
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(3, len(weak.mass)))
    conductivity = rng.uniform(0.1, 10, (1, len(weak.site_nodes)))
    heating = weak.diffusion(values, conductivity) * weak.mass
    form = values @ heating.T
    assert abs(form - form.T).max() < 1e-13 * abs(form).max()
    assert np.diag(form).max() < 0
    assert abs(heating.sum(axis=1)).max() < 1e-14 * abs(heating).sum()
    assert not weak.diffusion(0 * values + np.pi, conductivity).any()


@given(names, seeds, st.sampled_from(["none", "uniform", "shared", "each"]))
def test_diffusion_is_the_divergence_of_the_flux(name, seed, kind):
    _, weak, _ = built(name)
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(2, len(weak.mass)))
    each = rng.uniform(0.1, 10, (2, len(weak.site_nodes)))
    uniform = np.broadcast_to(each[:, :1], each.shape)
    conductivity = {"none": None, "uniform": uniform, "shared": each[:1], "each": each}[kind]
    plain = smc.WeakForm.diffusion(weak, values, conductivity) * weak.mass
    assert abs(weak.diffusion(values, conductivity) * weak.mass - plain).max() < 1e-13 * abs(plain).max()


@given(st.floats(-1, 1), st.floats(-1, 1))
def test_the_divergence_theorem_on_a_disc(a, b):
    """For u = exp(a x + b y), the weak Laplacian lacks just the flux through the faces, node by node."""
    space, weak, x = built("disc")
    x = x - space.domain.center[:, None]
    u = np.exp(a * x[0] + b * x[1])
    faces = weak.faces()
    flux = (u * (a * x[0] + b * x[1]) / 2)[faces.nodes]
    inflow = np.bincount(faces.nodes, faces.weights * flux)
    assert weak.diffusion(u[None])[0] + inflow / weak.mass == pytest.approx((a * a + b * b) * u, abs=1e-7)


@pytest.mark.parametrize(("name", "perimeter"), [("disc", 4 * np.pi), ("hexagon", 6), ("ell", 8)])
def test_faces(name, perimeter):
    space, weak, x = built(name)
    faces = weak.faces()
    assert faces.weights.sum() == pytest.approx(perimeter, rel=1e-13)
    assert set(faces.nodes) == set(range(space.nodes.shape[1], x.shape[1]))
    assert abs(space.domain.distance(faces.beside)).max() < 1e-13
    assert 1e-8 < np.hypot(*(faces.beside - x[:, faces.nodes])).max() < 1e-6


def test_a_jump_on_a_curved_seam_is_read_from_each_side():
    class Rings(smc.Domain):
        def bounds(self):
            return np.full(2, -3.0), np.full(2, 3.0)

        def distance(self, x):
            return 1 - abs(np.hypot(*x) - 2)

        def patches(self):
            def ring(inner):
                return smc.Patch(lambda u, v: (inner + u) * np.array([np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)]))

            return [ring(1), ring(2)]

    weak = SpectralElement(12, 6).build(Rings(), smc.Needs()).weak_form()
    outer = np.hypot(*weak.sites) > 2
    assert np.array_equal(outer, np.hypot(*weak.sites) >= 2)
    assert weak.site_mass[outer].sum() == pytest.approx(5 * np.pi, rel=1e-12)
    radii = np.repeat([2 - 1e-9, 2 + 1e-9], 50)
    x = radii * np.array([np.cos(np.arange(100)), np.sin(np.arange(100))])
    assert weak.interpolate(outer[None], x)[0] == pytest.approx(1.0 * (radii > 2), abs=1e-12)


@pytest.mark.parametrize("name", MESHES)
def test_each_site_is_found_in_its_own_element(name):
    space, weak, x = built(name)
    assert abs(weak.sites - x[:, weak.site_nodes]).max() < 1e-11
    assert space.domain.distance(weak.sites).min() > 0
    elements = np.arange(len(weak.site_nodes)) // (MESHES[name][1].degree + 1) ** 2
    assert weak.interpolate(elements[None], weak.sites)[0] == pytest.approx(elements, abs=1e-8)


def test_the_graph_of_square_elements_is_exact_for_linear_functions():
    _, weak, x = built("ell")
    graph = weak.graph()
    step = weak.sites[:, graph.edges[1]] - weak.sites[:, graph.edges[0]]
    assert graph.area == pytest.approx(graph.conductance * step, abs=1e-9)
    assert (graph.area * step).sum(axis=1) == pytest.approx([3, 3])
    tail, head = weak.site_nodes[graph.edges]
    flow = graph.conductance * (x[0, head] - x[0, tail])
    net = np.bincount(tail, flow, len(weak.mass)) - np.bincount(head, flow, len(weak.mass))
    assert net == pytest.approx(weak.diffusion(x[:1])[0] * weak.mass, abs=1e-9)


@pytest.mark.parametrize("name", ["disc", "graded ell", "triangle"])
def test_resampling_agrees_with_evaluation(name):
    space, _, x = built(name)
    other = SpectralElement(7, 3).build(space.domain, smc.Needs())
    values = np.sin(x)
    expected = space.evaluate(values, np.hstack([other.nodes, other.boundary_nodes]))
    assert space.resample(values, other) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("name", MESHES)
def test_size_counts_the_nodes(name):
    domain, basis = MESHES[name]
    assert basis.size(domain, smc.Needs()) == built(name)[2].shape[1]


@given(names, seeds)
def test_points_are_found_however_near_a_corner(name, seed):
    """Elements reproduce the coordinates, but only a point's own element does so without extrapolating."""
    space, weak, nodes = built(name)
    rng = np.random.default_rng(seed)
    u, v = abs(rng.integers(2, size=(2, 40)) - 10 ** rng.uniform(-9, 0, (2, 40)))
    x = np.hstack([patch.map(u, v) for patch in space.domain.patches()])
    assert space.evaluate(nodes, x) == pytest.approx(x, abs=1e-9)
    if name not in ("star", "graded lens"):  # where the polynomial sides stray from the true ones by less than 1e-9
        noise = rng.uniform(-1, 1, (1, len(weak.mass)))
        assert abs(space.evaluate(noise, x)).max() < 6  # the Lebesgue constant of these nodes
