"""Data from arrays, earlier solutions and SciPy's interpolators."""

import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
import xarray
from scipy import interpolate

import smcframe as smc
from smcframe._problem.problem import guarded
from smcframe.bases import Jacobi
from smcframe.domains import Box
from smcframe.meshes import Uniform

BOX = Box([0, -1], [1, 2])
X, Y = np.linspace(0, 1, 9), np.linspace(-1, 2, 13)
POINTS = np.random.default_rng(0).uniform([0, -1], [1, 2], (50, 2)).T


def cubic(x):
    return x[0] ** 3 - 2 * x[0] * x[1] ** 2 + x[1] ** 3


def sampled(f, *ticks):
    return f(np.array(np.meshgrid(*ticks, indexing="ij")))


def initial(domain, datum):
    return guarded(smc.Problem(domain, datum)).equations["u"].initial


VALUES = sampled(cubic, X, Y)
ARRAY = xarray.DataArray(VALUES, {"x": X, "y": Y})
CENTRES = (X[1:] + X[:-1]) / 2, (Y[1:] + Y[:-1]) / 2


@pytest.mark.parametrize(
    "datum",
    [
        smc.Gridded(VALUES, X, Y),
        smc.Gridded(VALUES[::-1].tolist(), X[::-1], list(Y)),
        smc.Gridded(sampled(cubic, *CENTRES), *CENTRES),
        smc.Gridded(sampled(cubic, X**2, Y), X**2, Y),
        smc.Gridded(sampled(cubic, range(-1, 4), range(-1, 3)), range(-1, 4), range(-1, 3)),
        smc.Gridded(ARRAY.T),
        ARRAY,
        ARRAY.T.isel(y=slice(None, None, -1)),
        ARRAY.rename(x="x0", y="x1").T,
        ARRAY.expand_dims(t=[3.0], axis=1),
        ARRAY.assign_coords(t=3.0),
    ],
)
def test_every_way_to_write_a_grid_gives_the_same_cubic(datum):
    x = np.append(POINTS, np.transpose(BOX.bounds()), axis=1)
    assert initial(BOX, datum)(x) == pytest.approx(cubic(x), abs=1e-12)


def test_shapes_and_short_axes():
    line = smc.Gridded([1, 0, 1], [-1, 0, 1])
    assert line(0.5) == pytest.approx(0.25)
    assert line([0.5, -0.1, 0.2]) == pytest.approx([0.25, 0.01, 0.04])
    assert line(np.zeros((1, 4))).shape == (4,)
    plane = smc.Gridded([[0, 1], [2, 3]], [0, 1], [0, 1])
    assert plane(np.full((2, 3, 4), 0.5)) == pytest.approx(np.full((3, 4), 1.5))
    assert plane(np.empty((2, 0))).shape == (0,)
    assert pickle.loads(pickle.dumps(plane))([0.25, 0]) == pytest.approx(0.5)


def test_linear_data_stay_within_their_range():
    step = smc.Gridded([1, 100, 100, 1], [0.125, 0.375, 0.625, 0.875], method="linear")
    assert step([0, 0.25, 0.5, 1]) == pytest.approx([1, 50.5, 100, 1])


def wave(x):
    return np.sin(2 * np.pi * x[0] + 1) * x[1] ** 2


@pytest.mark.parametrize(
    "ticks",
    [
        np.arange(64) / 64,
        np.linspace(0, 1, 65),
        np.linspace(0, 1, 61, dtype=np.float32),
        (np.arange(64) + 0.5) / 64,
        np.arange(-32, 32) / 64,
        np.arange(-5, 70) / 64,
    ],
)
def test_a_periodic_axis_wraps(ticks):
    values = sampled(wave, ticks.astype(float), Y)
    x = POINTS * [[5], [1]] - [[2], [0]]
    x[0, :3] = 0, 1, 0.999
    on_domain = initial(Box([0, -1], [1, 2], periodic=[True, False]), smc.Gridded(values, ticks, Y))
    assert on_domain(x) == pytest.approx(wave(x), abs=1e-5)
    assert smc.Gridded(values, ticks, Y, period=[1, None])(x) == pytest.approx(wave(x), abs=1e-5)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
@pytest.mark.parametrize("method", ["cubic", "linear"])
def test_short_periodic_axes_interpolate(count, method):
    ticks, values = np.arange(count), np.random.default_rng(count).random((count, 9))
    data = smc.Gridded(values, ticks, range(9), method=method, period=[count, 9])
    assert data(np.array(np.meshgrid(ticks + count, range(-9, 0), indexing="ij"))) == pytest.approx(values)


