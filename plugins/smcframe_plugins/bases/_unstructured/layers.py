"""Geometric layers of cubes round marked vertices, edges and faces, which leave the rest of the mesh as it is.

A cube whose marked corners make up a face, of any rank, shrinks towards it, and frustums fill what it leaves. So does
one whose other corners make up a face, which gives a mitre. Either way, neighbours cut their shared facet alike.
"""

import functools
import itertools

import numpy as np

from smcframe.toolkit import Array

from .._elements.reference import lattice
from .._shared.cuts import MOST_LAYERS
from .cubes import Cubes

# Of each layer's depth to the last, at a corner. Deeper layers hold less of the singularity, and where hp elements
# would lower their degree, these span more.
CORNER_RATIOS = np.maximum(0.4 * 0.82 ** np.arange(MOST_LAYERS), 0.1)


def layered(cubes: Cubes, marked: Array, ratio: float) -> Cubes:
    """With one more layer round the vertices of these numbers. More are marked where a cube has no other pattern."""
    patterns, closures = _patterns(cubes.dim)
    bits = 2 ** np.arange(2**cubes.dim)
    is_marked = np.zeros(cubes.vertices.max() + 1, bool)
    is_marked[marked] = True
    while (closures[codes := is_marked[cubes.vertices] @ bits] != codes).any():
        is_marked[cubes.vertices[closures[codes, None] & bits > 0]] = True
    cut = np.flatnonzero((codes > 0) & (codes < bits.sum()))
    if not len(cut):
        return cubes
    onto, is_mitre = (np.array(each) for each in zip(*map(patterns.get, codes[cut].tolist()), strict=True))
    outer, far = cubes.vertices[cut], cubes.corners[cut]
    feet, origins = np.take_along_axis(outer, onto, axis=1), np.take_along_axis(far, onto[..., None], axis=1)
    keys = np.minimum(feet, outer) * len(is_marked) + np.maximum(feet, outer)
    inner = np.where(feet == outer, outer, len(is_marked) + np.unique(keys, return_inverse=True)[1].reshape(keys.shape))
    near = origins + np.where(is_mitre, 1 - ratio, ratio)[:, None, None] * (far - origins)

    vertices, corners = cubes.vertices.copy(), cubes.corners.copy()
    vertices[cut], corners[cut] = inner, near
    parts = [Cubes(vertices, corners, cubes.leaf)]
    numbers = np.arange(len(bits))
    for step in 2 ** np.arange(cubes.dim):  # between the numbers of two corners along each axis
        chosen = np.flatnonzero(onto[:, 0] == onto[:, step])
        is_far = (numbers & step) != (onto[chosen, :1] & step)
        facet = chosen[:, None], np.where(is_far, numbers, numbers ^ step)
        frustums = np.where(is_far, outer[facet], inner[facet]), np.where(is_far[..., None], far[facet], near[facet])
        parts.append(Cubes(*frustums, cubes.leaf[cut[chosen]]))
    return Cubes(*map(np.concatenate, zip(*parts, strict=True)))


@functools.cache
def _patterns(dim: int) -> tuple[dict[int, tuple[Array, bool]], Array]:
    """By the code of its marked corners: the corner that each of a cube's moves towards, and whether it is a mitre.

    And for any code, that of the fewest corners which include its own and have a pattern.
    """
    corners = lattice(dim, 1)
    every = 2 ** len(corners) - 1
    patterns = {}
    for face in itertools.product((0, 1, -1), repeat=dim):  # -1 is an axis that is free
        onto = np.where(np.less(face, 0), corners, face) @ 2 ** np.arange(dim)[::-1]
        code = int((2 ** np.unique(onto)).sum())
        patterns[code] = onto, False
        patterns.setdefault(every - code, (onto, True))
    by_size = sorted(patterns, key=lambda code: (code.bit_count(), code))
    return patterns, np.array([next(each for each in by_size if each & code == code) for code in range(every + 1)])
