"""Dependencies point one way, and the public surface is deliberate."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import smcframe as smc

ROOT = Path(__file__).parents[2]


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_core_imports_no_plugin():
    assert {name for name in imports("smcframe") if name.startswith("smcframe")} == {"smcframe"}


def test_plugins_import_only_public_names():
    ours = [name for name in imports("plugins") if name.startswith("smcframe.")]
    assert ours
    assert not [name for name in ours if "._" in name]


@pytest.mark.parametrize("kind", ["processes", "bases", "domains", "meshes"])
def test_type_checkers_see_every_built_in(kind):
    view = getattr(smc, kind)
    built_in = {f"{getattr(view, name).__module__}.{name}" for name in dir(view)}
    stub = ast.parse((ROOT / "smcframe" / f"{kind}.pyi").read_text())
    declared = {f"{node.module}.{node.names[0].name}" for node in stub.body if isinstance(node, ast.ImportFrom)}
    assert declared - {"typing.Any"} == {name for name in built_in if name.startswith("smcframe_plugins.")}


def test_importing_is_light_and_a_sparse_grid_leaves_logging_alone(tmp_path):
    script = (
        "import logging, sys, smcframe as smc\n"
        "assert not {'numba', 'scipy', 'smcframe_plugins', 'tqdm'} & set(sys.modules)\n"
        "box, basis = smc.domains.Box([0, 0], [1, 1]), smc.bases.SparseGrid(2)\n"
        "assert not {'chaospy', 'matplotlib'} & set(sys.modules)\n"
        "basis.build(box, smc.Needs())\n"
        "assert 'chaospy' in sys.modules and not logging.root.handlers and logging.root.level == logging.WARNING"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_read_only_install_with_no_writable_cache(tmp_path):
    """Permissions do not bind root, so a file stands wherever a cache folder would go."""
    for package in ("smcframe", "plugins/smcframe_plugins"):
        for source in (ROOT / package).rglob("*.py"):
            target = tmp_path / source.relative_to((ROOT / package).parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(source.read_text())
            (target.parent / "__pycache__").touch()
    nowhere = str(tmp_path / "smcframe/__pycache__/nowhere")
    script = (
        "import os, numpy as np, smcframe as smc\n"
        "assert smc.__file__.startswith(os.getcwd())\n"
        "problem = smc.Problem(smc.domains.Box(0, 1), lambda x: np.sin(np.pi * x[0]))\n"
        "print(smc.solve(problem, smc.bases.Jacobi(12), smc.meshes.Uniform(0.1, 1, 9))(0.5, 0.1))"
    )
    environment = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": nowhere}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert float(printed) == pytest.approx(0.3727078389, abs=1e-10)
    assert not list(tmp_path.rglob("*.nbi"))
