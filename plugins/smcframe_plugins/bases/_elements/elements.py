"""The geometry of isoparametric elements."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from smcframe.toolkit import Array

from .._shared.lobatto import element_rule
from .._shared.quadrature import grid_weights
from .._shared.rounding import last_place
from .location import Locator, Place, interpolate
from .reference import along, lattice

LEAST_GAP = 2000  # roundings between neighbouring nodes; nearer ones could not be told from their sites
_REMEMBERED = 4  # sets of points whose places are kept: a run returns to its probes, a plot to its grid


class Elements:
    """E elements of n nodes each, whose maps are the polynomials through those. Either orientation will do.

    Args:
        degree: The degree along each axis.
        points: The nodes, (d, N), with the interior ones first.
        interior: How many are interior.
        number: The nodes of each element, (E, n).
        is_boundary: Whether each end of each axis of each element lies on the boundary, (d, 2, E).
        exact: Takes the numbers of m elements and points (m, q, d) of the reference element to the points (d, m, q) of
            the domain, which the polynomials only come near.

    Attributes:
        gradients: Those of an element's coordinates at its nodes, (d, d, E, n), by coordinate and then by component.
        volumes: The weights of the quadrature there, (E, n). They are not positive where an element folds.
        rounding: The spacing of floating-point numbers at the largest coordinate.
    """

    def __init__(
        self,
        degree: int,
        points: Array,
        interior: int,
        number: Array,
        is_boundary: Array,
        exact: Callable[[Array, Array], Array],
    ) -> None:
        self.degree = degree
        self.dim = len(points)
        self.rule = element_rule(degree)
        self.lattice = lattice(self.dim, degree)
        self.points = np.ascontiguousarray(points)
        self.interior = interior
        self.number = np.ascontiguousarray(number, np.int32)
        self.is_boundary = is_boundary
        self.exact = exact
        self.rounding = last_place(points)
        self.gradients, jacobian = inverted(self.tangents())
        self.volumes = jacobian * np.sign(jacobian.sum(axis=1))[:, None] * grid_weights([self.rule.weights] * self.dim)
        self._located: list[tuple[Array, Place]] = []

    def __len__(self) -> int:
        return len(self.number)

    def spread(self, values: Array) -> Array:
        """Values at the nodes, (k, N), by element, (k, E, n)."""
        return np.take(values, self.number, axis=1)

    def partials(self, local: Array) -> Array:
        """The derivatives along each axis of the element, (d, ..., n), of values (..., n)."""
        rises = local - local[..., :1]  # so that rounding is relative to the change over a tiny element
        return np.array([along(self.rule.slope, rises, axis) for axis in range(self.dim)])

    def tangents(self) -> Array:
        """The derivatives of the maps at the nodes, (d, d, E, n), by axis and then by component."""
        return self.partials(self.spread(self.points))

    @cached_property
    def widths(self) -> Array:
        """The least width of each element across each of its axes, (d, E)."""
        return np.asarray(2 / np.sqrt((self.gradients**2).sum(axis=1).max(axis=2)))

    @cached_property
    def own_number(self) -> Array:
        """A numbering, (E, n), in which elements share no node. It is that of the sites."""
        return np.arange(self.number.size, dtype=np.int32).reshape(self.number.shape)

    def require_nodal(self, values: Array) -> None:
        """Kernels check no index, so values are checked before they reach one."""
        if values.shape[1:] != self.points.shape[1:]:
            raise ValueError(f"values must have shape (k, {self.points.shape[1]}), got {values.shape}")

    def at(self, values: Array, place: Place, axis: int | None = None) -> Array:
        """Values at the nodes, (k, N), or their derivative along an axis of the elements, at located points."""
        self.require_nodal(values)
        return interpolate(self.rule, values, self.number, place, axis)

    def local_at(self, local: Array, place: Place, axis: int | None = None) -> Array:
        """Likewise, for values by element, (k, E, n) or (k, E n)."""
        return interpolate(self.rule, local.reshape(len(local), self.number.size), self.own_number, place, axis)

    def gradients_at(self, place: Place) -> tuple[Array, Array]:
        """The gradients of the elements' coordinates, (d, d, m), and the Jacobian, (m,), at located points."""
        return inverted(np.array([self.at(self.points, place, axis) for axis in range(self.dim)]))

    def locate(self, x: Array) -> Place:
        """The places of points (d, m). One between a curved boundary and its polynomial goes to the nearest element."""
        known = (entry for entry in self._located if np.array_equal(entry[0], x))
        points, place = next(known, None) or (x.copy(), self.locator(x))
        self.remember(points, place)
        return place

    def remember(self, x: Array, place: Place) -> None:
        """Keep the places of points, which must not be changed afterwards."""
        others = [entry for entry in self._located if entry[0] is not x]
        self._located = [(x, place), *others[: _REMEMBERED - 1]]

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.rule, self.points, self.number, self.rounding)


def inverted(tangents: Array) -> tuple[Array, Array]:
    """From the derivatives of a map, (d, d, ...): the gradients of its coordinates, likewise, and its Jacobian."""
    if len(tangents) == 2:
        (x_u, y_u), (x_v, y_v) = tangents
        cofactors = np.array([[y_v, -x_v], [-y_u, x_u]])
    else:
        cofactors = np.array([np.cross(tangents[axis - 2], tangents[axis - 1], axis=0) for axis in range(3)])
    jacobian = (cofactors[0] * tangents[0]).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        cofactors /= jacobian
    return cofactors, jacobian
