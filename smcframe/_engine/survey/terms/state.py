"""The solution as the data see it: that of a slab, or a typical one made up before there is any."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from ...._generator.fields import Context
from ...._generator.operator import Operator
from ...._interfaces.domain import extent, scatter
from ...._interfaces.space import Space
from ...._points import GOLDEN
from ...._problem.data import Data, Equation
from ...._record.piece import NUDGE, Piece
from ....toolkit import Array
from ..features.reading import forgiving

Ranges: TypeAlias = Mapping[str, tuple[float, float]]  # the least and the greatest value, by species


class Nodes(NamedTuple):
    """Some nodes of a space, by number."""

    space: Space
    numbers: Array


class SlabValues:
    """Every species of a slab at k times. Results at p points have shape (k, p)."""

    def __init__(self, equation: Equation, pieces: Mapping[str, Piece], times: Array) -> None:
        self.equation = equation
        self.pieces = pieces
        self.piece = pieces[equation.name]
        self.times = times

    def values(self, name: str, x: Array, axes: tuple[int, ...] = (), on: Nodes | None = None) -> Array:
        """A species, or a derivative of it. If the points are nodes, `on` may say which."""
        piece = self.pieces[name]
        if on is not None and on.space is piece.space and not axes:
            return piece.at(self.times, on.numbers)
        if len(self.times) == 1:
            return piece.space.evaluate(piece.at(self.times), x, axes)
        return piece.polynomials(self.times).T @ piece.space.evaluate(piece.legendre(), x, axes)

    def gradient(self, name: str, x: Array) -> Array:
        """The gradient of a species, (d, k, p)."""
        return np.array([self.values(name, x, (axis,)) for axis in range(len(x))])

    def steepness(self, x: Array) -> Array:
        """The length of the gradient of the equation's own species, (p,), at the one time."""
        return np.asarray(np.linalg.norm(self.gradient(self.equation.name, x)[:, 0], axis=0))

    def laplacian(self, x: Array) -> Array:
        """Its Laplacian, likewise."""
        return np.asarray(sum(self.values(self.equation.name, x, (axis, axis))[0] for axis in range(len(x))))

    def given(self, asks: Iterable[str], x: Array, on: Nodes | None = None) -> dict[str, Array]:
        """The species and gradients among the names that a callable asks for, with times and points on one axis."""
        given: dict[str, Array] = {}
        for name in asks:
            if name in self.pieces:
                given[name] = self.values(name, x, (), on).ravel()
            elif name in self.equation.gradients:
                given[name] = self.gradient(self.equation.gradients[name], x).reshape(len(x), -1)
        return given

    def reaction(self, x: Array, given: Mapping[str, Array] | None = None) -> Array:
        """The reaction, which is zero where it is undefined: between the nodes a solution may stray out of range."""
        reaction = self.equation.reaction
        if reaction is None:
            return np.zeros((len(self.times), x.shape[1]))
        given = self.given(reaction.asks, x) if given is None else given
        try:
            values = reaction({**given, "x": np.tile(x, len(self.times)), "t": self.times.repeat(x.shape[1])}, False)
        except Exception:
            return np.zeros((len(self.times), x.shape[1]))
        return np.where(np.isfinite(values), values, 0.0).reshape(len(self.times), -1)

    def damping(self, x: Array) -> Array:
        """The rate at which the reaction undoes a change of the species, or 0 where it does not."""
        name, reaction = self.equation.name, self.equation.reaction
        if reaction is None or name not in reaction.asks:
            return np.zeros((len(self.times), x.shape[1]))
        given = self.given(reaction.asks, x)
        nudge = NUDGE * (self.piece.size or 1.0)
        nudged = given | {name: given[name] + nudge}
        return np.maximum((self.reaction(x, given) - self.reaction(x, nudged)) / nudge, 0)

    def residual(self, x: Array) -> Array:
        """What is left of the equation, (p,), at the one time. It is infinite where it cannot be had."""
        equation, piece = self.equation, self.piece
        [t] = self.times

        def exterior(y: Array) -> Array:
            return equation.boundary(y, np.full(y.shape[1], t))[None]

        species = {name: self._at_own_nodes(each) for name, each in self.pieces.items()}
        context = Context(
            self.times, species, exterior if equation.process.jumps and not equation.homogeneous else None
        )
        rate = piece.polynomials(self.times).T @ piece.rule.differentiate @ piece.legendre() / piece.length
        operator = Operator(equation.process, piece.space, species=tuple(self.pieces))

        def unforced(y: Array, _: Array) -> Array:
            return operator(species[equation.name], y, context) - piece.space.evaluate(rate, y)

        times = np.full(x.shape[1], t)
        residual = forgiving(unforced, 1)(x, times)[0] + self.reaction(x)[0]
        if equation.source is not None:
            source = equation.source
            residual += forgiving(lambda y, s: source(y, s, finite=False), 1)(x, times)[0]
        return np.where(np.isnan(residual), np.inf, residual)

    def _at_own_nodes(self, piece: Piece) -> Array:
        """Any species at all nodes of the equation's own. Only a conductivity reads others, so never outside."""
        values, space = piece.at(self.times), self.piece.space
        if piece.space is space:
            return values
        return piece.space.resample(values, space) if not space.exterior else values[:, :0]


def initial_ranges(data: Data) -> Ranges:
    """Roughly the least and the greatest value of each species at the start."""
    x, ranges = scatter(data.domain, 16), {}
    for name, equation in data.equations.items():
        values = forgiving(lambda y, _, initial=equation.initial: initial(y, finite=False), 1)(x, x[0])[0]  # type: ignore[misc]
        values = values[np.isfinite(values)]
        ranges[name] = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    return ranges


def typical_states(data: Data, ranges: Ranges) -> list[dict[str, float]]:
    """Two different values for each species, like those in its range, and for each component of each gradient."""
    states: list[dict[str, float]] = [{}, {}]
    for name, (low, high) in ranges.items():
        states[0][name] = low + (1 - GOLDEN) * (high - low)
        states[1][name] = low + 0.93 * (high - low) if high - low > 1e-3 * abs(high) else GOLDEN * high or 1 - GOLDEN
    for state in states:
        for equation in data.equations.values():
            state |= {key: state[name] / extent(data.domain) for key, name in equation.gradients.items()}
    return states


def made_up(equation: Equation, state: Mapping[str, float], x: Array, t: Array) -> dict[str, Array]:
    """All that a callable may ask for, where the solution has one value throughout."""
    given = {name: np.full(x.shape if name in equation.gradients else len(t), value) for name, value in state.items()}
    return given | {"x": x, "t": t}
