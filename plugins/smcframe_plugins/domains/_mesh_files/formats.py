"""Chooses the reader for a file."""

import re
from pathlib import Path

from .abaqus import read_abaqus
from .contents import MOST_BYTES, Contents, require_few, without_byte_order_mark
from .gmsh import read_gmsh
from .through_meshio import read_with_meshio


def read_file(path: Path) -> Contents:
    """A Gmsh file is known by its first lines, and any other by its name."""
    if path.is_dir():
        raise ValueError("it is a folder")
    require_few(path.stat().st_size, "bytes", MOST_BYTES)
    data = without_byte_order_mark(path.read_bytes())
    if not data or data.isspace():
        raise ValueError("it is empty")
    if re.match(rb"\s*\$(MeshFormat|Comments)", data):
        return read_gmsh(data)
    if re.match(rb"\s*\$NOD", data):
        raise ValueError("it is in Gmsh's format 1. Save it as 4.1 or 2.2")
    if path.suffix.lower() == ".geo":
        raise ValueError("it is a script for Gmsh, and not yet a mesh. Mesh it, as by gmsh -2 or gmsh -3")
    return read_abaqus(path) if path.suffix.lower() == ".inp" else read_with_meshio(path)
