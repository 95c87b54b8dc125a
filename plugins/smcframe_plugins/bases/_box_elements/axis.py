"""Continuous piecewise polynomials on an interval, at the Gauss-Lobatto nodes of each element."""

import functools

import numpy as np
from scipy.sparse import csr_array

from smcframe.toolkit import Array, kernel

from .._boxes.axis import Axis, from_reference
from .._shared.arrays import plain
from .._shared.lobatto import element_rule
from .._shared.polynomials import jacobi
from .._shared.rounding import last_place

_NUDGE = 32  # roundings by which the site of a shared node lies inside its element
_LINES = 4  # lines of a block that are worked on together: their sums stay in registers, and an interval has few more


class ElementAxis(Axis):
    """Elements between `edges`, each of its own degree. The sites ascend, degree + 1 to an element."""

    def __init__(self, edges: Array, degrees: Array, periodic: bool) -> None:
        self.degrees = degrees
        self._halves = np.diff(edges) / 2
        rules = [element_rule(degree) for degree in degrees.tolist()]
        elements = np.repeat(np.arange(len(degrees)), degrees + 1)
        half = self._halves[elements]
        s = np.concatenate([rule.nodes for rule in rules])
        places = from_reference(s, edges[elements], edges[elements + 1])
        nodes = _node_numbers(np.arange(len(s)) - elements, periodic)
        ticks = np.empty(nodes.max() + 1)
        ticks[nodes[:-1]] = places[:-1]
        ticks[nodes[-1]] = edges[0 if periodic else -1]
        mass = half * np.concatenate([rule.weights for rule in rules])
        lower = np.flatnonzero(s < 1)
        gaps = half[lower] * (s[lower + 1] - s[lower])
        super().__init__(edges, ticks, periodic, mass, np.array([lower, lower + 1]), gaps)
        self.starts = np.append(0, np.cumsum(degrees + 1))
        self.site_nodes = nodes
        self.site_elements = elements
        self.sites = self._nudged(places)
        self._every_site = np.arange(len(s))
        self._share = mass / np.bincount(nodes, mass)[nodes]  # of its node's mass
        self._half = half

    def _nudged(self, places: Array) -> Array:
        """Move the sites of shared nodes into their elements."""
        rounding = _NUDGE * last_place(self.edges)
        nudge = np.minimum(rounding, self._halves / (self.degrees + 1) ** 2)
        sites = places.copy()
        sites[self.starts[:-1]] += nudge
        sites[self.starts[1:] - 1] -= nudge
        if not self.periodic:
            sites[[0, -1]] = places[[0, -1]]
        return sites

    def _rows(self, name: str) -> Array:
        """One of the rules' matrices for every element, stacked and padded with zeros to (P, highest degree + 1)."""
        rows = np.zeros((len(self.sites), self.degrees.max() + 1))
        for start, degree in zip(self.starts.tolist(), self.degrees.tolist(), strict=False):
            rows[start : start + degree + 1, : degree + 1] = getattr(element_rule(degree), name)
        return rows

    @functools.cached_property
    def _slope(self) -> Array:
        return self._rows("slope") / self._half[:, None]

    @functools.cached_property
    def _divergence(self) -> Array:
        return self._rows("divergence") * (self._share / self._half)[:, None]

    @functools.cached_property
    def _second(self) -> Array:
        return self._rows("second") * (self._share / self._half**2)[:, None]

    @functools.cached_property
    def _to_chebyshev(self) -> Array:
        return self._rows("to_chebyshev")

    @functools.cached_property
    def _to_legendre(self) -> Array:
        return self._rows("to_legendre")

    def _apply(self, rows: Array, block: Array, reads: Array, writes: Array, differences: bool) -> Array:
        result = np.zeros((len(block), len(self.ticks if writes is self.site_nodes else self.sites), block.shape[2]))
        _by_element(result, plain(block), rows, self.starts, reads, writes, float(differences))
        return result

    def slope(self, block: Array) -> Array:
        return self._apply(self._slope, block, self.site_nodes, self._every_site, differences=True)

    def divergence(self, flux: Array) -> Array:
        return self._apply(self._divergence, flux, self._every_site, self.site_nodes, differences=False)

    def second(self, block: Array) -> Array:
        return self._apply(self._second, block, self.site_nodes, self.site_nodes, differences=True)

    def spectrum(self, block: Array) -> Array:
        return self._apply(self._to_chebyshev, block, self._every_site, self._every_site, differences=True)

    def high_pass(self, block: Array) -> Array:
        return self._apply(self._rows("high_pass"), block, self._every_site, self._every_site, differences=True)

    def spread(self, block: Array) -> Array:
        return block.take(self.site_nodes, axis=1)

    def average(self, block: Array) -> Array:
        first, below, above = self._interior_facets
        result = block.take(first, axis=1).astype(float, copy=False)
        result[:, self.site_nodes[above]] = self._share[below, None] * block[:, below]
        result[:, self.site_nodes[above]] += self._share[above, None] * block[:, above]
        return result

    @functools.cached_property
    def _interior_facets(self) -> tuple[Array, Array, Array]:
        """The first site of each node, and the sites below and above each interior facet."""
        above = self.starts[0 if self.periodic else 1 : -1]
        return np.unique(self.site_nodes, return_index=True)[1], above - 1, above

    def cardinals(self, x: Array, order: int = 0) -> tuple[Array, Array]:
        """The sites and the weights, each (p, highest degree + 1), that give a derivative at the coordinates x."""
        if self.periodic:
            lower, upper = self.edges[[0, -1]]
            x = np.where((x < lower) | (x > upper), lower + (x - lower) % (upper - lower), x)
        elements = np.searchsorted(self.edges[1:-1], x, side="right")
        half = self._halves[elements]
        legendre = jacobi((x - self.edges[elements]) / half - 1, self._to_legendre.shape[1], 0, 0, order)
        if order:
            legendre /= half**order
        return _stencils(legendre, self._to_legendre, self.starts, elements)

    def sample(self, x: Array, block: Array) -> Array:
        """Interpolate a block at the sites, (a, P, b), to the coordinates x."""
        sites, weights = self.cardinals(x)
        rows = np.arange(0, weights.size + 1, weights.shape[1])
        matrix = csr_array((weights.ravel(), sites.ravel(), rows), shape=(len(x), len(self.sites)))
        sampled = matrix @ block.swapaxes(0, 1).reshape(len(self.sites), -1)
        return np.ascontiguousarray(sampled.reshape(len(x), len(block), block.shape[2]).swapaxes(0, 1))


