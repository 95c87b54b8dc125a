"""The space of weighted polynomials on a plane domain."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.jets import Jet, leibniz
from .._shared.orders import require_same_order
from .area_rule import PatchRules
from .boundary import Boundary, Frame
from .dirichlet_form import dirichlet_form
from .polynomials import PlanePolynomials
from .weight import Weight, singular_factors

_MOST_SLENDER = 50  # beyond this ratio of length to width, too few lines run along the domain
_DEPENDENT = 1e-6  # a singular mode that is this near the span of the other modes is left out
_MOST_DRIFT = 0.5  # by which the nodes and the lines may disagree about the integral of a mode's square
_CHUNK = 2048  # points at a time, to bound the table of the factors


class WeightedSpace(smc.Space):
    """Each mode is the weight times a *factor*. Nodes outnumber the modes: values are projected, as by Galerkin."""

    def __init__(self, domain: smc.Domain, degree: int, order: float) -> None:
        self.degree = degree
        self.order = order
        self._frame = Frame(domain)
        self._boundary = Boundary(self._frame)
        self._weight = Weight(self._boundary, order)
        self._rules = PatchRules(self._frame)
        if (ratio := round(self._rules.slenderness)) > _MOST_SLENDER:
            raise smc.IncompatibleError(
                f"the domain is {ratio} times as long as wide, and the limit is {_MOST_SLENDER}"
            )
        nodes, areas = self._rules.rule(degree)
        super().__init__(domain, nodes)

        z = self._frame.z(nodes)
        [weight] = self._weight.jet(z, ())
        roots = weight * np.sqrt(areas)
        self._polynomials = PlanePolynomials(degree, z, roots, self._rules.centroid, self._rules.whitening)
        self._singular_mixer = self._orthonormal_singular(z, roots)
        [self._factors_at_nodes] = self._factors(z, ())
        # The modes, and such of their derivatives as are asked for.
        self._at_nodes: dict[tuple[int, ...], Array] = {(): self._factors_at_nodes * weight}
        self._tested = self._at_nodes[()] * areas
        self._projector = np.linalg.solve(self._tested @ self._at_nodes[()].T, self._tested).T

    def _orthonormal_singular(self, z: Array, roots: Array) -> Array:
        """The matrix that takes the polynomials, and the singular factors after them, to orthonormal new factors."""
        polynomials = self._polynomials.jet(z, ())[0] * roots
        singular = singular_factors(self._boundary, z, ())[0] * roots
        overlap = np.linalg.solve(polynomials @ polynomials.T, polynomials @ singular.T).T
        directions, sizes, _ = np.linalg.svd(singular - overlap @ polynomials, full_matrices=False)
        kept = sizes > _DEPENDENT * np.linalg.norm(roots)
        mixer = (directions[:, kept] / sizes[kept]).T
        return np.hstack([-mixer @ overlap, mixer])

    def _factors(self, z: Array, axes: tuple[int, ...]) -> Jet:
        polynomials = self._polynomials.jet(z, axes)
        if not len(self._singular_mixer):
            return polynomials
        singular = singular_factors(self._boundary, z, axes)
        tables = [np.concatenate(pair) for pair in zip(polynomials, singular, strict=True)]
        first = len(polynomials[0])
        last = first + len(self._singular_mixer)
        for table in tables:
            table[first:last] = self._singular_mixer @ table
        return [table[:last] for table in tables]

    def _modes(self, z: Array, axes: tuple[int, ...] = ()) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):  # for order < 2, slopes on the boundary are infinite
            return leibniz(self._weight.jet(z, axes), self._factors(z, axes))

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        modes = self._modes(self._frame.z(x), axes)
        if not axes:
            return modes
        return np.where(np.isfinite(modes), modes, np.nan) / self._frame.radius ** len(axes)  # infinities have no sum

    def to_modal(self, values: Array) -> Array:
        return values @ self._projector

    def to_nodal(self, coefficients: Array) -> Array:
        return coefficients @ self._at_nodes[()]

    def project(self, values: Array) -> Array:
        return self.to_nodal(self.to_modal(values))

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        if axes not in self._at_nodes:
            self._at_nodes[axes] = self.modes(self.nodes, axes)
        return self.to_modal(values) @ self._at_nodes[axes]

    @cached_property
    def _images(self) -> Array:
        """For each mode, the sum of factors that has the same integral against every mode as its fractional Laplacian.

        It is found on first use, so that a stored solution opens without it.
        """
        form, squares = dirichlet_form(self._boundary, self._modes, self.degree, self.order)
        drift = abs(squares / (self._tested * self._at_nodes[()]).sum(axis=1) - 1).max()
        if not drift < _MOST_DRIFT:
            raise smc.IncompatibleError(
                f"its two quadratures disagree at degree {self.degree}: the domain is too intricate for it, "
                "or the patches do not tile the domain"
            )
        return np.linalg.solve(self._tested @ self._factors_at_nodes.T, form).T / self._frame.radius**self.order

    def fractional_laplacian(self, values: Array, alpha: float, x: Array | None = None) -> Array:
        require_same_order(self.order, alpha)
        coefficients = self.to_modal(values) @ self._images
        if x is None:
            return coefficients @ self._factors_at_nodes
        chunks = np.array_split(self._frame.z(x), 1 + x.shape[1] // _CHUNK)
        return np.concatenate([coefficients @ self._factors(chunk, ())[0] for chunk in chunks], axis=1)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        points, areas = self._rules.rule(3 * self.degree // 2 + 12)
        return float(f(points) @ areas) * self._frame.radius**2
