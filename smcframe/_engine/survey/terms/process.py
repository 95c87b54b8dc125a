"""The coefficients of a process that does not jump, as data."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...._problem.data import Equation
from ....toolkit import Array
from ..features.grid import Grid
from ..features.reading import forgiving
from ..features.scan import Scan
from .generator import Generator
from .state import SlabValues
from .term import Term

# The rows of the scan. Those of the velocity follow, and then up to three dimensions those of the anisotropy.
_CONDUCTIVITY, _RESISTIVITY, _CAPACITY, _MOBILITY, _KILLING, _VELOCITY = range(6)
_ENTRIES = 2**21  # of the table of symbols from which coefficients are read: more points are read in turns


def coefficient_terms(
    equation: Equation, generator: Generator, grid: Grid, span: tuple[float, float], state: Mapping[str, float]
) -> list[Term]:
    """The terms of a generator that asks for x or t, surveyed at one state."""
    dim = equation.domain.dim
    pairs = [(i, j) for i in range(dim) for j in range(i + 1)][1:] if dim <= 3 else []
    count = _VELOCITY + dim + len(pairs)
    slow_clock = generator.reads_clock

    def at_once(x: Array, t: float | Array) -> Array:
        found = generator.coefficients(x, t, state)
        mean = np.trace(found.conductivity) / dim
        with np.errstate(divide="ignore", invalid="ignore"):  # a diffusivity may vanish on the boundary
            skews = [found.conductivity[i, j] / mean - (i == j) for i, j in pairs]
            # Rounding in a mean of 1 is no feature.
            skews = [np.where(abs(skew) > 1e-14, skew, 0.0) for skew in skews]
            rows = [mean, 1 / mean, found.capacity, 1 / found.capacity, found.killing, *found.velocity, *skews]
        return np.array(np.broadcast_arrays(*rows))

    def read(x: Array, t: Array) -> Array:
        """If the generator takes one time at a time, only points that follow one another at it are read together."""
        changes = np.flatnonzero(np.diff(t) if slow_clock else ()) + 1
        cuts = np.union1d(changes, np.arange(0, len(t), 1 + _ENTRIES // dim**2)).tolist()
        runs = [slice(*ends) for ends in zip(cuts, [*cuts[1:], len(t)], strict=True)]
        return np.hstack([at_once(x[:, run], t[run.start] if slow_clock else t[run]) for run in runs])

    start, end = span
    end = end if "t" in generator.asks else start
    scan = Scan(forgiving(read, count), grid, start, end, "x" in generator.asks, slow_clock)
    velocity = range(_VELOCITY, _VELOCITY + dim)
    drift = _Drift("the drift", scan, velocity)
    storing = "the capacity" if generator.transports else "the diffusivity"
    terms: list[_Coefficient] = [
        _Capacity(storing, scan, (_CAPACITY, _MOBILITY, _CONDUCTIVITY)),
        _Conductivity("the conductivity", scan, (_CONDUCTIVITY, _RESISTIVITY)),
        _Conduction("the conductivity", scan, (_CONDUCTIVITY, _MOBILITY)),
        _Killing("the rate of killing", scan, (_KILLING,)),
        drift,
        _Anisotropy("the diffusivity", scan, range(velocity.stop, count)),
    ]
    # A drift that varies may be the gradient of the diffusivity, which then acts as a conductivity.
    if not generator.transports and drift.varies_in_space:
        terms.append(_Conductivity("the diffusivity", scan, (_MOBILITY, _CAPACITY)))
    for term in terms:
        term.sided = generator.transports
        term.generator = generator
    return list(terms)


def slowing(terms: Iterable[Term]) -> float:
    """The least ratio of a diffusivity to what it has been before at the same point."""
    ratios = [1.0]
    for term in terms:
        if isinstance(term, _Conduction):
            history = term.scan.watched[1][term.rows].prod(axis=0)
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios.append(np.fmin.reduce(history / np.fmax.accumulate(history), axis=None, initial=1.0))
    return float(min(ratios))


def _contrast(values: Array, excess: Array) -> Array:
    """By what fraction the first row exceeds its interpolant, where the second row is its reciprocal.

    Either can be interpolated, and the one that is smaller here suffers from overshoots where it is large.
    """
    with np.errstate(all="ignore"):
        direct = excess[0] / (values[0] - excess[0])
        reciprocal = -excess[1] / values[1]
    return np.where(abs(direct) < abs(reciprocal), direct, reciprocal)


class _Coefficient(Term):
    needs_state = True
    generator: Generator

    def strict(self, given: Mapping[str, Array]) -> object:
        return self.generator.coefficients(given["x"], float(given["t"][0]), given)


class _Conductivity(_Coefficient):
    """A layer across the flux acts by its resistivity, and one along it by its conductivity."""

    is_slope = True

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        across = _contrast(values[::-1], excess[::-1])
        along = -_contrast(values, excess)
        contrast = across if len(x) == 1 else np.where(abs(across) > abs(along), across, along)
        return np.asarray(contrast * state.steepness(x))


class _Conduction(_Coefficient):
    """A conductivity or a capacity that changes everywhere for a while hastens or slows the smoothing of u."""

    @property
    def varies_in_space(self) -> bool:
        return False

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        diffusivity, interpolated = values.prod(axis=0), (values - excess).prod(axis=0)
        return np.asarray((diffusivity - interpolated) * state.laplacian(x))


class _Capacity(_Coefficient):
    """It stores more of the heat that conduction brings."""

    @property
    def varies_in_space(self) -> bool:
        return bool(self.scan.ranges[_CAPACITY])

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        contrast = _contrast(values, excess)
        return np.asarray(contrast * (1 + contrast) * values[1] * values[2] * state.laplacian(x))


class _Killing(_Coefficient):
    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        return np.asarray(excess[0] * state.values(state.equation.name, x)[0])


class _Drift(_Coefficient):
    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        slopes = state.gradient(state.equation.name, x)[:, 0]
        return np.asarray(sum(speed * slope for speed, slope in zip(excess, slopes, strict=True)))


class _Anisotropy(_Coefficient):
    is_slope = True

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        return np.asarray(excess.sum(axis=0) * state.steepness(x))