def _node_numbers(ranks: Array, periodic: bool) -> Array:
    """Number nodes as every axis does, from their ranks in ascending order: any ends come last."""
    last = ranks[-1]
    if periodic:
        return np.asarray(ranks % last)
    numbers = ranks - 1
    numbers[[0, -1]] = last - 1, last
    return np.asarray(numbers)


@kernel
def _stencils(legendre: Array, rows: Array, starts: Array, elements: Array) -> tuple[Array, Array]:
    """The sites of each point's element, and the Legendre polynomials there, (width, p), times that element's rows."""
    width, count = legendre.shape
    sites, weights = np.empty((count, width), np.int64), np.zeros((count, width))
    for point in range(count):
        start, stop = starts[elements[point]], starts[elements[point] + 1]
        total = weights[point]
        for j in range(width):
            sites[point, j] = min(start + j, stop - 1)
        for k in range(stop - start):
            row, value = rows[start + k], legendre[k, point]
            for j in range(width):
                total[j] += value * row[j]
    return sites, weights


@kernel
def _by_element(
    result: Array, block: Array, rows: Array, starts: Array, reads: Array, writes: Array, subtracted: float
) -> None:
    """Add to result[:, writes] each element's rows times block[:, reads], less `subtracted` of its first value."""
    depth = block.shape[2]
    source = block.ravel()
    target = result.ravel()
    local = np.zeros((_LINES, rows.shape[1]))
    read_from = np.zeros(_LINES, np.uint64)  # unsigned indices are not tested for wrapping
    write_to = np.zeros(_LINES, np.uint64)
    for first_line in range(0, len(block) * depth, _LINES):
        lines = min(_LINES, len(block) * depth - first_line)
        for line in range(lines):
            a, b = divmod(first_line + line, depth)
            read_from[line] = a * block.shape[1] * depth + b
            write_to[line] = a * result.shape[1] * depth + b
        for element in range(len(starts) - 1):
            start = np.uint64(starts[element])
            count = np.uint64(starts[element + 1]) - start
            for line in range(lines):
                origin = read_from[line]
                level = subtracted * source[origin + np.uint64(reads[start] * depth)]
                for j in range(count):
                    local[line, j] = source[origin + np.uint64(reads[start + j] * depth)] - level
            for i in range(start, start + count):
                first = second = third = fourth = 0.0
                for j in range(count):
                    first += rows[i, j] * local[0, j]
                    second += rows[i, j] * local[1, j]
                    third += rows[i, j] * local[2, j]
                    fourth += rows[i, j] * local[3, j]
                offset = np.uint64(writes[i] * depth)
                for line, total in enumerate((first, second, third, fourth)):
                    if line < lines:
                        target[write_to[line] + offset] += total
