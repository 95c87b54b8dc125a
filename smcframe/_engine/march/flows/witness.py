"""Notices if a problem's callables have changed since the run, as lambdas in a loop over a parameter do."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...._callables import Constant
from ...._generator.coefficients import coefficients
from ...._generator.fields import CoefficientCache
from ...._problem.data import Data, Equation
from ...._record.piece import Piece
from ....toolkit import Array

_POINTS = 32  # at which each term is read
_RARER = 4  # each slab that is sampled comes so many times later than the last
_SAME = 1e-9  # of a term's size: a smaller change is not worth refusing for


class _Sample(NamedTuple):
    term: str
    read: Callable[[], Array]
    values: Array


class Witness:
    """Samples, on ever fewer slabs, the terms that flows depend on."""

    def __init__(self, data: Data) -> None:
        self._equations = [each for each in data.equations.values() if each.process.reflects and not each.process.jumps]
        self._caches = {each.name: CoefficientCache(False, data.names) for each in self._equations}
        self._samples: dict[str, list[_Sample]] = defaultdict(list)
        self._count = 0
        self._due = 1

    def see(self, pieces: Mapping[str, Piece]) -> None:
        """Be shown a finished slab."""
        self._count += 1
        if self._count < self._due:
            return
        self._due *= _RARER
        for equation in self._equations:
            for term, read in self._terms(equation, pieces):
                with contextlib.suppress(Exception):  # a callable need not take values that belong to other points
                    self._samples[equation.name].append(_Sample(term, read, read()))

    def confirm(self, name: str) -> None:
        """Raise an error if a term of one species no longer gives what it gave."""
        for term, read, values in self._samples[name]:
            size = abs(values).max(axis=-1, keepdims=True, where=np.isfinite(values), initial=0)
            if not np.allclose(read(), values, rtol=0, atol=_SAME * size, equal_nan=True):
                raise ValueError(
                    f"the {term} of {name} has changed since the run, as a lambda does when a variable that it uses "
                    "is given a new value. Flows are worked out when they are first asked for: call inflow or save "
                    "before the change, or bind the value, as functools.partial does"
                )

    def _terms(self, equation: Equation, pieces: Mapping[str, Piece]) -> Iterator[tuple[str, Callable[[], Array]]]:
        piece = pieces[equation.name]
        x, time = _some(piece.space.nodes), (piece.start + piece.end) / 2
        species = {name: _some(each.last[: each.space.nodes.shape[1]]) for name, each in pieces.items()}
        given = species | dict.fromkeys(equation.gradients, np.ones(x.shape)) | {"x": x, "t": np.full(_POINTS, time)}
        if equation.source is not None and not isinstance(equation.source, Constant):
            yield "source", functools.partial(equation.source, x, given["t"], finite=False)
        if equation.reaction is not None:
            yield "reaction", functools.partial(equation.reaction, given, finite=False)
        if equation.boundary.has_flux and piece.space.boundary_nodes.size:
            yield "flux", functools.partial(_flux, equation, given | {"x": _some(piece.space.boundary_nodes)})
        yield "process", functools.partial(self._coefficients, equation, x, time, species)

    def _coefficients(self, equation: Equation, x: Array, time: float, species: dict[str, Array]) -> Array:
        found = coefficients(equation.process, equation.domain, x.copy(), time, species, self._caches[equation.name])
        return np.concatenate([each.reshape(-1, _POINTS) for each in found])


def _flux(equation: Equation, given: Mapping[str, Array]) -> Array:
    return equation.boundary.flux(given, equation.boundary.part_at(given["x"]), finite=False)


def _some(array: Array) -> Array:
    """Entries that are spread along the last axis, in memory of their own."""
    return array[..., np.arange(_POINTS) * array.shape[-1] // _POINTS]
