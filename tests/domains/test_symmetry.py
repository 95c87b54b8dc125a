"""Cylinders and spheres, against series and closed forms. Every test reads the axis too."""

import numpy as np
import pytest
from scipy.special import j0, j1, jn_zeros

import smcframe as smc
from smcframe.domains import Ball, Box, Meshed, Shape
from smcframe.processes import Brownian, Diffusion, Immobile, Medium, Stable

SPHERE, WIRE = Box(0, 1, symmetry="spherical"), Box(0, 1, symmetry="cylindrical")
CAN = Box([0, 0], [1, 1], symmetry="cylindrical")
RADII = np.linspace(0, 1, 38)
WAVES, ZEROS = np.pi * np.arange(1, 60)[:, None], jn_zeros(0, 60)[:, None]


def quenched_sphere(t):
    return (-2 * np.cos(WAVES) * np.sinc(WAVES * RADII / np.pi) * np.exp(-t * WAVES**2)).sum(axis=0)


def quenched_wire(t):
    return (2 * j0(ZEROS * RADII) / (ZEROS * j1(ZEROS)) * np.exp(-t * ZEROS**2)).sum(axis=0)


def point_charge(x):
    return 1 / np.hypot(x[0], x[1] + 0.7)


@pytest.mark.parametrize("accuracy", [1e-3, 1e-9])
@pytest.mark.parametrize(("domain", "exact"), [(SPHERE, quenched_sphere), (WIRE, quenched_wire)])
def test_a_quench(domain, exact, accuracy):
    solution = smc.solve(smc.Problem(domain, 1, process=Brownian(2)), times=[0.05], accuracy=accuracy)
    assert abs(solution(RADII[None]) - exact(0.1)).max() <= solution.error_at() <= accuracy


def test_a_can(tmp_path):
    smc.solve(smc.Problem(CAN, 1), times=[0.1], accuracy=1e-5).save(tmp_path / "can.smc")
    solution, odd = smc.load(tmp_path / "can.smc"), WAVES[::2]
    decays = np.exp(-0.1 * odd**2)
    due = quenched_wire(0.1) * (4 / odd * np.sin(0.3 * odd) * decays).sum()
    assert abs(solution([RADII, 0 * RADII + 0.3]) - due).max() <= solution.error_at() <= 1e-5
    mean = (4 / ZEROS**2 * np.exp(-0.1 * ZEROS**2)).sum() * (8 / odd**2 * decays).sum()
    assert abs(solution.mean() - mean) < 1e-5


def test_a_flux_is_per_unit_of_true_area():
    radius, diffusivity, flux = 5e-6, 1e-14, -1e-5
    particle = smc.Problem(
        Box(0, radius, symmetry="spherical"), 25000, process=Brownian(diffusivity), boundary=smc.Neumann(flux)
    )
    solution = smc.solve(particle, times=[3000], accuracy=1e-8)
    mean = 25000 + 3 * flux * 3000 / radius
    assert solution.mean() == pytest.approx(mean, rel=1e-8)
    assert solution(radius) == pytest.approx(mean + flux * radius / diffusivity / 5, rel=1e-7)
    assert solution.inflow() == pytest.approx(4 * np.pi * radius**2 * flux, rel=1e-9)
    assert solution.integrate(lambda: 1) == pytest.approx(4 / 3 * np.pi * radius**3, rel=1e-9)
    assert solution.integrate(lambda: 1, over="x+") == pytest.approx(4 * np.pi * radius**2, rel=1e-9)


def test_a_lagged_pipe():
    wall = Medium(lambda x: np.where(x[0] < 2, 10.0, 0.1))
    pipe = smc.Problem(Box(1, 3, symmetry="cylindrical"), 0, process=wall, boundary={"x-": 1, "x+": smc.Robin(5)})
    resistance = (np.log(2) / 10 + np.log(1.5) / 0.1 + 1 / 15) / (2 * np.pi)
    assert smc.steady(pipe).inflow(side="x-") == pytest.approx(1 / resistance, rel=1e-6)


