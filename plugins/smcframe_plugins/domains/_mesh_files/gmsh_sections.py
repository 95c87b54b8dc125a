"""The sections of a Gmsh file, and the numbers in them, read alike from text and from binary."""

import re
import warnings
from abc import ABC, abstractmethod

import numpy as np

from smcframe.toolkit import Array

from .contents import decoded

_HEADING = re.compile(rb"\$(\w+)[ \t]*(?:\r\n|\n|\r)")


class Numbers(ABC):
    """The numbers of a section, taken in turn.

    Attributes:
        count: The number on its first line, in format 2.2.
    """

    def __init__(self, name: str, count: int) -> None:
        self.name = name
        self.count = count
        self._taken = 0

    @abstractmethod
    def integers(self, count: int) -> Array: ...

    @abstractmethod
    def sizes(self, count: int) -> Array:
        """Whole numbers that a binary file stores as C's size_t."""

    @abstractmethod
    def reals(self, count: int) -> Array: ...

    @abstractmethod
    def labelled_points(self, count: int, width: int = 3) -> tuple[Array, Array]:
        """Rows of an integer and `width` reals."""

    @abstractmethod
    def rest(self) -> Array:
        """All the integers that are left."""

    @abstractmethod
    def finish(self) -> None:
        """Refuse anything that is left."""

    def size(self) -> int:
        return int(self.sizes(1)[0])

    def _advance(self, length: int, total: int) -> slice:
        start, self._taken = self._taken, self._taken + int(length)
        if not start <= self._taken <= total:
            raise ValueError(f"${self.name} holds fewer numbers than it declares")
        return slice(start, self._taken)

    def _surplus(self) -> ValueError:
        return ValueError(f"${self.name} holds more numbers than it declares")


class _Text(Numbers):
    def __init__(self, name: str, count: int, text: bytes) -> None:
        super().__init__(name, count)
        dtype = np.int64 if name == "Elements" else float
        try:
            with warnings.catch_warnings(action="error"):  # before 2.3, NumPy only warns of a stray word
                self._values = np.fromstring(text, dtype, sep=" ") if text.strip() else np.zeros(0, dtype)
        except (ValueError, DeprecationWarning):
            number = rb"[-+]?\d+" if name == "Elements" else rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
            stray = next((word for word in text.split() if not re.fullmatch(number, word)), b"")
            raise ValueError(f"${name} has {decoded(stray[:40])!r} where a number is due") from None

    def reals(self, count: int) -> Array:
        return self._values[self._advance(count, len(self._values))]

    def integers(self, count: int) -> Array:
        return self._whole(self.reals(count))

    def sizes(self, count: int) -> Array:
        return self.integers(count)

    def labelled_points(self, count: int, width: int = 3) -> tuple[Array, Array]:
        rows = self.reals(count * (1 + width)).reshape(count, 1 + width)
        return self._whole(rows[:, 0]), rows[:, 1:]

    def rest(self) -> Array:
        return self.integers(len(self._values) - self._taken)

    def finish(self) -> None:
        if self._taken < len(self._values):
            raise self._surplus()

    def _whole(self, values: Array) -> Array:
        with np.errstate(invalid="ignore"):
            whole = values.astype(np.int64)
        if (whole != values).any():
            raise ValueError(f"${self.name} has {values[whole != values][0]} where a whole number is due")
        return whole


class _Binary(Numbers):
    def __init__(self, name: str, count: int, data: bytes, byte_order: str, size_bytes: int) -> None:
        super().__init__(name, count)
        self._data = memoryview(data)
        self._integer = np.dtype(f"{byte_order}i4")
        self._size = np.dtype(f"{byte_order}i{size_bytes}")
        self._real = np.dtype(f"{byte_order}f8")

    def _take(self, dtype: np.dtype, count: int) -> Array:
        return np.frombuffer(self._data[self._advance(int(count) * dtype.itemsize, len(self._data))], dtype)

    def integers(self, count: int) -> Array:
        return self._take(self._integer, count).astype(np.int64)

    def sizes(self, count: int) -> Array:
        return self._take(self._size, count).astype(np.int64)

    def reals(self, count: int) -> Array:
        return self._take(self._real, count).astype(float)

    def labelled_points(self, count: int, width: int = 3) -> tuple[Array, Array]:
        rows = self._take(np.dtype([("label", self._integer), ("x", self._real, width)]), count)
        return rows["label"].astype(np.int64), rows["x"].astype(float)

    def rest(self) -> Array:
        return self.integers((len(self._data) - self._taken) // self._integer.itemsize)

    def finish(self) -> None:
        if bytes(self._data[self._taken :]).strip():
            raise self._surplus()


class Sections:
    """A Gmsh file, cut at its headings."""

    def __init__(self, data: bytes) -> None:
        self._bodies: dict[str, list[bytes]] = {}
        position = 0
        while heading := _HEADING.search(data, position):
            name, closing = heading[1].decode(), b"$End" + heading[1]
            end = data.find(closing, heading.end())
            if end < 0:
                raise ValueError(f"it is cut short or damaged: ${name} has no $End{name}")
            self._bodies.setdefault(name, []).append(data[heading.end() : end])
            position = end + len(closing)

        found = re.match(rb"\s*(\d+(?:\.\d+)?)\s+([01])\s+([48])\s*?\r?[\r\n](.{4})?", self.text("MeshFormat"), re.S)
        if not found:
            raise ValueError("$MeshFormat must give a version, 0 or 1 for text or binary, and a size of 4 or 8")
        self.version = float(found[1])
        if not (2 <= self.version < 3 or self.version in (4, 4.1)):
            raise ValueError(f"it is in Gmsh's format {self.version:g}. Save it as 4.1 or 2.2")
        self.is_binary = found[2] == b"1"
        self._size_bytes = int(found[3])
        self._byte_order = ">" if found[4] == (1).to_bytes(4, "big") else "<"

    def text(self, name: str) -> bytes:
        """The body of a section, which is empty if there is none."""
        bodies = self._bodies.get(name, [b""])
        if len(bodies) > 1:
            raise ValueError(f"it has {len(bodies)} sections ${name}. Open it in Gmsh, and save it as one mesh")
        return bodies[0]

    def numbers(self, name: str, leading_count: bool = False) -> Numbers:
        if name not in self._bodies:
            raise ValueError(f"it has no section ${name}")
        body, count = self.text(name), 0
        if leading_count:
            found = re.match(rb"\s*(\d+)[ \t]*(?:\r\n|\n|\r)", body)
            if not found:
                raise ValueError(f"${name} must begin with a count")
            body, count = body[found.end() :], int(found[1])
        if self.is_binary:
            return _Binary(name, count, body, self._byte_order, self._size_bytes)
        return _Text(name, count, body)
