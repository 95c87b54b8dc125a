"""Discovery of plugins, in fresh interpreters with made-up distributions on their path."""

import subprocess
import sys

import pytest

import smcframe as smc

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
    "zebra": MESH.format(name="Striped"),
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
        done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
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
    assert sum("NAME CLASH" in line for line in lines) == 2
    assert any("dist-hookless" in line and "smcframe_register" in line for line in lines)
    assert any(line.startswith("Star, d = 2 SpectralElement SpectralElement -") for line in lines)


def test_a_misspelling():
    with pytest.raises(AttributeError, match="Did you mean 'Chebyshev'"):
        smc.bases.Chebychev  # noqa: B018
