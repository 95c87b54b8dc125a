"""A file that is damaged, or senseless, is refused and never misread."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cases
import smcframe as smc

VERSION_1 = Path(cases.__file__).parent / "data" / "version_1"


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("good") / "good.npz"
    smc.load(VERSION_1 / "jacobi.npz").save(path)
    return path


def refused(path, words):
    with pytest.raises(ValueError, match=f"cannot load .*{path.name}.*{words}"):
        smc.load(path)


def test_a_flipped_bit_anywhere_is_refused_or_harmless(good, tmp_path):
    def contents(path):
        solution = smc.load(path)
        return solution([0.1, 0.4], [0.003, 0.02]).tolist(), solution.error_estimate, solution.slabs

    whole, due, refusals = good.read_bytes(), contents(good), 0
    rng = np.random.default_rng(0)
    for place in rng.choice(len(whole), 400, replace=False):
        content = bytearray(whole)
        content[place] ^= 1 << rng.integers(8)
        (tmp_path / "bad").write_bytes(content)
        try:
            assert contents(tmp_path / "bad") == due
        except ValueError as error:
            assert "cannot load" in str(error)
            refusals += 1
    assert refusals > 300


def test_a_flipped_bit_in_the_header_of_a_large_member(tmp_path):
    content = bytearray((VERSION_1 / "zernike.npz").read_bytes())
    length = content.index(b"\x93NUMPY", content.index(b"values.npy")) + 8
    content[length] ^= 16  # the numbers then seem to start early, and their last bytes go unread
    (tmp_path / "bad").write_bytes(content)
    refused(tmp_path / "bad", "CRC")


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("edges", np.flip, "edges must increase"),
        ("edges", lambda edges: edges * [1, np.nan, 1], "edges must be finite"),
        ("edges", lambda edges: edges.astype(str), "edges cannot hold"),
        ("degrees", lambda degrees: degrees * [0, 2], "degrees must be at least 1"),
        ("degrees", lambda degrees: degrees + 10**12, "has shape"),
        ("values", lambda values: values * np.nan, "must be finite"),
        ("values", lambda values: values + 1j, "cannot hold"),
        ("values", lambda values: values[:-1], "has shape"),
        ("iterations", lambda counts: counts + 1, "has shape"),
        ("corrections", np.negative, "must not be negative"),
        ("error", lambda errors: -1 - errors, "must not"),
        ("nodes", lambda nodes: nodes / 2, "stored nodes"),
    ],
)
@pytest.mark.parametrize("version", [1, 2])
def test_senseless_arrays(name, change, words, version, good, tmp_path):
    arrays = dict(np.load(good if version == 2 else VERSION_1 / "jacobi.npz"))
    np.savez(tmp_path / "bad.npz", **{key: change(a) if key.startswith(name) else a for key, a in arrays.items()})
    refused(tmp_path / "bad.npz", words)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda header: header.update(time_nodes="gauss"), "time_nodes"),
        (lambda header: header.update(species=[]), "0 species"),
        (lambda header: header.update(keep=[0.01]), "times is missing"),
        (lambda header: header.update(domain=header["spaces"][0]["basis"]), "must be a Domain"),
        (lambda header: header["species"][0].update(exterior=float("nan")), "exterior must be finite"),
        (lambda header: header["spaces"][0]["basis"]["arguments"].update(degree=2000), "the 9 stored nodes"),
    ],
)
def test_senseless_headers(change, words, good, tmp_path, monkeypatch):
    arrays = dict(np.load(good))
    header = json.loads(str(arrays["header"]))
    change(header)
    np.savez(tmp_path / "bad.npz", **arrays | {"header": json.dumps(header)})
    monkeypatch.setattr(smc.bases.Jacobi, "build", lambda *_: pytest.fail("a space was built"))
    refused(tmp_path / "bad.npz", words)


def test_a_small_file_cannot_ask_for_much_memory(good, tmp_path):
    np.savez_compressed(tmp_path / "packed.npz", **np.load(good))
    assert smc.load(tmp_path / "packed.npz").end == 0.02
    np.savez_compressed(tmp_path / "bomb.npz", **np.load(good), more=np.zeros(5 * 10**6))
    refused(tmp_path / "bomb.npz", "would unpack")

    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(claim, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with zipfile.ZipFile(tmp_path / "packed.npz", "a") as archive:
        archive.writestr("more.npy", claim.getvalue())
    refused(tmp_path / "packed.npz", "the size that it states")
