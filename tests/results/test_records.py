"""Systems, changing spaces, periodic axes and kept times, on records that hold known polynomials in time."""

import pickle

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
import xarray
from PIL import Image

import smcframe as smc
from smcframe._interfaces.space import all_nodes
from smcframe._record.piece import Layout, Piece, snapshot
from smcframe._record.record import ErrorProfile, Record, Track
from smcframe._record.time_rule import time_rule
from smcframe._results import wrap
from smcframe.bases import Jacobi, SpectralElement
from smcframe.domains import Box

EXACT = {"a": lambda x, t: (1 + t) * x[0] ** 2, "b": lambda x, t: 100 * (x[0] - t**2)}
X = np.array([[0.1, 0.5, 0.8, 1]])


def estimator(record):
    for k, track in enumerate(record.tracks.values(), 1):
        track.errors = ErrorProfile(np.array([0, 0.5, 1]), k * np.array([0, 1e-9, 2e-9]), k * np.array([5e-9, 3e-9]))


def made(domain, bases, species, keep=None):
    """The solution that interpolates each species, for 0 <= t <= 1, with a slab for each basis."""
    layouts = [Layout(basis, smc.Needs(), basis.build(domain, smc.Needs())) for basis in bases]
    first = layouts[0]
    tracks = {name: Track(snapshot(first, 0.0, "radau", f(all_nodes(first.space), 0))) for name, f in species.items()}
    record = Record(tracks, len(species) > 1, "spliced", keep)
    edges = np.linspace(0, 1, len(layouts) + 1).tolist()
    for layout, start, end in zip(layouts, edges, edges[1:], strict=False):
        x = all_nodes(layout.space)
        times = start + (end - start) * time_rule(2, "radau").nodes
        pieces = {
            name: Piece(layout, start, end, "radau", f(x, start), np.array([f(x, t) for t in times]))
            for name, f in species.items()
        }
        record.append(pieces, {name: (k, 1e-9) for k, name in enumerate(species, 1)})
    return wrap(record, estimator)


def pair(keep=None):
    return made(Box(0, 1), [Jacobi(3), SpectralElement(3, 2), Jacobi(3), Jacobi(5)], EXACT, keep)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(params=["direct", "file", "pickle"])
def carry(request, tmp_path):
    def through_a_file(solution):
        solution.save(tmp_path / "file")
        return smc.load(tmp_path / "file")

    ways = {"direct": lambda s: s, "file": through_a_file, "pickle": lambda s: pickle.loads(pickle.dumps(s))}
    return ways[request.param]


def test_a_system_whose_space_changes(carry):
    system = carry(pair())
    assert (list(system), system.start, system.end, len(system.slabs)) == (["a", "b"], 0, 1, 4)
    t = np.array([0, 0.3, 0.5, 0.9])
    for name, solution in system.items():
        assert solution(X, t) == pytest.approx(EXACT[name](X, t), abs=1e-12)
        assert (solution.basis.degree, solution.nodes.shape, solution.sampling) == (5, (1, 6), "spliced")
    assert system["a"].gradient(X, t)[0] == pytest.approx(2 * (1 + t) * X[0], abs=1e-11)
    assert system["b"].slabs[0].corrections == (2, 1e-9)
    assert (system["a"].error_estimate, system.error_estimate) == (5e-9, 1e-8)
    assert (system["a"].error_at(0.5), system["a"].error_at(0.7), system.error_at(1)) == (1e-9, 3e-9, 4e-9)


def test_one_species_is_an_ordinary_solution(carry):
    b = carry(pair()["b"])
    assert type(b) is smc.Solution
    assert (b(0.5, 0.5), b.error_estimate) == (pytest.approx(25), 1e-8)
    assert b.integrate(lambda u, grad: u + grad[0], 0) == b.integrate(lambda b, grad_b: b + grad_b[0], 0)
    assert b.integrate(lambda u, grad: u + grad[0], 0) == pytest.approx(150)
    assert b.to_xarray().name == "b"
    steady = smc.Problem(b.domain, b, boundary=lambda x, t: b(x, 1))
    assert smc.solve(steady, Jacobi(2), smc.meshes.Uniform(1, 1, 1))(0.25, 1) == pytest.approx(-75)


def test_the_integrand_of_a_system_asks_for_species():
    assert pair().integrate(lambda a, grad_b, x, t: a * grad_b[0] + x[0] * t, 0.4) == pytest.approx(140 / 3 + 0.2)


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda s: s["u"], KeyError, "species are 'a', 'b'"),
        (lambda s: s(0.5, 1), TypeError, r"solution\['a'\]\(x, t\)"),
        (lambda s: s.integrate(lambda u: u, 1), TypeError, "a, b, x, t, grad_a and grad_b"),
        (lambda s: smc.Problem(s.domain, s), TypeError, "choose one species"),
        (lambda s: s.plot(ax=plt.gca()), ValueError, "one Axes for each of a, b"),
        (lambda s: s.error_at(2), ValueError, "between"),
        (lambda s: s.to_xarray(10**10), ValueError, "fewer points"),
        (lambda s: s.to_xarray(range(10**10)), ValueError, "fewer points"),
    ],
)
def test_mistakes(mistake, error, words):
    with pytest.raises(error, match=words):
        mistake(pair())


