"""The checkpoint: a journal to which each slab is appended. docs/files.md describes it."""

import dataclasses
import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._interfaces.mesh import Interval, Report, TimeMesh
from .._interfaces.plugin import Plugin
from .._results.codec import encode
from ..toolkit import Array
from .collocation import Collocation
from .model import Model
from .observers import Observer, State
from .old_slab import Slab
from .old_solution import Solution

_MAGIC, _VERSION = b"smcframe checkpoint ", 1
_FRAME = struct.Struct("<QQI")  # the lengths of a record's JSON and of its numbers, and their CRC-32


class Checkpoint(Observer):
    """Replays the marches that the file holds, after checking that they belong to this problem, and goes on."""

    def __init__(self, path: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        self.path, self.settings = Path(path), settings
        self.file: BinaryIO = open(self.path, "a+b")  # noqa: SIM115
        try:
            self.records = self._read()
        except BaseException:
            self.file.close()
            raise
        self.model: Model

    def started(self, model: Model, mesh: TimeMesh, solution: Solution) -> State | None:
        self.model = model
        parts = {"domain": model.domain, "process": model.process, "basis": model.basis, "mesh": mesh}
        identity = self.settings | {name: _identify(part) for name, part in parts.items()}
        rough = model.space.project(np.cos(np.arange(len(solution._first)) ** 2.0)[None])
        marks = {"initial data": _marks(solution._first), "process": _marks(model.operator(rough))}
        if not self.records:
            self._write({"march": identity, "marks": marks}, np.empty(0))
            return None
        header, _ = self.records.pop()
        for name, value in json.loads(json.dumps(identity)).items():
            self._require(name, header.get("march", {}).get(name) == value)
        self._compare(marks, header["marks"])
        state = None
        while self.records and "state" in self.records[-1][0]:
            header, values = self.records.pop()
            first = solution.slabs[-1]._values[-1] if solution.slabs else solution._first
            state = _state(header["state"])
            rows = values.reshape(-1, len(first))
            slab = Slab(solution.end, header["end"], solution._kind, first, rows, tuple(header["corrections"]))
            self._compare(self._data_marks(slab, solution), header["marks"])
            solution._append(slab)
        return state

    def advanced(self, solution: Solution, state: State) -> bool:
        slab = solution.slabs[-1]
        self._require("course of the run", not self.records)
        header = {"end": slab.end, "corrections": slab.corrections, "state": dataclasses.asdict(state)}
        self._write(header | {"marks": self._data_marks(slab, solution)}, slab._values)
        return False

    def close(self) -> None:
        self.file.close()

    def _data_marks(self, slab: Slab, solution: Solution) -> dict[str, list[float]]:
        """Fingerprints of the data on this slab. Callables cannot be compared, but their values can."""
        model = self.model
        equations = Collocation(model, Interval(slab.start, slab.end, slab.degree), solution._kind, slab._first, None)
        reaction: Array | float = 0.0
        if model.data.reaction is not None:
            gradient = model.gradient(slab._values)
            grad = None if gradient is None else gradient.reshape(len(gradient), -1)
            u = slab._values[:, : model.count].ravel()
            reaction = np.nan_to_num(
                model.data.reaction({"u": u, "x": equations.x, "t": equations.t, "grad": grad}, finite=False)
            )
        data = {"source": equations.source, "boundary data": equations.guess[:, model.count :], "reaction": reaction}
        if model.exterior(equations.times) is not None:
            data["exterior data"] = equations.linear
        return {name: _marks(values) for name, values in data.items()}

    def _compare(self, found: dict[str, list[float]], stored: dict[str, list[float]]) -> None:
        for name, marks in found.items():
            self._require(name, np.allclose(marks, stored.get(name, np.nan), rtol=0, atol=1e-13 * marks[0]))

    def _require(self, name: str, same: bool) -> None:
        if not same:
            raise ValueError(
                f"checkpoint {self.path} belongs to a different problem or run: it differs in the {name}. "
                "Name another file, or delete this one to start again."
            )

    def _read(self) -> list[tuple[dict[str, Any], Array]]:
        """The whole records, last first. A torn one at the end is overwritten by the next that is written."""
        self.file.seek(0)
        line, ours = self.file.readline(64), b"%s%d\n" % (_MAGIC, _VERSION)
        self.whole = 0
        if line == ours:
            return list(self._records())[::-1]
        if ours.startswith(line):  # empty, or killed while the first line was written
            return []
        what = "comes from a newer smcframe" if line.startswith(_MAGIC) else "is not an smcframe checkpoint"
        raise ValueError(f"checkpoint {self.path} {what}, and has been left as it is")

    def _records(self) -> Iterator[tuple[dict[str, Any], Array]]:
        length = os.fstat(self.file.fileno()).st_size
        while True:
            self.whole = self.file.tell()
            frame = self.file.read(_FRAME.size)
            if len(frame) < _FRAME.size:
                return
            text, numbers, check = _FRAME.unpack(frame)
            if not text or self.file.tell() + text + numbers > length:
                return
            body = self.file.read(text + numbers)
            if zlib.crc32(body) != check:
                return
            yield json.loads(body[:text]), np.frombuffer(body[text:], "<f8").astype(float)

    def _write(self, header: dict[str, Any], values: Array) -> None:
        text, numbers = json.dumps(header).encode(), values.astype("<f8").tobytes()
        self.file.truncate(self.whole)
        opening = b"" if self.whole else b"%s%d\n" % (_MAGIC, _VERSION)
        record = opening + _FRAME.pack(len(text), len(numbers), zlib.crc32(text + numbers)) + text + numbers
        self.file.write(record)
        self.file.flush()
        self.whole += len(record)


def _identify(plugin: Plugin) -> Any:
    """Its name and the arguments that are data. What the others do shows in the fingerprints."""
    arguments = {}
    for name, value in plugin.arguments().items():
        try:
            arguments[name] = encode(value)
        except TypeError:
            arguments[name] = "opaque"
    return {"plugin": type(plugin).__name__, "arguments": arguments}


def _marks(values: Array | float) -> list[float]:
    """Three sums that tell arrays apart, and that survive the rounding of another machine."""
    flat = np.ravel(values)
    phases = np.arange(len(flat), dtype=float) ** 1.5
    return [float(abs(flat).sum()), float(flat @ np.cos(phases)), float(flat @ np.sin(phases))]


def _state(stored: dict[str, Any]) -> State:
    last = Report(**stored["last"] | {"spectrum": tuple(stored["last"]["spectrum"])})
    return dataclasses.replace(State(**stored), plan=Interval(**stored["plan"]), last=last)
