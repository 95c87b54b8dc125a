"""The stiffness matrix of curved elements, applied a block of elements at a time."""

import math

import numpy as np

from smcframe.toolkit import Array, kernel

from .._shared.arrays import plain
from .mesh import PatchMesh

Pairs = tuple[tuple[int, ...], ...]
LAPLACIAN: Pairs = ((0, 0), (1, 1))
_BLOCK = 1024  # nodes: few enough to stay in the fastest cache, and for BLAS to use one thread


def metric(mesh: PatchMesh, pairs: Pairs = LAPLACIAN) -> Array:
    """The uu, uv and vv entries, (3, elements, p, p), of the integral of u_i v_j summed over the pairs (i, j)."""
    g = mesh.gradients
    entries = [sum(g[a, i] * g[b, j] + g[a, j] * g[b, i] for i, j in pairs) for a, b in ((0, 0), (0, 1), (1, 1))]
    return np.array(entries) * mesh.areas / 2


class Stiffness:
    """Lays a block out as (p, elements, p), so that a derivative along either axis is one matrix product."""

    def __init__(self, mesh: PatchMesh) -> None:
        self._mesh = mesh
        count, p, _ = mesh.number.shape
        blocks = math.ceil(count / max(1, _BLOCK // p**2))
        width = math.ceil(count / blocks)
        sites = np.resize(mesh.own_number, (blocks, width, p, p))  # the last block is filled up with repeats
        repeats = np.arange(sites.size).reshape(sites.shape) >= mesh.number.size
        firsts = np.broadcast_to(sites[..., :1, :1], sites.shape)
        self._sites = _laid_out(sites)
        self._repeats = _laid_out(repeats)
        self._nodes = mesh.number.ravel()[self._sites].astype(np.uint32)
        self._firsts = mesh.number.ravel()[_laid_out(firsts)].astype(np.uint32)
        self._metrics: dict[Pairs, Array] = {}

    def __call__(self, values: Array, pairs: Pairs, conductivity: Array | None = None) -> Array:
        """Minus the matrix times values (k, N). A conductivity is given at the sites, as (k, P) or (1, P)."""
        if pairs not in self._metrics:
            entries = metric(self._mesh, pairs).reshape(3, -1)[:, self._sites] * ~self._repeats
            self._metrics[pairs] = np.ascontiguousarray(entries.swapaxes(0, 1))
        if conductivity is None:
            conductivity = np.empty((0, 0))
        result = np.zeros(values.shape)
        _subtract(
            result,
            plain(values),
            plain(conductivity),
            self._metrics[pairs],
            self._mesh.square.slopes,
            self._sites,
            self._nodes,
            self._firsts,
        )
        return result


def _laid_out(blocks: Array) -> Array:
    """From (blocks, elements, p, p), a row for each block in the order (p, elements, p)."""
    return blocks.swapaxes(1, 2).reshape(len(blocks), -1)


@kernel
def _subtract(
    result: Array, values: Array, conductivity: Array, metric: Array, slopes: Array,
    sites: Array, nodes: Array, firsts: Array,
) -> None:  # fmt: skip
    p = len(slopes)
    size = nodes.shape[1]
    transposed = np.empty((p, p))
    for i in range(p):
        for j in range(p):
            transposed[i, j] = slopes[j, i]
    wide = (p, size // p)
    tall = (size // p, p)
    local = np.empty(size)
    other = np.empty(size)
    along_u = np.empty(size)
    along_v = np.empty(size)
    for block in range(len(nodes)):
        for k in range(len(values)):
            for i in range(size):  # differences, so that rounding is relative to the change over a tiny element
                local[i] = values[k, nodes[block, i]] - values[k, firsts[block, i]]
            np.dot(slopes, local.reshape(wide), along_u.reshape(wide))
            np.dot(local.reshape(tall), transposed, along_v.reshape(tall))
            for i in range(size):
                du, dv = along_u[i], along_v[i]
                along_u[i] = metric[block, 0, i] * du + metric[block, 1, i] * dv
                along_v[i] = metric[block, 1, i] * du + metric[block, 2, i] * dv
            if len(conductivity):
                for i in range(size):
                    factor = conductivity[min(k, len(conductivity) - 1), np.uint32(sites[block, i])]
                    along_u[i] *= factor
                    along_v[i] *= factor
            np.dot(transposed, along_u.reshape(wide), local.reshape(wide))
            np.dot(along_v.reshape(tall), slopes, other.reshape(tall))
            for i in range(size):
                result[k, nodes[block, i]] -= local[i] + other[i]
