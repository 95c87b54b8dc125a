"""Dependencies point one way, and the public surface is deliberate."""

import ast
import copy
import graphlib
import os
import subprocess
import sys
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import pytest

import smcframe as smc

ROOT = Path(__file__).parents[2]

# A module may import from its own layer and from those before it.
LAYERS = [
    ["_array", "_precision", "_errors", "_extras", "_limits", "_callables", "toolkit"],
    ["_interfaces"],
    ["_points", "_registry", "bases", "domains", "meshes", "processes"],
    ["_record"],
    ["_results"],
    ["_problem"],
    ["_parallel", "_generator"],
    ["_montecarlo"],
    ["_preconditioners", "_walks"],
    ["_engine.discrete"],
    ["_engine.survey.features"],
    ["_engine.survey.terms"],
    ["_engine.survey"],
    ["_engine.slab"],
    ["_engine.march"],
    ["_engine.estimate"],
    ["_engine.adapt"],
    ["_engine.drivers", "_engine.observers"],
    ["_engine.steady"],
    ["_engine.arguments", "_engine.call", "_engine.solve", "_engine.__init__"],
    ["__init__"],
    ["testing", "_cli", "__main__"],
]
# The private packages of the built-in bases, each with the others that it may import from.
BASES = {
    "_shared": [],
    "_boxes": ["_shared"],
    "_box_elements": ["_shared", "_boxes"],
    "_tensors": ["_shared", "_boxes", "_box_elements"],
    "_sparse": ["_shared", "_tensors"],
    "_elements": ["_shared"],
    "_unstructured": ["_shared", "_elements"],
    "_patches": ["_shared", "_elements", "_unstructured"],
    "_ball": ["_shared"],
    "_weighted": ["_shared"],
}
NAMED_TUPLES = {"_asdict", "_fields", "_make", "_replace"}  # public, in spite of the underscore


class Sources:
    """The modules of the library and of its plugins, by dotted name. A package's own module ends in `__init__`."""

    def __init__(self, root):
        packages = [root / "smcframe", *root.glob("plugins/smcframe_*"), *root.glob("plugins/*/smcframe_*")]
        self.trees = {
            ".".join(path.relative_to(package.parent).with_suffix("").parts): ast.parse(path.read_text())
            for package in packages
            for path in package.rglob("*.py")
        }

    def imports(self):
        """Each importer, module and imported name or None, wherever the statement stands: for annotations too."""
        for importer, tree in self.trees.items():
            for node in ast.walk(tree):
                if isinstance(node, ast.Import):
                    yield from ((importer, self._module(alias.name), None) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    base = resolve_name("." * node.level + (node.module or ""), folder(importer))
                    for alias in node.names:
                        submodule = self._module(f"{base}.{alias.name}")
                        if submodule in self.trees:
                            yield importer, submodule, None
                        else:
                            yield importer, self._module(base), alias.name

    def _module(self, name):
        return f"{name}.__init__" if f"{name}.__init__" in self.trees else name

    def upward_imports(self):
        core = [(a, b) for a, b, _ in self.imports() if package(a) == "smcframe" and b in self.trees]
        return {f"{a} imports {b}" for a, b in core if package(b) != "smcframe" or layer(b) > layer(a)}

    def stray_imports_among_bases(self):
        """Into a private package of the bases, from a public basis or from a package that it is not to rest on."""
        found = set()
        for importer, module, _ in self.imports():
            ours = part_of_bases(importer)
            theirs = part_of_bases(module)
            if ours and theirs and folder(importer) != "smcframe_plugins.bases" and theirs not in [ours, *BASES[ours]]:
                found.add(f"{importer} imports {module}")
        return found

    def circles(self):
        order = graphlib.TopologicalSorter()
        for importer, module, _ in self.imports():
            order.add(importer, module)
        try:
            order.prepare()
        except graphlib.CycleError as error:
            return {" < ".join(error.args[1])}
        return set()

    def private_imports(self):
        """Of a private module from another package, or of a private name from another folder."""
        found = set()
        for importer, module, name in self.imports():
            if package(importer) != package(module) and any(map(is_private, module.split("."))):
                found.add(f"{importer} imports {module}")
            if name and is_private(name) and folder(importer) != folder(module):
                found.add(f"{importer} imports {module}.{name}")
        return found

    def private_members(self):
        """Those that are used in a folder which does not define them: they are another's, or another library's."""
        defined = defaultdict(set)
        for module, tree in self.trees.items():
            defined[folder(module)].update(definitions(tree))
        return {
            f"{module} uses .{name}"
            for module, tree in self.trees.items()
            for name in members(tree)
            if is_private(name) and name not in defined[folder(module)] | NAMED_TUPLES
        }


def package(module):
    return module.partition(".")[0]


def folder(module):
    return module.rpartition(".")[0]


def part_of_bases(module):
    """The package or module of the built-in bases that is or holds this module, if there is one."""
    return module.partition("smcframe_plugins.bases.")[2].partition(".")[0]


def layer(module):
    for number, parts in enumerate(LAYERS):
        if any(f"{module}.".startswith(f"smcframe.{part}.") for part in parts):
            return number
    pytest.fail(f"{module} needs a place in LAYERS")


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def definitions(tree):
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name, ctx=ast.Store()):
                yield name


def members(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=name):
                yield name
            case ast.Call(func=ast.Name(id="getattr" | "hasattr" | "setattr"), args=[_, ast.Constant(str(name)), *_]):
                yield name


@pytest.fixture(scope="module")
def sources():
    return Sources(ROOT)


@pytest.mark.parametrize(
    "breaches", ["upward_imports", "stray_imports_among_bases", "circles", "private_imports", "private_members"]
)
def test_there_are_no(breaches, sources):
    assert not getattr(sources, breaches)()


@pytest.mark.parametrize(
    ("module", "line", "breaches"),
    [
        ("smcframe._montecarlo.walk", "if TYPE_CHECKING: from .._engine import solve", "upward_imports"),
        ("smcframe._engine.discrete.model", "def late(): from ..march import march", "upward_imports"),
        ("smcframe._cli.demos", "from smcframe_plugins.domains.box import Box", "upward_imports"),
        ("smcframe_plugins.bases._patches.mesh", "from .._boxes.axis import Axis", "stray_imports_among_bases"),
        ("smcframe_plugins.bases._tensors.line", "from ..jacobi import Jacobi", "stray_imports_among_bases"),
        ("smcframe._montecarlo.walk", "if TYPE_CHECKING: from .estimate import Estimate", "circles"),
        ("smcframe._montecarlo.walk", "from .._interfaces.streams import _hash", "private_imports"),
        ("smcframe._montecarlo.walk", "from numpy._core import umath", "private_imports"),
        ("smcframe_plugins.domains.box", "from smcframe._interfaces.domain import slack", "private_imports"),
        ("smcframe._montecarlo.walk", "rng._signs = 1", "private_members"),
        ("smcframe._parallel.pool", "getattr(executor, '_max_workers', 1)", "private_members"),
    ],
)
def test_a_breach_would_be_found(module, line, breaches, sources):
    spoilt = copy.copy(sources)
    spoilt.trees = sources.trees | {module: ast.parse(line)}
    assert any(module in breach for breach in getattr(spoilt, breaches)())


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
