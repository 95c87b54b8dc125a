"""Every piece of code in the README and the manual runs, and the examples give their numbers."""

import os
import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import smcframe as smc

ROOT = Path(__file__).parents[1]
GUIDE = ROOT / "docs/plugins.md"
# Worker processes import the script, and plugins and loggers outlive it. Other pages save the time to start Python.
NEEDS_A_PROCESS = ("__main__", "register", "logging")


def blocks(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def programs():
    """A page's blocks make one program, but for any that opens with the name of a file, which stands alone."""
    for page in [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {GUIDE})]:
        named = {}
        for block in blocks(page):
            heading = re.match(r"# (\w+\.py)\n", block)
            named.setdefault(heading[1] if heading else page.name, []).append(block)
        for name, parts in named.items():
            yield pytest.param("\n".join(parts), id=name)


@pytest.mark.parametrize("code", list(programs()))
def test_the_code_of_a_page(code, tmp_path, monkeypatch):
    script = tmp_path / "page.py"
    script.write_text(code)
    monkeypatch.chdir(tmp_path)
    if any(word in code for word in NEEDS_A_PROCESS):
        done = subprocess.run([sys.executable, script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "ResolutionWarning" not in done.stderr
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("error", smc.ResolutionWarning)
            runpy.run_path(str(script), run_name="__main__")
        plt.close("all")


def test_every_picture_is_shown():
    text = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    assert set(re.findall(r"images/([\w.]+)", text)) == {picture.name for picture in ROOT.glob("docs/images/*")}


def test_the_plugin_guide_from_an_empty_folder(tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    (project / "smcframe_doubling").mkdir(parents=True)
    texts = [*blocks(GUIDE, "toml"), *blocks(GUIDE)]
    for name, text in zip(["pyproject.toml", "smcframe_doubling/__init__.py", "test_doubling.py"], texts, strict=True):
        (project / name).write_text(text)

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, "-m", *arguments], cwd=tmp_path, env=environment, text=True)

    python("pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--target", site, project)
    assert re.search("Doubling +smcframe-doubling +Slabs that double", python("smcframe", "plugins"))
    assert "5 passed" in python("pytest", project / "test_doubling.py")


def near(value, tolerance):
    return value - tolerance, value + tolerance


EXAMPLES = {
    "exit_from_a_square": {"T = 0.2, 20 steps, %": near(68.5, 1.5), "T = 0.5, estimate, %": near(94.43, 0.7)},
    "forced_heat_wave": {"frozen, degrees 16 and 10, error": (0, 1e-12)},
    "long_fractional_relaxation": {"step 0.1, error": (0, 1e-9), "classical, error": (1e-2, 10)},
    "initial_singularity": {
        "r = 0.51, 12 graded slabs, error": (0, 5e-5),
        "r = 1.11, 12 graded slabs, error": (0, 1e-9),
    },
    "five_dimensional_reaction": {"3^5 nodes, error": (0, 1e-7), "5^5 nodes, error": (0, 1e-10)},
    "phase_field_in_a_star": {"u(0, 0) at t = 2": near(0.570337336, 1e-6), "largest rise": (-1, 0)},
    "spinodal_decomposition": {"energy at t = 0.02": (30, 35), "energy at t = 0.5": (5, 12)},
    "critical_reserve_size": {"alpha 1, critical radius": near(2.00611903, 1e-4)},
    "barrier_option": {"largest error": (0, 3e-3)},
    "layered_wall": {"largest error, K": (0, 2e-3)},
    "moving_laser": {"largest relative error": (0, 1e-3)},
    "turing_spots": {"wavelength of linear theory": near(2.58, 0.01), "wavelength at t = 10": near(2.58, 0.2)},
    "spiral_wave": {"largest difference from the cosine series": (0, 5e-3)},
    "gray_scott": {"largest difference from the Fourier series": (0, 5e-4)},
    "fractional_phase_field": {"alpha 2, difference from spectral elements": (0, 2e-2)},
}


@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/examples/[!_]*.py")), ids=lambda script: script.stem)
def test_the_quick_setting_of_an_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name, "--quick"])
    with warnings.catch_warnings():
        runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    printed = dict(line.rsplit(": ", 1) for line in capsys.readouterr().out.splitlines())
    for name, (low, high) in EXAMPLES[script.stem].items():
        assert low < float(printed[name]) < high
    pixels = plt.imread(tmp_path / printed["picture"])[..., :3]
    assert (pixels.max(axis=2) - pixels.min(axis=2) > 0.2).sum() > 500  # data are in colour, and bare axes are grey
