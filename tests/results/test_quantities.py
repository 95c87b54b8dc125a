"""Extrema, means and integrals over parts, and arrays of times, on records that hold known functions."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import smcframe as smc
from smcframe._interfaces.space import all_nodes
from smcframe._record.piece import Layout, snapshot
from smcframe._record.record import Record, Track
from smcframe._results import wrap
from smcframe.bases import Chebyshev, Jacobi, Legendre, SparseGrid, SpectralElement, Zernike
from smcframe.domains import Ball, Box, Hexagon, Shape, Star
from smcframe.meshes import Uniform


class Plate(Box):
    """A unit box, with regions and sides that follow the lines x = 0.25 and y = 0.5, and some that do not."""

    def named_regions(self):
        return {
            "left": lambda x: (x[0] > 0) & (x[0] < 0.25),
            "upper": lambda x: x[-1] > 0.5,
            "disc": lambda x: (x[0] - 0.6) ** 2 + (x[-1] - 0.25) ** 2 < 0.2**2,
            "nowhere": lambda x: x[0] > 2,
        }

    def named_sides(self):
        sides = super().named_sides()
        top = sides["xyz"[self.dim - 1] + "+"]
        return sides | {"lid": lambda x: top(x) & (x[0] < 0.25), "patch": lambda x: top(x) & (x[0] < 0.4)}


PLATE = Plate([0, 0], [1, 1])
ALIGNED = SpectralElement(10, breaks=[[0.25], [0.5]])


def holding(f, domain, basis, homogeneous=False):
    """The steady state that interpolates f."""
    needs = smc.Needs(homogeneous=homogeneous)
    layout = Layout(basis, needs, basis.build(domain, needs))
    return wrap(Record({"u": Track(snapshot(layout, 0.0, "radau", f(all_nodes(layout.space))))}, steady=True))


def bowl(centre, matrix=None):
    """A quadratic whose greatest value is 1, at the centre."""
    matrix = np.eye(len(centre)) if matrix is None else matrix
    return lambda x: 1 - ((matrix @ (x - np.array(centre)[:, None])) ** 2).sum(axis=0)


@pytest.fixture(scope="module")
def cooling():
    problem = smc.Problem(Plate(0, 1), lambda x: np.sin(np.pi * x[0]))
    return smc.solve(problem, Legendre(17), Uniform(0.2, 3, 10))


@pytest.mark.parametrize(
    ("domain", "basis"),
    [
        (Box(0, 1), Chebyshev(5)),
        (PLATE, Jacobi(4)),
        (PLATE, ALIGNED),
        (Box([0] * 3, [1] * 3), SpectralElement(3, 2)),
        (Box([0] * 5, [1] * 5), Legendre(3)),
        (Box([0] * 5, [1] * 5), SparseGrid(2)),
        (Ball(2, 1.5), Zernike(4)),
        (Ball(3, 2), Zernike(4)),
        (Hexagon(2), SpectralElement(4)),
    ],
    ids=repr,
)
def test_a_peak_between_the_nodes_on_a_slanted_ridge(domain, basis):
    rng = np.random.default_rng(0)
    for _ in range(4):
        turn = np.linalg.qr(rng.normal(size=(domain.dim,) * 2))[0]
        f = bowl(rng.uniform(0.05, 0.95, domain.dim), np.geomspace(1, 30, domain.dim)[:, None] * turn)
        assert holding(f, domain, basis).max() == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(("dim", "basis"), [(2, ALIGNED), (3, Legendre(3)), (5, SparseGrid(2))], ids=repr)
def test_extrema_on_the_faces_edges_and_corners_of_a_box(dim, basis):
    rng = np.random.default_rng(1)
    for centre in rng.uniform(-0.5, 1.5, (6, dim)):
        solution = holding(bowl(centre), Box([0] * dim, [1] * dim), basis)
        nearest = centre.clip(0, 1)
        assert solution.max() == pytest.approx(1 - ((nearest - centre) ** 2).sum(), abs=1e-10)
        assert solution.min() == pytest.approx(1 - (np.maximum(centre, 1 - centre) ** 2).sum(), abs=1e-10)
        nearest[0] = 1
        assert solution.max(over="x0+") == pytest.approx(1 - ((nearest - centre) ** 2).sum(), abs=1e-10)


@pytest.mark.parametrize("basis", [Zernike(4), SpectralElement(14)], ids=repr)
def test_extrema_on_a_curved_boundary(basis):
    solution = holding(lambda x: 0.6 * x[0] + 0.8 * x[1], Ball(2), basis)
    assert (solution.min(), solution.max()) == pytest.approx((-1, 1), abs=1e-10)


def test_a_peak_on_a_lobe_of_a_star():
    angle = np.linspace(0, np.pi / 2, 10**5)
    due = ((7 + 2 * np.sin(3 * angle)) * (0.6 * np.cos(angle) + 0.8 * np.sin(angle))).max()
    assert holding(lambda x: 0.6 * x[0] + 0.8 * x[1], Star(), SpectralElement(14)).max() == pytest.approx(due, abs=1e-7)


def test_the_highest_of_many_peaks_need_not_be_at_the_highest_node():
    def f(x):
        return np.cos(24 * np.pi * (x[0] - 0.013)) * (1 + 1e-4 * np.cos(2 * np.pi * (x[0] - 0.513)))

    assert holding(f, Box(0, 1), Legendre(90)).max() == pytest.approx(1 + 1e-4, abs=1e-11)


def test_a_peak_across_a_periodic_seam():
    solution = holding(lambda x: np.cos(2 * np.pi * (x[0] + 0.003)), Box(0, 1, periodic=True), Jacobi(8))
    assert (solution.min(), solution.mean(), solution.max()) == pytest.approx((-1, 0, 1), abs=1e-12)


@pytest.mark.parametrize("basis", [ALIGNED, Legendre(6)], ids=repr)
def test_extrema_over_regions_and_sides_whether_or_not_elements_end_on_them(basis):
    solution = holding(bowl([0.83, 0.61]), PLATE, basis)
    due = {
        "left": 0.58**2,
        "upper": 0,
        "disc": (np.hypot(0.23, 0.36) - 0.2) ** 2,
        "y+": 0.39**2,
        "lid": 0.58**2 + 0.39**2,
        "patch": 0.43**2 + 0.39**2,
    }
    assert {name: 1 - solution.max(over=name) for name in due} == pytest.approx(due, abs=1e-10)
    assert 1 - solution.min(over="upper") == pytest.approx(0.83**2 + 0.39**2, abs=1e-10)  # it overlaps "left"


def test_a_peak_along_a_slanted_side():
    def f(x):
        return np.sin(x[0] + 0.3 * x[1]) + x[1] * x[0] - (x[1] - 0.37) ** 2

    a, b = np.array([[1], [0]]), np.array([[0.5], [0.75**0.5]])
    due = -minimize_scalar(lambda s: -f(a + s * (b - a))[0], bounds=(0, 1), options={"xatol": 1e-9}).fun
    assert holding(f, Hexagon(), SpectralElement(12)).max(over="upper right") == pytest.approx(due, abs=1e-10)


def test_unions_of_elements_are_integrated_exactly():
    solution = holding(lambda x: x[0] ** 3 * x[1], PLATE, ALIGNED)
    due = {None: (1, 1 / 8), "left": (1 / 4, 1 / 2048), "upper": (1 / 2, 3 / 32), "lid": (1 / 4, 1 / 1024)}
    for name, (measure, total) in due.items():
        assert solution.integrate(lambda: 1, over=name) == pytest.approx(measure, rel=1e-12)
        assert solution.integrate(lambda u: u, over=name) == pytest.approx(total, rel=1e-11)
        assert solution.mean(over=name) == pytest.approx(total / measure, rel=1e-11)
    assert solution.integrate(lambda grad, x: grad[0] * np.cos(9 * x[1]), over="x+") == pytest.approx(
        3 * (np.sin(9) / 9 + (np.cos(9) - 1) / 81), abs=1e-10
    )
    assert solution.integrate(lambda x: np.sqrt(x[1] - 0.4), over="upper") > 0  # it is NaN outside


@pytest.mark.parametrize(("name", "due"), [("disc", 0.6), ("patch", 0.2)])
def test_a_part_that_cuts_through_elements_is_warned_of(name, due):
    solution = holding(lambda x: x[0], PLATE, ALIGNED)
    with pytest.warns(smc.ResolutionWarning, match=f"{name}' cuts through") as caught:
        assert solution.mean(over=name) == pytest.approx(due, rel=0.03)
        solution.integrate(lambda u: u, over=name)
    assert [each.filename for each in caught] == [__file__] * 2


def test_a_region_that_leaves_out_only_a_skin_is_cut():
    class Coated(Box):
        def named_regions(self):
            return {"bulk": lambda x: x[0] > 1e-5}

    with pytest.warns(smc.ResolutionWarning, match="cuts through"):
        holding(lambda x: x[0], Coated([0, 0], [1, 1]), Legendre(4)).mean(over="bulk")


def test_on_an_interval_any_region_is_right(cooling):
    height = np.exp(-0.2 * np.pi**2)
    total = height * (1 - 0.5**0.5) / np.pi
    assert cooling.integrate(lambda u: u, over="left") == pytest.approx(total, abs=1e-11)
    assert cooling.mean(over="left") == pytest.approx(4 * total, abs=1e-11)
    assert cooling.max(over="left") == pytest.approx(height * 0.5**0.5, abs=1e-11)
    assert cooling.integrate(lambda grad: grad[0], over="x-") == pytest.approx(np.pi * height, abs=1e-10)


def test_the_round_parts_of_a_shape():
    parts = {"holes": {"bore": Ball(2, 0.2, center=[1.5, 0.5])}, "regions": {"core": Ball(2, 0.3, center=[0.5, 0.5])}}
    plate = Shape([(0, 0), (2, 0), (2, 1), (0, 1)], **parts)
    solution = holding(lambda x: 0.6 * x[0] + 0.8 * x[1], plate, SpectralElement(6))
    for name, middle, radius in ("bore", 1.3, 0.2), ("core", 0.7, 0.3):
        assert solution.mean(over=name) == pytest.approx(middle, abs=1e-10)
        assert solution.max(over=name) == pytest.approx(middle + radius, abs=1e-9)


def test_a_curved_side():
    class Disc(Ball):
        def named_sides(self):
            return {"rim": lambda x: np.ones(x.shape[1], bool)}

    assert holding(lambda x: x[0] ** 2, Disc(2), SpectralElement(12)).mean(over="rim") == pytest.approx(0.5, abs=1e-10)
    modal = holding(lambda x: x[0] + x[1], Disc(2), Zernike(4))
    assert modal.max(over="rim") == pytest.approx(2**0.5, abs=1e-10)
    with pytest.raises(smc.IncompatibleError, match="no quadrature on the side 'rim'"):
        modal.mean(over="rim")


def test_a_fractional_solution_is_least_on_the_boundary():
    problem = smc.Problem(Box(-1, 1), lambda x: np.sqrt(1 - x[0] ** 2), process=smc.processes.Stable(1), source=1)
    dome = smc.solve(problem, Jacobi(3), Uniform(1, 1, 1))
    assert (dome.min(), dome.mean(), dome.max()) == pytest.approx((0, np.pi / 4, 1), abs=1e-10)


@pytest.mark.parametrize("t", [None, 0.1, [], [0.2, 0, 0.13], np.linspace(0, 0.2, 60).reshape(2, 30)])
def test_every_reader_takes_any_times(cooling, t):
    height = np.exp(-(np.pi**2) * np.array(0.2 if t is None else t))
    readings = [cooling.max(t), cooling.mean(t) * np.pi / 2, cooling.integrate(lambda u: u, t) * np.pi / 2]
    for found in [*readings, cooling.min(t) + height, cooling.error_at(t) + height]:
        assert np.shape(found) == height.shape
        assert found == pytest.approx(height, abs=1e-9)
    assert all(isinstance(found, float) for found in readings) == (not height.ndim)


def test_a_column_of_times_gives_a_table(cooling):
    x, t = np.array([0.1, 0.7, 2, 0.4]), np.linspace(0.2, 0, 50)[:, None]
    height = np.where(x < 1, np.exp(-(np.pi**2) * t), np.nan)
    np.testing.assert_allclose(cooling(x, t), height * np.sin(np.pi * x), atol=1e-10)
    np.testing.assert_allclose(cooling.gradient(x, t), [np.pi * height * np.cos(np.pi * x)], atol=1e-8)
    assert cooling(x.reshape(1, 2, 2), t[..., None]).shape == (50, 2, 2)
    assert cooling(x.reshape(1, 4, 1), t[:4]).shape == (4, 1)  # one time a point
    assert (cooling(0.5, t).shape, cooling(x, t[:0]).shape, cooling([], t).shape) == ((50, 1), (0, 4), (50, 0))


def test_a_table_holds_the_exterior_data():
    problem = smc.Problem(Box(0, 1), 0, process=smc.processes.Stable(1), source=1, boundary=lambda x, t: t)
    solution = smc.solve(problem, Jacobi(3), Uniform(1, 1, 4))
    np.testing.assert_allclose(solution([0.5, 2, -1], [[0.25], [1]]), [[0.25] * 3, [1] * 3], atol=1e-9)


@pytest.mark.parametrize("read", ["max", "min", "mean"])
@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"over": "middle"}, ValueError, "no region or side 'middle'. Its regions are 'left'.* Its sides are 'x-'"),
        ({"over": np.sin}, TypeError, "over must be the name"),
        ({"over": "nowhere"}, ValueError, "'nowhere' is empty"),
        ({"t": "left"}, TypeError, "t must hold real numbers"),
        ({"t": [0.1, 3]}, ValueError, "t must lie between"),
    ],
)
def test_mistakes(cooling, read, arguments, error, words):
    with pytest.raises(error, match=words):
        getattr(cooling, read)(**arguments)
