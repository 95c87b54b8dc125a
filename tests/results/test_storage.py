"""Solution files."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cases
import smcframe as smc
from smcframe.bases import Chebyshev, Jacobi, Legendre, SparseGrid, SpectralElement, Zernike
from smcframe.meshes import Uniform

DATA = Path(cases.__file__).parent / "data"
KINKED = smc.domains.Polar(lambda angle: 1 + 0.2 * abs(np.sin(angle)), [0, np.pi])
ARCSINE = cases.unforced(
    cases.cube(1), lambda x, t: 0.5 + np.arcsin(np.clip(x[0], -1, 1)) / np.pi, process=smc.processes.Stable(1)
)

# Each has a file in data/version_1, made by `solved(name).save(...)`.
STORED = {
    "jacobi": (cases.example_2(0.7), Jacobi(8)),
    "exterior": (ARCSINE, Jacobi(4)),
    "legendre": (cases.cosines(4), Legendre(4)),
    "chebyshev": (cases.wave(cases.cube(2)), Chebyshev((6, 5))),
    "sparse": (cases.cosines(3, 1), SparseGrid(3)),
    "zernike": (cases.fractional_ball(3, 2), Zernike(6)),
    "star": (cases.fisher(smc.domains.Star()), SpectralElement(8, 1)),
    "polar": (cases.wave(KINKED), SpectralElement(5, 1)),
    "hexagon": (cases.wave(smc.domains.Hexagon()), SpectralElement(4)),
}


def solved(name):
    case, basis = STORED[name]
    return smc.solve(
        case.problem,
        basis,
        Uniform(0.02, 1 + (name == "jacobi"), 2, nodes="lobatto" if name == "star" else "radau"),
    )


def test_files_evaluate_to_the_same_bits_in_a_new_process(tmp_path):
    for name in STORED:
        solution = solved(name)
        x = cases.inside(solution.domain, 30)
        solution.save(tmp_path / name)
        np.savez(
            tmp_path / f"{name}.npz",
            x=x,
            u=solution(x, 0.013),
            error=solution.error_estimate,
            text=repr(solution.slabs),
        )
    script = (
        "import sys, numpy as np, smcframe as smc\n"
        "for name in sys.argv[1:]:\n"
        "    solution, due = smc.load(name), np.load(name + '.npz')\n"
        "    assert (solution(due['x'], 0.013) == due['u']).all(), name\n"
        "    assert solution.error_estimate == due['error'] and repr(solution.slabs) == due['text'], name"
    )
    subprocess.run([sys.executable, "-c", script, *STORED], cwd=tmp_path, check=True)


@pytest.mark.parametrize("name", STORED)
def test_version_1_files_open(name, tmp_path):
    solution = smc.load(DATA / "version_1" / f"{name}.npz")
    assert STORED[name][0].error(solution) <= 2 * solution.error_estimate < 5e-3
    solution.save(tmp_path / "again.npz")
    x = cases.inside(solution.domain)
    assert (smc.load(tmp_path / "again.npz")(x, 0.01) == solution(x, 0.01)).all()


def test_exterior_data_in_a_file(tmp_path):
    with pytest.warns(UserWarning, match="exterior data"):
        assert np.isnan(smc.load(DATA / "version_1/exterior.npz")(2, 0))
    problem = smc.Problem(cases.cube(1), 3, process=smc.processes.Stable(1), boundary=3)
    smc.solve(problem, Jacobi(2), Uniform(1, 1, 1)).save(tmp_path / "constant")
    assert smc.load(tmp_path / "constant")([0, 2], 0.5) == pytest.approx([3, 3])


def test_a_failed_run_can_be_saved_even_with_no_slab(tmp_path):
    with pytest.raises(smc.ConvergenceError) as caught:
        smc.solve(smc.Problem(cases.cube(1), 2, boundary=2, source=lambda x, t: np.nan), Jacobi(4), Uniform(1, 1, 2))
    caught.value.partial.save(tmp_path / "partial")
    assert smc.load(tmp_path / "partial")(0.3, 0) == pytest.approx(2)
    assert smc.load(tmp_path / "partial").error_estimate < 1e-12


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(file, **arrays):
        file.write(b"half")
        raise OSError("no space left")

    (path := tmp_path / "solution.npz").write_bytes(b"old")
    monkeypatch.setattr(np, "savez", disk_full)
    with pytest.raises(OSError, match="no space"):
        solved("jacobi").save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def edited(path, **changes):
    arrays = dict(np.load(DATA / "version_1/jacobi.npz"))
    header = json.loads(str(arrays["header"]))
    for key, change in changes.items():
        header[key] = header[key] | change if isinstance(change, dict) else change
    np.savez(path, **arrays | {"header": json.dumps(header)})


def flipped(path):
    content = bytearray((DATA / "version_1/jacobi.npz").read_bytes())
    content[content.index(b"values.npy") + 250] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes((DATA / "version_1/jacobi.npz").read_bytes()[:-200]), "truncated"),
        (flipped, "damaged"),
        (lambda path: path.write_bytes(b""), "not an smcframe solution"),
        (lambda path: path.write_text("x,u\n0,1\n"), "not an smcframe solution"),
        (lambda path: np.savez(path, u=np.zeros(3)), "not an smcframe solution"),
        (lambda path: np.savez(path, header=np.zeros(3)), "not an smcframe solution"),
        (lambda path: np.savez(path, header=np.array([{}], object)), "damaged"),
        (lambda path: edited(path, version=4), "version 4.*newer smcframe"),
        (
            lambda path: edited(path, basis={"plugin": "Wavelet", "module": "waves"}),
            "needs the plugin Wavelet.*waves",
        ),
        (lambda path: edited(path, basis={"arguments": {"degree": 9}}), "stored nodes"),
    ],
)
def test_a_bad_file_gets_a_clear_error(spoil, words, tmp_path):
    spoil(tmp_path / "bad.npz")
    with pytest.raises(ValueError, match=f"cannot load .*bad.npz.*{words}"):
        smc.load(tmp_path / "bad.npz")


def test_unregistered_plugins(tmp_path):
    class Interval(smc.domains.Box):
        def __init__(self, length, label=None):
            super().__init__(0, length)

    def solution(domain):
        return smc.solve(smc.Problem(domain, 1, boundary=1), Jacobi(2), Uniform(1, 1, 1))

    solution(Interval(2)).save(tmp_path / "file")
    assert type(smc.load(tmp_path / "file").domain) is Interval
    with pytest.raises(TypeError, match=r"label of Interval.*arguments\(\)"):
        solution(Interval(2, label=print)).save(tmp_path / "file")