def test_kept_times(carry, tmp_path):
    system = carry(pair(keep=(0.3, 0.5)))
    t = np.array([0, 0.1 * 3, 0.5, 1])
    assert system["a"](X, t) == pytest.approx(EXACT["a"](X, t), abs=1e-12)
    assert system["b"](1, np.float32(0.3)) == pytest.approx(91)
    for read in (lambda t: system["a"](0.5, t), lambda t: system.integrate(lambda a: a, t), system.plot):
        with pytest.raises(ValueError, match=r"t = 0.4 was not kept.*0, 0.3, 0.5, 1"):
            read(0.4)
    assert system.to_xarray().t.values.tolist() == [0, 0.3, 0.5, 1]
    assert len(system["a"].plot().lines) == 4


def test_loading_builds_a_space_when_it_is_read_and_only_once(tmp_path, monkeypatch):
    made(Box(0, 1), [Jacobi(degree) for degree in (2, 3, 4, 3, 5)], EXACT).save(tmp_path / "file")
    built, build = [], Jacobi.build
    monkeypatch.setattr(Jacobi, "build", lambda self, *rest: built.append(self.degree) or build(self, *rest))
    system = smc.load(tmp_path / "file")
    system.save(tmp_path / "again")
    assert built == [5]
    for name in system:
        system[name](0.5, [0.3, 0.7])
    assert built == [5, 3]


def test_pictures_and_export_have_every_species(tmp_path):
    system = pair(keep=(0.3,))
    for name, ax in zip(system, system.plot(0.3), strict=True):
        x, u = ax.lines[0].get_data()
        assert (ax.get_ylabel(), u) == (name, pytest.approx(EXACT[name]([x], 0.3), abs=1e-11))
    assert [ax.lines[0].get_ydata()[0] for ax in system.plot_convergence()] == [1, 2]
    system.animate(tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        assert (film.n_frames, film.size) == (3, (800, 320))
    system.to_vtk(tmp_path / "both.vtu", 0.3)
    mesh, table = meshio.read(tmp_path / "both.vtu"), system.to_xarray(5)
    assert isinstance(table, xarray.Dataset)
    for name, exact in EXACT.items():
        assert mesh.point_data[name] == pytest.approx(exact(mesh.points.T, 0.3), abs=1e-11)
        assert table[name].sel(t=0.3).values == pytest.approx(exact([table.x.values], 0.3), abs=1e-11)


def wave(x, t):
    return np.sin(np.pi * x[0] + 1) * (x[1] + t)


@pytest.mark.parametrize("basis", [Jacobi(9), SpectralElement(12, 2)], ids=repr)
def test_a_periodic_axis_wraps_and_is_shown_whole(basis, tmp_path):
    system = made(Box([0, 0], [2, 1], periodic=[True, False]), [basis], {"y": wave, "z": wave})
    x = np.array([[-0.3, 2, 7.9], [0.2, 1, 0.5]])
    assert system["y"](x, 0.5) == pytest.approx(wave(x, 0.5), abs=1e-8)
    assert np.isnan(system["y"]([0.5, 1.1], 0.5))

    table = system.to_xarray([7, 4], 1)
    assert table.y.dims == ("t", "x0", "x1")
    assert table.y[0].values == pytest.approx(wave(np.meshgrid(table.x0, table.x1, indexing="ij"), 1), abs=1e-8)
    system.to_vtk(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    assert np.ptp(mesh.points[mesh.cells[0].data], axis=1)[:, :2].prod(axis=1).sum() == pytest.approx(2)
    ax = system["y"].plot(vmin=None, vmax=None, norm=None)
    assert ax.patches[0].get_path().get_extents().bounds == pytest.approx((0, 0, 2, 1), abs=2e-3)
    assert ax.images[0].get_clim() == pytest.approx((-2, 2), abs=0.01)


@pytest.mark.parametrize(("dim", "width"), [(1, 2e-5), (2, 1e-3)])
def test_a_thin_peak_is_drawn_at_its_height(dim, width):
    def peak(x, t):
        return np.exp(-(((x - 0.37) / width) ** 2).sum(axis=0))

    breaks = [0.37 - 5 * width, 0.37 + 5 * width]
    basis = SpectralElement(16, 2, breaks=breaks if dim == 1 else [breaks] * dim)
    ax = made(Box([0] * dim, [1] * dim), [basis], {"u": peak}).plot()
    drawn = ax.lines[0].get_ydata() if dim == 1 else ax.images[0].get_array()
    assert drawn.max() == pytest.approx(1, abs=0.15)
