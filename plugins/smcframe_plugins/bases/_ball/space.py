"""The space of weighted Zernike polynomials."""

from collections.abc import Callable

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.jets import chain, leibniz, power, squared_radius, times
from .._shared.orders import require_same_order
from .._shared.polynomials import fractional_eigenvalue, jacobi
from .._shared.quadrature import gauss, graded_gauss
from .harmonics import solid_harmonics, sphere_rule

_RIM = 4e-16  # of 1 - |x|^2: less is rounding, which a root would magnify
_CHUNK = 2048  # points at a time, to bound the table of the modes
_SPARE_SHELLS = 32  # of the rule for integrals, which must also follow the weight to the rim


class BallSpace(smc.Space):
    """Nodes are shells times directions, and outnumber the modes: values are projected, as by Galerkin.

    If `lifted`, the solid harmonics themselves follow as further modes, and carry the boundary data.
    """

    def __init__(self, domain: smc.Domain, degree: int, order: float, lifted: bool) -> None:
        lower, upper = domain.bounds()
        dim = domain.dim
        self.center = (lower + upper)[:, None] / 2
        self.radius = float(upper[0] - lower[0]) / 2
        self.degree = degree
        self.order = order
        self.lifted = lifted
        roots, shell_weights = gauss(degree // 2 + 1, order / 2, dim / 2 - 1)
        shells = np.sqrt((1 + roots) / 2)
        directions, areas = sphere_rule(dim, degree)
        inner = (directions[:, None] * shells[:, None]).reshape(dim, -1)
        super().__init__(domain, self._place(inner), self._place(directions) if lifted else None)

        harmonics = [jet[0] for jet in solid_harmonics(directions, degree)]
        self._from_harmonics = np.concatenate(harmonics)
        self._to_harmonics = (self._from_harmonics * areas).T / (self._from_harmonics**2 @ areas)
        degrees = np.repeat(np.arange(degree + 1), [len(block) for block in harmonics])
        self._weight = (1 - shells**2) ** (order / 2)
        self._lift = shells[:, None] ** degrees

        # Radial matrices are padded to one size, (harmonics, n, shells), and `_used` marks the real modes.
        self._used = degrees[:, None] + 2 * np.arange(len(shells)) <= degree
        radial, fit = np.zeros((2, degree + 1, len(shells), len(shells)))
        root = np.sqrt(shell_weights * self._weight)
        for level in range(degree + 1):
            block = self._radial(roots, level, 0) * shells**level
            radial[level, : len(block)] = block
            fit[level, : len(block)] = np.linalg.pinv(block * root).T * root / self._weight
        self._to_shells = radial[degrees]
        self._from_shells = np.ascontiguousarray(fit[degrees].swapaxes(1, 2))
        pairs = zip(*np.nonzero(self._used), strict=True)
        self._eigenvalues = np.array([fractional_eigenvalue(order, dim, degrees[h], n) for h, n in pairs])
        self._eigenvalues /= self.radius**order

    def _place(self, s: Array) -> Array:
        return self.center + self.radius * s

    def _radial(self, argument: Array, level: int, order: int) -> Array:
        count = (self.degree - level) // 2 + 1
        return jacobi(argument, count, self.order / 2, len(self.center) / 2 + level - 1, order)

    def to_modal(self, values: Array) -> Array:
        count = self.nodes.shape[1]
        shells = values[:, :count].reshape(-1, len(self._to_harmonics)) @ self._to_harmonics
        shells = shells.reshape(len(values), len(self._weight), -1)
        lift = values[:, count:] @ self._to_harmonics if self.lifted else values[:, :0]
        if self.lifted:
            shells -= lift[:, None] * self._lift
        padded = (np.ascontiguousarray(shells.transpose(2, 0, 1)) @ self._from_shells).swapaxes(0, 1)
        return np.concatenate([padded[:, self._used], lift], axis=1)

    def _on_shells(self, coefficients: Array) -> Array:
        """The polynomial part of the weighted modes, as (k, shells, harmonics)."""
        padded = np.zeros((len(coefficients), *self._used.shape))
        padded[:, self._used] = coefficients
        return (padded.swapaxes(0, 1) @ self._to_shells).transpose(1, 2, 0)

    def to_nodal(self, coefficients: Array) -> Array:
        count = len(self._eigenvalues)
        shells = self._on_shells(coefficients[:, :count]) * self._weight[:, None]
        if self.lifted:
            shells += coefficients[:, None, count:] * self._lift
        return (shells @ self._from_harmonics).reshape(len(coefficients), -1)

    def project(self, values: Array) -> Array:
        return np.concatenate([self.to_nodal(self.to_modal(values)), values[:, self.nodes.shape[1] :]], axis=1)

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        return self._modes(x, axes, self.order / 2, self.lifted)

    def _modes(self, x: Array, axes: tuple[int, ...], exponent: float, lifted: bool) -> Array:
        s = (x - self.center) / self.radius
        squared = squared_radius(s, axes)
        harmonics = solid_harmonics(s, self.degree, axes)
        room = np.where(squared[0] < 1 - _RIM, 1 - squared[0], 0.0)
        weight = power([room, *(-entry for entry in squared[1:])], exponent)
        modes = np.empty((len(self._eigenvalues) + lifted * len(self._lift.T), x.shape[1]))
        filled = 0
        with np.errstate(invalid="ignore"):  # for order < 2, slopes on the rim are infinite
            for level, harmonic in enumerate(harmonics):
                outer = [2**k * self._radial(2 * squared[0] - 1, level, k) for k in range(len(axes) + 1)]
                block = leibniz([entry[:, None] for entry in harmonic], times(weight, chain(outer, squared)))
                count = len(block) * block.shape[1]
                modes[filled : filled + count] = block.reshape(count, -1)
                filled += count
        if lifted:
            np.concatenate([harmonic[-1] for harmonic in harmonics], out=modes[filled:])
        return modes / self.radius ** len(axes) if axes else modes

    def laplacian(self, values: Array, x: Array | None = None) -> Array:
        return -self.fractional_laplacian(values, 2, x) if self.order == 2 else super().laplacian(values, x)

    def fractional_laplacian(self, values: Array, alpha: float, x: Array | None = None) -> Array:
        require_same_order(self.order, alpha)
        coefficients = self.to_modal(values)[:, : len(self._eigenvalues)] * self._eigenvalues
        if x is None:
            return (self._on_shells(coefficients) @ self._from_harmonics).reshape(len(values), -1)
        chunks = np.array_split(x, 1 + x.shape[1] // _CHUNK, axis=1)
        return np.concatenate([coefficients @ self._modes(chunk, (), 0, False) for chunk in chunks], axis=1)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        dim = len(self.center)
        # Enough directions for the fourth power of a function on a disc, and for its square in a ball.
        directions, areas = sphere_rule(dim, 2 * self.degree + 8 if dim == 2 else self.degree + 6)
        shells, widths = graded_gauss(2 * self.degree + _SPARE_SHELLS)
        values = f(self._place((directions[:, None] * shells[:, None]).reshape(dim, -1)))
        return float((widths * shells ** (dim - 1)) @ values.reshape(len(shells), -1) @ areas * self.radius**dim)
