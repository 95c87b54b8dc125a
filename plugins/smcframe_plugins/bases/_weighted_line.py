"""Generalised Jacobi functions on an interval."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import betainc, betaln

import smcframe as smc
from smcframe.toolkit import Array

from ._line import Line
from ._polynomials import chain, fractional_eigenvalue, gauss, graded_gauss, jacobi, leibniz, power


class WeightedLine(Line):
    """The modes (1 - s^2)^a P_k^(a,a)(s), with a = order / 2, at the zeros of the next one.

    After them comes a lift for each boundary node, which L takes to zero. For order 2 the lifts are linear.
    """

    def __init__(
        self, domain: smc.Domain, inner: Array, order: float = 2, outer: Sequence[float] | Array = (-1, 1)
    ) -> None:
        super().__init__(domain, inner, outer)
        self.order, count, lifts = order, len(inner), len(outer)
        modes = self.reference_modes(inner, (1 - inner) * (1 + inner), 0)
        weight = modes[0]
        self.transform = np.eye(count + lifts)
        self.transform[:count, :count] = np.linalg.inv(modes[:count] / weight) / weight[:, None]
        self.transform[count:, :count] = -modes[count:] @ self.transform[:count, :count]

    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        a, count = self.order / 2, len(self.inner)
        modes = np.empty((count + self.boundary_nodes.shape[1], len(s)))
        # Each derivative lowers the parameters by one and raises the degree, as far as Legendre.
        k = np.arange(1.0, count + 1)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):  # for order < 2, slopes at the ends are infinite
            if order == 0:
                np.multiply(jacobi(s, count, a, a), room**a, out=modes[:count])
            elif a == 1:
                np.multiply(jacobi(s, count + 1, 0, 0, order - 1)[1:], -2 * k, out=modes[:count])
            else:
                weight = [room ** (a - 1), -2 * (a - 1) * s * room ** (a - 2)][:order]
                slopes = [jacobi(s, count + 1, a - 1, a - 1, j)[1:] for j in range(order)]
                modes[:count] = -2 * k * leibniz(weight, slopes)
            if len(modes) > count:
                modes[count:] = self.lifts(s, room, order)
        return modes

    def lifts(self, s: Array, room: Array, order: int) -> Array:
        """A derivative of each lift."""
        slope = np.array([[-0.5], [0.5]])
        return 0.5 + slope * s if order == 0 else slope * (order == 1)


class FractionalLine(WeightedLine):
    """For order < 2. Exterior data are lifted by the stable process's exit law, in a quadrature rule."""

    def __init__(self, domain: smc.Domain, degree: int, order: float, exterior: bool) -> None:
        self.exterior = exterior
        [lower], [upper] = domain.bounds()
        nearest = max(1e-12, 8 * float(np.spacing(max(abs(lower), abs(upper)))) / (upper - lower))
        self._gaps, self._masses = _exterior_rule(degree, order, nearest)
        outer = np.concatenate([-1 - self._gaps, 1 + self._gaps]) if exterior else ()
        super().__init__(domain, gauss(degree + 1, order / 2, order / 2)[0], order, outer)
        self._eigenvalues = np.array([fractional_eigenvalue(order, 1, k % 2, k // 2) for k in range(degree + 1)])

    def lifts(self, s: Array, room: Array, order: int) -> Array:
        a, sides = self.order / 2, []
        weight = power(chain([room, -2 * s, -2.0], [s, 1.0, 1.0, 0.0][: 2**order]), a)
        for sign in (-1.0, 1.0):
            gap = np.where(sign * s > 0, room / (1 + abs(s)), 1 + abs(s))
            kernel = power([self._gaps[:, None] + gap, -sign, -sign, 0.0][: len(weight)], -1)
            side = self._masses[:, None] * leibniz(weight, kernel)
            # The nearest node takes what is left of the exact chance of leaving on this side.
            if order:
                slope = sign * 2 ** (1 - 2 * a) * np.exp(-betaln(a, a))
                chance = slope * power([room, -2 * s][:order], a - 1)[-1]
            else:
                nearer = betainc(a, a, room / (1 + abs(s)) / 2)
                chance = np.where(sign * s > 0, 1 - nearer, nearer)
            side[0] += chance - side.sum(axis=0)
            sides.append(side)
        return np.concatenate(sides)

    def fractional_laplacian(self, values: Array, alpha: float, x: Array | None = None) -> Array:
        if alpha != self.order:
            raise smc.IncompatibleError(f"it was built for the order {self.order}, and is asked for {alpha}")
        count, s = len(self.inner), self.inner if x is None else self.reference(x)[0]
        coefficients = values @ self.transform[:, :count] * self._eigenvalues / self.half**alpha
        return coefficients @ jacobi(s, count, alpha / 2, alpha / 2)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        s, weights = graded_gauss(3 * len(self.inner) + 40)
        x = np.clip(self.place(np.append(-s, s)), np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf))
        return float(f(x) @ np.tile(weights, 2) * self.half)

    def factors(self) -> Sequence[smc.Space]:
        return ()


def _exterior_rule(degree: int, alpha: float, nearest: float) -> tuple[Array, Array]:
    """Distances beyond 1, and weights, for integrals against sin(pi alpha / 2) / pi (y^2 - 1)^(-alpha/2) dy.

    It is a double-exponential rule. The farthest node stands for all beyond it.
    """
    step = 1.5 / max(degree + 1, 12)
    v = step * np.arange(int(np.arcsinh(np.log(nearest) / 2) / step), np.arcsinh(max(20 / alpha, 15)) / step)
    logs, a = 2 * np.sinh(v), alpha / 2
    log_masses = (
        (1 - a) * logs - a * np.logaddexp(np.log(2), logs) + np.log(2 * step * np.cosh(v) * np.sin(np.pi * a) / np.pi)
    )
    kept = np.searchsorted(logs, np.log(1e12))
    masses = np.exp(log_masses[:kept])
    masses[-1] += np.exp(log_masses[kept:] - logs[kept:] + logs[kept - 1]).sum()
    return np.exp(logs[:kept]), masses
