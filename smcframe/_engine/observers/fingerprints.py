"""Fingerprints of a problem. Callables cannot be compared, but their values can."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._interfaces.mesh import Interval
from ..._interfaces.plugin import Plugin
from ..._precision import DIFFERENCE_ROUNDING, ROUNDING
from ..._record.piece import Piece
from ..._results.codec import encode
from ...toolkit import Array
from ..discrete.component import Component
from ..discrete.model import Model
from ..march.trajectory import Trajectory
from ..slab.collocation import Collocation

Fingerprints = dict[str, list[float]]

_GENERATOR_TOLERANCE = 1e-9  # other processors change the generator's terms by 1e-10 on WeightedPolynomials(19)


def identity(plugin: Plugin) -> Any:
    """Its name and the arguments that are data. What the others do shows in the fingerprints."""
    arguments = {}
    for name, value in plugin.arguments().items():
        try:
            arguments[name] = encode(value)
        except TypeError:
            arguments[name] = "opaque"
    return {"plugin": type(plugin).__name__, "arguments": arguments}


def of_start(trajectory: Trajectory) -> Fingerprints:
    """Those of the initial data, of the generator, and of where the boundary is open to a flux."""
    found: Fingerprints = {}
    for component in trajectory.model.components:
        terms = {
            "initial data": trajectory.record.tracks[component.name].initial.first,
            "process": component.operator(_rough(component)),
        }
        if component.conditions.natural is not None:
            terms["boundary conditions"] = component.conditions.natural.fixed
        found |= _of_terms(trajectory.model, component, terms)
    return found


def of_slab(model: Model, pieces: Mapping[str, Piece]) -> Fingerprints:
    """Those of the data on one slab, as they are at the nodes."""
    [some, *_] = pieces.values()
    slab = Interval(some.start, some.end, some.degree)
    equations = Collocation(model, slab, some.time_nodes, [piece.first for piece in pieces.values()])
    times, values = equations.times, [piece.values for piece in pieces.values()]
    found: Fingerprints = {}
    for number, component in enumerate(model.components):
        space, equation = component.space, component.equation
        terms: dict[str, Array | float] = {
            "source": 0.0,
            "boundary data": equations.guess[number][:, component.conditions.fixed],
        }
        if equation.source is not None:
            terms["source"] = equation.source(np.tile(space.nodes, len(times)), times.repeat(space.nodes.shape[1]))
        reaction = "reaction or flux" if len(component.conditions.flux_entries) else "reaction"
        terms[reaction] = np.nan_to_num(model.reaction(number, values, times, finite=False))
        if component.exterior(times) is not None:
            terms["exterior data"] = equations.terms.linear[:, model.columns[number]]
        if not component.operator.steady:
            context = model.context(component, values, times)
            terms["process"] = component.operator(_rough(component).repeat(len(times), axis=0), None, context)
        found |= _of_terms(model, component, terms)
    return found


def first_difference(found: Fingerprints, stored: Fingerprints) -> str | None:
    """The name of a term that differs, if any does."""
    for name in {**found, **stored}:
        ours = found.get(name, [np.nan])
        if not np.allclose(ours, stored.get(name, np.nan), rtol=0, atol=_tolerance(name) * np.nan_to_num(ours[0])):
            return name
    return None


def _tolerance(term: str) -> float:
    """What another processor's rounding can change in a term, relative to the sum of its sizes."""
    if term.startswith(("process", "exterior data")):
        return _GENERATOR_TOLERANCE
    return DIFFERENCE_ROUNDING if term.startswith(("initial data", "reaction")) else ROUNDING


def _rough(component: Component) -> Array:
    return component.space.project(np.cos(np.arange(component.total) ** 2.0)[None])


def _of_terms(model: Model, component: Component, terms: Mapping[str, Array | float]) -> Fingerprints:
    owner = f" of {component.name}" if model.data.is_system else ""
    return {term + owner: sums(values) for term, values in terms.items()}


def sums(values: Array | float) -> list[float]:
    """Three sums that tell arrays apart."""
    flat = np.ravel(values).astype(float)
    phases = np.arange(len(flat), dtype=float) ** 1.5
    return [float(abs(flat).sum()), float(flat @ np.cos(phases)), float(flat @ np.sin(phases))]
