"""Finding points in elements, by Newton's method within a tree of boxes, and interpolating there."""

from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array, kernel

from ..._box_tree import BoxTree
from .._shared.arrays import plain
from .._shared.lobatto import Lobatto, element_rule
from .reference import corner_weights, lattice

_FOUND = 8  # roundings: a point that is so near an element is in it. A site is further from its neighbours
_BULGE = 1.5  # times the most that its nodes do: how far an element may stray from the multilinear one
_BEYOND = 1.25  # the furthest coordinate at which a map is trusted, and a function extrapolated
_MOST_STEPS = 12  # of Newton's method, which takes about four
_LAST_STEP = 1e-8  # after so small a step, the error is its square


class Place(NamedTuple):
    """Where m points are: the element of each, (m,), and its coordinates there, (m, d)."""

    element: Array
    within: Array


class Locator:
    """Takes points (d, m) to their places. Each is tried first in the multilinear element, which is far cheaper."""

    def __init__(self, rule: Lobatto, points: Array, number: Array, rounding: float) -> None:
        dim = len(points)
        indices = lattice(dim, len(rule.nodes) - 1)
        is_corner = np.isin(indices, [0, indices.max()]).all(axis=1)
        local = np.take(points, number, axis=1)
        offsets = local - local[..., :1]
        bends = np.sqrt(((offsets - offsets[..., is_corner] @ corner_weights(rule.nodes[indices]).T) ** 2).sum(axis=0))
        self._near = _FOUND * rounding
        bends = np.where(bends.max(axis=1) > self._near, _BULGE * bends.max(axis=1), 0)
        room = (bends / 2 + self._near)[:, None]
        self._tree = BoxTree.of(local.min(axis=2).T - room, local.max(axis=2).T + room)
        self._maps = plain(points), number, np.ascontiguousarray(number[:, is_corner]), bends
        self._rules = (*_tables(rule), *_tables(element_rule(1)))

    def __call__(self, x: Array) -> Place:
        if not np.isfinite(x).all():
            raise ValueError("points must be finite")
        place = Place(np.zeros(x.shape[1], np.int64), np.zeros(x.shape[::-1]))
        _locate(*self._tree, *self._maps, *self._rules, self._near, plain(x.T), *place)
        return place


def interpolate(rule: Lobatto, values: Array, number: Array, place: Place, axis: int | None) -> Array:
    """Values (k, any) whose columns the elements `number`, or their derivative along an axis, at m places, (k, m)."""
    result = np.empty((len(values), len(place.element)))
    elements = np.ascontiguousarray(place.element, np.int64)
    _interpolate(
        plain(values), number, *_tables(rule), elements, plain(place.within), -1 if axis is None else axis, result
    )
    return result


def _tables(rule: Lobatto) -> tuple[Array, Array]:
    """The nodes, and the factors that make the products of the distances from the others Lagrange polynomials."""
    gaps = rule.nodes[:, None] - rule.nodes + np.eye(len(rule.nodes))
    return plain(rule.nodes), 1 / gaps.prod(axis=1)


@kernel
def _cardinals(ticks: Array, factors: Array, within: Array, table: Array) -> None:
    """Fills table[0, a] with the Lagrange polynomials at coordinate a, and table[1, a] with their derivatives.

    The plane is taken as the last two axes of space, with one node along the first.
    """
    for coordinate in range(len(within)):
        axis = coordinate + 3 - len(within)
        product, slope = 1.0, 0.0
        for i in range(len(ticks)):
            table[0, axis, i] = product * factors[i]
            table[1, axis, i] = slope * factors[i]
            gap = within[coordinate] - ticks[i]
            product, slope = product * gap, slope * gap + product
        product, slope = 1.0, 0.0
        for i in range(len(ticks) - 1, -1, -1):
            table[1, axis, i] = table[1, axis, i] * product + table[0, axis, i] * slope
            table[0, axis, i] *= product
            gap = within[coordinate] - ticks[i]
            product, slope = product * gap, slope * gap + product


@kernel
def _interpolate(
    values: Array, number: Array, ticks: Array, factors: Array, elements: Array, within: Array, axis: int, result: Array
) -> None:
    size, dim = len(ticks), within.shape[1]
    table = np.ones((2, 3, size))
    weights = np.empty(number.shape[1])
    axis = axis + 3 - dim if axis >= 0 else axis
    for point in range(len(elements)):
        _cardinals(ticks, factors, within[point], table)
        node = 0
        for i in range(size if dim == 3 else 1):
            for j in range(size):
                weight = table[int(axis == 0), 0, i] * table[int(axis == 1), 1, j]
                for k in range(size):
                    weights[node] = weight * table[int(axis == 2), 2, k]
                    node += 1
        element = elements[point]
        for row in range(len(values)):
            first = values[row, number[element, 0]]
            total = 0.0
            for node in range(len(weights)):
                total += weights[node] * (values[row, np.uint32(number[element, node])] - first)
            result[row, point] = total + first if axis < 0 else total


