"""Named arrays in an .npz archive: written atomically, and read only if every byte is sound."""

import contextlib
import io
import math
import os
import stat
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..toolkit import Array

_MOST_EXPANSION = 20  # we write no compression, and another program gains far less than this on real values
_HARMLESS_BYTES = 2**25  # so little may be unpacked from a file of any size
_DRAFT_STEM = 40  # characters of the name that a draft repeats, which keeps it within the longest name allowed


def destination(path: str | os.PathLike[str]) -> Path:
    """The file that writing to `path` would change, with symbolic links followed."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    return target


def write_archive(target: Path, arrays: Mapping[str, Any]) -> None:
    """Write beside `target` and then rename, so that a failure leaves an older file whole."""
    if target.exists() and not target.is_file():  # a pipe or a device, which renaming would destroy
        content = io.BytesIO()
        np.savez(content, **arrays)
        target.write_bytes(content.getbuffer())
        return
    draft = target.with_name(f".{target.name[:_DRAFT_STEM]}.{uuid.uuid4().hex}")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                _copy_permissions(target, draft)
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(source: Path, target: Path) -> None:
    """As far as the user's rights and the file system allow."""
    status = source.stat()
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(target, -1, status.st_gid)
            os.chown(target, status.st_uid, -1)
    with contextlib.suppress(OSError):
        target.chmod(stat.S_IMODE(status.st_mode))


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
