"""Runs on a `Meshed`: answers, stored files, pictures and export."""

import shutil
from pathlib import Path

import matplotlib
import meshio
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import smcframe as smc
from mesh_samples import gmsh_file, rectangle

matplotlib.use("Agg")
Meshed, Medium = smc.domains.Meshed, smc.processes.Medium
SAMPLES = Path(__file__).parents[1] / "data/meshes"
STEPS = smc.meshes.Uniform(1, 1, 2)


def test_the_plate_from_its_file_agrees_with_ngsolve_on_the_round_hole():
    plate = Meshed(SAMPLES / "plate_hole_tri6_v41.msh")
    problem = smc.Problem(plate, 1, boundary={"hole": smc.Robin(5), "wall": smc.Neumann()})
    solution = smc.solve(problem, times=[0.5], accuracy=1e-4)
    x = np.array([[0.1, 0.7, 0.95, 1.4, 1.9], [0.1, 0.8, 0.5, 0.3, 0.9]])
    assert solution(x, 0.5) == pytest.approx([0.3037352, 0.2359054, 0.2873625, 0.5895691, 0.7208028], abs=1e-4)
    assert solution.inflow(0.5, "hole") == pytest.approx(-1.1524496, rel=1e-4)


def two_materials(path):
    """Conductivities 4 and 1 in series, between 1 and 0."""
    medium = Medium({"steel": 4, "whole part": 1})
    return smc.Problem(Meshed(path), in_series, process=medium, boundary={"côté chaud": 1, 7: 0, "*": smc.Neumann()})


def in_series(x):
    return np.where(x[0] < 1, 1 - 0.2 * x[0], 0.8 * (2 - x[0]))


X = np.random.default_rng(0).uniform(0, [[2], [1]], (2, 50))


def test_a_stored_run_needs_no_mesh_file(tmp_path):
    path = tmp_path / "part.msh"
    path.write_bytes(gmsh_file(4.1))
    solution = smc.solve(two_materials(path), end=1, checkpoint=tmp_path / "run")
    assert solution(X, 1) == pytest.approx(in_series(X), abs=1e-7)
    solution.save(tmp_path / "u.npz")

    moved = shutil.move(path, tmp_path / "moved.msh")
    loaded = smc.load(tmp_path / "u.npz")
    assert loaded(X, 1).tolist() == solution(X, 1).tolist()
    assert loaded.inflow(1, "côté chaud") == pytest.approx(0.8)
    assert loaded.domain.named_regions()["steel"](X).tolist() == (X[0] < 1).tolist()
    assert smc.solve(two_materials(moved), end=1, checkpoint=tmp_path / "run")(X, 1).tolist() == solution(X, 1).tolist()

    path.write_bytes(gmsh_file(4.1).replace(b"\n2 1 0\n", b"\n2 1.5 0\n"))
    with pytest.raises(ValueError, match="domain"):
        smc.solve(two_materials(path), end=1, checkpoint=tmp_path / "run")


def test_a_tensor_by_region_refracts_the_flow_on_triangles():
    def exact(x):
        return x[1] + (x[0] - 0.5) * np.where(x[0] < 0.5, 1, 2.8 / 0.5)

    points, cells = rectangle(2, 2)
    domain = Meshed((points, cells), regions={"crystal": points[cells].mean(axis=1)[:, 0] < 0.5})
    medium = Medium({"crystal": [[2, 0.8], [0.8, 0.5]], "*": 0.5})
    sides = {lambda x: x[0] > 1 - 1e-9: smc.Neumann(2.8), "*": lambda x, t: exact(x)}
    solution = smc.solve(smc.Problem(domain, 0, process=medium, boundary=sides), times=[9], accuracy=1e-4)
    assert solution(X / 2, 9) == pytest.approx(exact(X / 2), abs=1e-4)


@pytest.mark.parametrize("name", ["plate_hole_tri6_v41.msh", "bored_block_tet10_v41.msh"])
def test_estimate_finds_a_harmonic_function(name):
    def harmonic(x):
        return np.log(np.hypot(x[0] - (0.7 if len(x) == 2 else 0.4), x[1] - 0.5))

    domain = Meshed(SAMPLES / name)
    x = np.array([[0.1], [0.2], [0.25]])[: domain.dim]
    mean, stderr = smc.estimate(smc.Problem(domain, harmonic, boundary=lambda x, t: harmonic(x)), x, 1, paths=3000)
    assert abs(mean - harmonic(x)) < 4 * stderr < 0.03


