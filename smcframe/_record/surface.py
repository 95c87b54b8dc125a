"""The boundary of a space with a weak form, as the readers of a record need it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._interfaces.domain import Domain, extent, slack
from .._interfaces.space import Space, all_nodes
from .._interfaces.weak_form import Faces, WeakForm
from ..toolkit import Array

_TO_MIDDLE = 1e6  # times the way from a node to `Faces.beside` is the middle of its facet
ASIDE = 64  # roundings by which a point moves along its facet, to be on its own side of a jump in the data
_INSET = 16  # roundings by which a point moves off the boundary: fewer than those that keep a site in its own element
_DEEPEST = 1e-6  # of the domain's extent: the furthest that it moves, unless rounding is coarser
_ACROSS = 1e3  # times the domain's slack: the step of the difference quotients that show the way in
_CLEAR = 1e-3  # of the way to the middle of a facet: there a normal is read, clear of the facet's edges
_DIFFERENCE = 1e-4  # of that distance: the step of the difference quotients that give it
_SLIVER = 1e-9  # of a side's measure: facets that are smaller have middles that are lost in rounding


class Surface:
    """The entries of a weak form's faces: where they are, which way they face, and which sides they lie on.

    Attributes:
        faces: The quadrature rule on the boundary.
        nodes: Where the node of each entry is, (d, F).
        points: The same, but a few roundings towards the middle of each entry's own facet.
    """

    def __init__(self, space: Space, weak: WeakForm) -> None:
        self._domain = space.domain
        self.faces = weak.faces()
        self.nodes = all_nodes(space)[:, self.faces.nodes]
        self._along = self.faces.beside - self.nodes
        self._nudge = ASIDE * _rounding(space.domain)
        self.points = beside_nodes(space, self.faces)

    @cached_property
    def sides(self) -> dict[str, Array]:
        """Whether each entry lies on each named side, (F,)."""
        return {name: np.asarray(holds(self.faces.beside), bool) for name, holds in self._domain.named_sides().items()}

    def is_cut(self, side: str) -> bool:
        """Whether a side ends within a facet, so that some entries disagree with the middles of their facets."""
        on_side, weights = self.sides[side], self.faces.weights
        disputed = np.asarray(self._domain.named_sides()[side](self._middles), bool) != on_side
        disputed &= abs(self._along).max(axis=0) > self._nudge  # or else rounding blurs which facet an entry is on
        return not on_side.any() or bool(weights[disputed].sum() > _SLIVER * weights[on_side].sum())

    def limit(self, f: Callable[[Array], Array], entries: Array, reach: float = 1.0) -> Array:
        """The limit of f at some entries' nodes along their own facets, extrapolated from `reach` times `beside`."""
        nodes, along = self.nodes[:, entries], reach * self._along[:, entries]
        return 2 * f(nodes + along) - f(nodes + 2 * along)

    def normals(self, entries: Array) -> Array:
        """The outward unit normals of some entries' facets at their nodes, (d, entries)."""
        reach = _CLEAR * _TO_MIDDLE
        steps = np.maximum(_DIFFERENCE * reach * np.linalg.norm(self._along[:, entries], axis=0), self._nudge)
        return self.limit(lambda x: _outward(self._domain, x, steps), entries, reach)

    @cached_property
    def _middles(self) -> Array:
        """Near the middle of each entry's facet: the tangent leaves a curved one, and is brought back."""
        return self._domain.project(self.nodes + _TO_MIDDLE * self._along)


def beside_nodes(space: Space, faces: Faces) -> Array:
    """The node of each entry of the faces, (d, F), moved a few roundings towards the middle of its own facet."""
    nodes = all_nodes(space)[:, faces.nodes]
    along, nudge = faces.beside - nodes, ASIDE * _rounding(space.domain)
    return np.asarray(nodes + along * (nudge / np.maximum(abs(along).max(axis=0, initial=0), nudge)))


def just_inside(domain: Domain, x: Array, depth: float = 1.0) -> Array:
    """The points (d, n), with those on the boundary moved off it, to where the data of an open set hold.

    They move by a few roundings, times `depth`.
    """
    least = _INSET * _rounding(domain)
    distance, inset = domain.distance(x), min(depth * least, max(least, _DEEPEST * extent(domain)))
    near = distance < inset / 2
    if not near.any():
        return x
    x = x.copy()
    x[:, near] -= (inset - distance[near]) * _outward(domain, x[:, near], _ACROSS * slack(domain))
    return x


def _rounding(domain: Domain) -> float:
    return float(np.spacing(np.abs(domain.bounds()).max()))


def _outward(domain: Domain, x: Array, steps: Array | float) -> Array:
    """The direction in which the distance to the boundary falls, by central differences."""
    slopes = []
    for axis, direction in enumerate(np.eye(len(x))[..., None]):
        ahead, behind = x + steps * direction, x - steps * direction
        slopes.append((domain.distance(behind) - domain.distance(ahead)) / (ahead[axis] - behind[axis]))
    lengths = np.linalg.norm(slopes, axis=0)
    return np.asarray(slopes / np.where(lengths > 0, lengths, 1))
