"""Quadrature on the patches of a plane domain, crowded towards its boundary."""

import math

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.jets import central_difference
from .._shared.quadrature import grid, grid_weights, sine_gauss
from .boundary import Frame

# The nodes follow from these constants, and stored files from the nodes: they must never change.
_DENSITY = 1.6  # nodes across the whole domain, for each degree
_SPARE_DEGREES = 4  # added to the degree when nodes are counted, to resolve the weight
_SHARE_POWER = 0.7  # a patch needs more than its share of the nodes, since Gauss's rule crowds its sides
_WINDING_POWER = 1.25  # a patch that is longer than the domain is wide winds round, so polynomials oscillate on it
_WIDTH = 4  # of the whole domain, in standard deviations: a disc's
_STEP = 1e-3  # of the difference quotients of a map: truncation and rounding are then both near 1e-12


class PatchRules:
    """Tensor rules on every patch.

    Attributes:
        centroid: That of the domain, (2,), in the frame's coordinates.
        slenderness: The ratio of its greatest standard deviation to its least.
        whitening: The matrix that gives the domain a standard deviation of 1 in every direction.
    """

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._patches = frame.domain.patches()
        self._crowded = [
            [[frame.is_on_boundary(patch, axis, end) for end in (0, 1)] for axis in (0, 1)] for patch in self._patches
        ]
        x, areas = self._rule([[8, 8]] * len(self._patches))
        z = frame.z(x)
        self.centroid = np.average([z.real, z.imag], axis=1, weights=areas)
        variances, directions = np.linalg.eigh(np.cov([z.real, z.imag], aweights=areas, bias=True))
        self.slenderness = math.sqrt(variances[1] / variances[0])
        self.whitening = directions / np.sqrt(variances) @ directions.T

    def size(self, degree: int) -> int:
        """How many points `rule` has."""
        return sum(map(math.prod, self._counts(degree)))

    def rule(self, degree: int) -> tuple[Array, Array]:
        """Points, (2, n), and areas in the frame's units, for products of two weighted polynomials of that degree."""
        return self._rule(self._counts(degree))

    def _counts(self, degree: int) -> list[list[int]]:
        ticks = np.linspace(0, 1, 9)
        u, v = grid([ticks, ticks])
        counts = []
        for patch, crowded in zip(self._patches, self._crowded, strict=True):
            z = self._frame.z(patch.map(u, v))
            whitened = (self.whitening @ [z.real, z.imag]).reshape(2, len(ticks), len(ticks))
            pair = []
            for axis in (0, 1):
                share = np.hypot(*np.diff(whitened, axis=1 + axis)).sum(axis=axis).max() / _WIDTH
                wanted = _DENSITY * (degree + _SPARE_DEGREES) * max(share**_SHARE_POWER, share**_WINDING_POWER)
                # However thin a part of the domain is, some polynomials have their whole degree across it.
                fewest = (degree + 6) // (1 if all(crowded[axis]) else 2)
                pair.append(max(fewest, 2 + math.ceil(round(wanted, 4))))
            counts.append(pair)
        return counts

    def _rule(self, counts: list[list[int]]) -> tuple[Array, Array]:
        points = []
        areas = []
        for patch, pair, crowded in zip(self._patches, counts, self._crowded, strict=True):
            (u, u_weights), (v, v_weights) = (sine_gauss(n, *ends) for n, ends in zip(pair, crowded, strict=True))
            square = grid([u, v])
            jacobian = (self._slope(patch, square, 0).conj() * self._slope(patch, square, 1)).imag
            points.append(patch.map(*square))
            areas.append(abs(jacobian) * grid_weights([u_weights, v_weights]))
        return np.concatenate(points, axis=1), np.concatenate(areas)

    def _slope(self, patch: smc.Patch, square: Array, axis: int) -> Array:
        """A derivative of the map, by differences of fourth order that stay in the unit square."""
        step = np.minimum(_STEP, np.minimum(square[axis], 1 - square[axis]) / 2)
        stride = np.eye(2)[:, [axis]] * step
        return central_difference(lambda k: self._frame.z(patch.map(*(square + k * stride))), step)
