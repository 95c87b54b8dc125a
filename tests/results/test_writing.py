"""Every writer spares a read-only file, and an older file if it fails."""

import os
import subprocess
import sys

import meshio
import numpy as np
import pytest
from PIL import Image

import smcframe as smc

WRITERS = {
    "u.npz": lambda solution, path: solution.save(path),
    "u.vtu": lambda solution, path: solution.to_vtk(path),
    "u.vtk": lambda solution, path: solution.to_vtk(path),
    "u.gif": lambda solution, path: solution.animate(path, [0]),
}


@pytest.fixture(scope="module")
def solution():
    problem = smc.Problem(smc.domains.Box(0, 1), 2, boundary=2)
    return smc.solve(problem, smc.bases.Legendre(4), smc.meshes.Uniform(1, 1, 2))


@pytest.mark.parametrize("name", WRITERS)
def test_a_read_only_file_is_refused(name, solution, tmp_path):
    (path := tmp_path / name).write_bytes(b"old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        WRITERS[name](solution, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("name", ["u.vtu", "u.vtk", "u.gif"])
def test_a_failed_export_leaves_the_old_file(name, solution, tmp_path, monkeypatch):
    def disk_full(self, path, **options):
        with open(path, "wb") as file:
            file.write(b"half")
        raise OSError("no space left")

    (path := tmp_path / name).write_bytes(b"old")
    monkeypatch.setattr(meshio.Mesh, "write", disk_full)
    monkeypatch.setattr(Image.Image, "save", disk_full)
    with pytest.raises(OSError, match="no space"):
        WRITERS[name](solution, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_file_in_a_read_only_folder_is_written_in_place(solution, tmp_path, monkeypatch):
    (path := tmp_path / "u.vtu").write_bytes(b"old")
    inode = path.stat().st_ino
    monkeypatch.setattr(os, "access", lambda path, mode: not os.path.isdir(path))  # permissions do not bind root
    solution.to_vtk(path)
    assert path.stat().st_ino == inode
    assert np.allclose(meshio.read(path).point_data["u"], 2)


def test_a_greek_species_is_exported_in_a_locale_that_lacks_it(tmp_path):
    script = (
        "import locale, smcframe as smc\n"
        "assert locale.getpreferredencoding().lower() != 'utf-8'\n"
        "system = smc.System(smc.domains.Box(0, 1), **{chr(952): smc.Species(2, boundary=2)})\n"
        "solution = smc.solve(system, smc.bases.Legendre(4), smc.meshes.Uniform(1, 1, 2))\n"
        "solution.to_vtk('u.vtu')\n"
        "solution.to_vtk('u.vtk')"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | ascii_only, check=True)
    for name in ("u.vtu", "u.vtk"):
        assert np.allclose(meshio.read(tmp_path / name).point_data["θ"], 2)
