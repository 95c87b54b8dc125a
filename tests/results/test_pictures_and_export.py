"""Plots, animations, xarray and VTK."""

import functools
import sys
import warnings

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
import xarray
from PIL import Image

import cases
import smcframe as smc
from smcframe.bases import Jacobi, SpectralElement, Zernike

RUNS = {
    "line": (cases.heat(), Jacobi(12)),
    "hexagon": (cases.wave(smc.domains.Hexagon()), SpectralElement(7, 1)),
    "disc": (cases.wave(smc.domains.Ball(2)), Zernike(8)),
    "cube": (cases.heat_kernel(smc.domains.Box([-1, -1, 0], [1, 0, 1]), 1), Jacobi(6)),
    "five": (cases.example_4(), Jacobi(2)),
}


@functools.cache
def solved(name):
    return smc.solve(RUNS[name][0].problem, RUNS[name][1], smc.meshes.Uniform(0.1, 2, 6))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_curves():
    ax = plt.subplots()[1]
    assert solved("line").plot([0, 0.1], ax=ax, linestyle=":") is ax
    x, u = ax.lines[1].get_data()
    assert u == pytest.approx(cases.heat().exact([x], 0.1), abs=1e-8)


@pytest.mark.parametrize(
    ("name", "options"), [("hexagon", {}), ("cube", {"plane": (2, 0), "through": [0, -0.2, 0]}), ("five", {})]
)
def test_a_field_shows_each_value_in_its_place(name, options):
    ax = solved(name).plot(0.1, **options)
    [image], [outline] = ax.images, ax.patches
    left, right, bottom, top = image.get_extent()
    (rows, columns), row, column = image.get_array().shape, 120, 260
    point = np.array(options.get("through", np.zeros(solved(name).domain.dim)), float)
    pixel = left + (right - left) * (column + 0.5) / columns, bottom + (top - bottom) * (row + 0.5) / rows
    point[list(options.get("plane", (0, 1)))] = pixel
    assert image.origin == "lower"
    assert image.get_array()[row, column] == pytest.approx(RUNS[name][0].exact(point[:, None], 0.1)[0], abs=1e-5)
    assert outline.get_path().contains_point(pixel)
    assert not outline.get_path().contains_point((left, top))


def test_the_convergence_plot():
    ax = solved("line").plot_convergence()
    assert ax.get_yscale() == "log"
    assert [tuple(line.get_ydata()) for line in ax.lines] == [slab.corrections for slab in solved("line").slabs]


@pytest.mark.parametrize("name", ["line", "hexagon"])
def test_animations(name, tmp_path):
    solved(name).animate(tmp_path / "film.gif", [0, 0.05, 0.1])
    with Image.open(tmp_path / "film.gif") as film:
        assert (film.format, film.n_frames) == ("GIF", 3)


@pytest.mark.parametrize("name", RUNS)
def test_xarray_round_trips_through_netcdf(name, tmp_path):
    array = solved(name).to_xarray()
    array.to_netcdf(tmp_path / "u.nc", engine="h5netcdf")
    xarray.testing.assert_identical(xarray.load_dataarray(tmp_path / "u.nc", engine="h5netcdf"), array)
    x = np.array(np.meshgrid(*(array[axis] for axis in array.dims[1:]), indexing="ij"))
    assert list(array.t) == [0, 0.05, 0.1]
    assert np.nanmax(abs(array.sel(t=0.05) - RUNS[name][0].exact(x, 0.05))) < 1e-4
    assert np.isnan(array).any() == (name in ("hexagon", "disc"))


def test_xarray_on_a_chosen_grid():
    array = solved("hexagon").to_xarray([5, [0, 0.1]], times=0.03)
    assert dict(array.sizes) == {"t": 1, "x": 5, "y": 2}
    assert array.sel(x=0.5, y=0.1).item() == pytest.approx(solved("hexagon")([0.5, 0.1], 0.03))


@pytest.mark.parametrize("name", ["line", "hexagon", "disc", "cube"])
def test_vtk(name, tmp_path):
    solved(name).to_vtk(tmp_path / "u.vtu", 0.07)
    mesh, dim = meshio.read(tmp_path / "u.vtu"), solved(name).domain.dim
    assert mesh.point_data["u"] == pytest.approx(RUNS[name][0].exact(mesh.points.T[:dim], 0.07), abs=1e-4)
    corners = mesh.points[mesh.cells[0].data][..., :dim]
    sizes = np.linalg.det(corners[:, [1, 3, 4][:dim]] - corners[:, :1])
    assert sizes.sum() == pytest.approx(solved(name).integrate(lambda: 1, 0), rel=0.01)


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [
        ("matplotlib.pyplot", lambda s: s.plot(0), "plot"),
        ("xarray", lambda s: s.to_xarray(), "io"),
        ("meshio", lambda s: s.to_vtk("u.vtu"), "io"),
    ],
)
def test_a_missing_extra_gives_the_command(module, use, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "smcframe\[{extra}\]"'):
        use(solved("line"))


@pytest.mark.parametrize(("dim", "points"), [(4, None), (2, 30), (2, 31)])
def test_a_sparse_grid_is_not_exported_as_if_it_were_full(dim, points):
    def waves(x):
        return np.sin(np.pi * x).prod(axis=0) * (x[0] - x[1])

    problem = smc.Problem(smc.domains.Box([0] * dim, [1] * dim), waves)
    with warnings.catch_warnings(action="ignore", category=smc.ResolutionWarning):
        solution = smc.solve(problem, smc.bases.SparseGrid(3), smc.meshes.Uniform(0.01, 1, 4))
    array = solution.to_xarray(points, times=[0.01])[0]
    x = np.array(np.meshgrid(*(array[name] for name in array.dims), indexing="ij"))
    assert abs(array.values - solution(x, 0.01)).max() < 1e-12
