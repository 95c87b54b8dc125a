"""A `meshio.Mesh`, and the formats that are left to meshio."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from smcframe.toolkit import Array

from .contents import Block, Contents, by_label, require_few
from .kinds import KINDS, Kind, unsupported

# The cell data in which formats keep the numbers of groups, in order of preference.
_GROUP_NUMBERS = (
    "gmsh:physical",
    "gmsh:geometrical",
    "CellEntityIds",
    "cell_tags",
    "medit:ref",
    "nastran:ref",
    "netgen:index",
    "su2:tag",
    "avsucd:material",
    "tetgen:ref",
    "ugrid:ref",
)
# The readers that never return from a file that is cut short, and the kind of stream that each takes.
_ENDLESS = {"ansys": "binary", "mdpa": "binary", "ply": "binary", "off": "text", "tecplot": "text"}
_MOST_EMPTY_READS = 100
# VTK's cells of any order, where it numbers their nodes as Gmsh does.
_LAGRANGE = {"VTK_LAGRANGE_CURVE": "line", "VTK_LAGRANGE_TRIANGLE": "triangle"}


def read_with_meshio(path: Path) -> Contents:
    try:
        import meshio
    except ImportError as error:
        raise ImportError(f'reading {path.name} needs meshio. Install it with: pip install "smcframe[io]"') from error

    endings = ("".join(path.suffixes[first:]).lower() for first in range(len(path.suffixes)))
    formats = [name for ending in endings for name in meshio.extension_to_filetypes.get(ending, []) if name != "gmsh"]
    failures = []
    for name in formats:
        try:
            mesh = _read(meshio, name, path)
        except (ImportError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            failures.append(f"as {name} ({type(error).__name__}: {error})".replace(": )", ")"))
        else:
            return from_meshio(mesh)
    if not failures:
        raise ValueError(f"it is not a Gmsh file, and meshio knows no format that ends in {path.suffix!r}")
    not_gmsh = "it does not begin with Gmsh's $MeshFormat, and " if path.suffix.lower() == ".msh" else ""
    raise ValueError(f"{not_gmsh}meshio cannot read it {' or '.join(failures)}")


def _read(meshio: Any, name: str, path: Path) -> Any:
    """Call a format's own reader, since `meshio.read` ends the program on a bad file."""
    read = getattr(meshio, name.partition("-")[0]).read
    if name == "tetgen":  # it opens both files itself, and waits for a line in each
        for part in (path.with_suffix(".node"), path.with_suffix(".ele")):
            if not re.search(rb"(?m)^\s*[^#\s]", part.read_bytes()):
                raise EOFError(f"{part.name} has no data")
    if name not in _ENDLESS:
        return read(str(path))
    with io.BufferedReader(_EndingFile(path)) as stream:
        return read(io.TextIOWrapper(stream, "utf-8", "replace") if _ENDLESS[name] == "text" else stream)


class _EndingFile(io.FileIO):
    """A file that raises an error if it is read at its end again and again."""

    _empty_reads = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self._empty_reads += not count
        if self._empty_reads > _MOST_EMPTY_READS:
            raise EOFError("the file is cut short")
        return count


def from_meshio(mesh: Any) -> Contents:
    require_few(sum(len(block.data) for block in mesh.cells if block.dim == max(each.dim for each in mesh.cells)))
    numbers = _group_numbers(mesh)
    blocks = []
    for index, cells in enumerate(mesh.cells):
        if cells.type == "vertex" or not len(cells.data):
            continue
        block = Block(_kind(cells), np.asarray(cells.data))
        blocks.append(block)
        for names, chosen in _groups(mesh, index, block.kind.dim, numbers):
            blocks.append(Block(block.kind, block.nodes[chosen], names))
    return Contents(np.asarray(mesh.points), blocks, {name: np.asarray(rows) for name, rows in mesh.point_sets.items()})


def _kind(cells: Any) -> Kind:
    name = cells.type
    if name in _LAGRANGE:
        sized = (kind for kind in KINDS.values() if (kind.shape, kind.size) == (_LAGRANGE[name], cells.data.shape[1]))
        name = next((kind.name for kind in sized), name)
    if name not in KINDS:
        raise unsupported(f"cells of the kind {name!r}")
    return KINDS[name]


def _group_numbers(mesh: Any) -> list[Array] | None:
    """For each block, the number of each cell's group: from a known array, or from the only one of whole numbers."""
    whole = {
        key: [np.ravel(each) for each in arrays]
        for key, arrays in mesh.cell_data.items()
        if all(np.asarray(each).dtype.kind in "iu" and np.size(each) == len(each) for each in arrays)
    }
    for key in _GROUP_NUMBERS:
        if key in whole and (any(each.any() for each in whole[key]) or mesh.field_data):
            return whole[key]
    return next(iter(whole.values())) if len(whole) == 1 and not set(whole) & set(_GROUP_NUMBERS) else None


def _groups(mesh: Any, index: int, dim: int, numbers: list[Array] | None) -> Iterator[tuple[tuple[str, ...], Array]]:
    """Names of groups, with the cells of one block that belong to them."""
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:") and index < len(parts) and parts[index] is not None:
            yield (name,), np.asarray(parts[index], int)
    if numbers is None:
        return
    names = {tuple(np.ravel(value).tolist()): (name,) for name, value in mesh.field_data.items() if np.size(value) == 2}
    families = getattr(mesh, "cell_tags", {})  # MED's
    for label, chosen in by_label(numbers[index]):
        number = int(label)
        if number or "gmsh:physical" not in mesh.cell_data:  # to Gmsh, 0 is no group
            yield names.get((number, dim)) or tuple(families.get(number, [str(number)])), chosen