@kernel
def _invert(
    points: Array, nodes: Array, ticks: Array, factors: Array, x: Array, within: Array, table: Array, system: Array
) -> float:
    """Moves `within` to the coordinates of x under the map through some nodes. Returns how far outside x is."""
    size, dim = len(ticks), len(x)
    skipped = 3 - dim
    for _ in range(_MOST_STEPS):
        _cardinals(ticks, factors, within, table)
        for component in range(dim):  # row c of the system is the derivatives of component c, and then its miss
            origin = points[component, nodes[0]]
            value = first = second = third = 0.0
            node = 0
            for i in range(size if dim == 3 else 1):
                for j in range(size):
                    line = slope = 0.0
                    for k in range(size):
                        offset = points[component, np.uint32(nodes[node])] - origin
                        line += offset * table[0, 2, k]
                        slope += offset * table[1, 2, k]
                        node += 1
                    value += table[0, 0, i] * table[0, 1, j] * line
                    first += table[1, 0, i] * table[0, 1, j] * line
                    second += table[0, 0, i] * table[1, 1, j] * line
                    third += table[0, 0, i] * table[0, 1, j] * slope
            row = component + skipped
            system[row, 0] = first if dim == 3 else 0.0
            system[row, 1], system[row, 2], system[row, 3] = second, third, x[component] - origin - value
        determinant = _minor(system, 0, 1, 2)
        moved = 0.0
        for axis in range(skipped, 3):  # Cramer's rule. Row 3 keeps how far each coordinate would go beyond its end
            wanted = within[axis - skipped] + _minor(system, 3, (axis + 1) % 3, (axis + 2) % 3) / determinant
            wanted = wanted if np.isfinite(wanted) else _BEYOND
            system[3, axis] = wanted - min(max(wanted, -1.0), 1.0)
            wanted = min(max(wanted, -_BEYOND), _BEYOND)
            moved = max(moved, abs(wanted - within[axis - skipped]))
            within[axis - skipped] = wanted
        if moved < _LAST_STEP:
            break
    squared = 0.0
    for row in range(skipped, 3):
        beyond = abs(system[row, 3]) if moved >= _LAST_STEP else 0.0
        for axis in range(skipped, 3):
            beyond += abs(system[row, axis] * system[3, axis])
        squared += beyond * beyond
    return np.sqrt(squared)


@kernel
def _minor(m: Array, a: int, b: int, c: int) -> float:
    """The determinant of three columns."""
    return (
        m[0, a] * (m[1, b] * m[2, c] - m[2, b] * m[1, c])
        - m[1, a] * (m[0, b] * m[2, c] - m[2, b] * m[0, c])
        + m[2, a] * (m[0, b] * m[1, c] - m[1, b] * m[0, c])
    )


@kernel
def _locate(
    boxes: Array, items: Array, points: Array, number: Array, corners: Array, bends: Array,
    ticks: Array, factors: Array, ends: Array, halves: Array, near: float, x: Array, elements: Array, within: Array,
) -> None:  # fmt: skip
    dim = x.shape[1]
    table = np.ones((2, 3, len(ticks)))
    system = np.zeros((4, 4))
    system[0, 0] = 1
    trial = np.empty(dim)
    stack = np.empty(64, np.int64)
    last = 1
    for point in range(len(x)):
        least = np.inf
        for is_lost in (False, True):  # the second search is for the nearest element to a point that is in none
            stack[0], stack[1] = 1, last
            height = 2
            while height and least > near:
                height -= 1
                node = stack[height]
                gap = 0.0
                for axis in range(dim):
                    gap = max(gap, boxes[node, 0, axis] - x[point, axis], x[point, axis] - boxes[node, 1, axis])
                if gap >= least if is_lost else gap > 0:
                    continue
                if node < len(items):
                    stack[height], stack[height + 1] = 2 * node + 1, 2 * node
                    height += 2
                    continue
                element = items[node - len(items)]
                if element < 0:
                    continue
                for axis in range(dim):
                    trial[axis] = 0
                miss = _invert(points, corners[element], ends, halves, x[point], trial, table, system)
                if bends[element] > 0 and (is_lost or miss < 3 * bends[element]):
                    miss = _invert(points, number[element], ticks, factors, x[point], trial, table, system)
                elif bends[element] > 0:
                    continue
                if miss < least:
                    least, last = miss, node
                    elements[point] = element
                    for axis in range(dim):
                        within[point, axis] = trial[axis]
