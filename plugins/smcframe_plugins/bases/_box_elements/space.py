"""The space of spectral elements on a box of up to three dimensions."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, kernel

from .._boxes.axis import along
from .._boxes.grid import GridSpace
from .._boxes.weak_form import BoxWeakForm, weak_laplacian
from .._shared.arrays import plain
from .._shared.quadrature import composite_gauss, grid, grid_weights
from .axis import ElementAxis

_CHUNK = 2**14  # points whose cardinal functions are tabulated at a time


class BoxElementSpace(GridSpace):
    """Nodal modes. Second derivatives at the nodes are weak, with lumped mass, and so see gradient jumps at facets."""

    smooth = False

    def __init__(self, domain: smc.Domain, axes: Sequence[ElementAxis]) -> None:
        self.axes = axes
        shape = [len(axis.ticks) - (0 if axis.periodic else 2) for axis in axes]
        super().__init__(domain, [axis.ticks for axis in axes], shape)

    def to_modal(self, values: Array) -> Array:
        return values

    def to_nodal(self, coefficients: Array) -> Array:
        return coefficients[:, : self.layout.interior]

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        points = np.arange(x.shape[1])[:, None]
        numbers = np.zeros((x.shape[1], 1), int)
        products = np.ones((x.shape[1], 1))
        for a, axis in enumerate(self.axes):
            sites, weights = axis.cardinals(x[a], axes.count(a))
            shape = len(points), numbers.shape[1] * sites.shape[1]
            numbers = (numbers[..., None] * len(axis.ticks) + axis.site_nodes[sites][:, None]).reshape(shape)
            products = (products[..., None] * weights[:, None]).reshape(shape)
        modes = np.zeros((self.layout.count, x.shape[1]))
        np.add.at(modes, (self.layout.numbers.ravel()[numbers], points), products)
        return modes

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return _interpolate(self.axes, self._site_nodes, values, x, axes)

    @functools.cached_property
    def _site_nodes(self) -> Array:
        return np.asarray(self.layout.numbers[np.ix_(*(axis.site_nodes for axis in self.axes))])

    def sample(self, axis: int, x: Array, block: Array) -> Array:
        return self.axes[axis].sample(x, self.axes[axis].spread(block))

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        block = self.layout.block(values) if axes else self.layout.block(values.copy())
        for a, axis in enumerate(self.axes):
            pairs, single = divmod(axes.count(a), 2)
            for operation in [axis.second] * pairs + [axis.slope, axis.average] * single:
                block = along(a, operation, block)
        return self.layout.inside(block)

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        if x is not None:
            return super().laplacian(values, x)
        return self.layout.inside(weak_laplacian(self.axes, self.layout.block(values)))

    def integrate(self, f: Callable[[Array], Array]) -> float:
        # Enough points for the cube of a function.
        rules = [composite_gauss(axis.edges, 3 * axis.degrees // 2 + 2) for axis in self.axes]
        points, weights = zip(*rules, strict=True)
        return float(f(grid(points)) @ grid_weights(weights))

    def weak_form(self) -> BoxWeakForm:
        return self._weak_form

    @functools.cached_property
    def _weak_form(self) -> BoxWeakForm:
        nodes = self._site_nodes
        numbers = nodes if nodes.size == self.layout.count else np.arange(nodes.size).reshape(nodes.shape)
        return BoxWeakForm(self.axes, self.layout, functools.partial(_interpolate, self.axes, numbers))


def _interpolate(
    axes: Sequence[ElementAxis], numbers: Array, values: Array, x: Array, along_axes: tuple[int, ...] = ()
) -> Array:
    """A derivative at the points x, where `numbers` gives the column of `values` for each site in the grid."""
    values = plain(values)
    numbers = np.ascontiguousarray(numbers).reshape((1,) * (3 - len(axes)) + numbers.shape)
    result = np.empty((len(values), x.shape[1]))
    for first in range(0, x.shape[1], _CHUNK):
        sites, weights = zip(*_stencils(axes, x[:, first : first + _CHUNK], along_axes), strict=True)
        _contract(result, first, values, numbers, sites, weights)
    return result


def _stencils(axes: Sequence[ElementAxis], x: Array, along_axes: tuple[int, ...]) -> Iterator[tuple[Array, Array]]:
    """The sites and weights along three axes. Those that the box lacks come first, and have one site."""
    for _ in range(3 - len(axes)):
        yield np.zeros((x.shape[1], 1), int), np.ones((x.shape[1], 1))
    for a, axis in enumerate(axes):
        yield axis.cardinals(x[a], along_axes.count(a))


@kernel
def _contract(
    result: Array, first: int, values: Array, numbers: Array, sites: tuple[Array, ...], weights: tuple[Array, ...]
) -> None:
    """Fill `result`, from the column `first`, with the sums of values over each point's stencil."""
    for point in range(len(sites[0])):
        x, y, z = sites[0][point], sites[1][point], sites[2][point]
        for row in range(len(values)):
            total = 0.0
            for i in range(x[-1] - x[0] + 1):
                for j in range(y[-1] - y[0] + 1):
                    line = 0.0
                    for k in range(z[-1] - z[0] + 1):
                        line += weights[2][point, k] * values[row, np.uint64(numbers[x[0] + i, y[0] + j, z[0] + k])]
                    total += weights[0][point, i] * weights[1][point, j] * line
            result[row, first + point] = total
