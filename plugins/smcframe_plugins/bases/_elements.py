"""Curved quadrilateral elements: cutting patches into them, numbering their nodes, and finding points in them."""

from functools import cached_property
from typing import Any

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, kernel

from ._polynomials import gauss, jacobi


def divisions(patch: smc.Patch, elements: int) -> tuple[int, int]:
    return (elements + 1) // 2 if patch.thin else elements, elements


class Elements:
    """Elements whose maps are polynomials through their Gauss-Lobatto nodes.

    Attributes:
        ticks: The nodes on (-1, 1), (p,), with their `weights` and their `slopes` matrix.
        local: The nodes of each element, (2, elements, p, p), measured from `origin`.
        number: Their global numbers, (elements, p, p), with the interior nodes first.
        points: The nodes by global number, (2, nodes).
        interior: How many are interior.
    """

    def __init__(self, domain: smc.Domain, degree: int, elements: int) -> None:
        self.ticks = np.concatenate([[-1], gauss(degree - 1, 1, 1)[0] if degree > 1 else [], [1]])
        self.weights = 2 / (degree * (degree + 1) * jacobi(self.ticks, degree + 1, 0, 0)[-1] ** 2)
        self._norms = 1 / (self.ticks[:, None] - self.ticks + np.eye(degree + 1)).prod(axis=1)
        self.slopes = self.cardinals(self.ticks, 1)
        lower, upper = domain.bounds()
        self.origin, size = (lower + upper)[:, None] / 2, float(max(upper - lower))
        placed = np.concatenate([self._cut(patch, elements) for patch in domain.patches()], axis=1)
        self.local = placed - self.origin[..., None, None]
        if self.jacobians()[1].min() <= 1e-13 * (size / elements) ** 2:
            raise ValueError(f"a patch of {domain!r} folds or pinches, unless more elements can follow its curves")
        rounding = 1e-11 * size + 16 * float(np.spacing(abs(placed).max()))
        self.number, self.interior = _number(self.local, rounding)
        self.points = np.empty((2, self.number.max() + 1))
        self.points[:, self.number] = placed
        if abs(domain.distance(self.points[:, self.interior :])).max() > 1e3 * rounding:
            raise ValueError(f"the patches of {domain!r} do not meet each other or its boundary: see check_domain")

    def _cut(self, patch: smc.Patch, elements: int) -> Array:
        u, v = ((np.arange(n)[:, None] + (self.ticks + 1) / 2) / n for n in divisions(patch, elements))
        u, v = np.broadcast_arrays(u[:, None, :, None], v[None, :, None, :])
        nodes = np.asarray(patch.map(u.ravel(), v.ravel()), float).reshape(2, -1, *u.shape[2:])
        (a, b), (c, d) = nodes[:, 0, -1, -1] - nodes[:, 0, 0, 0], nodes[:, 0, 0, -1] - nodes[:, 0, -1, 0]
        return nodes if a * d > b * c else nodes.swapaxes(2, 3)  # anticlockwise

    def cardinals(self, s: Array, order: int = 0) -> Array:
        """The Lagrange polynomials of the ticks, or their slopes, at s, as (len(s), p)."""
        return _cardinal_table(self.ticks, self._norms, np.ascontiguousarray(s))[order]

    def partials(self, local: Array) -> tuple[Array, Array]:
        """The derivatives of values (..., p, p) along an element's two coordinates."""
        return self.slopes @ local, local @ self.slopes.T

    def jacobians(self) -> tuple[Array, Array]:
        """`inverse_map` at every element's nodes."""
        return inverse_map(*self.partials(self.local))

    def interpolate(self, local: Array, place: tuple[Array, Array], orders: tuple[int, int] = (0, 0)) -> Array:
        """Values (k, elements, p, p), or a derivative along the elements' coordinates, at located points."""
        return _interpolate(np.ascontiguousarray(local), *place, self.ticks, self._norms, *orders)

    def locate(self, x: Array) -> tuple[Array, Array]:
        """The element, (n,), that holds each point, and the point's coordinates in it, (n, 2).

        A point between a curved boundary and its polynomial goes to the element that it misses by least.
        """
        x = np.ascontiguousarray((x - self.origin).T)
        element, within, miss = np.zeros(len(x), int), np.zeros((len(x), 2)), np.full(len(x), np.inf)
        pending = np.arange(len(x))
        for tries in (1, 6, 48):
            if not len(pending):
                break
            cells = self._tree.query(x[pending], min(tries, self._tree.n))[1].reshape(len(pending), -1)
            _invert(self.local, self.ticks, self._norms, x, pending, cells, element, within, miss)
            pending = pending[miss[pending] > 1e-9]
        if len(pending) and miss.max() > 1:
            raise ValueError(f"no element holds the point {x[miss.argmax()] + self.origin[:, 0]}: use finer elements")
        return element, within

    @cached_property
    def _tree(self) -> Any:
        """The middles of the cells between nodes."""
        from scipy.spatial import KDTree

        middles = self.cardinals((self.ticks[1:] + self.ticks[:-1]) / 2)
        return KDTree((middles @ self.local @ middles.T).reshape(2, -1).T, balanced_tree=False)


