"""The checkpoint's file: records that are only ever appended. docs/files.md describes it."""

import contextlib
import json
import os
import struct
import sys
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ...toolkit import Array

_MAGIC = b"smcframe checkpoint "
_OPENINGS = [_MAGIC + b"1\n", _MAGIC + b"2\n"]  # of every version; the last is written
_FRAME = struct.Struct("<QQI")  # the lengths of a record's JSON and of its numbers, and their CRC-32

_open_files: weakref.WeakSet[BinaryIO] = weakref.WeakSet()


def _close_inherited_files() -> None:
    """A forked process shares its parent's locks, and would hold them still after the parent is killed."""
    for file in _open_files:
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited_files)


class Entry(NamedTuple):
    """A record's JSON, and where in the file its numbers are."""

    header: dict[str, Any]
    offset: int
    size: int


class Journal:
    """An open checkpoint, which no other run can open until it is closed.

    Attributes:
        entries: The whole records that it held. A torn one at the end is overwritten by the next that is written.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        # Unbuffered, so that a full disk is met by the write that fills it, and not again on closing.
        self._file = open(os.open(self.path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666), "r+b", 0)  # noqa: SIM115
        _open_files.add(self._file)
        self._whole = 0  # bytes
        self._current = False  # whether the first line names the present version
        try:
            self._lock()
            self.entries = self._read()
        except BaseException:
            self._file.close()
            raise

    def numbers(self, entry: Entry) -> Array:
        self._file.seek(entry.offset)
        return np.fromfile(self._file, "<f8", entry.size // 8).astype(float)

    def append(self, header: dict[str, Any], values: Array) -> None:
        text, numbers = json.dumps(header).encode(), values.astype("<f8").tobytes()
        record = _FRAME.pack(len(text), len(numbers), zlib.crc32(text + numbers)) + text + numbers
        try:
            if not self._current:
                self._write(0, _OPENINGS[-1])
                self._current = True
                self._whole = max(self._whole, len(_OPENINGS[-1]))
            self._file.truncate(self._whole)
            self._write(self._whole, record)
        except OSError as error:
            error.add_note(f"The checkpoint {self.path} could not be written. What it held can still be resumed.")
            raise
        self._whole += len(record)

    def close(self) -> None:
        if self._file.closed:  # in a forked process
            return
        with contextlib.suppress(OSError), self._file:
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_UN)  # a process that was just forked may not have closed it yet

    def _write(self, offset: int, content: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(
                f"checkpoint {self.path} is in use by another run. Give each run a file of its own."
            ) from None
        except OSError:  # a file system with no locks
            pass

    def _read(self) -> list[Entry]:
        line = self._file.read(len(_OPENINGS[-1]))
        if line in _OPENINGS:
            self._current = line == _OPENINGS[-1]
            return list(self._entries())
        if any(natural.startswith(line) for natural in _OPENINGS):  # empty, or killed while this was written
            return []
        what = "comes from a newer smcframe" if line.startswith(_MAGIC) else "is not an smcframe checkpoint"
        raise ValueError(f"checkpoint {self.path} {what}, and has been left as it is")

    def _entries(self) -> Iterator[Entry]:
        length = os.fstat(self._file.fileno()).st_size
        while True:
            self._whole = self._file.tell()
            frame = self._file.read(_FRAME.size)
            if len(frame) < _FRAME.size:
                return
            text, numbers, check = _FRAME.unpack(frame)
            if not text or self._file.tell() + text + numbers > length:
                return
            body = self._file.read(text + numbers)
            if zlib.crc32(body) != check:
                return
            yield Entry(json.loads(body[:text]), self._whole + _FRAME.size + text, numbers)
