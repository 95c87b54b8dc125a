import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

import smcframe as smc
from smcframe.toolkit import Array, integer

POWER = 5  # of the distance from a centre: r^5 is a polyharmonic spline, which has no shape parameter to tune
DEGREE = 4  # of the polynomials that are added to the splines, and which set the order of convergence
EXPONENTS = [(i, j) for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)]
MOST_ACROSS = 48  # its transform is a dense matrix


class Radial(smc.Basis):
    """Radial functions about scattered nodes of a plane domain, with about `across` gaps from side to side."""

    def __init__(self, across: int = 12) -> None:
        self.across = integer("across", across, least=8, most=MOST_ACROSS)

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if domain.dim != 2 or domain.periodic_axes or not domain.patches():
            raise smc.IncompatibleError("it needs a plane domain with patches")
        return RadialSpace(domain, self.across)

    def refined(self) -> "Radial | None":
        finer = 3 * self.across // 2
        return Radial(finer) if finer <= MOST_ACROSS else None


class RadialSpace(smc.Space):
    """Kansa's collocation. The modes are a radial function about each node, and then the monomials."""

    def __init__(self, domain: smc.Domain, across: int) -> None:
        lower, upper = domain.bounds()
        self.middle = (lower + upper)[:, None] / 2
        self.radius = (upper - lower).max() / 2
        self.across = across
        gap = math.sqrt((upper - lower).prod()) / across
        super().__init__(domain, scattered(domain, gap), along_boundary(domain, 0.7 * gap))
        # Values are in this order: the nodes, then the boundary nodes.
        self.centres = np.hstack([self.nodes, self.boundary_nodes])
        at_centres = self.modes(self.centres)
        # The last equations make the radial coefficients orthogonal to the monomials.
        moments = np.pad(at_centres[-len(EXPONENTS) :], [(0, 0), (0, len(EXPONENTS))])
        self.transform = np.linalg.inv(np.hstack([at_centres, moments.T]))[: self.centres.shape[1]]

    def to_modal(self, values: Array) -> Array:
        return values @ self.transform

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        offsets = (x[:, None] - self.centres[..., None]) / self.radius
        scaled = np.vstack([splines(offsets, axes), monomials((x - self.middle) / self.radius, axes)])
        return np.asarray(scaled / self.radius ** len(axes))

    def integrate(self, f: Callable[[Array], Array]) -> float:
        s, weights = np.polynomial.legendre.leggauss(2 * self.across)
        u, v = np.array(list(itertools.product((s + 1) / 2, repeat=2))).T
        areas = np.outer(weights, weights).ravel() / 4
        return float(sum(f(patch.map(u, v)) @ (areas * jacobian(patch, u, v)) for patch in self.domain.patches()))


def splines(offsets: Array, axes: tuple[int, ...]) -> Array:
    """A derivative of r^POWER, at offsets (2, centres, p) from the centres."""
    r = np.hypot(*offsets)
    if not axes:
        return np.asarray(r**POWER)
    if len(axes) == 1:
        return np.asarray(POWER * r ** (POWER - 2) * offsets[axes[0]])
    i, j = axes
    return np.asarray(POWER * r ** (POWER - 4) * ((POWER - 2) * offsets[i] * offsets[j] + (i == j) * r**2))


def monomials(x: Array, axes: tuple[int, ...]) -> Array:
    """A derivative of each x^i y^j."""

    def factor(axis: int, exponent: int) -> Array:
        order = axes.count(axis)
        return np.asarray(math.perm(exponent, order) * x[axis] ** max(exponent - order, 0))

    return np.array([factor(0, i) * factor(1, j) for i, j in EXPONENTS])


def scattered(domain: smc.Domain, gap: float) -> Array:
    """Poisson-disc sampling: Halton's points in turn, less those near the boundary or near one that was kept."""
    lower, upper = domain.bounds()
    count = math.ceil(30 * (upper - lower).prod() / gap**2)
    candidates = qmc.scale(qmc.Halton(2, scramble=False).random(count), lower, upper).T
    candidates = candidates[:, domain.distance(candidates) > 0.4 * gap]
    kept = []
    while candidates.size:
        kept.append(candidates[:, 0])
        candidates = candidates[:, np.hypot(*(candidates - candidates[:, :1])) > 0.8 * gap]
    if not kept:
        raise smc.IncompatibleError("the domain is too thin to hold a node")
    return np.transpose(kept)


def along_boundary(domain: smc.Domain, gap: float) -> Array:
    """Points about a gap apart on those sides of the patches that lie on the boundary, with each corner once."""
    sides = []
    for patch, axis, end in itertools.product(domain.patches(), (0, 1), (0.0, 1.0)):
        trace = side(patch, axis, end, 32)
        if abs(domain.distance(trace)).max() < 1e-6 * gap:
            length = np.hypot(*np.diff(trace)).sum()
            sides.append(side(patch, axis, end, round(length / gap) + 1))
    points = np.hstack(sides)
    coincide = np.hypot(*(points[:, None] - points[..., None])) < 1e-6 * gap
    return points[:, ~np.tril(coincide, -1).any(axis=1)]


def side(patch: smc.Patch, axis: int, end: float, pieces: int) -> Array:
    """The ends of the pieces of that side of a patch on which one coordinate is 0 or 1."""
    square = np.tile(np.linspace(0, 1, pieces + 1), (2, 1))
    square[axis] = end
    return patch.map(*square)


def jacobian(patch: smc.Patch, u: Array, v: Array, step: float = 1e-5) -> Array:
    """The size of the determinant of the patch's map, by central differences."""
    along_u = (patch.map(u + step, v) - patch.map(u - step, v)) / (2 * step)
    along_v = (patch.map(u, v + step) - patch.map(u, v - step)) / (2 * step)
    return np.asarray(abs(along_u[0] * along_v[1] - along_u[1] * along_v[0]))
