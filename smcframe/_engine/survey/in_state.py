"""What a slab misses of how its reaction or its conductivity depends on the species.

A smooth solution can pass a narrow range of values, such as that of a change of phase, with no node in it; or
cross a jump anywhere between two nodes, with the same result. What is smooth shows in the solution's own spectra.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy.fft import dct, idct

from ..._interfaces.domain import extent
from ..._interfaces.space import all_nodes
from ..._record.piece import Piece
from ..._record.time_rule import time_rule
from ...toolkit import Array
from .miss import Miss
from .state import State
from .subject import Subject

_READINGS = 1024  # along a node's history, or over a species' range: enough for a feature of 1/500 of that
_HIDDEN = 20  # times what the nodes suggest: a smaller mismatch is no surprise
_SMOOTH = 3  # times the slab's degree: a reaction that is smooth in u has little of a higher degree in time,
_ABRUPT = 0.005  # which is less than this share of its mismatch
_MOST_SLOWING = 30  # by a jump in the reaction: one that all but stops is unlikely to start again
_ZOOMS = 3  # on a suspected pole,
_ZOOMED = 128  # each with this many readings across four of the last
_ROUNDING = 1e-11  # of a callable's size, or of a species'
_FEWEST_LEVELS = 6  # distinct values at the nodes: fewer say nothing of how a callable bends

_CHEBYSHEV = np.sin(np.pi / 2 * (np.arange(_READINGS) + 0.5) / _READINGS) ** 2  # fractions of a slab


def passed_in_time(subject: Subject, pieces: Mapping[str, Piece], until: float | None = None) -> float:
    """The effect of anything abrupt that the reaction does between the time nodes, within the slab or `until` later.

    It is looked for where each species that the reaction asks for changes most.
    """
    equation, names = subject.equation, reacts_to(subject)
    if not names:
        return 0.0
    piece = pieces[equation.name]
    x = np.column_stack([_most_changed(pieces[name]) for name in names])
    fractions, interpolate = _looks(piece.degree, piece.time_nodes)
    rates = State(equation, pieces, piece.start + piece.length * fractions).reaction(x)
    excess = rates[:_READINGS] - interpolate @ rates[_READINGS:]
    peaks = abs(excess).max(axis=0)
    spectrum = dct(excess, axis=0)
    spectrum[: _SMOOTH * (piece.degree + 2)] = 0
    abrupt = abs(idct(spectrum, axis=0))
    is_abrupt = abrupt.max(axis=0) > _ABRUPT * peaks + _ROUNDING * abs(rates).max()
    if not is_abrupt.any():
        return 0.0
    if any(_is_pole(subject, pieces, x[:, [k]], abrupt[:, k].argmax()) for k in np.flatnonzero(is_abrupt)):
        return piece.size

    impulses = piece.length * abs(np.cumsum(excess * np.gradient(_CHEBYSHEV)[:, None], axis=0)).max(axis=0)
    # An error in the time spent where the reaction is slow counts for more where it is fast.
    fastest = abs(rates).max(axis=0)
    impulses *= fastest / np.maximum(abs(rates[[0, -1]]).min(axis=0), fastest / _MOST_SLOWING + np.finfo(float).tiny)
    state = State(equation, pieces, np.array([piece.start + piece.length / 2, piece.end]))
    damping = state.damping(x)
    spreading = _spreading(subject, state, names, x)
    effects = np.minimum(impulses, peaks / (damping.min(axis=0) + spreading + 1 / (_MOST_SLOWING * piece.length)))
    if until is not None:
        effects /= np.sqrt(1 + spreading * (until - piece.end))
    return float((is_abrupt * effects).max())


def passed_in_space(subject: Subject, pieces: Mapping[str, Piece], allowed: float) -> Iterator[Miss]:
    """What the reaction and the conductivity do at values that the species take only between the nodes."""
    equation = subject.equation
    if equation.process.jumps or equation.process.immobile:
        return
    piece = pieces[equation.name]
    state = State(equation, pieces, np.array([piece.start + piece.length * piece.rule.nodes[piece.degree // 2]]))
    for datum, read, names in (
        ("the reaction", _reaction, reacts_to(subject)),
        ("the conductivity", _conductivity, sorted(subject.generator.species)),
    ):
        for name in names:
            found = _in_gaps(pieces[name], state.times, functools.partial(read, subject, state, name))
            if found is not None:
                x, width, excess, usual = found
                error = _effect(subject, state, name, x, width, excess, None if read is _reaction else usual)
                yield Miss(error, x if error > allowed else x[:, :0], datum)


def reacts_to(subject: Subject) -> list[str]:
    """The species that the reaction asks for."""
    reaction = subject.equation.reaction
    return [] if reaction is None else [name for name in reaction.asks if name in subject.setting.data.names]


def _most_changed(piece: Piece) -> Array:
    count = piece.space.nodes.shape[1]
    return piece.space.nodes[:, abs(piece.last[:count] - piece.first[:count]).argmax()]


def _is_pole(subject: Subject, pieces: Mapping[str, Piece], x: Array, reading: np.integer) -> bool:
    """Whether the reaction grows without bound on both sides of one of the readings, as u / (K + u) does near -K.

    No solution crosses such a point, however little of it a slab's nodes see.
    """
    piece = pieces[subject.equation.name]
    fractions, peak, heights = _CHEBYSHEV, int(reading), []
    for _ in range(_ZOOMS):
        fractions = np.linspace(*fractions[np.clip([peak - 2, peak + 2], 0, len(fractions) - 1)], _ZOOMED)
        rates = State(subject.equation, pieces, piece.start + piece.length * fractions).reaction(x)[:, 0]
        rates -= np.median(rates)
        peak = int(abs(rates).argmax())
        heights.append(min(rates.max(), -rates.min()))
    return bool(heights[-1] > _ZOOMED * heights[0] > 0)


def _spreading(subject: Subject, state: State, names: list[str], x: Array) -> Array:
    """The rate at which diffusion evens out the strip that a contour of each species crosses between two time nodes."""
    generator, piece = subject.generator, state.piece
    if subject.equation.process.immobile:
        return np.zeros(len(names))
    end = State(subject.equation, state.pieces, np.array([piece.end]))
    conductivity, capacity = generator.conduction(x, piece.end, end.given(generator.species, x))
    wavenumbers = []
    for name, point in zip(names, x.T[..., None], strict=True):
        steepness = np.linalg.norm(state.gradient(name, point), axis=0).max()
        change = abs(state.pieces[name].last - state.pieces[name].first).max()
        wavenumbers.append(np.pi * piece.degree * steepness / change if change else 0.0)
    return np.asarray(conductivity / capacity * np.array(wavenumbers) ** subject.equation.process.order)


@functools.lru_cache(64)
def _looks(degree: int, kind: str) -> tuple[Array, Array]:
    """Fractions of a slab, with the nodes last, and the matrix that interpolates from those to the others."""
    rule = time_rule(degree, kind)
    to_terms = np.linalg.inv(rule.polynomials(rule.nodes)[:degree].T)
    nodes = np.minimum(rule.nodes, 1 - 1e-12)  # data may switch at the end
    return np.append(_CHEBYSHEV, nodes), rule.polynomials(_CHEBYSHEV)[:degree].T @ to_terms


def _in_gaps(
    piece: Piece, time: Array, read: Callable[[Array, Array], Array]
) -> tuple[Array, float, float, float] | None:
    """Find a feature of a callable in a gap among a species' values at the nodes.

    Args:
        piece: The species.
        time: The time, (1,).
        read: Gives the callable at one point, (d, 1), if the species had each of some values there.

    Returns:
        A point at which the species has such a value, the width of the feature in the species' units, its height,
        and the callable's value without it. Or None.
    """
    values = piece.at(time)[0]
    low, high = values.min(), values.max()
    if not high - low > _READINGS * _ROUNDING * max(abs(low), abs(high)):
        return None
    levels = np.linspace(low, high, _READINGS)
    seen = np.flatnonzero(np.bincount(np.rint((values - low) / (high - low) * (_READINGS - 1)).astype(int)))
    gaps = np.diff(seen)
    if len(seen) < _FEWEST_LEVELS or gaps.max() == 1:
        return None
    nodes = all_nodes(piece.space)
    scan = read(nodes[:, [abs(values[: piece.space.nodes.shape[1]] - (low + high) / 2).argmin()]], levels)
    usual = np.interp(np.arange(_READINGS), seen, scan[seen])
    excess = abs(scan - usual)
    bends = np.pad(abs(np.diff(np.diff(scan[seen]) / gaps)) / (gaps[1:] + gaps[:-1]), 2)
    expected = np.maximum.reduce([bends[shift : shift + len(gaps)] for shift in range(4)]) * gaps**2 / 4
    hidden = np.maximum.reduceat(excess, seen[:-1]) > _HIDDEN * expected + _ROUNDING * abs(scan).max()
    excess[:-1] *= hidden.repeat(gaps)
    peak = excess.argmax()
    if not excess[peak] > 0:
        return None
    width = excess.sum() / excess[peak] * (levels[1] - levels[0])
    return _crossing(nodes, values - levels[peak]), width, excess[peak], usual[peak]


def _crossing(nodes: Array, values: Array) -> Array:
    """A point, (d, 1), between two neighbouring nodes, at which the values change sign."""
    near = abs(values).argmin()
    beyond = np.flatnonzero((values > 0) != (values[near] > 0))
    other = beyond[abs(nodes[:, beyond] - nodes[:, [near]]).sum(axis=0).argmin()]
    share = values[near] / (values[near] - values[other])
    return np.asarray(nodes[:, [near]] + share * (nodes[:, [other]] - nodes[:, [near]]))


def _reaction(subject: Subject, state: State, name: str, x: Array, levels: Array) -> Array:
    assert subject.equation.reaction is not None
    others = state.given([each for each in subject.equation.reaction.asks if each != name], x)
    given = {key: each.repeat(len(levels), axis=-1) for key, each in others.items()}
    return state.reaction(x.repeat(len(levels), axis=1), given | {name: levels})[0]


def _conductivity(subject: Subject, state: State, name: str, x: Array, levels: Array) -> Array:
    generator = subject.generator
    given = state.given(generator.species - {name}, x) | {name: levels}
    conductivity, _ = generator.conduction(x.repeat(len(levels), axis=1), state.times[0], given)
    return np.broadcast_to(conductivity, levels.shape)


def _effect(
    subject: Subject, state: State, name: str, x: Array, width: float, height: float, conductivity: float | None
) -> float:
    """That of a thin sheet at x: of another conductivity than the usual one, or if none is given, of a source."""
    domain, generator = subject.equation.domain, subject.generator
    steepness = float(np.linalg.norm(state.gradient(name, x)))
    thickness = min(width / steepness, extent(domain)) if steepness else 0.0
    if conductivity is not None:
        return thickness * float(state.steepness(x)[0]) * height / conductivity if conductivity else 0.0
    conduction, capacity = generator.conduction(x, state.times[0], state.given(generator.species, x))
    lifetime = 1 / (1 / (state.piece.end - subject.setting.span[0]) + float(state.damping(x)[0, 0]))
    spread = math.sqrt(float(conduction[0] / capacity[0]) * lifetime)
    if not subject.equation.boundary.has_flux and not domain.periodic_axes and spread > extent(domain):
        lifetime, spread = lifetime * (extent(domain) / spread) ** 2, extent(domain)
    return height * lifetime * thickness / (thickness + min(2 * spread, extent(domain))) if thickness else 0.0
