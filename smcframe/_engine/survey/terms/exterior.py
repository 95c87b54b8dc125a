"""Exterior data, which a process that jumps reads anywhere outside the domain.

Outside an interval they are scanned once, at several times, and laid on panels that are halved until they resolve
them. The scan sees a patch as narrow as 1/2000 of the interval's length, or of the patch's distance from it if that
is more, out to 1000 lengths; and beyond, 1/400 of the distance. Distances here are in half lengths.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import betainc

from ...._generator.fields import Context
from ...._generator.operator import Operator
from ...._interfaces.domain import Domain, extent, scatter
from ...._interfaces.space import Space
from ...._precision import ROUNDING
from ...._problem.data import Equation
from ....toolkit import Array
from ..features.breakpoints import edges

_NEAREST = 1e-12  # data nearer than this, or farther than its inverse, are taken to go on as they are there
_FINE_ZONE = (0.25, 2000)  # the distances between which panels are short
_SHORT = 0.25  # the length of a short panel, in the logarithm of the distance
_LONG = 1.25  # the length of a panel elsewhere: its Gauss rule still integrates the Poisson kernel to rounding
_SAMPLES = 512  # in each panel of the scan
_TIMES = np.array([0, 0.13, 0.31, 0.48, 0.67, 0.86, 1])  # of the scan: uneven, so as not to keep step with a period
_MOST_PANELS = 400  # on a side. Data that oscillate for ever would take any number
_MOST_POINTS = 12  # panels of a side that one miss names, the worst first
_FAINT = 1e-8  # of the error: a panel that is less in need of nodes is not named
_DEPTHS = np.geomspace(1e-9, 0.1, 9)  # depths inside each end: data close by act nearer to it than any node is

_GAUSS, _WEIGHTS = legendre.leggauss(12)
_TO_SERIES = np.linalg.inv(legendre.legvander(_GAUSS, len(_GAUSS) - 1)).T


class _View(NamedTuple):
    """What is kept of the last space that was judged."""

    space: Space
    probes: Array
    kernels: list[Array]  # for each side, from its data to their Poisson integral at the nodes and then the probes


class ExteriorSurvey:
    """What there is to know of one equation's exterior data from `start` to `end`.

    Attributes:
        breaks: The coordinates outside an interval at which the data jump or have a kink. In more dimensions, none.
        points: Sample points, (d, p): points outside the domain, near and far, that crowd where the data vary fast.
    """

    def __init__(self, equation: Equation, start: float, end: float) -> None:
        self._equation = equation
        self._sides: list[_Side] = []
        self._view: _View | None = None
        if equation.domain.dim > 1:
            self.breaks = np.empty(0)
            self.points = _shells(equation.domain)
            return
        times = start + (end - start) * _TIMES
        self._sides = [_Side(equation, sign, times) for sign in (-1, 1)]
        self.breaks = np.sort(np.concatenate([side.breaks for side in self._sides]))
        self.points = np.concatenate([side.x.ravel() for side in self._sides])[None]

    def missed(self, space: Space, t: float) -> tuple[float, Array]:
        """The lasting effect on u of what a space does not see of the data at time t, and points, (d, p), of the cause.

        The Poisson integral of the data has no fractional Laplacian inside the interval. What the space finds there
        instead acts for about as long as a walk takes to leave. Nothing is missed in more dimensions, or by a space
        without `exterior`, or if the generator reads the data for itself.
        """
        view = self._view_of(space)
        if not view.kernels:
            return 0.0, self.points[:, :0]
        count = space.nodes.shape[1]
        order = self._equation.process.order
        data = [_read(self._equation, side.x, np.array([t]))[0] for side in self._sides]
        left, right = (values.ravel() @ kernel for values, kernel in zip(data, view.kernels, strict=True))
        poisson = left + right
        values = np.append(poisson[:count], _read(self._equation, space.boundary_nodes[0], np.array([t])))[None]
        exit_times = space.domain.distance(space.nodes) ** order
        inside = abs(space.fractional_laplacian(values, order)[0] * exit_times).max()
        near_ends = abs(space.evaluate(values, view.probes)[0] - poisson[count:]).max()
        error = float(max(inside, near_ends))
        if error <= ROUNDING * max(abs(values).max() for values in data):
            return error, self.points[:, :0]
        needs = [side.needs(values, space.boundary_nodes[0]) for side, values in zip(self._sides, data, strict=True)]
        least = _FAINT * error
        neediest = [side.ends_of_neediest(need, least) for side, need in zip(self._sides, needs, strict=True)]
        return error, np.unique(np.concatenate([self.breaks, *neediest]))[None]

    def _view_of(self, space: Space) -> _View:
        view = self._view
        if view is None or view.space is not space:
            view = _View(space, space.nodes[:, :0], [])
            if self._sides and space.exterior and self._equation.process.order < 2 and not self._reads_itself(space):
                probes = np.concatenate([side.place(-_DEPTHS) for side in self._sides])
                x = np.append(space.nodes, probes)
                view = _View(space, probes[None], [side.poisson_kernel(x) for side in self._sides])
            self._view = view
        return view

    def _reads_itself(self, space: Space) -> bool:
        """Whether the generator asks for values outside the domain, and so does not rely on the space's nodes."""
        asked = []

        def exterior(y: Array) -> Array:
            asked.append(y.shape[1])
            return np.zeros((1, y.shape[1]))

        zero = np.zeros((1, space.nodes.shape[1] + space.boundary_nodes.shape[1]))
        Operator(self._equation.process, space)(zero, None, Context(np.zeros(1), exterior=exterior))
        return any(asked)


