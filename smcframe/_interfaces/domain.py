"""The Domain interface."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._precision import EPSILON
from ..toolkit import Array
from .cell_mesh import CellMesh
from .plugin import Plugin


@dataclass(frozen=True)
class Patch:
    """A smooth, one-to-one map of the unit square onto part of a plane domain.

    Neighbouring patches share whole sides, and trace a shared side at the same pace.

    Attributes:
        map: Takes u and v, each (n,) in [0, 1], to points (2, n).
        thin: Whether the patch is a strip that needs only half as many elements along u as along v. Patches that
            share sides are cut alike, so it holds only if the whole family of sides that run along u is thin: each
            must run along u of a thin patch.
    """

    map: Callable[[Array, Array], Array]
    thin: bool = False


class Domain(Plugin):
    """A bounded open set. Implement `bounds` and `distance`.

    Attributes:
        is_box: Declares that the domain fills its bounds.
        is_ball: Declares that the domain is the ball inscribed in its bounds.
        periodic_axes: The axes along which a box wraps round. `distance` ignores them, and stays positive if no
            other axis is left.
        symmetry: "cylindrical" or "spherical", if the first coordinate is a radius and the domain stands for the
            solid that it sweeps out.
    """

    is_box: bool = False
    is_ball: bool = False
    periodic_axes: tuple[int, ...] = ()
    symmetry: str | None = None

    @abstractmethod
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper corners, each (d,), of a box that holds the domain."""

    @abstractmethod
    def distance(self, x: Array) -> Array:
        """The signed distance, (n,), from points (d, n) to the boundary: positive inside, negative outside.

        It may fall short of the true distance by a bounded factor, but inside must never exceed it.
        """

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.bounds()[0])

    def patches(self) -> list[Patch]:
        """Patches that tile a plane domain, for bases that need them. By default there are none."""
        return []

    def cell_mesh(self) -> CellMesh | None:
        """A conforming mesh of the domain, always the same one, for bases that need it. By default there is none."""
        return None

    def named_sides(self) -> dict[str, Callable[[Array], Array]]:
        """Names for parts of the boundary, each with a predicate that takes its points (d, n) to truth values (n,).

        By default a box names "x-", "x+", "y-", ... and "x0-", "x0+", ..., and any other domain names none.
        """
        if not self.is_box:
            return {}
        sides: dict[str, Callable[[Array], Array]] = {}
        for names in ("xyz" if self.dim <= 3 else "", [f"x{axis}" for axis in range(self.dim)]):
            for axis, name in enumerate(names[: self.dim]):
                if axis not in self.periodic_axes:
                    sides[f"{name}-"] = functools.partial(_on_side, self, axis, 0)
                    sides[f"{name}+"] = functools.partial(_on_side, self, axis, 1)
        return sides

    def named_regions(self) -> dict[str, Callable[[Array], Array]]:
        """Names for parts of the domain, each with a predicate that takes points (d, n) to truth values (n,).

        Regions may overlap. Of those that a dictionary names, the first here holds. By default there are none.
        """
        return {}

    def plot(self, ax: Any = None) -> Any:
        """Draw the domain with the names of its sides and regions, and return the Matplotlib Axes."""
        from .geometry.picture import draw_domain

        return draw_domain(self, ax)

    def project(self, x: Array) -> Array:
        """Points of the boundary, (d, n), close to the points x, which are themselves near it.

        The default is Newton's method on `distance`.
        """
        x = np.array(x, dtype=float)
        for _ in range(30):
            gap = self.distance(x)
            off = np.abs(gap) > slack(self) / 16
            if not off.any():
                break
            y, gap = x[:, off], gap[off]
            # One-sided differences keep a slope on a ridge, where central ones cancel.
            probe = 1e-6 * np.abs(gap) + 16 * slack(self)
            slope = np.array([self.distance(y + probe * e[:, None]) - gap for e in np.eye(self.dim)]) / probe
            x[:, off] = y - gap * slope / np.maximum((slope**2).sum(axis=0), 1e-12)
        return x


def _on_side(box: Domain, axis: int, end: int, x: Array) -> Array:
    """Whether no other side of a box is nearer than this one, or this one is passed."""
    lower, upper = (np.asarray(corner, float)[:, None] for corner in box.bounds())
    gaps = np.array([x - lower, upper - x])
    gaps[:, list(box.periodic_axes)] = np.inf
    return np.asarray(gaps[end, axis] <= np.maximum(gaps.min(axis=(0, 1)), 0))


def wrapped(domain: Domain, x: Array) -> Array:
    """The points (d, n), brought within the bounds along each periodic axis."""
    if not domain.periodic_axes:
        return x
    lower, upper = domain.bounds()
    x = np.array(x, float)
    for axis in domain.periodic_axes:
        astray = (x[axis] < lower[axis]) | (x[axis] > upper[axis])
        x[axis, astray] = lower[axis] + (x[axis, astray] - lower[axis]) % (upper[axis] - lower[axis])
    return x


def girth(domain: Domain, x: Array) -> Array:
    """The weight of the measure, (n,): 2 pi r, 4 pi r^2, or 1 with no symmetry. On the axis it is rounding, not 0."""
    if domain.symmetry is None:
        return np.ones(x.shape[1])
    angle, power = (2 * np.pi, 1) if domain.symmetry == "cylindrical" else (4 * np.pi, 2)
    return np.asarray(angle * (abs(x[0]) ** power + EPSILON * domain.bounds()[1][0] ** power))


def has_boundary(domain: Domain) -> bool:
    """Whether any axis does not wrap round."""
    return len(domain.periodic_axes) < domain.dim


def extent(domain: Domain) -> float:
    """The longest side of the domain's bounds."""
    lower, upper = domain.bounds()
    return float(np.max(np.subtract(upper, lower)))


def slack(domain: Domain) -> float:
    """How far from the boundary rounding alone can put a point that lies on it."""
    return 1e-12 * extent(domain) + 8 * float(np.spacing(np.abs(np.asarray(domain.bounds(), float)).max()))


def scatter(domain: Domain, count: int) -> Array:
    """Up to `count` points, (d, n), spread evenly over the domain, and always the same ones."""
    lower, upper = (np.asarray(corner, float)[:, None] for corner in domain.bounds())
    root = 2.0
    for _ in range(30):  # the golden ratio's cousin in d dimensions: root^(d+1) = root + 1
        root = (1 + root) ** (1 / (len(lower) + 1))
    strides = root ** -np.arange(1.0, len(lower) + 1)[:, None]
    for tries in (count, 4 * count, max(4 * count, min(256 * count, 2**20 // len(lower)))):
        x = lower + (upper - lower) * ((0.5 + strides * np.arange(1, tries + 1)) % 1)
        x = x[:, domain.distance(x) > 0]
        if x.shape[1] >= count:
            break
    return np.ascontiguousarray(x[:, :count])