def still(domain, degree=2):
    """A linear function, which stays as it is."""
    problem = smc.Problem(domain, lambda x: x.sum(axis=0), boundary=lambda x, t: x.sum(axis=0))
    return smc.solve(problem, smc.bases.SpectralElement(degree, 1), STEPS)


def measures(mesh):
    """The signed size of each of VTK's quadrilaterals or hexahedra, from the Jacobian at its centre."""
    [block] = mesh.cells
    dim = 2 if block.type == "quad" else 3
    signs = 2 * smc.CellMesh.reference_corners(dim, 2**dim) - 1
    return np.linalg.det(signs @ mesh.points[block.data][..., :dim] / 2 ** (dim - 1))


def test_vtk_holds_the_regions_of_a_plane_mesh(tmp_path):
    still(Meshed(SAMPLES / "inclusion_tri6_v22.msh"), 6).to_vtk(tmp_path / "u.vtu", 1)
    mesh = meshio.read(tmp_path / "u.vtu")
    assert mesh.point_data["u"] == pytest.approx(mesh.points.sum(axis=1))
    assert np.bincount(mesh.cell_data["region"][0], measures(mesh)) == pytest.approx([np.pi / 16, 1 - np.pi / 16], 1e-3)


def test_vtk_follows_the_curved_faces_of_a_solid(tmp_path):
    shape = smc.domains.Shape(smc.domains.Box([0, 0], [1, 1]), holes=[smc.domains.Ball(2, 0.2, [0.4, 0.5])])
    still(smc.domains.Extruded(shape, 0.5), 4).to_vtk(tmp_path / "u.vtu", 1)
    mesh = meshio.read(tmp_path / "u.vtu")
    assert mesh.point_data["u"] == pytest.approx(mesh.points.sum(axis=1), abs=1e-3)
    assert measures(mesh).min() > 0
    assert measures(mesh).sum() == pytest.approx(0.5 * (1 - 0.04 * np.pi), 1e-3)
    assert len(np.unique(mesh.points.round(9), axis=0)) == len(mesh.points)


class Cell(smc.domains.Ball):
    def named_regions(self):
        return {"nucleus": lambda x: np.hypot(x[0] - 0.45, x[1] - 0.55) < 0.25}


def drawn_points(ax):
    return np.vstack(
        [line for each in ax.collections if isinstance(each, LineCollection) for line in each.get_segments()]
    )


@pytest.mark.parametrize("make", [lambda: Meshed(SAMPLES / "inclusion_tri6_v22.msh"), lambda: Cell(2, 0.5, [0.5, 0.5])])
def test_a_plot_shows_the_interface(make):
    ax = Figure().add_subplot()
    still(make(), 8).plot(1, ax=ax)
    x = drawn_points(ax) - [0.45, 0.55]
    x = x[np.hypot(*x.T) < 0.4]
    assert np.hypot(*x.T) == pytest.approx(0.25, abs=3e-3)
    assert np.histogram(np.arctan2(*x.T), 12, (-np.pi, np.pi))[0].all()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Meshed(SAMPLES / "inclusion_tri6_v22.msh"),
        lambda: smc.domains.Shape([(0, 0), (2, 0), (0, 1)], holes={"$bore": smc.domains.Ball(2, 0.01, [0.3, 0.3])}),
        lambda: Cell(2),
        lambda: smc.domains.Box([0, 0], [2, 1]),
    ],
)
def test_a_domain_writes_each_name_where_it_holds(make):
    domain = make()
    ax = domain.plot(Figure().add_subplot())
    ax.figure.draw_without_rendering()
    named = {
        name: holds for name, holds in (domain.named_sides() | domain.named_regions()).items() if name[1] not in "01"
    }
    written = {text.get_text().replace("\\", ""): np.array(text.get_position())[:, None] for text in ax.texts}
    assert set(written) == set(named)
    assert all(named[name](x) for name, x in written.items())


def test_a_solid_lists_its_names():
    ax = Meshed(SAMPLES / "bored_block_tet10_v41.msh").plot(Figure().add_subplot(projection="3d"))
    assert {text.get_text() for text in ax.get_legend().texts} == {"bottom", "wall", "bore", "top", "rest (region)"}