def with_nan():
    values = VALUES.copy()
    values[2, 3] = np.nan
    return values


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: smc.Gridded(with_nan(), X, Y), r"NaN.*\(2, 3\)"),
        (lambda: smc.Gridded(np.ma.masked_less(VALUES, 0), X, Y), "masked"),
        (lambda: ARRAY.copy(data=with_nan()), "initial: .*NaN"),
        (lambda: smc.Gridded(VALUES + 0j, X, Y), "real numbers"),
        (lambda: smc.Gridded(VALUES.T, X, Y), "shape.*transposed"),
        (lambda: smc.Gridded(VALUES, X), "coordinates of each axis"),
        (lambda: smc.Gridded(VALUES, *np.meshgrid(X, Y)), "flat sequence"),
        (lambda: smc.Gridded(VALUES, np.minimum(X, 0.875), Y), "0.875 is repeated"),
        (lambda: smc.Gridded(VALUES[:-1], X[:-1], Y), "does not cover the domain: axis 0 runs from 0 to 0.875"),
        (lambda: smc.Gridded(VALUES[:-2], X[:-2], Y, period=[1, None]), "does not cover the period"),
        (lambda: smc.Gridded(X, X), "1 axes"),
        (lambda: smc.Gridded(VALUES, X, Y, method="nearest"), "method"),
        (lambda: ARRAY.expand_dims(t=[0, 1]), "2 times"),
        (lambda: ARRAY.rename(x="lon"), "must be named"),
        (lambda: ARRAY.drop_vars("y"), "no coordinates on the axis y"),
        (lambda: ARRAY.to_dataset(name="u"), "Dataset: choose one"),
        (lambda: VALUES, "Gridded"),
    ],
)
def test_bad_data_are_refused_with_the_cause(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        smc.Problem(BOX, make())


def test_a_grid_need_cover_only_the_domain_and_not_its_bounds():
    disc = smc.domains.Polar(np.ones_like)
    fine = np.linspace(-1, 1, 3001)
    assert initial(disc, smc.Gridded(np.ones((3001, 2)), fine, [-1, 1]))(np.zeros((2, 1))) == pytest.approx(1)
    with pytest.raises(ValueError, match="does not cover the domain"):
        smc.Problem(disc, smc.Gridded(np.ones((3001, 2)), 0.9 * fine, [-1, 1]))
    with pytest.raises(ValueError, match=r"does not cover x = \[3. 0.\]"):
        smc.Gridded(VALUES, X, Y)([3, 0])


def test_a_grid_as_every_datum_of_a_steady_state():
    steady = smc.Gridded(VALUES, X, Y)
    source = smc.Gridded(sampled(lambda x: -2 * x[0] - 6 * x[1], X, Y), X, Y)
    solution = smc.solve(smc.Problem(BOX, steady, source=source, boundary=ARRAY), Jacobi(4), Uniform(1, 1, 2))
    assert solution(POINTS, 1) == pytest.approx(cubic(POINTS), abs=1e-10)


ROWS = np.reshape(np.meshgrid(X, Y, indexing="ij"), (2, -1)).T
PLANE = sampled(lambda x: x[0] + 3 * x[1], X, Y)


@pytest.mark.parametrize(
    "f",
    [
        interpolate.RegularGridInterpolator((X, Y), PLANE),
        interpolate.RBFInterpolator(ROWS, PLANE.ravel()),
        interpolate.LinearNDInterpolator(ROWS, PLANE.ravel()),
        interpolate.CloughTocher2DInterpolator(ROWS, PLANE.ravel(), tol=1e-12),
        interpolate.NdBSpline(([0, 0, 1, 1], [-1, -1, 2, 2]), PLANE[::8, ::12], 1),
        interpolate.RectBivariateSpline(X, Y, PLANE),
    ],
    ids=lambda f: type(f).__name__,
)
def test_scipy_interpolators_are_never_misread(f):
    for count in (2, 1, 7):
        x = POINTS[:, :count]
        assert initial(BOX, f)(x) == pytest.approx(x[0] + 3 * x[1], abs=1e-9)
    for terms in ({"source": f}, {"boundary": f}, {"boundary": smc.Neumann(f)}, {"boundary": smc.Robin(1, f)}):
        with pytest.raises(TypeError, match="lambda x, t: f"):
            smc.Problem(BOX, 0, **terms)


def test_a_run_goes_on_from_an_earlier_one():
    line, calls = Box(0, 1), []

    def source(x, t):
        calls.append(t)
        return 0

    problem = smc.Problem(line, lambda x: np.sin(np.pi * x[0]), source=source)
    first = smc.solve(problem, Jacobi(14), Uniform(0.1, 1, 10))
    calls.clear()
    for datum in (first, first.to_xarray(1001, times=0.1)):
        second = smc.solve(smc.Problem(line, datum), Jacobi(16), Uniform(0.1, 1, 10))
        assert second(0.3, 0.1) == pytest.approx(np.exp(-0.2 * np.pi**2) * np.sin(0.3 * np.pi), abs=1e-10)
    cloudpickle.dumps(initial(line, first))  # as it would be sent to a cluster
    assert not calls
    with pytest.raises(ValueError, match="does not cover"):
        smc.Problem(Box(0, 1.1), first)
    with pytest.raises(ValueError, match="in 1 dimensions"):
        smc.Problem(BOX, first)


def test_xarray_is_not_imported_for_a_grid():
    script = (
        "import sys, smcframe as smc\n"
        "smc.Problem(smc.domains.Box(0, 1), smc.Gridded([0, 1], [0, 1]))\n"
        "assert 'xarray' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
