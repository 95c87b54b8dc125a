"""What a process that does not jump adds to d/dt storage = div flux + reaction, as three terms of one scan."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...._interfaces.domain import girth
from ...._precision import FORMULA_ROUNDING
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


def process_terms(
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
            skews = [np.where(abs(skew) > FORMULA_ROUNDING, skew, 0.0) for skew in skews]
            # The girth under a symmetry is no feature either, though its reciprocal is singular.
            mean, capacity = (each / girth(equation.domain, x) for each in (mean, found.capacity))
            rows = [mean, 1 / mean, capacity, 1 / capacity, found.killing, *found.velocity, *skews]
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
    drifts = bool(scan.ranges[velocity].any())
    storing, conducting = ("the capacity", "the conductivity") if generator.transports else ("the diffusivity",) * 2
    lower_order = "the drift" if scan.sizes[velocity].any() else "the rate of killing"
    terms: list[Term] = [
        _Storage(storing, scan, (_CAPACITY, _MOBILITY, _CONDUCTIVITY), generator),
        _Flux(conducting, scan, (_CONDUCTIVITY, _RESISTIVITY, *range(velocity.stop, count)), generator),
        _Reaction(lower_order, scan, (_KILLING, *velocity), generator),
    ]
    # A drift that varies may be the gradient of the diffusivity, which then acts as a conductivity.
    if drifts and not generator.transports:
        terms.append(_Flux(conducting, scan, (_MOBILITY, _CAPACITY), generator))
    return terms


def slowing(terms: Iterable[Term]) -> float:
    """The least ratio of a diffusivity to what it has been before at the same point."""
    ratios = [1.0]
    for term in terms:
        if isinstance(term, _Storage):
            history = term.scan.watched[1][[_CONDUCTIVITY, _MOBILITY]].prod(axis=0)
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


def _larger(one: Array, other: Array) -> Array:
    return np.where(abs(one) > abs(other), one, other)


class _OfProcess(Term):
    needs_state = True

    def __init__(self, name: str, scan: Scan, rows: Sequence[int], generator: Generator) -> None:
        super().__init__(name, scan, rows)
        self.sided = generator.transports
        self._generator = generator

    def strict(self, given: Mapping[str, Array]) -> object:
        return self._generator.coefficients(given["x"], float(given["t"][0]), given)


class _Flux(_OfProcess):
    """Its rows are d flux / d grad u: the mean along the axes, the reciprocal of that, and any anisotropy."""

    is_slope = True

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        """A layer across the flux acts by its resistivity, and one along it by its conductivity."""
        across = _contrast(values[1::-1], excess[1::-1])
        contrast = across if len(x) == 1 else _larger(across, -_contrast(values, excess))
        return np.asarray((contrast + excess[2:].sum(axis=0)) * state.steepness(x))


class _Storage(_OfProcess):
    """Its rows are d storage / du, the reciprocal of that, and the conductivity that fills the store."""

    @property
    def varies_in_space(self) -> bool:
        return bool(self.scan.ranges[_CAPACITY])

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        """More capacity holds more of what conduction brings, and another diffusivity hastens or slows it."""
        contrast = _contrast(values, excess)
        diffusivity, interpolated = values[1:].prod(axis=0), (values - excess)[1:].prod(axis=0)
        held = contrast * (1 + contrast) * diffusivity
        return np.asarray(_larger(held, diffusivity - interpolated) * state.laplacian(x))


class _Reaction(_OfProcess):
    """Its rows are minus the derivatives of the process's lower-order terms: by u, and by each slope of u."""

    def weigh(self, values: Array, excess: Array, x: Array, state: SlabValues) -> Array:
        name = state.equation.name
        factors = [state.values(name, x)[0], *state.gradient(name, x)[:, 0]]
        return np.asarray(sum(row * factor for row, factor in zip(excess, factors, strict=True)))