def inverse_map(along_u: Array, along_v: Array) -> tuple[Array, Array]:
    """From a map's partials, each (2, ...): the gradients of u and of v, (2, 2, ...), and the Jacobian."""
    jacobian = along_u[0] * along_v[1] - along_u[1] * along_v[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([[along_v[1], -along_v[0]], [-along_u[1], along_u[0]]]) / jacobian, jacobian


def _number(local: Array, rounding: float) -> tuple[Array, int]:
    """Give one number to nodes that coincide. A side that only one element has is on the boundary."""
    from scipy.spatial import KDTree

    first = np.arange(local[0].size).reshape(local[0].shape)
    rim = np.ones(first.shape, bool)
    rim[:, 1:-1, 1:-1] = False
    pairs = first[rim][KDTree(local[:, rim].T, balanced_tree=False).query_pairs(rounding, output_type="ndarray")]
    np.minimum.at(first.ravel(), pairs[:, 1], pairs[:, 0])
    sides = np.concatenate([first[:, 0], first[:, -1], first[:, :, 0], first[:, :, -1]])
    _, kind, owners = np.unique(np.sort(sides), axis=0, return_inverse=True, return_counts=True)
    key = np.arange(first.size)
    key[sides[owners[kind.ravel()] == 1]] += first.size
    keys, number = np.unique(key[first], return_inverse=True)
    return number.reshape(first.shape).astype(np.int32), int((keys < first.size).sum())


@kernel
def _cardinals(ticks: Array, norms: Array, s: float, out: Array) -> None:
    """out[0] and out[1] become the Lagrange polynomials and their slopes, by products from both ends."""
    product, slope = 1.0, 0.0
    for j in range(len(ticks)):
        out[0, j], out[1, j] = product * norms[j], slope * norms[j]
        product, slope = product * (s - ticks[j]), slope * (s - ticks[j]) + product
    product, slope = 1.0, 0.0
    for j in range(len(ticks) - 1, -1, -1):
        out[0, j], out[1, j] = out[0, j] * product, out[1, j] * product + out[0, j] * slope
        product, slope = product * (s - ticks[j]), slope * (s - ticks[j]) + product


@kernel
def _cardinal_table(ticks: Array, norms: Array, s: Array) -> Array:
    table, row = np.empty((2, len(s), len(ticks))), np.empty((2, len(ticks)))
    for i in range(len(s)):
        _cardinals(ticks, norms, s[i], row)
        for j in range(len(ticks)):
            table[0, i, j], table[1, i, j] = row[0, j], row[1, j]
    return table


@kernel
def _interpolate(local: Array, element: Array, within: Array, ticks: Array, norms: Array, du: int, dv: int) -> Array:
    result = np.empty((len(local), len(element)))
    along_u, along_v = np.empty((2, len(ticks))), np.empty((2, len(ticks)))
    for point in range(len(element)):
        _cardinals(ticks, norms, within[point, 0], along_u)
        _cardinals(ticks, norms, within[point, 1], along_v)
        for k in range(len(local)):
            total = 0.0
            for i in range(len(ticks)):
                for j in range(len(ticks)):
                    total += local[k, element[point], i, j] * along_u[du, i] * along_v[dv, j]
            result[k, point] = total
    return result


@kernel
def _invert(
    local: Array, ticks: Array, norms: Array, x: Array, points: Array, cells: Array,
    element: Array, within: Array, miss: Array,
) -> None:  # fmt: skip
    """Newton's method from the middle of each candidate cell, until one finds the point in its element."""
    side = len(ticks) - 1
    along_u, along_v = np.empty((2, side + 1)), np.empty((2, side + 1))
    for row, point in enumerate(points):
        for cell in cells[row]:
            e, a, b = cell // side**2, cell // side % side, cell % side
            u, v, change = (ticks[a] + ticks[a + 1]) / 2, (ticks[b] + ticks[b + 1]) / 2, 1.0
            for _ in range(20):
                _cardinals(ticks, norms, u, along_u)
                _cardinals(ticks, norms, v, along_v)
                fx, fy, xu, yu, xv, yv = -x[point, 0], -x[point, 1], 0.0, 0.0, 0.0, 0.0
                for i in range(side + 1):
                    x0 = y0 = x1 = y1 = 0.0
                    for j in range(side + 1):
                        x0, x1 = (x0 + local[0, e, i, j] * along_v[0, j], x1 + local[0, e, i, j] * along_v[1, j])
                        y0, y1 = (y0 + local[1, e, i, j] * along_v[0, j], y1 + local[1, e, i, j] * along_v[1, j])
                    fx, xu, xv = fx + x0 * along_u[0, i], xu + x0 * along_u[1, i], xv + x1 * along_u[0, i]
                    fy, yu, yv = fy + y0 * along_u[0, i], yu + y0 * along_u[1, i], yv + y1 * along_u[0, i]
                jacobian = xu * yv - xv * yu
                du, dv = (fx * yv - fy * xv) / jacobian, (fy * xu - fx * yu) / jacobian
                u, v, change = u - du, v - dv, abs(du) + abs(dv)
                if change < 1e-8 or not max(abs(u), abs(v)) < 2:
                    break
            outside = max(abs(u), abs(v)) - 1
            if change < 1e-8 and outside < miss[point]:
                element[point], within[point, 0], within[point, 1], miss[point] = e, u, v, outside
                if outside <= 1e-9:
                    break
