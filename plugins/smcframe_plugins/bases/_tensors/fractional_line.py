"""Generalised Jacobi functions of fractional order on an interval, and the rule by which they read exterior data."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import betainc, betaln

import smcframe as smc
from smcframe.toolkit import Array, vector

from .._shared.jets import chain, leibniz, power
from .._shared.orders import require_same_order
from .._shared.polynomials import interval_eigenvalues, jacobi
from .._shared.quadrature import composite_gauss, gauss, graded_gauss
from .._shared.rounding import last_place
from .weighted_line import WeightedLine

_NEAREST = 1e-12  # of the half length: data nearer to an end than this are read at the nearest node
_FARTHEST = 1e12  # of the half length: the farthest node stands for all beyond it
_GAUSS_DENSITY = 1.6  # Gauss needs pi / 2 times the nodes of the trapezoidal rule to be as fine in the middle
_FEWEST_BETWEEN = 6  # nodes between two breaks, however close, at the lowest degree
_MOST_BREAKS = 200  # each brings a dozen nodes or so, and the tables are dense
_SAME_BREAK = 1e-11  # of the distance from the interval: breaks as close as this are one
_STEP_SCALE = 1.5  # over the count of interior nodes: the step of the rule, which so keeps pace with the polynomials
_LEAST_COUNT = 12  # interior nodes, below which the step of the exterior rule grows no further


class FractionalLine(WeightedLine):
    """For order < 2. Exterior data are lifted by the stable process's exit law, in a quadrature rule.

    Args:
        domain: The interval.
        degree: The highest degree of the polynomials.
        order: The order of L.
        exterior: Whether there are exterior data.
        breaks: Coordinates outside the interval at which the rule for those data is split.
    """

    def __init__(
        self, domain: smc.Domain, degree: int, order: float, exterior: bool, breaks: Sequence[float] = ()
    ) -> None:
        self.exterior = exterior
        self.breaks = tuple(breaks)
        [lower], [upper] = domain.bounds()
        rounding = last_place([lower, upper])
        self._nearest = max(_NEAREST, 8 * rounding / (upper - lower))
        half = (upper - lower) / 2
        left = _exterior_rule(degree, order, self._nearest, (lower - np.array(breaks)) / half)
        right = _exterior_rule(degree, order, self._nearest, (np.array(breaks) - upper) / half)
        self._rules = {-1.0: left, 1.0: right}
        outer = np.concatenate([-1 - left[0], 1 + right[0]]) if exterior else ()
        super().__init__(domain, gauss(degree + 1, order / 2, order / 2)[0], order, outer)
        self._eigenvalues = interval_eigenvalues(order, degree + 1)

    def lifts(self, s: Array, room: Array, order: int) -> Array:
        a = self.order / 2
        weight = power(chain([room, -2 * s, -2.0], [s, 1.0, 1.0, 0.0][: 2**order]), a)
        sides = []
        for sign, (gaps, masses) in self._rules.items():
            gap = np.where(sign * s > 0, room / (1 + abs(s)), 1 + abs(s))
            kernel = power([gaps[:, None] + gap, -sign, -sign, 0.0][: len(weight)], -1)
            side = masses[:, None] * leibniz(weight, kernel)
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
        require_same_order(self.order, alpha)
        count = len(self.inner)
        s = self.inner if x is None else self.reference(x)[0]
        coefficients = values @ self.transform[:, :count] * self._eigenvalues / self.half**alpha
        return coefficients @ jacobi(s, count, alpha / 2, alpha / 2)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        s, weights = graded_gauss(3 * len(self.inner) + 40)
        x = np.clip(self.place(np.append(-s, s)), np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf))
        return float(f(x) @ np.tile(weights, 2) * self.half)

    def factors(self) -> Sequence[smc.Space]:
        return ()

    def weak_form(self) -> None:
        return None

    def more_breaks(self, evidence: smc.Evidence) -> tuple[float, ...] | None:
        """The breaks, joined by the evidence's breaks and misses outside the interval; None if none of those is new."""
        breaks = list(self.breaks)
        for x in itertools.chain(*evidence.breaks, evidence.misses[0]):
            distance = max(self.lower - x, x - self.upper)
            is_read = self._nearest < distance / self.half < _FARTHEST
            resolution = _SAME_BREAK * distance + 4 * np.spacing(abs(x))
            if is_read and len(breaks) < _MOST_BREAKS and all(abs(x - old) > resolution for old in breaks):
                breaks.append(float(x))
        return tuple(sorted(breaks)) if self.exterior and len(breaks) > len(self.breaks) else None


def checked_breaks(breaks: object) -> tuple[float, ...]:
    """The argument `exterior_breaks`, in order."""
    coordinates = np.unique(vector("exterior_breaks", breaks))
    if len(coordinates) > _MOST_BREAKS:
        raise ValueError(f"exterior_breaks may hold at most {_MOST_BREAKS} coordinates, got {len(coordinates)}")
    return tuple(coordinates.tolist())


def _exterior_rule(degree: int, alpha: float, nearest: float, breaks: Array) -> tuple[Array, Array]:
    """Distances beyond 1, and weights, for integrals against sin(pi alpha / 2) / pi (y^2 - 1)^(-alpha/2) dy.

    The distance is exp(2 sinh v). In v the rule is trapezoidal, and so double-exponential; or, if any of the
    `breaks`, which are distances too, lies on this side, Gauss's between them.
    """
    step = _STEP_SCALE / max(degree + 1, _LEAST_COUNT)
    first = np.arcsinh(np.log(nearest) / 2)
    last = np.arcsinh(max(20 / alpha, 15))  # a jump goes farther with a chance of exp(-40)
    breaks = breaks[(breaks > nearest) & (breaks < _FARTHEST)]
    if len(breaks):
        edges = np.unique([first, *np.arcsinh(np.log(breaks) / 2), last])
        fewest = _FEWEST_BETWEEN + math.isqrt(degree)
        v, widths = composite_gauss(edges, fewest + (_GAUSS_DENSITY * np.diff(edges) / step).astype(int))
    else:
        v = step * np.arange(int(first / step), last / step)
        widths = np.full(len(v), step)
    a = alpha / 2
    logs = 2 * np.sinh(v)
    factors = 2 * widths * np.cosh(v) * np.sin(np.pi * a) / np.pi
    log_masses = (1 - a) * logs - a * np.logaddexp(np.log(2), logs) + np.log(factors)
    kept = np.searchsorted(logs, np.log(_FARTHEST))
    masses = np.exp(log_masses[:kept])
    masses[-1] += np.exp(log_masses[kept:] - logs[kept:] + logs[kept - 1]).sum()
    return np.exp(logs[:kept]), masses
