"""The checkpoint: each slab is appended to a journal, and replayed when the same call is made again."""

import dataclasses
import json
import os
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

from ... import _registry
from ..._interfaces.basis import Basis
from ..._interfaces.mesh import Interval, Report, TimeMesh
from ..._record.piece import Piece
from ..._results.codec import decode, encode
from ..discrete.model import Model
from ..march.observer import Observer
from ..march.stepping import StepState
from ..march.trajectory import Statistics, Trajectory
from ..slab.iteration import SolvedSlab
from . import fingerprints, version_1
from .journal import Entry, Journal

_STORED_NAMES = {"multiplier": "boost"}  # of fields, where the format has another


class Checkpoint(Observer):
    """Replays the marches that the file holds, after checking that they belong to this problem, and goes on.

    Args:
        path: The file.
        settings: The arguments of `solve` that must be the same on resuming.
        chosen: Which of "basis" and "mesh" are the solver's choice. Another release may have chosen otherwise.
    """

    def __init__(self, path: str | os.PathLike[str], settings: dict[str, Any], chosen: Collection[str]) -> None:
        self._journal = Journal(path)
        self._settings = settings
        self._chosen = chosen
        self._entries = deque(version_1.still_needed(self._journal.entries))
        self._basis: Basis | None = None  # with which a replay would take the next slab

    def old_round(self, basis: Basis | None, mesh: TimeMesh | None) -> tuple[Basis, TimeMesh] | None:
        """The basis and the mesh of a version 1 file's last round of refinement, where the user gave none."""
        if not self._entries or not version_1.is_old(self._entries[0].header):
            return None
        stored = self._entries[0].header["march"]
        self._require("accuracy", stored["accuracy"] is not None)
        return basis or self._plugin("bases", stored["basis"]), mesh or self._plugin("meshes", stored["mesh"])

    def started(self, trajectory: Trajectory, mesh: TimeMesh) -> None:
        model = trajectory.model
        parts = {"domain": model.domain, "basis": model.basis, "mesh": mesh}
        for component in model.components:
            parts[f"process of {component.name}" if model.data.is_system else "process"] = component.process
        identity = self._settings | {name: fingerprints.identity(part) for name, part in parts.items()}
        if self._entries:
            self._replay(trajectory, json.loads(json.dumps(identity)))
        else:
            self._journal.append({"march": identity, "marks": fingerprints.of_start(trajectory)}, np.empty(0))
        self._basis = trajectory.model.basis

    def advanced(self, trajectory: Trajectory) -> bool:
        self._require("course of the run", not self._entries)
        assert trajectory.latest is not None
        pieces, basis = trajectory.latest.pieces, trajectory.accepted[-1].basis
        header = {
            "end": trajectory.record.end,
            "corrections": trajectory.latest.corrections,
            "state": _stored(trajectory.state),
            "tally": _stored(trajectory.statistics),
            "marks": fingerprints.of_slab(trajectory.latest_model, pieces),
            "sampling": trajectory.record.sampling,
        }
        if basis is not self._basis:
            header["basis"] = encode(basis)
        if trajectory.model.basis is not basis:
            header["next_basis"] = encode(trajectory.model.basis)
        self._basis = trajectory.model.basis
        self._journal.append(header, np.concatenate([piece.values for piece in pieces.values()], axis=1))
        return False

    def close(self) -> None:
        self._journal.close()

    def _replay(self, trajectory: Trajectory, identity: dict[str, Any]) -> None:
        header = self._entries.popleft().header
        stored = header.get("march", {})
        is_old = "march" in header and version_1.is_old(header)
        if is_old:
            stored = version_1.march_identity(stored, identity)
        for name in {**identity, **stored}:
            self._require(name, name in self._chosen or stored.get(name) == identity.get(name))
        self._require("mesh or the end", _span(stored["mesh"]) == _span(identity["mesh"]))
        if stored["basis"] != identity["basis"]:
            _switch(trajectory, self._plugin("bases", stored["basis"]))
        if is_old:
            version_1.begin(trajectory)
        self._compare(fingerprints.of_start(trajectory), header["marks"])
        while self._entries and "state" in self._entries[0].header:
            self._replay_slab(trajectory, self._entries.popleft())

    def _replay_slab(self, trajectory: Trajectory, entry: Entry) -> None:
        is_old = version_1.is_old(entry.header)
        header = version_1.slab_header(entry.header) if is_old else entry.header
        _switch(trajectory, decode(header.get("basis")))
        model = trajectory.model
        totals = [component.total for component in model.components]
        values = np.split(self._journal.numbers(entry).reshape(-1, sum(totals)), np.cumsum(totals)[:-1], axis=1)
        pieces = {
            each.name: Piece(
                each.layout, trajectory.record.end, header["end"], trajectory.time_nodes, first, rows.copy()
            )
            for each, first, rows in zip(model.components, trajectory.first_values(), values, strict=True)
        }
        found = fingerprints.of_slab(model, pieces)
        if is_old:
            found |= version_1.fingerprints(model.components[0], pieces["u"])
        self._compare(found, header["marks"])
        trajectory.add(SolvedSlab(pieces, {name: tuple(sizes) for name, sizes in header["corrections"].items()}))
        trajectory.state = _state(header["state"])
        trajectory.statistics = Statistics(**_fields(header["tally"]))
        trajectory.record.sampling = header.get("sampling", trajectory.record.sampling)
        _switch(trajectory, decode(header.get("next_basis")))

    def _plugin(self, kind: str, identity: dict[str, Any]) -> Any:
        """The basis or the mesh that the solver had chosen."""
        try:
            arguments = {name: decode(value) for name, value in identity["arguments"].items()}
            return _registry.find(kind, identity["plugin"])(**arguments)
        except (AttributeError, TypeError, ValueError) as error:
            raise self._refusal("basis or mesh") from error

    def _compare(self, found: fingerprints.Fingerprints, stored: fingerprints.Fingerprints) -> None:
        if name := fingerprints.first_difference(found, stored):
            raise self._refusal(name)

    def _require(self, name: str, same: bool) -> None:
        if not same:
            raise self._refusal(name)

    def _refusal(self, name: str) -> ValueError:
        return ValueError(
            f"checkpoint {self._journal.path} belongs to a different problem or run: it differs in the {name}. "
            "Name another file, or delete this one to start again."
        )


def _switch(trajectory: Trajectory, basis: Basis | None) -> None:
    if basis is not None:
        trajectory.move_to(Model(trajectory.model.data, basis, trajectory.model.start))


def _span(mesh: dict[str, Any]) -> tuple[Any, ...]:
    """What the identity of a mesh says of the call, whoever chose it."""
    return mesh["plugin"], mesh["arguments"].get("start"), mesh["arguments"].get("end")


def _state(stored: dict[str, Any]) -> StepState:
    fields = _fields(stored)
    fields["plan"] = Interval(**stored["plan"])
    fields["last"] = Report(**stored["last"] | {"spectrum": tuple(stored["last"]["spectrum"])})
    return StepState(**fields)


def _stored(record: StepState | Statistics) -> dict[str, Any]:
    return {_STORED_NAMES.get(name, name): value for name, value in dataclasses.asdict(record).items()}


def _fields(stored: dict[str, Any]) -> dict[str, Any]:
    names = {other: name for name, other in _STORED_NAMES.items()}
    return {names.get(name, name): value for name, value in stored.items()}
