"""A weight that vanishes on the boundary of a plane domain as a solution does, and modes for corners and holes.

It rests on the *depth* of a point z: pi over the integral of |y - z|^-2 along the boundary. That is analytic up to
every smooth part of the boundary, and is the distance there to first order. In the unit disc it is (1 - |z|^2) / 2.
"""

import cmath
import math

import numpy as np
from numpy.polynomial import polynomial

from smcframe.toolkit import Array, kernel

from .._shared.jets import Jet, central_difference, coordinate, power, times
from .._shared.quadrature import gauss
from .boundary import TERMS, Boundary

_NEAR = 2.9  # |t - 1| + |t + 1| beyond which a pole at t changes a panel's Gauss sum by less than 1e-12
_STEP = 0.004  # of the depth, for its difference quotients: they then err by about 1e-10
_LEAST_STEP = 1e-8  # of the difference quotients of the weight, where the depth is zero
_MOST_STEPS = 12  # of Newton's method: a root that takes more is far from its panel


class Weight:
    """depth^(order/2), times the power of the distance from each corner that gives it the right order there."""

    def __init__(self, boundary: Boundary, order: float) -> None:
        self._boundary = boundary
        self._order = order
        t, weights = gauss(TERMS)
        curves = boundary.panels[~boundary.straight]
        points = polynomial.polyval(t, curves.T).ravel()
        lengths = (abs(polynomial.polyval(t, polynomial.polyder(curves.T))) * weights).ravel()
        self._edges = np.ascontiguousarray(boundary.panels[boundary.straight, :2])
        self._curves = curves
        self._samples = np.array([points.real, points.imag, lengths])
        self._rule = np.array([t, weights])

    def jet(self, z: Array, axes: tuple[int, ...]) -> Jet:
        """The weight and its derivatives. On the boundary those of an order below 2 are infinite."""
        depth = self._depth(z)
        step = np.maximum(_STEP * depth, _LEAST_STEP)
        parts = [[axis for bit, axis in enumerate(axes) if entry >> bit & 1] for entry in range(1, 2 ** len(axes))]
        inside = np.where(depth > self._boundary.frame.tolerance, depth, 0.0)  # a root would magnify rounding
        weight = power([inside, *(self._quotient(z, step, part) for part in parts)], self._order / 2)
        for corner in self._boundary.corners:
            excess = _corner_exponent(corner.angle, self._order) - self._order / 2
            weight = times(weight, power(_about(corner.place, 1, z, axes)[2], excess / 2))
        return weight

    def _depth(self, z: Array) -> Array:
        """It is negative outside."""
        integral = _inverse_square(np.ascontiguousarray(z), self._edges, self._curves, self._samples, self._rule)
        return np.nan_to_num(np.pi / abs(integral)) * np.sign(self._boundary.frame.distance(z))

    def _quotient(self, z: Array, step: Array, axes: list[int]) -> Array:
        if not axes:
            return self._depth(z)
        stride = step * 1j ** axes[0]
        return central_difference(lambda k: self._quotient(z + k * stride, step, axes[1:]), step)


def _corner_exponent(angle: float, order: float) -> float:
    """Roughly the power of r with which a solution vanishes at a corner.

    It is the straight line between the limits for orders 0 and 2, but no more than a source allows.
    """
    s = order / 2
    return min(order, s * ((1 - s) * (2 - angle / np.pi) + s * np.pi / angle))


def singular_factors(boundary: Boundary, z: Array, axes: tuple[int, ...]) -> Jet:
    """Factors, (factors, points), that correct the weight where polynomials would be slow to.

    In polar coordinates r and a about a corner, from its bisector, they are r^(1/2) times 1, cos a and sin a, and
    cos a itself. About a hole they are four negative powers of r, and cos a and sin a over r.
    """
    factors = []
    for corner in boundary.corners:
        along, across, squared = _about(corner.place, corner.bisector, z, axes)
        over_root = power(squared, -0.25)
        factors += [power(squared, 0.25), times(along, over_root), times(across, over_root)]
        factors.append(times(along, power(squared, -0.5)))
    for hole in boundary.holes:
        along, across, squared = _about(hole.place, hole.radius, z, axes)
        factors += [power(squared, exponent) for exponent in (-0.125, -0.25, -0.5, -1)]
        factors += [times(along, factors[-1]), times(across, factors[-1])]
    return [np.array([factor[entry] for factor in factors]).reshape(-1, len(z)) for entry in range(2 ** len(axes))]


def _about(origin: complex, unit: complex, z: Array, axes: tuple[int, ...]) -> tuple[Jet, Jet, Jet]:
    """The jets of the coordinates along and across `unit`, in its length, and of the sum of their squares."""
    offset = z - origin
    plane = np.array([offset.real, offset.imag])
    pairs = zip(coordinate(plane, 0, axes), coordinate(plane, 1, axes), strict=True)
    turned = [np.divide(x + 1j * y, unit) for x, y in pairs]
    along = [entry.real for entry in turned]
    across = [entry.imag for entry in turned]
    squared = [a + b for a, b in zip(times(along, along), times(across, across), strict=True)]
    squared[0] += 1e-60  # so that its negative powers are finite at the origin itself
    return along, across, squared


@kernel
def _inverse_square(z: Array, edges: Array, curves: Array, samples: Array, rule: Array) -> Array:
    """The integral of |y - z|^-2 along the boundary: exactly on straight edges, and by Gauss's rule on curves."""
    integral = np.empty(len(z))
    for i in range(len(z)):
        point = z[i]
        total = 0.0
        for k in range(len(edges)):
            seen = (edges[k, 0] + edges[k, 1] - point) * (edges[k, 0] - edges[k, 1] - point).conjugate()
            height = abs(seen.imag) + 1e-100
            total += 2 * abs(edges[k, 1]) * math.atan2(height, seen.real) / height
        for j in range(samples.shape[1]):
            total += samples[2, j] / ((samples[0, j] - point.real) ** 2 + (samples[1, j] - point.imag) ** 2)
        for k in range(len(curves)):
            offset = point - curves[k, 0]
            if offset.real**2 + offset.imag**2 < 4 * (curves[k, 1].real ** 2 + curves[k, 1].imag ** 2):
                total += _pole_correction(curves[k], point, rule)
        integral[i] = total
    return integral


@kernel
def _pole_correction(curve: Array, point: complex, rule: Array) -> float:
    """What Gauss's rule misses on a panel y(t), because of the poles at the root of y(t) = point and its conjugate."""
    root = (point - curve[0]) / curve[1]
    slope = curve[1]
    for _ in range(_MOST_STEPS):
        value = slope = 0j
        for k in range(len(curve) - 1, -1, -1):
            slope = slope * root + value
            value = value * root + curve[k]
        change = (value - point) / (slope + 1e-100)
        root -= change
        if change.real**2 + change.imag**2 < 1e-26:
            break
    else:
        return 0.0
    if abs(root - 1) + abs(root + 1) > _NEAR:
        return 0.0
    root = complex(root.real, root.imag or 1e-17)
    mirror = root.conjugate()
    value = mirrored_slope = secant = 0j  # the secant, from the root to its mirror image, is found without cancellation
    for k in range(len(curve) - 1, -1, -1):
        mirrored_slope = mirrored_slope * mirror + value
        secant = secant * root + value
        value = value * mirror + curve[k]
    residue = cmath.sqrt(slope * mirrored_slope.conjugate()) / (slope * secant.conjugate())
    missed = cmath.log((root - 1) / (root + 1))
    for j in range(rule.shape[1]):
        missed -= rule[1, j] / (rule[0, j] - root)
    return (residue * missed).imag / root.imag
