"""Identities of the fractional Laplacian that WeightedPolynomials must keep, on random domains and for any order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft
from smcframe_example.annulus import Annulus

import smcframe as smc
from plane_domains import L_SQUARES, Sector, Tiles, Triangle, eigenvalues, lens, space_on

few = settings(max_examples=5)
orders = st.floats(0.02, 1.98)
seeds = st.integers(0, 2**32)
DOMAINS = [Tiles(L_SQUARES), Triangle(), Sector(2.5), lens(), Annulus(0.4, 1), smc.domains.Star(1, 0.25, 4)]


def functions(space, seed, count=3):
    return space.project(np.random.default_rng(seed).normal(size=(count, space.nodes.shape[1])))


def form(space, values, alpha):
    """The integral of each function times the fractional Laplacian of each, by the space's own rule."""

    def entry(u, v):
        return space.integrate(lambda x: (space.evaluate(u, x) * space.fractional_laplacian(v, alpha, x))[0])

    return np.array([[entry(u, v) for v in values[:, None]] for u in values[:, None]])


@few
@given(st.sampled_from(DOMAINS), orders, seeds)
def test_it_is_symmetric_and_positive(domain, alpha, seed):
    space = space_on(domain, 4, alpha)
    values = functions(space, seed)
    # The modes are orthonormal under the rule that has the nodes for its points.
    matrix = space.to_modal(values) @ space.to_modal(space.fractional_laplacian(values, alpha)).T
    assert abs(matrix - matrix.T).max() < 1e-8 * abs(matrix).max()
    assert eigenvalues(space, alpha)[0] > 0


@pytest.mark.parametrize("domain", DOMAINS, ids=lambda domain: type(domain).__name__)
def test_the_form_is_that_of_the_fourier_symbol(domain):
    space = space_on(domain, 3, alpha := 1.2)
    values = functions(space, 0, count=1)
    lower, upper = domain.bounds()
    step = np.linalg.norm(upper - lower) / 400
    ticks = step * np.arange(-200, 200)
    z = np.exp(0.4j) * np.add.outer(ticks, 1j * ticks).ravel()  # askew, so that no edge follows the grid
    x = (lower + upper)[:, None] / 2 + [z.real, z.imag]
    u = np.zeros(len(z))
    u[domain.distance(x) > 0] = space.evaluate(values, x[:, domain.distance(x) > 0])[0]
    wavenumbers = 2 * np.pi * fft.fftfreq(1000, step)
    spectrum = abs(fft.fft2(u.reshape(400, 400), (1000, 1000))) ** 2
    energy = (np.hypot.outer(wavenumbers, wavenumbers) ** alpha * spectrum).mean() * step**2
    assert form(space, values, alpha)[0, 0] == pytest.approx(energy, rel=0.04)  # the grid errs by about its step


@few
@given(orders, st.floats(-9, 9), st.floats(0, 7), st.floats(-1e5, 1e5))
def test_it_scales_with_size_wherever_the_domain_lies(alpha, decades, turn, offset):
    scale = 10**decades
    moved = Tiles(L_SQUARES, scale, turn, (scale * offset, -scale * offset / 3))
    expected = eigenvalues(space_on(Tiles(L_SQUARES), 3, alpha), alpha) / scale**alpha
    assert eigenvalues(space_on(moved, 3, alpha), alpha) == pytest.approx(expected, rel=1e-5, abs=0)


@few
@given(orders, st.integers(0, 10), st.floats(0.01, 100), seeds)
def test_it_agrees_with_zernike_on_a_disc(alpha, degree, radius, seed):
    disc = smc.domains.Ball(2, radius, [3, -40])
    zernike = smc.bases.Zernike(degree).build(disc, smc.Needs(order=alpha, homogeneous=True))
    space = space_on(disc, 10, alpha)
    theirs = functions(zernike, seed)
    ours = zernike.evaluate(theirs, space.nodes)
    assert abs(space.evaluate(ours, zernike.nodes) - theirs).max() < 1e-7 * abs(theirs).max()
    expected = zernike.fractional_laplacian(theirs, alpha)
    assert abs(space.fractional_laplacian(ours, alpha, zernike.nodes) - expected).max() < 1e-4 * abs(expected).max()


@pytest.mark.parametrize("domain", DOMAINS, ids=lambda domain: type(domain).__name__)
def test_modes_vanish_as_a_power_of_the_distance(domain):
    space = space_on(domain, 0, 0.6)
    inner = space.nodes[:, np.argsort(domain.distance(space.nodes))[space.nodes.shape[1] // 2 :: 7]]
    edge = domain.project(inner)
    near, nearer, on = (space.modes(edge + share * (inner - edge))[0] for share in (1e-5, 1e-7, 0))
    assert np.median(near / nearer) == pytest.approx(100**0.3, rel=1e-4)
    assert not on.any()