def test_a_catalyst_pellet_with_a_deposit():
    pellet = smc.System(
        SPHERE,
        c=smc.Species(
            lambda x: np.sinc(3j * x[0] / np.pi).real * 3 / np.sinh(3), reaction=lambda c: -9 * c, boundary=1
        ),
        coke=smc.Species(0, process=Immobile(), reaction=lambda c: 9 * c),
    )
    solution = smc.solve(pellet, end=1)
    uptake = 4 * np.pi * (3 / np.tanh(3) - 1)
    assert [solution["c"].inflow(), solution.integrate(lambda coke: coke)] == pytest.approx([uptake] * 2, rel=1e-5)


@pytest.mark.parametrize("cone", [Shape, lambda corners, **options: Meshed((corners, [[0, 1, 2]]), **options)])
def test_a_cone(cone, tmp_path):
    domain = cone([[0, 0], [1, 0], [0, 1]], symmetry="cylindrical")
    smc.steady(smc.Problem(domain, 0, boundary=point_charge)).save(tmp_path / "cone.smc")
    solution = smc.load(tmp_path / "cone.smc")
    x = np.array([0.6 * RADII, 0 * RADII + 0.3])
    assert abs(solution(x) - point_charge(x)).max() <= solution.error_estimate <= 1e-6 / 0.7
    assert solution.integrate(lambda: 1) == pytest.approx(np.pi / 3)
    assert abs(solution.inflow()) < 1e-6


def test_a_heated_wire_along_the_axis():
    can = smc.Problem(CAN, 0, source=lambda x: (x[0] < 0.01) & (abs(x[1] - 0.4) < 0.05))
    assert smc.steady(can, accuracy=1e-3, goal=lambda s: s.inflow()).goal.value == pytest.approx(-np.pi * 1e-5)


def test_a_tiny_side_is_not_said_to_end_within_an_element():
    radius, size = 5e-6, 1e-2
    corners = [(0, 0), (size, 0), (size, size), (0, size)]
    cell = Shape(corners, sides={"disc": [(0, 0), (radius, 0)]}, symmetry="cylindrical")
    problem = smc.Problem(cell, 0, boundary={"disc": smc.Neumann(1), "*": smc.Neumann()})
    solution = smc.solve(problem, times=[1e-6], accuracy=1e-3)
    assert solution.inflow(side="disc") == pytest.approx(np.pi * radius**2, rel=1e-6)


def test_a_spot_on_the_axis():
    def spot(x, t=0):
        return (1 + t / 1e-4) ** -1.5 * np.exp(-(x[0] ** 2) / (4 * (t + 1e-4)))

    solution = smc.solve(smc.Problem(SPHERE, spot), end=0.005)
    assert abs(solution(0.1 * RADII[None], 0.001) - spot([0.1 * RADII], 0.001)).max() < 1e-6


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        (lambda: smc.Problem(Box(0, 1, symmetry="round"), 0), "symmetry must be"),
        (lambda: smc.Problem(Box(-1, 1, symmetry="spherical"), 0), "cannot be negative"),
        (lambda: smc.Problem(Box([0, 0], [1, 1], symmetry="spherical"), 0), "needs an interval"),
        (lambda: smc.domains.Extruded(CAN, 1), "symmetry"),
        (lambda: smc.Problem(SPHERE, 0, boundary={"x-": 1, "x+": 0}), "on the axis"),
        (lambda: smc.Problem(SPHERE, 0, process=Stable(1)), "Brownian or Medium"),
        (lambda: smc.solve(smc.Problem(CAN, 1, process=Diffusion([[1, 0], [0, 2]])), end=1), "A Medium would work"),
        (lambda: smc.estimate(smc.Problem(SPHERE, 1), 0.5, 1, paths=10), "cannot take a symmetry"),
        (lambda: smc.solve(smc.Problem(Ball(3), 0, boundary=smc.Neumann(1)), end=1), "symmetry='spherical'"),
    ],
)
def test_refusals(pose, words):
    with pytest.raises((ValueError, smc.IncompatibleError), match=words):
        pose()
