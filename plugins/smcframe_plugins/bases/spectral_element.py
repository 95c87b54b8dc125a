"""Spectral elements on the patches of a plane domain."""

import math
from collections.abc import Callable, Sized
from functools import cached_property
from typing import Self

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer, kernel

from ._elements import Elements, divisions, inverse_map
from ._polynomials import gauss


class SpectralElement(smc.Basis):
    """Continuous piecewise polynomials at Gauss-Lobatto nodes, on any plane domain that offers patches.

    Args:
        degree: The degree along each side of an element.
        elements: The number of elements along a side of each patch. The thin patches that form the rim of
            a polar domain get half as many, rounded up, in depth.
    """

    def __init__(self, degree: int, elements: int = 2) -> None:
        self.degree, self.elements = integer("degree", degree), integer("elements", elements)
        if self.degree * self.elements < 2:
            raise ValueError("degree or elements must be at least 2, so that there are interior nodes")

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.patches():
            raise smc.IncompatibleError("it needs a plane domain that offers patches")
        if needs.order != 2:
            raise smc.IncompatibleError("it has no fractional Laplacian")
        return _ElementSpace(domain, Elements(domain, self.degree, self.elements))

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        return sum(math.prod(divisions(patch, self.elements)) for patch in domain.patches()) * self.degree**2

    def refined(self) -> Self:
        if self.degree < 20:
            return type(self)(self.degree + max(2, self.degree // 4), self.elements)
        return type(self)(2 * self.degree // 3 + 1, 2 * self.elements)

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        return (1, cls(7)) if domain.patches() else None

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(6, 1), cls(4, 3)]


class _ElementSpace(smc.Space):
    """Nodal modes. Second derivatives at the nodes are weak, with lumped mass, and so see creases at seams."""

    smooth = False

    def __init__(self, domain: smc.Domain, mesh: Elements) -> None:
        super().__init__(domain, mesh.points[:, : mesh.interior], mesh.points[:, mesh.interior :])
        self.mesh = mesh
        self._inverse, jacobian = mesh.jacobians()
        self._areas = jacobian * np.outer(mesh.weights, mesh.weights)
        self._mass = self._assemble(self._areas)
        self._metrics: dict[tuple[tuple[int, ...], ...], Array] = {}
        self._located: tuple[Array, tuple[Array, Array]] | None = None

    def _assemble(self, local: Array) -> Array:
        return np.bincount(self.mesh.number.ravel(), local.ravel())

    def _locate(self, x: Array) -> tuple[Array, Array]:
        """As `Elements.locate`, remembering the last points, which are often asked for again."""
        last = self._located
        if last is None or not np.array_equal(last[0], x):
            last = self._located = x.copy(), self.mesh.locate(x)
        return last[1]

    def to_modal(self, values: Array) -> Array:
        return values

    def to_nodal(self, coefficients: Array) -> Array:
        return coefficients[:, : self.mesh.interior]

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        if axes:
            return self.evaluate(np.eye(len(self._mass)), x, axes)
        element, within = self._locate(x)
        along_u, along_v = map(self.mesh.cardinals, within.T)
        modes = np.zeros((len(self._mass), len(element)))
        modes[self.mesh.number[element], np.arange(len(element))[:, None, None]] = along_u[..., None] * along_v[:, None]
        return modes

    def evaluate(self, values: Array, x: Array, axes: tuple[int, ...] = ()) -> Array:
        mesh, place, local = self.mesh, self._locate(x), values[:, self.mesh.number]
        if not axes:
            return mesh.interpolate(local, place)
        for axis in axes[1:]:
            local = self._within_elements(local, axis)
        inverse, _ = inverse_map(*(mesh.interpolate(mesh.local, place, orders) for orders in ((1, 0), (0, 1))))
        along_u, along_v = (mesh.interpolate(local, place, orders) for orders in ((1, 0), (0, 1)))
        return np.asarray(along_u * inverse[0, axes[0]] + along_v * inverse[1, axes[0]])

    def _within_elements(self, local: Array, axis: int) -> Array:
        along_u, along_v = self.mesh.partials(local)
        return np.asarray(along_u * self._inverse[0, axis] + along_v * self._inverse[1, axis])

    def derivative(self, values: Array, axes: tuple[int, ...]) -> Array:
        if len(axes) != 1:
            return self._weak(values, (axes,)) if axes else self.to_nodal(values)
        slopes = self._within_elements(values[:, self.mesh.number], axes[0]) * self._areas
        return self.to_nodal(np.array([self._assemble(slope) for slope in slopes]) / self._mass)

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        return self._weak(values, ((0, 0), (1, 1))) if x is None else super().laplacian(values, x)

    def _metric(self, pairs: tuple[tuple[int, ...], ...]) -> Array:
        """The uu, uv and vv entries, (elements, 3, p, p), of the form sum of u_i v_j over the pairs (i, j)."""
        if pairs not in self._metrics:
            g = self._inverse
            entries = [
                sum(g[a, i] * g[b, j] + g[a, j] * g[b, i] for i, j in pairs) for a, b in ((0, 0), (0, 1), (1, 1))
            ]
            self._metrics[pairs] = np.stack([entry * self._areas / 2 for entry in entries], axis=1)
        return self._metrics[pairs]

    def _weak(self, values: Array, pairs: tuple[tuple[int, ...], ...]) -> Array:
        mesh, result = self.mesh, np.zeros(values.shape)
        # As a tuple's length p is known to the compiler, which pays for a compilation on a large mesh.
        ticks = tuple(mesh.ticks) if mesh.interior > 50_000 else mesh.ticks
        _stiffness(result, np.ascontiguousarray(values), mesh.number, self._metric(pairs), mesh.slopes, ticks)
        return self.to_nodal(result) / self._mass[: mesh.interior]

    def integrate(self, f: Callable[[Array], Array]) -> float:
        points, place, weights = self._quadrature
        self._located = points, place
        return float(f(points.copy()) @ weights)

    @cached_property
    def _quadrature(self) -> tuple[Array, tuple[Array, Array], Array]:
        mesh = self.mesh
        ticks, weights = gauss(3 * len(mesh.ticks) // 2)
        square = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1).reshape(-1, 2)
        place = np.arange(len(mesh.number)).repeat(len(square)), np.tile(square, (len(mesh.number), 1))
        _, jacobian = inverse_map(*(mesh.interpolate(mesh.local, place, orders) for orders in ((1, 0), (0, 1))))
        weights = jacobian * np.tile(np.outer(weights, weights).ravel(), len(mesh.number))
        return mesh.origin + mesh.interpolate(mesh.local, place), place, weights

    def cells(self) -> smc.Cells:
        mesh, (uu, uv, vv) = self.mesh, self._metric(((0, 0), (1, 1))).swapaxes(0, 1)
        own, number = np.diag(mesh.slopes), mesh.number
        diagonal = mesh.slopes.T**2 @ uu + vv @ mesh.slopes**2 + 2 * uv * np.outer(own, own)
        corners = np.stack([number[:, :-1, :-1], number[:, 1:, :-1], number[:, 1:, 1:], number[:, :-1, 1:]], axis=-1)
        divide = (np.cumsum(mesh.weights)[:-1] - 1 - mesh.ticks[:-1]) / np.diff(mesh.ticks)
        divides = np.stack(np.meshgrid(divide, divide, indexing="ij"), axis=-1).reshape(-1, 2)
        return smc.Cells(
            corners=corners.reshape(-1, 4),
            divides=np.tile(divides, (len(number), 1)),
            stiffness=self._assemble(diagonal) / self._mass,
            area=self._mass,
        )


@kernel
def _stiffness(result: Array, values: Array, number: Array, metric: Array, slopes: Array, ticks: Sized) -> None:
    """Subtract the stiffness matrix times `values`."""
    p = len(ticks)
    local, flux_u, flux_v = np.empty(p * p), np.empty(p * p), np.empty(p * p)
    d, transposed = slopes.copy().ravel(), slopes.T.copy().ravel()
    for e in range(len(number)):
        nodes, g = number[e].ravel(), metric[e].ravel()
        for k in range(len(values)):
            for i in range(p * p):
                local[i] = values[k, np.uint32(nodes[i])]
            for i in range(p):
                for j in range(p):
                    along_u = along_v = 0.0
                    for m in range(p):
                        along_u += d[i * p + m] * local[m * p + j]
                        along_v += local[i * p + m] * transposed[m * p + j]
                    flux_u[i * p + j] = g[i * p + j] * along_u + g[p * p + i * p + j] * along_v
                    flux_v[i * p + j] = g[p * p + i * p + j] * along_u + g[2 * p * p + i * p + j] * along_v
            for i in range(p):
                for j in range(p):
                    total = 0.0
                    for m in range(p):
                        total += transposed[i * p + m] * flux_u[m * p + j] + flux_v[i * p + m] * d[m * p + j]
                    local[i * p + j] = total
            for i in range(p * p):
                result[k, np.uint32(nodes[i])] -= local[i]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [SpectralElement]
