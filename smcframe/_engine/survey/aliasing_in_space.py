"""Aliasing: what a reaction or a conductivity does at the values that the species take between the nodes in space.

Only a feature that the nodes give no hint of is counted. The rest shows in the solution's own spectrum.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..._interfaces.domain import extent
from ..._interfaces.space import Space, all_nodes
from ..._precision import DIFFERENCE_ROUNDING
from ..._record.piece import Piece
from ...toolkit import Array
from .oscillation import Oscillation
from .terms.equation import EquationTerms
from .terms.state import Nodes, SlabValues

READINGS = 1024  # over a species' range, or along its history: enough for a feature of 1/500 of that
_HIDDEN = 20  # times what the nodes suggest: a smaller mismatch is no surprise
_FEWEST_LEVELS = 6  # distinct values at the nodes: fewer say nothing of how a callable bends


class _Feature(NamedTuple):
    """A peak or a band of a callable, in a gap among a species' values at the nodes."""

    x: Array  # (d, 1): a point at which the species has such a value
    width: float  # in the species' units
    height: float
    usual: float  # the callable's value without it


def aliasing_in_space(
    terms: EquationTerms, pieces: Mapping[str, Piece], allowed: Mapping[str, float]
) -> Iterator[Oscillation]:
    """What the reaction and the conductivity do at values that the species take only between the nodes."""
    equation = terms.equation
    if equation.process.jumps or equation.process.immobile:
        return
    piece = pieces[equation.name]
    state = SlabValues(equation, pieces, np.array([piece.start + piece.length * piece.rule.nodes[piece.degree // 2]]))
    for datum, read, effect, names in (
        ("the reaction", _reaction, _as_source, terms.reactants),
        ("the conductivity", conductivity_for, _as_layer, sorted(terms.generator.species)),
    ):
        for name in names:
            found = _in_gaps(pieces[name], state.times, allowed[name], functools.partial(read, terms, state, name))
            if found is not None:
                error = effect(terms, state, found, _thickness(state, name, found))
                yield Oscillation(error, found.x if error > allowed[equation.name] else found.x[:, :0], datum)


def _middling(space: Space, values: Array) -> Nodes:
    """The interior node whose value is nearest the middle of their range."""
    offsets = values[: space.nodes.shape[1]] - (values.min() + values.max()) / 2
    return Nodes(space, np.array([abs(offsets).argmin()]))


def _in_gaps(piece: Piece, time: Array, least: float, read: Callable[[Nodes, Array], Array]) -> _Feature | None:
    """Find a feature of a callable in a gap among a species' values at the nodes.

    Args:
        piece: The species.
        time: The time, (1,).
        least: The range below which its values differ only by their errors.
        read: Gives the callable at one node, if the species had each of some values there.
    """
    values = piece.at(time)[0]
    low, high = values.min(), values.max()
    if not high - low > least + READINGS * DIFFERENCE_ROUNDING * max(abs(low), abs(high)):
        return None
    levels = np.linspace(low, high, READINGS)
    seen = np.flatnonzero(np.bincount(np.rint((values - low) / (high - low) * (READINGS - 1)).astype(int)))
    gaps = np.diff(seen)
    if len(seen) < _FEWEST_LEVELS or gaps.max() == 1:
        return None
    scan = read(_middling(piece.space, values), levels)
    usual = np.interp(np.arange(READINGS), seen, scan[seen])
    excess = abs(scan - usual)
    bends = np.zeros(len(gaps) + 3)
    bends[2:-2] = abs(np.diff(np.diff(scan[seen]) / gaps)) / (gaps[1:] + gaps[:-1])
    expected = np.maximum.reduce([bends[shift : shift + len(gaps)] for shift in range(4)]) * gaps**2 / 4
    hidden = np.maximum.reduceat(excess, seen[:-1]) > _HIDDEN * expected + DIFFERENCE_ROUNDING * abs(scan).max()
    excess[:-1] *= hidden.repeat(gaps)
    peak = excess.argmax()
    if not excess[peak] > 0:
        return None
    width = excess.sum() / excess[peak] * (levels[1] - levels[0])
    return _Feature(_crossing(all_nodes(piece.space), values - levels[peak]), width, excess[peak], usual[peak])


def _crossing(nodes: Array, values: Array) -> Array:
    """A point, (d, 1), between two neighbouring nodes, at which the values change sign."""
    near = abs(values).argmin()
    beyond = np.flatnonzero((values > 0) != (values[near] > 0))
    other = beyond[abs(nodes[:, beyond] - nodes[:, [near]]).sum(axis=0).argmin()]
    share = values[near] / (values[near] - values[other])
    return np.asarray(nodes[:, [near]] + share * (nodes[:, [other]] - nodes[:, [near]]))


def _reaction(terms: EquationTerms, state: SlabValues, name: str, node: Nodes, levels: Array) -> Array:
    x = node.space.nodes[:, node.numbers]
    assert terms.equation.reaction is not None
    others = state.given([each for each in terms.equation.reaction.asks if each != name], x, node)
    given = {key: each.repeat(len(levels), axis=-1) for key, each in others.items()}
    return state.reaction(x.repeat(len(levels), axis=1), given | {name: levels})[0]


def conductivity_for(terms: EquationTerms, state: SlabValues, name: str, node: Nodes, levels: Array) -> Array:
    """The conductivity at one node, if a species had each of some values there."""
    x = node.space.nodes[:, node.numbers]
    generator = terms.generator
    given = state.given(generator.species - {name}, x, node) | {name: levels}
    conductivity, _ = generator.conduction(x.repeat(len(levels), axis=1), state.times[0], given)
    return np.broadcast_to(conductivity, levels.shape)


def _thickness(state: SlabValues, name: str, feature: _Feature) -> float:
    """That of the sheet in which a species has the feature's values."""
    steepness = float(np.linalg.norm(state.gradient(name, feature.x)))
    return min(feature.width / steepness, extent(state.equation.domain)) if steepness else 0.0


def _as_layer(terms: EquationTerms, state: SlabValues, feature: _Feature, thickness: float) -> float:
    """The effect of a sheet of another conductivity."""
    return thickness * float(state.steepness(feature.x)[0]) * feature.height / feature.usual if feature.usual else 0.0


def _as_source(terms: EquationTerms, state: SlabValues, feature: _Feature, thickness: float) -> float:
    """The effect of a sheet that reacts at another rate."""
    domain, generator, x = terms.equation.domain, terms.generator, feature.x
    conduction, capacity = generator.conduction(x, state.times[0], state.given(generator.species, x))
    lifetime = 1 / (1 / (state.piece.end - terms.context.span[0]) + float(state.damping(x)[0, 0]))
    spread = math.sqrt(float(conduction[0] / capacity[0]) * lifetime)
    if not terms.equation.boundary.has_flux and not domain.periodic_axes and spread > extent(domain):
        lifetime, spread = lifetime * (extent(domain) / spread) ** 2, extent(domain)
    return feature.height * lifetime * thickness / (thickness + min(2 * spread, extent(domain))) if thickness else 0.0
