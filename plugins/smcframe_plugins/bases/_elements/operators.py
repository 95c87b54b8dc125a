"""The gradient, the weak divergence and the two together, by sum factorisation on a block of elements at a time.

A block is laid out with its elements innermost, so that a derivative along any axis runs over long rows.
"""

import math

import numpy as np

from smcframe.toolkit import Array, kernel

from .._shared.arrays import plain
from .elements import Elements

_WIDTH = 32  # elements of a block: enough to fill the processor's vectors, and few enough to stay in its cache


class Operators:
    """Those of some elements. Values at the nodes are (k, N), and at the sites (k, P)."""

    def __init__(self, elements: Elements) -> None:
        count, size = elements.number.shape
        width = min(count, _WIDTH if count > 2 * _WIDTH else _WIDTH // 2)
        blocks = math.ceil(count / width)
        sites = np.resize(elements.own_number, (blocks, width, size))  # the last block is filled up with repeats
        is_repeat = np.arange(blocks * width).reshape(blocks, width, 1) >= count
        volumes = np.where(is_repeat, 0, elements.volumes.ravel()[sites])
        sites = sites.swapaxes(1, 2).reshape(blocks, -1)
        gradients = elements.gradients.reshape(elements.dim**2, -1)
        self._dim = elements.dim
        self._counts = elements.points.shape[1], elements.number.size
        self._layout = (
            elements.number.ravel()[sites].astype(np.uint32),
            sites.astype(np.uint32),
            np.stack([component[sites] for component in gradients], axis=1),
            np.ascontiguousarray(volumes.swapaxes(1, 2)).reshape(blocks, -1),
            np.array([elements.rule.slope, elements.rule.slope.T]),
        )

    def slopes(self, values: Array, axis: int) -> Array:
        """A partial derivative at the sites."""
        result = np.empty((len(values), self._counts[1]))
        _slopes(*self._layout, self._dim, plain(values), range(self._dim)[axis], result)
        return result

    def inflow(self, flux: Array) -> Array:
        """The weak divergence of fields at the sites, (d, k, P), times the mass."""
        if flux.shape[::2] != (self._dim, self._counts[1]):
            raise ValueError(f"a flux must have shape ({self._dim}, k, {self._counts[1]}), got {flux.shape}")
        result = np.zeros((flux.shape[1], self._counts[0]))
        _inflow(*self._layout, self._dim, plain(flux), result)
        return result

    def diffusion(self, values: Array, conductivity: Array | None) -> Array:
        """Minus the stiffness matrix times the values. A conductivity is (k, P) or (1, P)."""
        shapes = [(rows, self._counts[1]) for rows in (1, len(values))]
        if conductivity is not None and conductivity.shape not in shapes:
            raise ValueError(f"conductivity must have shape {shapes[0]} or {shapes[1]}, got {conductivity.shape}")
        result = np.zeros(values.shape)
        given = np.empty((0, 0)) if conductivity is None else plain(conductivity)
        _diffusion(*self._layout, self._dim, plain(values), given, result)
        return result


@kernel
def _along(matrix: Array, local: Array, axis: int, result: Array) -> None:
    """Three columns of the matrix at a time. Unsigned indices cannot wrap round, which lets the loops be vectorised."""
    size = len(matrix)
    run = np.uint64(len(local) // size ** (axis + 1))
    spare = size % 3
    for line in range(size**axis):
        for row in range(size):
            to = np.uint64(line * size + row) * run
            at = np.uint64(line * size) * run
            first = matrix[row, 0] if spare > 0 else 0.0
            second = matrix[row, 1] if spare > 1 else 0.0
            for s in range(run):
                result[to + s] = first * local[at + s] + second * local[at + run + s]
            for column in range(spare, size, 3):
                at = np.uint64(line * size + column) * run
                first, second, third = matrix[row, column], matrix[row, column + 1], matrix[row, column + 2]
                for s in range(run):
                    result[to + s] += (
                        first * local[at + s] + second * local[at + run + s] + third * local[at + run + run + s]
                    )


@kernel
def _partials(slope: Array, nodes: Array, values: Array, local: Array, partials: Array) -> None:
    """The derivatives along the axes of a block's elements, (d, sites)."""
    width = len(nodes) // len(slope) ** len(partials)
    for site in range(len(nodes)):
        local[site] = values[nodes[site]]
    lines = local.reshape((len(nodes) // width, width))
    for line in range(len(lines) - 1, -1, -1):  # so that rounding is relative to the change over a tiny element
        for element in range(width):
            lines[line, element] -= lines[0, element]
    for axis in range(len(partials)):
        _along(slope, local, axis, partials[axis])


@kernel
def _subtract(transposed: Array, nodes: Array, across: Array, local: Array, result: Array) -> None:
    """Takes from each node what flows out of it, from the fluxes across the axes of a block's elements, (d, sites)."""
    _along(transposed, across[0], 0, local)
    for axis in range(1, len(across)):
        _along(transposed, across[axis], axis, across[0])
        for site in range(len(nodes)):
            local[site] += across[0, site]
    for site in range(len(nodes)):
        result[nodes[site]] -= local[site]


@kernel
def _slopes(
    nodes: Array, sites: Array, gradients: Array, volumes: Array, slope: Array,
    dim: int, values: Array, component: int, result: Array,
) -> None:  # fmt: skip
    size = nodes.shape[1]
    local = np.empty(size)
    partials = np.empty((dim, size))
    for block in range(len(nodes)):
        for row in range(len(values)):
            _partials(slope[0], nodes[block], values[row], local, partials)
            for site in range(size):
                total = 0.0
                for axis in range(dim):
                    total += gradients[block, axis * dim + component, site] * partials[axis, site]
                result[row, sites[block, site]] = total


@kernel
def _inflow(
    nodes: Array, sites: Array, gradients: Array, volumes: Array, slope: Array, dim: int, flux: Array, result: Array
) -> None:
    size = nodes.shape[1]
    local = np.empty(size)
    across = np.empty((dim, size))
    for block in range(len(nodes)):
        for row in range(len(result)):
            across.fill(0.0)
            for component in range(dim):
                for site in range(size):
                    local[site] = volumes[block, site] * flux[component, row, sites[block, site]]
                for axis in range(dim):
                    for site in range(size):
                        across[axis, site] += gradients[block, axis * dim + component, site] * local[site]
            _subtract(slope[1], nodes[block], across, local, result[row])


@kernel
def _diffusion(
    nodes: Array, sites: Array, gradients: Array, volumes: Array, slope: Array,
    dim: int, values: Array, conductivity: Array, result: Array,
) -> None:  # fmt: skip
    size = nodes.shape[1]
    local = np.empty(size)
    weights = np.empty(size)
    partials = np.empty((dim, size))
    across = np.empty((dim, size))
    for block in range(len(nodes)):
        g = gradients[block]
        for row in range(len(values)):
            if row < len(conductivity):
                for site in range(size):
                    weights[site] = volumes[block, site] * conductivity[row, sites[block, site]]
            scale = weights if len(conductivity) else volumes[block]
            _partials(slope[0], nodes[block], values[row], local, partials)
            if dim == 2:  # written out, so that each loop is vectorised whole
                for s in range(size):
                    x = scale[s] * (g[0, s] * partials[0, s] + g[2, s] * partials[1, s])
                    y = scale[s] * (g[1, s] * partials[0, s] + g[3, s] * partials[1, s])
                    across[0, s] = g[0, s] * x + g[1, s] * y
                    across[1, s] = g[2, s] * x + g[3, s] * y
            else:
                for s in range(size):
                    x = scale[s] * (g[0, s] * partials[0, s] + g[3, s] * partials[1, s] + g[6, s] * partials[2, s])
                    y = scale[s] * (g[1, s] * partials[0, s] + g[4, s] * partials[1, s] + g[7, s] * partials[2, s])
                    z = scale[s] * (g[2, s] * partials[0, s] + g[5, s] * partials[1, s] + g[8, s] * partials[2, s])
                    across[0, s] = g[0, s] * x + g[1, s] * y + g[2, s] * z
                    across[1, s] = g[3, s] * x + g[4, s] * y + g[5, s] * z
                    across[2, s] = g[6, s] * x + g[7, s] * y + g[8, s] * z
            _subtract(slope[1], nodes[block], across, local, result[row])
