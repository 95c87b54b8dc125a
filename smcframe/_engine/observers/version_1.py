"""Reads the records of a version 1 checkpoint as records of today.

Such a file holds one scalar problem with Dirichlet data. It read all data at the nodes, even where they jump on the
facet between two elements. A run to a given accuracy refined in another way, so only its last round is taken up.
"""

from typing import Any

import numpy as np

from ..._interfaces.space import all_nodes
from ..._record.piece import Piece
from ..discrete.component import Component
from ..march.trajectory import Trajectory
from ..slab.collocation import time_nodes_of
from .fingerprints import Fingerprints, sums
from .journal import Entry


def is_old(header: dict[str, Any]) -> bool:
    """Whether a march or a slab was written as version 1."""
    return "times" not in header["march"] if "march" in header else "scale" in header["state"]


def still_needed(entries: list[Entry]) -> list[Entry]:
    """The entries from the last old march that was no check of another, and without the old checks that follow it."""
    starts = [number for number, entry in enumerate(entries) if "march" in entry.header]
    old = [number for number in starts if is_old(entries[number].header)]
    rounds = [number for number in old if entries[number].header["march"]["mesh"]["plugin"] != "_Following"]
    if not rounds:
        return entries
    following = next((number for number in starts if number > rounds[-1]), len(entries))
    new = next((number for number in starts if number not in old), len(entries))
    return entries[rounds[-1] : following] + entries[new:]


def march_identity(stored: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    """What an old march says of its call, in today's terms. Frozen sampling was the default."""
    sampling = None if stored["sampling"] == "frozen" and found["sampling"] is None else stored["sampling"]
    return stored | {"sampling": sampling, "times": None}


def slab_header(stored: dict[str, Any]) -> dict[str, Any]:
    state = dict(stored["state"])
    statistics = {"scales": [state.pop("scale")], "floors": [0.0]}
    state["failed"] = state.pop("wary")
    return stored | {"state": state, "tally": statistics, "corrections": {"u": stored["corrections"]}}


def begin(trajectory: Trajectory) -> None:
    """Read the initial data at the nodes alone."""
    [component, *others] = trajectory.model.components
    if not component.space.smooth and not others:
        at_nodes = component.equation.initial(all_nodes(component.space), finite=False)
        trajectory.begin([np.where(np.isfinite(at_nodes), at_nodes, trajectory.first_values()[0])])


def fingerprints(component: Component, piece: Piece) -> Fingerprints:
    """Those that are now read from each element's own side."""
    space, equation = component.space, component.equation
    if space.smooth:
        return {}
    times = time_nodes_of(piece.rule, piece.start, piece.end)
    boundary, count = space.boundary_nodes, space.nodes.shape[1]
    found = {"boundary data": sums(equation.boundary(np.tile(boundary, len(times)), times.repeat(boundary.shape[1])))}
    if equation.reaction is not None:
        given = {"u": piece.values[:, :count].ravel(), "x": np.tile(space.nodes, len(times)), "t": times.repeat(count)}
        given["grad"] = component.gradient(piece.values).reshape(len(boundary), -1)
        found["reaction"] = sums(np.nan_to_num(equation.reaction(given, finite=False)))
    return found
