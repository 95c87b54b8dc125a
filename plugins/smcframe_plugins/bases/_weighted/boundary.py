"""The boundary of a plane domain, read from its patches. Points of the plane are complex numbers here."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy.cluster.hierarchy import DisjointSet

import smcframe as smc
from smcframe.toolkit import Array

TERMS = 16  # of the polynomial that traces one panel
_ACCURACY = 1e-12  # of the panels, as a share of the domain's radius
_LEAST_DIGITS = 1e-8  # with coordinates rounded more coarsely than this, the nodes cannot keep off the boundary
_MOST_HALVINGS = 12  # of a patch's side: a smooth one needs far fewer
_GENTLE = 0.6  # a panel's tangent stays within this share of its middle value, out to |t| = 1.5 in the complex plane
_LEAST_TURN = 1e-4  # radians: less is no corner
_SHARPEST = np.radians(2)  # a corner within this of 0 or of a full turn is a cusp or the tip of a slit
_ROUND = 0.3  # a hole is roughly round if its least radius is this share of its greatest
_MOST_CORNERS = 100  # each brings modes, and lines of quadrature, of its own

_POINTS = chebyshev.chebpts2(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, TERMS - 1))


class Corner(NamedTuple):
    place: complex
    bisector: complex  # of length 1, pointing into the domain
    angle: float  # inside the domain


class Hole(NamedTuple):
    place: complex  # its centroid
    radius: float  # from there to the nearest point of the domain


class Frame:
    """Coordinates z in which the domain's bounds are centred, and their longer side is 2.

    Attributes:
        tolerance: How far from the boundary, in these coordinates, rounding can put a point that lies on it.
    """

    def __init__(self, domain: smc.Domain) -> None:
        lower, upper = (np.asarray(corner, float) for corner in domain.bounds())
        self.domain = domain
        self.center = (lower + upper) / 2
        self.radius = float((upper - lower).max()) / 2
        self.tolerance = _ACCURACY + 8 * float(np.spacing(abs(self.center).max())) / self.radius

    def z(self, x: Array) -> Array:
        return (x[0] - self.center[0]) / self.radius + 1j * ((x[1] - self.center[1]) / self.radius)

    def distance(self, z: Array) -> Array:
        return self.domain.distance(self.center[:, None] + self.radius * np.array([z.real, z.imag])) / self.radius

    def side(self, patch: smc.Patch, axis: int, end: int, t: Array, inset: float = 0) -> Array:
        """Points of the side of a patch on which coordinate `axis` is `end`, for t from -1 to 1."""
        across = np.full(len(t), abs(end - inset), float)
        along = (1 + t) / 2
        return self.z(patch.map(along, across) if axis else patch.map(across, along))

    def is_on_boundary(self, patch: smc.Patch, axis: int, end: int) -> bool:
        return bool(abs(self.distance(self.side(patch, axis, end, _POINTS))).max() < 100 * self.tolerance)


class Boundary:
    """Panels, each a polynomial in t from -1 to 1, with the domain on their left. They form one loop or several.

    Attributes:
        panels: Their coefficients, (panels, TERMS), lowest power first.
        straight: Whether each is a straight edge.
        following: The number of the panel that starts where each ends.
        corners: Where the tangent jumps.
        holes: Those that are roughly round.
    """

    def __init__(self, frame: Frame) -> None:
        if frame.tolerance > _LEAST_DIGITS:
            raise smc.IncompatibleError("the domain is too small for its distance from the origin: move it nearer")
        self.frame = frame
        panels = []
        for patch in frame.domain.patches():
            for axis, end in np.ndindex(2, 2):
                if frame.is_on_boundary(patch, axis, end):
                    panels += self._panels_of(patch, axis, end)
        if not panels:
            raise smc.IncompatibleError("no side of the domain's patches lies on its boundary")
        self.panels = np.array(panels)
        self.straight = ~self.panels[:, 2:].any(axis=1)
        self.following = self._joined()
        self.corners = self._corners()
        self.holes = self._holes()

    def at(self, panel: Array, t: Array | float, derivative: int = 0) -> Array:
        """Points, or tangents, of the panels with these numbers."""
        return polynomial.polyval(t, polynomial.polyder(self.panels.T, derivative)[:, panel], tensor=False)

    def _panels_of(self, patch: smc.Patch, axis: int, end: int) -> list[Array]:
        trace = functools.partial(self.frame.side, patch, axis, end)
        z = trace(_POINTS)
        if abs(z - z[0]).max() < 100 * self.frame.tolerance:  # the apex of a triangle
            return []
        behind, middle, ahead = trace(np.array([-1e-3, 0, 1e-3]))
        [inner] = trace(np.zeros(1), inset=1e-3)
        sense = 1 if ((inner - middle) / (ahead - behind)).imag > 0 else -1
        chord = z[-1] - z[0]
        if abs(((z - z[0]) * chord.conjugate()).imag).max() < self.frame.tolerance * abs(chord):
            return [np.pad([z[0] + chord / 2, sense * chord / 2], (0, TERMS - 2))]
        return self._curved_panels(trace, -sense, sense, _MOST_HALVINGS)

    def _curved_panels(self, trace: Callable[[Array], Array], start: float, end: float, halvings: int) -> list[Array]:
        middle = (start + end) / 2
        z = trace(middle + (end - middle) * _POINTS)
        series = chebyshev.chebtrim(_TO_SERIES @ z, self.frame.tolerance / 4)
        panel = np.pad(chebyshev.cheb2poly(series), (0, TERMS - len(series)))
        wander = polynomial.polyval(1.5, abs(polynomial.polyder(panel))) - abs(panel[1])
        if len(series) <= TERMS - 2 and wander < _GENTLE * abs(panel[1]):
            return [panel]
        if not halvings:
            raise smc.IncompatibleError(
                f"the boundary is not smooth within the side of a patch, near {self._named(z[0])}: "
                "patches must meet at its corners, and trace it at a pace that never vanishes"
            )
        halves = (start, middle), (middle, end)
        return [panel for half in halves for panel in self._curved_panels(trace, *half, halvings - 1)]

    def _joined(self) -> Array:
        every = np.arange(len(self.panels))
        ends = self.at(every, 1.0)
        meets = abs(ends[:, None] - self.at(every, -1.0)) < 1000 * self.frame.tolerance
        if not meets.any(axis=1).all():
            place = self._named(ends[meets.any(axis=1).argmin()])
            raise smc.IncompatibleError(f"the sides of the patches that lie on the boundary leave a gap at {place}")
        if meets.sum(axis=1).max() > 1:
            raise smc.IncompatibleError(f"the boundary touches itself at {self._named(ends[meets.sum(1).argmax()])}")
        return meets.argmax(axis=1)

    def _corners(self) -> list[Corner]:
        leaving = self.at(self.following, -1.0, derivative=1)
        turns = np.angle(leaving / self.at(np.arange(len(self.panels)), 1.0, derivative=1))
        corners = []
        for place, tangent, turn in zip(self.at(self.following, -1.0), leaving, turns, strict=True):
            if abs(turn) > np.pi - _SHARPEST:
                raise smc.IncompatibleError(f"the boundary has a cusp or a slit at {self._named(place)}")
            if abs(turn) > _LEAST_TURN:
                angle = np.pi - turn
                corners.append(Corner(place, tangent / abs(tangent) * np.exp(0.5j * angle), angle))
        if len(corners) > _MOST_CORNERS:
            raise smc.IncompatibleError(
                f"the boundary has {len(corners)} corners, and at most {_MOST_CORNERS} are served"
            )
        return corners

    def _holes(self) -> list[Hole]:
        loops = DisjointSet(range(len(self.panels)))
        for panel, following in enumerate(self.following):
            loops.merge(panel, int(following))
        holes = []
        for loop in loops.subsets():
            z = self.at(np.array(sorted(loop))[:, None], _POINTS)
            triangles = (z[:, :-1].conj() * z[:, 1:]).imag / 2  # their areas, with the origin for an apex
            centroid = (triangles * (z[:, :-1] + z[:, 1:]) / 3).sum() / triangles.sum()
            radii = abs(z - centroid)
            is_hole = triangles.sum() < 0 and self.frame.distance(np.array([centroid]))[0] < 0
            if is_hole and radii.min() > _ROUND * radii.max():
                holes.append(Hole(centroid, radii.min()))
        return holes

    def _named(self, z: complex) -> str:
        x, y = self.frame.center + self.frame.radius * np.round([z.real, z.imag], 9)
        return f"({x:.6g}, {y:.6g})"