class _Side:
    """Panels, in the logarithm of the distance, beyond the lower end of an interval (sign -1) or the upper (sign 1).

    Attributes:
        breaks: The coordinates at which the data jump or have a kink.
        x: The coordinates of the panels' Gauss points, (panels, points), outwards.
    """

    def __init__(self, equation: Equation, sign: int, times: Array) -> None:
        [lower], [upper] = equation.domain.bounds()
        self._sign = sign
        self._end = upper if sign > 0 else lower
        self._other_end = lower if sign > 0 else upper
        self._half = (upper - lower) / 2
        self._a = equation.process.order / 2
        nearest = max(_NEAREST, 16 * np.spacing(abs(self._end)) / self._half)
        zones = itertools.pairwise(np.log([nearest, *_FINE_ZONE, 1 / _NEAREST]))
        parts = zip(zones, (_LONG, _SHORT, _LONG), strict=True)
        ends = np.unique(np.concatenate([np.linspace(a, b, 2 + int((b - a) / step)) for (a, b), step in parts]))

        ticks = np.unique(self.place(np.exp(_within(ends[:-1], ends[1:], _even(_SAMPLES)))))
        # Far ticks are far apart, and the test for roughness must not take data that merely oscillate for edges.
        ticks = ticks[abs(ticks - self._end) < _FINE_ZONE[1] * self._half]
        self.breaks = edges(lambda x: _read(equation, x, times), ticks)
        ends = np.union1d(ends, np.log(abs(self.breaks[:_MOST_PANELS] - self._end) / self._half))
        self._ends = self._halved(ends, lambda logs: _read(equation, self.place(np.exp(logs)), times))
        self._logs = _within(self._ends[:-1], self._ends[1:], _GAUSS)
        self.x = self.place(np.exp(self._logs))

    def place(self, distance: Array) -> Array:
        """The coordinates at these distances beyond the end."""
        return self._end + self._sign * self._half * distance

    def _influence(self, left: Array, right: Array) -> Array:
        """Roughly the most that data of size 1 on each panel add to u anywhere."""
        return (right - left) * np.exp(-2 * self._a * np.maximum(left, 0))

    def _halved(self, ends: Array, read: Callable[[Array], Array]) -> Array:
        """The ends of panels on which the polynomials through the Gauss points match the scan."""
        left = ends[:-1]
        right = ends[1:]
        size = 0.0
        samples = _SAMPLES
        while len(left) and len(ends) < _MOST_PANELS:
            scan = read(_within(left, right, _even(samples)))
            series = read(_within(left, right, _GAUSS)) @ _TO_SERIES
            misfit = abs(series @ legendre.legvander(_even(samples), len(_GAUSS) - 1).T - scan).max(axis=(0, 2))
            influence = self._influence(left, right)
            size = max(size, (abs(scan).max(axis=(0, 2)) * influence).max())
            effect = misfit * influence
            worst = np.argsort(-effect)[: (_MOST_PANELS - len(ends) + 1) // 2]  # half is kept for the next halving
            worst = worst[effect[worst] > ROUNDING * size]
            middle = (left[worst] + right[worst]) / 2
            ends = np.union1d(ends, middle)
            left = np.append(left[worst], middle)
            right = np.append(middle, right[worst])
            samples = max(samples // 2, 2 * len(_GAUSS))
        return ends

    def poisson_kernel(self, x: Array) -> Array:
        """The chance that a stable process from each x lands at each Gauss point, (points, len(x))."""
        a = self._a
        near = abs(self._end - x) / self._half
        far = abs(self._other_end - x) / self._half
        distance = np.exp(self._logs).reshape(-1, 1)
        widths = np.outer(np.diff(self._ends) / 2, _WEIGHTS).reshape(-1, 1)
        scale = np.sin(np.pi * a) / np.pi * (near * far) ** a
        kernel = scale * (widths * distance * (distance * (2 + distance)) ** -a) / (distance + near)
        kernel[-1] += scale * _NEAREST ** (2 * a) / (2 * a)
        # The nearest point takes what is left of the exact chance of leaving on this side.
        chance = np.where(near < far, 1 - betainc(a, a, np.minimum(near / 2, 1)), betainc(a, a, np.minimum(far / 2, 1)))
        kernel[0] += chance - kernel.sum(axis=0)
        return kernel

    def needs(self, values: Array, nodes: Array) -> Array:
        """For each panel, the effect on u of the terms of its series that the nodes within it are too few to follow."""
        held, _ = np.histogram(self._sign * (nodes - self._end) / self._half, np.exp(self._ends))
        beyond = np.arange(len(_GAUSS)) >= np.maximum(held, 3)[:, None]  # neighbours' nodes follow a parabola
        return (abs(values @ _TO_SERIES) * beyond).sum(axis=1) * self._influence(self._ends[:-1], self._ends[1:])

    def ends_of_neediest(self, needs: Array, least: float) -> Array:
        """The coordinates of the ends of the panels that need nodes most."""
        worst = np.argsort(-needs)[:_MOST_POINTS]
        worst = worst[needs[worst] > least]
        return self.place(np.exp(self._ends[np.append(worst, worst + 1)]))


def _read(equation: Equation, x: Array, times: Array) -> Array:
    """The data outside an interval, (times, *x.shape). Where they are not finite they count as zero."""
    values = np.array([equation.boundary(x.reshape(1, -1), np.full(x.size, t), finite=False) for t in times])
    return np.where(np.isfinite(values), values, 0.0).reshape(len(times), *x.shape)


def _even(count: int) -> Array:
    """The middles of `count` equal parts of (-1, 1)."""
    return (2 * np.arange(count) + 1) / count - 1


def _within(left: Array, right: Array, reference: Array) -> Array:
    """Points of (-1, 1) laid on each panel, (panels, points)."""
    return left[:, None] + (right - left)[:, None] * (1 + reference) / 2


def _shells(domain: Domain) -> Array:
    """Points outside the domain: its own spread of points, magnified about its middle by ever more."""
    lower, upper = domain.bounds()
    middle = np.add(lower, upper)[:, None] / 2
    offsets = scatter(domain, 1024) - middle
    offsets *= extent(domain) / 2 / (abs(offsets).max() or 1.0)
    x = np.concatenate([middle + factor * offsets for factor in (1.25, 2, 4, 16, 256)], axis=1)
    return x[:, domain.distance(x) < 0]
