"""Aliasing: what a reaction, a flux or a conductivity does at the values that the species take between time nodes.

A smooth solution can pass a narrow range of values, such as that of a change of phase, with no node in it; or cross a
jump anywhere between two nodes, to the same effect. What is smooth shows in the solution's own spectrum instead.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._interfaces.domain import extent
from ..._interfaces.space import all_nodes
from ..._precision import DIFFERENCE_ROUNDING, beside
from ..._problem.boundary import Flux
from ..._record.piece import Piece
from ..._record.time_rule import time_rule
from ...toolkit import Array
from .aliasing_in_space import READINGS, conductivity_for
from .features.grid import PROBES
from .features.reading import forgiving, on_grid
from .terms.equation import EquationTerms
from .terms.state import Nodes, SlabValues

_SMOOTH = 3  # times the slab's degree: a reaction that is smooth in u has little of a higher degree in time
_ABRUPT = 0.005  # of its mismatch: a reaction with more of such a high degree is not smooth in u
_MOST_SLOWING = 30  # by a jump in the reaction: one that all but stops is unlikely to start again
_ZOOMED = 128  # readings across four of the last, in each of three zooms on a suspected pole
_CURVED = 0.05  # of the greatest Laplacian: where it is less, the conductivity hardly matters
_FLAT = 0.1  # of its slope times the extent: a species that changes less has a front, which the survey in space follows

_CHEBYSHEV = np.sin(np.pi / 2 * (np.arange(READINGS) + 0.5) / READINGS) ** 2  # fractions of a slab


class _Abrupt(NamedTuple):
    """A rate's departure from its polynomial in time at p points. Where that is smooth, its sizes are 0."""

    peaks: Array
    impulses: Array  # the largest integral
    readings: Array  # the number of the one at which it is roughest


def aliasing_in_time(terms: EquationTerms, pieces: Mapping[str, Piece], until: float | None = None) -> float:
    """The effect of anything abrupt between the time nodes, within the slab or `until` later."""
    parts = enumerate(terms.equation.boundary.parts)
    nonlinear = [(number, part.flux) for number, part in parts if part.flux and not part.flux.is_linear]
    in_fluxes = (_in_flux(terms, pieces, until, number, flux) for number, flux in nonlinear)
    in_material = (_in_conductivity(terms, pieces, name) for name in sorted(terms.generator.species))
    return max([_in_reaction(terms, pieces, until), *in_fluxes, *in_material])


def _in_reaction(terms: EquationTerms, pieces: Mapping[str, Piece], until: float | None) -> float:
    """It is looked for where each species that the reaction asks for changes most."""
    equation, names = terms.equation, terms.reactants
    if equation.reaction is None or not names:
        return 0.0
    piece = pieces[equation.name]
    numbers = np.array([_most_changed(pieces[name]) for name in names])
    x = np.column_stack([pieces[name].space.nodes[:, number] for name, number in zip(names, numbers, strict=True)])
    on = Nodes(piece.space, numbers) if all(pieces[name].space is piece.space for name in names) else None
    history = _history(terms, pieces)
    found = _abrupt(piece, history.reaction(x, history.given(equation.reaction.asks, x, on)))
    if found is None:
        return 0.0
    if any(_is_pole(terms, pieces, x[:, [k]], found.readings[k]) for k in np.flatnonzero(found.peaks)):
        return piece.size

    state = SlabValues(equation, pieces, np.array([piece.start + piece.length / 2, piece.end]))
    damping = state.damping(x)
    spreading = _spreading(terms, state, names, x)
    forgetting = damping.min(axis=0) + spreading + 1 / (_MOST_SLOWING * piece.length)
    effects = np.minimum(found.impulses, found.peaks / forgetting)
    if until is not None:
        effects /= np.sqrt(1 + spreading * (until - piece.end))
    return float(effects.max())


def _in_flux(terms: EquationTerms, pieces: Mapping[str, Piece], until: float | None, part: int, flux: Flux) -> float:
    """It is looked for where each species that one part's flux asks for changes most on that part."""
    equation, generator = terms.equation, terms.generator
    piece = pieces[equation.name]
    names = [name for name in flux.asks if name in pieces]
    if not names or not piece.space.boundary_nodes.size:
        return 0.0
    numbers = piece.space.nodes.shape[1] + np.flatnonzero(equation.boundary.part_at(piece.space.boundary_nodes) == part)
    if not len(numbers):
        return 0.0
    nodes, ends = all_nodes(piece.space), SlabValues(equation, pieces, np.array([piece.start, piece.end]))
    changes = (np.diff(ends.values(name, nodes[:, numbers], (), Nodes(piece.space, numbers)), axis=0) for name in names)
    chosen = numbers[[abs(change).argmax() for change in changes]]
    x, history = nodes[:, chosen], _history(terms, pieces)
    given = history.given(names, x, Nodes(piece.space, chosen))
    read = forgiving(lambda y, t: flux.function({**given, "x": y, "t": t}, finite=False), 1, whole=True)
    found = _abrupt(piece, np.nan_to_num(on_grid(read, x, history.times)[0]))
    if found is None:
        return 0.0
    end = SlabValues(equation, pieces, np.array([piece.end]))
    conductivity, capacity = generator.conduction(x, piece.end, end.given(generator.species, x))
    # What enters lies in a layer as deep as it has had time to diffuse.
    age = piece.length / piece.degree + (0.0 if until is None else until - piece.end)
    depth = np.minimum(np.sqrt(np.pi * conductivity / capacity * age), extent(equation.domain) / len(x))
    heat = depth * (capacity if generator.transports else 1.0)
    return float(np.divide(found.impulses, heat, out=np.zeros(len(names)), where=heat > 0).max())


