"""The space of spectral elements on patches."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.quadrature import all_pairs, gauss, grid_weights
from .cells import patch_cells
from .estimator import Sheets
from .mesh import PatchMesh, inverse_map
from .reference_element import Place
from .weak_form import PatchForm


class PatchSpace(smc.Space):
    """Nodal modes. Second derivatives at the nodes are weak, with lumped mass, and so see gradient jumps at facets."""

    smooth = False

    def __init__(self, mesh: PatchMesh) -> None:
        super().__init__(mesh.domain, mesh.points[:, : mesh.interior], mesh.points[:, mesh.interior :])
        self.mesh = mesh
        self._form = PatchForm(mesh)

    def weak_form(self) -> PatchForm:
        return self._form

    @cached_property
    def sheets(self) -> Sheets:
        return Sheets(self.mesh)

    def to_modal(self, values: Array) -> Array:
        return values

    def to_nodal(self, coefficients: Array) -> Array:
        return coefficients[:, : self.mesh.interior]

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        mesh = self.mesh
        if axes:
            return self.evaluate(np.eye(mesh.points.shape[1]), x, axes)
        element, within = mesh.locate(x)
        along_u, along_v = map(mesh.square.rule.cardinals, within.T)
        modes = np.zeros((mesh.points.shape[1], len(element)))
        modes[mesh.number[element], np.arange(len(element))[:, None, None]] = along_u[..., None] * along_v[:, None]
        return modes

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        mesh = self.mesh
        place = mesh.locate(x)
        if not axes:
            return self._at(values, place)
        local = np.take(values, mesh.number, axis=1)
        for axis in axes[1:]:
            local = self._form.local_slopes(local, axis)
        gradients, _ = inverse_map(*mesh.partials(mesh.local, place))
        along_u, along_v = mesh.partials(local, place)
        return np.asarray(along_u * gradients[0, axes[0]] + along_v * gradients[1, axes[0]])

    def resample(self, values: Array, other: smc.Space) -> Array:
        if isinstance(other, PatchSpace) and other.mesh.families.matches(self.mesh.families):
            return self._at(values, self.mesh.places_of(other.mesh))
        return super().resample(values, other)

    def _at(self, values: Array, place: Place) -> Array:
        self.mesh.require_nodal(values)
        return self.mesh.square.interpolate(values, self.mesh.number, place)

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        if len(axes) == 2:  # compiled, for speed
            return self.to_nodal(self._form.second_derivatives(values, (axes,)))
        return super().derivative(values, axes) if axes else self.to_nodal(values)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        points, place, weights = self._quadrature
        self.mesh.remember(points, place)
        return float(f(points.copy()) @ weights)

    @cached_property
    def _quadrature(self) -> tuple[Array, Place, Array]:
        mesh = self.mesh
        count = len(mesh.number)
        ticks, weights = gauss(3 * len(mesh.square.ticks) // 2)
        square = all_pairs(ticks, ticks)
        place = Place(np.arange(count).repeat(len(square)), np.tile(square, (count, 1)))
        _, jacobian = inverse_map(*mesh.partials(mesh.local, place))
        weights = abs(jacobian) * np.tile(grid_weights([weights, weights]), count)
        return mesh.origin + mesh.interpolate(mesh.local, place), place, weights

    def cells(self) -> smc.Cells:
        return patch_cells(self.mesh)
