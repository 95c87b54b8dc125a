"""Patches with no pole, for star-shaped domains. Points of the plane are complex numbers here."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

_LOOKS = 25  # points along each side of a patch at which its shape is judged
_PINCHING = 0.25  # the power of the ratio of least to greatest Jacobian: pinching costs less than skew does


def quadrilateral(a: complex, b: complex, c: complex, d: complex) -> smc.Patch:
    """The bilinear patch with these corners, in anticlockwise order."""
    return smc.Patch(lambda u, v: _columns((1 - v) * ((1 - u) * a + u * b) + v * ((1 - u) * d + u * c)))


def core(center: complex, vertices: Array) -> list[smc.Patch]:
    """Quadrilaterals round `center` that fill a polygon with an even number of vertices."""
    closed = np.append(vertices, vertices[0])
    return [quadrilateral(center, *closed[j : j + 3]) for j in range(0, len(vertices), 2)]


def core_and_ring(
    radius: Callable[[Array], Array], rays: Array, inset: float = 0.65, follow: float = 0.7, center: complex = 0
) -> list[smc.Patch]:
    """A polygon with a vertex on each ray, and a ring of patches from its sides to the boundary.

    The vertices lie at `inset` times a blend of the radius there and its mean, in which the first has
    the weight `follow`.
    """
    lengths = radius(rays)
    vertices = center + inset * lengths**follow * lengths.mean() ** (1 - follow) * np.exp(1j * rays)

    def ring(chord: Sequence[complex], arc: Sequence[float]) -> smc.Patch:
        def to_plane(u: Array, v: Array) -> Array:
            angle = (1 - v) * arc[0] + v * arc[1]
            rim = center + radius(angle) * np.exp(1j * angle)
            return _columns((1 - u) * ((1 - v) * chord[0] + v * chord[1]) + u * rim)

        return smc.Patch(to_plane, thin=True)

    chords = itertools.pairwise(np.append(vertices, vertices[0]))
    arcs = itertools.pairwise(np.append(rays, rays[0] + 2 * np.pi))
    return core(center, vertices) + [ring(chord, arc) for chord, arc in zip(chords, arcs, strict=True)]


def quality(patches: list[smc.Patch]) -> float:
    """The least sine of the angle between grid lines, times a penalty for pinching. A fold is negative."""
    ticks = np.linspace(0, 1, _LOOKS)
    u, v = (grid.ravel() for grid in np.meshgrid(ticks, ticks, indexing="ij"))
    points = np.array([patch.map(u, v) for patch in patches]).reshape(len(patches), 2, len(ticks), -1)
    along_u, along_v = (np.gradient(points[:, 0] + 1j * points[:, 1], axis=k, edge_order=2) for k in (1, 2))
    jacobian = (along_u.conj() * along_v).imag
    if jacobian.min() <= 0:
        return -1.0
    evenness = jacobian.min(axis=(1, 2)) / jacobian.max(axis=(1, 2))
    least_sine = (jacobian / abs(along_u * along_v)).min(axis=(1, 2))
    return float((least_sine * evenness**_PINCHING).min())


def _columns(z: Array) -> Array:
    return np.array([z.real, z.imag])
