"""The space of functions that a basis builds on a domain."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import IncompatibleError
from ..toolkit import Array
from .domain import Domain
from .weak_form import WeakForm, weak_derivative


@dataclass(frozen=True, kw_only=True)
class Cells:
    """Convex quadrilaterals that tile a plane domain and have a space's nodes as corners.

    Attributes:
        corners: Node numbers, (cells, 4), anticlockwise. Boundary nodes are numbered after interior ones.
        divides: (cells, 2): the fractions of the way from corner 0 to corners 1 and 3 at which the
            weight of the quadrature passes from one node to the next.
        stiffness: The diagonal of minus the discrete Laplacian, at every node.
        area: The weight of the quadrature, at every node.
    """

    corners: Array
    divides: Array
    stiffness: Array
    area: Array


class Space(ABC):
    """A finite space of functions. Implement `to_modal`, `modes` and `integrate`.

    A batch of k functions is held as `values`, of shape (k, n + m): first at the n `nodes`, then at the m
    `boundary_nodes`. Every other method has a default, and is there to be overridden for speed.

    Attributes:
        domain: The domain.
        nodes: The interior points, (d, n), at which the equation is imposed.
        boundary_nodes: The points, (d, m), at which the boundary data are read.
        exterior: Declares that the boundary nodes sample the whole exterior, and that
            `fractional_laplacian` accounts for the data there.
        smooth: Whether the functions have no creases. Fresh sampling needs that. If they have, derivatives
            at the nodes are those of the `weak_form`, where there is one.
        wraps: Declares that the functions are periodic along the domain's `periodic_axes`.
    """

    exterior: bool = False
    smooth: bool = True
    wraps: bool = False

    def __init__(self, domain: Domain, nodes: Array, boundary_nodes: Array | None = None) -> None:
        self.domain = domain
        for name, points in (("nodes", nodes), ("boundary_nodes", boundary_nodes)):
            if points is not None and (np.ndim(points) != 2 or len(points) != domain.dim):
                raise ValueError(f"{name} must have shape ({domain.dim}, n), got {np.shape(points)}")
        self.nodes = np.ascontiguousarray(nodes, dtype=float)
        if boundary_nodes is None:
            boundary_nodes = self.nodes[:, :0]
        self.boundary_nodes = np.ascontiguousarray(boundary_nodes, dtype=float)

    @abstractmethod
    def to_modal(self, values: Array) -> Array:
        """The coefficients, (k, modes), of the functions with these values."""

    @abstractmethod
    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        """Every mode at the points (d, p), as (modes, p), differentiated once along each of `axes`."""

    @abstractmethod
    def integrate(self, f: Callable[[Array], Array]) -> float:
        """The integral over the domain of f, which takes points (d, p) to values (p,)."""

    def to_nodal(self, coefficients: Array) -> Array:
        """The values at the interior nodes, (k, n), of the functions with these coefficients."""
        return self._sum(coefficients, self.nodes, ())

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        """The functions at the points (d, p), as (k, p), differentiated once along each of `axes`."""
        return self._sum(self.to_modal(values), x, axes)

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        """A partial derivative at the interior nodes, (k, n)."""
        if axes and not self.smooth and (weak := self.weak_form()) is not None:
            return weak_derivative(weak, values, axes)[:, : self.nodes.shape[1]]
        return self.evaluate(values, self.nodes, axes)

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        """The Laplacian at the points x, or at the interior nodes if x is None."""
        if x is None and not self.smooth and (weak := self.weak_form()) is not None:
            return weak.diffusion(values)[:, : self.nodes.shape[1]]
        pairs = [(axis, axis) for axis in range(len(self.nodes))]
        terms = (self.derivative(values, axes) if x is None else self.evaluate(values, x, axes) for axes in pairs)
        return sum(terms, start=np.zeros(()))

    def fractional_laplacian(self, values: Array, alpha: float, x: Array | None = None) -> Array:
        """(-Laplacian)^(alpha/2) at the points x, or at the interior nodes. By default it is refused."""
        raise IncompatibleError("this basis has no fractional Laplacian on this domain")

    def project(self, values: Array) -> Array:
        """The nearest values that a function of the space has. Override it if nodes outnumber modes."""
        return values

    def factors(self) -> Sequence["Space"]:
        """For a product space on a box, the space on an interval that belongs to each axis.

        A space that has factors implements `kronecker`, and gets the product way. By default it has none.
        """
        return ()

    def kronecker(self, mixers: Array, tables: Sequence[Array]) -> Callable[[Array], Array]:
        """The operator r -> sum_j `mixers[j]` @ (r, with `tables[a][j]` applied along each axis a).

        Here r is (k, n) and vanishes on the boundary, `mixers` is (J, k, k), and `tables[a]` is
        (J, n_a, n_a). It acts on the interior values v of factor a as `v @ tables[a][j]`.
        """
        raise NotImplementedError(f"{type(self).__name__} has factors, but no kronecker")

    def cells(self) -> Cells | None:
        """The cells of a space whose modes are local, which gets it the local way. By default, none."""
        return None

    def weak_form(self) -> WeakForm | None:
        """The weak form, always the same object, which serves fluxes, materials and spliced walks. By default, none."""
        return None

    def resample(self, values: Array, other: "Space") -> Array:
        """The functions at all n + m nodes of another space on the same domain, none of them outside it."""
        return self.evaluate(values, all_nodes(other))

    def _sum(self, coefficients: Array, x: Array, axes: tuple[int, ...]) -> Array:
        result = np.empty((len(coefficients), x.shape[1]))
        chunk = max(64, 2**20 // coefficients.shape[1])
        for first in range(0, x.shape[1], chunk):
            result[:, first : first + chunk] = coefficients @ self.modes(x[:, first : first + chunk], axes)
        return result


def all_nodes(space: Space) -> Array:
    """The interior nodes and then the boundary nodes, (d, n + m)."""
    return np.concatenate([space.nodes, space.boundary_nodes], axis=1)


def padded(space: Space, interior: Array) -> Array:
    """Values (k, n + m) that vanish on the boundary, from values (k, n). Values at every node pass as they are."""
    missing = space.nodes.shape[1] + space.boundary_nodes.shape[1] - interior.shape[1]
    if not missing:
        return interior
    return np.concatenate([interior, np.zeros((len(interior), missing))], axis=1)
