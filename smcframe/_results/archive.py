"""Named arrays in an .npz archive: written atomically, and read only if every byte is sound."""

import io
import math
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..toolkit import Array
from .writing import replacing

_MOST_EXPANSION = 20  # we write no compression, and another program gains far less than this on real values
_HARMLESS_BYTES = 2**25  # so little may be unpacked from a file of any size


def write_archive(target: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(target, ".npz") as draft, open(draft, "wb") as file:
        np.savez(file, **arrays)


def read_archive(file: BinaryIO) -> dict[str, Array]:
    """Every array, or none if the file is not an archive with a member "header". Damage is a ValueError."""
    if file.read(2) != b"PK":
        return {}
    size = file.seek(0, os.SEEK_END)
    try:
        with zipfile.ZipFile(file) as archive:
            if "header.npy" not in archive.namelist():
                return {}
            members = archive.infolist()
            unpacked = sum(member.file_size for member in members)
            if unpacked > max(_HARMLESS_BYTES, _MOST_EXPANSION * size):
                raise ValueError(f"its {size} bytes would unpack to {unpacked}, and solutions are not compressed")
            return {member.filename.removesuffix(".npy"): _read_member(archive, member) for member in members}
    except MemoryError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's parser raise a dozen kinds between them
        raise ValueError(f"it is truncated or damaged ({error})") from error


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a bound
        raise ValueError(f"{member.filename} has a compression that .npz files do not use")
    with archive.open(member) as stream:
        content = stream.read(member.file_size)  # reaching the end verifies the CRC, before anything is parsed
    source = io.BytesIO(content)
    if np.lib.format.read_magic(source) != (1, 0):
        raise ValueError(f"{member.filename} is not a plain array")
    shape, _, dtype = np.lib.format.read_array_header_1_0(source)
    if not dtype.itemsize or source.tell() + math.prod(shape) * dtype.itemsize != len(content):
        raise ValueError(f"{member.filename} does not have the size that it states")
    source.seek(0)
    return np.lib.format.read_array(source, allow_pickle=False)
