"""Opens a solution file of any version. docs/files.md describes them."""

import json
import os
from typing import Any

from .._record.record import Record
from ..toolkit import Array
from .archive import read_archive
from .codec import MissingPluginError
from .packing import FORMAT, VERSION
from .solution import wrap
from .unpacking import from_version_1, from_version_2, unpack


def load(path: str | os.PathLike[str]) -> Any:
    """Read a solution that `save` wrote. The file holds no code, and nothing in it is imported.

    Returns:
        A `Solution`, or a `SystemSolution` if that is what was saved.

    Raises:
        ValueError: If the file is damaged, is of another kind, comes from a newer smcframe, or needs a
            plugin that is not installed.
    """
    with open(path, "rb") as file:
        try:
            arrays = read_archive(file)
            return wrap(_rebuild(_header(arrays), arrays))
        except ValueError as error:
            raise ValueError(f"cannot load {path}: {error}") from error


def _header(arrays: dict[str, Array]) -> dict[str, Any]:
    try:
        header = json.loads(str(arrays["header"]))
        is_ours = header["format"] == FORMAT and isinstance(header["version"], int) and header["version"] >= 1
    except (KeyError, TypeError, ValueError, RecursionError):
        is_ours = False
    if not is_ours:
        raise ValueError("it is not an smcframe solution file")
    if header["version"] > VERSION:
        raise ValueError(
            f"it has format version {header['version']}, and this smcframe reads up to version {VERSION}. "
            "Install a newer smcframe."
        )
    return dict(header)


def _rebuild(header: dict[str, Any], arrays: dict[str, Array]) -> Record:
    try:
        if header["version"] == 1:
            header, arrays = from_version_1(header, arrays)
        if header["version"] <= 2:
            header = from_version_2(header)
        record = unpack(header, arrays)
        for track in record.tracks.values():
            _ = track.latest.space  # shows now whether a plugin has changed; earlier spaces wait until they are read
    except MissingPluginError:
        raise
    except MemoryError as error:
        raise ValueError(f"it is damaged, or its spaces do not fit in memory ({error})") from error
    except Exception as error:  # plugins are given whatever the file holds, and may fail in any way
        raise ValueError(f"it is damaged, or a plugin has changed ({error!r})") from error
    return record
