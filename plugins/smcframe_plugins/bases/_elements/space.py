"""The space of spectral elements."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.quadrature import gauss, grid, grid_weights
from .cells import plane_cells
from .elements import Elements
from .estimator import Geometry
from .location import Place
from .weak_form import ElementForm


class ElementSpace(smc.Space):
    """Nodal modes. Second derivatives at the nodes are weak, with lumped mass, and so see gradient jumps at facets."""

    smooth = False

    def __init__(self, domain: smc.Domain, elements: Elements) -> None:
        super().__init__(domain, *np.split(elements.points, [elements.interior], axis=1))
        self.elements = elements
        self._form = ElementForm(elements)

    def weak_form(self) -> ElementForm:
        return self._form

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.elements)

    def to_modal(self, values: Array) -> Array:
        return values

    def to_nodal(self, coefficients: Array) -> Array:
        return coefficients[:, : self.elements.interior]

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        elements = self.elements
        if axes:
            return self.evaluate(np.eye(elements.points.shape[1]), x, axes)
        element, within = elements.locate(x)
        factors = [elements.rule.cardinals(s)[:, ticks] for s, ticks in zip(within.T, elements.lattice.T, strict=True)]
        modes = np.zeros((elements.points.shape[1], len(element)))
        modes[elements.number[element], np.arange(len(element))[:, None]] = np.prod(factors, axis=0)
        return modes

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        elements = self.elements
        place = elements.locate(x)
        if not axes:
            return elements.at(values, place)
        at = elements.local_at if axes[1:] else elements.at
        values = self._form.slopes(values, axes[1]) if axes[1:] else values
        gradients = elements.gradients_at(place)[0][:, axes[0]]
        return np.asarray(sum(at(values, place, axis) * gradient for axis, gradient in enumerate(gradients)))

    def resample(self, values: Array, other: smc.Space) -> Array:
        return self.elements.at(values, self.elements.locator(np.hstack([other.nodes, other.boundary_nodes])))

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        return super().derivative(values, axes) if axes else self.to_nodal(values)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        points, place, weights = self._quadrature
        self.elements.remember(points, place)
        return float(f(points.copy()) @ weights)

    @cached_property
    def _quadrature(self) -> tuple[Array, Place, Array]:
        elements = self.elements
        ticks, weights = gauss(3 * (elements.degree + 1) // 2)
        within = grid([ticks] * elements.dim).T
        place = Place(np.arange(len(elements)).repeat(len(within)), np.tile(within, (len(elements), 1)))
        weights = abs(elements.gradients_at(place)[1]) * np.tile(grid_weights([weights] * elements.dim), len(elements))
        return elements.at(elements.points, place), place, weights

    def cells(self) -> smc.Cells | None:
        return plane_cells(self.elements, self._form.mass) if self.elements.dim == 2 else None
