"""Polynomials through the Gauss-Lobatto nodes of the square (-1, 1)^2: their values, and the inverse of their maps."""

from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array, kernel

from .._shared.arrays import plain
from .._shared.lobatto import element_rule

_SETTLED = 1e-9  # a Newton step this short, in patch coordinates, leaves only rounding
_MOST_STEPS = 20  # of Newton's method, which takes about four in the right patch


class Place(NamedTuple):
    """Where n points lie: the element that holds each, (n,), and its coordinates there, (n, 2)."""

    element: Array
    within: Array


class Lattice(NamedTuple):
    """The edges of every patch's elements, laid end to end for a kernel."""

    edges: Array
    starts: Array  # (2 patches + 1,): where the edges along u, and along v, of each patch begin
    first: Array  # (patches + 1,): the number of each patch's first element


class Tiles(NamedTuple):
    """Small parts of the patches, from which to start looking for a point."""

    patch: Array  # (tiles,)
    middle: Array  # (tiles, 2), in patch coordinates
    box: Array  # (tiles, 4): the least x and y, and the greatest, with a margin


class Square:
    """The reference element.

    Attributes:
        ticks: The nodes along a side, (p,), with their `weights` and their `slopes` matrix.
    """

    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.rule = element_rule(degree)
        self.ticks = self.rule.nodes
        self.weights = self.rule.weights
        self.slopes = self.rule.slope
        self._norms = 1 / (self.ticks[:, None] - self.ticks + np.eye(degree + 1)).prod(axis=1)

    def partials(self, local: Array) -> tuple[Array, Array]:
        """The derivatives of values (..., p, p) along the two coordinates."""
        rises = local - local[..., :1, :1]  # so that rounding is relative to the change over a tiny element
        return self.slopes @ rises, rises @ self.slopes.T

    def interpolate(self, values: Array, number: Array, place: Place, orders: tuple[int, int] = (0, 0)) -> Array:
        """The polynomials through `values[:, number]`, (k, elements, p, p), or a derivative, at located points."""
        rows = number.reshape(len(number), -1)
        return _interpolate(plain(values), rows, *place, self.ticks, self._norms, *orders)

    def invert(self, local: Array, lattice: Lattice, tiles: Tiles, x: Array, rounding: float) -> tuple[Place, Array]:
        """The places of points (n, 2) in the elements with these nodes, and the distances by which they miss them."""
        # Beyond this a polynomial grows more than a hundredfold, so a point further out is read here.
        reach = 1 + min(1.0, 16 / self.degree**2)
        element, within, miss = _invert(local, self.ticks, self._norms, *lattice, *tiles, x, reach, rounding)
        return Place(element, within), miss


@kernel
def _cardinals(ticks: Array, norms: Array, s: float, out: Array) -> None:
    """out[0] and out[1] become the Lagrange polynomials and their slopes, by products from both ends."""
    product = 1.0
    slope = 0.0
    for j in range(len(ticks)):
        out[0, j] = product * norms[j]
        out[1, j] = slope * norms[j]
        slope = slope * (s - ticks[j]) + product
        product *= s - ticks[j]
    product = 1.0
    slope = 0.0
    for j in range(len(ticks) - 1, -1, -1):
        out[1, j] = out[1, j] * product + out[0, j] * slope
        out[0, j] = out[0, j] * product
        slope = slope * (s - ticks[j]) + product
        product *= s - ticks[j]


@kernel
def _interpolate(
    values: Array, number: Array, element: Array, within: Array, ticks: Array, norms: Array, du: int, dv: int
) -> Array:
    p = len(ticks)
    result = np.empty((len(values), len(element)))
    along_u = np.empty((2, p))
    along_v = np.empty((2, p))
    local = np.empty((len(values), p * p))
    weights = np.empty(p * p)
    for point in range(len(element)):
        if point == 0 or element[point] != element[point - 1]:
            for k in range(len(values)):
                for i in range(p * p):
                    local[k, i] = values[k, np.uint32(number[element[point], i])]
        _cardinals(ticks, norms, within[point, 0], along_u)
        _cardinals(ticks, norms, within[point, 1], along_v)
        for i in range(p):
            for j in range(p):
                weights[np.uint32(i * p + j)] = along_u[du, i] * along_v[dv, j]
        for k in range(len(values)):
            total = 0.0
            for i in range(p * p):
                total += local[k, i] * weights[i]
            result[k, point] = total
    return result


