"""Integrals of functions that may be far rougher than the solution, such as u over a part of the domain."""

import contextlib
import itertools
import math
import weakref
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.domain import girth
from ..._record.piece import Layout
from ..._record.time_rule import time_rule
from ...toolkit import Array
from .parts import Over, Part, part_of, restricted, unseen

_PANELS = 256  # even ones on an interval, whose points then lie as closely as the survey's
_DEGREE = 8  # of the Gauss-Lobatto rule on each, which sees a jump however near it is to an end
_INSET = 1e-9  # of a panel: its ends are read this far inside it, since slopes jump where elements meet
_ROUNDING = 1e-15  # of the integral of the magnitude: a panel with a smaller error is settled
_MOST_HALVINGS = 34  # of a panel, which bring it near the rounding of its ends
_MOST_PANELS = 20_000  # unsettled at once: so many show noise
_AGREED = 1e-9  # of the integral of the magnitude: two rules that differ by less need no third
_CONVERGING = 0.03  # of the difference before: a smaller one between two rules is seldom chance
_STEPS = 4  # values: on a function that takes no more, such as u > 0.48, two rules may agree exactly by chance
_SAMPLED = 500  # points, at which its values are counted
_FEWEST_NODES = 5000  # of a space whose rule sees as narrow a feature of x as the survey does
_MOST_NODES = 60_000  # of a space that is built only for its rule
_MOST_REMEMBERED = 16  # such spaces: a goal or an event integrates on the same few again and again

_FINER: weakref.WeakKeyDictionary[Layout, Layout | None] = weakref.WeakKeyDictionary()


class Integral(NamedTuple):
    """A value, by how much it may be out, and the integral of the magnitude."""

    value: float
    doubt: float
    size: float


def integrated(f: Callable[[Array], Array], layout: Layout, over: Over, has_features: bool) -> Integral:
    """The integral over a part of the domain of a function of points that is at least as rough as those of a space.

    If it `has_features` of its own, those may lie between the points of two rules alike.
    """
    part = part_of(layout, over)
    if part.domain.dim > 1:
        fewest = math.inf if part.is_cut else _FEWEST_NODES if has_features else 0
        return _by_finer_spaces(f, layout, over, fewest)
    if part.is_side:
        value = part.integrate(f)
        return Integral(value, 0.0, abs(value))
    [lower], [upper] = part.domain.bounds()
    edges = np.union1d(np.linspace(lower, upper, _PANELS + 1), layout.space.nodes[0])
    found = _by_halving(lambda x: restricted(f, x, part.holds(x)) * girth(part.domain, x), edges)
    if not found.size and part.is_cut and not _by_halving(part.holds, edges).size:
        raise unseen(part)
    return found


def _by_halving(f: Callable[[Array], Array], edges: Array) -> Integral:
    """Halve each panel of an interval until its halves add up to it."""
    lobatto = time_rule(_DEGREE, "lobatto")
    closed = np.array([np.append(0, lobatto.nodes).clip(_INSET, 1 - _INSET), lobatto.to_legendre[0]])
    roots, areas = np.polynomial.legendre.leggauss(_DEGREE + 1)
    gauss = np.array([(1 + roots) / 2, areas / 2])
    inside = np.nextafter(edges[[0, -1]], edges[[-1, 0]])

    def on_panels(lower: Array, upper: Array) -> Array:
        is_outer = (lower == edges[0]) | (upper == edges[-1])  # f may be singular on the boundary
        ticks, weights = np.where(is_outer, gauss[..., None], closed[..., None])
        x = (lower + (upper - lower) * ticks).clip(*inside)
        return np.asarray((f(x.reshape(1, -1)).reshape(x.shape) * weights).sum(axis=0) * (upper - lower))

    lower, upper = edges[:-1], edges[1:]
    parts = on_panels(lower, upper)
    size, settled = float(abs(parts).sum()), 0.0
    for _ in range(_MOST_HALVINGS):
        middle = (lower + upper) / 2
        lower, upper = np.array([lower, middle]), np.array([middle, upper])
        halves = on_panels(lower.ravel(), upper.ravel()).reshape(2, -1)
        errors = halves.sum(axis=0) - parts
        size = max(size, float(abs(halves).sum()))
        is_open = abs(errors) > _ROUNDING * size
        settled += halves[:, ~is_open].sum()
        lower, upper, parts = (each[:, is_open].ravel() for each in (lower, upper, halves))
        if not 0 < len(parts) <= _MOST_PANELS:
            break
    return Integral(float(settled + parts.sum()), float(np.linalg.norm(errors[is_open])), size)


def _by_finer_spaces(f: Callable[[Array], Array], layout: Layout, over: Over, fewest: float) -> Integral:
    """Take the rules of ever finer spaces until two agree."""
    sums: dict[int, float] = {}  # by the count of points, since rules of as many may be one and the same
    for finer in _ever_finer(layout):
        part = part_of(finer, over)
        value, size, read = _by_rule(f, part)
        if not len(read):
            continue
        sums[len(read)] = value
        changes = [abs(finer - coarser) for coarser, finer in itertools.pairwise(sums.values())]
        earlier, last = [0.0, 0.0, *changes][-2:]
        has_steps = _has_steps(read)
        if changes and last <= _AGREED * size and part.space.nodes.shape[1] >= fewest and not has_steps:
            return Integral(value, last, size)
    if not len(read):
        raise unseen(part)
    doubt = last if last < _CONVERGING * earlier else max(earlier, last)
    gap = len(read) ** (
        -1 / (part.domain.dim - part.is_side)
    )  # between the points, within which a step may lie anywhere
    return Integral(value, max(doubt, gap * size) if has_steps else doubt, size)


def _by_rule(f: Callable[[Array], Array], part: Part) -> tuple[float, float, Array]:
    """The integrals of f and of its magnitude by a space's own rule, and its values at that rule's points."""
    calls: list[Array] = []

    def noted(x: Array) -> Array:
        calls.append(f(x))
        return calls[-1]

    value, again = part.integrate(noted), iter(calls)
    return value, abs(part.integrate(lambda x: abs(next(again)))), np.concatenate(calls)


def _has_steps(values: Array) -> bool:
    """Whether a function takes only a few values. So may one that seems to be zero."""
    is_constant = np.ptp(values) < _AGREED * abs(values[0])
    return not is_constant and len(np.unique(values[:: 1 + len(values) // _SAMPLED])) <= _STEPS


def _ever_finer(layout: Layout) -> Iterator[Layout]:
    """A layout, and the finer ones that are in reach. Beyond three dimensions none is."""
    finer: Layout | None = layout
    while finer is not None:
        yield finer
        if len(_FINER) > _MOST_REMEMBERED:
            _FINER.clear()
        finer = _FINER.get(finer) or _FINER.setdefault(finer, _refined(finer))


def _refined(layout: Layout) -> Layout | None:
    domain = layout.space.domain
    with contextlib.suppress(IncompatibleError):
        basis = layout.basis.refined() if domain.dim <= 3 else None
        if basis is not None and 0 < basis.size(domain, layout.needs) <= _MOST_NODES:
            return Layout(basis, layout.needs, basis.build(domain, layout.needs))
    return None