def _in_conductivity(terms: EquationTerms, pieces: Mapping[str, Piece], name: str) -> float:
    """It is looked for where u is curved, if a species is so even there that all those nodes may pass it unawares."""
    equation, generator = terms.equation, terms.generator
    piece = pieces[equation.name]
    curvature = abs(piece.space.laplacian(piece.values[[0, -1]])).max(axis=0)
    numbers = np.flatnonzero(curvature >= _CURVED * curvature.max())
    numbers = numbers[:: 1 + len(numbers) // PROBES]
    points, ends = piece.space.nodes[:, numbers], SlabValues(equation, pieces, np.array([piece.start, piece.end]))
    first, last = ends.values(name, points, (), Nodes(piece.space, numbers))
    changes = abs(last - first)
    if np.ptp(last) >= 2 * changes.max():  # each value that it passes then shows at some node
        return 0.0
    if _FLAT * abs(ends.gradient(name, points)).max() * extent(equation.domain) >= changes.max():
        return 0.0
    node = Nodes(piece.space, numbers[[changes.argmax()]])
    x, end = piece.space.nodes[:, node.numbers], SlabValues(equation, pieces, np.array([piece.end]))
    levels = _history(terms, pieces).values(name, x, (), node)[:, 0]
    found = _abrupt(piece, conductivity_for(terms, end, name, node, levels)[:, None])
    if found is None:
        return 0.0
    _, capacity = generator.conduction(x, piece.end, end.given(generator.species, x))
    return float(min(found.impulses[0] / capacity[0] * curvature.max(), np.ptp(piece.first)))


def _history(terms: EquationTerms, pieces: Mapping[str, Piece]) -> SlabValues:
    """The slab at every reading, and then at its time nodes."""
    piece = pieces[terms.equation.name]
    fractions, _ = _sample_times(piece.degree, piece.time_nodes)
    return SlabValues(terms.equation, pieces, np.minimum(piece.start + piece.length * fractions, beside(piece.end, -1)))


def _abrupt(piece: Piece, rates: Array) -> _Abrupt | None:
    """What the time nodes miss of rates that were read along a `_history`, (readings, p), if any of it is abrupt."""
    from scipy.fft import dct, idct

    _, interpolate = _sample_times(piece.degree, piece.time_nodes)
    excess = rates[:READINGS] - interpolate @ rates[READINGS:]
    peaks = abs(excess).max(axis=0)
    spectrum = dct(excess, axis=0)
    spectrum[: _SMOOTH * (piece.degree + 2)] = 0
    rough = abs(idct(spectrum, axis=0))
    is_abrupt = rough.max(axis=0) > _ABRUPT * peaks + DIFFERENCE_ROUNDING * abs(rates).max()
    if not is_abrupt.any():
        return None
    impulses = piece.length * abs(np.cumsum(excess * np.gradient(_CHEBYSHEV)[:, None], axis=0)).max(axis=0)
    # An error in the time spent where the rate is slow counts for more where it is fast.
    fastest = abs(rates).max(axis=0)
    impulses *= fastest / np.maximum(abs(rates[[0, -1]]).min(axis=0), fastest / _MOST_SLOWING + np.finfo(float).tiny)
    return _Abrupt(is_abrupt * peaks, is_abrupt * impulses, rough.argmax(axis=0))


def _most_changed(piece: Piece) -> int:
    count = piece.space.nodes.shape[1]
    return int(abs(piece.last[:count] - piece.first[:count]).argmax())


def _is_pole(terms: EquationTerms, pieces: Mapping[str, Piece], x: Array, reading: np.integer) -> bool:
    """Whether the reaction grows without bound on both sides of one of the readings, as u / (K + u) does near -K.

    No solution crosses such a point, however little of it a slab's nodes see.
    """
    piece = pieces[terms.equation.name]
    fractions, peak, heights = _CHEBYSHEV, int(reading), []
    for _ in range(3):
        fractions = np.linspace(fractions[max(peak - 2, 0)], fractions[min(peak + 2, len(fractions) - 1)], _ZOOMED)
        rates = SlabValues(terms.equation, pieces, piece.start + piece.length * fractions).reaction(x)[:, 0]
        rates -= np.median(rates)
        peak = int(abs(rates).argmax())
        heights.append(min(rates.max(), -rates.min()))
    return bool(heights[-1] > _ZOOMED * heights[0] > 0)


def _spreading(terms: EquationTerms, state: SlabValues, names: list[str], x: Array) -> Array:
    """The rate at which diffusion evens out the strip that a contour of each species crosses between two time nodes."""
    generator, piece = terms.generator, state.piece
    if terms.equation.process.immobile:
        return np.zeros(len(names))
    end = SlabValues(terms.equation, state.pieces, np.array([piece.end]))
    conductivity, capacity = generator.conduction(x, piece.end, end.given(generator.species, x))
    wavenumbers = []
    for name, point in zip(names, x.T[..., None], strict=True):
        steepness = np.linalg.norm(state.gradient(name, point), axis=0).max()
        change = abs(state.pieces[name].last - state.pieces[name].first).max()
        wavenumbers.append(np.pi * piece.degree * steepness / change if change else 0.0)
    return np.asarray(conductivity / capacity * np.array(wavenumbers) ** terms.equation.process.order)


@functools.lru_cache(64)
def _sample_times(degree: int, kind: str) -> tuple[Array, Array]:
    """Fractions of a slab, with the nodes last, and the matrix that interpolates from those to the others."""
    rule = time_rule(degree, kind)
    return np.append(_CHEBYSHEV, rule.nodes), rule.interpolation(_CHEBYSHEV)