@kernel
def _strip(edges: Array, low: int, high: int, t: float, reach: float) -> tuple[int, float, float]:
    """Among edges[low:high], the sheet that holds t or is nearest, t's coordinate in it, and half its width."""
    left = low
    right = high - 1
    while right - left > 1:
        middle = (left + right) // 2
        if edges[middle] <= t:
            left = middle
        else:
            right = middle
    half = (edges[right] - edges[left]) / 2
    return left - low, max(-reach, min(reach, (t - edges[left]) / half - 1)), half


@kernel
def _invert(
    local: Array, ticks: Array, norms: Array, edges: Array, starts: Array, first: Array,
    patches: Array, middles: Array, boxes: Array, x: Array, reach: float, rounding: float,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """Newton's method from each tile that may hold a point, until one finds it in its patch.

    It works in patch coordinates, where the map is smooth however small or slender the elements are.
    """
    element = np.zeros(len(x), np.int64)
    within = np.zeros((len(x), 2))
    miss = np.empty(len(x))
    along_u = np.empty((2, len(ticks)))
    along_v = np.empty((2, len(ticks)))
    for point in range(len(x)):
        miss[point] = np.inf
        px, py = x[point, 0], x[point, 1]
        for tile in range(len(patches)):
            if not (boxes[tile, 0] <= px <= boxes[tile, 2] and boxes[tile, 1] <= py <= boxes[tile, 3]):
                continue
            patch = patches[tile]
            low = starts[2 * patch]
            split = starts[2 * patch + 1]
            high = starts[2 * patch + 2]
            u, v = middles[tile, 0], middles[tile, 1]
            last_u = last_v = outside = np.inf
            for _ in range(_MOST_STEPS):
                a, s, half_u = _strip(edges, low, split, u, reach)
                b, t, half_v = _strip(edges, split, high, v, reach)
                e = first[patch] + a * (high - split - 1) + b
                u = edges[low + a] + (s + 1) * half_u
                v = edges[split + b] + (t + 1) * half_v
                if abs(u - last_u) + abs(v - last_v) < _SETTLED:
                    if outside < miss[point]:
                        element[point] = e
                        within[point, 0] = s
                        within[point, 1] = t
                        miss[point] = outside
                    break
                _cardinals(ticks, norms, s, along_u)
                _cardinals(ticks, norms, t, along_v)
                # The map less the point, (fx, fy), and its partials in the element's coordinates.
                fx = fy = xu = yu = xv = yv = 0.0
                for i in range(len(ticks)):
                    x0 = y0 = x1 = y1 = 0.0
                    for j in range(len(ticks)):
                        dx, dy = local[0, e, i, j] - px, local[1, e, i, j] - py
                        x0 += dx * along_v[0, j]
                        x1 += dx * along_v[1, j]
                        y0 += dy * along_v[0, j]
                        y1 += dy * along_v[1, j]
                    fx += x0 * along_u[0, i]
                    xu += x0 * along_u[1, i]
                    xv += x1 * along_u[0, i]
                    fy += y0 * along_u[0, i]
                    yu += y0 * along_u[1, i]
                    yv += y1 * along_u[0, i]
                jacobian = xu * yv - xv * yu
                last_u, last_v = u, v
                u -= (fx * yv - fy * xv) / jacobian * half_u
                v -= (fy * xu - fx * yu) / jacobian * half_v
                # How far outside the patch the step has led, as a distance in the plane.
                beyond_u = max(-u, u - 1, 0.0) / half_u / np.sqrt(xv * xv + yv * yv)
                beyond_v = max(-v, v - 1, 0.0) / half_v / np.sqrt(xu * xu + yu * yu)
                outside = abs(jacobian) * (beyond_u + beyond_v)
            if miss[point] <= rounding:
                break
    return element, within, miss
