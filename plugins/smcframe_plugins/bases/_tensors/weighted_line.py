"""Generalised Jacobi functions on an interval."""

from collections.abc import Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.jets import leibniz
from .._shared.polynomials import jacobi
from .line import Line


class WeightedLine(Line):
    """The modes (1 - s^2)^a P_k^(a,a)(s), with a = order / 2, at the zeros of the next one.

    After them comes a lift for each boundary node, which L takes to zero. For order 2 the lifts are linear.
    """

    def __init__(
        self, domain: smc.Domain, inner: Array, order: float = 2, outer: Sequence[float] | Array = (-1, 1)
    ) -> None:
        super().__init__(domain, inner, outer)
        self.order = order
        count = len(inner)
        lifts = len(outer)
        modes = self.reference_modes(inner, (1 - inner) * (1 + inner), 0)
        weight = modes[0]
        self.transform = np.eye(count + lifts)
        self.transform[:count, :count] = np.linalg.inv(modes[:count] / weight) / weight[:, None]
        self.transform[count:, :count] = -modes[count:] @ self.transform[:count, :count]

    def reference_modes(self, s: Array, room: Array, order: int) -> Array:
        a = self.order / 2
        count = len(self.inner)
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
