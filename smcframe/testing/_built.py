"""A basis with the space that it builds on one domain, and functions to try on it."""

from functools import cached_property

import numpy as np

from .._errors import IncompatibleError
from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import Domain, slack
from .._interfaces.space import Space, all_nodes
from .._interfaces.weak_form import WeakForm
from ..toolkit import Array
from ._domain_laws import around, volume
from ._law import Draw

_TRIES = 4000  # random points of the bounds, among which some are clear of the boundary
_POINTS = 30
_CLEARANCE = 0.2  # of the largest distance to the boundary
_ROUNDINGS = 1000  # that a dense transform may add up, each of the size of its largest term
_MOST_NOISE = 1e-5  # relative: modes that lose more than this to cancellation are at fault


class Subject:
    """A basis on a domain that it accepts. Raises IncompatibleError for any other.

    Attributes:
        count: The number of interior nodes.
        edge: The number of boundary nodes.
        bounded: Whether each axis has ends, (d,), as against being periodic.
    """

    def __init__(self, basis: Basis, domain: Domain, needs: Needs) -> None:
        self.basis = basis
        self.domain = domain
        self.needs = needs
        self.space: Space = basis.build(domain, needs)
        self.count = self.space.nodes.shape[1]
        self.edge = self.space.boundary_nodes.shape[1]
        self.bounded = ~np.isin(np.arange(domain.dim), domain.periodic_axes)
        if domain.periodic_axes and not self.space.wraps:
            raise IncompatibleError("it does not declare that it wraps")
        if needs.order < 2:
            self.space.fractional_laplacian(np.zeros((1, self.count + self.edge)), needs.order)
        if not (needs.homogeneous or (self.space.exterior if needs.order < 2 else self.edge)):
            raise IncompatibleError("it takes only zero data")

    @cached_property
    def nodes(self) -> Array:
        """All n + m nodes."""
        return all_nodes(self.space)

    @cached_property
    def points(self) -> Array:
        """Points clear of the boundary, and with no special place in any grid."""
        x = around(self.domain, np.random.default_rng(1), _TRIES)
        distance = self.domain.distance(x)
        return x[:, distance > _CLEARANCE * distance.max()][:, :_POINTS]

    @cached_property
    def nodes_on_boundary(self) -> Array:
        """The boundary nodes, less any that read the data inside or outside the domain."""
        x = self.space.boundary_nodes
        return x[:, abs(self.domain.distance(x)) <= 1e3 * slack(self.domain)]

    @cached_property
    def volume(self) -> float:
        return volume(self.domain)

    @cached_property
    def noise(self) -> float:
        """The relative error that rounding may leave in a rough function. It is large if the modes nearly cancel."""
        rough = np.random.default_rng(2).choice([-1.0, 1.0], (1, self.count + self.edge))
        terms = abs(self.space.to_modal(rough)) @ abs(self.space.modes(self.points))
        return float(min(_ROUNDINGS * np.finfo(float).eps * terms.max(), _MOST_NOISE))

    @cached_property
    def weak(self) -> WeakForm:
        weak = self.space.weak_form()
        assert weak is not None
        return weak

    @property
    def holds_constants(self) -> bool:
        return not self.needs.homogeneous or not self.bounded.any()

    def functions(self, draw: Draw, zero: bool = False) -> Array:
        """The values of two random functions of the space, which if `zero` vanish on the boundary."""
        values = draw.rng().normal(size=(2, self.count + self.edge))
        if zero or self.needs.homogeneous:
            values[:, self.count :] = 0
        return self.space.project(values)

    def ramp(self, axis: int, x: Array, derivatives: int = 0) -> Array:
        """The plainest function that varies along an axis: linear if it has ends, and else the longest wave."""
        lower, upper = (bound[axis] for bound in self.domain.bounds())
        share = (x[axis] - lower) / (upper - lower)
        if self.bounded[axis]:
            in_shares = [share, np.ones_like(share), np.zeros_like(share)][derivatives]
        else:
            in_shares = (2 * np.pi) ** derivatives * np.sin(2 * np.pi * share + 1 + derivatives * np.pi / 2)
        return np.asarray(in_shares / (upper - lower) ** derivatives)
