"""The product way: its corrections solve the slab's linear equations in few iterations, for every kind of side."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smcframe as smc
from corrections import START
from smcframe._generator.operator import NaturalBoundary, Operator
from smcframe._parallel.pool import Pool
from smcframe._preconditioners.general import General
from smcframe._preconditioners.product.walks import Product
from smcframe._preconditioners.way import Draws, LinearSystem
from smcframe._record.time_rule import time_rule
from smcframe.bases import Chebyshev, Legendre
from smcframe.processes import Brownian, Diffusion, Medium, Stable

DIRICHLET = np.inf
PERIODIC = None
LENGTHS = [1e-8, 1e-5, 1e-2, 1, 1e6]
DEGREE = 4


class Setting:
    """A box with a pair of transfers, or PERIODIC, for each axis."""

    def __init__(self, basis, *sides, process=None, width=1.0):
        process = process or Brownian()
        box = smc.domains.Box([0] * len(sides), [width] * len(sides), [side is PERIODIC for side in sides])
        self.space = basis.build(box, smc.Needs(order=process.order))
        self.operator = Operator(process, self.space)
        self.transfer = None
        self.killing = 0.0
        self.free = True
        if all(side is PERIODIC or min(side) == DIRICHLET for side in sides):
            return
        weak = self.space.weak_form()
        faces = weak.faces()
        transfer = np.zeros(len(faces.nodes))
        for axis, side in enumerate(sides):
            if side is not PERIODIC:
                transfer[faces.beside[axis] == 0] = side[0]
                transfer[faces.beside[axis] == width] = side[1]
        self.free = ~np.isin(np.arange(len(weak.mass)), faces.nodes[transfer == DIRICHLET])
        self.operator = Operator(process, self.space, NaturalBoundary(faces, ~self.free))
        self.transfer = np.where(transfer == DIRICHLET, 0, transfer)
        self.killing = np.bincount(faces.nodes, self.transfer * faces.weights, len(weak.mass)) / weak.mass

    def product(self, seed=0):
        assert Product.serves(self.operator, self.transfer)
        return Product([self.operator], Draws(None, 1, seed, Pool(1)))

    def noise(self):
        return self.free * np.random.default_rng(1).normal(size=(DEGREE, self.operator.count))

    def error_left(self, preconditioner, length, iterations):
        """Of a white-noise error, after plain corrections with no mixing."""
        error = self.noise()
        for _ in range(iterations):
            error = error + preconditioner(self.operator.inside(error) - self.killing * error - decay(length) @ error)
        return abs(error).max()

    def worst_error_left(self, iterations, rough=False):
        product = self.product()
        preconditioners = {h: condensed(product, h, self.transfer, rough) for h in LENGTHS}
        return max(self.error_left(preconditioner, h, iterations) for h, preconditioner in preconditioners.items())


def condensed(way, length, transfer=None, rough=False):
    system = LinearSystem(time_rule(DEGREE, "radau"), length, START, transfers=(transfer,), is_rough=rough)
    precondition = way.preconditioner(system)
    return lambda residual: precondition([residual])[0]


def decay(length):
    return time_rule(DEGREE, "radau").derivative / length


SIDES = [(DIRICHLET, DIRICHLET), (0, 0), (DIRICHLET, 0), (1e-3, 1e-3), (0, 1), (1e3, DIRICHLET), (1e6, 1e6), PERIODIC]


@pytest.mark.parametrize("basis", [Legendre(0), Legendre(7), Legendre(128), Chebyshev(1), Chebyshev(64)], ids=repr)
@pytest.mark.parametrize("side", SIDES, ids=str)
def test_corrections_converge_on_an_interval(basis, side):
    assert Setting(basis, side).worst_error_left(16) < 1e-8


@pytest.mark.parametrize("side", SIDES, ids=str)
@pytest.mark.parametrize("other", [(0, 0), (DIRICHLET, 2), PERIODIC], ids=str)
def test_corrections_converge_on_a_rectangle(side, other):
    assert Setting(Legendre((9, 14)), side, other).worst_error_left(20) < 1e-8


@pytest.mark.parametrize(
    "setting",
    [
        lambda: Setting(Legendre(34), (0, 0), (0, 0)),
        lambda: Setting(Chebyshev(34), (DIRICHLET, DIRICHLET), (DIRICHLET, DIRICHLET), process=Stable(2, 1e-3)),
        lambda: Setting(Legendre(32), (1e-7, 0), (0, 1e-7)),
        lambda: Setting(Legendre((95, 10)), PERIODIC, (1e6, 0)),
        lambda: Setting(Legendre((8, 11, 9)), (0, 0), PERIODIC, (DIRICHLET, 5)),
        lambda: Setting(Legendre(9), (0, 0), (3e-12, 0), (0, 0), process=Brownian(1e-18), width=1e-6),
    ],
)
def test_corrections_converge_on_grids_large_enough_for_single_precision(setting):
    assert setting().worst_error_left(20) < 1e-8


@pytest.mark.parametrize("side", [(DIRICHLET, DIRICHLET), (0, 0), (1e-3, 1), (1e6, DIRICHLET)], ids=str)
def test_corrections_at_least_halve_on_grids_large_enough_for_widely_spaced_rungs(side):
    assert Setting(Legendre(44), side, side).worst_error_left(20, rough=True) < 0.5**20


@pytest.mark.parametrize("alpha", [0.05, 0.5, 1, 1.5, 1.95])
@pytest.mark.parametrize("degrees", [(127,), (12, 15), (5, 6, 7)], ids=str)
def test_a_stable_process_walks_on_a_random_clock(alpha, degrees):
    setting = Setting(Legendre(degrees), *[PERIODIC] * len(degrees), process=Stable(alpha, 0.3), width=7.0)
    assert setting.worst_error_left(8) < 1e-8


@pytest.mark.parametrize("size", [0, 1e-200, 1e100])
def test_single_precision_serves_residuals_of_any_size(size):
    setting = Setting(Legendre(34), (0, 1), (0, 0))
    precondition = condensed(setting.product(), 0.1, setting.transfer)
    unit = precondition(setting.noise())
    assert unit.dtype == float
    assert_allclose(precondition(size * setting.noise()), size * unit, rtol=0, atol=1e-5 * size * abs(unit).max())


@pytest.mark.parametrize("other", [(0, 0), PERIODIC], ids=str)
def test_dirichlet_nodes_are_never_corrected(other):
    setting = Setting(Legendre(8), (DIRICHLET, 3), other)
    correction = condensed(setting.product(), 0.1, setting.transfer)(setting.noise() + 1)
    assert not correction[:, ~setting.free].any()
    assert correction[:, setting.free].all()


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("other", [(0, 0), PERIODIC], ids=str)
def test_the_mass_of_a_closed_box_is_corrected_exactly(length, other):
    setting = Setting(Legendre(34), (0, 0), other)
    mass = setting.space.weak_form().mass
    residual = setting.noise() + 1
    correction = condensed(setting.product(), length, setting.transfer)(residual)
    assert_allclose(decay(length) @ correction @ mass, residual @ mass, rtol=1e-12)


def test_the_seed_alone_sets_the_bits():
    setting = Setting(Legendre(8), (0, 1), (DIRICHLET, 1))
    requests = [(length, 2.0**power) for length in (1e-7, 1e-2, 1e3) for power in range(-6, 18, 2)]

    def corrections(seed, order):
        product = setting.product(seed)
        return {(h, k): condensed(product, h, k * setting.transfer)(setting.noise()) for h, k in order}

    forwards = corrections(3, requests)
    backwards = corrections(3, requests[::-1])
    assert all(np.array_equal(forwards[request], backwards[request]) for request in requests)
    assert not np.array_equal(forwards[1e-2, 1.0], corrections(4, [(1e-2, 1.0)])[1e-2, 1.0])


@pytest.mark.parametrize("side", [(0, 0), PERIODIC], ids=str)
def test_the_sampled_steps_do_the_correcting(side):
    class Sluggish(Brownian):
        def displacement(self, duration, uniform):
            return super().displacement(duration, uniform) / 3

    setting = Setting(Legendre(16), side, process=Sluggish())
    assert setting.error_left(condensed(setting.product(), 1, setting.transfer), 1, 10) > 1


def test_what_the_product_way_does_not_serve():
    class OnlyKilled(Brownian):
        displacement = smc.Process.displacement

    class Warming(Brownian):
        def generator(self, u):
            return (1 + u.t) * u.laplacian()

    def serves(process, *sides):
        setting = Setting(Legendre(4), *sides, process=process)
        setting.operator.inside(setting.noise())
        return Product.serves(setting.operator)

    assert serves(OnlyKilled(), (DIRICHLET, DIRICHLET))
    assert not serves(OnlyKilled(), (0, 0))
    assert not serves(OnlyKilled(), PERIODIC)
    assert not serves(Warming(), (DIRICHLET, DIRICHLET))
    assert not serves(Medium(), (0, 0))


def test_a_side_must_be_alike_along_its_length():
    setting = Setting(Legendre(8), (0, 0), (0, 0))
    faces = setting.operator.natural.faces
    patch = (faces.beside[0] == 0) & (faces.beside[1] > 0.5)
    assert Product.serves(setting.operator, 10 * patch)
    assert Product.serves(setting.operator, 1e6 * (1 + patch))
    assert not Product.serves(setting.operator, 1e3 * patch)
    fixed = np.isin(np.arange(setting.operator.count), faces.nodes[patch])
    assert not Product.serves(Operator(Brownian(), setting.space, NaturalBoundary(faces, fixed)))


@pytest.mark.parametrize("sides", [(PERIODIC,), (PERIODIC, (DIRICHLET, DIRICHLET))], ids=str)
def test_the_general_way_wraps_round(sides):
    setting = Setting(Legendre(8), *sides, process=Diffusion(2, [3.0] * len(sides)))
    general = General([setting.operator], Draws(None, 1, 0, Pool(1)))
    assert setting.error_left(condensed(general, 1), 1, 30) < 1e-8
