"""Writes a file so that a failure leaves an older one whole."""

import contextlib
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

_DRAFT_STEM = 40  # characters of the name that a draft repeats, which keeps it within the longest name allowed
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def destination(path: str | os.PathLike[str]) -> Path:
    """The file that writing to `path` would change, with symbolic links followed."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    # Renaming asks only for the folder's permission, so the file's own is checked here.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & _WRITE_BITS):
        raise PermissionError(f"cannot write {path}: it is read-only")
    return target


def replacing(target: Path, suffix: str) -> contextlib.AbstractContextManager[Path]:
    """A draft, whose name ends in `suffix`, that takes the place of `target` if the block finishes."""
    # Renaming would destroy a pipe or a device, and cannot be done in a read-only folder.
    can_rename = not target.exists() or (target.is_file() and os.access(target.parent, os.W_OK))
    return _by_renaming(target, suffix) if can_rename else _by_copying(target, suffix)


@contextlib.contextmanager
def _by_renaming(target: Path, suffix: str) -> Iterator[Path]:
    draft = target.with_name(f".{target.name[:_DRAFT_STEM]}.{uuid.uuid4().hex}{suffix}")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                _copy_permissions(target, draft)
            yield draft
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _by_copying(target: Path, suffix: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"draft{suffix}")
        yield draft
        with open(draft, "rb") as source, open(target, "wb") as sink:
            shutil.copyfileobj(source, sink)


def _copy_permissions(source: Path, target: Path) -> None:
    """As far as the user's rights and the file system allow."""
    status = source.stat()
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(target, -1, status.st_gid)
            os.chown(target, status.st_uid, -1)
    with contextlib.suppress(OSError):
        target.chmod(stat.S_IMODE(status.st_mode) | stat.S_IWUSR)  # the writer opens the draft again, as its owner
