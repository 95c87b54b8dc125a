"""Discovery of plugins, in fresh interpreters with made-up distributions on their path."""

import subprocess
import sys

import pytest

import smcframe as smc
from smcframe import _registry

MESH = """
import smcframe as smc
class {name}(smc.meshes.Uniform):
    "A mesh from elsewhere."
@smc.hookimpl
def smcframe_register():
    return [{name}]
"""
DISTRIBUTIONS = {
    "aardvark": "raise ImportError('libfoo is missing')",
    "hookless": "",
    "first": MESH.format(name="Twin"),
    "second": MESH.format(name="Twin"),
    "older": MESH.format(name="Shape").replace("meshes.Uniform", "domains.Box"),
    "zebra": MESH.format(name="Striped"),
    "sloth": "import smcframe, time\nif hasattr(smcframe, 'begun'): smcframe.begun.set(), time.sleep(1)"
    + MESH.format(name="Slow"),
}


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, code in DISTRIBUTIONS.items():
        (folder / f"{name}.py").write_text(code)
        (info := folder / f"{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: dist-{name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[smcframe]\nuniform = {name}\n")

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=200)
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("imports", ["import smcframe as smc", "import zebra, smcframe as smc"])
def test_a_broken_plugin_does_not_take_the_others_down(python, imports):
    assert (
        python("-c", f"{imports}; print(smc.meshes.Striped(1, 2, 3), 'Striped' in dir(smc.meshes))")
        == "Striped(1, 2, 3) True\n"
    )


def test_its_error_appears_when_it_is_asked_for(python):
    last = python("-c", "import smcframe as smc; smc.bases.Foo").splitlines()[-1]
    assert "dist-aardvark failed to load (ImportError: libfoo is missing)" in last


def test_a_name_clash_names_both_distributions(python):
    last = python("-c", "import smcframe as smc; smc.meshes.Twin").splitlines()[-1]
    assert "dist-first" in last
    assert "dist-second" in last


def test_the_listing(python):
    lines = [" ".join(line.split()) for line in python("-m", "smcframe", "plugins").splitlines()]
    assert "Striped dist-zebra A mesh from elsewhere." in lines
    assert sum("NAME CLASH" in line for line in lines) == 4  # two pairs of namesakes
    assert any("dist-hookless" in line and "smcframe_register" in line for line in lines)
    processes = lines[lines.index("Bases that work, by domain and process") + 1].split()
    [row] = [line.split()[4:] for line in lines if line.startswith("Box, d = 4")]
    first_basis = dict(zip(processes, row, strict=True))
    assert first_basis["Brownian"] == first_basis["Medium"] == "Chebyshev"
    assert first_basis["Stable"] == "-"
    assert any(line.startswith("A dash means that no installed basis works") for line in lines)


def test_threads_that_meet_a_plugin_in_the_middle_of_its_import(python):
    script = (
        "import threading, smcframe as smc\n"
        "smc.begun = threading.Event()\n"
        "importer = threading.Thread(target=__import__, args=['sloth'])\n"
        "importer.start()\n"
        "smc.begun.wait()\n"
        "print(smc.meshes.Slow(1, 2, 3))"
    )
    assert python("-c", script) == "Slow(1, 2, 3)\n"


@pytest.mark.parametrize(
    ("offer", "words"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(3), "SystemExit"),
        (lambda: smc.meshes.Uniform(1, 2, 3), "a rank and a TimeMesh"),
        (lambda: (smc.meshes.Uniform(1, 2, 3), 9), "the rank must be a real number"),
        (lambda: (float("nan"), smc.meshes.Uniform(1, 2, 3)), "the rank must be finite"),
        (lambda: (9, smc.meshes.Uniform), "not an instance"),
        (lambda: (9, smc.bases.Jacobi(3)), "must be a TimeMesh"),
    ],
)
def test_a_faulty_offer_is_passed_over(offer, words, monkeypatch):
    class Faulty(smc.meshes.Uniform):
        suggest = classmethod(lambda cls, end, accuracy: offer())

    class Keen(smc.meshes.Uniform):
        suggest = classmethod(lambda cls, end, accuracy: (5, cls(end, 1, 4)))

    registry = _registry.installed()
    strangers = [_registry.Entry("meshes", plugin, "elsewhere") for plugin in (Faulty, Keen)]
    monkeypatch.setattr(registry, "entries", registry.entries + strangers)
    with pytest.warns(UserWarning, match=f"Faulty of elsewhere is passed over.*{words}"):
        offers = _registry.offers("meshes", 1.0, 1e-6)
    assert [type(mesh) for mesh in offers] == [Keen, smc.meshes.Adaptive]


def test_bad_input_to_a_built_in_offer_is_not_hidden():
    with pytest.raises(ValueError, match="accuracy is relative"):
        _registry.offers("meshes", 1.0, 5.0)


def test_a_misspelling():
    with pytest.raises(AttributeError, match="Did you mean 'Chebyshev'"):
        smc.bases.Chebychev  # noqa: B018


def test_a_new_built_in_gives_way_to_a_namesake(python):
    script = "import smcframe as smc; print(smc.domains.Shape.__module__, smc.domains.Extruded(smc.domains.Ball(2), 1))"
    assert python("-c", script).startswith("older Extruded(")
